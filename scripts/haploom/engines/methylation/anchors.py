"""What the reads of one contig say of the phase sets, and of the hets that are in none."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from haploom.core.labels import side_by_side
from haploom.core.matrix import FIRMEST_LINK
from haploom.core.model import Evidence, Phase, Reason, Sites
from haploom.evidence.methylation import read_key


class Anchors:
    """An anchor is a set that no other spans, or a lone het. It goes by its first site."""

    def __init__(self, sites: Sites, phased: Phase, parts: Sequence[Evidence]) -> None:
        assert phased.graph is not None
        in_set = side_by_side(phased.phase_set)
        self.false_log_odds = phased.graph.false_log_odds
        alone = np.isin(phased.reason, (Reason.UNLINKED, Reason.LOW_CONFIDENCE))
        alone &= self.false_log_odds < 0
        self.sides = phased.haplotype + alone
        self.lone = np.flatnonzero(alone)
        self.labels = np.where(in_set, phased.phase_set, np.where(alone, phased.site_ids, -1))
        self._members, self.positions = np.flatnonzero(in_set), sites.hets.positions
        ids = np.concatenate([np.zeros(0, np.int32), *(part.sites for part in parts)])
        order = np.argsort(ids, kind="stable")
        self._ids = ids[order]
        keys = [np.zeros(0, np.uint64), *(read_key(part.names, part.templates) for part in parts)]
        llr = np.concatenate([np.zeros(0, np.float32), *(part.llr for part in parts)])
        self._reads = np.concatenate(keys)[order]
        self._llr = (llr[order] * self.sides[self._ids]).round(2)

    def gaps(self) -> Iterator[tuple[int, int]]:
        """The last site of each set, and the first of the next. Lone hets may end the contig."""
        sets = self.labels[self._members]
        changes = np.flatnonzero(np.diff(sets))
        everyone = np.flatnonzero(self.labels >= 0)
        if not len(self._members):
            yield from pairwise(everyone[[0, -1]].tolist() if len(everyone) > 1 else ())
            return
        if everyone[0] < self._members[0]:
            yield int(everyone[0]), int(self._members[0])
        yield from zip(
            self._members[changes].tolist(), self._members[changes + 1].tolist(), strict=True
        )
        if everyone[-1] > self._members[-1]:
            yield int(self._members[-1]), int(everyone[-1])

    def votes(
        self, site: int, start: int, end: int
    ) -> tuple[NDArray[np.uint64], NDArray[np.float64]]:
        """The reads at the sites of `site`'s anchor from `start` to `end`, and their log odds."""
        first, last = np.searchsorted(self._ids, np.searchsorted(self.positions, [start, end + 1]))
        rows = first + np.flatnonzero(self.labels[self._ids[first:last]] == self.labels[site])
        reads, which = np.unique(self._reads[rows], return_inverse=True)
        nats = np.bincount(which, self._llr[rows], len(reads)).round(2)
        return reads[nats != 0], nats[nats != 0].clip(-FIRMEST_LINK, FIRMEST_LINK)

    def stretches(self, length: int) -> Iterator[tuple[int, int, int]]:
        """A site of each long set, with bounds in the set's middle."""
        sets = self.labels[self._members]
        for own in np.split(self._members, np.flatnonzero(np.diff(sets)) + 1) if len(sets) else ():
            first, last = self.positions[own[[0, -1]]].tolist()
            spare = (last - first) % length // 2
            for start in range(first + spare, last - length + 1, length):
                yield int(own[0]), start, start + length
