"""The fragments and the phase of one region, from a run's folder or from reads and a VCF."""

import logging
import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl

from haploom.core import contigs
from haploom.core.errors import HaploomError, log
from haploom.core.model import Reason
from haploom.core.options import Options
from haploom.core.samples import SV, Sample
from haploom.evidence.library.read_checks import check_reads
from haploom.io import vcf
from haploom.io.store import fragment_folder
from haploom.io.text.places import Interval
from haploom.io.unit import Unit
from haploom.io.vcf import vcf_writer
from haploom.io.vcf.phased_calls import PhasedCalls, read_phased
from haploom.io.vcf.phased_vcf import SETTINGS_KEY
from haploom.results.summaries.tables import scan_table
from haploom.solvers import DEFAULT

MOST_SITES = 1500
_MARGIN = 100_000  # bases read beside the region, to see where its fragments lead
_ENTRIES = {"fragment": pl.Int64, "site": pl.Int64, "llr": pl.Float32}


@dataclass(frozen=True)
class RegionView:
    title: str
    calls: PhasedCalls  # of the whole contig
    sites: range  # those in the region
    entries: pl.DataFrame  # fragment, site and llr: all of each fragment that spans one of `sites`
    reasons: dict[int, str]  # why sites are unphased, by 0-based position, if a run recorded it
    min_quality: float | None

    @cached_property
    def last_sites(self) -> dict[int, int]:
        """Each set's last site, by its first."""
        members = np.flatnonzero(self.calls.in_block)
        return dict(zip(self.calls.phase_set[members].tolist(), members.tolist(), strict=True))


def _calls_in(
    phased: Path, sample: str | None, region: Interval, further: Sequence[Path]
) -> tuple[PhasedCalls, range]:
    calls = next(read_phased(phased, sample, [region.contig], further), None)
    if calls is None:
        raise HaploomError(f"{phased} has no calls on {region.contig}. Check the contig's name.")
    sites = range(*np.searchsorted(calls.hets.positions, (region.start, region.end)))
    if not sites:
        raise HaploomError(f"{phased} has no heterozygous call in {region.name}. Widen the region.")
    if len(sites) > MOST_SITES:
        last = calls.hets.positions[sites[MOST_SITES]]
        raise HaploomError(
            f"{region.name} has {len(sites):,} heterozygous calls in {phased}, and a plot holds "
            f"{MOST_SITES:,}. End the region at {last} or before."
        )
    return calls, sites


def _entries(
    fragments: Path, source: Path, calls: PhasedCalls, sites: range, offset: int = 0
) -> pl.DataFrame:
    """`offset` is the index in `calls` of the first site that the fragments were made for."""
    parts, seen = [pl.DataFrame(schema=_ENTRIES)], 0
    batches = (
        *fragment_folder.open_batches(fragments),
        *fragment_folder.open_batches(fragments, True),
    )
    for blocks in (blocks for batch in batches for blocks in batch.of_contig(calls.contig)):
        ids, matrix = blocks.site_ids + offset, blocks.matrix
        if (ids >= len(calls)).any() or (calls.hets.positions[ids] != blocks.positions).any():
            raise HaploomError(f"{source} does not fit the phased VCF. Run the workflow again.")
        first, last = (
            ids[matrix.sites[matrix.offsets[:-1]]],
            ids[matrix.sites[matrix.offsets[1:] - 1]],
        )
        kept = ((first < sites.stop) & (last >= sites.start))[matrix.fragments]
        numbers = matrix.fragments[kept].astype(np.int64) + seen
        parts.append(
            pl.DataFrame(
                [numbers, ids[matrix.sites[kept]], matrix.llr[kept]], _ENTRIES, orient="col"
            )
        )
        seen += matrix.n_fragments
    return pl.concat(parts)


def _min_quality(phased: Path) -> float | None:
    lines = "".join(line for line in vcf.read_header(phased).meta if line.startswith(SETTINGS_KEY))
    found = re.search(r"\bmin_quality=([0-9]+(\.[0-9]+)?)", lines)
    return float(found[1]) if found else None


def _choose(kind: str, name: str | None, names: list[str], outdir: Path) -> str:
    if not names:
        raise HaploomError(f"{outdir} holds no phased sample. Give the --outdir of a finished run.")
    if name is None and len(names) == 1:
        return names[0]
    if name is None or name not in names:
        problem = f"no {kind} {name}" if name else f"several {kind}s"
        listed = ", ".join(names[:12]) + (", ..." if names[12:] else "")
        raise HaploomError(f"{outdir} has {problem}. Choose with --{kind}: {listed}")
    return name


def _solvers_of(stem: Path) -> Iterator[str]:
    """The solvers that have a phased VCF whose path begins with `stem`."""
    for path in sorted(stem.parent.glob("*.vcf.gz")):
        if found := re.fullmatch(rf"{re.escape(stem.name)}\.([^.]+)\.vcf\.gz", path.name):
            yield found[1]


def _further_outputs(stems: Sequence[Path], solver: str, labels: Sequence[str]) -> list[Path]:
    """Each of a sample's further files was written for it alone, or for its whole unit."""
    choices = ([Path(f"{stem}.{solver}.{label}.vcf.gz") for stem in stems] for label in labels)
    return [path for paths in choices for path in [*filter(Path.exists, paths)][:1]]


def _reasons(table: Path, sample: str, solver: str, contig: str) -> dict[int, str]:
    if not table.exists():
        return {}
    rows = scan_table(table).filter(sample=sample, solver=solver, contig=contig)
    return dict(rows.select(pl.col("position") - 1, "reason").collect().iter_rows())


def from_run(outdir: Path, sample: str | None, solver: str | None, region: Interval) -> RegionView:
    """Without `solver`, take the default one if it ran, or the only one."""
    samples = sorted(path.parent.name for path in outdir.glob("fragments/*/manifest.json"))
    sample = _choose("sample", sample, samples, outdir)
    fragments = outdir / "fragments" / sample
    manifest = fragment_folder.read_manifest(fragments)
    stem = outdir / "phased" / manifest.get("joint", sample)
    solvers = list(_solvers_of(stem))
    solver = _choose("solver", solver or (DEFAULT if DEFAULT in solvers else None), solvers, outdir)
    phased = Path(f"{stem}.{solver}.vcf.gz")
    further = _further_outputs(
        [outdir / "phased" / sample, stem], solver, manifest.get("files", [SV])
    )
    calls, sites = _calls_in(phased, manifest["sample"], region, further)
    return RegionView(
        f"{sample}, {solver}",
        calls,
        sites,
        _entries(fragments, fragments, calls, sites),
        _reasons(outdir / "summary" / "unphased.tsv", sample, solver, calls.contig),
        _min_quality(phased),
    )


@contextmanager
def _without_notes() -> Iterator[None]:
    """Silence notes, which would repeat those of the input check and name a temporary file."""
    level = log.level
    log.setLevel(logging.WARNING)
    try:
        yield
    finally:
        log.setLevel(level)


def from_reads(
    sample: Sample,
    options: Options,
    region: Interval,
    build: Callable[[Sample, Options, Path], Path],
) -> RegionView:
    """Score the reads around the region afresh. `sample.vcf` may come from any phaser.

    `build` runs the stages up to the fragments, in the folder that it is given.
    """
    person = Unit.of(sample, options).person()
    check_reads(person)
    calls, sites = _calls_in(sample.vcf, person.column, region, list(sample.further.values()))
    start = max(region.start - _MARGIN, 0)

    def excerpt(source: Path, path: Path) -> Path:
        """By the index, it is read much sooner than all the calls are scanned."""
        header = vcf.read_header(source)
        contig = contigs.match(calls.contig, header.contigs) or calls.contig
        with vcf_writer.write_vcf(path, header.meta, header.samples) as write:
            for line in vcf.read_region(source, contig, start, region.end + _MARGIN):
                write(line + b"\n")
        return path

    with tempfile.TemporaryDirectory(prefix="haploom-") as scratch, _without_notes():
        further = {
            k: excerpt(path, Path(scratch, f"{k}.vcf")) for k, path in sample.further.items()
        }
        nearby = replace(
            sample, vcf=excerpt(sample.vcf, Path(scratch, "calls.vcf")), further=further
        )
        offset = int(np.searchsorted(calls.hets.positions, start))
        entries = _entries(build(nearby, options, Path(scratch)), sample.vcf, calls, sites, offset)
    positions = calls.hets.positions[sites].tolist()
    reasons = {p: Reason.PARALOG.name.lower() for p in positions if calls.paralog_at(p, p + 1)}
    return RegionView(person.column, calls, sites, entries, reasons, _min_quality(sample.vcf))
