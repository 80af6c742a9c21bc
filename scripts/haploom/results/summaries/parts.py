"""A part is a folder with one result's tables and its digest. A run's tables join its parts."""

import shutil
from collections.abc import Mapping, Sequence
from itertools import starmap
from pathlib import Path

import polars as pl

from haploom.core.errors import collect_notes
from haploom.core.files import atomic
from haploom.core.subsets import in_tables
from haploom.engines.diploid.merging import Results
from haploom.io.store import fragment_folder
from haploom.io.store.archive import write_store
from haploom.io.vcf.phased_calls import PhasedCalls
from haploom.io.vcf.phased_vcf import as_written
from haploom.results.summaries import block_stats, frames, haplotype_depth, multiqc
from haploom.results.summaries.accuracy import score_calls
from haploom.results.summaries.digest import Digest, Region, longest_regions
from haploom.results.summaries.health_table import health_of
from haploom.results.summaries.tables import (
    ACCURACY,
    BLOCKS,
    HAPLOTYPE_DEPTH,
    HEALTH,
    SCHEMAS,
    UNPHASED,
    as_tsv,
    fitted,
    open_table,
    read_table,
)

# Where a sample has several results, the report compares them by one of these.
ERRORS, PHASE = "errors.bed", "phase.npz"


def summarise(
    name: str,
    solver: str,
    results: Results,
    vcf: Path,
    truth: Path | None,
    part: Path,
    track: Path,
    paralog_track: Path,
    remarks: Sequence[str] = (),
    has_rivals: bool = False,
) -> None:
    """Write the part and the BED tracks of one sample and solver, whose phase is in `vcf`."""
    facts, account = results.calls.facts, results.account
    manifest = fragment_folder.read_manifest(results.fragments) if results.fragments else facts
    digest = Digest(
        name,
        solver,
        **{key: manifest[key] for key in ("error_rates", "links", "health") if key in manifest},
        findings=results.findings,
    )
    accuracy = pl.DataFrame(schema=ACCURACY)
    with atomic(part) as folder, atomic(track) as bed, collect_notes() as notes:
        folder.mkdir()
        _tabulate(results, manifest.get("read_files", []), digest, folder, bed)
        digest.add_account(account)
        _list_paralogs(results, digest, paralog_track)
        for table, rows in (
            ("crossovers.tsv", account.crossovers),
            ("mendel.tsv", account.conflicts),
        ):
            frame = pl.DataFrame(rows, SCHEMAS[table]).drop("sample", "solver")
            (folder / table).write_bytes(
                as_tsv(fitted(frame, SCHEMAS[table], sample=name, solver=solver))
            )
        written = starmap(as_written, starmap(in_tables, results))
        if has_rivals and not truth:
            with write_store(folder / PHASE, PhasedCalls) as store:
                for calls in written:
                    store.add(calls)
        if truth:
            with (folder / ERRORS).open("wb") as errors:
                accuracy = score_calls(truth, written, vcf, manifest["sample"], None, errors.write)
            accuracy = fitted(accuracy, ACCURACY, sample=name, solver=solver)
        (folder / "accuracy.tsv").write_bytes(as_tsv(accuracy))
        digest.notes = list(dict.fromkeys([*manifest["notes"], *results.notes, *remarks, *notes]))
        digest.save(folder)


def _list_paralogs(results: Results, digest: Digest, bed: Path) -> None:
    regions = [
        Region(contig, start, end)
        for contig, spans in results.paralogs()
        for start, end in spans.tolist()
    ]
    digest.paralogs, digest.n_paralogs = longest_regions(regions), len(regions)
    with atomic(bed) as partial:
        lines = (f"{contig}\t{start}\t{end}\tparalog\n" for contig, start, end in regions)
        partial.write_bytes("".join(lines).encode(errors="surrogateescape"))


def _tabulate(
    results: Results, read_files: Sequence[str], digest: Digest, folder: Path, bed: Path
) -> None:
    totals, seconds = block_stats.Totals(digest.sample, digest.solver), 0.0
    with (
        open_table(folder / "blocks.tsv", BLOCKS) as blocks_table,
        open_table(folder / "unphased.tsv", UNPHASED) as unphased_table,
        open_table(folder / "haplotype_depth.tsv", HAPLOTYPE_DEPTH) as depth_table,
        bed.open("wb") as track,
    ):
        for whole in frames.in_groups(results, lambda contig: len(contig[0])):
            if read_files:
                covered = [(sites, phased, results.coverage_of(sites)) for sites, phased in whole]
                windows = haplotype_depth.windows_of(covered, read_files)
                depth_table.write(
                    as_tsv(fitted(windows, HAPLOTYPE_DEPTH, **totals.names), header=False)
                )
            group = list(starmap(in_tables, whole))
            lengths = {sites.contig: sites.length for sites, _ in group}
            blocks = totals.add(lengths, frames.phase_with_mec(group))
            left = fitted(frames.unphased_of(group), UNPHASED, **totals.names)
            blocks_table.write(as_tsv(blocks, header=False))
            unphased_table.write(as_tsv(left, header=False))
            track.write(block_stats.as_bed(blocks))
            digest.add(group, blocks)
            seconds += sum(phased.seconds for _, phased in group)
    (folder / "stats.tsv").write_bytes(as_tsv(totals.row(round(seconds, 3))))


def results_of(parts: Sequence[Path]) -> pl.DataFrame:
    """A row for each part, with its stats and, where it has a truth, its accuracy."""
    totals, accuracy = (
        pl.concat([pl.DataFrame(schema=SCHEMAS[table]), *(read_table(p / table) for p in parts)])
        for table in ("stats.tsv", "accuracy.tsv")
    )
    return totals.join(accuracy, ["sample", "solver"], "left", maintain_order="left")


def gather(parts: Sequence[Path], failed: Mapping[str, str], folder: Path) -> None:
    """Write the tables of the whole run, and the one for MultiQC."""
    for name, schema in SCHEMAS.items():
        with open_table(folder / name, schema) as table:
            for part in parts:
                with (part / name).open("rb") as rows:
                    rows.readline()
                    shutil.copyfileobj(rows, table)
    health = health_of(map(Digest.load, parts), failed)
    with open_table(folder / "health.tsv", HEALTH) as table:
        table.write(as_tsv(health, header=False))
    multiqc.write_table(results_of(parts), health, folder / "haploom_mqc.json")
