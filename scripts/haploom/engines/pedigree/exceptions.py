"""Finds the stretches in which a child has no haplotype of a true parent.

Such a stretch is a deletion on that parent's haplotype, or a uniparental disomy of the other's.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core.parameters import APART_IF_UNRELATED, FROM_THIS_PARENT, UNINHERITED_RUN
from haploom.engines.pedigree.transmission import Mask, Stretch, Transmission
from haploom.evidence.likelihood import PHASING

_SURE = 15  # the Phred margin of a call that is counted
# A stretch without hets is a deletion or an isodisomy. Germline deletions are rarely this long.
_LONGEST_DELETION = 1_000_000
_WINDOW = 200  # hets
_NOISY = 0.015  # conflicts for each het by errors, from which those cluster as a stretch would
_FALSE_HETS = 0.15  # the most hets that a stretch with one copy has, against the usual density


class Signs(NamedTuple):
    """By record, for a child and one parent. They hold only where the calls are sure."""

    apart: Mask  # the two share no allele
    child_hets: Mask
    parent_hets: Mask
    trio_hets: Mask  # the child's hets at which both parents are called
    from_neither: Mask  # those with an allele that neither has
    from_this: Mask  # the child has an allele that only this parent has

    @classmethod
    def of(cls, seen: Transmission, child: str, role: int) -> "Signs":
        own, parent = seen.of_person(child), seen.of_parent(child, role)
        relatives = [
            child,
            *(name for name in seen.pedigree[child].parents if name in seen.columns),
        ]
        margins = seen.calls.margins[:, [seen.columns[str(name)] for name in relatives]]
        sure = (own[:, 0] >= 0) & (parent[:, 0] >= 0) & (margins >= _SURE).all(axis=(1, 2))
        gives, other = seen.may_give(child, role), seen.may_give(child, 1 - role)
        own_het = sure & (own[:, 0] != own[:, 1])
        return cls(
            sure & ~gives[0] & ~gives[1],
            own_het,
            sure & (parent[:, 0] != parent[:, 1]),
            own_het & (seen.of_parent(child, 1 - role)[:, 0] >= 0),
            own_het & ~((gives[0] | other[0]) & (gives[1] | other[1])),
            own_het & ((gives[0] & ~other[0] & other[1]) | (gives[1] & ~other[1] & other[0])),
        )


def rates_of(signs: Signs) -> NDArray[np.float64]:
    """The conflicts for each het, in windows along the contig. Their median is that of errors."""
    windows = np.cumsum(signs.child_hets.astype(np.int64) + signs.parent_hets) // _WINDOW
    return np.asarray(np.bincount(windows, signs.apart)[:-1] / _WINDOW, np.float64)


def _padded(first: int, last: int, signs: Signs, reach: int) -> slice:
    """Out to the second nearest record that shows the parent's haplotype, since one may be wrong.

    Without the other parent no record shows it, and `reach` records are added.
    """
    if not signs.trio_hets.any():
        return slice(max(first - reach, 0), min(last + reach, len(signs.apart)))
    shown = np.flatnonzero(signs.from_this)
    before, after = (
        [-1, -1, *shown[shown < first]],
        [*shown[shown >= last], *[len(signs.apart)] * 2],
    )
    return slice(int(before[-2]) + 1, int(after[1]))


def stretches_of(signs: Signs, positions: NDArray[np.int64], by_error: float) -> Iterator[Stretch]:
    """`by_error` is how often the two are apart elsewhere, for each het."""
    if signs.apart.sum() < 3 or by_error >= _NOISY:
        return
    hets = signs.child_hets.astype(np.float64) + signs.parent_hets
    scores = (
        signs.apart * np.log(APART_IF_UNRELATED / by_error) - FROM_THIS_PARENT * signs.from_this
    )
    # Unrelated people share haplotypes over long stretches too. So where the other parent can show
    # the end of a stretch, a lack of conflicts counts only enough to outweigh the errors.
    scores -= hets * (10 * by_error if signs.trio_hets.any() else APART_IF_UNRELATED - by_error)
    is_inside = np.zeros(len(scores), np.bool_)
    PHASING.best_runs(scores.round(3), UNINHERITED_RUN, is_inside)
    for first, last in (
        np.flatnonzero(np.diff(is_inside, prepend=False, append=False)).reshape(-1, 2).tolist()
    ):
        conflicts = first + np.flatnonzero(signs.apart[first:last])
        first, last = int(conflicts[0]), int(conflicts[-1]) + 1
        has_hets, parent_has_hets = (
            own[first:last].sum() > 2 + _FALSE_HETS * (last - first) / 3
            for own in (signs.child_hets, signs.parent_hets)
        )
        is_long = positions[last - 1] - positions[first] > _LONGEST_DELETION
        rows = _padded(first, last, signs, 5 * (last - first) // len(conflicts))
        # A parent who has the deletion too has no hets there.
        is_disomy = has_hets or (is_long and parent_has_hets)
        yield Stretch(
            rows, int(positions[rows.start]) + 1, int(positions[rows.stop - 1]) + 1, bool(is_disomy)
        )
