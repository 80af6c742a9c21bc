"""The phasing kernels against plain definitions and brute force."""

import math
from dataclasses import replace
from functools import partial
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from haploom.core.matrix import WORTH_UNIT, FragmentMatrix, Traits
from haploom.evidence.likelihood import PHASING, SCORE_UNIT, Likelihood
from haploom.solvers import beam

SEEDS = st.integers(0, 10**6)


def random_matrix(seed, n_sites=6, n_fragments=8):
    rng = np.random.default_rng(seed)
    rows, columns = np.nonzero(rng.random((n_fragments, n_sites)) < 0.45)
    llr = rng.choice([-1, 1], len(rows)) * rng.integers(8, 250, len(rows)) / 32
    matrix = FragmentMatrix.from_arrays(rows, columns, llr, n_sites)
    matrix.doubt[:] = rng.integers(-6, 2, n_sites)
    if seed % 2:
        matrix = replace(matrix, link_worth=np.uint8(rng.choice([8, 32, 80, 128], len(rows))))
    if seed % 3 == 0:
        lean, uneven = np.float32([rng.choice([0, -2, 1], n_sites), rng.integers(0, 3, n_sites)])
        matrix = replace(matrix, traits=replace(Traits.none(n_sites), lean=lean, uneven=uneven))
    return matrix, rng.choice([-1, 1], n_sites).astype(np.int8)


def fragments_of(matrix):
    """Each one's entries as (site, ratio, the worth of the link to the next)."""
    columns = matrix.sites.tolist(), matrix.llr.tolist(), (matrix.worths / WORTH_UNIT).tolist()
    entries = list(zip(*columns, strict=True))
    return [entries[a:b] for a, b in pairwise(matrix.offsets)]


def log_cosh(x):
    return math.log(math.cosh(x / 2))


def before(fragment, phases, site):
    """The sum that a fragment carries up to `site`."""
    total = 0
    for s, x, worth in fragment:
        if s < site:
            total = np.clip(total + phases[s] * x, -worth, worth)
    return total


def after(fragment, phases, site):
    """The same, from its other end down to `site`."""
    total = 0
    for (_, _, worth), (s, x, _) in reversed(list(pairwise(fragment))):
        if s > site:
            total = np.clip(total + phases[s] * x, -worth, worth)
    return total


def gain(rest, x):
    return log_cosh(rest + x) - log_cosh(rest) - log_cosh(x)


def site_gain(matrix, site, phase, rest_of):
    """What a true het adds in one phase, with haplotypes even or leaning, whichever fits better."""
    entries = [(rest_of(f), x) for f in fragments_of(matrix) for s, x, _ in f if s == site]
    even = sum(gain(rest, phase * x) for rest, x in entries)
    if not (matrix.traits and (lean := matrix.traits.lean[site])):
        return even
    leaning = (gain(rest, phase * (lean + x)) - gain(rest, phase * lean) for rest, x in entries)
    return max(even, sum(leaning) + matrix.traits.uneven[site])


def link(a, b):
    return max(min(log_cosh(a + b) - log_cosh(a - b), 8), -8)


def score(matrix, haplotype):
    return sum(
        site_gain(matrix, site, phase, partial(before, phases=haplotype, site=site))
        if phase
        else matrix.doubt[site] + math.log(2)
        for site, phase in enumerate(haplotype)
    )


@given(SEEDS)
def test_a_wide_beam_finds_the_likeliest_phasing(seed):
    matrix, _ = random_matrix(seed, n_sites=5)
    best = max(score(matrix, h) for h in product((-1, 0, 1), repeat=5))
    found = Likelihood(matrix).beam_search(256, 1e6)
    assert score(matrix, found.tolist()) == pytest.approx(best, abs=0.05)


@given(SEEDS)
def test_losses_equal_their_definitions(seed):
    matrix, haplotype = random_matrix(seed, n_sites=8, n_fragments=12)
    sets = np.int32([0, 1, 0, 0, 1, 1, 0, 1])
    losses = Likelihood(matrix).losses(haplotype, sets)
    for site in range(8):
        expected = dict.fromkeys(["site", "junction", "bypass", "random"], 0)
        phases = haplotype * (sets == sets[site])
        for fragment in fragments_of(matrix):
            own = {s: phases[s] * x for s, x, _ in fragment if phases[s]}
            if site in own:
                around = before(fragment, phases, site), after(fragment, phases, site)
                expected["site"] += link(own[site], sum(around))
            if onward := [s for s in own if s >= site]:
                left, right = (
                    before(fragment, phases, onward[0]),
                    after(fragment, phases, onward[0]),
                )
                expected["junction"] += link(left, own[onward[0]] + right)
                expected["random"] += gain(left, np.clip(own[onward[0]] + right, -8, 8))
                expected["bypass"] += link(left, right + own[onward[0]] * (site not in own))
        found = {key: losses[key][site] for key in expected if key != "random"}
        found["random"] = losses["useless"][site][PHASING.constant("RANDOM")]
        assert {k: v / SCORE_UNIT for k, v in found.items()} == pytest.approx(expected, abs=0.03)
    for label in 0, 1:
        assert losses["mec"][sets == label].sum() == matrix.mec(haplotype * (sets == label))


@given(SEEDS)
def test_review_gives_each_site_s_odds_of_being_false(seed):
    matrix, haplotype = random_matrix(seed)
    odds = Likelihood(matrix).review_sites(haplotype.copy(), np.ones(6, bool), math.inf)
    for site in range(6):

        def rest_of(fragment, site=site):
            return before(fragment, haplotype, site) + after(fragment, haplotype, site)

        gains = {phase: site_gain(matrix, site, phase, rest_of) for phase in (1, -1)}
        true = math.log(sum(map(math.exp, gains.values())) / 2)
        assert odds[site] == pytest.approx(matrix.doubt[site] - true, abs=0.03)


@given(SEEDS)
def test_merging_equals_plain_boruvka(seed):
    matrix, haplotype = random_matrix(seed, n_sites=5)
    matrix = replace(matrix, link_worth=None)

    def weight(a, b):
        sums = [
            [sum(haplotype[s] * x for s, x, _ in f if s in g) for g in (a, b)]
            for f in fragments_of(matrix)
        ]
        return sum(link(*pair) for pair in sums)

    groups, close_call = [{site} for site in range(5)], False
    while True:
        edges = []
        for a in groups:
            weights = sorted(
                [(2.0, None)] + [(weight(a, b), min(b)) for b in groups if b != a],
                key=lambda w: -w[0],
            )
            close_call |= len(weights) > 1 and weights[0][0] - weights[1][0] < 0.03
            edges += [(min(a), weights[0][1])] if weights[0][1] is not None else []
        if not edges:
            break
        for edge in edges:
            joined = [g for g in groups if g & {*edge}]
            groups = [g for g in groups if g not in joined] + [set().union(*joined)]
    merged = Likelihood(matrix).groups(haplotype, 2.0)
    assert close_call or merged.tolist() == [
        min(next(g for g in groups if s in g)) for s in range(5)
    ]


@given(SEEDS)
def test_block_scores_add_up_to_the_definition(seed):
    matrix, haplotype = random_matrix(seed, n_fragments=3)
    haplotype[seed % 6] = 0
    blocks = np.empty(6, np.int32)
    PHASING.components(matrix.fragments, matrix.sites, blocks)
    total = Likelihood(matrix).block_scores(haplotype)[np.unique(blocks)].sum()
    assert total / SCORE_UNIT == pytest.approx(score(matrix, haplotype), abs=0.03)


def test_later_sweeps_mend_interleaved_links_and_spoil_nothing():
    gains = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        truth, starts = rng.choice([-1, 1], 80), rng.integers(0, 60, 130)
        sites = np.stack([starts, starts + rng.integers(1, 20, 130)], axis=1)
        llr = rng.choice([-6, 6], (130, 1)) * truth[sites]
        matrix = FragmentMatrix.from_arrays(np.arange(260) // 2, sites.ravel(), llr.ravel())
        model, twice = Likelihood(matrix), beam.solve(matrix, beam.Parameters(width=4)).haplotype
        gains.append(model.block_scores(twice) - model.block_scores(model.beam_search(4, 25)))
    assert np.concatenate(gains).min() == 0 < np.concatenate(gains).max()
