"""Arranges groups of sites in a tree, so that the likely errors are flips of its subtrees."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core.matrix import FIRMEST_LINK
from haploom.engines.graph.forest import NO_NODE, Floats, Forest, Pairs, joining_edges, pairs_of
from haploom.evidence.likelihood import PHASING, RATIO_UNIT
from haploom.evidence.molecules import run_starts

Parts = NDArray[np.void]  # of fragments in groups, as native/phasing/phasing_api.h describes them

_MOST_PARTS = 128  # of one fragment that are judged together, since the time goes with the square
_MOST_LIFTS = 24  # rounds, of which every two can halve the depth of a tree


def in_pieces(parts: Parts) -> Parts:
    """Cut long fragments into pieces. Two pieces share a part, and each gets half of its sum."""
    starts = np.flatnonzero(run_starts(parts["fragment"]))
    ranks = np.arange(len(parts)) - np.repeat(starts, np.diff(starts, append=len(parts)))
    is_shared = (ranks > 0) & (ranks % _MOST_PARTS == 0)
    rows = np.repeat(np.arange(len(parts)), 1 + is_shared)
    pieces = parts[rows]
    pieces["sum"] = pieces["sum"] / (1 + is_shared[rows])
    pieces["fragment"] = np.cumsum(run_starts(pieces["fragment"]) | ~run_starts(rows))
    return pieces


class Links(NamedTuple):
    """Each pair of groups that fragments link, once."""

    ends: Pairs
    log_odds: Floats  # of their phase, in 1 / SCORE_UNIT nats

    @classmethod
    def of(cls, parts: Parts, failure_odds: Floats) -> Self:
        trust = np.minimum(-np.log(failure_odds), FIRMEST_LINK) * RATIO_UNIT
        carriers = np.empty(len(parts), PHASING.dtype("Carrier"))
        PHASING.find_carriers(parts, trust.astype(np.int32), carriers)
        linked = carriers["part"] >= 0
        ends = pairs_of(parts["group"][carriers["part"][linked]], parts["group"][linked])
        return cls(*_bundled(ends, carriers["link"][linked].astype(np.float64))[:2])


def grow(between: Links, n_sites: int) -> Forest:
    """The forest has a node for each site, and a group is the node of its first site."""
    ends, links = between
    totals = np.bincount(ends.ravel(), np.repeat(links, 2), n_sites)
    by_strength = np.argsort(-totals, kind="stable")
    forest, _ = Forest.of_edges(_spanning_edges(ends, links, n_sites), by_strength)
    return _lifted(forest, ends, links)


def _bundled(ends: Pairs, links: Floats) -> tuple[Pairs, Floats, NDArray[np.intp]]:
    """Each pair of nodes once, with the sum of its links; and the pair of each given link."""
    keys = np.minimum(*ends.T).astype(np.int64) << 32 | np.maximum(*ends.T)
    pairs, which = np.unique(keys, return_inverse=True)
    sums = np.asarray(np.bincount(which, links), np.float64)
    return pairs_of(pairs >> 32, pairs & 0xFFFFFFFF), sums, which


def _spanning_edges(ends: Pairs, links: Floats, n_sites: int) -> Pairs:
    """Boruvka's algorithm: each tree joins the one to which the sum of its links is greatest."""
    by_strength = np.argsort(-links, kind="stable")
    ends, links = ends[by_strength], links[by_strength]
    trees, chosen = np.arange(n_sites, dtype=np.int32), [ends[:0]]
    while len(ends):
        pairs, sums, which = _bundled(trees[ends], links)
        ranking = np.argsort(-sums, kind="stable")
        _, first_mentions = np.unique(pairs[ranking], return_index=True)
        best_pairs = ranking[np.unique(first_mentions // 2)]
        _, strongest_links = np.unique(which, return_index=True)
        candidates = ends[strongest_links[best_pairs]]
        chosen.append(candidates[joining_edges(candidates, trees)])
        is_left = trees[ends[:, 0]] != trees[ends[:, 1]]
        ends, links = ends[is_left], links[is_left]
    return np.concatenate(chosen)


def _lifted(forest: Forest, ends: Pairs, links: Floats) -> Forest:
    """Hang a subtree from its grandparent, if most of its links lead past its parent's subtree.

    What is left below the parent is then easier to flip, so its edge stands for a likelier error.
    Among Hi-C contacts, this keeps a weakly linked site from lying between firmly linked ones.
    """
    for round_ in range(_MOST_LIFTS):
        ancestors = forest.ancestors(ends)
        within_parent = np.zeros(len(forest))
        for nodes in ends.T:
            below = nodes != ancestors
            children = forest.children_toward(ancestors[below], nodes[below])
            within_parent += np.bincount(children, links[below], len(forest))
        past_parent = forest.sum_across(links, ends) - within_parent
        rises = (past_parent > within_parent) & (forest.depths > 1)
        if not rises.any():
            break
        # A subtree and its parent must not move at once, so they take turns.
        rises &= forest.depths % 2 == round_ % 2
        grandparents = np.append(forest.parents, NO_NODE)[forest.parents]
        forest = Forest(np.where(rises, grandparents, forest.parents))
    return forest
