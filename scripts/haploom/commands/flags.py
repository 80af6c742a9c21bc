"""Flags that several subcommands share."""

import argparse
from collections.abc import Collection
from dataclasses import fields
from pathlib import Path
from typing import Any

from haploom.core.errors import HaploomError
from haploom.core.options import Options, from_keys
from haploom.core.samples import Sample, labelled


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def add_inputs(parser: argparse.ArgumentParser, *, required: bool = True) -> None:
    """Add the flags that name one sample's files."""
    reads = parser.add_mutually_exclusive_group()
    reads.add_argument(
        "--bam", type=Path, action="extend", nargs="+", help="Indexed BAM or CRAM; may be repeated."
    )
    reads.add_argument("--fragments", type=Path, help="Fragment file, in place of reads.")
    parser.add_argument("--vcf", type=Path, required=required, help="Calls, as VCF or BCF.")
    add_further_files(parser, "to phase in the same sets")
    parser.add_argument("--reference", type=Path, help="FASTA that the reads were aligned to.")
    columns = parser.add_mutually_exclusive_group()
    columns.add_argument(
        "--sample",
        action="append",
        dest="columns",
        metavar="SAMPLE",
        help="The VCF's column to use, if it has several. Repeat it to phase several into one VCF.",
    )
    columns.add_argument(
        "--all-samples",
        action="store_true",
        help="Phase every column that has reads, into one VCF.",
    )
    _add_read_sample(parser)


def add_sample_names(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--sample", help="The VCF's column to use, if it has several.")
    _add_read_sample(parser)


def add_further_files(
    parser: argparse.ArgumentParser, purpose: str = "that was phased in the same sets"
) -> None:
    parser.add_argument(
        "--extra-vcf",
        type=Path,
        action="append",
        metavar="VCF",
        help=f"A further file of calls {purpose}, such as structural variants, tandem repeats or "
        "somatic variants; may be repeated.",
    )
    parser.add_argument("--sv-vcf", type=Path, help="One more such file, of structural variants.")


def further_files(arguments: argparse.Namespace) -> dict[str, Path]:
    return labelled(arguments.sv_vcf, arguments.extra_vcf or ())


def _add_read_sample(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--read-sample",
        action="append",
        metavar="SM",
        help="The sample's name in the read groups, if it differs; may be repeated.",
    )


def joint_columns(arguments: argparse.Namespace) -> list[str] | None:
    """The columns to phase into one VCF, or an empty list for all. None for a single sample."""
    columns: list[str] = arguments.columns or []
    return columns if arguments.all_samples or len(columns) > 1 else None


def sample_from(arguments: argparse.Namespace) -> Sample:
    columns = getattr(arguments, "columns", None) or [getattr(arguments, "sample", None)]
    return Sample(
        vcf=arguments.vcf,
        bams=tuple(arguments.bam or ()),
        fragments=getattr(arguments, "fragments", None),
        reference=arguments.reference,
        name=columns[0] if len(columns) == 1 else None,
        read_samples=tuple(arguments.read_sample or ()),
        further=further_files(arguments),
    )


def add_settings(
    parser: argparse.ArgumentParser, settings: type, only: Collection[str] | None = None
) -> None:
    """Add a flag for each `option` of a dataclass. One that is not given stays None."""
    for spec in fields(settings):
        if not spec.metadata or (only is not None and spec.name not in only):
            continue
        flag = "--" + spec.name.replace("_", "-")
        doc, kind = spec.metadata["doc"], spec.metadata["kind"]
        if kind is bool:
            parser.add_argument(flag, action="store_true", default=None, help=doc)
        elif kind is tuple:
            parser.add_argument(flag, action="append", help=doc)
        else:
            default = f"{spec.default:g}" if kind is float else spec.default
            shown = "" if default is None else f" Default: {default}."
            parser.add_argument(flag, type=kind, choices=spec.metadata["choices"], help=doc + shown)


def given(arguments: argparse.Namespace, settings: type) -> dict[str, Any]:
    """Those `option`s of a dataclass that are on the command line."""
    values = {spec.name: getattr(arguments, spec.name, None) for spec in fields(settings)}
    return {key: value for key, value in values.items() if value is not None}


def add_options(parser: argparse.ArgumentParser) -> None:
    add_settings(parser, Options)
    parser.add_argument(
        "--set",
        action="append",
        metavar="SOLVER.KEY=VALUE",
        help="A solver's parameter; may be repeated.",
    )


def given_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The options on the command line, under their config keys."""
    values = given(arguments, Options)
    for setting in getattr(arguments, "set", None) or ():
        key, equals, text = setting.partition("=")
        solver, dot, parameter = key.rpartition(".")
        if not (equals and dot):
            raise HaploomError(f"cannot read --set {setting}. Write it like beam.width=32.")
        values.setdefault("solver_parameters", {}).setdefault(solver, {})[parameter] = _typed(text)
    return values


def options_from(arguments: argparse.Namespace) -> Options:
    return from_keys(Options, given_options(arguments))


def _typed(text: str) -> Any:
    for kind in int, float:
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)


def add_snakemake_words(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "snakemake", nargs="*", metavar="-- ARGUMENT", help="Goes to Snakemake as it is."
    )
