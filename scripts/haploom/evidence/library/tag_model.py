"""Believes a tag that names molecules (BX, MI or the link tag) as far as the reads bear it out."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core.errors import log
from haploom.core.libraries import LibraryKind
from haploom.core.model import Evidence
from haploom.core.parameters import (
    BARCODE_REACH,
    CHANCE_BARCODES,
    CLEAR_ALLELE,
    DIFFER_IF_ONE,
    DIFFER_IF_TWO,
    FALSE_TAG,
    LARGEST_DECLARED,
    LARGEST_FAMILY,
    PLACEHOLDER_READS,
)
from haploom.evidence.molecules import DECLARED, run_starts

Values = NDArray[np.uint64]  # as `Evidence.families` has them

_ENOUGH_ROWS = 20_000  # with a tag, from which a file is judged
_NOTABLE = 0.01  # the share of a file's tagged observations whose loss gets a warning
_ONE_PLACE = 300  # bases within which two reads with one value may be copies


class _Conflicts(NamedTuple):
    """Each two reads that have one value and show the same site. One molecule has one allele."""

    values: Values
    log_odds: NDArray[np.float64]  # that they are of two molecules, by their alleles
    are_copies: NDArray[np.bool_]  # they have the same coordinates

    @classmethod
    def of(cls, rows: Evidence) -> Self:
        assert rows.families is not None
        clear = np.flatnonzero((rows.families > 0) & (np.abs(rows.llr) >= CLEAR_ALLELE))
        keys = rows.families[clear] + rows.sites[clear].astype(np.uint64)
        order = np.argsort(keys)
        begins = run_starts(keys[order])
        rows = rows.take(clear[order[~(begins & np.roll(begins, -1))]])  # few are not alone
        assert rows.families is not None
        order = np.lexsort((rows.names, rows.templates, rows.sites, rows.families))
        values, names = rows.families[order], rows.names[order]
        later = np.flatnonzero(~run_starts(values, rows.sites[order]) & run_starts(names))
        first, second = order[later - 1], order[later]
        differ: NDArray[np.bool_] = (rows.llr[first] > 0) != (rows.llr[second] > 0)
        log_odds = np.where(
            differ,
            np.log(DIFFER_IF_TWO / DIFFER_IF_ONE),
            np.log((1 - DIFFER_IF_TWO) / (1 - DIFFER_IF_ONE)),
        )
        return cls(
            values[later], np.asarray(log_odds), rows.templates[first] == rows.templates[second]
        )

    def refuted_values(self) -> Values:
        values, which = np.unique(self.values, return_inverse=True)
        return values[np.bincount(which, self.log_odds, len(values)) > FALSE_TAG]


def _templates(rows: Evidence) -> tuple[Values, NDArray[np.int32]]:
    """The value and the start of each template that has a value, in that order."""
    assert rows.families is not None and rows.pieces is not None
    order = np.flatnonzero(run_starts(rows.names, rows.pieces) & (rows.families > 0))
    order = order[np.lexsort((rows.pieces[order], rows.families[order], rows.names[order]))]
    order = order[run_starts(rows.names[order])]
    order = order[np.lexsort((rows.pieces[order], rows.families[order]))]
    return rows.families[order], rows.pieces[order]


def _placeholders(rows: Evidence, conflicts: _Conflicts) -> Values:
    """The values that stand on both haplotypes, or on too many reads for one molecule."""
    values, counts = np.unique(_templates(rows)[0], return_counts=True)
    largest = LARGEST_DECLARED if (rows.marks & DECLARED).any() else LARGEST_FAMILY
    n_templates = len(np.unique(rows.names))
    is_common = counts > max(largest * n_templates, PLACEHOLDER_READS)
    return np.union1d(values[is_common], conflicts.refuted_values())


def _shared_barcodes(rows: Evidence) -> tuple[int, float]:
    """How many templates share their barcode with a nearby one, and how many would by chance."""
    values, starts = _templates(rows)
    gaps = np.diff(starts)[values[1:] == values[:-1]]
    seen = np.count_nonzero((gaps > _ONE_PLACE) & (gaps <= BARCODE_REACH))
    starts = np.sort(starts).astype(np.int64)
    near, far = (
        np.searchsorted(starts, starts + gap, "right") for gap in (_ONE_PLACE, BARCODE_REACH)
    )
    return int(seen), float((far - near).sum() / 4.0**rows.barcode_bases)


def _without(rows: Evidence, values: Values) -> Evidence:
    if rows.families is None or not len(values):
        return rows
    is_kept = ~np.isin(rows.families, values)
    marks = np.where(is_kept, rows.marks, rows.marks & ~np.uint16(DECLARED))
    return replace(rows, families=rows.families * is_kept, marks=marks)


def _untagged(rows: Evidence) -> Evidence:
    kind = LibraryKind.PLAIN if rows.kind == LibraryKind.LINKED else rows.kind
    return replace(rows, families=None, marks=rows.marks & ~np.uint16(DECLARED), kind=kind)


def _by_file(parts: Sequence[Evidence]) -> Iterator[Evidence]:
    """The rows of each file in which some have a value."""
    for library in sorted({part.library for part in parts if part.families is not None}):
        yield Evidence.joined([part for part in parts if part.library == library])


@dataclass
class _Tally:
    """Of one file."""

    name: str = ""  # of its tag
    rows: int = 0  # with a value
    placeholder_rows: int = 0
    log_odds: float = 0.0  # that the other values do not name molecules, by the reads' alleles
    shared: int = 0
    by_chance: float = 0.0

    @property
    def fault(self) -> str | None:
        """Why no value is believed."""
        if self.placeholder_rows == self.rows:
            return "its values stand on reads of many molecules"
        if self.log_odds > FALSE_TAG:
            return "reads with one value show different alleles, as after libraries were merged"
        if self.by_chance > CHANCE_BARCODES * (self.shared + 0.05):
            return "its values are shared about as often as by chance, as UMIs are"
        return None


@dataclass
class TagModel:
    placeholders: Values = field(default_factory=lambda: np.zeros(0, np.uint64))
    _files: dict[int, _Tally] = field(default_factory=dict)

    @classmethod
    def learn(cls, contigs: Iterable[Sequence[Evidence]]) -> Self:
        """It reads on until every file with a tag has shown enough."""
        model = cls()
        for parts in contigs:
            for rows in _by_file(parts):
                model._add(rows)
            counts = [tally.rows for tally in model._files.values()]
            if counts and min(counts) >= _ENOUGH_ROWS:
                break
        return model

    def _add(self, rows: Evidence) -> None:
        assert rows.families is not None
        conflicts, tally = _Conflicts.of(rows), self._files.setdefault(rows.library, _Tally())
        self.placeholders = np.union1d(self.placeholders, _placeholders(rows, conflicts))
        is_declared = (rows.marks & DECLARED).any()
        is_barcode = rows.kind == LibraryKind.LINKED and not is_declared
        tally.name = "the link tag" if is_declared else "the tag BX" if is_barcode else "the tag MI"
        tally.rows += int(np.count_nonzero(rows.families))
        tally.placeholder_rows += int(np.isin(rows.families, self.placeholders).sum())
        # Copies agree whatever a value means.
        is_telling = ~conflicts.are_copies & ~np.isin(conflicts.values, self.placeholders)
        tally.log_odds += float(np.sort(conflicts.log_odds[is_telling]).sum())
        if is_barcode:
            shared, by_chance = _shared_barcodes(_without(rows, self.placeholders))
            tally.shared += shared
            tally.by_chance += by_chance

    def believed(self, parts: Sequence[Evidence]) -> list[Evidence]:
        """One contig's observations, without the values that are not believed."""
        ignored = {library for library, tally in self._files.items() if tally.fault}
        parts = [_untagged(part) if part.library in ignored else part for part in parts]
        refuted = [_Conflicts.of(rows).refuted_values() for rows in _by_file(parts)]
        values = np.concatenate([self.placeholders, *refuted])
        return [_without(part, values) for part in parts]

    def warn(self, files: Sequence[str]) -> None:
        for library, tally in sorted(self._files.items()):
            where = f"{tally.name} in {files[library]}"
            if tally.fault:
                log.warning(f"{where} does not name molecules, and is ignored: {tally.fault}.")
            elif (share := tally.placeholder_rows / tally.rows) >= _NOTABLE:
                log.warning(
                    f"some values of {where} stand on reads of many molecules, as a value for "
                    f"'unassigned' does. They are ignored, and {share:.0%} of its reads have them."
                )
