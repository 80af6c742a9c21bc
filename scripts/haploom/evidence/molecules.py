"""Joins one contig's observations into fragments."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom import native
from haploom.core.libraries import LibraryKind
from haploom.core.matrix import FragmentMatrix, gather_rows
from haploom.core.model import Evidence, Sites
from haploom.core.parameters import BREAKPOINT_SLACK, FAINTEST, LONGEST_NEAR_PAIR
from haploom.evidence.likelihood import RATIO_UNIT, quantised

_READS = native.library("reads")
REVERSE, SUPPLEMENTARY, SECOND_MATE, NEAR_MATE, DISTANT_MATE, SPLICED, AFTER_GAP = (
    _READS.constant(f"MARK_{name}")
    for name in [
        "REVERSE",
        "SUPPLEMENTARY",
        "SECOND_MATE",
        "NEAR_MATE",
        "DISTANT_MATE",
        "SPLICED",
        "AFTER_GAP",
    ]
)
DUPLEX, DUPLEX_PARENT = _READS.constant("MARK_DUPLEX"), _READS.constant("MARK_DUPLEX_PARENT")
TANGLED, STRUCTURE = _READS.constant("MARK_TANGLED"), _READS.constant("MARK_STRUCTURE")
DECLARED, MATE_AT_SITE = _READS.constant("MARK_DECLARED"), _READS.constant("MARK_MATE_AT_SITE")
MISFIT = _READS.constant("MARK_MISFIT")

_SAMPLED_MATES = 20_000  # observations of each contig


class Link(IntEnum):
    """How a fragment gets from one entry to its next."""

    NONE = 0  # it has no next
    STATED = 1  # a fragment file or the link tag says so
    PLAIN = 2  # one piece of alignment, a near mate, or a jump that a structural call explains
    SPLICED = 3
    # The jumps, by which two molecules that were ligated would show:
    PAIR = 4  # a distant mate
    SPLIT = 5  # a supplementary alignment
    GAP = 6  # a long insertion or deletion
    # The far links, whose worth depends on their length:
    CONTACT = 7
    BARCODE = 8
    INSERT = 9  # the link model's name for a PAIR that is usual in its library of mate pairs


FAR_LINKS: dict[int, Link] = {LibraryKind.HIC: Link.CONTACT, LibraryKind.LINKED: Link.BARCODE}


class Entries(NamedTuple):
    """One row for each fragment and site, in that order."""

    fragments: NDArray[np.int32]
    sites: NDArray[np.int32]
    ratios: NDArray[np.int16]  # in 1 / RATIO_UNIT nats
    marks: NDArray[np.uint16]  # of any of its observations; REVERSE is the first one's
    links: NDArray[np.uint8]  # a Link
    libraries: NDArray[np.uint16]
    rows: NDArray[np.int32]  # one of its observations, counted through all parts of the evidence

    @classmethod
    def stated(cls, matrix: FragmentMatrix) -> Self:
        zeros, sites = np.zeros(len(matrix.sites), np.uint16), np.ascontiguousarray(matrix.sites)
        links = np.where(matrix.worths > 0, Link.STATED, Link.NONE).astype(np.uint8)
        return cls(
            matrix.fragments,
            sites,
            quantised(matrix.llr),
            zeros,
            links,
            zeros,
            np.zeros_like(sites),
        )

    def only(self, is_kept: NDArray[np.bool_]) -> "Entries":
        """Some of the entries. A link over a dropped one is of the more doubtful kind."""
        if is_kept.all():
            return self
        kept = np.flatnonzero(is_kept)
        entries = Entries._make(column[kept] for column in self)
        goes_on = np.diff(entries.fragments, append=-1) == 0
        links = (np.maximum.reduceat(self.links, kept) * goes_on).astype(np.uint8)
        return entries._replace(fragments=numbered(links), links=links)


def run_starts(*keys: NDArray[Any]) -> NDArray[np.bool_]:
    """Where a run of equal keys begins."""
    starts = np.zeros(len(keys[0]), np.bool_)
    starts[:1] = True
    for key in keys:
        starts[1:] |= key[1:] != key[:-1]
    return starts


def by_template(
    names: NDArray[np.uint64], templates: NDArray[np.uint32], marks: NDArray[np.uint16]
) -> tuple[NDArray[np.intp], NDArray[np.uint32]]:
    """An order of the rows that keeps each template's together, and their codes in that order.

    The rows of one template are those with the same name and the same of these codes.
    """
    # An alignment's rows are neighbours, and sorting it once for them all is much quicker.
    starts = np.flatnonzero(run_starts(names, templates, marks & SECOND_MATE))
    runs = np.argsort(names[starts])
    firsts = starts[runs]
    names, codes = names[firsts], templates[firsts]
    if _READS.unite_templates(names, codes, marks[firsts]):
        by_code = np.lexsort((codes, names))
        runs, codes = runs[by_code], codes[by_code]
    lengths = np.diff(starts, append=len(marks))[runs]
    return gather_rows(starts[runs], lengths)[1], np.repeat(codes, lengths)


class Molecules(NamedTuple):
    """Which observations are of one molecule. Phasing and tagging both go by this.

    The other arrays follow `order`, which keeps each molecule's rows together, and each template's.
    """

    order: NDArray[np.intp]
    numbers: NDArray[np.int64]  # of the molecule
    templates: NDArray[np.int64]  # the number of the template
    codes: NDArray[np.uint32]  # the template's, as `by_template` gives it
    families: NDArray[np.uint64] | None  # the value of the molecule's tag, or 0

    @classmethod
    def of(cls, parts: Sequence[Evidence], marks: NDArray[np.uint16]) -> Self:
        names = Evidence.column(parts, "names", np.uint64)
        order, codes = by_template(names, Evidence.column(parts, "templates", np.uint32), marks)
        begins = run_starts(names[order], codes)
        templates = np.cumsum(begins, dtype=np.int64)
        if not len(order) or all(part.families is None for part in parts):
            return cls(order, templates, templates, codes, None)
        # A tag joins whole templates, so it cannot separate two mates.
        values = Evidence.column(parts, "families", np.uint64)[order]
        values = np.maximum.reduceat(values, np.flatnonzero(begins))[templates - 1]
        by_value = np.argsort(values, kind="stable")
        values, templates = values[by_value], templates[by_value]
        numbers = np.cumsum(run_starts(values, templates * (values == 0)), dtype=np.int64)
        return cls(order[by_value], numbers, templates, codes[by_value], values)


def count_mates(parts: Sequence[Evidence]) -> Counter[tuple[int, bool]]:
    """The templates whose mate should also show a site, by file and by whether it does."""
    counts = Counter[tuple[int, bool]]()
    for library in {part.library for part in parts if (part.marks & MATE_AT_SITE).any()}:
        rows = Evidence.joined([part for part in parts if part.library == library])
        is_sampled = rows.names % np.uint64(len(rows.names) // _SAMPLED_MATES + 1) == 0
        rows = rows.take(is_sampled)
        molecules = Molecules.of([replace(rows, families=None)], rows.marks)
        marks, starts = rows.marks[molecules.order], np.flatnonzero(run_starts(molecules.templates))
        is_expected = np.bitwise_or.reduceat(marks, starts) & MATE_AT_SITE > 0
        is_second = marks & SECOND_MATE > 0
        has_both = np.logical_or.reduceat(is_second, starts) & np.logical_or.reduceat(
            ~is_second, starts
        )
        counts[library, True] = int((is_expected & has_both).sum())
        counts[library, False] = int((is_expected & ~has_both).sum())
    return counts


def _ratios(parts: Sequence[Evidence], marks: NDArray[np.uint16]) -> NDArray[np.int16]:
    """A duplex read stands for its two parents. Where those come without it, each counts half."""
    llr, seen = Evidence.column(parts, "llr", np.float32), np.bitwise_or.reduce(marks, initial=0)
    if seen & DUPLEX_PARENT:
        with_duplex = {part.library for part in parts if (part.marks & DUPLEX).any()}
        replaced = np.isin(Evidence.column(parts, "library", np.uint16), list(with_duplex))
        llr = np.where(marks & DUPLEX_PARENT, llr * np.where(replaced, 0, 0.5), llr).astype("f4")
    return quantised(llr)


def join(parts: Sequence[Evidence], sites: Sites, max_distance: int, ploidy: int = 2) -> Entries:
    """Join each molecule's observations at sites of one ploidy, in whatever order they come."""
    ids, marks = (
        Evidence.column(parts, "sites", np.int32),
        Evidence.column(parts, "marks", np.uint16),
    )
    ratios = _ratios(parts, marks)
    order, molecules, *_ = Molecules.of(parts, marks)
    clear = np.abs(ratios[order]) >= FAINTEST * RATIO_UNIT
    if sites.copies is not None:
        clear &= sites.ploidy[ids[order]] == ploidy
    order, molecules = order[clear], molecules[clear]
    alignment = marks[order] & (REVERSE | SUPPLEMENTARY | SECOND_MATE)
    keys = (molecules * len(sites) + ids[order]) << 3 | alignment
    order = order[np.argsort(keys, kind="stable")]  # the quickest, as they are nearly in order
    ids, marks, ratios = ids[order], marks[order], ratios[order]
    pieces = Evidence.column(parts, "pieces", np.int32)[order]
    firsts = np.flatnonzero(run_starts(molecules, ids))
    if len(firsts) < len(ids):
        ratios, marks, pieces = _merge_copies(firsts, ratios, marks, pieces)
    clear = np.abs(ratios) >= FAINTEST * RATIO_UNIT
    firsts, marks = firsts[clear], marks[clear]
    libraries = Evidence.column(parts, "library", np.uint16)[order[firsts]]
    far = np.zeros(max((part.library for part in parts), default=0) + 1, np.uint8)
    for part in parts:
        far[part.library] = FAR_LINKS.get(part.kind, Link.NONE)
    rows = ids[firsts], molecules[firsts], marks, pieces[clear]
    links = _links(sites, *rows, far[libraries], max_distance)
    if any(part.pieces is None for part in parts):
        links[links != Link.NONE] = Link.STATED
    return Entries(
        numbered(links),
        ids[firsts],
        ratios[clear],
        marks,
        links,
        libraries,
        order[firsts].astype(np.int32),
    )


def numbered(links: NDArray[np.uint8]) -> NDArray[np.int32]:
    """Each entry's fragment."""
    ends = links == Link.NONE
    return np.asarray(np.cumsum(ends, dtype=np.int32) - ends)


def _merge_copies(
    firsts: NDArray[np.intp],
    ratios: NDArray[np.int16],
    marks: NDArray[np.uint16],
    pieces: NDArray[np.int32],
) -> tuple[NDArray[np.int16], NDArray[np.uint16], NDArray[np.int32]]:
    """Make one observation of those that one molecule has at one site.

    They add up, but only as far as the most confident one: copies share their library's errors.
    """
    lowest, highest = np.minimum.reduceat(ratios, firsts), np.maximum.reduceat(ratios, firsts)
    total = np.add.reduceat(ratios, firsts, dtype=np.int32).clip(
        lowest.clip(max=0), highest.clip(0)
    )
    merged = np.bitwise_or.reduceat(marks & ~np.uint16(REVERSE), firsts) | marks[firsts] & REVERSE
    # A supplementary alignment that overlaps another may be a second molecule, so it joins nothing.
    starts = np.minimum.reduceat(pieces, firsts), np.maximum.reduceat(pieces, firsts)
    return total.astype(np.int16), merged, np.where(merged & SUPPLEMENTARY, *starts[::-1])


def _links(
    sites: Sites,
    ids: NDArray[np.int32],
    molecules: NDArray[Any],
    marks: NDArray[np.uint16],
    pieces: NDArray[np.int32],
    far: NDArray[np.uint8],
    max_distance: int,
) -> NDArray[np.uint8]:
    """Each entry's Link to the next. `far` has the Link that its library's jumps are, if any."""
    positions, goes_on = sites.hets.positions[ids], molecules[1:] == molecules[:-1]
    links = np.zeros(len(ids), np.uint8)
    links[:-1] = goes_on * np.where(
        marks[1:] & SPLICED, np.uint8(Link.SPLICED), np.uint8(Link.PLAIN)
    )
    broken = np.flatnonzero(goes_on & (pieces[1:] > positions[:-1]))
    left, right = marks[broken], marks[broken + 1]
    distances = positions[broken + 1] - positions[broken]
    conditions = {
        Link.NONE: distances > max_distance,
        Link.PLAIN: _explained(sites, positions[broken], pieces[broken + 1])
        | ((left & STRUCTURE > 0) & (pieces[broken] == pieces[broken + 1])),
        Link.SPLIT: (left | right) & SUPPLEMENTARY > 0,
        Link.GAP: right & AFTER_GAP > 0,
    }
    # Reads of one UMI family that do not overlap are as doubtful as distant mates.
    near = (left & right & NEAR_MATE > 0) & (distances <= LONGEST_NEAR_PAIR)
    pairs = np.where(near, links[broken], Link.PAIR)
    # An aligner that knows of introns also puts mates on exons that are far apart.
    pairs[(left | right) & SPLICED > 0] = Link.SPLICED
    links[broken] = np.select(list(conditions.values()), list(conditions), pairs)
    reaching = broken[(far[broken] > 0) & ~(near & (distances <= max_distance))]
    links[reaching] = far[reaching]
    declared = left & right & DECLARED > 0
    links[broken[declared]] = np.where(distances[declared] > max_distance, Link.NONE, Link.STATED)
    return links


def _explained(
    sites: Sites, before: NDArray[np.int64], resumed: NDArray[np.int32]
) -> NDArray[np.bool_]:
    """Whether a structural call starts after `before` and ends where an alignment has resumed."""
    if sites.breakpoints is None or not len(sites.breakpoints):
        return np.zeros(len(before), np.bool_)
    starts, ends = sites.breakpoints[np.argsort(sites.breakpoints[:, 1])].T
    nearest = np.searchsorted((ends[1:] + ends[:-1]) // 2, resumed)
    ends_there = np.abs(ends[nearest] - resumed) <= BREAKPOINT_SLACK
    return np.asarray(ends_there & (starts[nearest] >= before - BREAKPOINT_SLACK))
