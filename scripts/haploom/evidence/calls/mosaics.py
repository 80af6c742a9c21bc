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
    HOMOZYGOUS_PRIORS,
    PARALOG_PRIOR,
    STRAND_BIAS_PRIOR,
)
from haploom.evidence.calls.paralogs import is_clustered
from haploom.evidence.likelihood import Haplotype

# How often the haplotype with the second allele shows it, how often the other does, and the prior.
KINDS = np.array(
    [
        *((share, 0, 0.0001) for share in (0.1, 0.2, 0.4, 0.6, 0.8)),
        *((0.55, 0.1, 0.0003), (0.7, 0.3, 0.0006), (0.85, 0.15, 0.0006), (0.9, 0.45, 0.0003)),
    ]
)
CLUSTERED = 10.0  # nats for a paralog, where the same reads carry another such allele

_SHARES = np.array(
    [0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.7, 0.9]
)  # of all reads, for the other hypotheses
_CLEAR = 1.0  # nats from which an entry counts as carrying the allele
_FEWEST_CARRIERS = 4


class Mosaics(NamedTuple):
    matrix: FragmentMatrix  # with their entries restated
    sites: NDArray[np.intp]
    haplotype: NDArray[np.int8]
    false: NDArray[np.float64]  # log odds that the call is an error or a paralog's


def find(matrix: FragmentMatrix, credible: Haplotype, limit: float) -> Mosaics | None:
    """Those of the sites at 0 in `credible` whose log odds of being false are under `limit`."""
    rows = np.flatnonzero((credible == 0)[matrix.sites])
    carriers = np.bincount(matrix.sites[rows], matrix.llr[rows] > _CLEAR, matrix.n_sites)
    rows = rows[carriers[matrix.sites[rows]] >= _FEWEST_CARRIERS]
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
            for own, other, prior in KINDS
        ]
    )
    paralog = mean(scores(_SHARES, ratio * as_paralog - 1), PARALOG_PRIOR)
    rivals = [
        np.full(len(sites), np.log(HOMOZYGOUS_PRIORS[0])),
        np.bincount(columns, np.log(ratio)) + np.log(HOMOZYGOUS_PRIORS[1]),
        mean(scores(_SHARES, ratio - 1), ARTEFACT_PRIOR + STRAND_BIAS_PRIOR),
        paralog + CLUSTERED * is_clustered(matrix.fragments[rows], columns, ratio > 1, len(sites)),
    ]
    false = (np.logaddexp.reduce(rivals) - np.logaddexp.reduce(kinds)).round(2)
    side, kind = np.divmod(kinds.round(6).argmax(axis=0), len(KINDS))
    found, llr = false < limit, matrix.llr.copy()
    own, other, _ = KINDS[kind[columns]].T
    restated = (np.log1p(own * (ratio - 1)) - np.log1p(other * (ratio - 1))).round(2)
    llr[rows] = np.where(found[columns], np.copysign(restated, llr[rows]), llr[rows])
    haplotype = (1 - 2 * side[found]).astype(np.int8)
    return Mosaics(replace(matrix, llr=llr), sites[found], haplotype, false[found])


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
