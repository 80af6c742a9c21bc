// The kernels that search for a phasing and judge it. likelihood.h describes the model.
//
// A haplotype holds +1 or -1 for each site's phase, and 0 for a site that is no true het.
// A group or a set of sites is labelled by its first site.
#pragma once

#include "boundary.h"

// Numbers are in fixed point, so that sums are exact and ties break alike on every machine.
enum { RATIO_UNIT = 32 };   // steps in one nat of an entry
enum { SCORE_UNIT = 1024 }; // steps in one nat of a likelihood

// A sparse fragment matrix, with the fragments in order of their first site.
typedef struct {
    int64_t n_fragments;
    int64_t n_sites;
    int64_t n_entries;
    const int64_t *offsets SHAPE(n_fragments + 1);
    const int32_t *sites SHAPE(n_entries);
    const int16_t *ratios SHAPE(n_entries);
    const int16_t *worths SHAPE(n_entries); // of the link to the fragment's next entry; else 0
    const int32_t *doubt SHAPE(n_sites);    // log odds of being no true het, in SCORE_UNITs
    const int16_t *lean SHAPE(n_sites);   // of the second allele, if haplotypes are uneven; else 0
    const int32_t *uneven SHAPE(n_sites); // log odds of that, in SCORE_UNITs
    // The same entries by site, which `transpose` fills in. The offsets start as zeros.
    int64_t *site_offsets SHAPE(n_sites + 2);
    int32_t *site_fragments SHAPE(n_entries);
    int16_t *site_ratios SHAPE(n_entries);
    int16_t *site_worths SHAPE(n_entries);
} Matrix;

int64_t transpose(Matrix *matrix);

// Labels each site with the first site of its block, given entries that are grouped by fragment.
int64_t components(const int32_t fragments[SHAPE(n_entries)], const int32_t sites[SHAPE(n_entries)],
                   int64_t n_entries, int32_t labels[SHAPE(n_sites)], int64_t n_sites);

// For each entry, adds one row of `table` to one row of `sums`.
int64_t add_rows(const double table[SHAPE(n_rows, width)], int64_t n_rows, int64_t width,
                 const int32_t rows[SHAPE(n_entries)], const int32_t targets[SHAPE(n_entries)],
                 int64_t n_entries, double sums[SHAPE(n_sums, width)], int64_t n_sums);

enum { MAX_WIDTH = 256 };

// Keeps up to `width` partial phasings within `margin` of the best, and writes out the best.
int64_t beam_search(const Matrix *matrix, int64_t width, int64_t margin,
                    int8_t haplotype[SHAPE(matrix->n_sites)]);

// Gives each site the first site of its block, and the log likelihood of that whole block.
int64_t score_blocks(const Matrix *matrix, const int8_t haplotype[SHAPE(matrix->n_sites)],
                     int32_t blocks[SHAPE(matrix->n_sites)],
                     int64_t scores[SHAPE(matrix->n_sites)]);

// Goes through the sites in order, and finds each one's log odds of being no true het, given the
// active others. It is active from then on if those are under `limit`. A site at 0 gets a phase.
int64_t review_sites(const Matrix *matrix, double limit, int8_t haplotype[SHAPE(matrix->n_sites)],
                     bool active[SHAPE(matrix->n_sites)], double odds[SHAPE(matrix->n_sites)]);

// A link between two sites: `strength` is the expected product of their phases, by it alone.
typedef struct {
    int32_t a;
    int32_t b;
    double strength;
    double others; // filled in: the same by all the other links
} Edge;

// Belief propagation. Gives each site the log odds of its phase, against the best linked site of
// its block.
int64_t propagate(Edge edges[SHAPE(n_edges)], int64_t n_edges, int64_t rounds,
                  double beliefs[SHAPE(n_sites)], int64_t n_sites);

// The entries of one fragment in one group of sites, summed in the group's phase.
typedef struct {
    int32_t group;
    int32_t fragment;
    int32_t sum;
    int32_t worth; // of the weakest link since the fragment's previous part
} Part;

// Writes the parts of the fragments that reach several groups, and returns their number.
int64_t pool_groups(const Matrix *matrix, const int8_t haplotype[SHAPE(matrix->n_sites)],
                    const int32_t groups[SHAPE(matrix->n_sites)],
                    Part parts[SHAPE(matrix->n_entries)]);

// When two groups may merge.
typedef struct {
    int64_t least_link;  // the log odds of their phase
    double least_fit;    // their fragments' log likelihood, as a share of the best; 0 allows any
    double least_shared; // the share of either group's fragments that the other must have too
    bool may_flip;       // a group takes the phase that its link gives
} Merging;

// Merges the sites that have a phase into groups, for as long as the rule allows.
int64_t merge_groups(const Matrix *matrix, const Merging *rule,
                     int8_t haplotype[SHAPE(matrix->n_sites)],
                     int32_t groups[SHAPE(matrix->n_sites)]);

// Of the earlier parts of a part's fragment, the one that says most about its haplotype.
typedef struct {
    int32_t part; // -1 if there is none
    int32_t link; // the log odds of the two groups' phase, by this fragment
} Carrier;

// `trust` has, by group and in RATIO_UNITs, the most that one of its parts is taken to say.
int64_t find_carriers(const Part parts[SHAPE(n_parts)], int64_t n_parts,
                      const int32_t trust[SHAPE(n_sites)], int64_t n_sites,
                      Carrier carriers[SHAPE(n_parts)]);

// Links may be no use because they are random. Or all their fragments show one haplotype on one
// side, whichever they come from, as where a primer covers the site.
enum { RANDOM, FIRST_BEFORE, SECOND_BEFORE, FIRST_AFTER, SECOND_AFTER, N_USELESS };

// Divides one fragment's parts into those whose groups have a range of ranks, and the others.
typedef struct {
    int32_t first_part;
    int32_t end_part;
    int32_t first_rank;
    int32_t end_rank;
    int32_t skipped;            // a group whose part is left out, or -1
    int32_t loss;               // filled in: what the log likelihood loses if the range is flipped
    int64_t useless[N_USELESS]; // filled in: what it loses if the link is useless, in each way
} Cut;

int64_t weigh_cuts(const Part parts[SHAPE(n_parts)], int64_t n_parts,
                   const int32_t ranks[SHAPE(n_sites)], int64_t n_sites, Cut cuts[SHAPE(n_cuts)],
                   int64_t n_cuts);

// What the log likelihood loses by each error that can be made at one site.
typedef struct {
    int64_t site;               // flipping it
    int64_t junction;           // flipping it and all that follows it in its set
    int64_t bypass;             // flipping all that follows it, were it not there
    int64_t useless[N_USELESS]; // if the links across the junction were of no use, in each way
    int64_t mec; // no loss, but the count of its entries that contradict their fragments
} Losses;

// Each set is judged alone: a fragment counts once in each set that it touches. `next` gives the
// following site of the same set, or -1. `losses` starts as zeros.
int64_t flip_losses(const Matrix *matrix, const int8_t haplotype[SHAPE(matrix->n_sites)],
                    const int32_t sets[SHAPE(matrix->n_sites)],
                    const int32_t next[SHAPE(matrix->n_sites)],
                    Losses losses[SHAPE(matrix->n_sites)]);

// Marks the runs of sites that have the greatest total score, if each run costs `least`.
int64_t best_runs(const double scores[SHAPE(n_sites)], int64_t n_sites, double least,
                  bool is_inside[SHAPE(n_sites)]);

enum { N_OWN_SHARES = 3, OWN_HET = 1, N_FOREIGN_SHARES = 5 };

// Pieces of reads, each of which is a locus's own or another copy's. Entries go by site.
typedef struct {
    int64_t n_sites;
    int64_t n_entries;
    int64_t n_pieces;
    const int64_t *offsets SHAPE(n_sites + 1);
    const int32_t *pieces SHAPE(n_entries);
    const double *chances SHAPE(n_entries); // of the second allele, by the entry alone
    double *messages SHAPE(n_entries);      // what each has added to its piece's log odds
    double *log_odds SHAPE(n_pieces);       // of being the locus's own; they start as the priors
    // The shares of each kind of piece that may show a site's second allele, each with its prior.
    const double *own SHAPE(N_OWN_SHARES, 2);
    const double *foreign SHAPE(N_FOREIGN_SHARES, 2);
    double known; // the log odds from which a piece's origin counts as known
} Tracing;

// One sweep of belief propagation over the sites.
int64_t trace_origins(Tracing *task, bool is_backward);
