// Merges groups of sites over the graph of their links. In each round, as in Boruvka's algorithm,
// every group joins the one that it is most strongly linked to.
#include "likelihood.h"

// A part is linked to this many parts on each side within its fragment. As groups merge, more
// distant ones come into view.
enum { LOOK_AROUND = 4 };
enum { FULL_WORTH = MOST_CARRIED * RATIO_UNIT };

// The fragments that one group shares with another.
typedef struct {
    int64_t kept;    // their log likelihood in the groups' present phase, against no linkage
    int64_t flipped; // the same if one group is flipped
    int64_t ideal;   // the same if every fragment fitted the phase
    int32_t count;
    int32_t owner; // the group for which this holds
} Bundle;

typedef struct {
    const Merging *rule;
    Part *parts; // in order of fragment
    int64_t n_parts;
    int64_t *starts;  // by group: its bounds in `order`
    int64_t *order;   // the parts' indexes, group by group
    int64_t *places;  // by group: scratch for `compress`
    Bundle *bundles;  // by group: its links to the group whose partner is being sought
    int32_t *touched; // the groups that have a bundle now
    // Disjoint sets of oriented sites: 2 * site is a site as it is, and the next number flipped.
    int32_t *oriented;
} Graph;

// Writes a part for each entry whose site has a phase, and returns their number.
static int64_t split(const Matrix *matrix, const int8_t *haplotype, Part *parts) {
    int64_t count = 0;
    for (int32_t fragment = 0; fragment < matrix->n_fragments; fragment++) {
        int64_t end = matrix->offsets[fragment + 1];
        int32_t worth = FULL_WORTH;
        for (int64_t entry = matrix->offsets[fragment]; entry < end; entry++) {
            int32_t site = matrix->sites[entry];
            if (haplotype[site]) {
                parts[count++] =
                    (Part){site, fragment, phased_entry(matrix, haplotype, entry), worth};
                worth = FULL_WORTH;
            }
            worth = MIN(worth, matrix->worths[entry]);
        }
    }
    return count;
}

// Sums each fragment's parts that lie in one group, and drops the fragments that are left with one
// part. Returns the number of parts left. `places` is scratch by group, and may hold anything.
static int64_t compress(Part *parts, int64_t n_parts, int64_t *places) {
    int64_t kept = 0;
    int64_t next = 0;
    while (next < n_parts) {
        int64_t first = kept;
        int32_t fragment = parts[next].fragment;
        for (; next < n_parts && parts[next].fragment == fragment; next++) {
            Part part = parts[next];
            int64_t place = places[part.group];
            if (place >= first && place < kept && parts[place].group == part.group) {
                parts[place].sum += part.sum;
            } else {
                places[part.group] = kept;
                parts[kept++] = part;
            }
        }
        if (kept == first + 1) {
            kept = first;
        }
    }
    return kept;
}

int64_t pool_groups(const Matrix *matrix, const int8_t *haplotype, const int32_t *groups,
                    Part *parts) {
    int64_t *places = calloc(matrix->n_sites + 1, sizeof *places);
    if (!places) {
        return OUT_OF_MEMORY;
    }
    int64_t n_parts = split(matrix, haplotype, parts);
    for (int64_t i = 0; i < n_parts; i++) {
        parts[i].group = groups[parts[i].group];
    }
    n_parts = compress(parts, n_parts, places);
    free(places);
    return n_parts;
}

// A counting sort. The counts start two places up, so that placing the parts leaves the bounds.
static void sort_by_group(Graph *graph, int64_t n_sites) {
    memset(graph->starts, 0, (n_sites + 2) * sizeof *graph->starts);
    for (int64_t i = 0; i < graph->n_parts; i++) {
        graph->starts[graph->parts[i].group + 2]++;
    }
    for (int64_t group = 2; group < n_sites + 2; group++) {
        graph->starts[group] += graph->starts[group - 1];
    }
    for (int64_t i = 0; i < graph->n_parts; i++) {
        int64_t place = graph->starts[graph->parts[i].group + 1]++;
        graph->order[place] = i;
    }
}

// Adds the links from part `own` to those on one side of it, where `step` is 1 or -1.
static inline int64_t weigh_side(Graph *graph, int64_t own, int step, int64_t n_touched) {
    const Part *parts = graph->parts;
    int32_t group = parts[own].group;
    int32_t worth = FULL_WORTH;
    int64_t end =
        step > 0 ? MIN(own + LOOK_AROUND + 1, graph->n_parts) : MAX(own - LOOK_AROUND - 1, -1);
    for (int64_t near = own + step; near != end && parts[near].fragment == parts[own].fragment;
         near += step) {
        Bundle *bundle = &graph->bundles[parts[near].group];
        if (bundle->owner != group) {
            *bundle = (Bundle){.owner = group};
            graph->touched[n_touched++] = parts[near].group;
        }
        worth = MIN(worth, parts[step > 0 ? near : near + 1].worth);
        int32_t before = carried(parts[MIN(own, near)].sum, worth);
        int32_t after = parts[MAX(own, near)].sum;
        int64_t unlinked = log_cosh(before) + log_cosh(after);
        int64_t kept = log_cosh(before + after) - unlinked;
        int64_t flipped = log_cosh(before - after) - unlinked;
        bundle->kept += kept;
        bundle->flipped += flipped;
        bundle->ideal += MAX(kept, flipped);
        bundle->count++;
    }
    return n_touched;
}

// Fills in the group's bundle with each other group. Returns how many of those there are.
static int64_t weigh_links(Graph *graph, int32_t group) {
    int64_t n_touched = 0;
    for (int64_t place = graph->starts[group]; place < graph->starts[group + 1]; place++) {
        n_touched = weigh_side(graph, graph->order[place], -1, n_touched);
        n_touched = weigh_side(graph, graph->order[place], 1, n_touched);
    }
    return n_touched;
}

static int64_t count_fragments(const Graph *graph, int32_t group) {
    return graph->starts[group + 1] - graph->starts[group];
}

// The oriented group with the strongest link that the rule allows, and of equals the first; or -1.
static int32_t best_partner(Graph *graph, int32_t group) {
    const Merging *rule = graph->rule;
    int64_t n_touched = weigh_links(graph, group);
    int32_t best = -1;
    int64_t strongest = rule->least_link;
    for (int64_t i = 0; i < n_touched; i++) {
        int32_t other = graph->touched[i];
        Bundle bundle = graph->bundles[other];
        bool flips = rule->may_flip && bundle.flipped > bundle.kept;
        int64_t link = flips ? bundle.flipped - bundle.kept : bundle.kept - bundle.flipped;
        int64_t fit = flips ? bundle.flipped : bundle.kept;
        int64_t larger = MAX(count_fragments(graph, group), count_fragments(graph, other));
        bool fits = !rule->least_fit || fit >= rule->least_fit * bundle.ideal;
        if (link < strongest || !fits || bundle.count < rule->least_shared * larger) {
            continue;
        }
        int32_t partner = 2 * other + flips;
        if (best < 0 || link > strongest || partner < best) {
            best = partner;
            strongest = link;
        }
    }
    return best;
}

// Returns whether any two groups were merged.
static bool merge_round(Graph *graph, int64_t n_sites) {
    int32_t *oriented = graph->oriented;
    sort_by_group(graph, n_sites);
    for (int32_t group = 0; group < n_sites; group++) {
        graph->bundles[group].owner = -1;
    }
    bool merged = false;
    for (int32_t group = 0; group < n_sites; group++) {
        int32_t partner = best_partner(graph, group);
        if (partner >= 0 &&
            find_root(oriented, 2 * group) / 2 != find_root(oriented, partner) / 2) {
            unite(oriented, 2 * group, partner);
            unite(oriented, 2 * group + 1, partner ^ 1);
            merged = true;
        }
    }
    flatten(oriented, 2 * n_sites);
    for (Part *part = graph->parts; part < graph->parts + graph->n_parts; part++) {
        int32_t root = oriented[2 * part->group];
        part->group = root / 2;
        part->sum *= root % 2 ? -1 : 1;
    }
    graph->n_parts = compress(graph->parts, graph->n_parts, graph->places);
    return merged;
}

static void merge_all(Graph *graph, const Matrix *matrix, int8_t *haplotype, int32_t *groups) {
    for (int32_t node = 0; node < 2 * matrix->n_sites; node++) {
        graph->oriented[node] = node;
    }
    graph->n_parts = split(matrix, haplotype, graph->parts);
    while (merge_round(graph, matrix->n_sites)) {
    }
    for (int32_t site = 0; site < matrix->n_sites; site++) {
        groups[site] = graph->oriented[2 * site] / 2;
        haplotype[site] *= graph->oriented[2 * site] % 2 ? -1 : 1;
    }
}

int64_t merge_groups(const Matrix *matrix, const Merging *rule, int8_t *haplotype,
                     int32_t *groups) {
    int64_t n_sites = matrix->n_sites;
    Graph graph = {
        .rule = rule,
        .parts = malloc((matrix->n_entries + 1) * sizeof(Part)),
        .starts = malloc((n_sites + 2) * sizeof(int64_t)),
        .order = malloc((matrix->n_entries + 1) * sizeof(int64_t)),
        .places = calloc(n_sites + 1, sizeof(int64_t)),
        .bundles = malloc((n_sites + 1) * sizeof(Bundle)),
        .touched = malloc((n_sites + 1) * sizeof(int32_t)),
        .oriented = malloc((2 * n_sites + 1) * sizeof(int32_t)),
    };
    bool allocated = graph.parts && graph.starts && graph.order && graph.places && graph.bundles &&
                     graph.touched && graph.oriented;
    if (allocated) {
        merge_all(&graph, matrix, haplotype, groups);
    }
    free(graph.parts);
    free(graph.starts);
    free(graph.order);
    free(graph.places);
    free(graph.bundles);
    free(graph.touched);
    free(graph.oriented);
    return allocated ? 0 : OUT_OF_MEMORY;
}
