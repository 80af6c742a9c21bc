"""Joins each sample's read-based phase sets with the help of the other samples.

collect (for each sample) -> join_windows (for each shard) -> apply_joins (for each sample)
"""

import time
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from haploom.core.cohort_settings import CohortSettings
from haploom.core.model import Phase, Reason, Sites, Variants
from haploom.core.parallel import progress
from haploom.core.stored import Format
from haploom.engines.cohort import cohort_model
from haploom.engines.copying import linking
from haploom.engines.diploid.merging import Results
from haploom.engines.graph.forest import joining_edges
from haploom.engines.graph.phase_sets import distance_limit, form_sets
from haploom.engines.graph.refinement import refined
from haploom.evidence.corrections import count_corrections
from haploom.io.store.archive import Store, write_store
from haploom.io.text.genotype_matrix import HET, MISSING
from haploom.io.vcf.panel_vcf import key_of

MARGIN = 100_000  # bases that a window sees on each side
_JOINABLE = Reason.NONE, Reason.NO_READS, Reason.UNLINKED, Reason.LOW_CONFIDENCE
_LAGS = np.arange(1, linking.LAGS + 1)

# `variant` holds the position above a checksum of the alleles, so it sorts and matches.
_CALL = np.dtype(
    [("variant", "i8"), ("site", "i4"), ("phase_set", "i4"), ("side", "i1"), ("genotype", "u1")]
)


@dataclass(frozen=True)
class WindowCalls:
    """One sample's ALT alleles in a window and its margins."""

    FORMAT: ClassVar = Format("haploom-windowcalls")

    contig: str  # the contig, a tab and the window's number
    rows: NDArray[np.uint8]  # the bytes of _CALL rows


@dataclass(frozen=True)
class WindowLinks:
    """For one sample's hets in a window: the links to the hets before each."""

    FORMAT: ClassVar = Format("haploom-windowlinks")

    contig: str  # the contig, a tab and the sample's index
    site_ids: NDArray[np.int32]
    crossed: NDArray[np.float16]  # by site and lag; NaN where the other site took no part
    seconds: float


def _shared_names(names: Sequence[str]) -> dict[str, str]:
    """Each contig's name less `chr`, so that samples match; unless the sample has both names."""
    taken = set(names)
    return {name: name if name[3:] in taken else name.removeprefix("chr") for name in names}


def _joinable(reads: Phase) -> NDArray[np.bool_]:
    return np.isin(reads.reason, _JOINABLE)


def _variant(calls: Variants, site: int, allele: int) -> int:
    strings = calls.alleles(site)
    position, ref, alt = key_of(int(calls.positions[site]), strings[0], strings[allele])
    return position << 32 | zlib.crc32(ref + b">" + alt)


def _calls(sites: Sites, reads: Phase) -> NDArray[np.void]:
    """A row for each ALT allele. Of a het with two ALT alleles, the first counts as missing."""
    hets, homs = sites.hets, sites.background
    codes = np.where(_joinable(reads), HET, MISSING)
    phase = zip(reads.phase_set.tolist(), reads.haplotype.tolist(), codes.tolist(), strict=True)
    rows = [(_variant(hets, i, 2), i, *values) for i, values in enumerate(phase)]
    rows += [(_variant(homs, i, 2), -1, -1, 0, 1) for i in range(len(homs))]
    two_alts = (i for i in range(len(hets)) if len(set(hets.alleles(i))) == 3)
    rows += [(_variant(hets, i, 1), -1, -1, 0, MISSING) for i in two_alts]
    calls = np.array(rows, _CALL)
    return calls[np.unique(calls["variant"], return_index=True)[1]]


def collect(settings: CohortSettings, results: Results, calls_file: Path) -> None:
    """Store one sample's calls and phase by window, so that a job reads only what it needs."""
    names = _shared_names(results.calls.contigs)
    with write_store(calls_file, WindowCalls) as store:
        for sites, reads in results:
            calls = _calls(sites, reads)
            positions = calls["variant"] >> 32
            for number in np.unique(positions // settings.window).tolist():
                start = number * settings.window
                rows = slice(
                    *np.searchsorted(positions, [start - MARGIN, start + settings.window + MARGIN])
                )
                store.add(
                    WindowCalls(f"{names[sites.contig]}\t{number}", calls[rows].view(np.uint8))
                )


def _cohort_of(calls: Sequence[NDArray[np.void]]) -> cohort_model.Cohort:
    """Where a sample has no call for another's ALT allele, it has the reference's."""
    variants = np.unique(np.concatenate([rows["variant"] for rows in calls]))
    shape = len(calls), len(variants)
    found = cohort_model.Cohort(
        variants >> 32,
        np.zeros(shape, np.uint8),
        np.full(shape, -1, np.int32),
        np.zeros(shape, np.int8),
    )
    for person, rows in enumerate(calls):
        cells = person, np.searchsorted(variants, rows["variant"])
        found.genotypes[cells], found.phase_sets[cells] = rows["genotype"], rows["phase_set"]
        found.sides[cells] = rows["side"]
    return found


def _links(
    calls: Sequence[NDArray[np.void]], core: range, seed: int
) -> Iterator[tuple[NDArray[np.int32], NDArray[np.float16]]]:
    """For each sample: its hets in `core`, and their links to the LAGS sites before each."""
    people = _cohort_of(calls)
    haplotypes = cohort_model.by_parsimony(people)
    for person, rows in enumerate(calls):
        hets = rows[rows["genotype"] == HET]
        order, partners = np.argsort(hets["site"]), hets["site"][:, None] - _LAGS
        ranks = order[np.searchsorted(hets["site"], partners, sorter=order)]
        own = (hets["variant"] >> 32 >= core.start) & (hets["variant"] >> 32 < core.stop)
        crossed = np.zeros(partners.shape, np.float16)
        if own.any():
            crossed[:] = cohort_model.weigh(people, haplotypes, person, ranks, seed + person)
        crossed[hets["site"][ranks] != partners] = np.nan
        yield hets["site"][own], crossed[own]


def _join(name: str, stores: Sequence[Store[WindowCalls]], size: int) -> list[WindowLinks]:
    """A sample with no call in the window takes no part in it."""
    calls = {
        sample: part.rows.view(_CALL)
        for sample, store in enumerate(stores)
        for part in store.of_contig(name)
    }
    if len(calls) < 2:
        return []
    started, (contig, number) = time.process_time(), name.split("\t")
    core = range(int(number) * size, (int(number) + 1) * size)
    links = list(_links(list(calls.values()), core, zlib.crc32(name.encode())))
    seconds = (time.process_time() - started) / len(calls)
    return [
        WindowLinks(f"{contig}\t{sample}", *found, seconds)
        for sample, found in zip(calls, links, strict=True)
    ]


def join_windows(
    settings: CohortSettings, calls_files: Sequence[Path], shard: tuple[int, int], links_file: Path
) -> None:
    """Solve the windows of one shard, given as (index, count)."""
    stores = [Store(path, WindowCalls) for path in calls_files]
    names = sorted({name for store in stores for name in store.contigs})
    with write_store(links_file, WindowLinks) as store:
        for name in progress(names[shard[0] :: shard[1]], "joining"):
            for links in _join(name, stores, settings.window):
                store.add(links)


def _joined(reads: Phase, parts: Sequence[WindowLinks], min_quality: float) -> Phase:
    crossed = np.full((len(reads.reason), linking.LAGS), np.nan, np.float32)
    for part in parts:
        crossed[part.site_ids] = part.crossed
    partners = np.where(np.isnan(crossed), -1, reads.site_ids[:, None] - _LAGS).astype(np.int32)
    links, flips = linking.links_of(reads.site_ids, partners, crossed, len(partners))
    # The cohort's haplotypes were inferred from the reads' sets, so it may only join those.
    order = np.argsort(links.distances, kind="stable")
    links = links.take(order[links.distances[order] <= distance_limit(min_quality)])
    sets = np.where(reads.phase_set >= 0, reads.phase_set, reads.site_ids)
    graph = refined(reads, links.take(joining_edges(links.ends, sets)), flips)
    phased = form_sets(graph, min(min_quality, reads.min_quality), reads, ~_joinable(reads))
    return replace(phased, seconds=reads.seconds + sum(part.seconds for part in parts))


def apply_joins(
    settings: CohortSettings,
    sample_index: int,
    results: Results,
    links_files: Sequence[Path],
    solved_file: Path,
) -> None:
    """Write one sample's joined phase sets."""
    batches = results.batches()
    names = _shared_names(results.calls.contigs)
    parts: dict[str, list[WindowLinks]] = {contig: [] for contig in names}
    for path in links_files:  # one at a time, because each lists every sample's windows
        links = Store(path, WindowLinks)
        for contig, name in names.items():
            parts[contig] += links.of_contig(f"{name}\t{sample_index}")
    with write_store(solved_file, Phase) as store:
        for sites, reads in results:
            phased = _joined(reads, parts.pop(sites.contig), settings.min_quality)
            count_corrections(batches, phased)
            store.add(phased)
