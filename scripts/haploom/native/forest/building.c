// Makes rooted forests of lists of edges.
#include <stdlib.h>

#include "forest_api.h"
#include "union_find.h"

int64_t keep_joining_edges(const int32_t *ends, int64_t n_edges, int32_t *trees, int64_t n_nodes,
                           bool *kept) {
    for (int64_t edge = 0; edge < n_edges; edge++) {
        kept[edge] = unite(trees, ends[2 * edge], ends[2 * edge + 1]);
    }
    flatten(trees, n_nodes);
    return 0;
}

// Each node's edges, as linked lists of places in `ends`.
typedef struct {
    const int32_t *ends;
    int32_t *first_end; // by node
    int32_t *next_end;  // by place in `ends`
    int32_t *stack;
} Neighbours;

enum { UNSEEN = -2 };

static void hang_tree(const Neighbours *neighbours, int32_t root, int32_t *edges) {
    int64_t n_waiting = 0;
    neighbours->stack[n_waiting++] = root;
    edges[root] = NO_NODE;
    while (n_waiting) {
        int32_t node = neighbours->stack[--n_waiting];
        for (int32_t end = neighbours->first_end[node]; end >= 0; end = neighbours->next_end[end]) {
            int32_t other = neighbours->ends[end ^ 1];
            if (edges[other] == UNSEEN) {
                edges[other] = end / 2;
                neighbours->stack[n_waiting++] = other;
            }
        }
    }
}

int64_t hang_trees(const int32_t *ends, int64_t n_edges, const int32_t *by_rank, int64_t n_nodes,
                   int32_t *edges) {
    int32_t *memory = malloc((2 * n_nodes + 2 * n_edges + 1) * sizeof *memory);
    if (!memory) {
        return OUT_OF_MEMORY;
    }
    Neighbours neighbours = {
        .ends = ends,
        .first_end = memory,
        .stack = memory + n_nodes,
        .next_end = memory + 2 * n_nodes,
    };
    for (int64_t node = 0; node < n_nodes; node++) {
        neighbours.first_end[node] = -1;
        edges[node] = UNSEEN;
    }
    for (int32_t end = 0; end < 2 * n_edges; end++) {
        neighbours.next_end[end] = neighbours.first_end[ends[end]];
        neighbours.first_end[ends[end]] = end;
    }
    for (int64_t rank = 0; rank < n_nodes; rank++) {
        if (edges[by_rank[rank]] == UNSEEN) {
            hang_tree(&neighbours, by_rank[rank], edges);
        }
    }
    free(memory);
    return 0;
}
