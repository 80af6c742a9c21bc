// Called alleles as changes to the reference, and the stretch of it that each one touches.
#pragma once

#include "bases.h"

enum { FLANK = 10 }; // reference bases scored on each side of a variant
enum { LONGEST_REPEAT = 100 };

// An allele as the shortest change to the reference. REF itself changes nothing.
typedef struct {
    int64_t start, end; // the reference bases that it replaces
    int64_t length;     // of `bases`
    const uint8_t *bases;
} Edit;

// Reference bases, from `start` up to `end`.
typedef struct {
    int64_t start, end;
} Extent;

// Whether an allele is "*": the haplotype lacks the site, because a deletion spans it.
static inline bool is_star(const Variants *variants, int64_t call, int allele) {
    const int64_t *bounds = variants->offsets + 3 * call + 1 + allele;
    return bounds[1] > bounds[0] && variants->bases[bounds[0]] == '*';
}

static inline bool is_change(Edit edit) {
    return edit.end > edit.start || edit.length > 0;
}

static inline bool overlap(Edit a, Edit b) {
    return (a.start < b.end && b.start < a.end) || (a.start == b.start && a.end == b.end);
}

Edit edit_of(const Variants *variants, int64_t call, int allele);

// The bases that an edit replaces, with the repeat in which a pure gap could lie anywhere.
Extent extent_of(const Reference *reference, Edit edit);

// The longest tandem repeat that holds or touches a base, or an empty extent at that base.
Extent repeat_around(const Reference *reference, int64_t position);

// Whether `whole` makes the change `part` too: as its double, or as an MNP that holds an SNV.
bool implies(Edit whole, Edit part);
