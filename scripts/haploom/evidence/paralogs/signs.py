"""The signs of another copy's reads along a contig, and the stretches in which they add up."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core.parameters import (
    EXCESS_DEPTHS,
    PILE_IF_PARALOG,
    PRIOR_READ_LENGTHS,
    SUREST_DEPTH,
    THIRD_IF_PARALOG,
    USUAL_THIRD,
)
from haploom.evidence.health.heterozygous import Thirds
from haploom.evidence.likelihood import PHASING
from haploom.evidence.paralogs.pieces import Pieces

Floats = NDArray[np.float64]


class Profile(NamedTuple):
    """What is seen at each site of a contig."""

    depths: Floats  # before the bound on depth
    # Sites that the same reads cover repeat each other, so each counts for its share of new reads.
    weights: Floats
    piles: Floats  # the ends, of 0 to 2, at which its reads pile up
    thirds: Thirds

    @classmethod
    def of(cls, depths: Floats, pieces: Pieces, piled: NDArray[np.bool_], thirds: Thirds) -> Self:
        begin, end = (np.bincount(sites, minlength=len(depths)) for sites in pieces.sites)
        spanning = np.cumsum(begin - end) + end
        weights = (begin + end) / (2 * spanning.clip(1)) * (depths > 0)
        piles = np.zeros(len(depths))
        for sites, is_piled in zip(pieces.sites, piled, strict=True):
            piles[np.unique(sites[is_piled])] += 1
        return cls(depths, weights, piles, thirds)


class Usual(NamedTuple):
    """What most of a sample is like."""

    read_lengths: float = 0.0  # that it was learnt from: the sum of the sites' weights
    log_depth: float = 0.0
    spread: float = 1.0  # the standard deviation of that
    thirds: float = USUAL_THIRD  # the share of the checked junctions with a third haplotype
    piles: float = 0.0  # the share of the reads that end in a pile, as all do in amplicons

    @classmethod
    def of(cls, profile: Profile) -> Self:
        depths, weights, piles, thirds = profile
        covered = np.flatnonzero(weights)
        if not len(covered):
            return cls()
        order = covered[np.argsort(depths[covered], kind="stable")]
        running = np.cumsum(weights[order])
        # The upper tail is where the paralogs are, so the spread is measured below the median.
        low, median = np.log(
            depths[order[np.searchsorted(running, running[-1] * np.r_[0.16, 0.5])]]
        )
        spread = max(median - low, np.exp(-median / 2))
        third_share = (weights @ thirds.is_found + USUAL_THIRD) / (weights @ thirds.is_checked + 1)
        total = float(running[-1])
        return cls(total, median, spread, float(third_share), float(weights @ (piles > 0)) / total)

    def pooled(self, other: "Usual", most: float = np.inf) -> "Usual":
        """The mean of the two, in which this one counts for at `most` so many read lengths."""
        weights = np.array([min(self.read_lengths, most), other.read_lengths])
        if not weights.any():
            return self
        means = weights @ np.array([self[1:], other[1:]]) / weights.sum()
        return Usual(*np.round([weights.sum(), *means], 4).tolist())

    def on_contig(self, profile: Profile) -> "Usual":
        """A long contig speaks for itself, since it may have another number of copies."""
        return self.pooled(Usual.of(profile), PRIOR_READ_LENGTHS)


class Signs(NamedTuple):
    """By site: log likelihood ratios of another copy's reads against none."""

    by_depth: Floats
    by_thirds: Floats
    by_piles: Floats

    @classmethod
    def of(cls, profile: Profile, usual: Usual) -> Self:
        depths, weights, piles, thirds = profile
        levels, which = np.unique(depths.clip(1).round(), return_inverse=True)
        deviations = (np.log(levels) - usual.log_depth) / usual.spread
        shifts = np.log(EXCESS_DEPTHS)[:, None] / usual.spread
        ratios = np.logaddexp.reduce(shifts * deviations - shifts**2 / 2) - np.log(len(shifts))
        by_depth = weights * ratios.clip(-SUREST_DEPTH, SUREST_DEPTH)[which]

        normal = min(max(usual.thirds, USUAL_THIRD), THIRD_IF_PARALOG)
        if_found = np.log(THIRD_IF_PARALOG / normal)
        if_not = np.log((1 - THIRD_IF_PARALOG) / (1 - normal))
        by_thirds = np.where(thirds.is_found, if_found, if_not * weights * thirds.is_checked)
        by_piles = piles * PILE_IF_PARALOG * (usual.piles < 0.5)
        return cls(by_depth.round(3), by_thirds.round(3), by_piles)

    def stretches(self, least: float) -> NDArray[np.intp]:
        """The bounds of each run of sites whose signs add up to `least` or more."""
        scores = self.by_depth + self.by_thirds + self.by_piles
        is_inside = np.zeros(len(scores), np.bool_)
        PHASING.best_runs(scores, least, is_inside)
        return np.flatnonzero(np.diff(is_inside, prepend=False, append=False)).reshape(-1, 2)
