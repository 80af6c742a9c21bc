"""Reads one sample's phase from any phaser's VCF, whichever field names its sets, if any."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from haploom.core import contigs, coordinates
from haploom.core.copies import DOSAGE, FURTHER, PLOIDY
from haploom.core.errors import HaploomError, log
from haploom.core.labels import preceding
from haploom.core.model import FILE_STEP, MAX_QUALITY, Variants, interleaved
from haploom.core.stored import Format
from haploom.io import vcf
from haploom.io.vcf import further_files, paralog_lines, vcf_genotypes
from haploom.io.vcf.structures import Structure, structures_in, within_deletions
from haploom.io.vcf.vcf_kernels import CALLS
from haploom.io.vcf.vcf_scan import MAX_POSITION, Scanned, Scanner

_HET, _HOM_ALT = CALLS.constant("HET"), CALLS.constant("HOM_ALT")


@dataclass(frozen=True)
class PhasedCalls:
    """One contig's heterozygous calls. A site's first allele has the lower index in the VCF."""

    FORMAT: ClassVar = Format("haploom-phasedcalls")

    contig: str
    length: int  # 0 if the header does not give it
    hets: Variants
    records: NDArray[np.int64]  # their ids, by their ranks among the records read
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
    background: Variants | None = None  # the calls at `homozygous`
    structures: NDArray[np.int64] | None = None  # as `Sites` has them

    def __len__(self) -> int:
        return len(self.records)

    def paralog_at(self, start: int, end: int) -> str | None:
        """The first region with another copy's reads that overlaps these bases, in words."""
        for first, last in () if self.paralogs is None else self.paralogs.tolist():
            if first < end and start < last:
                return f"a collapsed paralog or duplication at {self.contig}:{first + 1}-{last}"
        return None

    def deletion_around(self, position: int) -> int | None:
        """The site of a het deletion that covers a position, which leaves one copy of it."""
        if self.structures is None:
            return None
        ids = np.flatnonzero((self.structures[:, 0] > 0) & (self.ploidy == 2))
        row = within_deletions(self.structures[ids], np.array([position]))[0]
        return int(ids[row]) if row >= 0 else None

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


def _of_run(run: Scanned, path: Path) -> tuple[NDArray[Any], ...]:
    """Only what is needed is kept of each run. One sample has a call for each locus, in order."""
    positions = run.lines["position"][run.loci["line"]]
    for position in positions[run.loci["names_no_allele"]][:1]:
        raise HaploomError(
            f"the record at {run.contig}:{position + 1} in {path} has a genotype that names an "
            "allele it lacks. Correct it."
        )
    structures = np.zeros((len(positions), len(Structure._fields)), np.int64)
    for index, found in structures_in(run):
        structures[index] = found
    records = run.loci["line"] + np.int64(run.first_rank)
    return run.loci, run.stated, run.bases, positions, records, structures


def _sets(
    stated: NDArray[Any], ploidy: NDArray[np.uint8], positions: NDArray[np.int64]
) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
    """By site: the first site of its set, and the set's number. Each ploidy has its own sets."""
    ids = np.flatnonzero(stated["carriers"])
    names = stated["set_name"][ids] + ploidy[ids]
    _, firsts, which = np.unique(names, return_index=True, return_inverse=True)
    sets, numbers = np.full(len(stated), -1, np.int32), np.full(len(stated), -1)
    sets[ids], named = ids[firsts][which], stated["set_number"][ids]
    numbers[ids] = np.where(named >= 0, named, positions[sets[ids]] + 1)
    return sets, numbers


def _of_contig(contig: str, runs: Iterable[Scanned], header: vcf.Header) -> PhasedCalls:
    parts = zip(*(_of_run(run, header.path) for run in runs), strict=True)
    loci, stated, bases, positions, records, structures = map(np.concatenate, parts)
    offsets = np.concatenate([[0], np.cumsum(loci["lengths"], dtype=np.int64)])
    ids = np.flatnonzero(loci["kind"] == _HET)
    variants = Variants(positions, offsets, bases)
    hets = variants.take(ids)
    stated, copies = stated[ids], loci["copies"][ids]
    if stated["is_unreadable"].any():
        log.warning(
            f"some calls in {header.path} have a phase that Haploom cannot read: an HP of an "
            "unknown form, or a GT that is only partly phased. They are taken as unphased."
        )
    carriers, junctions = stated["carriers"].copy(), stated["junction_quality"].copy()
    is_second_first = (copies[:, PLOIDY] > 2) | (carriers & 1 > 0)
    haplotype = np.where(is_second_first, 1, -1) * (carriers > 0)
    is_further = copies[:, FURTHER] > 0
    junctions[is_further] = np.where(carriers[is_further], MAX_QUALITY, np.nan)
    places = stated["coordinates"]
    return PhasedCalls(
        contig,
        header.contigs.get(contig, 0),
        hets,
        records[ids],
        haplotype.astype(np.int8),
        *_sets(stated, copies[:, PLOIDY], hets.positions),
        stated["site_quality"].copy(),
        junctions,
        stated["from_population"].copy(),
        positions[loci["kind"] == _HOM_ALT],
        stated["has_origin"].copy(),
        copies,
        carriers,
        np.where(places < 0, np.int32(coordinates.UNKNOWN), places),
        background=variants.take(np.flatnonzero(loci["kind"] == _HOM_ALT)),
        structures=structures[ids],
    )


def _by_index(header: vcf.Header, only: Collection[str] | None) -> Iterator[bytes] | None:
    """The text of just the contigs wanted, if the file's index can give it."""
    names = [contigs.match(name, header.contigs) for name in only or ()]
    if only is None or None in names or not vcf.index_of(header.path):
        return None
    wanted = (name for name in header.contigs if name in names)
    lines = (
        row for name in wanted for row in vcf.read_region(header.path, name, 0, MAX_POSITION + 1)
    )
    return map(vcf_genotypes.as_text, vcf_genotypes.in_chunks(lines, len(header.samples)))


def _read_one(
    header: vcf.Header, column: str, only: Collection[str] | None
) -> Iterator[PhasedCalls]:
    paralogs = paralog_lines.regions_of(header.meta, column)
    scanner = Scanner(header, [column], reads_phase=True, chunks=_by_index(header, only))
    for contig, runs in groupby(scanner, attrgetter("contig")):
        if only is None or contigs.match(contig, only):
            yield replace(_of_contig(contig, runs, header), paralogs=paralogs.get(contig))


def _together(contig: str, files: Sequence[PhasedCalls]) -> PhasedCalls:
    """Sets of several files that have one number are one."""
    order, hets = interleaved([calls.hets for calls in files])
    by_site: dict[str, Any] = {
        name: np.concatenate([getattr(calls, name) for calls in files])[order]
        for name, values in vars(files[0]).items()
        if isinstance(values, np.ndarray) and name not in ("homozygous", "paralogs")
    }
    _, firsts, which = np.unique(by_site["set_number"], return_index=True, return_inverse=True)
    by_site["phase_set"] = np.where(by_site["phase_set"] >= 0, firsts[which], -1).astype(np.int32)
    # Version 0.2.0 gave no JQ to a set's first site in the main VCF, so its PQ stands in.
    junctions, before = by_site["junction_quality"], preceding(by_site["phase_set"])
    lacking, own = np.isnan(junctions) & (before >= 0), by_site["site_quality"]
    junctions[lacking] = np.minimum(own, own[before])[lacking]
    homozygous = np.unique(np.concatenate([calls.homozygous for calls in files]))
    by_site["background"] = interleaved(
        [own.background for own in files if own.background is not None]
    )[1]
    length = max(calls.length for calls in files)
    return replace(
        files[0], contig=contig, length=length, hets=hets, homozygous=homozygous, **by_site
    )


def read_phased(
    path: Path,
    sample: str | None = None,
    only: Collection[str] | None = None,
    further: Collection[Path] = (),
) -> Iterator[PhasedCalls]:
    """Yield each contig that has records, or each of those that `only` names in any spelling.

    The calls of the `further` files, which were phased in the same sets, are put among them.
    """
    header = vcf.read_header(path)
    sample = vcf.choose_sample(header, sample)
    further_files.refuse_repeats([path, *further])
    others: list[dict[str, PhasedCalls]] = []
    for number, own in enumerate(map(further_files.read_header, further), 1):
        found = _read_one(own, further_files.column_of(own, sample, header.samples), only)
        others.append({c.contig: replace(c, records=c.records + number * FILE_STEP) for c in found})

    def taken(contig: str) -> list[PhasedCalls]:
        return [own.pop(name) for own in others if (name := contigs.match(contig, own))]

    for calls in _read_one(header, sample, only):
        yield _together(calls.contig, [calls, *rest]) if (rest := taken(calls.contig)) else calls
    for contig in [contig for own in others for contig in own]:
        if rest := taken(contig):
            yield _together(contigs.match(contig, header.contigs) or contig, rest)
