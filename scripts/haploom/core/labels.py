"""Groups of sites, given as one label for each site."""

from bisect import bisect_right
from typing import Any

import numpy as np
from numpy.typing import NDArray

Labels = NDArray[np.int32]  # for each site, the first site of its set or group; -1 for none


def _neighbours(labels: Labels) -> tuple[Labels, Labels]:
    """Each two consecutive sites of one group, as the earlier ones and the later ones."""
    order = np.argsort(labels, kind="stable").astype(np.int32)
    earlier, later = order[:-1], order[1:]
    together = (labels[earlier] == labels[later]) & (labels[later] >= 0)
    return earlier[together], later[together]


def junctions_of(labels: Labels) -> NDArray[np.int32]:
    """The same, with a row for each two."""
    return np.column_stack(_neighbours(labels))


def following(labels: Labels) -> Labels:
    """For each site, the next site of its group, or -1."""
    earlier, later = _neighbours(labels)
    result = np.full(len(labels), -1, np.int32)
    result[earlier] = later
    return result


def preceding(labels: Labels) -> Labels:
    """For each site, the previous site of its group, or -1."""
    earlier, later = _neighbours(labels)
    result = np.full(len(labels), -1, np.int32)
    result[later] = earlier
    return result


def sizes(labels: Labels) -> NDArray[np.intp]:
    """For each site, how many sites share its label. Every site must have one."""
    return np.bincount(labels, minlength=len(labels))[labels]


def anywhere(labels: Labels, marked: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """For each site, whether one that shares its label is marked. Every site must have one."""
    return np.bincount(labels[marked], minlength=len(labels))[labels] > 0


def nearest_members(
    labels: Labels, groups: NDArray[np.integer[Any]], sites: NDArray[np.integer[Any]]
) -> NDArray[np.int64]:
    """The last site of each of `groups` before the given site, or else the group's first."""
    keys = np.sort(labels.astype(np.int64) << 32 | np.arange(len(labels)))
    asked = groups.astype(np.int64) << 32 | np.maximum(sites, groups)
    return np.asarray(keys[np.searchsorted(keys, asked, "right") - 1] & 0xFFFFFFFF)


def side_by_side(sets: Labels) -> NDArray[np.bool_]:
    """The sites of sets that do not overlap each other. Where some do, the larger are kept."""
    ids = np.flatnonzero(sets >= 0)
    if np.all(np.diff(sets[ids]) >= 0):
        return sets >= 0
    firsts, lasts = np.unique(sets[ids]), np.zeros(len(sets), np.intp)
    lasts[sets[ids]] = ids
    reach = np.maximum.accumulate(lasts[firsts])
    overlaps = firsts[1:] < reach[:-1]
    crowded = firsts[np.append(overlaps, False) | np.append(False, overlaps)]
    kept, bounds = np.ones(len(sets), np.bool_), list[int]()
    for first in crowded[np.argsort(-np.bincount(sets[ids])[crowded], kind="stable")].tolist():
        place = bisect_right(bounds, first)
        kept[first] = place % 2 == 0 and place == bisect_right(bounds, lasts[first])
        bounds[place:place] = [first, lasts[first]] if kept[first] else []
    return np.asarray((sets >= 0) & kept[sets])
