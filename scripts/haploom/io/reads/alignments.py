"""BAM and CRAM files, read by region as inflated, validated BAM records for the kernels."""

import struct
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np
import pysam
from numpy.typing import NDArray

from haploom import native
from haploom.core.errors import HaploomError
from haploom.core.files import require_file
from haploom.core.regions import CONTIG_END
from haploom.io import bgzf, compression, htslib
from haploom.io.reads import cram
from haploom.io.reads.bam_index import BamIndex, index_paths
from haploom.io.reads.cram_index import CramIndex
from haploom.io.reference.fasta import Reference

READS = native.library("reads")
Records = NDArray[np.uint8]  # whole BAM records, inflated and validated

_FINISHED, _MALFORMED, _UNSORTED = map(READS.constant, ("FINISHED", "MALFORMED", "UNSORTED"))


def walk(path: Path, pieces: bgzf.Pieces, contig: int, end: int) -> Iterator[Records]:
    """Yield runs of whole records, until one starts at `end` or on another contig."""
    state, rest = READS.struct("Walk", position=-1), None
    while state.status != _MALFORMED:
        try:
            data = pieces.send(rest)
        except StopIteration:
            break
        used = READS.whole_records(data, contig, end, state)
        if used:
            yield data[:used]
        if state.status == _FINISHED:
            return
        if state.status == _UNSORTED:
            raise HaploomError(f"{path} is not sorted by position. Run: samtools sort")
        rest = data[used:]
    if rest is not None and len(rest):
        raise HaploomError(
            f"{path} has a malformed or unfinished record after position {state.position + 1}, "
            "or its index is stale. Check it with samtools view, and index it again."
        )


class Alignments:
    """One indexed file of reads. Forked workers may share it."""

    def __init__(self, path: Path, reference: Reference | None) -> None:
        require_file(path, "read file")
        self.path = path
        with path.open("rb") as file:
            self.is_cram = file.read(4) == b"CRAM"
        if self.is_cram:
            cram.check_end(path)
        if not self.is_cram and not self._is_bam():
            raise HaploomError(
                f"{path} is neither BAM nor CRAM. If it is SAM, run: samtools sort -o reads.bam"
            )
        with (
            htslib.explained(f"cannot read {path}", "Copy or make it again."),
            pysam.AlignmentFile(htslib.local(path), check_sq=False) as reads,
        ):
            self.lengths = dict(zip(reads.references, reads.lengths, strict=True))
            self.header_text = htslib.text_of(reads.header).decode(errors="replace")
            self.first_offset = 0 if self.is_cram else reads.tell()
        if not self.lengths:
            raise HaploomError(f"{path} names no contig: its reads are unaligned. Align them.")
        self.contig_numbers = {name: number for number, name in enumerate(self.lengths)}
        self._source: BamIndex | cram.Cram
        index = self._fitting_index()
        if isinstance(index, CramIndex):
            self._source = cram.Cram(
                path, index, reference, self.lengths, self._field("@SQ", "SN", "M5")
            )
        else:
            self._source = index
        self._has_reads = index.has_reads

    def _field(self, kind: str, key: str, field: str) -> dict[str, str]:
        """A field of the header's lines of one kind, by their `key`; empty where it is absent."""
        values = {}
        for line in self.header_text.splitlines():
            if line.startswith(f"{kind}\t"):
                tags = {part[:2]: part[3:] for part in line.split("\t")[1:]}
                if tags.get(key):
                    values[tags[key]] = tags.get(field, "").strip()
        return values

    @cached_property
    def read_groups(self) -> dict[str, str]:
        """Each declared read group's sample; empty where it names none."""
        return self._field("@RG", "ID", "SM")

    @cached_property
    def libraries(self) -> dict[str, str]:
        """Each declared read group's LB; empty where it names none."""
        return self._field("@RG", "ID", "LB")

    def _is_bam(self) -> bool:
        packed = compression.detect(self.path) is compression.Packing.BGZF
        return packed and bgzf.read_start(self.path, 0, 4) == b"BAM\1"

    def _fitting_index(self) -> BamIndex | CramIndex:
        """Copying changes files' dates, so an index is judged by where it says the reads lie."""
        paths = index_paths(self.path, (".crai",) if self.is_cram else (".bai", ".csi"))
        for path in paths:
            try:
                if self.is_cram:
                    return CramIndex(path, self.path)
                index = BamIndex(path)
                if index.n_contigs == len(self.lengths) and self._spans_the_reads(index):
                    return index
            except (ValueError, HaploomError):
                continue
        raise HaploomError(
            f"the index {paths[0]} does not fit {self.path}: it is stale, or one of "
            f"them is damaged. Run: samtools index {self.path}"
        )

    def _spans_the_reads(self, index: BamIndex) -> bool:
        def head(offset: int) -> bytes:
            return bgzf.read_start(self.path, offset, 36)

        # Older indexers end the last chunk after the end-of-file block.
        if index.last_offset > self.path.stat().st_size << 16:
            return False
        after = head(index.last_offset or self.first_offset)
        if after and after[4:8] != struct.pack("<i", -1):
            return False
        return not index.last_offset or head(index.first_offset) == head(self.first_offset)

    def may_have_reads(self, contig: str) -> bool:
        return self._has_reads(self.contig_numbers[contig])

    def records(
        self, contig: str, start: int, end: int, *, whole: bool = False
    ) -> Iterator[Records]:
        """Yield every record that overlaps a region, in order, perhaps after some that do not.

        Unless they are asked for `whole`, they may lack what scoring does not need.
        """
        number = self.contig_numbers[contig]
        return self._walk(number, start, end, whole) if self._has_reads(number) else iter(())

    def placed(self) -> Iterator[Records]:
        """Yield all the records that have a contig."""
        for contig in self.lengths:
            yield from self.records(contig, 0, CONTIG_END)

    def unplaced(self) -> Iterator[Records]:
        """Yield the records that have no contig, whole."""
        return self._walk(-1, 0, 2**31, whole=True)

    def _walk(self, contig: int, start: int, end: int, whole: bool) -> Iterator[Records]:
        if isinstance(source := self._source, cram.Cram):
            return walk(self.path, source.pieces(contig, start, end, whole), contig, end)
        after_placed = source.last_offset or self.first_offset
        offset = source.start_of(contig, start) if contig >= 0 else after_placed
        return walk(self.path, bgzf.read_blocks(self.path, offset), contig, end)
