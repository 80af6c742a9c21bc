"""How badly each panel haplotype fits a sample, step by step along a window.

A step is a het, or a place in a long gap between hets. Homozygous sites go with the nearest step.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core.parameters import USUAL_PANEL

COST_UNIT = 4  # in one nat
GAP, MOST_FILLERS = 4000, 16  # bases between steps; steps between two hets
FLANK = 40_000


def site_costs(carriers: NDArray[np.bool_]) -> NDArray[np.uint8]:
    """The cost of a mismatch at each site. Rare alleles and small panels make one likelier."""
    n, count = carriers.shape[1], np.count_nonzero(carriers, axis=1)
    minor = np.maximum(np.minimum(count, n - count), 1)
    nats = 4.75 + 0.3 * np.log(minor) + 0.3 * np.log(n / USUAL_PANEL)
    return np.asarray(np.rint(COST_UNIT * nats), np.uint8)


class Steps(NamedTuple):
    positions: NDArray[np.int64]
    of_site: NDArray[np.int64]  # each het's step

    @classmethod
    def around(cls, hets: NDArray[np.int64]) -> Self:
        """Steps at and between the positions `hets`, and over a flank on each side."""
        marks = np.concatenate([[hets[0] - FLANK], hets, [hets[-1] + FLANK]])
        gaps = np.diff(marks, prepend=marks[0])
        counts = np.minimum(gaps // GAP, MOST_FILLERS) + 1
        ends, mark = np.cumsum(counts) - 1, np.repeat(np.arange(len(marks)), counts)
        before = ends[mark] - np.arange(len(mark))
        return cls(marks[mark] - gaps[mark] * before // counts[mark], ends[1:-1])

    def nearest(self, positions: NDArray[np.int64]) -> NDArray[np.intp]:
        return np.searchsorted((self.positions[1:] + self.positions[:-1]) // 2, positions)


def add_homozygous(
    totals: NDArray[np.uint8],
    steps: NDArray[np.intp],
    carriers: NDArray[np.bool_],
    alleles: NDArray[np.bool_],
) -> None:
    """Add sites, in order of their `steps`, to `totals` by step and haplotype."""
    varied = np.flatnonzero(carriers.any(axis=1) & ~carriers.all(axis=1))
    steps, carriers, alleles = steps[varied], carriers[varied], alleles[varied]
    mismatches = (carriers != alleles[:, None]) * site_costs(carriers)[:, None]
    starts = np.flatnonzero(np.diff(steps, prepend=-1)).tolist()
    for start, end in zip(starts, [*starts[1:], len(steps)], strict=False):
        row = totals[steps[start]]
        row[:] = np.minimum(mismatches[start:end].sum(axis=0, dtype=np.uint32) + row, 255)


def capped_sum(first: NDArray[np.uint8], second: NDArray[np.uint8]) -> NDArray[np.uint8]:
    return first + np.minimum(second, 255 - first)


def step_costs(
    steps: Steps,
    homozygous: NDArray[np.uint8],
    carriers: NDArray[np.bool_],
    known: NDArray[np.bool_],
) -> NDArray[np.uint8]:
    """By step, allele and haplotype. `carriers` have each `known` het's second allele."""
    costs = np.repeat(homozygous[:, None] - homozygous.min(axis=1)[:, None, None], 2, axis=1)
    prices = (site_costs(carriers) * known)[:, None]
    for allele, lacking in enumerate((carriers, ~carriers)):
        rows = steps.of_site, allele
        costs[rows] = capped_sum(costs[rows], lacking * prices)
    return costs
