"""Judges a sample's health from its counts. The limits lie above what clean, real reads show."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping

from haploom.core.errors import collect_notes, log

# The reasons for which an alignment over a het is skipped, as `Verdict` names them.
SKIPS = ("secondary", "failed_qc", "duplicate", "no_sequence", "low_mapq")

_FALSE_HETS, _FALSE_HOMS = 0.12, 0.08  # the shares of calls that a caller may get wrong
_THIRD_HAPLOTYPES = 0.10  # the share of pairs, from false calls, paralogs and systematic errors
_STRAY_REF = 0.008  # the share of reads at homozygous calls, beyond twice their errors
_FEWEST_STRAY_SITES = 5
_EVERYWHERE = 0.5  # the share of the stretches with a third haplotype
_SIGNIFICANT = 7.0  # nats: by chance, under one sample in 1,000 is so far above a limit


def exceeds(count: int, total: int, limit: float) -> bool:
    """Whether `count` is significantly over a share of `total`, by Chernoff's bound."""
    if count <= limit * total:
        return False
    total = max(total, count)
    rest = total - count
    nats = count * math.log(count / total / limit)
    return nats + (rest and rest * math.log(rest / total / (1 - limit))) > _SIGNIFICANT


def alignments(counts: Mapping[str, int]) -> int:
    return sum(counts.get(verdict, 0) for verdict in ("usable", *SKIPS))


def stray_alleles(counts: Mapping[str, int]) -> float:
    """The share of reads with REF at homozygous calls, beyond their errors; 0 if it is usual."""
    n = Counter(counts)
    stray, reads = n["hom_reads_with_ref"], n["hom_reads"]
    errors = n["hom_errors_per_mille"] / 1000 / max(reads, 1)
    if n["homs_with_ref"] >= _FEWEST_STRAY_SITES and exceeds(stray, reads, _STRAY_REF + 2 * errors):
        return round(stray / reads - errors, 4)
    return 0.0


def _third_haplotype(n: Counter[str], sample: str) -> Iterator[str]:
    """Regions that are known to hold a paralog's reads are allowed for, and so do not count."""
    thirds = n["pairs_with_third"] - n["thirds_in_paralogs"]
    pairs = n["pairs_checked"] - n["pairs_in_paralogs"]
    if n["main_pairs"]:
        thirds, pairs = n["main_thirds"], n["main_pairs"]
    signs, has_strays = [], stray_alleles(n) > 0
    if has_strays:
        share = n["hom_reads_with_ref"] / n["hom_reads"]
        signs.append(f"{share:.1%} of the reads at homozygous calls have the other allele")
    if exceeds(thirds, pairs, _THIRD_HAPLOTYPES):
        signs.append(f"{thirds:,} of {pairs:,} pairs of heterozygous calls show one")
    if not signs:
        return
    tiles = n["tiles_with_third"], n["tiles_checked"]
    if not has_strays and tiles[0] < _EVERYWHERE * tiles[1]:
        yield (
            f"the reads of {sample} hold a third haplotype in some places: {signs[0]}, and those "
            f"lie in {tiles[0]:,} of {tiles[1]:,} stretches. It is local, as a collapsed paralog, "
            "a duplication or a locally higher ploidy is, and confidences there are too high."
        )
        return
    remedy = "Links count for less because of it." if has_strays else "Confidences are too high."
    yield (
        f"the reads of {sample} hold a third haplotype everywhere: {', and '.join(signs)}. The "
        f"sample may be contaminated, or have a higher ploidy than was called. {remedy}"
    )


def findings(counts: Mapping[str, int], sample: str) -> Iterator[str]:
    """A sentence on each thing that is wrong."""
    n = Counter(counts)
    hets = n["hets_contradicted"], n["hets_checked"]
    homs = n["homs_contradicted"], n["homs_checked"]
    if exceeds(*hets, _FALSE_HETS) or exceeds(*homs, _FALSE_HOMS):
        yield (
            f"the reads and the calls of {sample} disagree: the reads contradict {hets[0]:,} of "
            f"{hets[1]:,} heterozygous and {homs[0]:,} of {homs[1]:,} homozygous calls that were "
            "checked. The sample may be swapped or contaminated: make sure that both are of one "
            "person before you trust its phase."
        )
    yield from _third_haplotype(n, sample)
    unfit = n["low_mapq"] + n["failed_qc"] + n["no_sequence"]
    if exceeds(unfit, unfit + n["usable"], 0.5):
        yield (
            f"{unfit / (unfit + n['usable']):.0%} of the reads of {sample} are skipped for low "
            "MAPQ, failed QC or no sequence. Check the alignment, or lower --min-mapq."
        )


def warn(counts: Mapping[str, int], sample: str) -> list[str]:
    """Log the findings, and return them as lines for the report."""
    with collect_notes() as lines:
        for finding in findings(counts, sample):
            log.warning("%s", finding)
    return lines
