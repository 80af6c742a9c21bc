"""Finds the reads of a paralog that the aligner has put on its twin.

They are a third haplotype: a minority that carries the paralog's own differences, which are called
as hets, and the reference's allele at every true het. Left in, they can outvote the true hets.
"""

import numpy as np
from numpy.typing import NDArray

from haploom.core.parameters import CLEAR_ALLELE, FEWEST_CARRIERS, PARALOG_SHARE
from haploom.evidence.likelihood import RATIO_UNIT
from haploom.evidence.molecules import Entries


def is_clustered(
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


def foreign_fragments(entries: Entries, n_sites: int) -> NDArray[np.int32]:
    clear = np.flatnonzero(np.abs(entries.ratios) >= CLEAR_ALLELE * RATIO_UNIT)
    fragments, sites, second = (
        entries.fragments[clear],
        entries.sites[clear],
        entries.ratios[clear] > 0,
    )
    first_and_second = np.bincount(2 * sites + second, minlength=2 * n_sites).reshape(-1, 2)
    carriers, depths = first_and_second[:, 1], first_and_second.sum(axis=1)
    is_minor = carriers <= PARALOG_SHARE * depths
    rows = np.flatnonzero((is_minor & (carriers >= FEWEST_CARRIERS))[sites])
    rows = rows[is_clustered(fragments[rows], sites[rows], second[rows], n_sites)[sites[rows]]]
    if not len(rows):
        return fragments[:0]
    # What the carriers of each such site, and the other reads there, show at the ordinary hets.
    ordinary = (~is_minor & (carriers < (1 - PARALOG_SHARE) * depths))[sites]
    cells = 2 * sites[rows] + second[rows]
    seen, with_second = (
        np.bincount(cells, np.bincount(fragments, counted)[fragments[rows]], 2 * n_sites).reshape(
            -1, 2
        )
        for counted in (ordinary, ordinary & second)
    )
    shares = with_second / np.maximum(seen, 1)
    is_paralog = (
        (seen[:, 1] >= 2 * carriers) & (shares[:, 1] < 0.1) & (np.abs(shares[:, 0] - 0.5) < 0.22)
    )
    return fragments[rows[is_paralog[sites[rows]] & second[rows]]]
