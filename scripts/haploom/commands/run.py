"""`haploom run`: the whole workflow, under Snakemake."""

import argparse
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from haploom.commands import flags
from haploom.core.errors import HaploomError, log
from haploom.core.options import Options, from_keys, with_regions_apart
from haploom.core.samples import Member, safe_name
from haploom.project import driver, preflight
from haploom.project.config import Project, SheetError
from haploom.project.schema import Settings
from haploom.project.text import read_config
from haploom.solvers import BUILT_IN, DEFAULT

if TYPE_CHECKING:
    from haploom.io.unit import Unit

_SETTINGS = [spec.name for spec in fields(Settings) if spec.name != "demo_folder"]
_IN_PLACE_OF_A_SHEET = (
    "bam",
    "fragments",
    "vcf",
    "sv_vcf",
    "extra_vcf",
    "truth",
    "columns",
    "read_sample",
    "name",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--configfile", type=Path, help="Config in YAML. Flags override it.")
    parser.add_argument("--samples", type=Path, help="Sample sheet, in place of --bam and --vcf.")
    flags.add_inputs(parser, required=False)
    parser.add_argument("--name", help="Names the sample's outputs. Default: the VCF's column.")
    parser.add_argument("--truth", type=Path, help="Phased VCF to score the result against.")
    parser.add_argument(
        "--solver",
        action="extend",
        nargs="+",
        help=f"One of {', '.join(BUILT_IN)}; may be repeated. Default: {DEFAULT}.",
    )
    flags.add_options(parser)
    parser.add_argument("--cohort", action="store_true", help="Join phase sets across samples.")
    flags.add_settings(parser, Settings, _SETTINGS)
    parser.add_argument("--cores", type=flags.positive, help="Cores to use. Default: all.")
    parser.add_argument(
        "--profile", help=f"One of {', '.join(driver.PROFILES)}, or a Snakemake profile of yours."
    )
    parser.add_argument("--verbose", action="store_true", help="Show Snakemake's own output.")
    flags.add_snakemake_words(parser)


def run(arguments: argparse.Namespace) -> None:
    source = str(arguments.configfile or "the command line")
    try:
        project = Project.of(_config(arguments), source)
    except SheetError as error:
        raise preflight.all_faults(error) from error
    project = replace(project, by_flags=_by_flags(arguments))
    # A config's own outdir is run from the working folder, as plain `snakemake` would run it.
    inside = bool(arguments.outdir or not arguments.configfile)
    request = driver.Request(
        arguments.snakemake, arguments.cores, arguments.profile, inside, arguments.verbose
    )
    driver.run(project, request)


def _by_flags(arguments: argparse.Namespace) -> bool:
    return any(getattr(arguments, name) for name in _IN_PLACE_OF_A_SHEET)


def _config(arguments: argparse.Namespace) -> dict[str, Any]:
    config = read_config(arguments.configfile) if arguments.configfile else {}
    if arguments.region or arguments.regions:  # they replace the config's, and do not add to them
        config = {key: value for key, value in config.items() if key not in ("region", "regions")}
    given = {
        **flags.given_options(arguments),
        **flags.given(arguments, Settings),
        **({} if flags.joint_columns(arguments) is None else {"joint": True}),
        "samples": _samples(arguments, config),
        "reference": arguments.reference,
        "solvers": arguments.solver and " ".join(arguments.solver),
        "cohort": (config.get("cohort") or True) if arguments.cohort else None,
    }
    return _overlaid(config, given)


def _overlaid(below: dict[str, Any], above: dict[str, Any]) -> dict[str, Any]:
    merged = dict(below)
    for key, value in above.items():
        if isinstance(value, dict) and isinstance(below.get(key), dict):
            merged[key] = _overlaid(below[key], value)
        elif value is not None:
            merged[key] = value
    return merged


def _samples(
    arguments: argparse.Namespace, config: dict[str, Any]
) -> Path | list[dict[str, Any]] | None:
    """The sheet, or the rows of the samples that the flags name."""
    if not _by_flags(arguments) and (arguments.samples or arguments.configfile):
        sheet: Path | None = arguments.samples
        return sheet
    keys = {key: config.get(key) for key in ("panel", "ped", "region", "regions")}
    options = from_keys(Options, with_regions_apart(keys | flags.given_options(arguments)))
    can_be_phased = arguments.bam or arguments.fragments or options.needs_no_reads
    if arguments.samples or not (arguments.vcf and can_be_phased):
        raise HaploomError(
            "give either one sample, with --vcf and --bam (or --fragments), or a sheet of samples, "
            "with --samples or --configfile."
        )
    from haploom.io.joint import open_joint
    from haploom.io.unit import Unit

    inputs, columns = flags.sample_from(arguments), flags.joint_columns(arguments)
    is_single = columns is None and not options.ped
    unit = Unit.of(inputs) if is_single else open_joint(inputs, columns, options)
    if not unit.members:
        raise HaploomError(
            f"no column of {inputs.vcf} has reads, so there is nothing to run. Give a sample "
            "sheet that names each column's files, with --samples and --joint."
        )
    if arguments.name is not None:
        _check_name(arguments.name, unit)
    truths, rows = _truths(arguments.truth, unit), []
    for name, column in unit.columns.items():
        if name != column and not arguments.name:
            log.info("the outputs of the sample %r are named %s.", column, name)
        sample = replace(unit.members[name].sample, name=column)
        rows.append(Member(arguments.name or name, sample, truths.get(column)).row())
    return rows


def _check_name(name: str, unit: "Unit") -> None:
    if len(unit.members) > 1:
        raise HaploomError("--name names one sample. Name several in a sheet, with --samples.")
    if name != safe_name(name):
        raise HaploomError(
            f"--name {name!r} cannot name files. Use letters, digits and ._+- as in "
            f"{safe_name(name)}."
        )


def _truths(truth: Path | None, unit: "Unit") -> dict[str, Path]:
    """By column. Of several samples, only those are scored that the truth names."""
    from haploom.io import vcf

    columns = list(unit.columns.values())
    if truth and len(columns) > 1:
        known = vcf.read_header(truth).samples
        if not (columns := [column for column in columns if column in known]):
            raise HaploomError(
                f"the truth {truth} holds {vcf.listed(known)}, and none of the samples to be "
                "phased. Name its columns as in the calls, or give a sample sheet."
            )
    return dict.fromkeys(columns, truth) if truth else {}
