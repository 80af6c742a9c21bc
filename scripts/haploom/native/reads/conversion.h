// Bisulfite and EM-seq reads. The treatment turns the unmethylated Cs of one strand into Ts, which
// shows as C to T in the reads of the top strand, and as G to A in those of the bottom strand.
//
// Methylation may differ between haplotypes, so neither base of such a pair can be trusted. Read
// and calls are both converted in full, and are compared in the three letters that are left.
#pragma once

#include "bases.h"

// Conversion leaves at most this share of the Cs, or of the Gs, that the other base has.
static const double LEFT_UNCONVERTED = 0.3;

// By the tag XG of Bismark and DRAGEN; else UNCONVERTED.
static inline int stated_conversion(const Record *record) {
    const char *strand = (const char *)find_tag(record, "XGZ");
    if (strand && !strcmp(strand, "CT")) {
        return C_TO_T;
    }
    return strand && !strcmp(strand, "GA") ? G_TO_A : UNCONVERTED;
}

enum { COUNTED_BASES = 1000 }; // at the start of a long read

typedef struct {
    int64_t of[UNKNOWN_BASE + 1];
} BaseCounts;

static inline BaseCounts count_bases(const Record *record) {
    BaseCounts counts = {0};
    for (int64_t index = 0; index < MIN(record->length, COUNTED_BASES); index++) {
        counts.of[base_at(record, index)]++;
    }
    return counts;
}

static inline bool looks_converted(const Record *record) {
    BaseCounts counts = count_bases(record);
    int64_t fewer = MIN(counts.of[BASE_C], counts.of[BASE_G]);
    int64_t more = MAX(counts.of[BASE_C], counts.of[BASE_G]);
    return stated_conversion(record) || fewer < LEFT_UNCONVERTED * more;
}

// The read's own bases tell its strand in any protocol, directional or not.
static inline int conversion_of(const Filter *filter, const Record *record) {
    if (!filter->is_converted) {
        return UNCONVERTED;
    }
    int stated = stated_conversion(record);
    if (stated) {
        return stated;
    }
    BaseCounts counts = count_bases(record);
    return counts.of[BASE_C] <= counts.of[BASE_G] ? C_TO_T : G_TO_A;
}

static inline int converted(int base, int conversion) {
    if (conversion == C_TO_T && base == BASE_C) {
        return BASE_T;
    }
    return conversion == G_TO_A && base == BASE_G ? BASE_A : base;
}

// Converts the record's bases, of which `packed` is a copy that may be written to.
static inline void convert_bases(const Record *record, int conversion, uint8_t *packed) {
    for (int64_t index = 0; conversion && index < record->length; index++) {
        int base = base_at(record, index);
        if (converted(base, conversion) != base) {
            packed[index >> 1] &= ~(15 << shift_of(index));
            packed[index >> 1] |= 1 << converted(base, conversion) << shift_of(index);
        }
    }
}
