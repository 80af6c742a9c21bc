"""The phase graph: all that is known of the phase of some sites, before any threshold is applied.

It is a forest. Each site has a place in a tree, and hangs from that place by its own flip. The
phase between two sites is wrong if an odd number of the edges between them is wrong, so the edges
carry distances, which add up along a path as map distances do along a chromosome.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

NO_PARENT = -1
ORIGIN = -2  # the parent of a place whose edge tells which haplotype is the father's
_COIN_TOSS = 0.499  # the largest error of one edge, so that every distance is finite


def as_distance(error: ArrayLike) -> NDArray[np.float64]:
    """Haldane's map function. A small distance is nearly equal to its chance of an error."""
    return np.asarray(-np.log1p(-2 * np.clip(error, 0, _COIN_TOSS, dtype=np.float64)) / 2)


def error_at(distance: ArrayLike) -> NDArray[np.float64]:
    """The inverse of `as_distance`."""
    return np.asarray(-np.expm1(-2 * np.asarray(distance, np.float64)) / 2)


def distance_at_odds(odds: NDArray[np.float64]) -> NDArray[np.float64]:
    return as_distance(odds / (1 + odds))


NO_PHASE = float(as_distance(_COIN_TOSS))  # the distance of an edge that says nothing


class Source(IntEnum):
    """What an edge rests on."""

    READS = 0  # also Hi-C contacts and barcodes
    POPULATION = 1  # a panel or the cohort
    METHYLATION = 2
    PEDIGREE = 3
    SAME_CALL = 4  # the site is a further allele of its parent's polyploid call


@dataclass(frozen=True)
class PhaseGraph:
    """A value for each site."""

    sides: NDArray[np.int8]  # +1 if its second allele is on its tree's first haplotype, else -1
    parents: NDArray[np.int32]  # the site from whose place its own hangs; NO_PARENT or ORIGIN
    switches: NDArray[np.float32]  # the distance from its place to its parent's
    sources: NDArray[np.uint8]  # the Source of that edge
    flips: NDArray[np.float32]  # the distance from the site to its place
    false_log_odds: NDArray[np.float32]  # that it is no true heterozygous call

    @classmethod
    def unlinked(cls, false_log_odds: NDArray[np.float32]) -> Self:
        n = len(false_log_odds)
        return cls(
            np.ones(n, np.int8),
            np.full(n, NO_PARENT, np.int32),
            np.zeros(n, np.float32),
            np.zeros(n, np.uint8),
            np.zeros(n, np.float32),
            false_log_odds.astype(np.float32),
        )

    def __len__(self) -> int:
        return len(self.sides)

    def with_false_calls(self, chances: NDArray[np.floating]) -> Self:
        """The graph with these chances that sites are false hets. NaN leaves a site as it is."""
        bounded = chances.clip(1e-6, 1 - 1e-6)
        log_odds = np.log(bounded / (1 - bounded)).round(2)
        merged = np.where(np.isnan(chances), self.false_log_odds, log_odds)
        return replace(self, false_log_odds=merged.astype(np.float32))

    def put(self, part: "PhaseGraph", site_ids: NDArray[np.int32]) -> None:
        """Copy in the graph of the sites `site_ids`, which numbers them from zero."""
        for name, values in vars(part).items():
            getattr(self, name)[site_ids] = values
        has_parent = part.parents >= 0
        self.parents[site_ids[has_parent]] = site_ids[part.parents[has_parent]]
