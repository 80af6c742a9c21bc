"""The edges of a phase graph as a plain list, which is the form in which a graph is built."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from haploom.core.parameters import PLAINLY_FALSE
from haploom.core.phase_graph import NO_PARENT, ORIGIN, PhaseGraph, Source
from haploom.engines.graph.forest import NO_NODE, Floats, Forest, Pairs, joining_edges, pairs_of


class Edges(NamedTuple):
    """Of a graph of n sites, node n is the origin, whose side is the father's haplotype."""

    ends: Pairs
    distances: Floats
    crossed: NDArray[np.bool_]  # the two ends are on different sides
    sources: NDArray[np.uint8]

    @classmethod
    def between(cls, ends: Pairs, distances: ArrayLike, crossed: ArrayLike, source: Source) -> Self:
        lengths = np.full(len(ends), distances, np.float64)
        return cls(ends, lengths, np.asarray(crossed, np.bool_), np.full(len(ends), source, "u1"))

    @classmethod
    def of(cls, graph: PhaseGraph) -> Self:
        sites = np.flatnonzero(graph.parents != NO_PARENT)
        parents = np.where(graph.parents[sites] == ORIGIN, len(graph), graph.parents[sites])
        crossed = graph.sides[sites] != np.append(graph.sides, 1)[parents]
        distances = graph.switches[sites].astype(np.float64)
        return cls(pairs_of(parents, sites), distances, crossed, graph.sources[sites])

    @classmethod
    def joined(cls, *parts: "Edges") -> Self:
        none = cls.between(pairs_of([], []), [], [], Source.READS)
        return cls(*map(np.concatenate, zip(none, *parts, strict=True)))

    def take(self, rows: Any) -> "Edges":
        return Edges._make(column[rows] for column in self)

    def among(self, ids: NDArray[np.intp]) -> "Edges":
        """The edges between the sites `ids`, which are in order and are numbered anew."""
        inside = self.take(np.isin(self.ends, ids).all(axis=1))
        return inside._replace(ends=np.searchsorted(ids, inside.ends).astype(np.int32))

    def without_cycles(self, n_sites: int) -> NDArray[np.bool_]:
        """Mark the edges that, taken in order, each join two trees."""
        return joining_edges(self.ends, np.arange(n_sites + 1, dtype=np.int32))

    def as_graph(self, flips: Floats, false_log_odds: NDArray[np.floating]) -> PhaseGraph:
        """The edges must have no cycle. A tree's root is the origin, or its first true het."""
        n = len(flips)
        by_rank = np.append(n, np.argsort(false_log_odds >= PLAINLY_FALSE, kind="stable"))
        forest, rows = Forest.of_edges(self.ends, by_rank)

        def by_node(values: NDArray[np.generic]) -> NDArray[np.generic]:
            return np.append(values, np.zeros(1, values.dtype))[rows]

        crossings = forest.sum_down(by_node(self.crossed))[:n]
        parents = forest.parents[:n]
        return PhaseGraph(
            sides=np.where(crossings % 2, -1, 1).astype(np.int8),
            parents=np.select(
                [parents == n, parents == NO_NODE], [ORIGIN, NO_PARENT], parents
            ).astype(np.int32),
            switches=by_node(self.distances)[:n].astype(np.float32),
            sources=by_node(self.sources)[:n].astype(np.uint8),
            flips=flips.astype(np.float32),
            false_log_odds=false_log_odds.astype(np.float32),
        )
