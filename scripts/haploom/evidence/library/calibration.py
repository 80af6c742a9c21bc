"""Measures each read group's errors at a few places that depend on the calls alone."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core import contigs
from haploom.core.errors import HaploomError, collect_notes, log
from haploom.core.libraries import WORDS, LibraryKind
from haploom.core.model import Sites
from haploom.core.regions import Regions, spans
from haploom.evidence.library import kinds
from haploom.evidence.library.error_model import TALLY, ErrorModel
from haploom.io.reads.alignments import READS, Records
from haploom.io.reads.read_groups import UNGROUPED, ReadSource
from haploom.io.reference.fasta import Reference
from haploom.io.store.archive import Store
from haploom.io.unit import Person
from haploom.native.checked import Struct

PLACES = 8
BASES_AT_A_PLACE = 250_000
ENOUGH_BASES = 50_000  # a read group with fewer shares the profile of its file
_STRETCH = 50_000  # the most reference bases of one place
_INDEX_STEP = 1 << 14  # an index leads straight to these positions, however deep the reads
_SLIDE = 12  # bases after a called indel, over which the aligner may have moved it in its repeat
_TAG_TYPES = {
    **dict.fromkeys(("MM", "MI", "BX", "RG"), "a string (Z)"),
    **dict.fromkeys(("MN", "VX", "dx"), "an integer"),
    "ML": "an array of bytes (B:C)",
}


class Place(NamedTuple):
    """The reads that begin from `start` up to `end` may be sampled."""

    sites: Sites
    start: int
    end: int


def estimate(person: Person, calls: Store[Sites]) -> ErrorModel:
    model = ErrorModel(person.reference is not None, bool(person.sources or person.fragments))
    if not person.sources:
        return model
    with collect_notes() as model.notes:
        if person.reference is None:
            log.info(
                "with no reference, alleles are read from the CIGAR, which is less accurate. "
                "Add --reference if you can."
            )
        model.notes.extend(person.notes)
        coverage = [_covered_contigs(s, person.header.path, calls) for s in person.sources]
        if len(calls) and not any(coverage) and person.regions is None:
            person.lacks_reads(
                f"{person.sources[0].alignments.path} has no read on a contig where "
                f"{person.header.path} has a heterozygous call, such as {calls.contigs[0]}. "
                "Give reads and calls of the same region."
            )
        for source, covered in zip(person.sources, coverage, strict=True):
            sampled = partial(_places, calls, covered, person.regions, source)
            counts = tally(source, sampled(), person.reference)
            if kinds.is_converted(counts.sum(axis=0).view(TALLY)[0]):
                source = replace(source, is_converted=True)
                counts = tally(source, sampled(), person.reference)
            _add_file(model, source, counts, person.reference)
    return model


def _places(
    calls: Store[Sites], covered: list[int], regions: Regions | None, source: ReadSource
) -> Iterator[Place]:
    yield from _places_at_sites(calls, covered, regions)
    yield from _first_reads(calls, covered, regions, source)


def _covered_contigs(source: ReadSource, vcf: Path, calls: Store[Sites]) -> list[int]:
    """The indexes of the contigs on which the file may have reads."""
    reads = source.alignments
    names = [contigs.match(contig, reads.lengths, (vcf, reads.path)) for contig in calls.contigs]
    if names and not any(names):
        raise HaploomError(
            f"{reads.path} and {vcf} share no contig: one has {next(iter(reads.lengths))}, "
            f"the other {calls.contigs[0]}. Give reads and calls on the same reference."
        )
    if absent := [contig for contig, name in zip(calls.contigs, names, strict=True) if not name]:
        log.warning(f"{reads.path} lacks {len(absent)} of the calls' contigs, such as {absent[0]}.")
    return [index for index, name in enumerate(names) if name and reads.may_have_reads(name)]


def _places_at_sites(
    calls: Store[Sites], covered: list[int], regions: Regions | None
) -> Iterator[Place]:
    """Steps of the golden ratio spread evenly over the sites, however early they are cut short."""
    sizes = np.array(calls.facts["sites_by_contig"], np.int64)[covered]
    ends, total = np.cumsum(sizes), int(sizes.sum())
    golden = (np.arange(4 * PLACES) * 0.6180339887498949 + 0.5) % 1
    for rank in dict.fromkeys((golden * total).astype(np.int64).tolist()) if total else ():
        which = int(np.searchsorted(ends, rank, "right"))
        sites = calls[covered[which]]
        position = int(sites.hets.positions[sites.inside[rank - ends[which]]])
        end = next(end for _, end in spans(regions, sites.contig) if end > position)
        yield Place(sites, position - position % _INDEX_STEP, end)


def _first_reads(
    calls: Store[Sites],
    covered: list[int],
    regions: Regions | None,
    source: ReadSource,
) -> Iterator[Place]:
    """The first reads of each contig or region, since an amplicon's all begin before its sites."""
    read_filter = source.filter()
    for sites in map(calls.__getitem__, covered):
        contig = str(contigs.match(sites.contig, source.alignments.lengths))
        for start, end in spans(regions, sites.contig):
            runs = source.records(contig, start, end) if start else ()
            firsts = (READS.first_reaching(records, read_filter, start) for records in runs)
            first = next((position for position in firsts if position >= 0), start)
            yield Place(sites, min(first, start), end)


def _stretch(sites: Sites, start: int, reference: Reference | None) -> Struct:
    """The reference from `start` on, with unknown bases wherever the sample differs from it."""
    if reference is None:
        return READS.struct("Stretch", start=start, size=_STRETCH)
    name = contigs.match(sites.contig, reference.lengths)
    letters = reference.fetch(name, start, start + _STRETCH) if name else b""
    codes, contexts = np.empty((2, len(letters)), np.uint8)
    READS.reference_contexts(letters, codes, contexts)
    for variants in sites.hets, sites.background:
        first, last = np.searchsorted(variants.positions, [start, start + len(codes)])
        for index in range(first, last):
            lengths = [len(allele) for allele in variants.alleles(index)]
            at = int(variants.positions[index]) - start
            slide = 0 if max(lengths) == min(lengths) else _SLIDE
            codes[at : at + lengths[0] + slide] = READS.constant("UNKNOWN_BASE")
    return READS.struct("Stretch", start=start, codes=codes, contexts=contexts)


def _tally_place(
    runs: Iterator[Records],
    read_filter: Struct,
    place: Place,
    reference: Reference | None,
    tallies: NDArray[np.void],
) -> int:
    """Add the first reads that begin at a place to `tallies`. Return how many bases they gave."""

    def first_read(records: Records, start: int) -> int:
        return READS.first_read(records, read_filter, start)

    first = next((records for records in runs if first_read(records, place.start) >= 0), None)
    if first is None:
        return 0
    stretch = _stretch(place.sites, first_read(first, place.start), reference)
    budget = BASES_AT_A_PLACE
    for records in chain([first], runs):
        budget = READS.tally_records(records, read_filter, stretch, budget, tallies)
        if budget <= 0 or first_read(records, stretch.start + stretch.size) >= 0:
            break
    return BASES_AT_A_PLACE - max(budget, 0)


def tally(
    source: ReadSource, places: Iterable[Place], reference: Reference | None
) -> NDArray[np.int64]:
    """A flattened `TALLY` for each of the file's read groups."""
    read_filter, tallies = source.filter(), np.zeros(len(source.groups), TALLY)
    wanted, seen = PLACES * BASES_AT_A_PLACE, set()
    for place in places:
        if (place.sites.contig, place.start) not in seen:
            seen.add((place.sites.contig, place.start))
            contig = str(contigs.match(place.sites.contig, source.alignments.lengths))
            runs = source.records(contig, place.start, place.end, whole=True)
            wanted -= _tally_place(runs, read_filter, place, reference, tallies)
        if wanted <= 0:
            break
    return tallies.view(np.int64).reshape(len(tallies), -1)


def _note_mistyped_tags(file: str, total: Any) -> None:
    for name, defined in _TAG_TYPES.items():
        count = total["mistyped"][READS.constant(f"TAG_{name.upper()}")]
        # Long Ranger numbers its molecules in an integer MI, beside the barcode that is used.
        if count and not (name == "MI" and total["barcoded"]):
            log.info(
                f"in {count:,} of {total['reads']:,} reads sampled from {file}, the tag {name} is "
                f"not {defined}, as it should be. It cannot be used."
            )


def _add_file(
    model: ErrorModel, source: ReadSource, counts: NDArray[np.int64], reference: Reference | None
) -> None:
    path = source.alignments.path
    tallies = counts.view(TALLY)[:, 0]
    bases = tallies["bases"].sum(axis=(1, 2))
    differing = tallies["mismatches"].sum() / max(bases.sum(), 1000)
    if reference and differing > 0.4:
        raise HaploomError(
            f"{differing:.0%} of the bases in {path} differ from {reference.path}. They were "
            "aligned to another genome build: give the reference and calls that match them."
        )
    model.add(path.name, source.number, UNGROUPED, total := counts.sum(axis=0))
    model.kinds.append(kind := kinds.kind_of(total.view(TALLY)[0], source.stated_kind))
    if kind is not LibraryKind.PLAIN:
        log.info(
            f"{path.name} is taken as {WORDS[kind]} ({kind.name.lower()}). "
            "--library-kind overrides that."
        )
    model.converted.append(source.is_converted)
    if source.is_converted:
        log.info(
            f"the reads in {path.name} are converted by bisulfite or EM-seq. Each strand is used "
            "only for the variants that conversion cannot imitate."
        )
    _note_mistyped_tags(path.name, total.view(TALLY)[0])
    for group, row, size in zip(source.groups, counts, bases, strict=True):
        if group != UNGROUPED and size >= ENOUGH_BASES:
            model.add(path.name, source.number, group, row)
