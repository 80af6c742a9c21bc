"""Forms the phase sets and their confidences from a phase graph. Every engine ends here.

`min_quality` is a floor: no site keeps a `PQ`, and no junction a `JQ`, that is below it.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from haploom.core.labels import Labels, anywhere, junctions_of, sizes
from haploom.core.model import Phase, Reason, as_phred
from haploom.core.parameters import FALSE_HET_LIMIT, PLAINLY_FALSE, WORST_ORIGIN
from haploom.core.phase_graph import NO_PARENT, NO_PHASE, PhaseGraph, Source, as_distance, error_at
from haploom.engines.graph.forest import Floats
from haploom.engines.graph.site_tree import SiteTree

# More evidence may yet phase a site that has one of these. Any other reason is final.
OPEN_REASONS = (
    Reason.NONE,
    Reason.NO_READS,
    Reason.UNLINKED,
    Reason.LIKELY_FALSE_HET,
    Reason.LOW_CONFIDENCE,
)
_LAST_RESORT = 1e-6  # scales the score of an edge that should be cut only if no other will do


def form_sets(
    graph: PhaseGraph, min_quality: float, before: Phase, left_out: NDArray[np.bool_] | bool = False
) -> Phase:
    """`before` is what the earlier engines made of the same sites. No set holds one `left_out`."""
    left_out = left_out | ~np.isin(before.reason, OPEN_REASONS)
    tree = trees_of_sets(graph, min_quality, before, left_out)
    phase = _describe(tree, graph, distance_limit(min_quality), before)
    _follow_calls(phase, graph.sources == Source.SAME_CALL, left_out)
    phase.reason[:] = _reasons(graph, phase, before)
    return replace(phase, graph=graph, min_quality=min_quality)


def trees_of_sets(
    graph: PhaseGraph, min_quality: float, before: Phase, left_out: NDArray[np.bool_]
) -> SiteTree:
    """The graph, cut so that each of its trees is a set."""
    left_out = left_out | (graph.sources == Source.SAME_CALL)
    tree = SiteTree.of(graph)
    if not min_quality:
        return tree.without(tree.at_sites(left_out))
    limit = distance_limit(min_quality)
    left_out |= graph.false_log_odds > FALSE_HET_LIMIT
    tree = tree.without(tree.at_sites(left_out) | (tree.lengths > limit))
    return _cut_weak_junctions(tree, limit, before)


def without_sites(phase: Phase, sites: NDArray[np.intp], reason: Reason) -> Phase:
    """Form the sets again, with `sites` unphased for this reason."""
    if not len(sites):
        return phase
    assert phase.graph is not None
    left_out = phase.phase_set < 0
    left_out[sites] = True
    formed = form_sets(phase.graph, phase.min_quality, phase, left_out)
    formed.reason[sites] = reason
    return formed


def distance_limit(min_quality: float) -> float:
    error = 10 ** (-min_quality / 10)
    return float(as_distance(error)) if error < 0.5 else np.inf


def _cut_weak_junctions(tree: SiteTree, limit: float, before: Phase) -> SiteTree:
    """Cut edges until no two consecutive sites of a set are further apart than `limit`."""
    while True:
        junctions = junctions_of(tree.sets())
        weak = junctions[tree.distances(junctions) > limit]
        if not len(weak):
            return tree
        tree = tree.without(tree.forest.cuts_between(weak, _cut_scores(tree, limit, before)))


def _cut_scores(tree: SiteTree, limit: float, before: Phase) -> Floats:
    """A long edge goes first, and the sooner if that costs only a few sites and keeps the block."""
    below = tree.forest.sum_up(tree.is_site)
    smaller_side = np.minimum(below, below[tree.forest.roots()] - below)
    scores = tree.lengths * (1 + 2 / np.maximum(smaller_side, 1))
    # A site that new evidence adds to a set must not split the set.
    earlier = junctions_of(before.phase_set)
    standing = earlier[tree.distances(earlier) <= limit]
    is_needed = tree.forest.sum_across(np.ones(len(standing)), standing) > 0
    return np.where(is_needed, scores * _LAST_RESORT, scores)


def _describe(tree: SiteTree, graph: PhaseGraph, limit: float, before: Phase) -> Phase:
    """Each tree is a set."""
    sets, to_origin = tree.sets(), tree.to_origin()
    has_origin = to_origin <= min(limit, float(as_distance(WORST_ORIGIN)))
    is_phased = (sizes(sets) > 1) | has_origin
    flips, from_previous = _distances_to_neighbours(tree, sets, graph)
    flips = np.where(has_origin, to_origin, flips)
    # A set begins with 0|1, unless its first haplotype is known to be the father's.
    orientation = np.where(anywhere(sets, has_origin), 1, -graph.sides[sets])
    carriers = before.columns()["carriers"].copy()
    phase_set = np.where(is_phased, sets, -1).astype(np.int32)
    is_unchanged = ~anywhere(sets, phase_set != before.phase_set)
    is_unchanged &= sizes(sets) == np.bincount(before.phase_set + 1)[before.phase_set + 1]
    return replace(
        before,
        phase_set=phase_set,
        haplotype=(np.where(carriers, 1, graph.sides * orientation) * is_phased).astype(np.int8),
        site_quality=as_phred(error_at(flips)) * is_phased,
        junction_quality=as_phred(error_at(from_previous)),
        from_population=tree.rests_on(graph.sources == Source.POPULATION, sets),
        from_methylation=tree.rests_on(graph.sources == Source.METHYLATION, sets),
        has_origin=has_origin,
        carriers=carriers,
        coordinates=tree.coordinates() * is_phased[:, None],
        reason=before.reason.copy(),
        mec=before.mec.copy(),
        mec_bound=before.mec_bound * is_unchanged,
    )


def _distances_to_neighbours(
    tree: SiteTree, sets: Labels, graph: PhaseGraph
) -> tuple[Floats, Floats]:
    """Each site's distance from the path between its neighbours, and from the previous site."""
    # A plainly false het has no phase to get wrong, so it does not weaken the junctions beside it.
    is_false = graph.false_log_odds >= PLAINLY_FALSE
    leads_to_true_het = tree.forest.sum_up(tree.at_sites(~is_false)) > 0
    flips, from_previous = replace(tree, lengths=tree.lengths * leads_to_true_het).around(sets)
    return np.where(is_false, NO_PHASE, np.nan_to_num(flips)), from_previous


def _follow_calls(
    phase: Phase, follows_call: NDArray[np.bool_], left_out: NDArray[np.bool_]
) -> None:
    """In place, phase each further allele of a polyploid call as the call's first one."""
    columns = phase.columns()
    if len(further := np.flatnonzero(follows_call & ~left_out)):
        firsts = np.flatnonzero(~follows_call)
        firsts = firsts[np.searchsorted(firsts, further) - 1]
        for name in "phase_set", "haplotype", "site_quality", "coordinates":
            columns[name][further] = columns[name][firsts]
        certain = as_phred(np.zeros(1))
        phase.junction_quality[further] = np.where(phase.phase_set[firsts] >= 0, certain, np.nan)
    for name in "carriers", "mec":
        columns[name][phase.phase_set < 0] = 0


def _reasons(graph: PhaseGraph, phase: Phase, before: Phase) -> NDArray[np.uint8]:
    is_linked = graph.parents != NO_PARENT
    is_linked[graph.parents[graph.parents >= 0]] = True
    reasons = {
        Reason.NONE: phase.phase_set >= 0,
        Reason.LIKELY_FALSE_HET: is_linked & (graph.false_log_odds > FALSE_HET_LIMIT),
        Reason.LOW_CONFIDENCE: is_linked | (before.reason == Reason.NONE),
    }
    found = np.select(list(reasons.values()), list(reasons), before.reason)
    return np.where(np.isin(before.reason, OPEN_REASONS), found, before.reason).astype(np.uint8)
