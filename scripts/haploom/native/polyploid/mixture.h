// A fragment comes from one of k haplotypes, each as likely as the next, and may change haplotype
// at each of its links. An entry counts where the haplotype carries its site. Haplotypes that are
// alike share their fragments, so depth tells how many they are.
#pragma once

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "polyploid_api.h"

enum { NOISE = 1 << MAX_PLOIDY, N_CHOICES = NOISE + 1 }; // a site's choices: its carriers, or this
enum { SCORE_UNIT = 1024 };                              // steps in one nat
enum { FAINTEST = 40 * RATIO_UNIT };

typedef struct {
    int ploidy;
    int n_masks;
    double powers[2 * FAINTEST + 1];
    int32_t priors[MAX_PLOIDY + 1][N_CHOICES]; // by the call's dosage
} Model;

void fill_model(Model *model, const Priors *priors, int ploidy);

// Gives each choice its score, up to a constant. `origins` has, for each of the site's entries, its
// fragment's chances of coming from each haplotype by its other entries.
void score_choices(const Model *model, const Matrix *matrix, int64_t site,
                   const float *const *origins, int32_t scores[N_CHOICES]);

int64_t deepest_site(const Matrix *matrix);

static inline double power(const Model *model, int64_t steps) {
    return model->powers[FAINTEST + MIN(MAX(steps, -FAINTEST), FAINTEST)];
}

// Rounding hides the last bits, in which processors' logarithms differ.
static inline int32_t as_score(double likelihood) {
    return lrint(fmin(fmax(log(likelihood), -1000), 1000) * SCORE_UNIT);
}

static inline double as_odds(int64_t score) {
    return exp(fmin(1.0 * score / SCORE_UNIT, 60));
}

// Takes a fragment's `chances` of each haplotype over one entry, and then over a link at which it
// may `change`. Returns the entry's likelihood.
static inline float pass_entry(const Model *model, float *chances, int carriers, int16_t ratio,
                               float change) {
    const float factors[2] = {1, power(model, ratio)}; // a table, since a branch is mispredicted
    float total = 0;
    for (int h = 0; h < model->ploidy; h++) {
        chances[h] *= factors[carriers >> h & 1];
        total += chances[h];
    }
    for (int h = 0; h < model->ploidy; h++) {
        chances[h] = chances[h] * ((1 - change) / total) + change / model->ploidy;
    }
    return total;
}

// Takes weights that need not sum to one over a link.
static inline void pass_link(float *weights, int ploidy, float change) {
    float total = 0;
    for (int h = 0; h < ploidy; h++) {
        total += weights[h];
    }
    float drawn = total * change / ploidy;
    for (int h = 0; h < ploidy; h++) {
        weights[h] = weights[h] * (1 - change) + drawn;
    }
}

static inline void fill_evenly(float *chances, int ploidy) {
    for (int h = 0; h < ploidy; h++) {
        chances[h] = 1.0f / ploidy;
    }
}
