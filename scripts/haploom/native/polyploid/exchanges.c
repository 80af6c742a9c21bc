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

// A fragment's chances of each haplotype by its entries so far: under the phasing, and if a pair of
// haplotypes exchanges its alleles from some entry on.
typedef struct {
    float kept[MAX_PLOIDY], exchanged[MAX_PLOIDY];
    double ratio; // of the likelihoods so far
} Walk;

static void pass(const Block *block, int pair, int64_t entry, float change, Walk *walk) {
    int carriers = carriers_at(block, entry);
    int others = carriers ^ differs(block, block->matrix->sites[entry], pair) * block->pairs[pair];
    int16_t ratio = block->matrix->ratios[entry];
    walk->ratio *= pass_entry(&block->model, walk->exchanged, others, ratio, change);
    walk->ratio /= pass_entry(&block->model, walk->kept, carriers, ratio, change);
}

// The gain if the exchange ends after `entry`, which is the walk's next. With `goes_on`, it never
// ends.
static int32_t gain(const Block *block, int pair, int64_t entry, Walk walk, bool goes_on) {
    int ploidy = block->model.ploidy;
    int first = __builtin_ctz(block->pairs[pair]);
    int second = 31 - __builtin_clz(block->pairs[pair]);
    pass(block, pair, entry, 0, &walk);
    if (goes_on) {
        float moved = walk.exchanged[first];
        walk.exchanged[first] = walk.exchanged[second];
        walk.exchanged[second] = moved;
    }
    const float *ahead = ahead_of(block, entry);
    return as_gain(walk.ratio * dot(walk.exchanged, ahead, ploidy) / dot(walk.kept, ahead, ploidy));
}

// Adds the runs in which `entry` is its fragment's first that the pair differs at.
static void add_runs(const Block *block, int pair, int64_t entry, int64_t previous_rank,
                     Walk walk) {
    const Matrix *matrix = block->matrix;
    int64_t end = matrix->offsets[matrix->fragments[entry] + 1];
    int64_t rank = block->ranks[matrix->sites[entry]];
    int64_t last = entry;
    int32_t score = gain(block, pair, entry, walk, false);
    for (int64_t reach = 1; reach <= LONGEST_RUN; reach++) {
        int64_t passed = last;
        for (; last + 1 < end && block->ranks[matrix->sites[last + 1]] < rank + reach; last++) {
            pass(block, pair, last, matrix->changes[last], &walk);
        }
        score = last > passed ? gain(block, pair, last, walk, false) : score;
        for (int64_t back = 0; back + reach <= LONGEST_RUN && rank - back > previous_rank; back++) {
            block->losses[rank - back][back + reach] += score;
        }
    }
}

static void add_fragment(const Block *block, int pair, int64_t fragment) {
    const Matrix *matrix = block->matrix;
    float chances[MAX_PLOIDY] = {0};
    fill_evenly(chances, block->model.ploidy);
    int64_t previous_rank = -1;
    for (int64_t entry = matrix->offsets[fragment]; entry < matrix->offsets[fragment + 1];
         entry++) {
        if (differs(block, matrix->sites[entry], pair)) {
            Walk walk = {.ratio = 1};
            memcpy(walk.kept, chances, sizeof chances);
            memcpy(walk.exchanged, chances, sizeof chances);
            int64_t rank = block->ranks[matrix->sites[entry]];
            if (previous_rank >=
                0) { // as changes from rank to rank, since it spans all those between
                int32_t score = gain(block, pair, entry, walk, true);
                block->losses[previous_rank + 1][0] += score;
                block->losses[rank + 1][0] -= score;
            }
            add_runs(block, pair, entry, previous_rank, walk);
            previous_rank = rank;
        }
        pass_entry(&block->model, chances, carriers_at(block, entry), matrix->ratios[entry],
                   matrix->changes[entry]);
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
