// Bases, qualities and repeats, in the codes that index a Tally and a Profile.
#pragma once

#include "bam.h"

enum { BASE_A, BASE_C, BASE_G, BASE_T };
enum { NO_QUALITY = N_QUALITIES - 1 };
enum { SHORT_TANDEM = N_HOMOPOLYMERS, LONG_TANDEM };

static inline int code_of(uint8_t letter) {
    // Stored with the UNKNOWN_BASE bit flipped, so that all other letters can be left at zero.
    static const uint8_t flipped[256] = {['A'] = 4, ['C'] = 5, ['G'] = 6, ['T'] = 7};
    return flipped[letter] ^ UNKNOWN_BASE;
}

static inline int reference_at(const Reference *reference, int64_t position) {
    int64_t index = position - reference->start;
    return index >= 0 && index < reference->size ? code_of(reference->bases[index]) : UNKNOWN_BASE;
}

enum { AS_REFERENCE = 0 }; // BAM's code for '=' in SEQ

// BAM packs two bases into a byte. This is where in its byte the base at `index` lies.
static inline int shift_of(int64_t index) {
    return index & 1 ? 0 : 4;
}

static inline int packed_base_at(const Record *record, int64_t index) {
    return record->bases[index >> 1] >> shift_of(index) & 15;
}

static inline int base_at(const Record *record, int64_t index) {
    static const uint8_t codes[16] = {4, 0, 1, 4, 2, 4, 4, 4, 3, 4, 4, 4, 4, 4, 4, 4};
    return codes[packed_base_at(record, index)];
}

static inline int quality_at(const Record *record, int64_t index) {
    int phred = record->qualities[index];
    return phred == 255 ? NO_QUALITY : MIN(phred / 4, NO_QUALITY - 1);
}

// The first index whose value is at least `key`.
static inline int64_t lower_bound(const int64_t *values, int64_t n, int64_t key) {
    int64_t low = 0;
    int64_t high = n;
    while (low < high) {
        int64_t middle = (low + high) / 2;
        if (values[middle] < key) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

// Runs of 1 to 10 bases have a context each. Runs of 11 to 14 share one, and so do longer ones.
static inline int homopolymer_context(int64_t length) {
    if (length <= 10) {
        return length - 1;
    }
    return length < 15 ? 10 : 11;
}

static inline void mark_homopolymers(const uint8_t *codes, int64_t n, uint8_t *contexts) {
    int64_t start = 0;
    while (start < n) {
        int64_t end = start + 1;
        while (end < n && codes[end] == codes[start]) {
            end++;
        }
        int context = homopolymer_context(codes[start] == UNKNOWN_BASE ? 1 : end - start);
        for (; start < end; start++) {
            contexts[start] = context;
        }
    }
}

// A base in a homopolymer of five or more keeps that context.
static inline void mark_tandems(const uint8_t *codes, int64_t n, int period, uint8_t *contexts) {
    int64_t tract = period; // the length of the repeat that ends before `i`
    for (int64_t i = period; i <= n; i++) {
        bool continues = i < n && (codes[i] == codes[i - period]) & (codes[i] != UNKNOWN_BASE);
        if (tract >= 6 + 2 * period && !continues) {
            for (int64_t j = i - tract; j < i; j++) {
                if (contexts[j] < homopolymer_context(5)) {
                    contexts[j] = tract < 20 ? SHORT_TANDEM : LONG_TANDEM;
                }
            }
        }
        tract = continues ? tract + 1 : period;
    }
}

// Gives each base the kind of repeat that it lies in, which decides how often reads slip there.
static inline void classify_contexts(const uint8_t *codes, int64_t n, uint8_t *contexts) {
    mark_homopolymers(codes, n, contexts);
    for (int period = 2; period <= 4; period++) {
        mark_tandems(codes, n, period, contexts);
    }
}
