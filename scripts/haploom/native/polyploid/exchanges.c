#include "exchanges.h"

static int32_t as_gain(double ratio) {
    if (fabs(ratio - 1) < 0.4 / SCORE_UNIT) {
        return 0;
    }
    return as_score((ratio + LEAST_RATIO) / (1 + LEAST_RATIO * ratio));
}

static double dot(const float *first, const float *second, int ploidy) {
    double total = 0;
    for (int h = 0; h < ploidy; h++) {
        total += first[h] * second[h];
    }
    return total;
}

static const float LARGEST_WEIGHT = 1e30f;

static void walk_as_phased(const Block *block, int64_t fragment, Step *steps) {
    const Matrix *matrix = block->matrix;
    int ploidy = block->model.ploidy;
    float chances[MAX_PLOIDY] = {0};
    fill_evenly(chances, ploidy);
    for (int64_t entry = matrix->offsets[fragment]; entry < matrix->offsets[fragment + 1];
         entry++, steps++) {
        memcpy(steps->before, chances, sizeof chances);
        int carriers = carriers_at(block, entry);
        steps->scale = 1 / pass_entry(&block->model, chances, carriers, matrix->ratios[entry], 0);
        steps->fit = dot(chances, ahead_of(block, entry), ploidy);
        pass_link(chances, ploidy, matrix->changes[entry]);
    }
}

// Takes the `weights` over an entry at which the pair has exchanged its alleles. They are scaled by
// the phasing's own likelihood, so their sum is the likelihood ratio so far.
static void pass_exchanged(const Block *block, int pair, int64_t entry, const Step *step,
                           float *weights) {
    int64_t site = block->matrix->sites[entry];
    int carriers = carriers_at(block, entry) ^ differs(block, site, pair) * block->pairs[pair];
    float if_carried = power(&block->model, block->matrix->ratios[entry]);
    const float factors[2] = {step->scale, step->scale * if_carried};
    for (int h = 0; h < block->model.ploidy; h++) {
        weights[h] = MIN(weights[h] * factors[carriers >> h & 1], LARGEST_WEIGHT);
    }
}

// The gain if the exchange ends after the entry that the `weights` have just passed.
static int32_t gain(const Block *block, int64_t entry, const Step *step, const float *weights) {
    return as_gain(dot(weights, ahead_of(block, entry), block->model.ploidy) / step->fit);
}

// The same if it never ends.
static int32_t gain_onward(const Block *block, int pair, int64_t entry, const Step *step,
                           const float *weights) {
    int first = __builtin_ctz(block->pairs[pair]);
    int second = 31 - __builtin_clz(block->pairs[pair]);
    float swapped[MAX_PLOIDY];
    memcpy(swapped, weights, sizeof swapped);
    swapped[first] = weights[second];
    swapped[second] = weights[first];
    return gain(block, entry, step, swapped);
}

// Adds the runs in which `entry` is its fragment's first that the pair differs at. The `weights`
// have passed it.
static void add_runs(const Block *block, int pair, int64_t entry, int64_t previous_rank,
                     const Step *step, float *weights) {
    const Matrix *matrix = block->matrix;
    int64_t end = matrix->offsets[matrix->fragments[entry] + 1];
    int64_t rank = block->ranks[matrix->sites[entry]];
    int64_t last = entry;
    int32_t score = gain(block, entry, step, weights);
    for (int64_t reach = 1; reach <= LONGEST_RUN; reach++) {
        int64_t passed = last;
        while (last + 1 < end && block->ranks[matrix->sites[last + 1]] < rank + reach) {
            pass_link(weights, block->model.ploidy, matrix->changes[last]);
            pass_exchanged(block, pair, ++last, ++step, weights);
        }
        score = last > passed ? gain(block, last, step, weights) : score;
        for (int64_t back = 0; back + reach <= LONGEST_RUN && rank - back > previous_rank; back++) {
            block->losses[rank - back][back + reach] += score;
        }
    }
}

static void add_fragment(const Block *block, int pair, int64_t fragment) {
    const Matrix *matrix = block->matrix;
    const Step *step = block->steps;
    walk_as_phased(block, fragment, block->steps);
    int64_t previous_rank = -1;
    for (int64_t entry = matrix->offsets[fragment]; entry < matrix->offsets[fragment + 1];
         entry++, step++) {
        if (!differs(block, matrix->sites[entry], pair)) {
            continue;
        }
        float weights[MAX_PLOIDY];
        memcpy(weights, step->before, sizeof weights);
        pass_exchanged(block, pair, entry, step, weights);
        int64_t rank = block->ranks[matrix->sites[entry]];
        if (previous_rank >= 0) {
            // It counts at every rank since the previous, so it is kept as a change of their sum.
            int32_t score = gain_onward(block, pair, entry, step, weights);
            block->losses[previous_rank + 1][0] += score;
            block->losses[rank + 1][0] -= score;
        }
        add_runs(block, pair, entry, previous_rank, step, weights);
        previous_rank = rank;
    }
}

static double odds_onward(const Block *block, int64_t rank) {
    int64_t score = block->losses[rank][0];
    for (int length = 2; length <= LONGEST_RUN; length++) {
        score = MAX(score, block->losses[rank][length]);
        score = rank >= length ? MAX(score, block->losses[rank - length][length]) : score;
    }
    return as_odds(score);
}

void weigh_exchanges(const Block *block, int pair) {
    int64_t count = 0;
    for (int64_t site = block->first_site; site < block->end_site; site++) {
        block->ranks[site] = count;
        count += differs(block, site, pair);
    }
    memset(block->losses, 0, (count + 1) * sizeof *block->losses);
    for (int64_t fragment = block->first_fragment; fragment < block->end_fragment; fragment++) {
        add_fragment(block, pair, fragment);
    }
    for (int64_t rank = 1; rank <= count; rank++) {
        block->losses[rank][0] += block->losses[rank - 1][0];
    }
    for (int64_t site = block->first_site; site < block->end_site; site++) {
        Exchange found = {0};
        if (differs(block, site, pair)) {
            int64_t rank = block->ranks[site];
            found = (Exchange){odds_onward(block, rank), as_odds(block->losses[rank][1])};
            found.own =
                fmax(found.alone - 1.01 * fmin(found.onward, odds_onward(block, rank + 1)), 0);
        }
        exchanges_at(block, site)[pair] = found;
    }
}
