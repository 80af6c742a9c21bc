"""`haploom plot`: a region's fragments and confidences, as PNG or SVG."""

import argparse
from pathlib import Path

from haploom.commands import flags
from haploom.core.errors import HaploomError
from haploom.core.options import Options
from haploom.io.text.places import parse_region


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("place", metavar="REGION", help="Like chr1:10000-60000.")
    parser.add_argument("-o", "--output", type=Path, required=True, help="Ends in .png or .svg.")
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--outdir", type=Path, help="The output folder of a run.")
    source.add_argument(
        "--bam", type=Path, action="append", help="Or reads, with --vcf; may be repeated."
    )
    parser.add_argument("--solver", help="With --outdir: whose result to draw.")
    parser.add_argument("--vcf", type=Path, help="With --bam: a phased VCF, from any phaser.")
    parser.add_argument("--reference", type=Path, help="With --bam: the FASTA of the reads.")
    flags.add_further_files(parser)
    flags.add_sample_names(parser)
    flags.add_settings(parser, Options, only=["min_mapq", "keep_duplicates"])


def run(arguments: argparse.Namespace) -> None:
    from haploom.results.region import region_plot, region_view

    place = parse_region(arguments.place)
    region_plot.check_name(arguments.output)
    if bool(arguments.bam) != bool(arguments.vcf):
        raise HaploomError("give --outdir alone, or --bam with --vcf.")
    if arguments.outdir:
        view = region_view.from_run(arguments.outdir, arguments.sample, arguments.solver, place)
    else:
        from haploom.stages.machinery.runner import build_fragments

        sample, options = flags.sample_from(arguments), flags.options_from(arguments)
        view = region_view.from_reads(sample, options, place, build_fragments)
    region_plot.draw(view, arguments.output)
