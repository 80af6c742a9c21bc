"""Rooted forests over numbered nodes. Wraps native/forest, whose header describes the kernels."""

from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from haploom import native
from haploom.core.labels import Labels

_FOREST = native.library("forest")
NO_NODE = _FOREST.constant("NO_NODE")

Nodes = NDArray[np.int32]
Pairs = NDArray[np.int32]  # a row of two nodes for each edge or question
Floats = NDArray[np.float64]


def pairs_of(first: ArrayLike, second: ArrayLike) -> Pairs:
    return np.column_stack([first, second]).astype(np.int32)


def joining_edges(ends: Pairs, trees: Labels) -> NDArray[np.bool_]:
    """Take the edges in order, and mark each that joins two `trees`. Those are merged in place."""
    kept = np.empty(len(ends), np.bool_)
    _FOREST.keep_joining_edges(ends, trees, kept)
    return kept


class Forest:
    """A node's edge is the one to its parent, so values by edge are held by node."""

    def __init__(self, parents: NDArray[np.integer[Any]]) -> None:
        self.parents = np.ascontiguousarray(parents, np.int32)
        order, self.depths, self.heads = np.zeros((3, len(parents)), np.int32)
        self._forest = _FOREST.struct(
            "Forest", parents=self.parents, order=order, depths=self.depths, heads=self.heads
        )
        _FOREST.index_forest(self._forest)

    @classmethod
    def of_edges(cls, ends: Pairs, by_rank: ArrayLike) -> tuple[Self, NDArray[np.int32]]:
        """The forest whose roots come first in `by_rank`, and each node's row of `ends` or -1."""
        ranked = np.ascontiguousarray(by_rank, np.int32)
        rows = np.empty_like(ranked)
        _FOREST.hang_trees(ends, ranked, rows)
        children = np.flatnonzero(rows != NO_NODE)
        parents = np.full(len(rows), NO_NODE)
        parents[children] = ends[rows[children]].sum(axis=1) - children
        return cls(parents), rows

    def __len__(self) -> int:
        return len(self.parents)

    def sum_down(self, values: ArrayLike) -> Floats:
        """Each node's value plus those of its ancestors."""
        sums = np.array(values, np.float64)
        _FOREST.sum_down(self._forest, sums)
        return sums

    def sum_up(self, values: ArrayLike) -> Floats:
        """Each node's value plus those of its descendants."""
        sums = np.array(values, np.float64)
        _FOREST.sum_up(self._forest, sums)
        return sums

    def roots(self) -> NDArray[np.int32]:
        own_number = np.where(self.parents == NO_NODE, np.arange(len(self)), 0)
        return self.sum_down(own_number).astype(np.int32)

    def ancestors(self, pairs: Pairs) -> NDArray[np.int32]:
        """Each pair's lowest common ancestor, or NO_NODE."""
        found = np.empty(len(pairs), np.int32)
        _FOREST.find_ancestors(self._forest, pairs, found)
        return found

    @cached_property
    def spans(self) -> Pairs:
        """Each node's rank in a depth-first walk, and the rank that follows its last descendant."""
        sizes = self.sum_up(np.ones(len(self)))
        by_parent = np.argsort(self.parents, kind="stable")
        parents = self.parents[by_parent]
        passed = np.cumsum(sizes[by_parent]) - sizes[by_parent]
        in_elder_siblings = passed - passed[np.searchsorted(parents, parents)]
        steps = np.empty(len(self))
        steps[by_parent] = in_elder_siblings + (parents != NO_NODE)
        ranks = self.sum_down(steps)
        return pairs_of(ranks, ranks + sizes)

    def children_toward(self, nodes: Nodes, descendants: Nodes) -> Nodes:
        """The child of each node that is above, or is, the given descendant."""
        ranks = self.spans[:, 0]
        keys = self.parents.astype(np.int64) << 32 | ranks
        order = np.argsort(keys)
        asked = nodes.astype(np.int64) << 32 | ranks[descendants]
        return order[np.searchsorted(keys[order], asked, "right") - 1].astype(np.int32)

    def sum_between(self, values: ArrayLike, pairs: Pairs) -> Floats:
        """The sum over the edges between each pair. It is infinite from one tree to another."""
        # Whole numbers add up exactly, so a sum does not depend on how far away the root is.
        unit = 2.0**-36
        sums = self.sum_down(np.rint(np.asarray(values, np.float64) / unit))
        ancestors = self.ancestors(pairs)
        between = (sums[pairs] - sums[ancestors, None]).sum(axis=1)
        return np.where(ancestors == NO_NODE, np.inf, unit * between)

    def sum_across(self, values: Floats, pairs: Pairs) -> Floats:
        """For each edge, the sum over those pairs that have a node on either side of it."""
        at_ends = np.bincount(pairs.ravel(), np.repeat(values, 2), len(self))
        at_ancestors = np.bincount(self.ancestors(pairs), values, len(self))
        return self.sum_up(at_ends - 2 * at_ancestors)

    def cuts_between(self, pairs: Pairs, scores: Floats) -> NDArray[np.bool_]:
        """The edges that separate each pair in turn. Of a pair's edges, the highest score goes."""
        cut = np.zeros(len(self), np.bool_)
        _FOREST.cut_between(self._forest, pairs, scores, cut)
        return cut

    def without(self, cut: NDArray[np.bool_]) -> "Forest":
        return Forest(np.where(cut, NO_NODE, self.parents))
