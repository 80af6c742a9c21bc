"""`haploom query`: cis or trans, for two variants, a list of pairs or a BED of genes."""

import argparse
from pathlib import Path

from haploom.commands import flags
from haploom.core.errors import HaploomError
from haploom.io.text import places


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("phased", type=Path, help="Phased VCF or BCF, from any phaser.")
    parser.add_argument(
        "variants", nargs="*", metavar="VARIANT", help="Two, like chr1:1234 or chr1:1234:A:G."
    )
    parser.add_argument("--pairs", type=Path, help="A file with two variants on each line.")
    parser.add_argument("--genes", type=Path, help="A BED file of genes.")
    parser.add_argument("--sample", help="The VCF's column to use, if it has several.")
    flags.add_further_files(parser)


def run(arguments: argparse.Namespace) -> None:
    from haploom.results.queries import answers
    from haploom.results.summaries import tables

    questions = arguments.variants, arguments.pairs, arguments.genes
    if sum(map(bool, questions)) != 1 or len(arguments.variants) not in (0, 2):
        raise HaploomError("give two variants, or --pairs, or --genes.")
    where = arguments.sample, list(flags.further_files(arguments).values())
    if arguments.genes:
        genes = list(places.read_bed(arguments.genes))
        tables.print_table(answers.query_genes(arguments.phased, genes, *where))
        return
    if arguments.pairs:
        pairs = list(places.read_pairs(arguments.pairs))
    else:
        first, second = map(places.parse_variant, arguments.variants)
        pairs = [(first, second)]
    tables.print_table(answers.query_pairs(arguments.phased, pairs, *where))
