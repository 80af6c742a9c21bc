// Mends a phasing, and finds the odds of its errors.
//
// An exchange of two haplotypes matters only once they have differed within the set. So it is
// charged to the call at which they differ again, and a set can end as late as possible.
#include "exchanges.h"

enum { REVIEWS = 2 };

// What a sweep of reviews holds, each as a value for every haplotype.
typedef struct {
    float *behind;                // by the block's fragment: its chances by its entries so far
    float (*chances)[MAX_PLOIDY]; // by entry of one site: its fragment's, by its other entries
    const float **origins;        // the rows of `chances`
} Sweep;

static void look_ahead(const Block *block) {
    const Matrix *matrix = block->matrix;
    int ploidy = block->model.ploidy;
    for (int64_t fragment = block->first_fragment; fragment < block->end_fragment; fragment++) {
        int64_t entry = matrix->offsets[fragment + 1] - 1;
        fill_evenly(ahead_of(block, entry), ploidy);
        for (; entry > matrix->offsets[fragment]; entry--) {
            float *earlier = ahead_of(block, entry - 1);
            memcpy(earlier, ahead_of(block, entry), ploidy * sizeof *earlier);
            pass_entry(&block->model, earlier, carriers_at(block, entry), matrix->ratios[entry],
                       matrix->changes[entry - 1]);
        }
    }
}

static float *behind(const Block *block, const Sweep *sweep, int64_t entry) {
    int64_t fragment = block->matrix->fragments[entry] - block->first_fragment;
    return sweep->behind + fragment * block->model.ploidy;
}

static void find_origins(const Block *block, const Sweep *sweep, int64_t site) {
    const Matrix *matrix = block->matrix;
    int ploidy = block->model.ploidy;
    for (int64_t i = 0; i < matrix->site_offsets[site + 1] - matrix->site_offsets[site]; i++) {
        int64_t entry = matrix->site_entries[matrix->site_offsets[site] + i];
        for (int h = 0; h < ploidy; h++) {
            sweep->chances[i][h] = behind(block, sweep, entry)[h] * ahead_of(block, entry)[h];
        }
        pass_entry(&block->model, sweep->chances[i], 0, 0, LEAST_RATIO);
        sweep->origins[i] = sweep->chances[i];
    }
}

static int64_t end_of_call(const Matrix *matrix, int64_t site) {
    while (++site < matrix->n_sites && matrix->further[site]) {
    }
    return site;
}

// The haplotypes that the other alleles of a site's call have.
static int taken_around(const Block *block, int64_t site) {
    int64_t first = site;
    while (block->matrix->further[first]) {
        first--;
    }
    int taken = 0;
    for (int64_t other = first, end = end_of_call(block->matrix, site); other < end; other++) {
        taken |= other == site ? 0 : block->verdicts[other].carriers;
    }
    return taken;
}

// Gives a site its best choice, given all the others. `misplaced` gets the odds of the carriers
// that differ from that by more than one exchange.
static void review(const Block *block, const Sweep *sweep, int64_t site) {
    const Matrix *matrix = block->matrix;
    Verdict *verdict = &block->verdicts[site];
    find_origins(block, sweep, site);
    int32_t scores[N_CHOICES];
    score_choices(&block->model, matrix, site, sweep->origins, scores);
    int taken = taken_around(block, site);
    int best =
        verdict->is_noise || scores[NOISE] > scores[verdict->carriers] ? NOISE : verdict->carriers;
    for (int mask = 0; mask < block->model.n_masks; mask++) {
        best = !(mask & taken) && scores[mask] > scores[best] ? mask : best;
    }
    double as_called = 1e-30;
    *verdict = (Verdict){best % NOISE, best == NOISE, as_odds(scores[NOISE] - scores[best])};
    for (int mask = 0; mask < block->model.n_masks; mask++) {
        double odds = mask & taken ? 0 : as_odds(scores[mask] - scores[best]);
        if (__builtin_popcount(mask) != matrix->dosages[site]) {
            verdict->misdosed += odds;
        } else {
            as_called += odds;
            verdict->misplaced += __builtin_popcount(mask ^ best) > 2 ? odds : 0;
        }
    }
    bool fits_call = __builtin_popcount(verdict->carriers) == matrix->dosages[site];
    verdict->misdosed = fmax(verdict->misdosed / as_called, !fits_call);
}

static void review_all(const Block *block, const Sweep *sweep) {
    const Matrix *matrix = block->matrix;
    for (int64_t fragment = block->first_fragment; fragment < block->end_fragment; fragment++) {
        fill_evenly(behind(block, sweep, matrix->offsets[fragment]), block->model.ploidy);
    }
    for (int64_t site = block->first_site; site < block->end_site; site++) {
        review(block, sweep, site);
        for (int64_t i = matrix->site_offsets[site]; i < matrix->site_offsets[site + 1]; i++) {
            int64_t entry = matrix->site_entries[i];
            pass_entry(&block->model, behind(block, sweep, entry), carriers_at(block, entry),
                       matrix->ratios[entry], matrix->changes[entry]);
        }
    }
}

// What is known of each pair of haplotypes, since the set began.
typedef struct {
    bool differed[MAX_PAIRS];  // at one of its calls
    double pending[MAX_PAIRS]; // the odds of an exchange since the pair last did
} Set;

// A call's odds.
typedef struct {
    double misdosed;
    double own;       // that it alone is misplaced, for lack of its own evidence
    double misplaced; // the same for any cause
    double switched;  // that haplotypes which it tells apart have changed places
    uint32_t pairs;   // those, a bit each
} Risks;

static Risks risks_of_call(const Block *block, int64_t first, int64_t end, double limit, Set *set) {
    Risks risks = {0};
    for (int64_t site = first; site < end; site++) {
        double alone = 0;
        for (int pair = 0; pair < block->n_pairs; pair++) {
            Exchange exchange = exchanges_at(block, site)[pair];
            risks.pairs |= (uint32_t)differs(block, site, pair) << pair;
            set->pending[pair] += exchange.onward;
            alone += exchange.alone;
            risks.own += exchange.own;
            risks.misplaced += set->differed[pair] ? exchange.alone : exchange.own;
        }
        // Where single exchanges are likely, their products say nothing new.
        double further = alone < fmin(limit, 0.1) ? block->verdicts[site].misplaced : 0;
        risks.own += further;
        risks.misplaced += further;
        risks.misdosed += block->verdicts[site].misdosed;
    }
    for (int pair = 0; pair < block->n_pairs; pair++) {
        risks.switched += risks.pairs >> pair & 1 && set->differed[pair] ? set->pending[pair] : 0;
    }
    return risks;
}

static void charge_calls(const Block *block, double limit, double dosage_limit) {
    Set set = {0};
    for (int64_t first = block->first_site, end; first < block->end_site; first = end) {
        end = end_of_call(block->matrix, first);
        Risks risks = risks_of_call(block, first, end, limit, &set);
        bool stays = risks.misdosed <= dosage_limit && risks.misplaced <= limit;
        bool begins_set = stays && risks.switched > limit;
        // A call that is left out hands on the exchanges that it would have shown.
        double switched = stays ? risks.switched : 0;
        if (begins_set) {
            set = (Set){0};
            risks.misplaced = risks.own;
        } else {
            switched = fmax(switched - (risks.misplaced - risks.own), 0);
        }
        for (int64_t site = first; site < end; site++) {
            block->verdicts[site].misdosed = risks.misdosed;
            block->verdicts[site].misplaced = risks.misplaced;
            block->verdicts[site].switched = site == first ? switched : 0;
        }
        for (int pair = 0; stays && pair < block->n_pairs; pair++) {
            set.differed[pair] |= risks.pairs >> pair & 1;
            set.pending[pair] *= !(risks.pairs >> pair & 1);
        }
    }
}

static void judge(const Block *block, const Sweep *sweep) {
    look_ahead(block);
    for (int round = 0; round < REVIEWS; round++) {
        review_all(block, sweep);
        look_ahead(block);
    }
    for (int pair = 0; pair < block->n_pairs; pair++) {
        weigh_exchanges(block, pair);
    }
}

int64_t weigh_risks(const Matrix *matrix, const Priors *priors, double limit, double dosage_limit,
                    Verdict *verdicts) {
    Block block = {matrix, .verdicts = verdicts};
    fill_model(&block.model, priors, matrix->ploidy);
    for (int mask = 0; mask < block.model.n_masks; mask++) {
        if (__builtin_popcount(mask) == 2) {
            block.pairs[block.n_pairs++] = mask;
        }
    }
    int64_t depth = deepest_site(matrix) + 1;
    int64_t n_sites = matrix->n_sites + 1;
    Sweep sweep = {
        .behind = malloc((matrix->n_fragments + 1) * matrix->ploidy * sizeof *sweep.behind),
        .chances = malloc(depth * sizeof *sweep.chances),
        .origins = malloc(depth * sizeof *sweep.origins),
    };
    block.ahead = malloc((matrix->n_entries + 1) * matrix->ploidy * sizeof *block.ahead);
    block.ranks = malloc(n_sites * sizeof *block.ranks);
    block.losses = malloc(n_sites * sizeof *block.losses);
    block.exchanges = malloc(n_sites * block.n_pairs * sizeof *block.exchanges);
    int64_t longest = 1;
    for (int64_t i = 0; i < matrix->n_fragments; i++) {
        longest = MAX(longest, matrix->offsets[i + 1] - matrix->offsets[i]);
    }
    block.steps = malloc(longest * sizeof *block.steps);
    void *held[] = {sweep.behind, sweep.chances, sweep.origins,   block.ahead,
                    block.ranks,  block.losses,  block.exchanges, block.steps};
    bool has_room = true;
    for (size_t i = 0; i < sizeof held / sizeof *held; i++) {
        has_room &= held[i] != NULL;
    }
    for (int64_t i = 0; has_room && i < matrix->n_blocks; i++) {
        block.first_site = matrix->first_sites[i];
        block.end_site = matrix->first_sites[i + 1];
        block.first_fragment = matrix->first_fragments[i];
        block.end_fragment = matrix->first_fragments[i + 1];
        judge(&block, &sweep);
        charge_calls(&block, limit, dosage_limit);
    }
    for (size_t i = 0; i < sizeof held / sizeof *held; i++) {
        free(held[i]);
    }
    return has_room ? 0 : OUT_OF_MEMORY;
}
