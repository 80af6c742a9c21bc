"""`phase` without Snakemake: runs, in a temporary folder, the jobs that its outputs need."""

import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from haploom.core.errors import HaploomError
from haploom.core.files import refuse_overwrite
from haploom.core.libraries import refuse_unknown_files
from haploom.core.options import Options
from haploom.core.parallel import parallel_map
from haploom.core.samples import JOINT, SV, Sample
from haploom.io.joint import open_joint
from haploom.io.unit import Unit
from haploom.io.vcf import vcf_writer
from haploom.solvers import DEFAULT
from haploom.stages.build_blocks import FRAGMENTS
from haploom.stages.gather_tables import TABLES
from haploom.stages.machinery import catalogue, early_checks, read_sizes
from haploom.stages.machinery.job import Job
from haploom.stages.machinery.layout import Layout, Shard
from haploom.stages.machinery.stage import File, Place, Stage
from haploom.stages.write_extra_vcf import PHASED_EXTRA
from haploom.stages.write_sv_vcf import PHASED_SV
from haploom.stages.write_vcf import PHASED

_MOST_SHARDS = 200
_SHARD_MB = 1000


def phase(
    inputs: Sample,
    output: Path,
    options: Options,
    solver: str = DEFAULT,
    threads: int = 1,
    *,
    joint: Sequence[str] | None = None,
    tables: Path | None = None,
    further_outputs: Mapping[str, Path] | None = None,
) -> None:
    """Phase one sample; or with `joint`, those columns of the VCF, or all if it names none."""
    further_outputs = further_outputs or {}
    if unpaired := sorted(inputs.further.keys() ^ further_outputs.keys()):
        raise HaploomError(
            "--sv-vcf and --sv-output go together. Give both."
            if SV in unpaired
            else "each --extra-vcf needs an --extra-output. Give as many, in the same order."
        )
    outputs = _outputs(output, further_outputs, tables, [*inputs.paths, *options.files.values()])
    early_checks.check_options(options, [solver])
    refuse_unknown_files(options.library_kind, inputs.bams)
    if (inputs.bams and inputs.fragments) or not (inputs.has_reads or options.needs_no_reads):
        raise HaploomError(
            f"{inputs.vcf} needs either reads or a fragment file. Give one, a panel or a pedigree."
        )
    if joint is None and not options.ped:
        unit = Unit.of(inputs, options)
        (name,) = unit.members
    else:
        unit, name = open_joint(inputs, joint, options), JOINT + "calls"
    for member in unit.members:
        early_checks.check_member(unit, member, options)
    sizes = read_sizes.megabytes(list(unit.members.values()), options)
    threads_each = 1 if len(sizes) >= 2 * threads else threads
    counts = {member: _shard_count(size, threads_each) for member, size in sizes.items()}
    shards = {
        name: _tapered(counts[name], threads_each) if member.sample.bams else [(0, 1)]
        for name, member in unit.members.items()
    }
    with tempfile.TemporaryDirectory(prefix="haploom-") as scratch:
        units = {name: list(unit.members)}
        layout = Layout(
            Path(scratch), units, unit.members, [solver], options, shards, counts, moved=outputs
        )
        make(layout, (f if isinstance(f, File) else PHASED_EXTRA for f in outputs), unit, threads)


def build_fragments(inputs: Sample, options: Options, folder: Path) -> Path:
    """Run the stages up to one sample's fragments in `folder`, and return where those lie."""
    unit, fragments = Unit.of(inputs, options), folder / "fragments"
    (name,) = unit.members
    units, shards, batches = {name: [name]}, {name: [(0, 1)]}, {name: 1}
    moved = {FRAGMENTS: fragments}
    layout = Layout(folder, units, unit.members, [DEFAULT], options, shards, batches, moved=moved)
    make(layout, [FRAGMENTS], unit, 1)
    return fragments


def _outputs(
    vcf: Path, further: Mapping[str, Path], tables: Path | None, inputs: Sequence[Path]
) -> dict[File | str, Path]:
    outputs: dict[File | str, Path] = {PHASED: vcf}
    vcf_writer.check_name(vcf)
    for label, path in further.items():
        vcf_writer.check_name(path)
        if path.resolve() in (other.resolve() for other in outputs.values()):
            flag = "--sv-output" if label == SV else "--extra-output"
            raise HaploomError(f"both phased files would be {path}. Give {flag} another name.")
        outputs[PHASED_SV if label == SV else label] = path
    if tables:
        if tables.exists() and not tables.is_dir():
            raise HaploomError(f"{tables} is a file, and the tables need a folder. Name another.")
        outputs |= {table: tables / Path(table.pattern).name for table in TABLES}
    for path in outputs.values():
        refuse_overwrite(path, inputs)
    return outputs


def _shard_count(megabytes: float, threads: int) -> int:
    """Enough to balance the threads, and to move the progress bar."""
    return min(max(int(megabytes / _SHARD_MB), 1 if threads == 1 else 2 * threads), _MOST_SHARDS)


def _tapered(count: int, threads: int) -> list[Shard]:
    """Shards whose last ones are small, so that all threads end together."""
    shards = [(index, count) for index in range(count)]
    for _ in range(2 if 1 < threads <= count else 0):
        last = shards[-threads:]
        shards[-threads:] = [(2 * index + half, 2 * of) for index, of in last for half in (0, 1)]
    return shards


def make(layout: Layout, files: Iterable[File], unit: Unit, threads: int) -> None:
    """Run the jobs that `files` need, a stage at a time. The layout has the one `unit`."""
    stages = list(catalogue.stages().values())
    wanted: dict[Stage, dict[tuple[str, ...], Place]] = {stage: {} for stage in stages}

    def ask_for(file: File, at: Place) -> None:
        maker = catalogue.makers()[file]
        place = {wildcard: at[wildcard] for wildcard in maker.scope.value}
        wanted[maker][tuple(place.values())] = place

    for file in files:
        for at in layout.places(file, {}):
            ask_for(file, at)
    for stage in reversed(stages):
        for place in wanted[stage].values():
            for _, file, at in layout.sources(stage, place):
                ask_for(file, at)
    for stage in stages:
        _run_jobs(layout, stage, list(wanted[stage].values()), unit, threads)


def _run_jobs(layout: Layout, stage: Stage, places: list[Place], unit: Unit, threads: int) -> None:
    """Threads work on several jobs at once if there are enough, and else within each job."""
    side_by_side = stage.may_fork and (stage.threads == 1 or len(places) >= threads)

    def run(place: Place) -> None:
        paths = layout.inputs(stage, place) | layout.outputs(stage, place)
        own_threads = 1 if side_by_side else threads
        stage.run(Job(paths, layout.settings(stage, place), stage.options, own_threads, unit))

    label = stage.name.replace("_", " ")
    list(parallel_map(run, places, threads if side_by_side else 1, label))
