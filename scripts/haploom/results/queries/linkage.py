"""The probability that the phase between any sites of one set is right.

It follows from the sites' own `JP` values. A VCF without those, as versions before 0.3 wrote it,
gives it through the `PQ` and `JQ` of all the records between the sites.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from haploom.core import coordinates
from haploom.core.errors import log
from haploom.core.model import as_error
from haploom.core.phase_graph import as_distance, error_at
from haploom.io.vcf.phased_calls import PhasedCalls

Floats = NDArray[np.float64]

# Rounding to whole Phred values hides a switch of up to 12% of the flips beside it. If its
# confidence is spread evenly over the scale's 23 nats, its mean is a 23rd of that.
_HIDDEN = 0.12 / 23


def _distance(phred: NDArray[np.float32]) -> Floats:
    return as_distance(as_error(phred))


class SetModel:
    """One phase set as a chain, whose sites are counted from 0. Without PQ and JQ, answers are NaN.

    JQ counts a switch and also a flip of either neighbour. A flipped site does no harm to a pair
    that lies around it, so the flips are taken out of each junction before the junctions are added.
    """

    def __init__(
        self, site_quality: NDArray[np.float32], junction_quality: NDArray[np.float32]
    ) -> None:
        junctions, flips = _distance(junction_quality[1:]), _distance(site_quality)
        # A flip spoils both its junctions, so it is no likelier than either is wrong.
        flips = np.minimum(
            flips, np.minimum(np.append(junctions, np.inf), np.append(np.inf, junctions))
        )
        # At an end, a flip is the same event as a switch beside it, and counts as that.
        at_ends, flips[[0, -1]] = flips[[0, -1]], 0
        beside = flips[:-1] + flips[1:]
        switches = np.maximum(junctions - beside, _HIDDEN * beside)
        switches[0] = np.maximum(switches[0], at_ends[0])
        switches[-1] = np.maximum(switches[-1], at_ends[1])
        self._junctions, self._flips, self._switches = junctions, flips, switches
        self._switches_before = np.append(0, np.cumsum(switches))

    def pair_error(self, left: NDArray[np.int64], right: NDArray[np.int64]) -> Floats:
        """The chance that the phase of each `left` site against a later `right` one is wrong."""
        between = self._switches_before[right] - self._switches_before[left]
        chained = self._flips[left] + between + self._flips[right]
        return error_at(np.where(right == left + 1, self._junctions[left], chained))

    def any_error(self, left: int, right: int) -> float:
        """The chance that any site from `left` to `right` is wrong against another."""
        if right == left + 1:
            return float(error_at(self._junctions[left]))
        events = np.append(self._flips[left : right + 1], self._switches[left:right])
        return float(-np.expm1(np.log1p(-error_at(events)).sum()))


class Linkage:
    """The sets of one contig."""

    def __init__(self, calls: PhasedCalls) -> None:
        self.calls = calls
        self._has_warned = False
        self._models: dict[int, tuple[NDArray[np.int64], SetModel]] = {}

    @cached_property
    def sets(self) -> NDArray[np.int32]:
        """Each site's set, or -1 if it has no phase against any other."""
        return np.where(self.calls.in_block, self.calls.phase_set, -1)

    @cached_property
    def _by_set(self) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
        order = np.argsort(self.sets, kind="stable")
        return order, self.sets[order]

    def members(self, first: int) -> NDArray[np.int64]:
        """The sites of the set that begins at `first`."""
        order, sets = self._by_set
        return order[slice(*np.searchsorted(sets, np.array([first, first + 1], np.int32)))]

    def _chain(self, first: int) -> tuple[NDArray[np.int64], SetModel]:
        if first not in self._models:
            members, calls = self.members(first), self.calls
            model = SetModel(calls.site_quality[members], calls.junction_quality[members])
            self._models[first] = members, model
            # A set's first record has no JQ, so one that has shows that the file was filtered.
            if not (np.isnan(calls.junction_quality[first]) or self._has_warned):
                self._has_warned = True
                log.warning(
                    f"records of the phase set {calls.set_number[first]} on {calls.contig} are "
                    "missing, and the VCF has no JP, so probabilities may be too high. Ask the "
                    "unfiltered VCF, or phase again with this version."
                )
        return self._models[first]

    def _have_coordinates(self, sites: NDArray[np.int64] | list[int]) -> bool:
        return bool((self.calls.coordinates[sites] != coordinates.UNKNOWN).all())

    def has_origin(self, site: int) -> bool:
        origins = self.calls.has_origin
        return origins is not None and bool(origins[site] and self.calls.haplotype[site])

    def pair_error(self, a: int, b: int) -> float:
        if self._have_coordinates([a, b]):
            first, second = self.calls.coordinates[[a]], self.calls.coordinates[[b]]
            return float(error_at(coordinates.distance_between(first, second))[0])
        members, model = self._chain(int(self.sets[a]))
        left, right = np.searchsorted(members, sorted((a, b)))
        error = float(model.pair_error(left, right))
        if self.has_origin(a) and self.has_origin(b):  # each is then right or wrong by itself
            return min(error, float(as_error(self.calls.site_quality[[a, b]]).sum()))
        return error

    def any_error(self, a: int, b: int) -> float:
        """The chance that any site of the set, from `a` to `b`, is wrong against another."""
        members = self.members(int(self.sets[a]))
        sites = members[slice(*np.searchsorted(members, (a, b + 1)))]
        sites = sites[self.calls.begins_call[sites]]
        if self._have_coordinates(sites):
            distance = coordinates.distance_among(self.calls.coordinates[sites])
            return float(error_at(distance) if len(sites) == 2 else -np.expm1(-distance))
        members, model = self._chain(int(self.sets[a]))
        return model.any_error(*np.searchsorted(members, (a, b)))
