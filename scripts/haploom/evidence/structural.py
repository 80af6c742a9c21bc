"""Structural calls as evidence: where reads are to be judged, and what the calls explain."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from haploom import native
from haploom.core.matrix import Traits
from haploom.core.model import Sites
from haploom.core.parameters import ONE_COPY, ROUGH_DELETION
from haploom.io.vcf.structures import Change

_READS = native.library("reads")
_REACH, _LONGEST_READ = _READS.constant("SV_REACH"), _READS.constant("SV_LONGEST_READ")


def for_kernel(
    sites: Sites, usable: NDArray[np.intp], left: int, right: int
) -> tuple[NDArray[Any], NDArray[np.int64]]:
    """The `Structure`s among the usable sites in a range, and the bounds of their reads.

    The calls around them come too, unscored, since they may explain the same gap in a read.
    """
    kind = _READS.dtype("Structure")
    if sites.structures is None:
        return np.zeros(0, kind), np.zeros(0, np.int64)
    ids = np.flatnonzero((sites.structures[:, 0] > 0) & (sites.excluded == 0))
    ranks = np.searchsorted(usable[left:right], ids)
    is_own = usable[left:right][ranks.clip(max=right - left - 1)] == ids
    _, starts, ends = sites.structures[ids, :3].T
    ends = np.where(ends - starts <= _LONGEST_READ, ends, starts)
    reach = np.concatenate([starts[is_own] - _REACH, ends[is_own] + _REACH]).clip(0)
    is_near = (starts >= reach.min(initial=1 << 40) - _REACH) & (starts <= reach.max(initial=0))
    rows = np.column_stack([sites.structures[ids], ids, np.where(is_own, left + ranks, -1)])
    return rows[is_near].view(kind)[:, 0], reach


def breakpoints(structures: NDArray[np.int64]) -> NDArray[np.int64]:
    """Where a read may leave the reference for these calls, and where it comes back."""
    change, start, end = structures[structures[:, 0] > 0, :3].T
    turns = (change == Change.INVERSION) | (change == Change.DUPLICATION)
    return np.column_stack([np.append(start - 1, start[turns] - 1), np.append(end, start[turns])])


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
