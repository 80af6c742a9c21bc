"""Turns the copying model's paths into links of the phase graph."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from haploom.core.parameters import UNSEEN_FLIP, UNSEEN_SWITCH
from haploom.core.phase_graph import Source, as_distance
from haploom.engines.graph.edges import Edges
from haploom.engines.graph.forest import Floats, Pairs, pairs_of

LAGS = 12  # earlier sites that each site is linked to, so a set can skip up to LAGS - 1


def lagged(n_sites: int) -> NDArray[np.intp]:
    """For each site, the LAGS before it, nearest first; -1 where there is none."""
    return (np.arange(n_sites)[:, None] - np.arange(1, LAGS + 1)).clip(-1)


def as_links(ends: Pairs, in_trans: NDArray[np.floating], lags: ArrayLike) -> Edges:
    """Counting paths cannot show a rare error. A longer link has more room for an unseen switch."""
    unseen = 2 * UNSEEN_FLIP + UNSEEN_SWITCH * np.asarray(lags)
    distances = as_distance(np.minimum(in_trans, 1 - in_trans)) + unseen
    return Edges.between(ends, distances, in_trans > 0.5, Source.POPULATION)


def links_of(
    ids: NDArray[np.integer],
    partners: NDArray[np.integer],
    in_trans: NDArray[np.floating],
    n_sites: int,
) -> tuple[Edges, Floats]:
    """A link for each partner, in the order given, and each site's distance from its place.

    Each of `ids` has a row of earlier sites, which begins with the two nearest, and of the chances
    that its second allele is in trans with theirs. -1 is no partner.
    """
    distances = as_distance(np.minimum(in_trans, 1 - in_trans))
    # A site is flipped if both its links are wrong, but not the link that passes over it.
    into = np.full(n_sites, np.nan)
    into[ids] = distances[:, 0]
    later = np.flatnonzero((partners[:, :2] >= 0).all(axis=1))
    middle = partners[later, 0]
    flips = np.zeros(n_sites)
    flips[middle] = (into[middle] + distances[later, 0] - distances[later, 1]) / 2
    rows, lags = np.nonzero(partners >= 0)
    links = as_links(pairs_of(partners[rows, lags], ids[rows]), in_trans[rows, lags], lags + 1)
    return links, np.nan_to_num(flips).clip(0) + UNSEEN_FLIP
