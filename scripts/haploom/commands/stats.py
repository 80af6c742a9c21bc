"""`haploom stats`: the phase sets of any phaser's VCF."""

import argparse
from contextlib import ExitStack
from pathlib import Path

from haploom.commands import flags
from haploom.core.files import atomic, refuse_overwrite


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("phased", type=Path, help="Phased VCF or BCF, from any phaser.")
    parser.add_argument("--sample", help="The VCF's column to use, if it has several.")
    flags.add_further_files(parser)
    parser.add_argument("--blocks", type=Path, help="Also write a row for each phase set here.")
    parser.add_argument("--bed", type=Path, help="Also write the phase sets here, as a track.")


def run(arguments: argparse.Namespace) -> None:
    from haploom.results.summaries import block_stats, tables

    further = list(flags.further_files(arguments).values())
    for output in filter(None, (arguments.blocks, arguments.bed)):
        refuse_overwrite(output, [arguments.phased, *further])
    totals, contigs = block_stats.read_blocks(arguments.phased, arguments.sample, further)
    with ExitStack() as stack:
        if table := arguments.blocks:
            table = stack.enter_context(tables.open_table(table, tables.BLOCKS))
        if track := arguments.bed:
            track = stack.enter_context(stack.enter_context(atomic(track)).open("wb"))
        for blocks in contigs:
            if table:
                table.write(tables.as_tsv(blocks, header=False))
            if track:
                track.write(block_stats.as_bed(blocks))
    tables.print_table(totals.row())
