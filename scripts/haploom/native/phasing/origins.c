// Finds where another copy's reads lie on a locus, and tells them from the locus's own.
#include <math.h>
#include <stdlib.h>

#include "phasing_api.h"

// Viterbi's algorithm for two states, of which a change costs half of `least`.
int64_t best_runs(const double *scores, int64_t n_sites, double least, bool *is_inside) {
    double *leads = malloc((n_sites + 1) * sizeof *leads); // of the best path that is inside
    if (!leads) {
        return OUT_OF_MEMORY;
    }
    double change = least / 2;
    double lead = -change;
    for (int64_t site = 0; site < n_sites; site++) {
        lead = MAX(MIN(lead, change), -change) + scores[site];
        leads[site] = lead;
    }
    bool is_in = false;
    for (int64_t site = n_sites - 1; site >= 0; site--) {
        is_in = leads[site] > (is_in ? -change : change);
        is_inside[site] = is_in;
    }
    free(leads);
    return 0;
}

enum { FEWEST_OWN = 3 };           // pieces of known origin, under which a site tells nothing
static const double SUREST = 0.98; // of one piece's origin, and of one allele

static double bounded(double chance) {
    return MAX(MIN(chance, SUREST), 1 - SUREST);
}

// What one entry says at its site.
typedef struct {
    double if_own[N_OWN_SHARES]; // its likelihood under each share of the second allele
    double if_foreign[N_FOREIGN_SHARES];
    double own; // the chance that its piece is the locus's own, by the other sites
} Fit;

static double likelihood(double chance, double share) {
    return chance * share + (1 - chance) * (1 - share);
}

static Fit fit_of(const Tracing *task, int64_t entry) {
    double by_others = task->log_odds[task->pieces[entry]] - task->messages[entry];
    Fit fit = {.own = bounded(1 / (1 + exp(-by_others)))};
    double chance = bounded(task->chances[entry]);
    for (int i = 0; i < N_OWN_SHARES; i++) {
        fit.if_own[i] = likelihood(chance, task->own[2 * i]);
    }
    for (int j = 0; j < N_FOREIGN_SHARES; j++) {
        fit.if_foreign[j] = likelihood(chance, task->foreign[2 * j]);
    }
    return fit;
}

static double mixed(const Fit *fit, int i, int j) {
    return fit->own * fit->if_own[i] + (1 - fit->own) * fit->if_foreign[j];
}

// The posterior of the two shares at a site.
typedef struct {
    double of[N_OWN_SHARES][N_FOREIGN_SHARES];
} Shares;

static void add_entry(Shares *shares, const Fit *fit) {
    double total = 0;
    for (int i = 0; i < N_OWN_SHARES; i++) {
        for (int j = 0; j < N_FOREIGN_SHARES; j++) {
            shares->of[i][j] *= mixed(fit, i, j);
            total += shares->of[i][j];
        }
    }
    for (int i = 0; i < N_OWN_SHARES; i++) {
        for (int j = 0; j < N_FOREIGN_SHARES; j++) {
            shares->of[i][j] = MAX(shares->of[i][j] / total, 1e-200);
        }
    }
}

// The log odds that an entry is of an own piece, given the site's other entries. A het of the locus
// says nothing, or one of its two haplotypes would gradually come to be taken for another copy.
static double message_of(const Shares *shares, const Fit *fit) {
    double if_own = 0;
    double if_foreign = 0;
    for (int i = 0; i < N_OWN_SHARES; i++) {
        for (int j = 0; j < N_FOREIGN_SHARES; j++) {
            double by_others = shares->of[i][j] / mixed(fit, i, j);
            if_own += i == OWN_HET ? shares->of[i][j] : by_others * fit->if_own[i];
            if_foreign += i == OWN_HET ? shares->of[i][j] : by_others * fit->if_foreign[j];
        }
    }
    return log(if_own / if_foreign);
}

static void trace_site(Tracing *task, int64_t site, Fit *fits) {
    Shares shares;
    for (int i = 0; i < N_OWN_SHARES; i++) {
        for (int j = 0; j < N_FOREIGN_SHARES; j++) {
            shares.of[i][j] = task->own[2 * i + 1] * task->foreign[2 * j + 1];
        }
    }
    int64_t first = task->offsets[site];
    int64_t n_own = 0;
    for (int64_t entry = first; entry < task->offsets[site + 1]; entry++) {
        fits[entry - first] = fit_of(task, entry);
        add_entry(&shares, &fits[entry - first]);
        n_own += task->log_odds[task->pieces[entry]] - task->messages[entry] >= task->known;
    }
    for (int64_t entry = first; entry < task->offsets[site + 1]; entry++) {
        // Without known reads, the two kinds would be told apart but named at random.
        double message = n_own >= FEWEST_OWN ? message_of(&shares, &fits[entry - first]) : 0;
        task->log_odds[task->pieces[entry]] += message - task->messages[entry];
        task->messages[entry] = message;
    }
}

int64_t trace_origins(Tracing *task, bool is_backward) {
    int64_t deepest = 0;
    for (int64_t site = 0; site < task->n_sites; site++) {
        deepest = MAX(deepest, task->offsets[site + 1] - task->offsets[site]);
    }
    Fit *fits = malloc((deepest + 1) * sizeof *fits);
    if (!fits) {
        return OUT_OF_MEMORY;
    }
    for (int64_t step = 0; step < task->n_sites; step++) {
        trace_site(task, is_backward ? task->n_sites - 1 - step : step, fits);
    }
    free(fits);
    return 0;
}
