"""The compiled model against a sum over every phasing."""

from itertools import product

import numpy as np
import pytest

from haploom.core.labels import junctions_of
from haploom.core.parameters import FEWEST_FLIPS
from haploom.core.phase_graph import Source
from haploom.engines.copying import copying_model, mismatches, selection
from haploom.engines.graph.chains import Chains
from haploom.engines.graph.edges import Edges
from population_data import mosaics


def window_of(rng, hets=5, haplotypes=7):
    steps = mismatches.Steps.around(np.cumsum(rng.integers(1, 6000, hets)))
    chains = Chains.certain(np.int32([0, -1, 0, 0, -1]), rng.choice(np.int8([-1, 1]), hets))
    chains.switches[2:4] = rng.uniform(0.01, 0.3, 2)
    crossed = rng.random(2) < 0.5
    bridges = Edges.between(
        np.int32([[1, 4], [1, 2]]), rng.uniform(0.02, 0.5, 2), crossed, Source.READS
    )
    return copying_model.Window(
        steps,
        steps.positions * 1e-6,
        rng.choice(np.array([0, 0, 0, 0, 20], np.uint8), (len(steps.positions), haplotypes)),
        rng.random((hets, haplotypes)) < 0.5,
        rng.random(hets) < 0.8,
        chains,
        bridges,
        rng.normal(-3, 2, hets).astype(np.float32),
        rng.integers(0, 2, hets),
    )


def copied(steps, costs, alleles):
    """The forward algorithm for one haplotype."""
    weights = np.ones((len(copying_model.ENDINGS), costs.shape[2]))
    for step, cost, allele in zip(steps, costs, alleles, strict=True):
        leaving = weights.sum(axis=1) @ step["leave"]
        weights = weights * step["stay"][:, None] + leaving * step["enter"][:, None]
        weights *= copying_model._emissions()[:, cost[allele]] * step["second"][:, None] ** allele
    return weights.sum()


def by_reads(window, phasing):
    """A chain passes over a site that is no true het, and a bridge then says nothing."""
    chains, bridges, phasing = window.chains, window.bridges, np.array(phasing)
    ends = junctions_of(np.where(phasing != 0, chains.labels, -1))
    in_chains = (phasing * chains.sides)[ends].prod(axis=1) * np.exp(-2 * chains.distances(ends))
    agreements = phasing[bridges.ends].prod(axis=1) * np.where(bridges.crossed, -1, 1)
    in_bridges = agreements * np.exp(-2 * (bridges.distances + 2 * FEWEST_FLIPS))
    return np.prod(1 + in_chains) * np.prod(1 + in_bridges)


def posterior(window, steps, costs):
    weights = {}
    for phasing in product((-1, 0, 1), repeat=len(window.known)):
        h = np.zeros(len(steps), int)
        h[window.steps.of_site] = phasing
        pair = [np.where(h == 0, steps["lean"], h == side) for side in (1, -1)]
        reads = by_reads(window, phasing)
        prior = steps["false_odds"][h == 0].prod()
        weights[phasing] = reads * prior * np.prod([copied(steps, costs, a) for a in pair])
    shares = np.array(list(weights.values()))
    return np.array(list(weights)), shares / shares.sum()


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("width", "radius", "within"), [(256, 1e-6, 0.015), (16, 0.3, 0.08)])
def test_paths_follow_the_posterior(monkeypatch, seed, width, radius, within):
    monkeypatch.setattr(copying_model, "WIDTH", width)
    monkeypatch.setattr(copying_model, "RADIUS", radius)
    window = window_of(np.random.default_rng(seed))
    steps = copying_model._steps(window, 0.2)
    costs = mismatches.step_costs(window.steps, window.homozygous, window.carriers, window.shared)
    sources = selection.nearest(costs, [costs[:, 0]], 8)
    paths = copying_model._sample(
        steps, copying_model._entries(window.chains, window.bridges), sources, 1, 64 * 400
    )
    phasings, shares = posterior(window, steps, costs)
    crossed = (1 - np.einsum("p,pi,pj->ij", shares, phasings, phasings)) / 2
    np.fill_diagonal(crossed, 0)
    assert paths.crossed(np.tile(np.arange(5), (5, 1))) == pytest.approx(crossed, abs=within)
    assert paths.false == pytest.approx(shares @ (phasings == 0), abs=within)


def test_the_nearest_of_a_large_panel_are_found():
    """Four of 2,004 haplotypes hold the sample's, a half each; the others are noise."""
    rng = np.random.default_rng(1)
    pool = rng.random((600, 2004)) < 0.5
    first, second = (np.r_[pool[:300, a], pool[300:, b]] for a, b in [(7, 900), (1500, 2003)])
    hets, positions = first != second, np.arange(600) * 300
    steps = mismatches.Steps.around(positions[hets])
    costs = np.zeros((len(steps.positions), 2004), np.uint8)
    mismatches.add_homozygous(costs, steps.nearest(positions[~hets]), pool[~hets], first[~hets])
    n = int(hets.sum())
    no_reads = Chains.certain(np.full(n, -1, np.int32), np.ones(n, np.int8)), Edges.joined()
    surely_het = np.full(n, -30, np.float32), np.zeros(n, np.intp)
    window = copying_model.Window(
        steps, steps.positions * 1e-6, costs, pool[hets], np.ones(n, bool), *no_reads, *surely_het
    )
    agrees = copying_model.sample_paths(window, 1).consensus() == first[hets]
    assert np.count_nonzero(np.diff(agrees)) <= 1  # both change source at one place


def test_a_chosen_haplotype_keeps_its_place():
    alleles = mosaics(np.random.default_rng(2), 30, 200).reshape(60, 200).T
    names = np.broadcast_to(np.arange(60, dtype=np.uint8), (200, 2, 60))
    sources = selection.nearest(names, [20 * (alleles ^ alleles[:, :1])], 12)
    chosen = sources.costs[:, 0]
    assert sources.fresh.any() and all(len(set(row)) == 12 and 0 in row for row in chosen)
    for before, after, fresh in zip(chosen, chosen[1:], sources.fresh[1:], strict=False):
        assert (fresh == ~np.isin(after, before)).all()
