#include "chain.h"

#include <string.h>

static const double NEGLIGIBLE = 1e-8; // of the likeliest assignment of the founders' alleles

// One person's likelihood, by the person's read bit, for one inherited pair of alleles.
typedef struct {
    double all[2];
    double het[2]; // as shares of `all`
    double sided[2];
    double most;
} Factor;

// The factors are indexed by twice the first haplotype's allele plus the second's.
static void find_factors(const Clue *clue, double mutation, Factor factors[4]) {
    for (int bit = 0; bit < 2; bit++) {
        double fit = (bit ? -clue->side : clue->side) * (1 - 2.0 * clue->flip);
        double first = clue->weights[1] * (1 + fit);
        double second = clue->weights[1] * (1 - fit);
        double new = mutation * (first + second);
        double all[4] = {clue->weights[0] + new, second, first, clue->weights[2]};
        for (int pair = 0; pair < 4; pair++) {
            factors[pair].all[bit] = all[pair];
            factors[pair].het[bit] = pair == 1 || pair == 2;
            factors[pair].sided[bit] = (pair == 2) - (pair == 1);
        }
        if (new > 0) {
            factors[0].het[bit] = new / all[0];
            factors[0].sided[bit] = mutation * (first - second) / all[0];
        }
    }
    for (int pair = 0; pair < 4; pair++) {
        factors[pair].most = MAX(factors[pair].all[0], factors[pair].all[1]);
    }
}

// The people at one marker. Only those whose reads phase it tell one read bit from the other, so
// sums are made for each pattern of their bits.
typedef struct {
    Factor factors[MOST_PEOPLE][4];
    int pattern_masks[MOST_PEOPLE];
    int n_patterns;
    int wanted[MOST_PEOPLE];
    int n_wanted;
    double priors[1 << MOST_FOUNDERS]; // by assignment
} Marker;

// Only the founders with a sure call have a prior on their alleles. For any other haplotype it
// would favour one phase at every site, and add up along a stretch until it overruled the reads.
static void find_priors(const Circle *circle, const Clue *clues, double *priors) {
    int known = 0;
    for (int person = 0; person < circle->n_people; person++) {
        const uint8_t *own = circle->lineages + 2 * person;
        if (clues[person].is_sure && circle->mutation[person] == 0) {
            known |= 1 << own[0] | 1 << own[1];
        }
    }
    const double *by_carriers = circle->priors + __builtin_popcount(known) * (MOST_FOUNDERS + 1);
    for (int alleles = 0; alleles < circle->n_assignments; alleles++) {
        priors[alleles] = by_carriers[__builtin_popcount(alleles & known)];
    }
}

static void describe(const Circle *circle, const Clue *clues, bool with_parts, Marker *marker) {
    marker->n_patterns = 1;
    marker->n_wanted = 0;
    find_priors(circle, clues, marker->priors);
    for (int person = 0; person < circle->n_people; person++) {
        find_factors(&clues[person], circle->mutation[person], marker->factors[person]);
        marker->pattern_masks[person] = clues[person].side ? marker->n_patterns : 0;
        marker->n_patterns <<= clues[person].side != 0;
        if (with_parts && clues[person].wanted) {
            marker->wanted[marker->n_wanted++] = person;
        }
    }
}

static inline const Factor *factor_of(const Marker *marker, const uint8_t *lineage, int person,
                                      int alleles) {
    const uint8_t *own = lineage + 2 * person;
    return &marker->factors[person][2 * (alleles >> own[0] & 1) + (alleles >> own[1] & 1)];
}

static void add_assignment(const Circle *circle, const Marker *marker, const uint8_t *lineage,
                           int alleles, Emission *sums) {
    double terms[MOST_STATES];
    double common = marker->priors[alleles];
    terms[0] = 1;
    for (int person = 0; person < circle->n_people; person++) {
        const Factor *factor = factor_of(marker, lineage, person, alleles);
        int mask = marker->pattern_masks[person];
        common *= mask ? 1 : factor->all[0];
        for (int pattern = 0; pattern < mask; pattern++) {
            terms[pattern + mask] = terms[pattern] * factor->all[1];
            terms[pattern] *= factor->all[0];
        }
    }
    for (int pattern = 0; pattern < marker->n_patterns; pattern++) {
        terms[pattern] *= common;
        sums->all[pattern] += terms[pattern];
    }
    for (int i = 0; i < marker->n_wanted; i++) {
        int person = marker->wanted[i];
        const Factor *factor = factor_of(marker, lineage, person, alleles);
        for (int pattern = 0; factor->het[0] > 0 && pattern < marker->n_patterns; pattern++) {
            int bit = (pattern & marker->pattern_masks[person]) != 0;
            sums->het[person][pattern] += terms[pattern] * factor->het[bit];
            sums->sided[person][pattern] += terms[pattern] * factor->sided[bit];
        }
    }
}

// Fills `sums` by pattern, for one inheritance vector.
static void sum_assignments(const Circle *circle, const Marker *marker, const uint8_t *lineage,
                            Emission *sums) {
    double bounds[1 << MOST_FOUNDERS];
    double top = 0;
    for (int alleles = 0; alleles < circle->n_assignments; alleles++) {
        double bound = marker->priors[alleles];
        for (int person = 0; person < circle->n_people; person++) {
            bound *= factor_of(marker, lineage, person, alleles)->most;
        }
        bounds[alleles] = bound;
        top = MAX(top, bound);
    }
    size_t size = marker->n_patterns * sizeof(double);
    memset(sums->all, 0, size);
    for (int i = 0; i < marker->n_wanted; i++) {
        memset(sums->het[marker->wanted[i]], 0, size);
        memset(sums->sided[marker->wanted[i]], 0, size);
    }
    for (int alleles = 0; alleles < circle->n_assignments; alleles++) {
        if (bounds[alleles] >= NEGLIGIBLE * top) {
            add_assignment(circle, marker, lineage, alleles, sums);
        }
    }
}

static void spread(const double *by_pattern, const int *patterns, int count, double *by_state) {
    for (int bits = 0; bits < count; bits++) {
        by_state[bits] = by_pattern[patterns[bits]];
    }
}

void emit(const Circle *circle, int64_t index, bool with_parts, Emission *emission) {
    Marker marker;
    Emission sums;
    int patterns[MOST_STATES]; // by the read bits of a state
    int count = 1 << circle->n_read_bits;
    describe(circle, clues_at(circle, index), with_parts, &marker);
    for (int bits = 0; bits < count; bits++) {
        patterns[bits] = 0;
        for (int person = 0; person < circle->n_people; person++) {
            patterns[bits] |= bits & circle->read_masks[person] ? marker.pattern_masks[person] : 0;
        }
    }
    for (int vector = 0; vector < circle->n_vectors; vector++) {
        int64_t row = circle->one_x[index] * circle->n_vectors + vector;
        sum_assignments(circle, &marker, circle->lineages + row * circle->n_people * 2, &sums);
        spread(sums.all, patterns, count, emission->all + vector * count);
        for (int i = 0; i < marker.n_wanted; i++) {
            int person = marker.wanted[i];
            spread(sums.het[person], patterns, count, emission->het[person] + vector * count);
            spread(sums.sided[person], patterns, count, emission->sided[person] + vector * count);
        }
    }
}

// Each state keeps `stay` of its value, and gets `move` of the state that differs by `mask`.
static void mix(double *values, int n_states, int mask, double stay, double move) {
    if (!mask) {
        for (int state = 0; move < 0 && state < n_states; state++) {
            values[state] *= stay + move;
        }
        return;
    }
    int highest = 1 << (31 - __builtin_clz(mask));
    for (int start = 0; start < n_states; start += 2 * highest) {
        for (int state = start; state < start + highest; state++) {
            double own = values[state];
            double other = values[state ^ mask];
            values[state] = stay * own + move * other;
            values[state ^ mask] = stay * other + move * own;
        }
    }
}

void carry(const Circle *circle, int64_t marker, int person, double *values) {
    int n_states = count_states(circle);
    for (int i = 0; i < circle->n_meioses; i++) {
        double chance = crossing_at(circle, marker, i);
        bool turns = person >= 0 && circle->meioses[i].parent == person;
        mix(values, n_states, circle->meioses[i].mask, 1 - chance, turns ? -chance : chance);
    }
    const Clue *clues = clues_at(circle, marker);
    for (int i = 0; i < circle->n_people; i++) {
        if (clues[i].side) {
            mix(values, n_states, circle->read_masks[i], 1.0 - clues[i].turn, clues[i].turn);
        }
    }
}
