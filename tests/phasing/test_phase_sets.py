import numpy as np
import pytest

from haploom.core.matrix import FragmentMatrix
from haploom.core.model import Phase, Reason
from haploom.engines.diploid.read_graph import graph_of_reads
from haploom.engines.graph.phase_sets import form_sets, without_sites
from haploom.evidence.calls import site_classes
from haploom.solvers import beam


def matrix_of(*fragments):
    """Each fragment is {site: ratio}."""
    triples = [(row, site, x) for row, f in enumerate(fragments) for site, x in f.items()]
    return FragmentMatrix.from_arrays(*zip(*triples, strict=True))


def sets_of(matrix, min_quality=13, solved=None):
    haplotype = (
        beam.solve(matrix, beam.Parameters()).haplotype if solved is None else np.int8(solved)
    )
    graph = graph_of_reads(
        site_classes.classify(matrix, haplotype), np.zeros(matrix.n_sites, np.int32)
    )
    return form_sets(graph, min_quality, Phase.unphased("c", np.zeros(matrix.n_sites, np.uint8)))


def both(*sites, x=6):
    """A fragment from each haplotype."""
    return dict.fromkeys(sites, x), dict.fromkeys(sites, -x)


def test_a_doubtful_site_cuts_nothing():
    sets = sets_of(matrix_of(*both(0, 2), *both(2, 3), {0: 6, 1: 0.5, 2: 6}))
    assert sets.phase_set.tolist() == [0, -1, 0, 0]
    assert sets.reason[1] == Reason.LOW_CONFIDENCE


def test_a_weak_junction_is_cut_unless_asked_not_to():
    matrix = matrix_of(*both(0, 1), *both(2, 3), {1: 2, 2: 2})
    assert sets_of(matrix).phase_set.tolist() == [0, 0, 2, 2]
    whole = sets_of(matrix, min_quality=0)
    assert whole.phase_set.tolist() == [0] * 4
    wrong = 1 / (1 + np.cosh(2))
    assert whole.junction_quality[2] == pytest.approx(-10 * np.log10(wrong), abs=0.1)


def test_interleaved_sets_survive_side_by_side():
    matrix = matrix_of(*both(0, 2), *both(2, 4), *both(1, 3), *both(3, 5), {2: 1, 3: 1})
    assert sets_of(matrix).phase_set.tolist() == [0, 1, 0, 1, 0, 1]
    assert np.nanmax(sets_of(matrix, min_quality=0).junction_quality) < 5


def test_a_false_het_is_no_bridge():
    matrix = matrix_of(*both(0, 1) * 3, *both(3, 4) * 3, *[{1: 6, 2: -6}, {2: -6, 3: 6}] * 2)
    matrix.doubt[2] = 12
    sets = sets_of(matrix)
    assert sets.phase_set.tolist() == [0, 0, -1, 3, 3]
    assert sets.reason[2] == Reason.LIKELY_FALSE_HET
    kept = sets_of(matrix, min_quality=0)
    assert kept.haplotype.all()
    assert kept.junction_quality[3] < 4


def test_a_solver_s_switch_is_cut_and_never_mended():
    matrix, solved = matrix_of(*both(0, 1), *both(1, 2), *both(2, 3)), [1, 1, -1, -1]
    assert sets_of(matrix, solved=solved).phase_set.tolist() == [0, 0, 2, 2]
    kept = sets_of(matrix, min_quality=0, solved=solved)
    assert kept.haplotype.tolist() == [-1, -1, 1, 1]


def test_misaligned_stretches_do_not_outvote_clean_sites():
    misaligned = {site: 7 if site < 10 else -7 for site in range(30)}
    matrix = matrix_of(*both(*range(30), x=7) * 10, *[misaligned] * 6)
    matrix.doubt[:] = -5
    assert sets_of(matrix).haplotype.tolist() == [-1] * 30


@pytest.mark.parametrize("min_quality", [5, 13, 30])
def test_what_stays_phased_meets_the_threshold(min_quality):
    rng = np.random.default_rng(min_quality)
    truth, rows = rng.choice([-1, 1], 400), []
    for start in rng.integers(0, 395, 700):
        side = rng.choice([-1, 1])
        # With this mean and spread, each draw is its own log-likelihood ratio.
        rows.append(
            {s: side * truth[s] * rng.normal(4.5, 3) for s in start + rng.permutation(5)[:3]}
        )
    sets = sets_of(matrix_of(*rows), min_quality)
    phased = np.flatnonzero(sets.phase_set >= 0)
    assert len(phased) > 250
    assert sets.site_quality[phased].min() >= min_quality - 0.01
    assert np.nanmin(sets.junction_quality) >= min_quality - 0.01
    agrees = sets.haplotype * truth[: len(sets.haplotype)]
    order = phased[np.argsort(sets.phase_set[phased], kind="stable")]
    inner = sets.phase_set[order[1:]] == sets.phase_set[order[:-1]]
    errors = (agrees[order[1:]] != agrees[order[:-1]])[inner].sum()
    assert errors <= 3 * np.nansum(10 ** (-sets.junction_quality / 10)) + 2


def test_unphasing_a_site_hands_on_its_junction():
    phased = sets_of(matrix_of(*both(0, 1) * 2, *both(1, 2), *both(2, 3) * 3, *both(4, 5)))
    fewer = without_sites(phased, np.array([0, 2, 5]), Reason.CONFLICTING_ALLELES)
    assert fewer.phase_set.tolist() == [-1, 1, -1, 1, -1, -1]
    assert fewer.junction_quality[3] == pytest.approx(phased.junction_quality[2], abs=0.5)
    assert fewer.reason[[0, 4]].tolist() == [Reason.CONFLICTING_ALLELES, Reason.LOW_CONFIDENCE]


def test_a_link_that_another_contradicts_joins_nothing():
    firm = *both(0, 1) * 3, *both(4, 5) * 3, {2: 5, 3: 5}
    loop = {1: 5, 4: 5}, {0: 5, 3: 5}, {3: 5, 5: -5}
    sets = sets_of(matrix_of(*firm, *loop), solved=[1, 1, -1, -1, 1, 1])
    assert sets.phase_set.tolist() == [0, 0, 2, 2, 4, 4]
