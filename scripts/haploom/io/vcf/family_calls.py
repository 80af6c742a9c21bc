"""The genotypes of families, with the caller's doubt, from one pass over their VCF."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from operator import attrgetter
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core.matrix import gather_rows
from haploom.core.model import FILE_STEP
from haploom.core.regions import Regions
from haploom.core.stored import Format
from haploom.io import vcf
from haploom.io.vcf.vcf_kernels import CALLS, count_lines, selection_of
from haploom.io.vcf.vcf_rewriter import changed_meanwhile

NO_MARGIN = CALLS.constant("NO_MARGIN")
_CELLS_AT_ONCE = 1 << 22  # records times samples
_LONGEST_TEXT = 1000


@dataclass(frozen=True)
class FamilyCalls:
    """Records of one contig at which some of the people have an allele other than REF."""

    FORMAT: ClassVar = Format("haploom-familycalls")

    contig: str
    records: NDArray[np.int64]  # their ids, as `Sites` has them
    positions: NDArray[np.int64]  # 0-based
    alleles: NDArray[np.int16]  # by record and person: two, the lower first; -1 if not called
    margins: NDArray[np.uint8]  # likewise, as `read_margins` in native/calls gives them
    has_haploid: NDArray[np.bool_]  # by record: somebody is called with one allele
    sizes: NDArray[np.int64]  # of each record's part of `text`
    text: NDArray[np.uint8]  # REF, a tab and ALT

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        contigs, *columns = zip(*(vars(part).values() for part in parts), strict=True)
        return parts[0] if len(parts) == 1 else cls(contigs[0], *map(np.concatenate, columns))

    def in_order(self) -> "FamilyCalls":
        """The records of several files, interleaved as `Sites` has them."""
        if self.records[-1] < FILE_STEP:
            return self
        return self._take(np.argsort(self.positions, kind="stable"), slice(None))

    def rows_of(self, records: NDArray[np.int64]) -> NDArray[np.intp]:
        """The row of each of these records, or some other row if it has none."""
        order = np.argsort(self.records, kind="stable")
        places = np.searchsorted(self.records, records, sorter=order)
        return np.take(order, places, mode="clip")

    def of_people(self, people: slice) -> "FamilyCalls":
        return self._take(np.flatnonzero((self.alleles[:, people, 1] > 0).any(axis=1)), people)

    def _take(self, rows: NDArray[np.intp], people: slice) -> "FamilyCalls":
        sizes = self.sizes[rows]
        text = self.text[gather_rows(np.cumsum(self.sizes)[rows] - sizes, sizes)[1]]
        calls = self.alleles[rows, people], self.margins[rows, people], self.has_haploid[rows]
        return FamilyCalls(
            self.contig, self.records[rows], self.positions[rows], *calls, sizes, text
        )

    def ref_and_alt(self, rows: NDArray[np.intp]) -> Iterator[tuple[str, str]]:
        ends = np.cumsum(self.sizes)[rows]
        for start, end in zip(ends - self.sizes[rows], ends, strict=True):
            ref, _, alt = vcf.decode(self.text[start:end].tobytes()).partition("\t")
            yield ref, alt


def _runs(
    header: vcf.Header, columns: Sequence[str], regions: Regions | None, use_filtered: bool
) -> Iterator[FamilyCalls]:
    selection, rank = selection_of(header, columns), 0
    for chunk in vcf.read_chunks(header.path):
        places: NDArray[Any] = np.zeros(count_lines(chunk), CALLS.dtype("Place"))
        shape = len(places), len(columns), 2
        alleles, margins = np.full(shape, -1, np.int16), np.full(shape, NO_MARGIN, np.uint8)
        if CALLS.read_margins(chunk, selection, places, alleles, margins):
            raise changed_meanwhile(header)  # it was checked when the sites were found
        kept = (alleles[:, :, 1] > 0).any(axis=1)
        kept &= use_filtered | (places["flags"] & CALLS.constant("FAILED_FILTER") == 0)
        starts = np.flatnonzero(places["flags"] & CALLS.constant("NEW_CONTIG")).tolist()
        for start, end in pairwise([*starts, len(places)]):
            at, rows = places["start"][start], start + np.flatnonzero(kept[start:end])
            contig = vcf.decode(chunk[at : chunk.index(b"\t", at)])
            if regions is not None:
                rows = rows[regions.cover(contig, places["position"][rows].clip(0))]
            if len(rows) and not contig.startswith("<"):
                own = places[rows]
                sizes = np.minimum(own["alleles_end"] - own["alleles_start"], _LONGEST_TEXT)
                text = np.frombuffer(chunk, np.uint8)[gather_rows(own["alleles_start"], sizes)[1]]
                calls = (
                    alleles[rows],
                    margins[rows],
                    own["flags"] & CALLS.constant("HAS_HAPLOID") != 0,
                )
                yield FamilyCalls(contig, rank + rows, own["position"].clip(0), *calls, sizes, text)
        rank += len(places)


def _in_batches(runs: Iterator[FamilyCalls]) -> Iterator[FamilyCalls]:
    """A wide VCF has few records in a chunk, too few to hand to each family."""
    for _, on_contig in groupby(runs, attrgetter("contig")):
        waiting, cells = [], 0
        for run in on_contig:
            waiting.append(run)
            if (cells := cells + run.alleles.size // 2) > _CELLS_AT_ONCE:
                yield FamilyCalls.joined(waiting)
                waiting, cells = [], 0
        if waiting:
            yield FamilyCalls.joined(waiting)


def read_families(
    header: vcf.Header,
    families: Sequence[Sequence[str | None]],
    regions: Regions | None,
    use_filtered: bool,
    file_number: int = 0,
) -> Iterator[tuple[int, FamilyCalls]]:
    """Yield a family's number and some of its records.

    `families` has the columns of each, with None for a person who has no calls in this file.
    """
    # An unnamed column gets no genotypes.
    columns = [column or "" for family in families for column in family]
    bounds = list(pairwise(np.cumsum([0, *map(len, families)]).tolist()))
    for batch in _in_batches(_runs(header, columns, regions, use_filtered)) if any(columns) else ():
        for number, people in enumerate(bounds):
            if len((own := batch.of_people(slice(*people))).records):
                yield number, replace(own, records=own.records + file_number * FILE_STEP)
