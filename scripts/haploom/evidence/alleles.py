"""Scores reads at heterozygous sites, a region at a time, in the compiled kernel."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core import contigs
from haploom.core.copies import DOSAGE, PLOIDY
from haploom.core.errors import HaploomError
from haploom.core.model import Evidence, Sites, Variants
from haploom.core.parameters import INDEL_BIAS
from haploom.evidence import deep_sites, structural
from haploom.evidence.health import homozygous
from haploom.evidence.library.error_model import ErrorModel
from haploom.evidence.molecules import DECLARED
from haploom.io.reads.alignments import READS
from haploom.io.reads.read_groups import ReadSource, Verdict
from haploom.io.store.archive import Store
from haploom.io.unit import Person
from haploom.native.checked import Struct

SWEEP_SITES = 8192  # with SWEEP_BASES, bounds a job's memory
SWEEP_BASES = 1 << 24
# Gaps between two sites, in bases, from which seeking is cheaper than reading on.
_WORTH_A_SEEK, _WORTH_A_CRAM_SEEK = 100_000, 1_000_000
_WINDOW_MARGIN = 2000  # bases of reference beside a sweep, as far as a cluster of calls can look


_CONVERSIONS = bytes.maketrans(b"C", b"T"), bytes.maketrans(b"G", b"A")


def _variants(calls: Variants, conversion: bytes | None) -> Struct:
    bases = calls.bases.tobytes().translate(conversion) if conversion else calls.bases
    return READS.struct("Variants", positions=calls.positions, offsets=calls.offsets, bases=bases)


class _Contig(NamedTuple):
    """What the kernel needs of one contig. A sweep is a range of `usable`."""

    sites: Sites
    usable: NDArray[np.intp]
    positions: NDArray[np.int64]  # of those
    excluded: NDArray[np.uint8]  # by site: it is no neighbour of the small calls
    is_indel: NDArray[np.bool_]

    @classmethod
    def of(cls, sites: Sites) -> "_Contig":
        usable = np.flatnonzero(sites.reasons == 0)
        excluded = sites.excluded | sites.is_structural  # a structural call is scored by itself
        is_indel = sites.hets.is_indel & ~sites.is_structural
        return cls(sites, usable, sites.hets.positions[usable], excluded, is_indel)


def _calls(
    contig: _Contig, start: int, bases: bytes | None, conversion: bytes | None = None
) -> Struct:
    """The kernel's `Calls`, with the reference's `bases` from `start` on."""
    bases = bases and bases.translate(conversion)
    return READS.struct(
        "Calls",
        hets=_variants(contig.sites.hets, conversion),
        background=_variants(contig.sites.background, conversion),
        excluded=contig.excluded,
        reference=READS.struct("Reference", start=start, bases=bases),
    )


_NO_PROBES = np.zeros(0, homozygous.PROBE)


class Observer:
    """Scores a sample's reads. What a site yields never depends on the range it was asked in."""

    def __init__(
        self,
        person: Person,
        errors: ErrorModel,
        max_depth: int,
        all_hets: int | None = None,
    ) -> None:
        """A `max_depth` of 0 keeps every observation.

        Given the sample's number of hets, it also gathers the counts for its health check.
        """
        self._reference = person.reference
        self._sources = [errors.described(source) for source in person.sources]
        self._regions, self._all_hets = person.regions, all_hets
        self._max_depth, self._profiles = max_depth, errors.profiles()
        self._barcode_bases = [errors.barcode_bases(source.number) for source in self._sources]
        self._filters = [
            source.filter(errors.profile_numbers(source.number)) for source in self._sources
        ]
        self.health: Counter[str] = Counter()

    def observe(self, sites: Sites, ids: NDArray[np.intp]) -> Iterator[Evidence]:
        """Yield the observations from the first of the sites `ids` to the last, sweep by sweep."""
        contig = _Contig.of(sites)
        first, last = np.searchsorted(contig.usable, [ids[0], ids[-1] + 1]).tolist()
        has_cram = any(source.alignments.is_cram for source in self._sources)
        gap = _WORTH_A_CRAM_SEEK if has_cram else _WORTH_A_SEEK
        bound = self._max_depth * int(sites.ploidy.max(initial=2)) // 2
        probes, nearest = _NO_PROBES, np.zeros(0, np.intp)
        if self._all_hets and len(contig.usable):
            probes, nearest = homozygous.probes_of(
                sites, contig.positions, self._regions, self._all_hets
            )
        for left, right in _sweeps(contig.positions, first, last, gap):
            own = probes[slice(*np.searchsorted(nearest, [left, right]))]
            verdicts = np.zeros(len(Verdict), np.int64)
            for source in self._sources:
                if not contigs.match(sites.contig, source.alignments.lengths):
                    continue
                rows, depths = self._scan(contig, source, left, right, bound, own, verdicts)
                if bound:
                    rows = self._deepened(contig, source, left, bound, rows, depths)
                _remove_bias(rows, contig.is_indel, sites.copies)
                if rows.families is not None:
                    self.health["tagged"] += int(np.count_nonzero(rows.families))
                    self.health["declared"] += int(np.count_nonzero(rows.marks & DECLARED))
                if depths.sum() > len(rows.sites):
                    ranks = np.searchsorted(contig.usable[left:right], rows.sites)
                    stands_for = depths[ranks] / np.bincount(ranks)[ranks]
                    rows = replace(rows, stands_for=stands_for.astype(np.float32))
                yield replace(rows, left_out=int(depths.sum()) - len(rows.sites))
            self.health.update(homozygous.counts_of(own))
            self.health.update({kind.name.lower(): int(verdicts[kind]) for kind in Verdict})

    def _deepened(
        self,
        contig: _Contig,
        source: ReadSource,
        left: int,
        bound: int,
        rows: Evidence,
        depths: NDArray[np.int32],
    ) -> Evidence:
        """A sweep's `rows`, with more reads at the deep sites whose phase they leave open."""
        is_deep = depths > deep_sites.DEEP * bound
        if not is_deep.any():
            return rows
        scan, right = partial(self._scan, contig, source), left + len(depths)
        # The sweep's first and last site also have a neighbour outside it.
        start = max(left - int(is_deep[0]), 0)
        stop = min(right + int(is_deep[-1]), len(contig.usable))
        beside = [
            scan(site, site + 1, bound)[0] for site in {start, stop - 1} - {*range(left, right)}
        ]
        is_open = np.pad(deep_sites.open_junctions([rows, *beside], contig.usable[start:stop]), 1)
        needs_more = is_deep & (is_open[:-1] | is_open[1:])[left - start : right - start]
        runs = left + np.flatnonzero(np.diff(needs_more, prepend=False, append=False))
        deeper = [scan(a, b, deep_sites.DEEPER * bound)[0] for a, b in runs.reshape(-1, 2)]
        is_kept = ~np.isin(rows.sites, contig.usable[left:right][needs_more])
        return Evidence.joined([rows.take(is_kept), *deeper])

    def _scan(
        self,
        contig: _Contig,
        source: ReadSource,
        left: int,
        right: int,
        bound: int,
        probes: NDArray[Any] = _NO_PROBES,
        verdicts: NDArray[np.int64] | None = None,
    ) -> tuple[Evidence, NDArray[np.int32]]:
        """One file's observations in a sweep, and each site's depth before the `bound`."""
        sites, depths = contig.sites, np.zeros(right - left, np.int32)
        structures, reach = structural.for_kernel(sites, contig.usable, left, right)
        ends = np.concatenate([contig.positions[[left, right - 1]], probes["position"], reach])
        span = int(ends.min()), int(ends.max()) + 1
        window = self._reference_around(sites.contig, *span)
        calls = as_c_to_t = as_g_to_a = _calls(contig, *window)
        if source.is_converted:
            as_c_to_t, as_g_to_a = (_calls(contig, *window, table) for table in _CONVERSIONS)
        task = READS.struct(
            "Task",
            calls=calls,
            as_c_to_t=as_c_to_t,
            as_g_to_a=as_g_to_a,
            usable=contig.usable,
            positions=contig.positions,
            first=left,
            last=right,
            profiles=self._profiles,
            heaps=np.zeros((right - left, 2, bound), np.uint32),
            depths=depths,
            probes=probes,
            structures=structures,
            verdicts=np.zeros(len(Verdict), np.int64) if verdicts is None else verdicts,
        )
        return self._run(task, source, sites.contig, span), depths

    def _reference_around(self, contig: str, start: int, end: int) -> tuple[int, bytes | None]:
        """Where the bases begin, and the bases."""
        if self._reference and (name := contigs.match(contig, self._reference.lengths)):
            start = max(start - _WINDOW_MARGIN, 0)
            return start, self._reference.fetch(name, start, end + _WINDOW_MARGIN)
        return 0, None

    def _run(
        self, task: Struct, source: ReadSource, contig: str, span: tuple[int, int]
    ) -> Evidence:
        reads = source.alignments
        name = contigs.match(contig, reads.lengths)
        assert name
        try:
            for records in source.records(name, *span, whole=bool(source.link_tag)):
                if READS.observe_records(task, self._filters[source.number], records):
                    raise HaploomError(
                        f"{reads.path} has a read on {name} whose CIGAR does not fit its sequence. "
                        "Find it with samtools view, and remove it."
                    )
            rows = np.empty(task.n_rows, READS.dtype("Observation"))
            rows = rows[: READS.collect_observations(task, rows)]
        finally:
            READS.close_task(task)
        keys = "name", "template", "site", "llr", "piece"
        names, templates, sites, llr, pieces = (np.ascontiguousarray(rows[key]) for key in keys)
        return Evidence(
            contig,
            names,
            templates,
            sites,
            llr,
            rows["marks"].astype(np.uint16),
            library=source.number,
            pieces=pieces,
            families=np.ascontiguousarray(rows["family"]) if rows["family"].any() else None,
            kind=int(source.kind),
            barcode_bases=self._barcode_bases[source.number],
            ends=np.ascontiguousarray(rows["end"]),
        )


def _remove_bias(
    rows: Evidence, is_indel: NDArray[np.bool_], copies: NDArray[np.uint8] | None
) -> None:
    """Subtract each indel's likeliest bias, in place.

    A repeat pushes all its reads towards one length. Where the ratios are faint, that push would
    pass for phase wherever one haplotype has more reads than the other.
    """
    chosen = np.flatnonzero(is_indel[rows.sites])
    sites, llr = rows.sites[chosen], rows.llr[chosen].astype(float)
    count, total, squares = (np.bincount(sites, weights)[sites] for weights in (None, llr, llr**2))
    if copies is not None:  # the dosage explains some of it
        excess = 2 * copies[sites, DOSAGE] / copies[sites, PLOIDY] - 1
        total = total - excess * np.bincount(sites, np.abs(llr))[sites]
    rows.llr[chosen] = llr - total / (count + squares / count / INDEL_BIAS**2)


def _sweeps(
    positions: NDArray[np.int64], first: int, last: int, longest_gap: int
) -> Iterator[tuple[int, int]]:
    """Split sites `first` to `last` into runs whose reads are each read in one sweep."""
    own = positions[first:last]
    breaks = (np.diff(own // SWEEP_BASES) > 0) | (np.diff(own) > longest_gap)
    breaks[SWEEP_SITES - 1 :: SWEEP_SITES] = True
    if len(own):
        yield from pairwise([first, *(first + 1 + np.flatnonzero(breaks)).tolist(), last])


def _shard_ranges(sizes: Sequence[int], index: int, count: int) -> Iterator[tuple[int, int, int]]:
    """Yield (contig, start, stop) for one of `count` equal shares of the genome's sites."""
    total = sum(sizes)
    start, stop = total * index // count, total * (index + 1) // count
    for contig, size in enumerate(sizes):
        if max(start, 0) < min(stop, size):
            yield contig, max(start, 0), min(stop, size)
        start, stop = start - size, stop - size


def of_shard(observer: Observer, calls: Store[Sites], shard: tuple[int, int]) -> Iterator[Evidence]:
    """The observations of one shard, given as (index, count)."""
    for contig, start, stop in _shard_ranges(calls.facts["sites_by_contig"], *shard):
        sites = calls[contig]
        yield from observer.observe(sites, sites.inside[start:stop])
