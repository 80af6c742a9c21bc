"""Splits fragments into connected blocks, and packs the blocks into batches of like cost."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core.copies import FURTHER
from haploom.core.errors import collect_notes, log
from haploom.core.files import atomic
from haploom.core.labels import sizes
from haploom.core.matrix import WORTH_UNIT, FragmentMatrix, Traits, gather_rows
from haploom.core.model import Blocks, Coverage, Evidence, Sites
from haploom.core.parameters import FAINTEST
from haploom.evidence import molecules, structural
from haploom.evidence.calls import duplicates, misalignment, somatic
from haploom.evidence.calls.genotype_doubt import judge_columns
from haploom.evidence.health import diagnosis, heterozygous
from haploom.evidence.library.error_model import ErrorModel
from haploom.evidence.library.junctions import Alleles
from haploom.evidence.library.link_model import LinkModel
from haploom.evidence.likelihood import PHASING, RATIO_UNIT
from haploom.evidence.paralogs import collapse
from haploom.evidence.paralogs.collapse import Survey
from haploom.io.store import fragment_folder
from haploom.io.store.archive import StoreWriter, write_store

PART_ENTRIES = 500_000  # the most that a solver's job holds at once, unless one block has more
POLYPLOID_REACH = 1000  # sites that a link may pass over; the search slows with each open link
_BLOCK_COST = 50  # a solver's overhead for a block, in entries


class Built(NamedTuple):
    blocks: Blocks
    coverage: Coverage
    counts: Counter[str]  # observations `left_out`, links `too_long`, and regions of `paralogs`
    health: Counter[str]
    polyploid: list[Blocks]  # for each higher ploidy


def _bounds(sorted_labels: NDArray[Any]) -> NDArray[np.int64]:
    return np.flatnonzero(np.diff(sorted_labels, prepend=-1, append=-2))


def build(
    sites: Sites, parts: Sequence[Evidence], max_link_distance: int, model: LinkModel
) -> Built:
    entries = molecules.join(parts, sites, max_link_distance)
    alleles = somatic.allele_counts(parts, len(sites))
    found = somatic.find(sites, entries, alleles)
    is_somatic = found.is_somatic
    repeated = duplicates.by_reads(sites, entries)
    is_repeated = np.zeros(len(sites), np.bool_)
    is_repeated[repeated[:, 0]] = True
    entries = entries.only(~(found.is_silent | is_repeated[entries.sites]))
    positions, survey = (
        sites.hets.positions,
        Survey.of(sites, parts, entries, is_somatic=is_somatic),
    )
    paralogs = collapse.find(sites, parts, survey, model.usual)
    in_paralog = collapse.covered(positions, paralogs.regions)
    health = heterozygous.counts_of(survey.profile.thirds, positions, in_paralog)
    del survey
    health.update(heterozygous.counts_in_main_vcf(sites, entries, is_somatic | in_paralog))
    entries = entries.only(~paralogs.is_dropped)
    depth = np.bincount(entries.sites, minlength=len(sites)).astype(np.int32)
    doubt, traits, homozygous = judge_columns(entries, sites.hets, model.balance, model.strays > 0)
    doubt, traits = found.weigh(doubt, traits)
    structural.doubt_inside_deletions(sites, doubt, traits)
    worths = model.worths(entries, positions, Alleles.of_diploid(traits))
    blocks = connect(sites.contig, positions, entries, doubt, traits, worths)
    blocks = replace(blocks, matrix=misalignment.marked(blocks.matrix, blocks.positions))
    counts = Counter(left_out=sum(part.left_out for part in parts))
    polyploid = []
    for ploidy in sites.ploidies[1:]:
        assert sites.copies is not None
        entries = molecules.join(parts, sites, max_link_distance, ploidy)
        depth += np.bincount(entries.sites, minlength=len(sites)).astype(np.int32)
        worths = model.worths(entries, positions, Alleles.of_polyploid(sites, ploidy))
        ranks = np.cumsum(sites.ploidy == ploidy)[entries.sites]
        is_too_long = (np.diff(ranks, append=0) > POLYPLOID_REACH) & (entries.links > 0)
        counts.update(too_long=int(np.count_nonzero(worths[is_too_long])))
        worths[is_too_long] = 0
        linked = connect_polyploid(sites.contig, positions, entries, sites.copies, worths)
        matrix = misalignment.echoes_marked(linked.matrix, linked.positions)
        polyploid.append(replace(linked, matrix=matrix))
    coverage = Coverage(sites.contig, depth, homozygous, alleles=alleles)
    if len(repeated):
        coverage = replace(coverage, duplicates=repeated)
    if len(paralogs.regions):
        counts.update(paralogs=len(paralogs.regions))
        coverage = replace(
            coverage, paralogs=paralogs.regions, is_paralogous=paralogs.is_unphasable
        )
    return Built(blocks, coverage, counts, health, polyploid)


def connect_polyploid(
    contig: str,
    positions: NDArray[np.int64],
    entries: molecules.Entries,
    copies: NDArray[np.uint8],
    worths: NDArray[np.uint8],
) -> Blocks:
    blocks = connect(contig, positions, entries, np.zeros(len(copies), np.float32), None, worths)
    copies = copies[blocks.site_ids]
    # Where the sites of a call come apart, each is judged by itself and the call is dropped later.
    copies[:, FURTHER] *= np.diff(blocks.site_ids, prepend=-2) == 1
    copies[blocks.first_columns[:-1], FURTHER] = 0
    return replace(blocks, copies=copies)


def connect(
    contig: str,
    positions: NDArray[np.int64],
    entries: molecules.Entries,
    doubt: NDArray[np.float32],
    traits: Traits | None,
    worths: NDArray[np.uint8],
) -> Blocks:
    """Keep the fragments that link sites, and renumber both block by block."""
    # Solvers that take links at face value must not see those that are worth nothing.
    links = entries.links * (worths >= FAINTEST * WORTH_UNIT)
    entries = entries._replace(fragments=molecules.numbered(links))
    labels = np.empty(len(positions), np.int32)
    PHASING.components(entries.fragments, entries.sites, labels)
    linked = np.flatnonzero(sizes(labels) > 1)
    site_ids = linked[np.argsort(labels[linked], kind="stable")].astype(np.int32)
    columns = np.zeros(len(positions), np.int32)
    columns[site_ids] = np.arange(len(site_ids))

    starts = np.flatnonzero(np.diff(entries.fragments, prepend=-1))
    lengths = np.diff(starts, append=len(entries.sites))
    starts, lengths = starts[lengths > 1], lengths[lengths > 1]
    # By first and last site, so that the order owes as little as it can to the reads' names.
    ends = columns[entries.sites[starts]], columns[entries.sites[starts + lengths - 1]]
    order = np.argsort(ends[0].astype(np.int64) << 32 | ends[1], kind="stable")
    offsets, rows = gather_rows(starts[order], lengths[order])
    llr = np.divide(entries.ratios[rows], RATIO_UNIT, dtype=np.float32)
    matrix = FragmentMatrix(
        offsets,
        columns[entries.sites[rows]],
        llr,
        doubt[site_ids],
        traits and traits[site_ids],
        worths[rows],
    )

    first_columns = _bounds(labels[site_ids])
    first_fragments = np.searchsorted(ends[0][order], first_columns)
    return Blocks(contig, site_ids, positions[site_ids], first_columns, first_fragments, matrix)


def _parts(blocks: Blocks, sites_each: int) -> Iterator[tuple[int, Blocks]]:
    """Yield runs of blocks with their estimated cost."""
    cost = blocks.matrix.offsets[blocks.first_fragments] + _BLOCK_COST * np.arange(len(blocks) + 1)
    shares = cost[:-1] // PART_ENTRIES + blocks.first_columns[:-1] // sites_each
    for start, stop in pairwise(_bounds(shares).tolist()):
        yield int(cost[stop] - cost[start]), blocks.part(start, stop)


def write_batches(
    contigs: Iterable[Built],
    folder: Path,
    batches: int,
    calls: Mapping[str, Any],
    errors: ErrorModel,
    links: LinkModel,
    health: Counter[str],
) -> None:
    """Give each run of blocks to the batch with the least work so far.

    `health` has the counts from reading, and gets those of the fragments.
    """
    loads, uneven = [0] * batches, 0
    totals = Counter(blocks=0, fragments=0, observations=0, left_out=0)
    sites_each = calls["sites"] // (1 if batches == 1 else 2 * batches) + 1
    with atomic(folder) as partial, ExitStack() as stack:
        coverage = stack.enter_context(
            write_store(fragment_folder.coverage_path(partial), Coverage)
        )

        @cache
        def store(batch: int, is_polyploid: bool) -> StoreWriter:
            path = fragment_folder.batch_path(partial, batch, is_polyploid)
            return stack.enter_context(write_store(path, Blocks))

        for batch in range(batches):
            store(batch, False)
        for built in contigs:
            health.update(built.health)
            coverage.add(built.coverage)
            if built.coverage.paralogs is not None:
                coverage.facts.setdefault("with_paralogs", []).append(built.coverage.contig)
            uneven += _count_uneven(built.blocks.matrix)
            totals.update(built.counts)
            for blocks in built.blocks, *built.polyploid:
                for cost, part in _parts(blocks, sites_each):
                    lightest = loads.index(min(loads))
                    store(lightest, part.copies is not None).add(part)
                    loads[lightest] += cost
                totals.update(blocks=len(blocks), fragments=blocks.matrix.n_fragments)
                totals.update(observations=len(blocks.matrix.sites))
        notes = [*calls["notes"], *errors.notes, *_remarks(totals, uneven, calls, errors, links)]
        notes += diagnosis.warn(health, calls["sample"])
        facts = {"sample": calls["sample"], "batches": batches, **totals}
        if "joint" in calls:
            facts["joint"] = calls["joint"]
        if files := calls.get("files"):  # the labels of its further VCFs, in the order of its sites
            facts["files"] = sorted(files, key=lambda label: files[label]["number"])
        fragment_folder.write_manifest(
            partial,
            {
                **facts,
                "read_files": errors.files,
                "error_rates": errors.rates(),
                "links": links.facts(errors.files),
                "health": dict(sorted((+health).items())),
                "notes": notes,
            },
        )


def _count_uneven(matrix: FragmentMatrix) -> int:
    """The sites where one haplotype has few of the reads, but some: none is a false call's sign."""
    leans = np.abs(matrix.traits.lean) if matrix.traits else np.zeros(0)
    return int(np.count_nonzero((leans > 1.4) & (leans < 3.5)))


def _remarks(
    totals: Counter[str],
    uneven: int,
    calls: Mapping[str, Any],
    errors: ErrorModel,
    links: LinkModel,
) -> list[str]:
    with collect_notes() as notes:
        if uneven > max(0.1 * calls["sites"], 1):
            log.info(
                f"at {uneven:,} of {calls['sample']}'s {calls['sites']:,} heterozygous sites, one "
                "haplotype has under a fifth of the reads. That is allowed for."
            )
        for library in links.chimeric_libraries:
            log.info(
                f"split reads, long gaps or distant mates in {errors.files[library]} look like "
                "chimeras, and count for little."
            )
        for library in links.libraries_without_mates:
            log.warning(
                f"the reads in {errors.files[library]} are marked as paired, but hardly any mate "
                "was found, so the pairs link nothing. Mates must have one name, and the right "
                "PNEXT; and one read group, unless --library-kind is hic."
            )
        if totals["paralogs"]:
            log.info(
                f"{totals['paralogs']:,} regions of {calls['sample']} also hold the reads of "
                "another copy, such as a collapsed paralog. Only calls that are shown to be the "
                "locus's own are phased there."
            )
        if totals["left_out"]:
            log.info(
                f"{totals['left_out']:,} observations at very deep sites were left out, in favour "
                "of reads that link more. --max-depth sets the bound."
            )
        if totals["too_long"]:
            log.info(
                f"{totals['too_long']:,} links that pass over more than {POLYPLOID_REACH:,} "
                "polyploid sites were not used."
            )
        if calls["sites"] and errors.has_reads and not totals["blocks"]:
            log.warning(
                f"no fragment links two of {calls['sample']}'s {calls['sites']:,} heterozygous "
                "sites, so reads phase nothing. Check that reads and calls cover the same region, "
                "and --min-mapq."
            )
    return notes
