// A beam over phasings, left to right.
//
// Given a phasing, the two haplotypes and all fragments are independent. So a state holds what each
// haplotype copies, and which haplotype each open fragment came from. States that expect the same
// future are merged, not dropped, so that the lattice keeps their weight.
#include "lattice.h"

#include <math.h>

// Sums go lane by lane in a fixed order, so that every machine rounds alike.
typedef float Lanes __attribute__((vector_size(4 * LANES), aligned(4)));

enum { SKETCH = 8 }; // Lanes in the short summary by which two states' copying is compared

static const double NEGLIGIBLE = 1e-5; // a child's weight against the best child's
static const double HEAVIEST = 1e250;  // keeps a weight finite at a very deep site

// Haplotype 0 is the one with the second allele of the last het. The three arrays are adjacent.
typedef struct {
    double weight;
    Lanes sketch[2][SKETCH];
    Lanes *copying[2]; // for each haplotype, by age and source: the chance that it copies that
    Lanes *origins;    // by slot: P(the chain is on haplotype 0) - P(on haplotype 1)
} State;

typedef struct {
    double weight;
    int parent, choice;
} Child;

typedef struct {
    const Model *model;
    int64_t width;
    float radius;
    int64_t per_age, per_side, per_origins; // the lengths of a state's arrays, in Lanes
    State *states, *next;
    int n_states;
    Child *children;
    float (*fits)[2][2]; // by state, haplotype and allele: the chance of this step's sites
    Lanes *emitted[2];   // for each allele, by age and source: the same chance
    Lanes *kept;         // by source: 0 where the place changes hands at this step, else 1
} Beam;

static float total(Lanes lanes) {
    return (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);
}

static Lanes magnitude(Lanes lanes) {
    typedef int32_t Words __attribute__((vector_size(sizeof(Lanes))));
    return (Lanes)((Words)lanes & 0x7fffffff); // clears the sign bits
}

static void load_step(Beam *beam, int64_t step) {
    const Model *model = beam->model;
    int64_t n_sources = model->n_sources;
    for (int allele = 0; allele < 2; allele++) {
        const uint8_t *costs = model->costs + (2 * step + allele) * n_sources;
        for (int age = 0; age < AGES; age++) {
            float *emitted = (float *)beam->emitted[allele] + age * n_sources;
            float factor = allele ? model->steps[step].second[age] : 1;
            for (int64_t source = 0; source < n_sources; source++) {
                emitted[source] = factor * model->emissions[age * LEVELS + costs[source]];
            }
        }
    }
    float *kept = (float *)beam->kept;
    for (int64_t source = 0; source < n_sources; source++) {
        kept[source] = !model->fresh[step * n_sources + source];
    }
}

// Moves one haplotype on by a step, and finds the chance of the step's sites for each allele.
static void recombine(const Beam *beam, const Step *step, Lanes *copying, float fits[2]) {
    Lanes leaving = {0};
    for (int age = 0; age < AGES; age++) {
        Lanes sum = {0};
        for (int64_t k = 0; k < beam->per_age; k++) {
            sum += copying[age * beam->per_age + k];
        }
        leaving += sum * step->leave[age];
    }
    Lanes sums[2] = {{0}};
    for (int age = 0; age < AGES; age++) {
        float stay = step->stay[age];
        float entering = total(leaving) * step->enter[age];
        for (int64_t k = 0; k < beam->per_age; k++) {
            int64_t i = age * beam->per_age + k;
            Lanes moved = copying[i] * beam->kept[k] * stay + entering;
            copying[i] = moved;
            sums[0] += moved * beam->emitted[0][i];
            sums[1] += moved * beam->emitted[1][i];
        }
    }
    fits[0] = total(sums[0]);
    fits[1] = total(sums[1]);
}

// Heaviest first. Ties are broken, so that the order does not depend on the C library.
static int by_weight(const void *left, const void *right) {
    const Child *a = left;
    const Child *b = right;
    if (a->weight != b->weight) {
        return a->weight < b->weight ? 1 : -1;
    }
    return N_CHOICES * (a->parent - b->parent) + a->choice - b->choice;
}

// Weighs each choice of each state at this step. Returns the number of children.
static int list_children(Beam *beam, const Step *step) {
    const Model *model = beam->model;
    int count = 0;
    for (int parent = 0; parent < beam->n_states; parent++) {
        State *state = &beam->states[parent];
        float (*fits)[2] = beam->fits[parent];
        for (int side = 0; side < 2; side++) {
            recombine(beam, step, state->copying[side], fits[side]);
        }
        double homozygous = state->weight * fits[0][step->lean] * fits[1][step->lean];
        beam->children[count++] = (Child){homozygous * step->false_odds, parent, FALSE_HET};
        if (step->site < 0) {
            continue;
        }
        double same = state->weight * fits[0][1] * fits[1][0];
        double crossed = state->weight * fits[0][0] * fits[1][1];
        const float *origins = (const float *)state->origins;
        int64_t end = model->offsets[step->site + 1];
        for (int64_t entry = model->offsets[step->site]; entry < end; entry++) {
            // cosh(a + b) is cosh(a) cosh(b) (1 + tanh(a) tanh(b)), and only the last factor
            // depends on the phase.
            double agreement = origins[model->slots[entry]] * model->leanings[entry];
            same = fmin(same * (1 + agreement), HEAVIEST);
            crossed = fmin(crossed * (1 - agreement), HEAVIEST);
        }
        beam->children[count++] = (Child){same, parent, SAME};
        beam->children[count++] = (Child){crossed, parent, CROSSED};
    }
    qsort(beam->children, count, sizeof(Child), by_weight);
    return count;
}

// Updates each fragment's origin by its entry at the site, with the addition law of tanh.
static void follow_fragments(const Model *model, int32_t site, int choice, float *origins) {
    for (int64_t entry = model->offsets[site]; entry < model->offsets[site + 1]; entry++) {
        float *origin = &origins[model->slots[entry]];
        float leaning = choice == FALSE_HET ? 0 : model->leanings[entry];
        *origin = model->memory[entry] * (*origin + leaning) / (1 + *origin * leaning);
    }
}

// Computes a child's state. A crossed child swaps its haplotypes, so that mirror images are one.
static void grow(const Beam *beam, const Step *step, Child child, State *state) {
    const State *parent = &beam->states[child.parent];
    bool crossed = child.choice == CROSSED;
    memset(state->sketch, 0, sizeof state->sketch);
    for (int side = 0; side < 2; side++) {
        int allele = child.choice == FALSE_HET ? step->lean : !side;
        float scale = 1 / beam->fits[child.parent][side ^ crossed][allele];
        const Lanes *from = parent->copying[side ^ crossed];
        const Lanes *emitted = beam->emitted[allele];
        Lanes *to = state->copying[side];
        Lanes *sketch = state->sketch[side];
        for (int64_t i = 0; i < beam->per_side; i++) {
            Lanes chance = from[i] * emitted[i] * scale;
            to[i] = chance;
            sketch[i % SKETCH] += chance;
        }
    }
    for (int64_t i = 0; i < beam->per_origins; i++) {
        state->origins[i] = crossed ? -parent->origins[i] : parent->origins[i];
    }
    if (step->site >= 0) {
        follow_fragments(beam->model, step->site, child.choice, (float *)state->origins);
    }
    state->weight = child.weight;
}

// The L1 distance between two states. The sum stops early once it passes `limit`.
static float distance(const Beam *beam, const State *a, const State *b, float limit) {
    Lanes sum = {0};
    for (int side = 0; side < 2; side++) {
        for (int i = 0; i < SKETCH; i++) {
            sum += magnitude(a->sketch[side][i] - b->sketch[side][i]);
        }
    }
    for (int64_t i = 0; i < beam->per_origins && total(sum) < limit; i++) {
        sum += magnitude(a->origins[i] - b->origins[i]);
    }
    return total(sum);
}

static int64_t lanes_per_state(const Beam *beam) {
    return 2 * beam->per_side + beam->per_origins;
}

// Makes `into` the weighted mean of both states.
static void blend(const Beam *beam, State *into, const State *from) {
    into->weight += from->weight;
    float share = from->weight / into->weight;
    Lanes *own = into->copying[0];
    const Lanes *other = from->copying[0];
    int64_t length = lanes_per_state(beam);
    for (int64_t i = 0; i < length; i++) {
        own[i] = own[i] * (1 - share) + other[i] * share;
    }
}

// Merges the new state `next[index]` into the nearest one before it, if that is near or the beam
// is full. Returns the index at which it ends up.
static int place(Beam *beam, int index) {
    const State *state = &beam->next[index];
    float least = index == beam->width ? INFINITY : beam->radius;
    int nearest = index;
    for (int i = 0; i < index; i++) {
        float found = distance(beam, &beam->next[i], state, least);
        if (found < least) {
            least = found;
            nearest = i;
        }
    }
    if (nearest != index) {
        blend(beam, &beam->next[nearest], state);
    }
    return nearest;
}

// Moves the beam on by one step. Returns the number of edges written.
static int64_t advance(Beam *beam, const Step *step, Edge *edges) {
    int n_children = list_children(beam, step);
    double best = beam->children[0].weight;
    int n_states = 0;
    int n_edges = 0;
    while (n_edges < n_children) {
        Child child = beam->children[n_edges];
        child.weight /= best;
        if (child.weight < NEGLIGIBLE) {
            break;
        }
        grow(beam, step, child, &beam->next[n_states]);
        int index = place(beam, n_states);
        if (index == n_states) {
            n_states++;
        }
        edges[n_edges++] = (Edge){child.parent, index, child.choice, child.weight};
    }
    State *old = beam->states;
    beam->states = beam->next;
    beam->next = old;
    beam->n_states = n_states;
    return n_edges;
}

// Shares out the zeroed memory, and begins with one state that copies all sources alike.
static void start(Beam *beam, State *states, int64_t n_states, Lanes *lanes) {
    for (int64_t i = 0; i < n_states; i++) {
        states[i].copying[0] = lanes;
        states[i].copying[1] = lanes + beam->per_side;
        states[i].origins = lanes + 2 * beam->per_side;
        lanes += lanes_per_state(beam);
    }
    beam->emitted[0] = lanes;
    beam->emitted[1] = lanes + beam->per_side;
    beam->kept = lanes + 2 * beam->per_side;
    beam->states = states;
    beam->next = states + n_states / 2;
    beam->n_states = 1;
    states[0].weight = 1;
    for (int64_t i = 0; i < 2 * beam->per_side; i++) {
        states[0].copying[0][i] += 1.f / (LANES * beam->per_side);
    }
}

bool build_lattice(const Model *model, int64_t width, float radius, Lattice *lattice) {
    Beam beam = {
        .model = model,
        .width = width,
        .radius = radius,
        .per_age = model->n_sources / LANES,
        .per_side = AGES * model->n_sources / LANES,
        .per_origins = model->n_slots / LANES + 1,
        .children = malloc(N_CHOICES * width * sizeof(Child)),
        .fits = malloc(width * sizeof *beam.fits),
    };
    int64_t n_states = 2 * (width + 1); // two layers, each with room for one that is to be merged
    int64_t n_lanes = n_states * lanes_per_state(&beam) + 2 * beam.per_side + beam.per_age;
    State *states = calloc(n_states, sizeof *states);
    Lanes *lanes = calloc(n_lanes, sizeof(Lanes));
    bool allocated = lanes && states && beam.fits && beam.children;
    if (allocated) {
        start(&beam, states, n_states, lanes);
        lattice->bounds[0] = 0;
        for (int64_t step = 0; step < model->n_steps; step++) {
            int64_t done = lattice->bounds[step];
            load_step(&beam, step);
            lattice->bounds[step + 1] =
                done + advance(&beam, &model->steps[step], lattice->edges + done);
        }
    }
    free(lanes);
    free(states);
    free(beam.fits);
    free(beam.children);
    return allocated;
}
