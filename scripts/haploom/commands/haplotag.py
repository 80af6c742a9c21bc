"""`haploom haplotag`: tag reads with their haplotype."""

import argparse
from pathlib import Path

from haploom.commands import flags
from haploom.core.options import Options

_SETTINGS = (
    "min_mapq",
    "use_filtered",
    "keep_duplicates",
    "library_kind",
    "link_tag",
    "max_link_distance",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--bam", type=Path, action="append", required=True, help="Indexed BAM or CRAM."
    )
    parser.add_argument("--vcf", type=Path, required=True, help="Phased calls, from any phaser.")
    parser.add_argument("--reference", type=Path, help="FASTA that the reads were aligned to.")
    flags.add_further_files(parser)
    flags.add_sample_names(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        help="Ends in .bam or .cram; or - for BAM on standard output.",
    )
    parser.add_argument(
        "--table", type=Path, help="Also list the reads by haplotype, in a .tsv or .tsv.gz."
    )
    parser.add_argument(
        "--threads", type=flags.positive, default=1, help="Cores to use. Default: 1."
    )
    parser.add_argument(
        "--min-quality",
        type=float,
        help=f"Leave reads untagged below this Phred confidence. Default: {Options.min_quality:g}.",
    )
    flags.add_settings(parser, Options, only=_SETTINGS)


def run(arguments: argparse.Namespace) -> None:
    from haploom.evidence.library.read_checks import check_reads
    from haploom.io.unit import Unit
    from haploom.results.tagging import tagger

    sample, options = flags.sample_from(arguments), flags.options_from(arguments)
    tagger.check_outputs(sample, arguments.output, arguments.table)
    unit = Unit.of(sample, options)
    check_reads(unit.person())
    tagger.tag_by_vcf(unit, options, arguments.output, arguments.table, arguments.threads)
