"""Structural calls as evidence: where reads are to be judged, and what the calls explain."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from haploom import native
from haploom.core.copies import diploid
from haploom.core.matrix import Traits
from haploom.core.model import SECOND_FILE, Sites, interleaved
from haploom.core.parameters import ONE_COPY, ROUGH_DELETION
from haploom.io.vcf.structures import Change

_READS = native.library("reads")
_REACH, _LONGEST_READ = _READS.constant("SV_REACH"), _READS.constant("SV_LONGEST_READ")


def for_kernel(
    sites: Sites, usable: NDArray[np.intp], left: int, right: int
) -> tuple[NDArray[Any], NDArray[np.int64]]:
    """The `Structure`s among the usable sites in a range, and the bounds of their reads."""
    rows = np.zeros((0, 6), np.int64)
    if sites.structures is not None:
        ranks = left + np.flatnonzero(sites.structures[usable[left:right], 0])
        rows = np.column_stack([sites.structures[usable[ranks]], ranks])
    starts, ends = rows[:, 1], rows[:, 2]
    ends = np.where(ends - starts <= _LONGEST_READ, ends, starts)
    reach = np.concatenate([starts - _REACH, ends + _REACH]).clip(0)
    return rows.view(_READS.dtype("Structure"))[:, 0], reach


def breakpoints(structures: NDArray[np.int64]) -> NDArray[np.int64]:
    """Where a read may leave the reference for these calls, and where it comes back."""
    change, start, end = structures[structures[:, 0] > 0, :3].T
    turns = (change == Change.INVERSION) | (change == Change.DUPLICATION)
    return np.column_stack([np.append(start - 1, start[turns] - 1), np.append(end, start[turns])])


def with_second_file(sites: Sites, other: Sites) -> Sites:
    """One contig's sites, with those of the sample's file of structural variants among them."""
    order, hets = interleaved(sites.hets, other.hets)

    def both(name: str, absent: tuple[int, ...] = ()) -> Any:
        own = [
            np.zeros((len(s), *absent), np.int64) if (v := getattr(s, name)) is None else v
            for s in (sites, other)
        ]
        return np.concatenate(own)[order]

    def pooled(name: str) -> Any:
        own = getattr(sites, name), getattr(other, name)
        return None if own[0] is None else np.concatenate(own)

    copies = [diploid(len(own)) if own.copies is None else own.copies for own in (sites, other)]
    return replace(
        sites,
        records=np.append(sites.records, other.records + SECOND_FILE)[order],
        excluded=both("excluded"),
        hets=hets,
        breakpoints=pooled("breakpoints"),
        outside=None if sites.outside is None else both("outside"),
        old_sets=pooled("old_sets"),
        structures=both("structures", (5,)),
        copies=None if sites.copies is None and other.copies is None else np.vstack(copies)[order],
    )


def doubt_inside_deletions(sites: Sites, doubt: NDArray[np.float32], traits: Traits) -> None:
    """Raise, in place, the doubt in the small hets that lie within a heterozygous deletion.

    One haplotype has no reads there, so a few wrong alleles would pass for uneven haplotypes.
    """
    if sites.structures is None:
        return
    change, start, end = sites.structures[sites.diploid_reasons == 0, :3].T
    deleted = (
        (change == Change.DELETION)
        & (end - start > 2 * ROUGH_DELETION)
        & (end - start <= _LONGEST_READ)
    )
    begun, ended = (
        np.searchsorted(np.sort(bounds[deleted]), sites.hets.positions, "right")
        for bounds in (start + ROUGH_DELETION, end - ROUGH_DELETION)
    )
    inside = (begun > ended) & ~sites.is_structural
    doubt[inside] += ONE_COPY
    traits.lean[inside] = traits.uneven[inside] = 0
