"""`haploom export`: stored fragment matrices in HapCUT2's format."""

import argparse
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from haploom.commands import flags
from haploom.core import contigs
from haploom.core.errors import HaploomError
from haploom.core.files import atomic, refuse_overwrite, scratch_beside
from haploom.core.model import FILE_STEP, Blocks
from haploom.core.samples import Sample
from haploom.evidence.calls.site_files import open_sites, store_sites
from haploom.io.store import fragment_folder
from haploom.io.text.fragment_files import hapcut_lines
from haploom.io.unit import Unit
from haploom.io.vcf.vcf_scan import Scanner


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--fragments", type=Path, required=True, help="A run's folder fragments/<sample>."
    )
    parser.add_argument(
        "--vcf", type=Path, required=True, help="The run's calls, whose records the output counts."
    )
    flags.add_further_files(parser, "that the run had")
    parser.add_argument("--sample", help="The VCF's column, if it is not named like the sample.")
    parser.add_argument("-o", "--output", type=Path, required=True, help="Fragment file to write.")


def run(arguments: argparse.Namespace) -> None:
    export(
        arguments.fragments,
        arguments.vcf,
        arguments.output,
        arguments.sample,
        flags.further_files(arguments),
    )


def export(
    folder: Path,
    vcf: Path,
    output: Path,
    name: str | None = None,
    further: Mapping[str, Path] | None = None,
) -> None:
    """Write every stored fragment, in an order that does not depend on the batches."""
    sample = Sample(
        vcf, name=name or fragment_folder.read_manifest(folder)["sample"], further=further or {}
    )
    refuse_overwrite(output, [*sample.paths, *folder.glob("*")])
    if output.is_dir():
        raise HaploomError(f"the output {output} is a folder. Give a file name.")
    with atomic(output) as partial, partial.open("w") as file, scratch_beside(output) as scratch:
        written = 0
        for part, records in _parts(folder, sample, scratch):
            file.writelines(hapcut_lines(part.matrix, records, written + 1))
            written += part.matrix.n_fragments


def _merged_ranks(unit: Unit) -> list[NDArray[np.int64]]:
    """For each file of calls: the ranks of its records among those of all, sorted by position."""
    files: list[dict[str, list[tuple[int, NDArray[np.int64]]]]] = []
    ranks = []
    for own in unit, *unit.further_units():
        files.append({})
        for run in (scanner := Scanner(own.header, [])):
            files[-1].setdefault(run.contig, []).append((run.first_rank, run.lines["position"]))
        ranks.append(np.zeros(scanner.records, np.int64))
    before = 0
    for spellings in contigs.in_one_order(files, unit.header.contigs).values():
        runs = [(at, *run) for at, name in spellings.items() for run in files[at][name]]
        order = np.argsort(np.concatenate([positions for *_, positions in runs]), kind="stable")
        places, before = before + np.argsort(order), before + len(order)
        for at, first, positions in runs:
            ranks[at][first : first + len(positions)] = places[: len(positions)]
            places = places[len(positions) :]
    return ranks


def _ranks(records: NDArray[np.int64], by_file: list[NDArray[np.int64]]) -> NDArray[np.int64]:
    files, ranks = np.divmod(records, FILE_STEP)
    for number, merged in enumerate(by_file):
        ranks[files == number] = merged[ranks[files == number]]
    return ranks


def _parts(
    folder: Path, sample: Sample, scratch: Path
) -> Iterator[tuple[Blocks, NDArray[np.int64]]]:
    """Yield the stored blocks, each with its columns' ranks among the VCF's records."""
    batches, unit = list(fragment_folder.open_batches(folder)), Unit.of(sample)
    unmatched = {contig for batch in batches for contig in batch.contigs}
    store_sites(unit, False, scratch)
    by_file = _merged_ranks(unit) if sample.further else []
    for sites in open_sites(scratch, *unit.members):
        parts = [part for batch in batches for part in batch.of_contig(sites.contig)]
        # Up to version 0.2.0, a half call was no site.
        choices = [
            np.arange(len(sites)),
            *([] if sites.is_half is None else [np.flatnonzero(~sites.is_half)]),
        ]
        fitting = (
            ids for ids in choices if all(_fits(part, sites.hets.positions[ids]) for part in parts)
        )
        if (ids := next(fitting, None)) is None:
            break
        unmatched.discard(sites.contig)
        for part in sorted(parts, key=lambda part: part.site_ids[0]):
            yield part, _ranks(sites.records[ids[part.site_ids]], by_file)
    if unmatched:
        raise HaploomError(
            f"the sites in {folder} are not the heterozygous calls of {sample.vcf}. "
            "Give the VCF that the run used, and each of its further files with --extra-vcf."
        )


def _fits(part: Blocks, positions: NDArray[np.int64]) -> bool:
    known = part.site_ids.min() >= 0 and part.site_ids.max() < len(positions)
    return bool(known) and np.array_equal(positions[part.site_ids], part.positions)
