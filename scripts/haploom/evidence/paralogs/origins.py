"""Tells a locus's own reads from another copy's, by following them in from the unique flanks.

A read that begins outside the region is the locus's own. The sites at which those reads have one
allele, and other reads the other, tell the origin of the next reads, and so on across the region.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core.parameters import (
    ANCHORED,
    CLEAR_ALLELE,
    ENDS_AT_BOUND,
    FEWEST_CARRIERS,
    FOREIGN_SHARES,
    KNOWN_ORIGIN,
    OWN_SHARES,
    PILE_WIDTH,
    RARE_ALLELE,
)
from haploom.evidence.likelihood import PHASING

Floats = NDArray[np.float64]

_MARGINS = 0.0, 0.25, 0.5  # read lengths by which a region may reach further than its signs
_MOST_PILES = 3  # that are tried as each bound of a region


class Stretch(NamedTuple):
    """The entries of some consecutive sites, in order of site. Its pieces count from zero."""

    positions: NDArray[np.int64]
    sites: NDArray[np.intp]  # by entry
    pieces: NDArray[np.int32]
    llr: Floats
    bounds: NDArray[np.int32]  # these two as `Pieces` has them
    is_piled: NDArray[np.bool_]

    def alleles(self, of_pieces: NDArray[np.bool_]) -> NDArray[np.intp]:
        """By site: how many of these pieces clearly show the first allele, and the second."""
        rows = of_pieces[self.pieces] & (np.abs(self.llr) >= CLEAR_ALLELE)
        cells = 2 * self.sites[rows] + (self.llr[rows] > 0)
        return np.bincount(cells, minlength=2 * len(self.positions)).reshape(-1, 2)

    def differences(self, is_own: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The sites at which the pieces `is_own` have one allele, and enough others the other."""
        own, others = self.alleles(is_own), self.alleles(~is_own)
        lacked = own.argmin(axis=1)[:, None]
        carriers = np.take_along_axis(others, lacked, axis=1)[:, 0]
        is_uniform = own.min(axis=1) <= RARE_ALLELE * own.sum(axis=1)
        return np.asarray(is_uniform & (np.minimum(own.max(axis=1), carriers) >= FEWEST_CARRIERS))

    def surprise(self, is_own: NDArray[np.bool_]) -> Floats:
        """By site: the nats against the pieces `is_own` being as uniform as they are by chance."""
        own, everyone = self.alleles(is_own), self.alleles(np.ones_like(is_own))
        expected = (everyone + 0.5) / (everyone + 0.5).sum(axis=1, keepdims=True)
        seen = own.clip(1e-9) / own.sum(axis=1, keepdims=True).clip(1)
        return np.asarray((own * np.log(seen / expected)).sum(axis=1).round(2))


class Origins(NamedTuple):
    is_anchor: NDArray[np.bool_]  # by piece: it reaches a flank
    log_odds: Floats  # by piece: that it is the locus's own
    region: list[int]  # where the flanks begin


def _traced(stretch: Stretch, priors: Floats, directions: tuple[bool, ...]) -> Floats:
    """`directions` says of each sweep whether it runs from right to left."""
    task = PHASING.struct(
        "Tracing",
        n_sites=len(stretch.positions),
        offsets=np.searchsorted(stretch.sites, np.arange(len(stretch.positions) + 1)),
        pieces=stretch.pieces,
        chances=(1 / (1 + np.exp(-stretch.llr))).round(3),
        messages=np.zeros(len(stretch.llr)),
        log_odds=priors.copy(),
        own=OWN_SHARES,
        foreign=FOREIGN_SHARES,
        known=KNOWN_ORIGIN,
    )
    for is_backward in directions:
        PHASING.trace_origins(task, is_backward)
    return np.asarray(task.log_odds.round(2))


def _bounds(stretch: Stretch, side: int, signs_end: int) -> Iterator[int]:
    """Where the region may end on one side, given where its signs do."""
    outward = 2 * side - 1
    read_length = np.median(stretch.bounds[1] - stretch.bounds[0])
    piles = stretch.bounds[side, stretch.is_piled[side]]
    places, counts = np.unique(piles // (4 * PILE_WIDTH), return_counts=True)
    for place in places[np.argsort(-counts, kind="stable")[:_MOST_PILES]]:
        yield int(np.median(piles[piles // (4 * PILE_WIDTH) == place]))
    yield from (signs_end + outward * int(margin * read_length) for margin in _MARGINS)


def _anchors(stretch: Stretch, side: int, bound: int) -> NDArray[np.bool_]:
    """The pieces that reach past the region's `bound`, and end there as ordinary reads do."""
    beyond = (2 * side - 1) * (stretch.bounds[side].astype(np.int64) - bound)
    return np.asarray((beyond > 2 * PILE_WIDTH) & ~stretch.is_piled[side])


def _distinctness(stretch: Stretch, anchors: NDArray[np.bool_]) -> float:
    """In nats: how clearly these pieces lack alleles that the others have."""
    return float(stretch.surprise(anchors)[stretch.differences(anchors)].sum())


def trace(stretch: Stretch, signs_span: tuple[int, int]) -> Origins:
    """Each bound is put where the reads that cross it differ most from those that do not."""
    region, by_side = list(signs_span), []
    for side, signs_end in enumerate(signs_span):
        bounds = list(_bounds(stretch, side, signs_end))
        choices = [_anchors(stretch, side, bound) for bound in bounds]
        scores = [_distinctness(stretch, own) for own in choices]
        if max(scores) > 0:
            region[side] = bounds[int(np.argmax(scores))]
            by_side.append(choices[int(np.argmax(scores))])
    if not by_side:
        n_pieces = stretch.bounds.shape[1]
        return Origins(np.zeros(n_pieces, np.bool_), np.zeros(n_pieces), region)
    # In a tandem duplication each flank leads into another copy, so only one flank can be followed.
    is_anchor = max([by_side[0] | by_side[-1], *by_side], key=partial(_distinctness, stretch))
    # In the flanks there is no other copy, and one haplotype could be taken for it.
    is_inside = (stretch.positions >= region[0]) & (stretch.positions <= region[1])
    inner = stretch._replace(llr=stretch.llr * is_inside[stretch.sites])
    priors = np.where(is_anchor, ANCHORED, -ENDS_AT_BOUND * stretch.is_piled.any(axis=0))
    return Origins(is_anchor, _traced(inner, priors, (False, True, False)), region)
