// Disjoint sets of nodes. A parent always comes before its child, so a root is its set's first
// node.
#pragma once

#include "boundary.h"

static inline int32_t find_root(int32_t *parents, int32_t node) {
    while (parents[node] != node) {
        parents[node] = parents[parents[node]];
        node = parents[node];
    }
    return node;
}

// Returns whether the two were in different sets.
static inline bool unite(int32_t *parents, int32_t a, int32_t b) {
    int32_t first = find_root(parents, a);
    int32_t second = find_root(parents, b);
    parents[MAX(first, second)] = MIN(first, second);
    return first != second;
}

// Makes every node point straight at its root.
static inline void flatten(int32_t *parents, int64_t n_nodes) {
    for (int64_t node = 0; node < n_nodes; node++) {
        parents[node] = parents[parents[node]];
    }
}
