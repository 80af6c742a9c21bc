// Scores an alignment at a structural call, against the other calls of its locus.
#pragma once

#include "bases.h"

// The odds of a read showing the other allele. One that ends inside a repeat hides a change there.
static const double FALSE_SIGN = 0.01, MISSING_SIGN = 0.03;

enum { REPEAT_FLANK = 20 };
enum { SHORTEST_PART = 10 }; // a shorter gap is more likely an error than a part of the variant
enum { NEAR = 100 };         // bases from the call, where its gaps usually lie

// An alignment, and what it can bear witness to.
typedef struct {
    const Record *record;
    int64_t end; // on the reference
    const Profile *profile;
    bool has_true_clips; // Hi-C and Pore-C reads are clipped wherever they were ligated
    bool has_true_bases; // bisulfite reads do not
} Witness;

// The calls near one, itself among them.
typedef struct {
    const Variants *hets;
    const Structure *first, *end;
} Neighbours;

// One allele's letters; none if it is symbolic.
typedef struct {
    const uint8_t *letters;
    int64_t length;
} Sequence;

// `allele` is 0 or 1, or -1 for REF.
static inline Sequence sequence_of(const Variants *hets, const Structure *call, int allele) {
    const int64_t *bounds = hets->offsets + 3 * call->id + 1 + allele;
    const uint8_t *letters = (const uint8_t *)hets->bases + bounds[0];
    return (Sequence){letters, *letters == '<' ? 0 : bounds[1] - bounds[0]};
}

// The edit distance to the read's bases from `from` up to `to`. A great one is cut short.
int64_t distance_to_read(Sequence allele, const Record *record, int64_t from, int64_t to);

// The likelihood ratio of the second allele against the first. It is 1 if the read tells nothing.
double ratio_of_structure(const Task *task, const Structure *call, const Witness *read);

// The same, for a call whose change is SV_REPEAT.
double ratio_of_repeat(const Neighbours *locus, const Structure *call, const Witness *read);
