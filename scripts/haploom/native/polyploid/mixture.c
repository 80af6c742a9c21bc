#include "mixture.h"

static double chance_of(const Priors *priors, int dosage, int called, int ploidy) {
    if (abs(dosage - called) <= 1) {
        return dosage == called ? 1 : priors->off_by_one;
    }
    return dosage % ploidy ? priors->further_off : priors->homozygous;
}

void fill_model(Model *model, const Priors *priors, int ploidy) {
    model->ploidy = ploidy;
    model->n_masks = 1 << ploidy;
    for (int step = -FAINTEST; step <= FAINTEST; step++) {
        model->powers[FAINTEST + step] = (float)exp(1.0 * step / RATIO_UNIT);
    }
    int ways[MAX_PLOIDY + 1] = {0};
    for (int mask = 0; mask < model->n_masks; mask++) {
        ways[__builtin_popcount(mask)]++;
    }
    for (int called = 0; called <= ploidy; called++) {
        for (int mask = 0; mask < model->n_masks; mask++) {
            int dosage = __builtin_popcount(mask);
            model->priors[called][mask] =
                as_score(chance_of(priors, dosage, called, ploidy) / ways[dosage]);
        }
        model->priors[called][NOISE] = as_score(priors->noise);
    }
}

// Likelihoods are against that of noise, where any fragment has the allele by the call's share.
void score_choices(const Model *model, const Matrix *matrix, int64_t site,
                   const float *const *origins, int32_t scores[N_CHOICES]) {
    double products[NOISE];
    double fits[NOISE];
    double share = 1.0 * matrix->dosages[site] / model->ploidy;
    for (int mask = 0; mask < model->n_masks; mask++) {
        products[mask] = 1;
    }
    for (int64_t i = matrix->site_offsets[site]; i < matrix->site_offsets[site + 1]; i++) {
        const float *origin = *origins++;
        double gain = power(model, matrix->ratios[matrix->site_entries[i]]) - 1;
        fits[0] = 1 / (1 + gain * share);
        for (int h = 0; h < model->ploidy; h++) {
            double step = fits[0] * gain * origin[h];
            for (int mask = 0; mask < 1 << h; mask++) {
                fits[mask + (1 << h)] = fits[mask] + step;
            }
        }
        for (int mask = 0; mask < model->n_masks; mask++) {
            products[mask] *= fits[mask];
        }
    }
    const int32_t *priors = model->priors[matrix->dosages[site]];
    for (int mask = 0; mask < model->n_masks; mask++) {
        scores[mask] = priors[mask] + as_score(products[mask]);
    }
    scores[NOISE] = priors[NOISE];
}

int64_t deepest_site(const Matrix *matrix) {
    int64_t most = 0;
    for (int64_t site = 0; site < matrix->n_sites; site++) {
        most = MAX(most, matrix->site_offsets[site + 1] - matrix->site_offsets[site]);
    }
    return most;
}
