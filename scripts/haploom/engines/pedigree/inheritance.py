"""Phases one family on one contig: sets the model up for each circle, and reads its outcome."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core.chromosomes import Kind
from haploom.core.model import Phase, Reason, Sites
from haploom.core.parameters import (
    FALSE_HET_LIMIT,
    FLATTEST_MAP,
    IN_A_CLUSTER,
    LOOSE_CHAINS,
    NEW_HETS,
    NO_CARRIER,
    SMALLEST_ERROR,
    WORST_LINK,
    WORST_ORIGIN,
)
from haploom.core.pedigree import ROLES, Pedigree, links
from haploom.core.phase_graph import Source, as_distance, error_at
from haploom.engines.graph.chains import Chains
from haploom.engines.graph.edges import Edges
from haploom.engines.graph.forest import pairs_of
from haploom.engines.graph.phase_sets import form_sets, without_sites
from haploom.engines.graph.refinement import refined
from haploom.engines.pedigree import call_weights, crossovers, second_look
from haploom.engines.pedigree.call_weights import CallErrors
from haploom.engines.pedigree.circles import PEDIGREE, Circle, circles_of, wiring_of
from haploom.engines.pedigree.crossovers import Crossover
from haploom.engines.pedigree.markers import Markers
from haploom.engines.pedigree.transmission import Transmission
from haploom.evidence.alleles import Observer
from haploom.io.text.genetic_map import ContigMap
from haploom.io.vcf import structures
from haploom.io.vcf.family_calls import NO_MARGIN

_COUNTS = range(PEDIGREE.constant("MOST_FOUNDERS") + 1)
_PRIORS = np.array([[call_weights.founder_prior(n, min(k, n)) for k in _COUNTS] for n in _COUNTS])


class Member(NamedTuple):
    """One person's hets, and what was known of them before."""

    sites: Sites
    reads: Phase
    homozygous: NDArray[np.float32] | None  # as `Coverage` has it


@dataclass
class Outcome:
    phases: dict[str, Phase] = field(default_factory=dict)
    crossovers: dict[tuple[str, int], list[Crossover]] = field(default_factory=dict)


class Model:
    def __init__(
        self,
        seen: Transmission,
        members: Mapping[str, Member],
        errors: CallErrors,
        observers: Mapping[str, Observer],
    ) -> None:
        """`observers` are of the people who have reads."""
        self._seen, self._members = seen, members
        self.odds = call_weights.stated_odds(seen.alleles, seen.calls.margins, seen.haploid, errors)
        # Each member's sites that the model may phase, and their rows among the calls.
        self._sites = {name: self._sites_of(name) for name in members}
        for name, member in members.items():
            if member.homozygous is not None:
                self._weigh_by_reads(name, member.homozygous, errors)
        for name, observer in observers.items():
            self._look_again(name, observer, errors)
        self.deleted = self._deleted()
        self.odds[self.deleted, 0] = 1
        self._chains = {name: self._chains_of(name) for name in members}

    def _look_again(self, name: str, observer: Observer, errors: CallErrors) -> None:
        rows, ratios = second_look.ratios_of_hets(self._seen, name, observer)
        column = self._seen.columns[name]
        has_margin = self._seen.calls.margins[rows, column, 0] != NO_MARGIN
        by_reads = errors.missed * np.exp(ratios.clip(-5, 15))
        stated = self.odds[rows, column, 0]
        self.odds[rows, column, 0] = np.where(has_margin, np.maximum(stated, by_reads), by_reads)

    def _deleted(self) -> NDArray[np.bool_]:
        """By record and person: a homozygous call within a het deletion, which has one copy."""
        alleles = self._seen.alleles
        found = np.zeros(alleles.shape[:2], np.bool_)
        for name, (sites, reads, _) in self._members.items():
            if sites.structures is not None:
                is_true = (sites.diploid_reasons == 0) & (reads.reason != Reason.LIKELY_FALSE_HET)
                inside = structures.within_deletions(
                    sites.structures[is_true], self._seen.calls.positions
                )
                found[:, self._seen.columns[name]] = inside >= 0
        return np.asarray(found & (alleles[..., 0] == alleles[..., 1]) & (alleles[..., 0] >= 0))

    def _chains_of(self, name: str) -> Chains:
        """The model follows one chain of a person at a time."""
        reads = self._members[name].reads
        included = np.isin(reads.site_ids, self._sites[name][0])
        chains = Chains.of(reads, included, LOOSE_CHAINS, may_overlap=False)
        # A panel makes the same errors in relatives who share a haplotype, so each counts half.
        odds = np.sqrt(1 / error_at(chains.switches) - 1)
        halved = np.where(chains.from_population, as_distance(1 / (1 + odds)), 0)
        return chains._replace(switches=np.maximum(chains.switches, halved))

    def _sites_of(self, name: str) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        sites, seen = self._members[name].sites, self._seen
        rows = seen.calls.rows_of(sites.records)
        usable = (seen.calls.records[rows] == sites.records) & (sites.diploid_reasons == 0)
        ids = np.flatnonzero(usable & (seen.of_person(name)[rows, 0] >= 0))
        return ids, rows[ids]

    def _weigh_by_reads(
        self, name: str, homozygous: NDArray[np.float32], errors: CallErrors
    ) -> None:
        (ids, rows), column = self._sites[name], self._seen.columns[name]
        has_margin = self._seen.calls.margins[rows, column] != NO_MARGIN
        odds = call_weights.with_reads(self.odds[rows, column], has_margin, homozygous[ids], errors)
        # Reads that show both alleles, but not by haplotype, are a paralog's or share an error.
        is_mixed = self._members[name].reads.reason[ids] == Reason.LIKELY_FALSE_HET
        is_mixed &= homozygous[ids].max(axis=1) < 0
        is_mixed |= self._members[name].reads.reason[ids] == Reason.PARALOG
        odds[is_mixed] = 1
        # Reads that do show the alleles by haplotype have borne the call out.
        reads = self._members[name].reads
        assert reads.graph is not None
        linked = np.flatnonzero(reads.phase_set[ids] >= 0)
        false_odds = np.exp(reads.graph.false_log_odds[ids[linked]].clip(-20, 20))
        odds[linked] = np.minimum(odds[linked], false_odds[:, None])
        self.odds[rows, column], self._sites[name] = odds, (ids[~is_mixed], rows[~is_mixed])

    def _wary_odds(self) -> NDArray[np.float32]:
        """Among clustered conflicts any call may be wrong, but for the hets that reads phase."""
        seen, floors = self._seen, np.zeros(self.odds.shape[:2], np.float32)
        for child, conflicts in seen.conflicts.items():
            troubled = np.flatnonzero(seen.clustered(conflicts))
            for name in child, *seen.pedigree[child].parents:
                if name in seen.columns:
                    floors[troubled, seen.columns[name]] = IN_A_CLUSTER
        for name, (ids, rows) in self._sites.items():
            floors[rows[self._members[name].reads.haplotype[ids] != 0], seen.columns[name]] = 0
        return np.maximum(self.odds, floors[..., None])

    def _clues(
        self, markers: Markers
    ) -> tuple[dict[str, NDArray[Any]], dict[str, NDArray[np.intp]]]:
        """Each person's clues, and for each member the marker of each of its `_sites`."""
        seen, odds = self._seen, self._wary_odds()
        records = markers.records
        weights = call_weights.by_copies(seen.alleles[records], odds[records], markers.alleles)
        clues: dict[str, NDArray[Any]] = {}
        places = {}
        for name in seen.pedigree:
            own = clues[name] = np.zeros(len(records), PEDIGREE.dtype("Clue"))
            own["weights"] = weights[:, seen.columns[name]] if name in seen.columns else 1
            own["is_sure"] = call_weights.are_sure(own["weights"])
            if name in self._members:
                (ids, rows), signs = self._sites[name], markers.signs[:, seen.columns[name]]
                hets = np.flatnonzero(signs)
                at = places[name] = hets[np.searchsorted(records[hets], rows)]
                own["wanted"][at] = True
                chains = self._chains[name]
                own["side"][at] = chains.sides[ids] * signs[at]
                own["turn"][at] = error_at(chains.switches[ids])
                own["flip"][at] = error_at(chains.flips[ids])
        return clues, places

    def phase(self, genetic_map: ContigMap, min_quality: float, pedigree: Pedigree) -> Outcome:
        """`pedigree` has the links that are to be used."""
        seen, found = self._seen, Outcome()
        found.phases = {name: self._without_haploid(name) for name in self._members}
        if seen.chromosome.kind.is_minor:
            return found
        markers = Markers.of(seen.alleles)
        positions = seen.calls.positions[markers.records]
        clues, places = self._clues(markers)
        with_reads = {name for name, own in clues.items() if own["side"].any()}
        shared = {
            "crossing": (crossing := self._crossing(positions, genetic_map)),
            "one_x": seen.sex_linked[markers.records],
        }
        for circle in circles_of(pedigree, seen.columns, self._members, with_reads):
            rates = [self._rate_of_new_alleles(name) for name in circle.pedigree]
            outcomes, chances = run_circle(
                circle, clues, with_reads, shared, seen.chromosome.kind, rates
            )
            for number, name in enumerate(circle.pedigree):
                if name in circle.targets:
                    at, own = places[name], outcomes[places[name], number]
                    relatives = [clues[other] for other in circle.pedigree if other != name]
                    found.phases[name] = self._phase_of(
                        name,
                        found.phases[name],
                        _links_of(own, at, markers.signs[at, seen.columns[name]], circle, name),
                        own,
                        _is_informed(relatives)[at],
                        min_quality,
                    )
            for number, (child, role, _) in enumerate(links(circle.pedigree)):
                if child in circle.targets:
                    seen_ones = crossovers.find(chances[:, number], crossing[:, role], positions)
                    found.crossovers[child, role] = list(seen_ones)
        return found

    def _rate_of_new_alleles(self, name: str) -> float:
        """Among a child's hets. It is learnt from the conflicts that its reads bear out."""
        if name not in self._members or name not in self._seen.conflicts:
            return NEW_HETS
        ids, rows = self._sites[name]
        rows = rows[self._members[name].reads.phase_set[ids] >= 0]
        conflicts = self._seen.conflicts[name]
        n_new = np.isin(rows, conflicts[~self._seen.clustered(conflicts)[conflicts]]).sum()
        return max(float(n_new) / max(len(rows), 1), NEW_HETS)

    def _crossing(
        self, positions: NDArray[np.int64], genetic_map: ContigMap
    ) -> NDArray[np.float64]:
        """By marker and role: the chance of an odd number of crossovers since the last marker."""
        places = genetic_map.at(positions) + FLATTEST_MAP * positions / 1e6
        morgans = np.repeat(np.diff(places, prepend=places[:1])[:, None] / 100, len(ROLES), axis=1)
        chromosome = self._seen.chromosome
        morgans[:, chromosome.kind.single_role] *= chromosome.single_rates(positions)
        return np.asarray(np.minimum(-np.expm1(-2 * morgans) / 2, WORST_LINK))

    def _without_haploid(self, name: str) -> Phase:
        """The reads' phase, less the hets where the person has no two copies."""
        (sites, reads, _), seen = self._members[name], self._seen
        rows = seen.calls.records[seen.haploid[:, seen.columns[name]]]
        haploid = np.isin(sites.records, rows) & (sites.diploid_reasons == 0)
        return without_sites(reads, np.flatnonzero(haploid), Reason.HAPLOID)

    def _phase_of(
        self,
        name: str,
        reads: Phase,
        found: Edges,
        outcomes: NDArray[Any],
        is_informed: NDArray[np.bool_],
        min_quality: float,
    ) -> Phase:
        """The arrays have a row for each of the member's `_sites`, and `found` links those."""
        ids, n_sites = self._sites[name][0], len(reads.reason)
        found = found._replace(ends=np.append(ids, n_sites).astype(np.int32)[found.ends])
        flips, false = np.zeros(n_sites), np.full(n_sites, np.nan)
        flips[ids] = as_distance(outcomes["flip"])
        false[ids[is_informed]] = 1 - outcomes["het"][is_informed]
        priors = self._chains[name].distances(found.ends)
        graph = refined(reads, found, flips, priors).with_false_calls(false)
        phased = form_sets(graph, min_quality, reads)
        is_refuted = ~np.isnan(false) & (graph.false_log_odds > FALSE_HET_LIMIT)
        phased.reason[is_refuted & (phased.phase_set < 0)] = Reason.LIKELY_FALSE_HET
        return phased


def _is_informed(relatives: Sequence[NDArray[Any]]) -> NDArray[np.bool_]:
    """The markers at which one of these people has a call."""
    return np.asarray(np.any([np.ptp(own["weights"], axis=1) > 0 for own in relatives], axis=0))


def _links_of(
    outcomes: NDArray[Any],
    markers: NDArray[np.intp],
    signs: NDArray[np.int8],
    circle: Circle,
    name: str,
) -> Edges:
    """Between the rows of one person's outcomes, which lie at `markers`, and to the origin."""
    rows, slots = np.nonzero(outcomes["anchors"] >= 0)
    anchors = np.searchsorted(markers, outcomes["anchors"][rows, slots])
    errors = outcomes["errors"][rows, slots]
    crossed = outcomes["crossed"][rows, slots] ^ (signs[anchors] != signs[rows])
    distances = as_distance(errors + SMALLEST_ERROR)
    between = Edges.between(pairs_of(anchors, rows), distances, crossed, Source.PEDIGREE)
    has_parent = any(circle.pedigree[name].parents)
    rows = np.flatnonzero(has_parent & (outcomes["side_error"] <= WORST_ORIGIN))
    ends = pairs_of(np.full(len(rows), len(outcomes)), rows)
    distances = as_distance(outcomes["side_error"][rows] + SMALLEST_ERROR)
    is_maternal = outcomes["side"][rows] * signs[rows] < 0
    origins = Edges.between(ends, distances, is_maternal, Source.PEDIGREE)
    found = Edges.joined(origins, between.take(errors <= WORST_LINK))
    # A site that is plainly no het has no phase.
    return found.take((np.append(outcomes["het"], 1)[found.ends] > 1e-9).all(axis=1))


def run_circle(
    circle: Circle,
    clues: Mapping[str, NDArray[Any]],
    with_reads: set[str],
    shared: dict[str, Any],
    kind: Kind = Kind.X,
    new_hets: Sequence[float] | float = NEW_HETS,
) -> tuple[NDArray[Any], NDArray[np.float32]]:
    """The outcomes by marker and person, and the chances of a crossover by marker and meiosis."""
    wiring, people = wiring_of(circle.pedigree, with_reads, kind), circle.pedigree
    own = np.empty((len(shared["one_x"]), len(people)), PEDIGREE.dtype("Clue"))
    for number, name in enumerate(people):
        own[:, number] = clues[name]
        own["wanted"][:, number] &= name in circle.targets
    has_parent = np.array([any(relative.parents) for relative in people.values()])
    task = PEDIGREE.struct(
        "Circle",
        n_read_bits=wiring.n_read_bits,
        lineages=wiring.lineages,
        n_assignments=1 << wiring.n_founders,
        priors=_PRIORS,
        read_masks=wiring.read_masks,
        mutation=has_parent * np.asarray(new_hets) / (2 * NO_CARRIER),
        meioses=wiring.meioses,
        clues=own,
        **shared,
    )
    outcomes = np.empty(own.shape, PEDIGREE.dtype("Outcome"))
    chances = np.empty((len(own), len(wiring.meioses)), np.float32)
    PEDIGREE.phase_circle(task, outcomes, chances)
    return outcomes, chances
