// A beam over the sites. A state says where each open fragment may come from. States that differ
// only in how their haplotypes are numbered have the same future, and are merged.
#include "mixture.h"

static const float NEGLIGIBLE = 0.005; // a chance that tells no two states apart

typedef struct {
    int64_t score;
    uint64_t key;
    uint64_t prints[MAX_PLOIDY]; // equal for haplotypes that the open fragments cannot tell apart
    int taken;                   // the carriers of the call's sites so far
    float *origins;              // by open fragment and haplotype
} State;

typedef struct {
    uint16_t parent;
    uint16_t choice;
} Step;

typedef struct {
    int64_t score;
    Step step;
} Candidate;

typedef struct {
    const Matrix *matrix;
    Model model;
    State *states, *next;
    int64_t n_states, n_open;
    int32_t *open;   // fragments, in the order in which they began
    int32_t *places; // by fragment: its place among those
    const float **origins;
    Candidate *candidates;
    Step *steps; // of all the sites' states, site after site
    int64_t n_steps, room;
    int64_t *first_steps;
} Beam;

static int64_t last_site(const Matrix *matrix, int64_t fragment) {
    return matrix->sites[matrix->offsets[fragment + 1] - 1];
}

static int64_t most_open(const Matrix *matrix, int64_t *changes) {
    for (int64_t fragment = 0; fragment < matrix->n_fragments; fragment++) {
        changes[matrix->sites[matrix->offsets[fragment]]]++;
        changes[last_site(matrix, fragment) + 1]--;
    }
    int64_t most = 1;
    for (int64_t site = 0, open = 0; site < matrix->n_sites; site++) {
        open += changes[site];
        most = MAX(most, open);
    }
    return most;
}

static void open_fragments(Beam *beam, int64_t site) {
    const Matrix *matrix = beam->matrix;
    for (int64_t i = matrix->site_offsets[site]; i < matrix->site_offsets[site + 1]; i++) {
        int32_t fragment = matrix->fragments[matrix->site_entries[i]];
        if (matrix->offsets[fragment] != matrix->site_entries[i]) {
            continue;
        }
        for (State *state = beam->states; state < beam->states + beam->n_states; state++) {
            fill_evenly(state->origins + beam->n_open * matrix->ploidy, matrix->ploidy);
        }
        beam->places[fragment] = beam->n_open;
        beam->open[beam->n_open++] = fragment;
    }
}

// Of haplotypes that are alike, only the first ones need be tried as carriers.
static bool is_worth_trying(const State *state, int taken, int mask, int ploidy) {
    for (int later = 1; later < ploidy; later++) {
        for (int h = 0; h < later && mask >> later & 1; h++) {
            if (!((mask | taken) >> h & 1) && state->prints[h] == state->prints[later]) {
                return false;
            }
        }
    }
    return !(mask & taken);
}

static int by_score(const void *first, const void *second) {
    const Candidate *a = first, *b = second;
    if (a->score != b->score) {
        return a->score > b->score ? -1 : 1;
    }
    int order = a->step.parent - b->step.parent;
    return order ? order : a->step.choice - b->step.choice;
}

// Lists the states' choices at a site, the best first, and returns their number.
static int64_t propose(Beam *beam, int64_t site, int64_t margin) {
    const Matrix *matrix = beam->matrix;
    const int64_t *entries = matrix->site_entries + matrix->site_offsets[site];
    int64_t count = 0;
    int64_t best = INT64_MIN / 2;
    for (int parent = 0; parent < beam->n_states; parent++) {
        const State *state = &beam->states[parent];
        for (int64_t i = 0; i < matrix->site_offsets[site + 1] - matrix->site_offsets[site]; i++) {
            int64_t place = beam->places[matrix->fragments[entries[i]]];
            beam->origins[i] = state->origins + place * matrix->ploidy;
        }
        int32_t scores[N_CHOICES];
        score_choices(&beam->model, matrix, site, beam->origins, scores);
        int taken = matrix->further[site] ? state->taken : 0;
        for (int mask = 0; mask <= beam->model.n_masks; mask++) {
            int choice = mask < beam->model.n_masks ? mask : NOISE;
            int64_t score = state->score + scores[choice];
            if (score >= best - margin && is_worth_trying(state, taken, choice, matrix->ploidy)) {
                beam->candidates[count++] = (Candidate){score, {parent, choice}};
                best = MAX(best, score);
            }
        }
    }
    qsort(beam->candidates, count, sizeof *beam->candidates, by_score);
    while (beam->candidates[count - 1].score < best - margin) {
        count--;
    }
    return count;
}

// A chance, to within a factor of two. The steps lie away from 1/2, 1/3 and 1/4.
static uint32_t coarse(float chance) {
    float scaled = 1.2f * MAX(chance, NEGLIGIBLE);
    uint32_t bits;
    memcpy(&bits, &scaled, sizeof bits);
    return bits >> 23;
}

static void take_step(const Beam *beam, int64_t site, Candidate candidate, State *state) {
    const Matrix *matrix = beam->matrix;
    const State *parent = &beam->states[candidate.step.parent];
    int ploidy = matrix->ploidy;
    int mask = candidate.step.choice % NOISE;
    int taken = (matrix->further[site] ? parent->taken : 0) | mask;
    bool goes_on = site + 1 < matrix->n_sites && matrix->further[site + 1];
    *state = (State){candidate.score, .taken = goes_on ? taken : 0, .origins = state->origins};
    memcpy(state->origins, parent->origins, beam->n_open * ploidy * sizeof *state->origins);
    for (int64_t i = matrix->site_offsets[site]; i < matrix->site_offsets[site + 1]; i++) {
        int64_t entry = matrix->site_entries[i];
        float *origin = state->origins + beam->places[matrix->fragments[entry]] * ploidy;
        pass_entry(&beam->model, origin, mask, matrix->ratios[entry], matrix->changes[entry]);
    }
    float *kept = state->origins;
    for (int64_t place = 0; place < beam->n_open; place++) {
        for (int h = 0; h < ploidy && last_site(matrix, beam->open[place]) > site; h++) {
            *kept = state->origins[place * ploidy + h];
            state->prints[h] = state->prints[h] * 0x9E3779B97F4A7C15 + coarse(*kept++);
        }
    }
    for (int h = 0; h < ploidy; h++) {
        uint64_t print = (2 * state->prints[h] + (state->taken >> h & 1)) * 0xBF58476D1CE4E5B9;
        state->key += (print ^ print >> 29) * 0x94D049BB133111EB;
    }
}

static void close_fragments(Beam *beam, int64_t site) {
    int64_t kept = 0;
    for (int64_t place = 0; place < beam->n_open; place++) {
        if (last_site(beam->matrix, beam->open[place]) > site) {
            beam->places[beam->open[place]] = kept;
            beam->open[kept++] = beam->open[place];
        }
    }
    beam->n_open = kept;
}

// False if there is no memory.
static bool advance(Beam *beam, int64_t site, int64_t width, int64_t margin) {
    if (beam->n_steps + width > beam->room) {
        Step *larger = realloc(beam->steps, (beam->room = 2 * beam->room + width) * sizeof *larger);
        if (!larger) {
            return false;
        }
        beam->steps = larger;
    }
    open_fragments(beam, site);
    int64_t count = propose(beam, site, margin);
    int64_t kept = 0;
    beam->first_steps[site] = beam->n_steps;
    for (int64_t i = 0; i < MIN(count, 4 * width) && kept < width; i++) {
        take_step(beam, site, beam->candidates[i], &beam->next[kept]);
        int64_t twin = 0;
        while (beam->next[twin].key != beam->next[kept].key) {
            twin++;
        }
        if (twin == kept) {
            beam->steps[beam->n_steps++] = beam->candidates[i].step;
            kept++;
        }
    }
    close_fragments(beam, site);
    State *spent = beam->states;
    beam->states = beam->next;
    beam->next = spent;
    beam->n_states = kept;
    return true;
}

static bool sweep(Beam *beam, int64_t width, int64_t margin, Verdict *verdicts) {
    for (int64_t site = 0; site < beam->matrix->n_sites; site++) {
        if (!advance(beam, site, width, margin)) {
            return false;
        }
    }
    for (int64_t site = beam->matrix->n_sites - 1, state = 0; site >= 0; site--) {
        Step step = beam->steps[beam->first_steps[site] + state];
        verdicts[site] = (Verdict){step.choice % NOISE, step.choice == NOISE};
        state = step.parent;
    }
    return true;
}

int64_t search_carriers(const Matrix *matrix, const Priors *priors, int64_t width, double margin,
                        Verdict *verdicts) {
    Beam beam = {matrix, .n_states = 1};
    fill_model(&beam.model, priors, matrix->ploidy);
    width = MIN(MAX(width, 1), MAX_WIDTH);
    beam.first_steps = calloc(matrix->n_sites + 1, sizeof *beam.first_steps);
    int64_t open = beam.first_steps ? most_open(matrix, beam.first_steps) : 1;
    State *states = calloc(2 * width, sizeof *states);
    float *origins = malloc(2 * width * open * matrix->ploidy * sizeof *origins);
    beam.open = malloc(open * sizeof *beam.open);
    beam.places = malloc((matrix->n_fragments + 1) * sizeof *beam.places);
    beam.origins = malloc(open * sizeof *beam.origins);
    beam.candidates = malloc(width * N_CHOICES * sizeof *beam.candidates);
    bool done = beam.first_steps && states && origins && beam.open && beam.places && beam.origins &&
                beam.candidates;
    if (done) {
        for (int64_t i = 0; i < 2 * width; i++) {
            states[i].origins = origins + i * open * matrix->ploidy;
        }
        beam.states = states;
        beam.next = states + width;
        done = sweep(&beam, width, margin * SCORE_UNIT, verdicts);
    }
    void *held[] = {beam.first_steps, states,       origins,         beam.open,
                    beam.places,      beam.origins, beam.candidates, beam.steps};
    for (size_t i = 0; i < sizeof held / sizeof *held; i++) {
        free(held[i]);
    }
    return done ? 0 : OUT_OF_MEMORY;
}
