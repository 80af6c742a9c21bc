"""Puts the batches' results back in the order of the calls."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core.copies import MAX_PLOIDY, as_bits, carriers_of
from haploom.core.errors import HaploomError
from haploom.core.model import Blocks, Coverage, Phase, Reason, Sites, Variants, shared_prefix
from haploom.core.phase_graph import PhaseGraph
from haploom.engines.graph.phase_sets import without_sites
from haploom.evidence.calls import duplicates, site_classes
from haploom.io.store import fragment_folder
from haploom.io.store.archive import Store
from haploom.io.store.family_folder import Account

_MOST_OVERLAPS = 100  # later calls that one call is compared with


class Results:
    """One result of a sample: its sites, fragments and phase, to be read a contig at a time."""

    def __init__(
        self,
        calls: Store[Sites],
        fragments: Path | None,
        solved_files: Sequence[Path],
        polyploid_files: Sequence[Path] | None = None,
    ) -> None:
        """A relative without reads has no `fragments`. Diploid engines get no `polyploid_files`."""
        self.calls, self.fragments, self._is_whole = calls, fragments, polyploid_files is not None
        self._polyploid = [Store(path, Phase) for path in polyploid_files or ()]
        self._coverage = (
            Store(fragment_folder.coverage_path(fragments), Coverage) if fragments else None
        )
        self._solved = [Store(path, Phase) for path in solved_files]

    def __iter__(self) -> Iterator[tuple[Sites, Phase]]:
        """Each contig's sites with the phase of all of them, in the VCF's order."""
        return ((sites, self.of(sites)) for sites in self.calls)

    @property
    def notes(self) -> list[str]:
        """What the stage that phased the result had to say."""
        return [note for store in self._solved for note in store.facts.get("notes", ())]

    @property
    def findings(self) -> list[str]:
        """What that stage found to be wrong with the sample."""
        return [text for store in self._solved for text in store.facts.get("findings", ())]

    @property
    def account(self) -> Account:
        return Account.load(self._solved[0].path)

    def batches(self) -> list[Store[Blocks]]:
        return list(fragment_folder.open_batches(self.fragments)) if self.fragments else []

    def paralogs(self) -> Iterator[tuple[str, NDArray[np.int64]]]:
        """The contigs that have regions with another copy's reads, and those regions."""
        for contig in self._coverage.facts.get("with_paralogs", ()) if self._coverage else ():
            assert self._coverage is not None
            regions = self._coverage.of_contig(contig)[0].paralogs
            assert regions is not None
            yield contig, regions

    def coverage_of(self, sites: Sites) -> Coverage:
        if self._coverage is None:
            return Coverage(sites.contig, np.zeros(len(sites), np.int32))
        return self._coverage.of_contig(sites.contig)[0]

    def of(self, sites: Sites) -> Phase:
        coverage = self.coverage_of(sites)
        unlinked = np.where(coverage.depth > 0, Reason.UNLINKED, Reason.NO_READS)
        reasons = sites.diploid_reasons
        whole = Phase.unphased(sites.contig, np.where(reasons, reasons, unlinked).astype(np.uint8))
        whole = replace(whole, graph=PhaseGraph.unlinked(site_classes.without_links(coverage)))
        if coverage.is_paralogous is not None:
            whole.reason[coverage.is_paralogous & (reasons == 0)] = Reason.PARALOG
        whole = _filled(whole, self._solved)
        if self._is_whole and sites.copies is not None:
            own = reasons == Reason.POLYPLOID
            whole.reason[own] = unlinked[own]
            whole = _filled(whole, self._polyploid)
        conflicts = conflicting_sites(sites.hets, whole, sites.is_structural)
        whole = without_sites(whole, conflicts, Reason.CONFLICTING_ALLELES)
        if sites.copies is not None:
            whole = without_sites(whole, _parts_of_calls(sites, whole), Reason.LOW_CONFIDENCE)
        for own in (coverage.duplicates, sites.duplicates) if self._is_whole else ():
            whole = duplicates.with_their_phase(whole, own)
        return whole


def _filled(whole: Phase, stores: Sequence[Store[Phase]]) -> Phase:
    """Copy the stores' parts of the contig into its arrays."""
    assert whole.graph is not None
    seconds, min_quality = whole.seconds, whole.min_quality
    for store in stores:
        for part in store.of_contig(whole.contig):
            if part.graph is None:
                raise HaploomError(
                    f"{store.path} was left by an earlier version of Haploom. Delete it, and run "
                    "again."
                )
            for name, values in part.columns().items():
                getattr(whole, name)[part.site_ids] = values
            whole.graph.put(part.graph, part.site_ids)
            seconds += part.seconds
            min_quality = part.min_quality
    return replace(whole, seconds=seconds, min_quality=min_quality)


def _parts_of_calls(sites: Sites, phased: Phase) -> NDArray[np.intp]:
    """The phased sites of calls with several, of which some are not in their set."""
    sets = phased.phase_set
    apart = (sites.records[1:] == sites.records[:-1]) & (sets[1:] != sets[:-1])
    return np.flatnonzero(np.isin(sites.records, sites.records[1:][apart]) & (sets >= 0))


class _Edit(NamedTuple):
    """An allele as the shortest change to the reference, as native/reads/edits.c trims it."""

    start: int
    end: int
    bases: bytes

    def implies(self, part: "_Edit") -> bool:
        """Whether this makes that change too: as its double, or as an MNP that holds an SNV."""
        substitutions = all(len(e.bases) == e.end - e.start for e in (self, part))
        inside = self.start <= part.start and part.end <= self.end and substitutions
        return self == part or (
            inside and self.bases[part.start - self.start :].startswith(part.bases)
        )

    def clashes_with(self, other: "_Edit") -> bool:
        overlap = self[:2] == other[:2] or (self.start < other.end and other.start < self.end)
        return overlap and not self.implies(other) and not other.implies(self)


def _edit(hets: Variants, site: int, allele: int) -> _Edit | None:
    ref, *alleles = hets.alleles(site)
    alt = alleles[allele]
    if alt in (ref, b"*"):
        return None
    anchor = int(len(ref) != len(alt) and ref[:1] == alt[:1])
    tail = shared_prefix(ref[anchor:][::-1], alt[anchor:][::-1])
    head = shared_prefix(ref[: len(ref) - tail], alt[: len(alt) - tail])
    position = int(hets.positions[site])
    return _Edit(position + head, position + len(ref) - tail, alt[head : len(alt) - tail])


def _clash(hets: Variants, phased: Phase, a: int, b: int) -> bool:
    polyploid = None if phased.carriers is None else phased.carriers[[a, b]]
    bits = as_bits(carriers_of(phased.haplotype[[a, b]], polyploid), MAX_PLOIDY).T
    # A polyploid's ploidy is not at hand, so only its second alleles are compared.
    is_diploid = polyploid is None or not polyploid.any()
    for of_a, of_b in bits[:2].tolist() if is_diploid else bits[bits.all(axis=1)].tolist():
        x, y = _edit(hets, a, of_a), _edit(hets, b, of_b)
        if x and y and x.clashes_with(y):
            return True
    return False


def conflicting_sites(
    hets: Variants, phased: Phase, rough: NDArray[np.bool_] | bool = False
) -> NDArray[np.intp]:
    """The weaker of each two sites whose phase puts overlapping alleles on one haplotype.

    The alleles of the sites `rough` are not exact enough to tell.
    """
    ids = np.flatnonzero((phased.phase_set >= 0) & np.logical_not(rough))
    positions, ends = hets.positions[ids], hets.ends[ids]
    dropped: set[int] = set()
    for rank in np.flatnonzero(positions[1:] < ends[:-1]).tolist():
        last = min(int(np.searchsorted(positions, ends[rank])), rank + _MOST_OVERLAPS)
        a = int(ids[rank])
        for b in ids[rank + 1 : last].tolist():
            together = phased.phase_set[a] == phased.phase_set[b] and not {a, b} & dropped
            if together and _clash(hets, phased, a, b):
                dropped.add(a if phased.site_quality[a] < phased.site_quality[b] else b)
    return np.array(sorted(dropped), np.intp)
