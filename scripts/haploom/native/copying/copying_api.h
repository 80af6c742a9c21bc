// One model of a sample's two haplotypes, given the phase of its reads and a panel.
//
// Each haplotype copies stretches of panel haplotypes, its sources (Li and Stephens 2003). A
// stretch has one of AGES ages: a recent one is long and seldom differs from its source, and an
// old one is short and often does. The reads' phase comes as chains of sites, each of which
// follows one of the two haplotypes.
#pragma once

#include "boundary.h"

enum { AGES = 4 };
enum { LANES = 4 };    // sources that are computed at once
enum { LEVELS = 256 }; // of a cost

// A het, or a place between hets, with the homozygous sites around it.
typedef struct {
    int32_t site;       // -1 between hets
    int32_t lean;       // the allele that the site has if it is no true het
    float false_odds;   // of being no true het, against one given phase
    float stay[AGES];   // the chance that a stretch has lasted since the step before
    float leave[AGES];  // the chance that it has ended
    float enter[AGES];  // the chance that a new stretch has this age and one given source
    float second[AGES]; // multiplies the chance of the second allele, in a stretch of this age
} Step;

typedef struct {
    int64_t n_steps;
    int64_t n_sources; // a multiple of LANES
    int64_t n_sites;
    int64_t n_entries;
    int64_t n_slots;
    const Step *steps SHAPE(n_steps);
    const uint8_t *costs SHAPE(n_steps, 2, n_sources); // of the mismatches, for each allele
    const bool *fresh SHAPE(n_steps, n_sources);       // another panel haplotype takes this place
    const float *emissions SHAPE(AGES, LEVELS);        // the chance of mismatches with this cost
    // The chains' entries, site by site.
    const int64_t *offsets SHAPE(n_sites + 1);
    const int32_t *slots SHAPE(n_entries);  // of the chain; those that overlap have their own
    const float *leanings SHAPE(n_entries); // the expected sign of its allele; + for the second
    const float *memory SHAPE(n_entries);   // the share of its leaning that the chain carries on
} Model;

// Draws 64 * `n_words` phasings from the posterior, with a beam of `width` states that merges any
// two within `radius`. `sides` gets a bit for each site and path: the haplotype that has the second
// allele. A path on which the site is no true het tosses a coin, and is counted in `n_false`.
// Both arrays start as zeros.
int64_t sample_paths(const Model *model, int64_t width, double radius, uint64_t seed,
                     uint64_t sides[SHAPE(model->n_sites, n_words)], int64_t n_words,
                     int32_t n_false[SHAPE(model->n_sites)]);
