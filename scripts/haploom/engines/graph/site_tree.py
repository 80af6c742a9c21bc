"""A phase graph as one forest, with a node for each site, one for each place, and the origin."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core import coordinates
from haploom.core.labels import Labels, following, junctions_of, preceding
from haploom.core.phase_graph import NO_PARENT, ORIGIN, PhaseGraph, as_distance, error_at
from haploom.engines.graph.forest import NO_NODE, Floats, Forest, Pairs, pairs_of

_LARGEST_NUMBER = np.iinfo(np.int32).max


@dataclass(frozen=True)
class SiteTree:
    """Of n sites, site i is node i and its place is node n + i. The origin is the last node."""

    forest: Forest
    lengths: Floats  # each node's distance to its parent

    @classmethod
    def of(cls, graph: PhaseGraph) -> Self:
        n = len(graph)
        above_places = np.select(
            [graph.parents == NO_PARENT, graph.parents == ORIGIN],
            [NO_NODE, 2 * n],
            n + graph.parents,
        )
        parents = np.concatenate([n + np.arange(n), above_places, [NO_NODE]])
        return cls(Forest(parents), np.concatenate([graph.flips, graph.switches, [0.0]]))

    @property
    def n_sites(self) -> int:
        return len(self.forest) // 2

    @property
    def origin(self) -> int:
        return 2 * self.n_sites

    @property
    def is_site(self) -> NDArray[np.bool_]:
        return np.arange(len(self.forest)) < self.n_sites

    def at_sites(self, values: NDArray[Any]) -> NDArray[Any]:
        """By node, given a value for each site."""
        return np.concatenate([values, np.zeros(self.n_sites + 1, values.dtype)])

    def at_places(self, values: NDArray[Any]) -> NDArray[Any]:
        """By node, given a value for the edge of each site's place."""
        return np.pad(values, (self.n_sites, 1))

    def without(self, cut: NDArray[np.bool_]) -> Self:
        return replace(self, forest=self.forest.without(cut)) if cut.any() else self

    def distances(self, pairs: Pairs) -> Floats:
        return self.forest.sum_between(self.lengths, pairs)

    def sets(self) -> Labels:
        """Each site's label is the first site of its tree."""
        roots = self.forest.roots()[: self.n_sites]
        firsts = np.full(len(self.forest), self.n_sites, np.int32)
        np.minimum.at(firsts, roots, np.arange(self.n_sites, dtype=np.int32))
        return firsts[roots]

    def around(self, sets: Labels) -> tuple[Floats, Floats]:
        """Each site's distance from the path between its two neighbours in its set, and from the
        previous one. At the end of a set the path is its one neighbour. NaN where there is none."""
        sites, previous, after = np.arange(len(sets)), preceding(sets), following(sets)
        back = np.where(previous >= 0, self.distances(pairs_of(previous.clip(0), sites)), np.nan)
        onward = np.where(after >= 0, back[after], np.nan)
        aside = np.fmin(back, onward)
        inner = np.flatnonzero((previous >= 0) & (after >= 0))
        across = self.distances(pairs_of(previous[inner], after[inner]))
        own = (back[inner] + onward[inner] - across) / 2
        # Errors towards both neighbours at once also leave the site flipped against them.
        both = error_at(back[inner] - own) * error_at(onward[inner] - own)
        aside[inner] = np.maximum(own, as_distance(both))
        return aside, back

    def rests_on(self, edges: NDArray[np.bool_], sets: Labels) -> NDArray[np.bool_]:
        """The sites whose path to the previous one of their set has one of these places' edges."""
        marked = np.zeros(len(sets), np.bool_)
        if edges.any():
            junctions = junctions_of(sets)
            marked[junctions[:, 1]] = self.forest.sum_between(self.at_places(edges), junctions) > 0
        return marked

    def to_origin(self) -> Floats:
        """Each site's distance to the origin; infinite if it is in another tree."""
        sites = np.arange(self.n_sites)
        return self.distances(pairs_of(sites, np.full_like(sites, self.origin)))

    def coordinates(self) -> coordinates.Coordinates:
        """Each heavy path of a tree is a branch, and the one through its root is the trunk."""
        n, forest = self.n_sites, self.forest
        has_edge = forest.parents != NO_NODE
        heights = np.rint(forest.sum_down(self.lengths * has_edge) / coordinates.UNIT)
        sites_below = forest.sum_up(self.is_site)
        rows = np.zeros((n, coordinates.WIDTH))
        sites = nodes = np.arange(n)
        while len(sites):
            heads = forest.heads[nodes]
            on_trunk = ~has_edge[heads]
            rows[sites[on_trunk], coordinates.TRUNK] = heights[nodes[on_trunk]]
            sites, nodes, heads = sites[~on_trunk], nodes[~on_trunk], heads[~on_trunk]
            along = heights[nodes] - heights[forest.parents[heads]]
            is_own = sites_below[heads] == 1
            rows[sites[is_own], coordinates.OWN] += along[is_own]
            shared = ~is_own & (along > 0)
            _add_branches(rows, sites[shared], heads[shared] - n + 1, along[shared])
            nodes = forest.parents[heads]
        # A VCF's numbers have 32 bits. What a trunk has beyond them counts as each site's own.
        rows[:, coordinates.OWN] += (rows[:, coordinates.TRUNK] - _LARGEST_NUMBER).clip(0)
        return rows.clip(max=_LARGEST_NUMBER).astype(np.int32)


def _add_branches(
    rows: Floats, sites: NDArray[np.intp], branches: NDArray[np.int32], along: Floats
) -> None:
    """Keep each site's longest branches, in order. A shorter one counts as the site's own."""
    numbers = np.column_stack([rows[sites, coordinates.BRANCHES], branches])
    lengths = np.column_stack([rows[sites, coordinates.ALONG], along])
    order = np.argsort(-lengths, axis=1, kind="stable")
    lengths = np.take_along_axis(lengths, order, axis=1)
    rows[sites, coordinates.BRANCHES] = np.take_along_axis(numbers, order[:, :-1], axis=1)
    rows[sites, coordinates.ALONG] = lengths[:, :-1]
    rows[sites, coordinates.OWN] += lengths[:, -1]
