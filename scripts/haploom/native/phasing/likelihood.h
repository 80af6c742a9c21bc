// The likelihood of a phasing.
//
// With the haplotype h and the entries x, a fragment contributes log cosh(sum of h x / 2). It may
// change haplotype between two sites, so the sum that it carries is capped by that link's worth.
#pragma once

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "phasing_api.h"
#include "union_find.h"

enum { MOST_CARRIED = 8 }; // nats

// curve[i] is log cosh(i / 2) less its straight part, i / 2. Past CURVE_END it no longer changes.
enum { CURVE_END = 8 * RATIO_UNIT };
extern int32_t curve[CURVE_END + 1];

// log cosh(sum / 2), from RATIO_UNITs to SCORE_UNITs.
static inline int64_t log_cosh(int64_t sum) {
    int64_t size = llabs(sum);
    return size * (SCORE_UNIT / RATIO_UNIT / 2) + curve[MIN(size, CURVE_END)];
}

static inline int32_t carried(int32_t sum, int32_t worth) {
    return MAX(MIN(sum, worth), -worth);
}

// The worth of the weakest link between two entries of one fragment.
static inline int32_t worth_between(const Matrix *matrix, int64_t left, int64_t right) {
    int32_t worth = matrix->worths[left];
    for (int64_t entry = left + 1; entry < right; entry++) {
        worth = MIN(worth, matrix->worths[entry]);
    }
    return worth;
}

// What an entry adds to a fragment with this sum, beyond what the entry would be worth alone.
static inline int64_t gain(int64_t sum, int64_t entry) {
    return log_cosh(sum + entry) - log_cosh(sum) - log_cosh(entry);
}

// What a site's entries add in one phase: if its haplotypes are even, and if they lean as it does.
typedef struct {
    int64_t even, uneven;
} Gains;

// `entry` and `lean` are in the phase to be scored. The lean is like an entry that all have.
static inline void add_gain(Gains *gains, int64_t sum, int64_t entry, int64_t lean) {
    gains->even += gain(sum, entry);
    if (lean) {
        gains->uneven += gain(sum, lean + entry) - gain(sum, lean);
    }
}

static inline int64_t best_gain(const Matrix *matrix, int64_t site, Gains gains) {
    return matrix->lean[site] ? MAX(gains.even, gains.uneven + matrix->uneven[site]) : gains.even;
}

// What a fragment loses if one of its two parts, which have the sums `a` and `b`, is flipped.
static inline int64_t link(int64_t a, int64_t b) {
    int64_t loss = log_cosh(a + b) - log_cosh(a - b);
    return MAX(MIN(loss, MOST_CARRIED * SCORE_UNIT), -MOST_CARRIED * SCORE_UNIT);
}

// What a fragment loses if the link between its two parts is useless. `fit` is what the link adds.
static inline void weigh_useless(int64_t fit, int32_t before, int32_t after, int64_t *losses) {
    int64_t half = SCORE_UNIT / RATIO_UNIT / 2;
    losses[RANDOM] = fit;
    losses[FIRST_BEFORE] = fit + log_cosh(before) - half * before;
    losses[SECOND_BEFORE] = fit + log_cosh(before) + half * before;
    losses[FIRST_AFTER] = fit + log_cosh(after) - half * after;
    losses[SECOND_AFTER] = fit + log_cosh(after) + half * after;
}

// An entry's ratio in favour of the first haplotype.
static inline int32_t phased_entry(const Matrix *matrix, const int8_t *haplotype, int64_t entry) {
    return haplotype[matrix->sites[entry]] * matrix->ratios[entry];
}
