"""Finds the calls that follow one haplotype, though not in all reads as a true het would.

The second allele of a somatic or mosaic call is on some reads of one haplotype, and on none of the
other. At a site that is hard to read, both haplotypes show both alleles, but not equally often.
Such a site's entries are restated as what they say of the haplotype, and it is phased like others.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core.matrix import FIRMEST_LINK, FragmentMatrix
from haploom.core.parameters import (
    ARTEFACT_PRIOR,
    CARRIED_ALLELE,
    CERTAINLY_FALSE,
    CLUSTERED_PARALOG,
    FALSE_SHARES,
    FEWEST_CARRIERS,
    HOMOZYGOUS_PRIORS,
    MOSAIC_KINDS,
    PARALOG_PRIOR,
    STRAND_BIAS_PRIOR,
)
from haploom.evidence.likelihood import Haplotype


class Mosaics(NamedTuple):
    matrix: FragmentMatrix  # with their entries restated
    sites: NDArray[np.intp]
    haplotype: NDArray[np.int8]
    false: NDArray[np.float64]  # log odds that the call is an error or a paralog's


def find(matrix: FragmentMatrix, credible: Haplotype, limit: float) -> Mosaics | None:
    """Those of the sites at 0 in `credible` whose log odds of being false are under `limit`."""
    rows = np.flatnonzero(((credible == 0) & (matrix.doubt < CERTAINLY_FALSE))[matrix.sites])
    carriers = np.bincount(matrix.sites[rows], matrix.llr[rows] > CARRIED_ALLELE, matrix.n_sites)
    rows = rows[carriers[matrix.sites[rows]] >= FEWEST_CARRIERS]
    if not len(rows):
        return None
    sites, columns = np.unique(matrix.sites[rows], return_inverse=True)
    ratio = np.exp(matrix.llr[rows].astype(np.float64).clip(-30, 30))
    on_first, as_paralog = _origins(matrix, credible, matrix.fragments[rows])

    def scores(shares: NDArray[np.float64], weight: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.array([np.bincount(columns, np.log1p(s * weight)) for s in shares])

    def mean(terms: NDArray[np.float64], prior: float) -> NDArray[np.float64]:
        return np.asarray(np.logaddexp.reduce(terms) + np.log(prior / len(terms)))

    kinds = np.array(
        [
            np.bincount(columns, np.log1p((p * own + (1 - p) * other) * (ratio - 1)))
            + np.log(prior / 2)
            for p in (on_first, 1 - on_first)
            for own, other, prior in MOSAIC_KINDS
        ]
    )
    if matrix.traits and matrix.traits.somatic is not None:
        kinds += np.outer(np.tile(MOSAIC_KINDS[:, 1] == 0, 2), matrix.traits.somatic[sites])
    paralog = mean(scores(FALSE_SHARES, ratio * as_paralog - 1), PARALOG_PRIOR)
    rivals = [
        np.full(len(sites), np.log(HOMOZYGOUS_PRIORS[0])),
        np.bincount(columns, np.log(ratio)) + np.log(HOMOZYGOUS_PRIORS[1]),
        mean(scores(FALSE_SHARES, ratio - 1), ARTEFACT_PRIOR + STRAND_BIAS_PRIOR),
        paralog
        + CLUSTERED_PARALOG * _is_clustered(matrix.fragments[rows], columns, ratio > 1, len(sites)),
    ]
    false = (np.logaddexp.reduce(rivals) - np.logaddexp.reduce(kinds)).round(2)
    side, kind = np.divmod(kinds.round(6).argmax(axis=0), len(MOSAIC_KINDS))
    found, llr = false < limit, matrix.llr.copy()
    own, other, _ = MOSAIC_KINDS[kind[columns]].T
    restated = (np.log1p(own * (ratio - 1)) - np.log1p(other * (ratio - 1))).round(2)
    llr[rows] = np.where(found[columns], np.copysign(restated, llr[rows]), llr[rows])
    haplotype = (1 - 2 * side[found]).astype(np.int8)
    return Mosaics(replace(matrix, llr=llr), sites[found], haplotype, false[found])


def _is_clustered(
    fragments: NDArray[np.int32],
    sites: NDArray[np.integer],
    carries: NDArray[np.bool_],
    n_sites: int,
) -> NDArray[np.bool_]:
    """Given the entries of some sites: which of those share their carriers with a neighbour."""
    follows, clustered = fragments[1:] == fragments[:-1], np.zeros(n_sites, np.bool_)
    keys = (sites[:-1].astype(np.int64) * n_sites + sites[1:])[follows]
    pairs, which = np.unique(keys, return_inverse=True)
    both = np.bincount(which, (carries[:-1] & carries[1:])[follows])
    one = np.bincount(which, (carries[:-1] ^ carries[1:])[follows])
    for side in np.divmod(pairs[(both >= 2) & (both > one)], n_sites):
        clustered[side] = True
    return clustered


def _origins(
    matrix: FragmentMatrix, credible: Haplotype, fragments: NDArray[np.int32]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """For each fragment: the chance that it is from the first haplotype, and how much better a
    paralog explains its other entries, which would have the first allele at every true het."""
    phase = credible[matrix.sites]
    for_first = np.bincount(matrix.fragments, matrix.llr * phase)[fragments]
    for_paralog = -np.bincount(matrix.fragments, matrix.llr * np.abs(phase))[fragments]
    excess = for_paralog / 2 - np.logaddexp(for_first / 2, -for_first / 2) + np.log(2)
    on_first = 1 / (1 + np.exp(-for_first.clip(-FIRMEST_LINK, FIRMEST_LINK)))
    return on_first, np.exp(excess.clip(-FIRMEST_LINK, FIRMEST_LINK))
