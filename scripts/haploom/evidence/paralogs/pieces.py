"""The unbroken pieces of one contig's fragments, and where they begin and end."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core.model import Evidence
from haploom.core.parameters import FEWEST_CARRIERS, PILE_SHARE, PILE_WIDTH
from haploom.evidence.molecules import Entries, Link, numbered


class Pieces(NamedTuple):
    """A piece is one alignment, or two near mates. All of it comes from one copy of a locus.

    An array of two rows has the pieces' left ends, and then their right ends.
    """

    of_entry: NDArray[np.int32]
    sites: NDArray[np.int32]  # its first and its last
    bounds: NDArray[np.int32]  # on the reference

    @classmethod
    def of(cls, entries: Entries, parts: Sequence[Evidence]) -> Self:
        links = entries.links
        links = links * ((links == Link.PLAIN) | (links == Link.SPLICED) | (links == Link.GAP))
        lasts = np.flatnonzero(links == Link.NONE)
        firsts = lasts + 1 - np.diff(lasts, prepend=-1)
        starts = Evidence.column(parts, "pieces", np.int32)[entries.rows[firsts]]
        ends = Evidence.column(parts, "ends", np.int32)[entries.rows[lasts]]
        sites = entries.sites[firsts], entries.sites[lasts]
        return cls(numbered(links), np.array(sites), np.array([starts, ends]))

    def piled(self, depths: NDArray[np.intp]) -> NDArray[np.bool_]:
        """The ends at which far more pieces end than chance would bring about, clipped or not.

        `depths` counts the pieces at each site.
        """
        found = np.zeros(self.bounds.shape, np.bool_)
        for side, (bounds, sites) in enumerate(zip(self.bounds, self.sites, strict=True)):
            order = np.argsort(bounds)
            places = bounds[order].astype(np.int64)
            nearby = np.searchsorted(places, places + PILE_WIDTH, "right")
            nearby -= np.searchsorted(places, places - PILE_WIDTH)
            # Short reads end close together by chance.
            lengths = (self.bounds[1] - self.bounds[0])[order].clip(1)
            share = PILE_SHARE + 3 * (2 * PILE_WIDTH + 1) / lengths
            found[side, order] = nearby >= np.maximum(FEWEST_CARRIERS, share * depths[sites[order]])
        return found
