"""The phase so far as chains of sites, which is how a model that sweeps a contig can take it in."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core.labels import Labels, following, nearest_members, preceding, side_by_side, sizes
from haploom.core.model import Phase
from haploom.core.parameters import FALSE_HET_LIMIT, FEWEST_FLIPS, FEWEST_SWITCHES, WORST_LINK
from haploom.core.phase_graph import PhaseGraph, Source, error_at
from haploom.engines.graph.edges import Edges
from haploom.engines.graph.forest import Floats, Pairs, joining_edges, pairs_of
from haploom.engines.graph.phase_sets import trees_of_sets


class Chains(NamedTuple):
    """A value for each site. Distances are those of `core/phase_graph.py`."""

    labels: Labels  # -1 for a site that is in no chain
    sides: NDArray[np.int8]  # 0 for such a site
    switches: Floats  # the distance from the previous site of its chain, without their flips
    flips: Floats
    from_population: NDArray[np.bool_]  # that switch rests on a panel or a cohort

    @classmethod
    def of(
        cls, phase: Phase, included: NDArray[np.bool_], min_quality: float, may_overlap: bool = True
    ) -> Self:
        """The phase sets that the `included` sites would form at `min_quality`."""
        assert phase.graph is not None
        tree = trees_of_sets(phase.graph, min_quality, phase, ~included)
        sets = tree.sets()
        labels = np.where(sizes(sets) > 1, sets, -1).astype(np.int32)
        if not may_overlap:
            labels[~side_by_side(labels)] = -1
        previous = preceding(labels)
        flips, from_previous = tree.around(labels)
        # At the end of a chain, a flip is the same error as the switch beside it.
        flips = np.where((previous >= 0) & (following(labels) >= 0), flips, 0)
        switches = np.where(previous >= 0, from_previous - flips - flips[previous], np.inf)
        sides = phase.graph.sides * (labels >= 0)
        from_population = tree.rests_on(phase.graph.sources == Source.POPULATION, labels)
        switches, flips = switches.clip(FEWEST_SWITCHES), flips.clip(FEWEST_FLIPS)
        return cls(labels, sides, switches, flips, from_population)

    @classmethod
    def certain(cls, labels: Labels, sides: NDArray[np.int8]) -> Self:
        switches = np.where(preceding(labels) >= 0, FEWEST_SWITCHES, np.inf)
        flips, from_population = np.full(len(labels), FEWEST_FLIPS), np.zeros(len(labels), np.bool_)
        return cls(labels, sides * (labels >= 0), switches, flips, from_population)

    def take(self, ids: NDArray[np.intp]) -> "Chains":
        """The sites `ids`, of which none may skip a site of its chain."""
        return Chains._make(values[ids] for values in self)

    def distances(self, pairs: Pairs) -> Floats:
        """It is infinite for a pair that is not in one chain."""
        order = np.argsort(self.labels, kind="stable")
        along = np.zeros(len(order) + 1)  # the last is for the origin
        along[order] = np.cumsum(np.nan_to_num(self.switches[order], posinf=0))
        first, second = np.append(self.labels, -1)[pairs].T
        distances = np.ptp(along[pairs], axis=1) + np.append(self.flips, 0)[pairs].sum(axis=1)
        return np.where((first == second) & (first >= 0), distances, np.inf)

    def bridges(self, graph: PhaseGraph, included: NDArray[np.bool_]) -> Edges:
        """The graph's edges between the chains, and the lone sites, that are `included`.

        Each is moved along its chains until its ends are neighbours, so that a window holds both.
        """
        edges = Edges.of(graph)
        is_credible = np.append(included & (graph.false_log_odds <= FALSE_HET_LIMIT), False)
        edges = edges.take(is_credible[edges.ends].all(axis=1))
        distances = edges.distances + graph.flips[edges.ends].sum(axis=1)
        order = np.argsort(distances, kind="stable")
        order = order[error_at(distances[order]) <= WORST_LINK]
        groups = np.where(self.labels >= 0, self.labels, np.arange(len(graph), dtype=np.int32))
        order = order[joining_edges(edges.ends[order], groups.copy())]
        first, second = groups[edges.ends[order]].T
        in_first = nearest_members(groups, first, edges.ends[order, 1])
        ends = pairs_of(in_first, nearest_members(groups, second, in_first))
        crossed = graph.sides[ends].prod(axis=1) < 0
        return Edges.between(ends, distances[order], crossed, Source.READS)
