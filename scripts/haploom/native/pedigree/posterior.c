// The forward-backward algorithm, which links each person's sites to earlier ones as it goes.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "chain.h"

enum { STRETCH = 2048 }; // markers whose backward values are held at once
enum { PATIENCE = 64 };  // sites that may pass an anchor by, for each in its run up to this number
enum { BY_READS = N_ANCHORS - 1 };

// Chances of an error: of a link that continues an anchor's run, and of a site that may be an
// anchor.
static const double FIRM_LINK = 1e-3, USEFUL_SITE = 0.025;

// An earlier site that later ones are linked to. It is the last of a run of firmly linked sites.
typedef struct {
    int64_t size; // of the run; 0 if this one is not in use
    int64_t idle; // sites since
    int32_t marker;
    double doubt; // the chance that it is no true het
    // The forward values, times the expected side of its allele.
    double values[MOST_STATES];
} Anchor;

typedef struct {
    const Circle *circle;
    int n_states;
    Emission emission;
    double forward[MOST_STATES];
    const double *backward;
    double total; // of forward, emission and backward
    Anchor anchors[MOST_PEOPLE][N_ANCHORS];
} Sweep;

static double inner(const double *a, const double *b, const double *c, int count) {
    double sum = 0;
    for (int i = 0; i < count; i++) {
        sum += a[i] * b[i] * c[i];
    }
    return sum;
}

// Multiplies, and then scales to a sum of 1. Returns the scale.
static double absorb(double *values, const double *emitted, int count) {
    double sum = 0;
    for (int i = 0; i < count; i++) {
        sum += values[i] *= emitted[i];
    }
    double scale = 1 / sum;
    for (int i = 0; i < count; i++) {
        values[i] *= scale;
    }
    return scale;
}

// From the backward values of a marker to those of the one before it.
static void step_back(Sweep *sweep, int64_t marker, const double *after, double *before) {
    emit(sweep->circle, marker, false, &sweep->emission);
    memmove(before, after, sweep->n_states * sizeof *after);
    absorb(before, sweep->emission.all, sweep->n_states);
    carry(sweep->circle, marker, -1, before);
}

static double expected(const Sweep *sweep, const double *forward, const double *emitted) {
    return inner(forward, emitted, sweep->backward, sweep->n_states) / sweep->total;
}

static void find_crossovers(const Sweep *sweep, int64_t marker, float *chances) {
    for (int i = 0; i < sweep->circle->n_meioses; i++) {
        int mask = sweep->circle->meioses[i].mask;
        double prior = crossing_at(sweep->circle, marker, i);
        double crossed = 0;
        for (int state = 0; state < sweep->n_states; state++) {
            crossed +=
                sweep->forward[state ^ mask] * sweep->emission.all[state] * sweep->backward[state];
        }
        // The forward values have this meiosis mixed in already, which is undone here.
        chances[i] = prior * ((1 - prior) * crossed / sweep->total - prior) / (1 - 2 * prior);
    }
}

static double flip_error(const Sweep *sweep, int person, double het) {
    double sure = 0;
    for (int state = 0; state < sweep->n_states; state++) {
        double sided = fabs(sweep->emission.sided[person][state]);
        sure += sweep->forward[state] * sided * sweep->backward[state];
    }
    return (1 - sure / sweep->total / het) / 2;
}

static void link_site(const Sweep *sweep, int person, Outcome *outcome) {
    const double *sided = sweep->emission.sided[person];
    double het = MAX(expected(sweep, sweep->forward, sweep->emission.het[person]), 1e-30);
    double side = expected(sweep, sweep->forward, sided) / het;
    outcome->het = het;
    outcome->flip = MAX(flip_error(sweep, person, het), 0);
    outcome->side = side > 0 ? 1 : -1;
    outcome->side_error = MAX(1 - fabs(side), 0) / 2;
    for (int i = 0; i < N_ANCHORS; i++) {
        const Anchor *anchor = &sweep->anchors[person][i];
        if (anchor->size) {
            double link = expected(sweep, anchor->values, sided) / het;
            // The two sites are taken to be hets independently, which is off by at most this.
            double slack = anchor->doubt * MAX(1 - het, 0);
            outcome->anchors[i] = anchor->marker;
            outcome->errors[i] = (MAX(1 - fabs(link), 0) + slack) / 2;
            outcome->crossed[i] = link < 0;
        }
    }
}

// The anchor that a site takes over: the longest run that it continues, or else the one that is
// the least likely to grow, which then begins anew.
static Anchor *anchor_to_replace(Anchor *anchors, const Outcome *outcome) {
    Anchor *continued = NULL;
    Anchor *weakest = anchors;
    for (Anchor *anchor = anchors; anchor < anchors + BY_READS; anchor++) {
        bool is_firm = anchor->size && outcome->errors[anchor - anchors] <= FIRM_LINK;
        if (is_firm && (!continued || anchor->size > continued->size)) {
            continued = anchor;
        }
        if (weakest->size && anchor->idle * weakest->size >= weakest->idle * anchor->size) {
            weakest = anchor;
        }
    }
    if (continued) {
        return continued;
    }
    weakest->size = 0;
    return weakest;
}

static void move_anchor(const Sweep *sweep, int64_t marker, int person, double scale, double het,
                        Anchor *anchor) {
    for (int i = 0; i < sweep->n_states; i++) {
        anchor->values[i] = sweep->forward[i] * sweep->emission.sided[person][i] * (scale / het);
    }
    anchor->size++;
    anchor->idle = 0;
    anchor->marker = marker;
    anchor->doubt = MAX(1 - het, 0);
}

static void advance_anchors(Sweep *sweep, int64_t marker, int person, double scale,
                            Outcome *outcome) {
    const Clue *clue = &clues_at(sweep->circle, marker)[person];
    Anchor *anchors = sweep->anchors[person];
    *outcome = (Outcome){0};
    for (int i = 0; i < N_ANCHORS; i++) {
        outcome->anchors[i] = -1;
        if (anchors[i].size) {
            carry(sweep->circle, marker, person, anchors[i].values);
        }
    }
    if (clue->wanted) {
        link_site(sweep, person, outcome);
    }
    bool is_het = outcome->het > 0.5;
    bool is_useful = is_het && outcome->flip <= USEFUL_SITE;
    Anchor *replaced = is_useful ? anchor_to_replace(anchors, outcome) : NULL;
    for (Anchor *anchor = anchors; anchor < anchors + N_ANCHORS; anchor++) {
        bool is_by_reads = anchor == anchors + BY_READS;
        if (anchor == replaced || (is_by_reads && is_het && clue->side)) {
            move_anchor(sweep, marker, person, scale, outcome->het, anchor);
        } else if (anchor->size) {
            for (int i = 0; i < sweep->n_states; i++) {
                anchor->values[i] *= sweep->emission.all[i] * scale;
            }
            anchor->idle += is_useful && !is_by_reads;
            if (anchor->idle > PATIENCE * MIN(anchor->size, PATIENCE)) {
                anchor->size = 0;
            }
        }
    }
}

static void step_forward(Sweep *sweep, int64_t marker, Outcome *outcomes, float *crossovers) {
    const Circle *circle = sweep->circle;
    double next[MOST_STATES];
    carry(circle, marker, -1, sweep->forward);
    emit(circle, marker, true, &sweep->emission);
    sweep->total = inner(sweep->forward, sweep->emission.all, sweep->backward, sweep->n_states);
    find_crossovers(sweep, marker, crossovers + marker * circle->n_meioses);
    memcpy(next, sweep->forward, sweep->n_states * sizeof *next);
    double scale = absorb(next, sweep->emission.all, sweep->n_states);
    for (int person = 0; person < circle->n_people; person++) {
        advance_anchors(sweep, marker, person, scale,
                        &outcomes[marker * circle->n_people + person]);
    }
    memcpy(sweep->forward, next, sweep->n_states * sizeof *next);
}

// `ends` has the backward values at the last marker of each stretch, and `held` room for one.
static void sweep_contig(Sweep *sweep, double *ends, double *held, Outcome *outcomes,
                         float *crossovers) {
    int64_t n_markers = sweep->circle->n_markers;
    int64_t width = sweep->n_states;
    double *last = ends + (n_markers - 1) / STRETCH * width;
    for (int state = 0; state < width; state++) {
        sweep->forward[state] = held[state] = last[state] = 1;
    }
    for (int64_t marker = n_markers - 1; marker >= STRETCH; marker--) {
        step_back(sweep, marker, held, held);
        if (marker % STRETCH == 0) {
            memcpy(ends + (marker / STRETCH - 1) * width, held, width * sizeof *held);
        }
    }
    for (int64_t start = 0; start < n_markers; start += STRETCH) {
        int64_t count = MIN(n_markers - start, STRETCH);
        memcpy(held + (count - 1) * width, ends + start / STRETCH * width, width * sizeof *held);
        for (int64_t i = count - 1; i > 0; i--) {
            step_back(sweep, start + i, held + i * width, held + (i - 1) * width);
        }
        for (int64_t i = 0; i < count; i++) {
            sweep->backward = held + i * width;
            step_forward(sweep, start + i, outcomes, crossovers);
        }
    }
}

int64_t phase_circle(const Circle *circle, Outcome *outcomes, float *crossovers) {
    if (!circle->n_markers) {
        return 0;
    }
    int64_t width = count_states(circle);
    Sweep *sweep = calloc(1, sizeof *sweep);
    double *ends = malloc((circle->n_markers / STRETCH + 1) * width * sizeof *ends);
    double *held = malloc(MIN(circle->n_markers, STRETCH) * width * sizeof *held);
    bool has_room = sweep && ends && held;
    if (has_room) {
        sweep->circle = circle;
        sweep->n_states = width;
        sweep_contig(sweep, ends, held, outcomes, crossovers);
    }
    free(sweep);
    free(ends);
    free(held);
    return has_room ? 0 : OUT_OF_MEMORY;
}
