"""Reads one sample's phase from any phaser's VCF, whichever field names its sets, if any."""

import math
import re
from array import array
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core import contigs, coordinates
from haploom.core.copies import DOSAGE, FURTHER, MAX_PLOIDY, PLOIDY, carriers_of
from haploom.core.errors import HaploomError
from haploom.core.labels import preceding
from haploom.core.model import MAX_QUALITY, SECOND_FILE, Variants, interleaved
from haploom.core.stored import Format
from haploom.io import vcf
from haploom.io.vcf import paralog_lines, vcf_genotypes

_LAST_POSITION = (1 << 31) - 1
_JP = re.compile(rb"\d{1,10},\d{1,10}(,\d{1,10},\d{1,10}){0,%d}" % coordinates.MOST_BRANCHES)
_HP = re.compile(rb"([^,]+)-([12]),\1-(?!\2)[12]")


@dataclass(frozen=True)
class PhasedCalls:
    """One contig's heterozygous calls. A site's first allele has the lower index in the VCF."""

    FORMAT: ClassVar = Format("haploom-phasedcalls")

    contig: str
    length: int  # 0 if the header does not give it
    hets: Variants
    records: NDArray[np.int64]  # 0-based rank among the records read
    haplotype: NDArray[np.int8]  # +1: second|first, -1: first|second, 0: unphased; or as in Phase
    phase_set: NDArray[np.int32]  # index of the set's first site; -1 if unphased
    set_number: NDArray[np.int64]  # as PS or HP gives it, or else the set's first POS
    site_quality: NDArray[np.float32]  # PQ, or NaN
    junction_quality: NDArray[np.float32]  # JQ, or NaN
    from_population: NDArray[np.bool_]  # PJ
    homozygous: NDArray[np.int64]  # 0-based positions of the homozygous non-reference calls
    has_origin: NDArray[np.bool_] | None  # PofO
    copies: NDArray[np.uint8]  # these two as core/copies.py says, for diploid calls too
    carriers: NDArray[np.uint8]
    coordinates: NDArray[np.int32]  # JP; all UNKNOWN where a record has none
    paralogs: NDArray[np.int64] | None = None  # the regions that the header names, as in BED

    def __len__(self) -> int:
        return len(self.records)

    def paralog_at(self, start: int, end: int) -> str | None:
        """The first region with another copy's reads that overlaps these bases, in words."""
        for first, last in () if self.paralogs is None else self.paralogs.tolist():
            if first < end and start < last:
                return f"a collapsed paralog or duplication at {self.contig}:{first + 1}-{last}"
        return None

    @property
    def ploidy(self) -> NDArray[np.uint8]:
        return self.copies[:, PLOIDY]

    @property
    def dosage(self) -> NDArray[np.uint8]:
        return self.copies[:, DOSAGE]

    @property
    def begins_call(self) -> NDArray[np.bool_]:
        return np.asarray(self.copies[:, FURTHER] == 0)

    @property
    def in_block(self) -> NDArray[np.bool_]:
        """Which sites share a set with another call. Alone in its set, a call has no phase."""
        sizes = np.bincount(self.phase_set + 1, self.begins_call)
        linked: NDArray[np.bool_] = (self.phase_set >= 0) & (sizes[self.phase_set + 1] > 1)
        return linked


class _Site(NamedTuple):
    low: int
    high: int
    copies: tuple[int, int, int, int]
    carriers: int  # as the alleles are written


class _Genotype(NamedTuple):
    highest: int
    sites: tuple[_Site, ...]  # none if it is homozygous
    order: int  # -1 if a diploid's lower allele is written first, else +1
    phased: bool


@lru_cache(4096)
def _genotype(text: bytes) -> _Genotype | None:
    """None unless the call has all of its alleles, and a ploidy that can be phased."""
    found = vcf_genotypes.parse_one(text)
    if not found or not 2 <= found.ploidy <= MAX_PLOIDY or b"." in text:
        return None
    written = list(map(int, re.findall(rb"\d+", text)))
    distinct = sorted(set(written))
    low = distinct[0] if len(distinct) < 3 else 0
    sites = tuple(
        _Site(
            low,
            high,
            (found.ploidy, written.count(high), number > 0, distinct.index(high)),
            sum(1 << copy for copy, allele in enumerate(written) if allele == high),
        )
        for number, high in enumerate(allele for allele in distinct if allele > low)
    )
    if found.ploidy > 2:  # one that is phased only in part is taken as unphased
        return _Genotype(distinct[-1], sites, 1, b"/" not in text[1:])
    return _Genotype(distinct[-1], sites, 1 if found.first > found.second else -1, found.phased)


@lru_cache(1024)
def _quality(text: bytes) -> float:
    try:
        return value if 0 <= (value := float(text)) < 1e30 else math.nan
    except ValueError:
        return math.nan


def _coordinates(text: bytes) -> tuple[int, ...]:
    if (
        not _JP.fullmatch(text)
        or max(numbers := tuple(map(int, text.split(b",")))) > _LAST_POSITION
    ):
        return (coordinates.UNKNOWN,) * coordinates.WIDTH
    return numbers + (0,) * (coordinates.WIDTH - len(numbers))


def _phase(genotype: _Genotype, values: dict[bytes, bytes]) -> tuple[int, bytes]:
    """The haplotype, and the name of its set. HP numbers the haplotype of each allele in GT."""
    if (
        b"HP" in values
        and genotype.sites[0].copies[PLOIDY] == 2
        and (found := _HP.fullmatch(values[b"HP"]))
    ):
        return genotype.order * (1 if found[2] == b"1" else -1), found[1]
    return genotype.order * genotype.phased, _set_name(values)


def _set_name(values: dict[bytes, bytes]) -> bytes:
    """By PS, or else by VCF 4.4's PSL, which has a name for each allele, or by GATK's PID."""
    for key in b"PS", b"PSL", b"PID":
        if key in values and (names := {*values[key].split(b",")} - {b".", b""}):
            return b",".join(sorted(names))
    return b"."


class _Gatherer:
    """Collects one contig's calls, a record at a time."""

    def __init__(self, column: int) -> None:
        self._column = column
        self._position = 0
        self._copies: list[int] = []
        self._coordinates = array("i")
        self._sets: dict[tuple[bytes, int], tuple[int, int]] = {}
        self._strings: list[bytes] = []
        self._rows: list[tuple[float, ...]] = []
        self._homozygous: list[int] = []

    def add(self, rank: int, line: bytes) -> None:
        fields = line.split(b"\t", self._column + 1)
        if len(fields) <= self._column:
            raise ValueError("has too few columns. Make the file again.")
        if not fields[1].isdigit() or (position := int(fields[1])) > _LAST_POSITION:
            raise ValueError("has no valid position. Correct it.")
        values = dict(zip(fields[8].split(b":"), fields[self._column].split(b":"), strict=False))
        genotype = _genotype(values.get(b"GT", b"").strip())
        if not genotype or genotype.highest == 0:
            return
        if position < self._position:
            raise ValueError("is out of order. Run: bcftools sort")
        self._position = position
        alleles = (fields[3] + b"," + fields[4]).upper().split(b",")
        if genotype.highest >= len(alleles):
            raise ValueError("has a genotype that names an allele it lacks. Correct it.")
        if not genotype.sites:
            self._homozygous.append(position - 1)
            return
        haplotype, name = _phase(genotype, values)
        ploidy = genotype.sites[0].copies[PLOIDY]
        first, number = self._set(name, ploidy) if haplotype else (-1, -1)
        site, junction = _quality(values.get(b"PQ", b".")), _quality(values.get(b"JQ", b"."))
        flags = values.get(b"PJ") == b"1", values.get(b"PofO") == b"1"
        place = _coordinates(values.get(b"JP", b"").strip() if haplotype else b"")
        for low, high, copies, carriers in genotype.sites:
            self._coordinates.extend(place)
            self._strings += alleles[0], alleles[low], alleles[high]
            self._rows.append(
                (position - 1, rank, haplotype, first, number, site, junction, *flags)
            )
            self._copies += (*copies, carriers * (ploidy > 2))
            junction = MAX_QUALITY if haplotype else math.nan

    def _set(self, name: bytes, ploidy: int) -> tuple[int, int]:
        if (name, ploidy) not in self._sets:
            numbered = name.isdigit() and len(name) <= 10 and int(name) <= _LAST_POSITION
            self._sets[name, ploidy] = len(self._rows), int(name) if numbered else self._position
        return self._sets[name, ploidy]

    def finish(self, contig: str, length: int) -> PhasedCalls:
        columns = np.array(self._rows, np.float64).reshape(-1, 9).T
        positions, ranks, haplotype, first, number, site, junction, joined, origin = columns
        copies = np.array(self._copies, np.uint8).reshape(-1, 5)
        return PhasedCalls(
            contig,
            length,
            Variants.of(positions.astype(np.int64), self._strings),
            ranks.astype(np.int64),
            haplotype.astype(np.int8),
            first.astype(np.int32),
            number.astype(np.int64),
            site.astype(np.float32),
            junction.astype(np.float32),
            joined.astype(np.bool_),
            np.array(self._homozygous, np.int64),
            origin.astype(np.bool_),
            copies[:, :4].copy(),
            carriers_of(haplotype.astype(np.int8), copies[:, 4]),
            np.array(self._coordinates, np.int32).reshape(-1, coordinates.WIDTH),
        )


def _lines(header: vcf.Header, only: Collection[str] | None) -> Iterable[bytes]:
    """The records, or by the index just those of the contigs wanted."""
    names = [contigs.match(name, header.contigs) for name in only or ()]
    if only is None or None in names or not vcf.index_of(header.path):
        return vcf.read_records(header.path)
    wanted = (name for name in header.contigs if name in names)
    return (row for name in wanted for row in vcf.read_region(header.path, name, 0, _LAST_POSITION))


def _together(calls: PhasedCalls, other: PhasedCalls) -> PhasedCalls:
    """Sets of the two files that have one number are one."""
    order, hets = interleaved(calls.hets, other.hets)
    pairs = vars(calls), vars(replace(other, records=other.records + SECOND_FILE))
    by_site: dict[str, Any] = {
        name: np.concatenate([values, pairs[1][name]])[order]
        for name, values in pairs[0].items()
        if isinstance(values, np.ndarray) and name not in ("homozygous", "paralogs")
    }
    _, firsts, which = np.unique(by_site["set_number"], return_index=True, return_inverse=True)
    by_site["phase_set"] = np.where(by_site["phase_set"] >= 0, firsts[which], -1).astype(np.int32)
    # A set's first site in one file may follow one of the other, whose junction then stands in.
    junctions, before = by_site["junction_quality"], preceding(by_site["phase_set"])
    lacking = np.isnan(junctions) & (before >= 0)
    junctions[lacking] = np.minimum(by_site["site_quality"], by_site["site_quality"][before])[
        lacking
    ]
    homozygous = np.union1d(calls.homozygous, other.homozygous)
    return replace(calls, hets=hets, homozygous=homozygous, **by_site)


def read_phased(
    path: Path,
    sample: str | None = None,
    only: Collection[str] | None = None,
    structural: Path | None = None,
) -> Iterator[PhasedCalls]:
    """Yield each contig that has records, or each of those that `only` names in any spelling.

    The calls of `structural`, a second file with the same sets, are put among them.
    """
    others = {}
    if structural:
        column = vcf.choose_sample(vcf.read_header(path), sample)
        column = vcf.structural_column(vcf.read_header(structural), column)
        others = {calls.contig: calls for calls in _read_one(structural, column, only)}
    for calls in _read_one(path, sample, only):
        name = contigs.match(calls.contig, others)
        yield _together(calls, others[name]) if name else calls


def _read_one(
    path: Path, sample: str | None, only: Collection[str] | None
) -> Iterator[PhasedCalls]:
    header = vcf.read_header(path)
    sample = vcf.choose_sample(header, sample)
    column = len(vcf.FIXED_COLUMNS) + header.samples.index(sample)
    paralogs = paralog_lines.regions_of(header.meta, sample)
    seen: set[str] = set()
    # A contig in angle brackets is an assembly's, and may come anywhere.
    records = (row for row in enumerate(_lines(header, only)) if not row[1].startswith(b"<"))
    for name, group in groupby(records, lambda record: record[1].partition(b"\t")[0]):
        contig = vcf.decode(name)
        if contig in seen:
            raise HaploomError(f"{path} has the records of {contig} apart. Run: bcftools sort")
        seen.add(contig)
        if only is not None and not contigs.match(contig, only):
            continue
        gatherer = _Gatherer(column)
        for rank, line in group:
            try:
                gatherer.add(rank, line)
            except ValueError as error:
                place = vcf.decode(b":".join(line.split(b"\t", 2)[:2])[:80])
                raise HaploomError(f"the record at {place} in {path} {error}") from error
        calls = gatherer.finish(contig, header.contigs.get(contig, 0))
        yield replace(calls, paralogs=paralogs.get(contig))
