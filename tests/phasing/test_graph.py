"""Forests, coordinates and refinement, against walks over small random trees."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from haploom.core import coordinates
from haploom.core.model import Phase
from haploom.core.phase_graph import PhaseGraph, Source
from haploom.engines.graph.edges import Edges
from haploom.engines.graph.forest import NO_NODE, Forest, pairs_of
from haploom.engines.graph.phase_sets import form_sets
from haploom.engines.graph.refinement import refined
from haploom.engines.graph.site_tree import SiteTree

SEEDS = st.integers(0, 10**6)


def random_parents(rng, n, roots=0.15):
    names = rng.permutation(n)
    parents = np.full(n, NO_NODE, np.int32)
    for rank in range(1, n):
        parents[names[rank]] = NO_NODE if rng.random() < roots else names[rng.integers(rank)]
    return parents


def edges_between(parents, a, b):
    """Each is named by its lower node. None if the two are in different trees."""
    paths = [[a], [b]]
    for path in paths:
        while parents[path[-1]] != NO_NODE:
            path.append(parents[path[-1]])
    return set(paths[0]) ^ set(paths[1]) if paths[0][-1] == paths[1][-1] else None


def every_pair(n):
    return pairs_of(*np.triu_indices(n, 1))


def random_graph(rng, n):
    parents = random_parents(rng, n, roots=0)
    switches, flips = np.float32(10 ** rng.uniform(-5, -1, (2, n)))
    sides, sources = rng.choice(np.int8([-1, 1]), n), np.zeros(n, np.uint8)
    return PhaseGraph(sides, parents, switches, sources, flips, np.full(n, -9, np.float32))


def sets_of(graph, min_quality):
    return form_sets(graph, min_quality, Phase.unphased("c", np.zeros(len(graph), np.uint8)))


@given(SEEDS)
def test_sums_along_paths(seed):
    rng, pairs = np.random.default_rng(seed), every_pair(12)
    parents, lengths = random_parents(rng, 12), rng.random(12)
    paths, forest = [edges_between(parents, *pair) for pair in pairs], Forest(parents)
    expected = [np.inf if path is None else lengths[list(path)].sum() for path in paths]
    assert forest.sum_between(lengths, pairs) == pytest.approx(expected)
    joined = pairs[np.isfinite(expected)]
    crossings = [sum(node in path for path in paths if path) for node in range(12)]
    assert forest.sum_across(np.ones(len(joined)), joined).tolist() == crossings


@given(SEEDS)
def test_each_pair_is_cut_at_its_highest_edge(seed):
    rng = np.random.default_rng(seed)
    parents, scores = random_parents(rng, 15, roots=0), rng.random(15)
    pairs, expected = rng.permutation(every_pair(15))[:4], set()
    for pair in pairs:
        if not (path := edges_between(parents, *pair)) & expected:
            expected.add(max(path, key=scores.__getitem__))
    assert set(np.flatnonzero(Forest(parents).cuts_between(pairs, scores))) == expected


@given(SEEDS, st.sampled_from([7, 60]))
def test_coordinates_never_understate_a_distance(seed, n):
    """They are exact while no site lies on more branches than a record holds."""
    tree, pairs = SiteTree.of(random_graph(np.random.default_rng(seed), n)), every_pair(n)
    stated = coordinates.distance_between(*tree.coordinates()[pairs.T])
    excess = stated - tree.distances(pairs)
    assert excess.min() > -1e-5
    assert n > 7 or excess.max() < 1e-5


@given(SEEDS, st.sampled_from([10, 20, 30]))
def test_no_confidence_is_under_the_floor(seed, min_quality):
    phase = sets_of(random_graph(np.random.default_rng(seed), 40), min_quality)
    confidences = np.append(phase.site_quality[phase.phase_set >= 0], phase.junction_quality)
    assert not np.any(confidences < min_quality - 0.01)


@given(SEEDS)
def test_links_that_repeat_the_graph_change_nothing(seed):
    graph, pairs = random_graph(np.random.default_rng(seed), 10), every_pair(10)
    distances = SiteTree.of(graph).distances(pairs)
    links = Edges.between(pairs, distances, graph.sides[pairs].prod(axis=1) < 0, Source.PEDIGREE)
    assert refined(sets_of(graph, 13), links, np.zeros(10), distances) is graph


@given(SEEDS)
def test_a_firm_link_that_contradicts_the_graph_wins(seed):
    graph, pair = random_graph(np.random.default_rng(seed), 10), np.int32([[2, 7]])
    in_cis = graph.sides[pair].prod(axis=1) > 0
    priors = SiteTree.of(graph).distances(pair)
    link = Edges.between(pair, 1e-6, in_cis, Source.PEDIGREE)
    after = refined(sets_of(graph, 13), link, np.zeros(10), priors)
    assert (after.sides[pair].prod(axis=1) < 0) == in_cis
    assert SiteTree.of(after).distances(pair) < 1e-5
