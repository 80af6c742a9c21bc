// What the likelihood loses when a site, or all that follows a junction, is flipped.
#include "likelihood.h"

// One fragment's sums within the set that begins at a site.
typedef struct {
    int32_t before, after; // capped sums of the entries on each side of the current one
    int32_t votes;         // entries for the first haplotype, less those for the second
    int64_t neighbour;     // one more than the set's entry that was visited last; 0 if none was
} Sums;

typedef struct {
    const Matrix *matrix;
    const int8_t *haplotype;
    const int32_t *sets, *next;
    Sums *sums;      // by site; all zero between fragments
    int32_t *afters; // by site: the fragment's sum over the later sites of the same set
} Judge;

static void sum_backwards(const Judge *judge, int64_t from, int64_t to) {
    for (int64_t entry = to - 1; entry >= from; entry--) {
        int32_t site = judge->matrix->sites[entry];
        int32_t ratio = phased_entry(judge->matrix, judge->haplotype, entry);
        if (!ratio) {
            continue;
        }
        Sums *set = &judge->sums[judge->sets[site]];
        if (set->neighbour) {
            set->after =
                carried(set->after, worth_between(judge->matrix, entry, set->neighbour - 1));
        }
        judge->afters[site] = set->after;
        set->after += ratio;
        set->votes += ratio > 0 ? 1 : -1;
        set->neighbour = entry + 1;
    }
}

// What a fragment with these sums on the two sides of a junction adds to its losses.
static Losses losses_of_link(int32_t before, int32_t after, int64_t crossing) {
    after = carried(after, MOST_CARRIED * RATIO_UNIT);
    Losses losses = {.junction = crossing};
    weigh_useless(gain(before, after), before, after, losses.useless);
    return losses;
}

static void add_junction(Losses *into, const Losses *from, int sign) {
    into->junction += sign * from->junction;
    for (int way = 0; way < N_USELESS; way++) {
        into->useless[way] += sign * from->useless[way];
    }
}

// Adds one entry's share of the losses. `junction` and `bypass` are left as differences.
static void add_entry(const Judge *judge, int64_t entry, int32_t ratio, Losses *losses) {
    int32_t site = judge->matrix->sites[entry];
    Sums *set = &judge->sums[judge->sets[site]];
    int64_t previous = set->neighbour - 1; // at the set's first entry, that entry itself
    if (previous < entry) {
        set->before = carried(set->before, worth_between(judge->matrix, previous, entry));
    }
    int64_t after = judge->afters[site];
    int64_t crossing = link(set->before, ratio + after);
    losses[site].site += link(ratio, set->before + after);
    losses[site].bypass += link(set->before, after) - crossing;
    losses[site].mec += (ratio > 0) != (set->votes >= 0);
    if (previous < entry) {
        // The link holds at every junction from the fragment's previous site up to this one.
        Losses own = losses_of_link(set->before, ratio + after, crossing);
        add_junction(&losses[judge->next[judge->matrix->sites[previous]]], &own, 1);
        if (judge->next[site] >= 0) {
            add_junction(&losses[judge->next[site]], &own, -1);
        }
    }
    set->before += ratio;
    set->neighbour = entry + 1;
}

static void add_fragment(const Judge *judge, int64_t fragment, Losses *losses) {
    const Matrix *matrix = judge->matrix;
    int64_t from = matrix->offsets[fragment];
    int64_t to = matrix->offsets[fragment + 1];
    sum_backwards(judge, from, to);
    for (int64_t entry = from; entry < to; entry++) {
        int32_t ratio = phased_entry(matrix, judge->haplotype, entry);
        if (ratio) {
            add_entry(judge, entry, ratio, losses);
        }
    }
    for (int64_t entry = from; entry < to; entry++) {
        int32_t site = matrix->sites[entry];
        if (judge->haplotype[site]) {
            judge->sums[judge->sets[site]] = (Sums){0};
        }
    }
}

int64_t flip_losses(const Matrix *matrix, const int8_t *haplotype, const int32_t *sets,
                    const int32_t *next, Losses *losses) {
    Judge judge = {matrix, haplotype, sets, next};
    judge.sums = calloc(matrix->n_sites + 1, sizeof *judge.sums);
    judge.afters = malloc((matrix->n_sites + 1) * sizeof *judge.afters);
    bool allocated = judge.sums && judge.afters;
    if (allocated) {
        for (int64_t fragment = 0; fragment < matrix->n_fragments; fragment++) {
            add_fragment(&judge, fragment, losses);
        }
        for (int64_t site = 0; site < matrix->n_sites; site++) { // sums up the differences
            if (next[site] >= 0) {
                add_junction(&losses[next[site]], &losses[site], 1);
            }
            losses[site].bypass += losses[site].junction;
        }
    }
    free(judge.sums);
    free(judge.afters);
    return allocated ? 0 : OUT_OF_MEMORY;
}
