// Beam search over the sites, left to right, for the likeliest phasing.
#include "likelihood.h"

enum { LOG_2 = 710 }; // in SCORE_UNITs
enum { N_CHOICES = 3 };
static const int64_t TAKEN = INT64_MIN; // the score of a child that is out of the running

// A phasing of the sites so far. A fragment is open if it has sites on both sides of the cursor.
typedef struct {
    int64_t score;
    // A hash that is linear in `sums`. Two states with the same future have the same signature,
    // or opposite ones if they are mirror images.
    uint64_t signature;
    int32_t *sums; // by slot: what each open fragment carries
    int parent;    // its index in the beam at the site before
    int choice;    // the haplotype at the last site
} State;

typedef struct {
    const Matrix *matrix;
    int64_t width, margin;
    int32_t *slots; // of each fragment; fragments that are never open together share one
    int64_t n_slots;
    State states[MAX_WIDTH];
    int64_t n_states;
    int32_t *spare[2 * MAX_WIDTH]; // arrays of sums that no state is using
    int64_t n_spare;
} Beam;

// Against a het in one given phase, which has half of a het's prior.
static int64_t false_het_score(const Matrix *matrix, int64_t site) {
    return matrix->doubt[site] + LOG_2;
}

static bool ends_at(const Matrix *matrix, int32_t fragment, int64_t site) {
    return matrix->sites[matrix->offsets[fragment + 1] - 1] == site;
}

// Returns the number of slots. `free_slots` is scratch, with a place for each fragment.
static int64_t assign_slots(const Matrix *matrix, int32_t *slots, int32_t *free_slots) {
    int64_t n_slots = 0;
    int64_t n_free = 0;
    int64_t next = 0;
    for (int64_t site = 0; site < matrix->n_sites; site++) {
        for (; next < matrix->n_fragments && matrix->sites[matrix->offsets[next]] == site; next++) {
            slots[next] = n_free ? free_slots[--n_free] : n_slots++;
        }
        int64_t end = matrix->site_offsets[site + 1];
        for (int64_t entry = matrix->site_offsets[site]; entry < end; entry++) {
            int32_t fragment = matrix->site_fragments[entry];
            if (ends_at(matrix, fragment, site)) {
                free_slots[n_free++] = slots[fragment];
            }
        }
    }
    return n_slots;
}

// The odd, random-looking weight of a fragment's sum in a signature.
static uint64_t weight_of(uint64_t fragment) {
    uint64_t bits = (fragment + 1) * 0x9e3779b97f4a7c15u;
    bits = (bits ^ bits >> 31) * 0xbf58476d1ce4e5b9u;
    return (bits ^ bits >> 29) | 1;
}

// Scores the three children of a state. They get their sums only if they are kept.
static void extend(const Beam *beam, int parent, int64_t site, State *children) {
    static const int choices[N_CHOICES] = {-1, 1, 0};
    const Matrix *matrix = beam->matrix;
    const State *state = &beam->states[parent];
    for (int k = 0; k < N_CHOICES; k++) {
        children[k] = (State){state->score, state->signature, NULL, parent, choices[k]};
    }
    Gains gains[2] = {{0}};
    int32_t lean = matrix->lean[site];
    children[2].score += false_het_score(matrix, site);
    int64_t end = matrix->site_offsets[site + 1];
    for (int64_t entry = matrix->site_offsets[site]; entry < end; entry++) {
        int32_t fragment = matrix->site_fragments[entry];
        int32_t sum = state->sums[beam->slots[fragment]];
        int32_t ratio = matrix->site_ratios[entry];
        add_gain(&gains[0], sum, -ratio, -lean);
        add_gain(&gains[1], sum, ratio, lean);
        for (int k = 0; k < N_CHOICES; k++) {
            int64_t change = carried(sum + choices[k] * ratio, matrix->site_worths[entry]) - sum;
            children[k].signature += weight_of(fragment) * change;
        }
    }
    children[0].score += best_gain(matrix, site, gains[0]);
    children[1].score += best_gain(matrix, site, gains[1]);
}

// Picks the best children, leaving out any that has the same future as a better one.
// Returns their number.
static int select_best(const Beam *beam, State *children, int n_children, State *kept) {
    int n_kept = 0;
    while (n_kept < beam->width) {
        int best = 0;
        for (int i = 1; i < n_children; i++) {
            if (children[i].score > children[best].score) {
                best = i;
            }
        }
        State child = children[best];
        if (child.score == TAKEN || (n_kept && child.score < kept[0].score - beam->margin)) {
            break;
        }
        for (int i = 0; i < n_children; i++) {
            uint64_t signature = children[i].signature;
            if (signature == child.signature || signature == -child.signature) {
                children[i].score = TAKEN;
            }
        }
        kept[n_kept++] = child;
    }
    return n_kept;
}

// Adds the best child that takes the site for a true het, if the margin has left none. A few
// reads that have gone astray contradict only the first true het after that. Were it always taken
// for false, they would contradict the next one too, and so on.
static int keep_a_true_het(const Beam *beam, const State *children, int n_children, State *kept,
                           int n_kept) {
    for (int i = 0; i < n_kept; i++) {
        if (kept[i].choice) {
            return n_kept;
        }
    }
    int best = 0;
    for (int i = 1; i < n_children; i++) {
        if (children[i].choice && children[i].score > children[best].score) {
            best = i;
        }
    }
    if (n_kept < beam->width && children[best].score != TAKEN) {
        kept[n_kept++] = children[best];
    }
    return n_kept;
}

static void add_site(const Beam *beam, int64_t site, int choice, int32_t *sums) {
    const Matrix *matrix = beam->matrix;
    int64_t end = matrix->site_offsets[site + 1];
    for (int64_t entry = matrix->site_offsets[site]; entry < end; entry++) {
        int32_t fragment = matrix->site_fragments[entry];
        int32_t *sum = &sums[beam->slots[fragment]];
        int32_t total = *sum + choice * matrix->site_ratios[entry];
        *sum = carried(total, matrix->site_worths[entry]);
    }
}

// Makes `kept` the beam. A state's last child takes over its sums, and the others copy them.
static void advance(Beam *beam, State *kept, int n_kept, int64_t site) {
    int heirs[MAX_WIDTH];
    memset(heirs, 0, beam->n_states * sizeof *heirs);
    for (int i = 0; i < n_kept; i++) {
        heirs[kept[i].parent]++;
    }
    for (int i = 0; i < beam->n_states; i++) {
        if (!heirs[i]) {
            beam->spare[beam->n_spare++] = beam->states[i].sums;
        }
    }
    for (int i = 0; i < n_kept; i++) {
        State *child = &kept[i];
        int32_t *inherited = beam->states[child->parent].sums;
        child->sums = inherited;
        heirs[child->parent]--;
        if (heirs[child->parent]) {
            child->sums = beam->spare[--beam->n_spare];
            memcpy(child->sums, inherited, beam->n_slots * sizeof *inherited);
        }
        add_site(beam, site, child->choice, child->sums);
    }
    memcpy(beam->states, kept, n_kept * sizeof *kept);
    beam->n_states = n_kept;
}

// `trail` records each state's parent and choice at each site, for the way back.
static void sweep(Beam *beam, int32_t *sums, uint16_t *trail, int8_t *haplotype) {
    int64_t n_sites = beam->matrix->n_sites;
    beam->states[0].sums = sums;
    beam->n_states = 1;
    for (int i = 1; i < beam->width; i++) {
        beam->spare[beam->n_spare++] = sums + i * beam->n_slots;
    }
    for (int64_t site = 0; site < n_sites; site++) {
        State children[N_CHOICES * MAX_WIDTH];
        State kept[MAX_WIDTH];
        for (int i = 0; i < beam->n_states; i++) {
            extend(beam, i, site, children + N_CHOICES * i);
        }
        int n_children = N_CHOICES * beam->n_states;
        int n_kept = select_best(beam, children, n_children, kept);
        n_kept = keep_a_true_het(beam, children, n_children, kept, n_kept);
        for (int i = 0; i < n_kept; i++) {
            trail[site * beam->width + i] = N_CHOICES * kept[i].parent + kept[i].choice + 1;
        }
        advance(beam, kept, n_kept, site);
    }
    int state = 0;
    for (int64_t site = n_sites - 1; site >= 0; site--) {
        int step = trail[site * beam->width + state];
        haplotype[site] = step % N_CHOICES - 1;
        state = step / N_CHOICES;
    }
}

int64_t beam_search(const Matrix *matrix, int64_t width, int64_t margin, int8_t *haplotype) {
    Beam beam = {.matrix = matrix, .width = width, .margin = margin};
    beam.slots = malloc((2 * matrix->n_fragments + 1) * sizeof *beam.slots);
    if (!beam.slots) {
        return OUT_OF_MEMORY;
    }
    beam.n_slots = assign_slots(matrix, beam.slots, beam.slots + matrix->n_fragments);
    int32_t *sums = calloc(width * beam.n_slots + 1, sizeof *sums);
    uint16_t *trail = malloc((matrix->n_sites * width + 1) * sizeof *trail);
    bool allocated = sums && trail;
    if (allocated) {
        sweep(&beam, sums, trail, haplotype);
    }
    free(beam.slots);
    free(sums);
    free(trail);
    return allocated ? 0 : OUT_OF_MEMORY;
}

int64_t score_blocks(const Matrix *matrix, const int8_t *haplotype, int32_t *blocks,
                     int64_t *scores) {
    Gains *gains = calloc(matrix->n_sites + 1, sizeof *gains);
    if (!gains) {
        return OUT_OF_MEMORY;
    }
    for (int32_t site = 0; site < matrix->n_sites; site++) {
        blocks[site] = site;
    }
    for (int64_t fragment = 0; fragment < matrix->n_fragments; fragment++) {
        int64_t first = matrix->offsets[fragment];
        int64_t sum = 0;
        for (int64_t entry = first; entry < matrix->offsets[fragment + 1]; entry++) {
            int32_t site = matrix->sites[entry];
            int32_t ratio = phased_entry(matrix, haplotype, entry);
            add_gain(&gains[site], sum, ratio, haplotype[site] * matrix->lean[site]);
            sum = carried(sum + ratio, matrix->worths[entry]);
            if (entry > first && blocks[site] != blocks[matrix->sites[entry - 1]]) {
                unite(blocks, matrix->sites[entry - 1], site);
            }
        }
    }
    flatten(blocks, matrix->n_sites);
    for (int32_t site = 0; site < matrix->n_sites; site++) {
        scores[site] =
            haplotype[site] ? best_gain(matrix, site, gains[site]) : false_het_score(matrix, site);
        if (blocks[site] != site) {
            scores[blocks[site]] += scores[site];
        }
    }
    for (int32_t site = 0; site < matrix->n_sites; site++) {
        scores[site] = scores[blocks[site]];
    }
    free(gains);
    return 0;
}
