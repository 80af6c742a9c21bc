// Sums and searches along the paths of a rooted forest.
#include <stdlib.h>

#include "forest_api.h"

// A node takes its turn as soon as its last child has. `waiting` counts each node's children.
static void order_upwards(Forest *forest, int32_t *waiting) {
    for (int64_t node = 0; node < forest->n_nodes; node++) {
        if (forest->parents[node] != NO_NODE) {
            waiting[forest->parents[node]]++;
        }
    }
    int64_t count = 0;
    for (int32_t leaf = 0; leaf < forest->n_nodes; leaf++) {
        int32_t node = leaf;
        while (node != NO_NODE && waiting[node] == 0) {
            forest->order[count++] = node;
            waiting[node] = -1;
            node = forest->parents[node];
            if (node != NO_NODE) {
                waiting[node]--;
            }
        }
    }
}

// Gives each node the child that has the most descendants. `sizes` starts as zeros.
static void find_heavy_children(const Forest *forest, int32_t *sizes, int32_t *heavy) {
    for (int64_t node = 0; node < forest->n_nodes; node++) {
        heavy[node] = NO_NODE;
    }
    for (int64_t i = 0; i < forest->n_nodes; i++) {
        int32_t node = forest->order[i];
        int32_t parent = forest->parents[node];
        sizes[node]++;
        if (parent == NO_NODE) {
            continue;
        }
        sizes[parent] += sizes[node];
        if (heavy[parent] == NO_NODE || sizes[node] > sizes[heavy[parent]]) {
            heavy[parent] = node;
        }
    }
}

int64_t index_forest(Forest *forest) {
    int64_t n_nodes = forest->n_nodes;
    int32_t *scratch = calloc(3 * n_nodes + 1, sizeof *scratch);
    if (!scratch) {
        return OUT_OF_MEMORY;
    }
    int32_t *sizes = scratch + n_nodes;
    int32_t *heavy = scratch + 2 * n_nodes;
    order_upwards(forest, scratch);
    find_heavy_children(forest, sizes, heavy);
    for (int64_t i = n_nodes - 1; i >= 0; i--) {
        int32_t node = forest->order[i];
        int32_t parent = forest->parents[node];
        bool is_root = parent == NO_NODE;
        forest->depths[node] = is_root ? 0 : forest->depths[parent] + 1;
        forest->heads[node] = !is_root && heavy[parent] == node ? forest->heads[parent] : node;
    }
    free(scratch);
    return 0;
}

int64_t sum_down(const Forest *forest, double *values) {
    for (int64_t i = forest->n_nodes - 1; i >= 0; i--) {
        int32_t node = forest->order[i];
        if (forest->parents[node] != NO_NODE) {
            values[node] += values[forest->parents[node]];
        }
    }
    return 0;
}

int64_t sum_up(const Forest *forest, double *values) {
    for (int64_t i = 0; i < forest->n_nodes; i++) {
        int32_t node = forest->order[i];
        if (forest->parents[node] != NO_NODE) {
            values[forest->parents[node]] += values[node];
        }
    }
    return 0;
}

static int32_t common_ancestor(const Forest *forest, int32_t a, int32_t b) {
    const int32_t *heads = forest->heads;
    const int32_t *depths = forest->depths;
    while (heads[a] != heads[b]) {
        int32_t *lower = depths[heads[a]] > depths[heads[b]] ? &a : &b;
        *lower = forest->parents[heads[*lower]];
        if (*lower == NO_NODE) {
            return NO_NODE;
        }
    }
    return depths[a] < depths[b] ? a : b;
}

int64_t find_ancestors(const Forest *forest, const int32_t *pairs, int64_t n_pairs,
                       int32_t *ancestors) {
    for (int64_t i = 0; i < n_pairs; i++) {
        ancestors[i] = common_ancestor(forest, pairs[2 * i], pairs[2 * i + 1]);
    }
    return 0;
}

// The edge to cut between two nodes, or NO_NODE if one is cut already.
static int32_t edge_to_cut(const Forest *forest, int32_t a, int32_t b, const double *scores,
                           const bool *cut) {
    int32_t best = NO_NODE;
    while (a != b) {
        int32_t *lower = forest->depths[a] > forest->depths[b] ? &a : &b;
        if (cut[*lower]) {
            return NO_NODE;
        }
        if (best == NO_NODE || scores[*lower] > scores[best]) {
            best = *lower;
        }
        *lower = forest->parents[*lower];
    }
    return best;
}

int64_t cut_between(const Forest *forest, const int32_t *pairs, int64_t n_pairs,
                    const double *scores, bool *cut) {
    for (int64_t i = 0; i < n_pairs; i++) {
        int32_t edge = edge_to_cut(forest, pairs[2 * i], pairs[2 * i + 1], scores, cut);
        if (edge != NO_NODE) {
            cut[edge] = true;
        }
    }
    return 0;
}
