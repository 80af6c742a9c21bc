// The kernels that phase polyploid calls. mixture.h describes the model.
//
// A site is one allele of a call against another, so a call with three alleles has several. Its
// `carriers` have a bit for each haplotype that has its second allele.
#pragma once

#include "boundary.h"

enum { MAX_PLOIDY = 8, MAX_WIDTH = 256 };
enum { RATIO_UNIT = 32, LARGEST_RATIO = 320 }; // steps in one nat of an entry, and in any entry

// The chances of what a call may really be, against its being right.
typedef struct {
    double off_by_one;  // each of the two neighbouring dosages
    double homozygous;  // each of the two, if it is not a neighbour
    double further_off; // each other dosage
    double noise;       // its reads follow no haplotypes
} Priors;

// Blocks of one ploidy, as a sparse matrix by fragment and by site.
typedef struct {
    int64_t ploidy;
    int64_t n_blocks;
    int64_t n_fragments;
    int64_t n_sites;
    int64_t n_entries;
    const int64_t *first_sites SHAPE(n_blocks + 1);
    const int64_t *first_fragments SHAPE(n_blocks + 1);
    const int64_t *offsets SHAPE(n_fragments + 1);
    const int32_t *fragments SHAPE(n_entries);
    const int32_t *sites SHAPE(n_entries);
    const int16_t *ratios SHAPE(n_entries);
    // The chance that the fragment's next entry is of a haplotype drawn afresh.
    const float *changes SHAPE(n_entries);
    const int64_t *site_offsets SHAPE(n_sites + 1);
    const int64_t *site_entries SHAPE(n_entries);
    const uint8_t *dosages SHAPE(n_sites); // the carriers that the call states
    const bool *further SHAPE(n_sites);    // it is of the previous site's call
} Matrix;

typedef struct {
    uint8_t carriers;
    bool is_noise;    // its reads follow no haplotypes, and it has no carriers
    double misdosed;  // the odds that its call's dosages are wrong
    double misplaced; // the odds that other haplotypes carry its call, and no other call is wrong
    double switched;  // the odds that haplotypes have changed places since the previous call
} Verdict;

// Keeps up to `width` partial phasings within `margin` nats of the best, and gives each site the
// carriers of the best.
int64_t search_carriers(const Matrix *matrix, const Priors *priors, int64_t width, double margin,
                        Verdict verdicts[SHAPE(matrix->n_sites)]);

// Mends single sites, and weighs the errors. What an error costs depends on where its set began, so
// this is told that no set will hold odds over `limit`, or a `misdosed` over `dosage_limit`.
int64_t weigh_risks(const Matrix *matrix, const Priors *priors, double limit, double dosage_limit,
                    Verdict verdicts[SHAPE(matrix->n_sites)]);
