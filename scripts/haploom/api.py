"""The functions behind the public names of `haploom`. docs/python-api.md describes them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from haploom.core import copies
from haploom.core.errors import HaploomError
from haploom.core.matrix import FragmentMatrix
from haploom.core.model import Phase
from haploom.core.options import Options, from_keys, with_regions_apart
from haploom.core.samples import Sample, labelled
from haploom.engines.diploid import block_phasing
from haploom.engines.polyploid.carriers import phase_polyploid
from haploom.evidence import blocks, molecules
from haploom.io.store import fragment_folder
from haploom.io.text import fragment_files
from haploom.solvers import DEFAULT, get_solver

if TYPE_CHECKING:
    import polars

PathName = str | PathLike[str]
_DEFAULTS = Options()


@dataclass(frozen=True)
class Block:
    """Sites that fragments connect."""

    contig: str
    positions: NDArray[np.int64]  # each column's POS in the VCF
    matrix: FragmentMatrix


@dataclass(frozen=True)
class Solution:
    """A value for each column of a matrix, as a phased VCF would give it."""

    haplotype: NDArray[np.int8]  # the first haplotype: +1 for allele 1, -1 for 0, 0 if unphased
    phase_set: NDArray[np.int32]  # the set's first column; -1 if unphased
    site_quality: NDArray[np.float32]  # PQ
    junction_quality: NDArray[np.float32]  # JQ; NaN where there is none
    mec: int


@dataclass(frozen=True)
class PolyploidSolution:
    """As `Solution`, with the alleles of all haplotypes."""

    alleles: NDArray[np.int8]  # by column and haplotype: 0 or 1, or -1 if unphased
    phase_set: NDArray[np.int32]
    site_quality: NDArray[np.float32]
    junction_quality: NDArray[np.float32]
    mec: int


def load_blocks(folder: PathName) -> Iterator[Block]:
    """Yield the diploid blocks of a run's `fragments/<sample>` folder, batch by batch."""
    for batch in fragment_folder.open_batches(Path(folder)):
        for part in batch:
            for index in range(len(part)):
                block = part.part(index, index + 1)
                yield Block(block.contig, block.positions + 1, block.matrix)


def load_matrix(path: PathName) -> FragmentMatrix:
    """Read a HapCUT fragment file or a plain 0/1/- matrix. Column 0 is the file's index 1."""
    chunks = list(fragment_files.read_fragments(Path(path), None))
    if not chunks:
        raise HaploomError(f"{path} holds no fragment. Check the file.")
    rows, columns, llr = (np.concatenate(column) for column in zip(*chunks, strict=True))
    return FragmentMatrix.from_arrays(rows, columns, llr)


def solve(
    matrix: FragmentMatrix,
    solver: str = DEFAULT,
    *,
    parameters: Mapping[str, Any] | None = None,
    min_quality: float = _DEFAULTS.min_quality,
    seed: int = _DEFAULTS.seed,
) -> Solution:
    """Phase each block of `matrix`, give confidences and form the phase sets."""
    options = Options(
        min_quality=min_quality, seed=seed, solver_parameters={solver: parameters or {}}
    )
    matrix.validate()
    entries, columns = molecules.Entries.stated(matrix), np.arange(matrix.n_sites)
    linked = blocks.connect("", columns, entries, matrix.doubt, matrix.traits, matrix.worths)
    phased = block_phasing.phase_blocks(linked, get_solver(solver), options)
    return Solution(_by_column(matrix, phased, phased.haplotype, 0), *_sets_of(matrix, phased))


def _by_column(
    matrix: FragmentMatrix, phased: Phase, values: NDArray[Any], unlinked: float
) -> NDArray[Any]:
    result = np.full(matrix.n_sites, unlinked, values.dtype)
    result[phased.site_ids] = values
    return result


def _sets_of(
    matrix: FragmentMatrix, phased: Phase
) -> tuple[NDArray[np.int32], NDArray[np.float32], NDArray[np.float32], int]:
    return (
        _by_column(matrix, phased, phased.phase_set, -1),
        _by_column(matrix, phased, phased.site_quality, 0),
        _by_column(matrix, phased, phased.junction_quality, np.nan),
        int(phased.mec.sum()),
    )


def solve_polyploid(
    matrix: FragmentMatrix,
    dosages: ArrayLike,
    ploidy: int,
    *,
    min_quality: float = _DEFAULTS.min_quality,
) -> PolyploidSolution:
    """Phase a matrix of `ploidy` haplotypes, of which `dosages` have each column's allele 1."""
    options, counts = Options(min_quality=min_quality), np.asarray(dosages)
    matrix.validate()
    if ploidy not in range(3, copies.MAX_PLOIDY + 1):
        raise HaploomError(f"ploidy is {ploidy}. Give 3 to {copies.MAX_PLOIDY}, or use solve.")
    if counts.shape != (matrix.n_sites,) or not np.isin(counts, range(1, ploidy)).all():
        raise HaploomError(f"dosages must be {matrix.n_sites} numbers from 1 to {ploidy - 1}.")
    calls = copies.diploid(matrix.n_sites)
    calls[:, copies.PLOIDY], calls[:, copies.DOSAGE] = ploidy, counts
    columns, entries = np.arange(matrix.n_sites), molecules.Entries.stated(matrix)
    linked = blocks.connect_polyploid("", columns, entries, calls, matrix.worths)
    phased = Phase.unphased("", np.zeros(0, np.uint8))
    if len(linked):
        phased = phase_polyploid(linked, options.min_quality)
    carriers = _by_column(matrix, phased, phased.columns()["carriers"], 0)
    alleles = np.where(carriers[:, None], copies.as_bits(carriers, ploidy), -1).astype(np.int8)
    return PolyploidSolution(alleles, *_sets_of(matrix, phased))


def _paths(given: PathName | Iterable[PathName]) -> tuple[Path, ...]:
    return tuple(map(Path, [given] if isinstance(given, str | PathLike) else given))


def phase(
    vcf: PathName,
    output: PathName,
    *,
    bam: PathName | Iterable[PathName] = (),
    fragments: PathName | None = None,
    reference: PathName | None = None,
    sample: str | Iterable[str] | None = None,
    all_samples: bool = False,
    read_sample: str | Iterable[str] = (),
    solver: str = DEFAULT,
    threads: int = 1,
    tables: PathName | None = None,
    sv_vcf: PathName | None = None,
    sv_output: PathName | None = None,
    extra_vcf: PathName | Iterable[PathName] = (),
    extra_output: PathName | Iterable[PathName] = (),
    **options: Any,
) -> None:
    """Do what `haploom phase` does. `options` have the names of the config's keys."""
    from haploom.stages.machinery import runner

    known = [spec.name for spec in fields(Options)]
    if unknown := [name for name in options if name not in known]:
        raise HaploomError(f"there is no option {unknown[0]}. Choose from: {', '.join(known)}.")
    columns = [sample] if isinstance(sample, str) else list(sample or ())
    if all_samples and columns:
        raise HaploomError("sample and all_samples exclude each other. Give one of them.")
    inputs = Sample(
        Path(vcf),
        _paths(bam),
        Path(fragments) if fragments else None,
        Path(reference) if reference else None,
        columns[0] if len(columns) == 1 else None,
        (read_sample,) if isinstance(read_sample, str) else tuple(read_sample),
        labelled(Path(sv_vcf) if sv_vcf else None, _paths(extra_vcf)),
    )
    runner.phase(
        inputs,
        Path(output),
        from_keys(Options, with_regions_apart(options)),
        solver,
        max(threads, 1),
        joint=columns if all_samples or len(columns) > 1 else None,
        tables=Path(tables) if tables else None,
        further_outputs=labelled(Path(sv_output) if sv_output else None, _paths(extra_output)),
    )


def compare(
    truth: PathName, phased: PathName, *, sample: str | None = None, truth_sample: str | None = None
) -> "polars.DataFrame":
    """Score any phaser's VCF against a truth. The one row has the columns of `accuracy.tsv`."""
    from haploom.results.summaries.accuracy import compare_files

    return compare_files(truth, phased, sample, truth_sample)
