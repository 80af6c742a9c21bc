// Rooted forests, in which the phase graph is held. A node's edge is the one to its parent.
#pragma once

#include "boundary.h"

enum { NO_NODE = -1 };

// Goes through the edges in order, and keeps each one that joins two trees (Kruskal's algorithm).
// `trees` labels each node with the first node of its tree, before and after.
int64_t keep_joining_edges(const int32_t ends[SHAPE(n_edges, 2)], int64_t n_edges,
                           int32_t trees[SHAPE(n_nodes)], int64_t n_nodes,
                           bool kept[SHAPE(n_edges)]);

// Hangs each tree of some edges, which have no cycle, from the one of its nodes that comes first
// in `by_rank`. Gives each node the number of its edge, or NO_NODE for a root.
int64_t hang_trees(const int32_t ends[SHAPE(n_edges, 2)], int64_t n_edges,
                   const int32_t by_rank[SHAPE(n_nodes)], int64_t n_nodes,
                   int32_t edges[SHAPE(n_nodes)]);

// A forest, divided into heavy paths: a node continues its parent's path if no sibling has more
// descendants. Any way to the root then changes path at most log2(n_nodes) times.
typedef struct {
    int64_t n_nodes;
    const int32_t *parents SHAPE(n_nodes); // NO_NODE for a root
    // `index_forest` fills in the rest, which start as zeros.
    int32_t *order SHAPE(n_nodes); // children come before their parents
    int32_t *depths SHAPE(n_nodes);
    int32_t *heads SHAPE(n_nodes); // the top of the node's heavy path
} Forest;

int64_t index_forest(Forest *forest);

// Adds to each node's value those of all its ancestors.
int64_t sum_down(const Forest *forest, double values[SHAPE(forest->n_nodes)]);

// Adds to each node's value those of all its descendants.
int64_t sum_up(const Forest *forest, double values[SHAPE(forest->n_nodes)]);

// Finds the lowest common ancestor of each pair, or NO_NODE if they are in different trees.
int64_t find_ancestors(const Forest *forest, const int32_t pairs[SHAPE(n_pairs, 2)],
                       int64_t n_pairs, int32_t ancestors[SHAPE(n_pairs)]);

// Separates each pair in turn, by cutting the edge between them that has the highest score.
// Nothing is cut for a pair that an earlier cut has separated. Each pair is in one tree.
int64_t cut_between(const Forest *forest, const int32_t pairs[SHAPE(n_pairs, 2)], int64_t n_pairs,
                    const double scores[SHAPE(forest->n_nodes)], bool cut[SHAPE(forest->n_nodes)]);
