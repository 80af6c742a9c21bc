"""Copies a contig's reads with their haplotype tags, as one piece of a BAM."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core.errors import HaploomError
from haploom.core.regions import CONTIG_END
from haploom.io import compression
from haploom.io.reads.alignments import READS, Alignments, Records
from haploom.io.reads.read_groups import ReadSource

UNPLACED = "*"
TABLE_HEADER = b"#readname\thaplotype\tphaseset\tchromosome\tconfidence\treason\n"

ASSIGNMENT, MOLECULE = READS.dtype("Assignment"), READS.dtype("Molecule")
DISTANCES = 2 ** np.arange(READS.constant("N_DISTANCES")) - 1  # the longest with so many bits

_SMALLEST_RECORD, _MOST_ADDED = READS.constant("SMALLEST_RECORD"), READS.constant("MOST_ADDED")
_ROW_GROWTH = READS.constant("ROW_GROWTH")


class Haplotypes(NamedTuple):
    """Of one contig's reads, as the kernels' `Tagging` has them."""

    assignments: NDArray[Any]
    molecules: NDArray[Any]
    by_distance: NDArray[np.uint8]

    @classmethod
    def none(cls) -> "Haplotypes":
        return cls(np.zeros(0, ASSIGNMENT), np.zeros(0, MOLECULE), np.zeros(len(DISTANCES), "u1"))


class Counts(NamedTuple):
    """Of the sample's primary records."""

    reads: int
    tagged: int


def write_piece(
    source: ReadSource,
    contig: str,
    found: Haplotypes,
    min_quality: float,
    piece: Path,
    rows: Path | None,
) -> Counts:
    """Write one contig's records as BGZF blocks, and its rows of the table as text."""
    reads, read_filter = source.alignments, source.filter()
    tagging = READS.struct(
        "Tagging", **found._asdict(), min_quality=min_quality, contig=contig.encode()
    )
    with piece.open("wb") as file, open(rows or os.devnull, "wb") as table:
        writer = compression.BgzfWriter(file)
        for records in _records(reads, contig):
            most_records = len(records) // _SMALLEST_RECORD
            out = np.empty(len(records) + most_records * _MOST_ADDED, np.uint8)
            text = np.empty(
                _ROW_GROWTH * len(records) + most_records * tagging.contig_size, np.uint8
            )
            size = READS.retag_records(records, read_filter, tagging, out, text if rows else None)
            if size == READS.constant("BAD_TAGS"):
                raise HaploomError(
                    f"{reads.path} has a read on {contig} with malformed tags. "
                    "Find it with samtools view, and remove it."
                )
            writer.write(out[:size].data)
            table.write(text[: tagging.row_bytes].data)
        writer.flush()
    return Counts(tagging.reads, tagging.tagged)


def _records(reads: Alignments, contig: str) -> Iterator[Records]:
    return (
        reads.unplaced() if contig == UNPLACED else reads.records(contig, 0, CONTIG_END, whole=True)
    )
