"""What can be found wrong with a sample's reads before any work starts."""

import numpy as np

from haploom.core import contigs
from haploom.core.errors import log
from haploom.core.regions import spans
from haploom.io import vcf
from haploom.io.reads.alignments import READS, Alignments
from haploom.io.reads.read_groups import ReadSource, Verdict
from haploom.io.unit import Person

_FEW_DUPLICATES = 10


def check_reads(person: Person) -> None:
    for source in person.sources:
        _check_lengths(source.alignments, person.header)
        _check_some_read_passes(source, person)


def _check_lengths(reads: Alignments, header: vcf.Header) -> None:
    for name, length in header.contigs.items():
        match = contigs.match(name, reads.lengths)
        if match and length and length != reads.lengths[match]:
            log.warning(
                f"{name} has {length:,} bases in {header.path} and {reads.lengths[match]:,} in "
                f"{reads.path}. Make sure that both are on one genome build."
            )
            return


def _note_duplicates(reads: Alignments, duplicates: int, usable: int) -> None:
    if duplicates > max(usable, _FEW_DUPLICATES):
        log.info(
            f"{duplicates:,} of the first {duplicates + usable:,} reads in {reads.path} are marked "
            "as duplicates, and are skipped. If they are amplicons, use --keep-duplicates."
        )


def _check_some_read_passes(source: ReadSource, person: Person) -> None:
    """Reads only as far as the first usable record."""
    reads, read_filter = source.alignments, source.filter()
    verdicts = np.zeros(len(Verdict), np.int64)
    census = READS.struct("Census", verdicts=verdicts)
    for contig, length in reads.lengths.items():
        for start, end in spans(person.regions, contig):
            for records in (
                source.records(contig, start, min(end, length)) if start < length else ()
            ):
                READS.count_verdicts(records, read_filter, census)
                if usable := verdicts[Verdict.USABLE]:
                    return _note_duplicates(reads, verdicts[Verdict.DUPLICATE], usable)
    mapq = f"have MAPQ {census.best_low_mapq}" + (" or less" if census.best_low_mapq else "")
    counts = {
        "belong to other samples": census.other_samples,
        "are unmapped, secondary or failed QC": verdicts[
            [Verdict.UNMAPPED, Verdict.SECONDARY, Verdict.FAILED_QC]
        ].sum(),
        "are marked as duplicates": verdicts[Verdict.DUPLICATE],
        "have no sequence": verdicts[Verdict.NO_SEQUENCE],
        mapq: verdicts[Verdict.LOW_MAPQ],
    }
    total = sum(counts.values())
    causes = "; ".join(f"{'all' if n == total else n} {why}" for why, n in counts.items() if n)
    remedy = (
        "Use --keep-duplicates to keep those." if verdicts[Verdict.DUPLICATE] else "Check the file."
    )
    remedy = "Use --min-mapq 0 to keep them." if verdicts[Verdict.LOW_MAPQ] else remedy
    if person.regions is not None:  # a sound file may have a gap just there
        detail = f": {causes}. {remedy}" if total else "."
        log.warning(f"{reads.path} has no usable read of {person.column} in the regions{detail}")
    elif not total:
        person.lacks_reads(f"{reads.path} holds no aligned read. Check the file.")
    else:
        person.lacks_reads(
            f"none of the {total} reads in {reads.path} passed the filters: {causes}. {remedy}"
        )
