// What the likelihood loses if two haplotypes exchange their alleles, at one site or at many.
#pragma once

#include "mixture.h"

enum { MAX_PAIRS = MAX_PLOIDY * (MAX_PLOIDY - 1) / 2 };
enum { LONGEST_RUN = 3 }; // of sites that may be exchanged together, with all around them right

// No fragment's word is taken above this, since it may be misaligned over a stretch.
static const double LEAST_RATIO = 0.0004;

// Odds, for one site and a pair of haplotypes that differ there. Zeros if they do not.
typedef struct {
    float onward; // from this site on, or in a run that begins here or ends just before
    float alone;  // at this site only
    float own;    // the part of that which no exchange onward accounts for
} Exchange;

// One block, while it is judged.
// What the phasing as it stands gives at one entry of a fragment.
typedef struct {
    float before[MAX_PLOIDY]; // the fragment's chances of each haplotype, by its earlier entries
    float scale;              // one over the entry's likelihood
    float fit;                // the likelihood of the later entries
} Step;

typedef struct {
    const Matrix *matrix;
    Model model;
    Verdict *verdicts;
    int64_t first_site, end_site, first_fragment, end_fragment;
    int n_pairs;
    uint8_t pairs[MAX_PAIRS]; // each as a mask
    float *ahead;   // by entry and haplotype: the likelihood of the fragment's later entries
    int32_t *ranks; // by site: among those at which a pair differs
    int64_t (*losses)[LONGEST_RUN + 1]; // by rank: onward, and for each length of run
    Exchange *exchanges;                // by the block's site, and pair
    Step *steps;                        // of one fragment
} Block;

static inline bool differs(const Block *block, int64_t site, int pair) {
    return __builtin_parity(block->verdicts[site].carriers & block->pairs[pair]);
}

static inline Exchange *exchanges_at(const Block *block, int64_t site) {
    return block->exchanges + (site - block->first_site) * block->n_pairs;
}

static inline float *ahead_of(const Block *block, int64_t entry) {
    return block->ahead +
           (entry - block->matrix->offsets[block->first_fragment]) * block->model.ploidy;
}

static inline int carriers_at(const Block *block, int64_t entry) {
    return block->verdicts[block->matrix->sites[entry]].carriers;
}

// It needs `ahead`.
void weigh_exchanges(const Block *block, int pair);
