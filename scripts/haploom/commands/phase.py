"""`haploom phase`: the samples of one VCF, with no Snakemake."""

import argparse
from pathlib import Path

from haploom.commands import flags
from haploom.core.samples import labelled
from haploom.solvers import BUILT_IN, DEFAULT


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_inputs(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        help="Ends in .vcf, .vcf.gz, .vcf.bgz or .bcf; or - for standard output.",
    )
    parser.add_argument(
        "--extra-output",
        type=Path,
        action="append",
        metavar="OUTPUT",
        help="The same, for each --extra-vcf in turn.",
    )
    parser.add_argument("--sv-output", type=Path, help="The same, for the calls of --sv-vcf.")
    parser.add_argument(
        "--tables", type=Path, metavar="DIR", help="Also write the summary tables, in this folder."
    )
    parser.add_argument(
        "--solver", default=DEFAULT, help=f"One of {', '.join(BUILT_IN)}. Default: {DEFAULT}."
    )
    parser.add_argument(
        "--threads", type=flags.positive, default=1, help="Cores to use. Default: 1."
    )
    flags.add_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from haploom.stages.machinery import runner

    runner.phase(
        flags.sample_from(arguments),
        arguments.output,
        flags.options_from(arguments),
        arguments.solver,
        arguments.threads,
        joint=flags.joint_columns(arguments),
        tables=arguments.tables,
        further_outputs=labelled(arguments.sv_output, arguments.extra_output or ()),
    )
