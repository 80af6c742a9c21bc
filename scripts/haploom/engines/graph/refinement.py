"""Adds an engine's links to the phase graph.

A link is the engine's verdict on two sites, given the earlier evidence as well as its own. So it is
not added to an earlier edge, but takes that edge's place if it is firmer or contradicts it. A link
that only repeats the graph changes nothing.
"""

import numpy as np
from numpy.typing import NDArray

from haploom.core.model import Phase
from haploom.core.parameters import CONTRADICTION, IMPROVEMENT, LEAST_CONTRADICTION
from haploom.core.phase_graph import PhaseGraph, Source, error_at
from haploom.engines.graph.edges import Edges
from haploom.engines.graph.forest import Floats, Pairs
from haploom.engines.graph.site_tree import SiteTree


def refined(before: Phase, links: Edges, flips: Floats, priors: Floats | None = None) -> PhaseGraph:
    """A link's distance runs from site to site, so it includes the engine's `flips` of both.

    `priors` has each link's distance by what the engine was shown of the graph, and is infinite
    where that says nothing. An engine that gives none can only add to the graph.
    """
    graph = before.graph
    assert graph is not None
    n_sites, tree = len(graph), SiteTree.of(graph)
    sides = np.append(graph.sides, 1)[links.ends]
    agrees = links.crossed == (sides[:, 0] != sides[:, 1])
    links = links._replace(sources=_sources(links, agrees, before, tree))

    is_cut = _contradicted_edges(tree, graph, _contradicted_pairs(links, agrees, priors))
    old = Edges.of(graph)
    old = old.take(~is_cut[n_sites + old.ends[:, 1]])
    nodes = np.where(links.ends == n_sites, tree.origin, links.ends).astype(np.int32)
    to_beat = tree.without(is_cut).distances(nodes)
    if priors is not None:  # the engine's view of the graph may be a little firmer than it is
        to_beat = np.where(np.isfinite(to_beat), np.minimum(to_beat, priors), np.inf)
    links = links.take(links.distances < IMPROVEMENT * to_beat)
    if not len(links.ends) and not is_cut.any():
        return graph

    edges = Edges.joined(old, links)
    order = np.argsort(edges.distances, kind="stable")
    kept = order[edges.take(order).without_cycles(n_sites)]
    edges, is_new = edges.take(kept), kept >= len(old.ends)
    keeps_old_edge = np.bincount(edges.ends[~is_new].ravel(), minlength=n_sites + 1) > 0
    firmest_link = np.full(n_sites + 1, np.inf)
    np.minimum.at(firmest_link, links.ends.ravel(), np.repeat(links.distances, 2))
    has_new_place = ~keeps_old_edge & np.isfinite(firmest_link)
    flips = np.where(has_new_place[:n_sites], flips, graph.flips)
    flips = np.minimum(flips, firmest_link[:n_sites])
    edges.distances[is_new] -= np.append(flips, 0)[edges.ends[is_new]].sum(axis=1)
    edges = edges._replace(distances=edges.distances.clip(0))
    return edges.as_graph(flips, graph.false_log_odds)


def _sources(
    links: Edges, agrees: NDArray[np.bool_], before: Phase, tree: SiteTree
) -> NDArray[np.uint8]:
    """A link that only confirms what the reads had phased counts as the reads' own."""
    assert before.graph is not None
    sets = np.append(before.phase_set, -1)[links.ends]
    confirms = np.flatnonzero(agrees & (sets[:, 0] == sets[:, 1]) & (sets[:, 0] >= 0))
    other_edges = tree.at_places(before.graph.sources != Source.READS)
    sources = links.sources.copy()
    sources[confirms[tree.forest.sum_between(other_edges, links.ends[confirms]) == 0]] = (
        Source.READS
    )
    return sources


def _contradicted_pairs(links: Edges, agrees: NDArray[np.bool_], priors: Floats | None) -> Pairs:
    """The pairs whose phase the engine doubts far more than the graph did, the closest first."""
    if priors is None:
        return links.ends[:0]
    rows = np.flatnonzero(np.isfinite(priors))
    rows = rows[np.argsort(priors[rows], kind="stable")]
    error = error_at(links.distances[rows])
    error_of_graph = np.where(agrees[rows], error, 1 - error)
    bound = CONTRADICTION * error_at(priors[rows]) + LEAST_CONTRADICTION
    return links.ends[rows[error_of_graph > bound]]


def _contradicted_edges(tree: SiteTree, graph: PhaseGraph, pairs: Pairs) -> NDArray[np.bool_]:
    """By node: the edges to give up. Between two sites, it is the one that was least certain."""
    flips_of_parents = np.where(graph.parents >= 0, graph.flips[graph.parents.clip(0)], 0)
    scores = tree.at_places((graph.switches + graph.flips + flips_of_parents).astype(np.float64))
    return tree.forest.cuts_between(pairs + np.int32(len(graph)), scores)
