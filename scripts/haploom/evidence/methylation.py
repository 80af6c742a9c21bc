"""Finds the windows in which some reads are methylated and others are not.

Such a window can stand in for a het, if it is the haplotypes that differ and not the cell types.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core import contigs
from haploom.core.parameters import (
    EVEN_LEVELS,
    FAINTEST_WINDOW,
    METHYLATED,
    UNMETHYLATED,
    WINDOW_GAIN,
)
from haploom.io.reads.alignments import READS
from haploom.io.reads.read_groups import ReadSource

_STEP = 250  # bases
_WIDTHS = (2, 4, 8, 16)  # in steps
_MARGIN = 2  # steps beside a window in which no other may lie: it would repeat the first


def read_key(names: NDArray[np.uint64], templates: NDArray[np.uint32]) -> NDArray[np.uint64]:
    """One number for each alignment of a long read."""
    return names + templates


def cytosines(sources: Sequence[ReadSource], contig: str, start: int, end: int) -> NDArray[Any]:
    """Every read's calls at CpGs."""
    parts = [np.zeros(0, READS.dtype("Cytosine"))]
    for source in sources:
        name, read_filter = contigs.match(contig, source.alignments.lengths), source.filter()
        for records in source.records(name, start, end, whole=True) if name else ():
            found = np.empty(len(records) // 32, parts[0].dtype)
            while (count := READS.read_methylation(records, read_filter, start, end, found)) < 0:
                found = np.empty(4 * len(found) + 64, found.dtype)
            parts.append(found[:count])
    return np.concatenate(parts)


class Windows(NamedTuple):
    """A row for each read and window."""

    reads: NDArray[np.uint64]  # as `read_key` gives them
    positions: NDArray[np.int64]  # of the window's middle
    llr: NDArray[np.float64]  # for the methylated kind
    n_cytosines: int

    @classmethod
    def within(cls, sources: Sequence[ReadSource], contig: str, start: int, end: int) -> Self:
        calls = cytosines(sources, contig, start, end)
        reads, rows = np.unique(read_key(calls["name"], calls["template"]), return_inverse=True)
        n_steps, chance = (end - start) // _STEP + 1, calls["methylated"].astype(float)
        cells = (calls["position"] - start) // _STEP * len(reads) + rows
        # By level, step and read: the log likelihood of the read's calls up to that step.
        running = np.zeros((2 + len(EVEN_LEVELS), n_steps + 1, len(reads)))
        for own, level in zip(running, (UNMETHYLATED, METHYLATED, *EVEN_LEVELS), strict=True):
            fits = np.log(2 * (level * chance + (1 - level) * (1 - chance)))
            sums = np.bincount(cells, fits, n_steps * len(reads)).reshape(n_steps, len(reads))
            np.cumsum(sums, axis=0, out=own[1:])
        firsts, lasts = _chosen(running)
        low, high = running[:2, lasts] - running[:2, firsts]
        windows, which = np.nonzero(np.abs(high - low) >= FAINTEST_WINDOW)
        middles = start + (firsts + lasts) * _STEP // 2
        return cls(
            reads[which], middles[windows], (high - low)[windows, which].round(2), len(calls)
        )


def _chosen(running: NDArray[np.float64]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The bounds of the windows, in steps. The clearest are taken first."""
    candidates: list[tuple[float, int, int]] = []
    totals = running.sum(axis=2)
    for width in _WIDTHS:
        low, high = running[:2, width:] - running[:2, :-width]
        alike = (totals[:, width:] - totals[:, :-width]).max(axis=0, initial=-np.inf)
        gains = ((np.logaddexp(low, high) - np.log(2)).sum(axis=1) - alike).round(2)
        firsts = np.flatnonzero(gains >= WINDOW_GAIN)
        candidates += zip(-gains[firsts], firsts.tolist(), (firsts + width).tolist(), strict=True)
    free, chosen = np.ones(running.shape[1], np.bool_), []
    for _, first, last in sorted(candidates):
        if free[first:last].all():
            free[max(first - _MARGIN, 0) : last + _MARGIN] = False
            chosen.append((first, last))
    firsts, lasts = np.array(sorted(chosen), np.intp).reshape(-1, 2).T
    return firsts, lasts
