// The links between groups of sites, and what the likelihood loses when some groups are flipped.
#include "likelihood.h"

int64_t find_carriers(const Part *parts, int64_t n_parts, const int32_t *trust, int64_t n_sites,
                      Carrier *carriers) {
    int32_t best = -1;
    int32_t worth = 0;    // of the weakest link since the best part
    int32_t strength = 0; // what that part still says here
    for (int32_t i = 0; i < n_parts; i++) {
        bool is_first = !i || parts[i].fragment != parts[i - 1].fragment;
        worth = MIN(worth, parts[i].worth);
        strength = MIN(strength, worth);
        carriers[i] = (Carrier){.part = -1};
        if (!is_first) {
            carriers[i] = (Carrier){best, link(carried(parts[best].sum, worth), parts[i].sum)};
        }
        int32_t own = MIN(abs(parts[i].sum), trust[parts[i].group]);
        if (is_first || own >= strength) {
            best = i;
            worth = MOST_CARRIED * RATIO_UNIT;
            strength = own;
        }
    }
    return 0;
}

// A fragment as it is read from left to right.
typedef struct {
    int64_t score;
    int32_t sum; // what it says of its haplotype so far
} Reading;

static inline void read_part(Reading *reading, int32_t worth, int32_t sum) {
    reading->sum = carried(reading->sum, worth);
    reading->score += sum ? gain(reading->sum, sum) : 0;
    reading->sum += sum;
}

static void weigh_cut(const Part *parts, const int32_t *ranks, Cut *cut) {
    Reading kept = {0};
    Reading flipped = {0};
    Reading sides[2] = {{0}}; // the parts outside the range, and those inside, each by themselves
    int32_t totals[2] = {0};
    for (const Part *part = parts + cut->first_part; part < parts + cut->end_part; part++) {
        int32_t rank = ranks[part->group];
        bool is_inside = rank >= cut->first_rank && rank < cut->end_rank;
        int32_t sum = part->group == cut->skipped ? 0 : part->sum;
        read_part(&kept, part->worth, sum);
        read_part(&flipped, part->worth, is_inside ? -sum : sum);
        read_part(&sides[is_inside], part->worth, sum);
        read_part(&sides[!is_inside], part->worth, 0);
        totals[is_inside] += sum;
    }
    cut->loss = kept.score - flipped.score;
    int32_t most = MOST_CARRIED * RATIO_UNIT;
    int64_t fit = kept.score - sides[0].score - sides[1].score;
    weigh_useless(fit, carried(totals[0], most), carried(totals[1], most), cut->useless);
}

int64_t weigh_cuts(const Part *parts, int64_t n_parts, const int32_t *ranks, int64_t n_sites,
                   Cut *cuts, int64_t n_cuts) {
    for (int64_t i = 0; i < n_cuts; i++) {
        weigh_cut(parts, ranks, &cuts[i]);
    }
    return 0;
}
