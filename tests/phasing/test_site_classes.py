"""What false calls may cost the true hets, on matrices that are made directly."""

import numpy as np

from haploom.core.matrix import FragmentMatrix
from haploom.evidence.calls import misalignment

USUAL_DOUBT = -6


def matrix_of(islands, rng):
    """An island is its depth, and for each site whether it is a true het. All its reads span it."""
    triples, n_sites, n_reads = [], 0, 0
    for depth, is_true in islands:
        for read in range(depth):
            alleles = np.where(is_true, read % 2, rng.integers(2, size=len(is_true)))
            triples += [(n_reads + read, n_sites + k, 12 * a - 6) for k, a in enumerate(alleles)]
        n_sites, n_reads = n_sites + len(is_true), n_reads + depth
    matrix = FragmentMatrix.from_arrays(*zip(*triples, strict=True))
    matrix.doubt[:] = USUAL_DOUBT
    return matrix, np.concatenate([is_true for _, is_true in islands])


def test_false_calls_that_contradict_each_other_say_nothing_of_distant_hets():
    islands = [(20, [False] * 3), (1, [True, True]), (1, [True, True])] * 30
    matrix, is_true = matrix_of(islands, np.random.default_rng(1))
    marked = misalignment.marked(matrix, 1000 * np.arange(matrix.n_sites))
    assert np.all(marked.doubt[is_true] == USUAL_DOUBT)


def test_where_isolated_calls_contradict_clean_hets_an_untested_one_is_doubted_too():
    islands = [(20, [True, True, False])] * 30 + [(1, [True, True])]
    matrix, _ = matrix_of(islands, np.random.default_rng(1))
    gaps = [20_000, 500, 12_000] * 30 + [20_000, 12_000]
    marked = misalignment.marked(matrix, np.cumsum(gaps))
    assert np.all(marked.doubt[-2:] > 0) and np.all(marked.doubt[:2] == USUAL_DOUBT)
