"""Writes the phased VCF: every input record, with the phase of some samples replaced."""

import json
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core.coordinates import UNKNOWN
from haploom.core.copies import FURTHER, MAX_PLOIDY, RANK, as_bits, carriers_of, diploid
from haploom.core.model import FILE_STEP, MAX_QUALITY, Phase, Sites
from haploom.core.options import Options
from haploom.io import vcf
from haploom.io.vcf import paralog_lines, vcf_header, vcf_rewriter, vcf_writer
from haploom.io.vcf.phased_calls import PhasedCalls
from haploom.io.vcf.vcf_kernels import count_lines
from haploom.io.vcf.vcf_rewriter import NEW_PHASE, WITH_CONFIDENCES, Rewriter

SETTINGS_KEY = "##haploom="
TAGS = {
    "PS": "Phase set: the position of its first site",
    "PQ": "Phred confidence that this site is not flipped against its phase set",
    "JQ": "Phred confidence in the phase between this site and the previous one of its set",
    "JP": "Coordinates in the phase set, which give the chance of an error against any other site",
    "PJ": "1 if the phase against the previous site rests on a panel or cohort, not on reads",
}
_TAGS_OF_OPTIONS = {
    "ped": {"PofO": "1 if the parent of origin is known, and GT is paternal|maternal"},
    "methylation": {"MJ": "1 if the phase against the previous site rests on methylation"},
}

ContigPhase = Iterable[tuple[str, NDArray[Any]]]  # each sample's NEW_PHASE rows on one contig


@dataclass(frozen=True)
class Survey:
    """What one pass over a VCF has found, which the writer of its phased copy needs."""

    records: int
    lengths: dict[str, int]  # of every contig that is declared or has a record; 0 if unknown
    keys: vcf_header.KeyTypes
    with_sites: list[str]  # the contigs where some sample has a site, in the file's order
    rephased: list[int]  # the ranks at which runs of records to be phased start and end, in turn

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self)))

    @classmethod
    def load(cls, path: Path) -> Self:
        return cls(**json.loads(path.read_bytes()))


def settings_line(
    version: str, solver: str, options: Options, parameters: Mapping[str, Any]
) -> str:
    """The header line with all that affects the result. Files appear as checksums, not paths."""
    settings: dict[str, Any] = {"version": version, "solver": solver}
    for spec in fields(Options):
        if spec.metadata and (value := getattr(options, spec.name)) not in (None, ()):
            kind = spec.metadata["kind"]
            settings[spec.name] = _SPELLINGS.get(kind, kind)(value)
    if not options.methylation:
        del settings["methylation"]
    settings |= {f"{solver}.{name}": parameters[name] for name in sorted(parameters)}
    return SETTINGS_KEY + " ".join(f"{name}={value}" for name, value in settings.items())


def tags_for(options: Options) -> dict[str, str]:
    chosen = (own for name, own in _TAGS_OF_OPTIONS.items() if getattr(options, name))
    return TAGS | {tag: meaning for own in chosen for tag, meaning in own.items()}


def _joined(values: Sequence[str]) -> str:
    names = (Path(value).name if "=" in value else value for value in values)  # FILE=KIND
    return ";".join("".join(name.split()) for name in names)


def _fingerprint(path: Path) -> str:
    """A file's size and the CRC-32 of its first megabyte: a panel is too large to read here."""
    with path.open("rb") as file:
        return f"{path.stat().st_size}:{zlib.crc32(file.read(1 << 20)):08x}"


_SPELLINGS: dict[type, Any] = {Path: _fingerprint, tuple: _joined}


def phased_header(
    header: vcf.Header, survey: Survey, settings: str, tags: Mapping[str, str]
) -> list[str]:
    """The input's ## lines, mended, with this run's lines in the place of any earlier run's."""
    replaced = (SETTINGS_KEY, *(f"##FORMAT=<ID={tag}," for tag in tags))
    kept = [line for line in header.meta if not line.startswith(replaced)]
    numbers = {tag: "." if tag == "JP" else "1" for tag in tags}
    added = [
        f'##FORMAT=<ID={tag},Number={numbers[tag]},Type=Integer,Description="{meaning}">'
        for tag, meaning in tags.items()
    ]
    lines = vcf_header.mend([*kept, *added], survey.keys, survey.lengths)
    return [*sorted(lines, key=lambda line: line.startswith(replaced)), settings]


def write_phased(
    header: vcf.Header,
    survey: Survey,
    columns: Sequence[str],
    contigs: Iterable[ContigPhase],
    settings: str,
    path: Path,
    wide: bool | None = None,
    tags: Mapping[str, str] = TAGS,
    paralogs: Iterable[str] = (),
) -> None:
    """Copy the header's file to `path`, with the phase of the samples `columns` replaced.

    `paralogs` has their header lines, as `paralog_lines` makes them.
    """
    places = {sample: place for place, sample in enumerate(header.samples)}
    queue = _PhaseQueue(_rows_of_contig(contig, places) for contig in contigs)
    bounds, rank = np.array(survey.rephased, np.int64), 0
    *meta, last = phased_header(header, survey, settings, tags)
    rewriter = Rewriter(replace(header, meta=tuple(meta)), columns, WITH_CONFIDENCES)
    meta = [*paralog_lines.of_others(meta, columns), *paralogs, last]
    with vcf_writer.write_vcf(path, meta, header.samples, wide) as write:
        for chunk in vcf.read_chunks(header.path):
            end = rank + count_lines(chunk)
            rephased = np.searchsorted(bounds, np.arange(rank, end), "right") % 2 == 1
            write(rewriter.rewrite(chunk, rank, rephased, queue.take_before(end)))
            rank = end
        if rank != survey.records:
            raise vcf_rewriter.changed_meanwhile(header)


class _PhaseQueue:
    """Hands out NEW_PHASE rows in order of rank, loading a contig's only when they are due."""

    def __init__(self, contigs: Iterator[NDArray[Any]]) -> None:
        self._contigs = contigs
        self._rows = np.empty(0, NEW_PHASE)
        self._ranks = np.empty(0, np.int64)  # a contiguous copy, which searching needs

    def take_before(self, rank: int) -> NDArray[Any]:
        taken = []
        while True:
            count = np.searchsorted(self._ranks, rank)
            taken.append(self._rows[:count])
            self._rows, self._ranks = self._rows[count:], self._ranks[count:]
            if len(self._rows) or (following := next(self._contigs, None)) is None:
                return np.concatenate(taken)
            self._rows, self._ranks = following, following["rank"].copy()


def _rows_of_contig(contig: ContigPhase, places: dict[str, int]) -> NDArray[Any]:
    parts = [np.empty(0, NEW_PHASE)]
    for column, own in contig:
        own["column"] = places[column]
        parts.append(own)
    rows = np.concatenate(parts)
    parts.clear()
    return rows[np.lexsort((rows["column"], rows["rank"]))]


def rows_of(sites: Sites, phase: Phase, file_number: int = 0) -> NDArray[Any]:
    """The NEW_PHASE rows of one file's records, as yet without their column."""
    is_phased = (phase.phase_set >= 0) & (phase.haplotype != 0)
    ids = np.flatnonzero(is_phased & (sites.records // FILE_STEP == file_number))
    rows = np.zeros(len(ids), NEW_PHASE)
    rows["rank"], rows["position"] = sites.records[ids] % FILE_STEP, sites.hets.positions[ids]
    rows["swapped"] = phase.haplotype[ids] > 0
    rows["phase_set"] = phase_set_names(sites, phase.phase_set)[ids]
    rows["site_quality"] = np.nan_to_num(phred(phase.site_quality[ids]), nan=-1)
    rows["junction_quality"] = np.nan_to_num(phred(phase.junction_quality[ids]), nan=-1)
    for name in "coordinates", "from_population", "from_methylation", "has_origin":
        rows[name] = phase.columns()[name][ids]
    if sites.copies is None or not len(ids):
        return rows
    copies, carriers = sites.copies[ids], phase.columns()["carriers"][ids]
    calls = np.flatnonzero(copies[:, FURTHER] == 0)
    rows = rows[calls]
    rows["ranks"] = np.add.reduceat(as_bits(carriers, MAX_PLOIDY) * copies[:, [RANK]], calls)
    return rows


def phase_set_names(sites: Sites, sets: NDArray[np.int32]) -> NDArray[np.int64]:
    """Each site's PS, or -1: its set's first position, or the next number that no other set has."""
    taken: NDArray[Any] = np.zeros(0, np.int64) if sites.old_sets is None else sites.old_sets
    ids = np.flatnonzero(sets >= 0)
    firsts = np.sort(ids[np.unique(sets[ids], return_index=True)[1]])
    order, wanted = np.arange(len(firsts)), sites.hets.positions[firsts] + 1
    while (clash := np.isin(chosen := np.maximum.accumulate(wanted - order) + order, taken)).any():
        wanted = chosen + clash
    names = np.full(len(sites) + 1, -1)
    names[sets[firsts]] = chosen
    return names[sets]


def phred(qualities: NDArray[np.float32]) -> NDArray[np.float32]:
    """Confidences as the VCF holds them. NaN stays."""
    return np.asarray(np.rint(qualities.clip(0, MAX_QUALITY)))


def as_written(sites: Sites, phase: Phase) -> PhasedCalls:
    """What `read_phased` would find in the phased VCF, without a pass over all of its samples."""
    in_set, names = phase.phase_set >= 0, phase_set_names(sites, phase.phase_set)
    return PhasedCalls(
        sites.contig,
        sites.length,
        sites.hets,
        sites.records,
        phase.haplotype,
        phase.phase_set,
        names,
        np.where(in_set, phred(phase.site_quality), np.float32(np.nan)),
        phred(phase.junction_quality),
        phase.from_population,
        sites.background.positions,
        phase.has_origin,
        diploid(len(sites)) if sites.copies is None else sites.copies,
        carriers_of(phase.haplotype, phase.carriers),
        np.where(in_set[:, None], phase.columns()["coordinates"], np.int32(UNKNOWN)),
    )
