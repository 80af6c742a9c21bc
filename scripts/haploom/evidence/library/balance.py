"""Learns how unequally a sample's reads cover its two haplotypes."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from haploom.core.model import Variants
from haploom.core.parameters import (
    BOTH_FALSE,
    CLEAR_ALLELE,
    MINOR_SHARES,
    ONE_MISALIGNMENT,
    PRIOR_JUNCTIONS,
    USUAL_BALANCE,
)
from haploom.evidence.likelihood import RATIO_UNIT
from haploom.evidence.molecules import Entries, Link

_ROUNDS = 25


def _reads_by_haplotype(entries: Entries, hets: Variants) -> NDArray[np.int64]:
    """For each two neighbouring SNVs that vouch for each other, the reads on each haplotype.

    A false call also has an uneven share of reads, but its alleles do not follow its neighbour's.
    """
    is_clear = (np.abs(entries.ratios) >= CLEAR_ALLELE * RATIO_UNIT) & ~hets.is_indel[entries.sites]
    is_plain = (entries.links[:-1] == Link.PLAIN) | (entries.links[:-1] == Link.SPLICED)
    rows = np.flatnonzero(is_plain & is_clear[:-1] & is_clear[1:] & (np.diff(entries.sites) == 1))
    alleles = entries.ratios > 0
    cells = 4 * entries.sites[rows] + 2 * alleles[rows] + alleles[rows + 1]
    counts = np.bincount(cells, minlength=4 * len(hets)).reshape(-1, 4)[:-1]
    counts = counts[counts.any(axis=1) & (np.diff(hets.positions) > ONE_MISALIGNMENT)]
    cis, trans = counts[:, [0, 3]], counts[:, [1, 2]]
    fitting = np.where((cis.sum(axis=1) >= trans.sum(axis=1))[:, None], cis, trans)
    contradicting = counts.sum(axis=1) - fitting.sum(axis=1)
    return np.asarray(fitting[contradicting <= fitting.min(axis=1)])


def learn(contigs: Iterable[tuple[Entries, Variants]]) -> NDArray[np.float64]:
    """How often a site has each of MINOR_SHARES."""
    counts = np.concatenate([np.zeros((0, 2)), *(_reads_by_haplotype(*own) for own in contigs)])
    # Two false calls also agree with each other, but then with no read of a minor haplotype.
    minor, usual = np.append(MINOR_SHARES, 1e-6), np.append(USUAL_BALANCE, BOTH_FALSE)
    shares = np.log([minor, 1 - minor])
    scores = np.logaddexp(counts @ shares, counts @ shares[::-1])
    likelihoods, weights = np.exp(scores - scores.max(axis=1, keepdims=True)), usual
    for _ in range(_ROUNDS):
        joint = likelihoods * weights
        expected = (joint / joint.sum(axis=1, keepdims=True)).sum(axis=0)
        weights = (expected + PRIOR_JUNCTIONS * usual) / (len(counts) + PRIOR_JUNCTIONS)
    weights = np.maximum(weights[:-1], USUAL_BALANCE * (MINOR_SHARES < 0.5))
    # The most uneven sites may show no minor read either, so they are judged by the next share.
    weights[-1] = max(weights[-1], weights[-2] / 4)
    return np.asarray(np.round(weights / weights.sum(), 6))
