"""The odds of the errors in a tree of groups, from all the fragments that link the groups."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core.labels import Labels, sizes
from haploom.core.parameters import GROUP_LINK
from haploom.engines.diploid.group_tree import Links, Parts
from haploom.engines.graph.forest import NO_NODE, Floats, Forest, Nodes, Pairs, pairs_of
from haploom.evidence.likelihood import PHASING, SCORE_UNIT, odds_of
from haploom.evidence.molecules import run_starts


def switch_odds(loss: NDArray[Any], if_useless: NDArray[Any], useless_links: float) -> Floats:
    """`if_useless` has the loss for each way in which the links across a junction can be useless.

    Either phase is then as likely as the other.
    """
    coin_toss = useless_links * odds_of(if_useless).mean(axis=1) / 2
    return np.asarray((odds_of(loss) + coin_toss) / (1 + coin_toss))


def _odds_with_another_edge(forest: Forest, links: Links, odds: Floats) -> Floats:
    """By edge: the odds that it is wrong together with another one, given their odds alone.

    A link that passes over two edges speaks against an error at either, but not at both. Where
    links are sparse, as among Hi-C contacts, such double errors are as likely as single ones.
    """
    nats, chances = links.log_odds / SCORE_UNIT, odds / (1 + odds)
    is_weak = (nats > 0) & (nats < GROUP_LINK)
    ends, relief = links.ends[is_weak], np.expm1(2 * nats[is_weak])
    on_paths = forest.sum_between(chances, ends)
    with_others = forest.sum_across(relief * on_paths, ends) - chances * forest.sum_across(
        relief, ends
    )
    return np.asarray(chances * with_others.clip(0).round(2))


class _Fragments:
    """Weighs flips of subtrees in single fragments."""

    def __init__(self, forest: Forest, parts: Parts) -> None:
        self._forest, self._parts = forest, parts
        self._ranks = np.ascontiguousarray(forest.spans[:, 0])
        self._at_rank = np.argsort(self._ranks).astype(np.int32)
        begins = run_starts(parts["fragment"])
        self.of_part = np.cumsum(begins) - 1
        self._bounds = np.append(np.flatnonzero(begins), len(parts))

    def weigh(
        self, fragments: NDArray[np.integer], spans: Pairs, skipped: Nodes | int = -1
    ) -> NDArray[np.void]:
        """A C `Cut` for each fragment, which flips the nodes whose ranks lie in its span."""
        cuts = np.empty(len(fragments), PHASING.dtype("Cut"))
        cuts["first_part"], cuts["end_part"] = self._bounds[fragments], self._bounds[fragments + 1]
        cuts["first_rank"], cuts["end_rank"] = spans.T
        cuts["skipped"] = skipped
        PHASING.weigh_cuts(self._parts, self._ranks, cuts)
        return cuts

    def paths(self) -> tuple[NDArray[np.int64], Pairs]:
        """Divide the tree that joins each fragment's groups into paths, each from a node upwards.

        All the edges of one path separate the same parts of the fragment.
        """
        keys = np.sort(self.of_part << 32 | self._ranks[self._parts["group"]])
        fragments, forks = self._forks(keys)
        keys = np.sort(np.append(keys, fragments << 32 | self._ranks[forks]))
        keys = keys[run_starts(keys)]
        fragments, tops = self._forks(keys)
        bottoms = self._at_rank[keys[~run_starts(keys >> 32)] & 0xFFFFFFFF]
        return fragments, pairs_of(bottoms, tops)

    def _forks(self, keys: NDArray[np.int64]) -> tuple[NDArray[np.int64], Nodes]:
        """The common ancestor of each two consecutive nodes of a fragment, in order of rank."""
        later = np.flatnonzero(~run_starts(keys >> 32))
        nodes = self._at_rank[keys & 0xFFFFFFFF]
        return keys[later] >> 32, self._forest.ancestors(pairs_of(nodes[later - 1], nodes[later]))


class TreeErrors(NamedTuple):
    """Odds by site. They are zero except at the first site of a group."""

    switches: Floats  # of flipping the group with all that hangs from it
    flips: Floats  # of flipping a lone site without what hangs from it

    @classmethod
    def of(
        cls,
        forest: Forest,
        parts: Parts,
        links: Links,
        groups: Labels,
        failure_odds: Floats,
        useless_links: float,
    ) -> Self:
        n_sites, parents, spans = len(forest), forest.parents, forest.spans
        weigher = _Fragments(forest, parts)
        fragments, paths = weigher.paths()
        cuts = weigher.weigh(fragments, spans[paths[:, 0]])
        losses = forest.sum_across(cuts["loss"], paths)
        if_useless = np.column_stack([forest.sum_across(way, paths) for way in cuts["useless"].T])
        switches = switch_odds(losses, if_useless, useless_links)
        switches += _odds_with_another_edge(forest, links, odds_of(losses))

        has_parent = parents != NO_NODE
        n_edges = has_parent + np.bincount(parents[has_parent], minlength=n_sites)
        is_inner_site = (n_edges > 1) & (sizes(groups) == 1)

        def losses_without(rows: NDArray[np.intp], sites: Nodes, edges: Nodes) -> Floats:
            """The loss at each edge, if the site at one of its ends carries nothing."""
            changed = weigher.weigh(fragments[rows], spans[paths[rows, 0]], sites)
            return losses + np.bincount(edges, changed["loss"] - cuts["loss"][rows], n_sites)

        bottoms, tops = paths.T
        rows = np.flatnonzero(is_inner_site[bottoms])
        without_child = losses_without(rows, bottoms[rows], bottoms[rows])
        rows = np.flatnonzero(is_inner_site[tops])
        edges = forest.children_toward(tops[rows], bottoms[rows])
        without_parent = losses_without(rows, tops[rows], edges)
        # A path through a site takes two of its edges, so each bears half of its failure.
        half = failure_odds * is_inner_site / 2
        switches += half * odds_of(without_child.clip(0))
        switches += half[parents] * odds_of(without_parent.clip(0))

        rows = np.flatnonzero(is_inner_site[parts["group"]])
        sites = parts["group"][rows]
        alone = weigher.weigh(weigher.of_part[rows], spans[sites, :1] + np.array([0, 1]))
        flips = odds_of(np.bincount(sites, alone["loss"], n_sites))
        # Errors at all the site's edges at once flip it too, and those are counted already.
        at_all_edges = losses + np.bincount(parents[has_parent], losses[has_parent], n_sites)
        return cls(switches * has_parent, (flips - odds_of(at_all_edges)).clip(0) * is_inner_site)
