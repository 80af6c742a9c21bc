"""Phases the families of one VCF, and writes each member's phase and its account of inheritance."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core.chromosomes import Chromosome, Kind
from haploom.core.contigs import match
from haploom.core.errors import collect_notes, log
from haploom.core.files import scratch_beside
from haploom.core.model import Phase, Sites
from haploom.core.options import Options
from haploom.core.parallel import parallel_map
from haploom.core.pedigree import Pedigree, families, links, pruned, without_links
from haploom.engines.diploid.merging import Results
from haploom.engines.pedigree import inheritance, mendel
from haploom.engines.pedigree.inherited import descent_of
from haploom.engines.pedigree.kinship import Review
from haploom.engines.pedigree.transmission import Stretch, Transmission
from haploom.evidence.alleles import Observer
from haploom.evidence.corrections import count_corrections
from haploom.io import vcf
from haploom.io.store.archive import Store, write_store
from haploom.io.store.family_folder import Account, phase_path
from haploom.io.text import genetic_map, ped
from haploom.io.unit import Unit
from haploom.io.vcf.family_calls import FamilyCalls, read_families


class _Found(NamedTuple):
    """For one member on one contig."""

    phase: Phase | None
    conflicts: mendel.Conflicts | None
    crossovers: list[dict[str, Any]]
    inherited: dict[str, list[int]]  # as `Account` has it for the contig


def families_in(path: Path, header: vcf.Header) -> list[Pedigree]:
    """Those of the pedigree at `path` that have two people or more in the VCF."""
    return families(pruned(ped.read_ped(path, header.samples), set(header.samples)))


class _Phaser:
    """Forked workers share it."""

    def __init__(
        self,
        results: Mapping[str, Results],
        observers: Mapping[str, Observer],
        lengths: Mapping[str, int],
        options: Options,
    ) -> None:
        """`results` and `observers` are by the name of a column."""
        self._observers = observers
        self._results, self._lengths, self._options = results, lengths, options
        self._maps: dict[str, genetic_map.ContigMap] = {}
        self._stores: list[Store[FamilyCalls]] = []
        self.reviews: list[Review] = []
        self._batches = lru_cache(16)(Results.batches)

    def read(self, unit: Unit, found: Sequence[Pedigree], scratch: Path) -> None:
        samples, options = set(unit.header.samples), self._options
        columns = [[name for name in family if name in samples] for family in found]
        paths = [scratch / f"{number}.npz" for number in range(len(found))]
        with ExitStack() as stack:
            stores = [stack.enter_context(write_store(path, FamilyCalls)) for path in paths]
            for number, calls in read_families(
                unit.header, columns, unit.regions, options.use_filtered
            ):
                stores[number].add(calls)
            for number, calls in self._further_calls(unit, columns):
                stores[number].add(
                    replace(calls, contig=match(calls.contig, self._lengths) or calls.contig)
                )
        self._stores = [Store(path, FamilyCalls) for path in paths]
        contigs = dict.fromkeys(contig for store in self._stores for contig in store.contigs)
        self._maps = genetic_map.for_contigs(options.genetic_map, list(contigs))
        named = {c: Chromosome.of(c, self._lengths, options.chromosome) for c in contigs}
        for number, (family, names) in enumerate(zip(found, columns, strict=True)):
            own = {contig: named[contig] for contig in self.contigs(number)}
            numbers = {name: column for column, name in enumerate(names)}
            self.reviews.append(Review.of(family, numbers, own, partial(self._calls, number)))
            _note_chromosomes(own, self.reviews[-1].chromosomes)

    def _further_calls(
        self, unit: Unit, families: Sequence[Sequence[str]]
    ) -> Iterator[tuple[int, FamilyCalls]]:
        """A file tells of inheritance only where it holds two people of a family."""
        for number, further in enumerate(unit.further_units(), 1):
            named = {name: name for name in further.header.samples}
            named |= {unit.columns[name]: column for name, column in further.columns.items()}
            columns = [list(map(named.get, family)) for family in families]
            columns = [own if len(set(own) - {None}) > 1 else [] for own in columns]
            if not further.header.is_somatic:
                options = unit.regions, self._options.use_filtered
                yield from read_families(further.header, columns, *options, number)

    def contigs(self, family: int) -> list[str]:
        return list(dict.fromkeys(self._stores[family].contigs))

    def _calls(self, family: int, contig: str) -> FamilyCalls:
        return FamilyCalls.joined(self._stores[family].of_contig(contig)).in_order()

    def phase(self, task: tuple[int, str]) -> dict[str, _Found]:
        number, contig = task
        review, calls = self.reviews[number], self._calls(number, contig)
        if (chromosome := review.chromosomes[contig]).kind is Kind.ORGANELLE:
            return {}
        people = {name: self._results[name] for name in review.columns if name in self._results}
        members = {
            name: inheritance.Member(sites, own.of(sites), own.coverage_of(sites).homozygous)
            for name, own in people.items()
            for sites in own.calls.of_contig(contig)
        }
        seen = Transmission.of(review.on(contig), review.columns, calls, chromosome)
        stretches = {name: review.stretches.get((contig, name), []) for name in review.columns}
        observers = {name: self._observers[name] for name in people if name in self._observers}
        model = inheritance.Model(seen.without(stretches), members, review.errors, observers)
        outcome = self._outcome(model, review, contig)
        for name, phased in outcome.phases.items():
            if phased is not members[name].reads and people[name].fragments:
                count_corrections(self._batches(people[name]), phased)
            outcome.phases[name] = _without_origins(phased, members[name].sites, stretches[name])
        if review.cut_on.get(contig):  # their conflicts are listed all the same
            seen = replace(seen, pedigree=without_links(review.pedigree, review.cut))
        found = {}
        for name in people:
            conflicts, phase = None, outcome.phases.get(name)
            if len(seen.conflicts.get(name, ())):
                known = _known_causes(review, seen, name, model.deleted)
                conflicts = mendel.Conflicts.of(seen, name, model.odds, known)
                if phase:
                    conflicts.add_origins(seen, name, members[name].sites, phase)
            found[name] = _Found(phase, conflicts, *descent_of(seen, name, outcome, members))
        return found

    def _outcome(
        self, model: inheritance.Model, review: Review, contig: str
    ) -> inheritance.Outcome:
        """Identical twins are one meiosis, so only one of them at a time counts as a child."""

        def with_twins(turn: int) -> inheritance.Outcome:
            others = (n for group in review.twins for n in group if n != group[turn % len(group)])
            pedigree = without_links(
                review.on(contig), {(n, role) for n in others for role in (0, 1)}
            )
            own_map = self._maps.get(contig, genetic_map.UNIFORM)
            return model.phase(own_map, self._options.min_quality, pedigree)

        outcome = with_twins(0)
        for turn in range(1, max(map(len, review.twins), default=1)):
            own, names = with_twins(turn), {group[turn] for group in review.twins if group[turn:]}
            outcome.phases |= {name: own.phases[name] for name in names & own.phases.keys()}
            outcome.crossovers |= {key: v for key, v in own.crossovers.items() if key[0] in names}
        return outcome


def _without_origins(phased: Phase, sites: Sites, stretches: Sequence[Stretch]) -> Phase:
    """Reads may link a disomy's hets to a set that has an origin, but both come from one parent."""
    stretches = [own for own in stretches if own.is_disomy]
    if not stretches or phased.has_origin is None:
        return phased
    has_origin, positions = phased.has_origin.copy(), sites.hets.positions + 1
    for own in stretches:
        has_origin[(positions >= own.start) & (positions <= own.end)] = False
    return replace(phased, has_origin=has_origin)


def _known_causes(
    review: Review, seen: Transmission, child: str, deleted: NDArray[np.bool_]
) -> NDArray[Any]:
    """By record: the cause of a child's conflict there, if a stretch or a called deletion is it."""
    contig, trio = seen.calls.contig, [child, *seen.pedigree[child].parents]
    known = np.full(
        len(deleted), mendel.DISOMY if (child, 0) in review.cut_on.get(contig, ()) else None, object
    )
    for own in review.stretches.get((contig, child), ()):
        known[own.rows] = mendel.DISOMY if own.is_disomy else mendel.DELETION
    columns = [seen.columns[name] for name in trio if name in seen.columns]
    is_homozygous = np.ptp(seen.of_person(child), axis=1) == 0
    known[deleted[:, columns].any(axis=1) & is_homozygous] = mendel.DELETION
    return known


def _note_chromosomes(named: Mapping[str, Chromosome], found: Mapping[str, Chromosome]) -> None:
    for contig, own in found.items():
        if own.kind is not named[contig].kind:
            kind = own.kind.name if own.kind.is_major else f"an {own.kind.name.lower()}"
            log.info(f"by the family's calls, {contig} is {kind}. --chromosome overrides that.")
        elif own.kind.is_major and not own.shared:
            log.info(
                f"the length of {contig} is not that of GRCh37, GRCh38 or CHM13, and the calls "
                "show no pseudoautosomal region, so it is taken to have none."
            )


def _write(
    results: Results, found: Mapping[str, _Found], findings: list[str], notes: list[str], path: Path
) -> None:
    """`found` is by contig. On any other, the phase stays as it was."""
    with collect_notes() as warnings:
        for finding in findings:
            log.warning("%s", finding)
    with write_store(path, Phase) as store:
        for index, contig in enumerate(results.calls.contigs):
            store.add((contig in found and found[contig].phase) or results.of(results.calls[index]))
        store.facts.update(notes=[*results.notes, *notes, *warnings], findings=findings)
    conflicts = [own.conflicts for own in found.values() if own.conflicts]
    Account(
        [row for own in found.values() for row in own.crossovers],
        mendel.with_causes(conflicts, results.calls.facts["sites"]),
        {contig: own.inherited for contig, own in found.items() if own.inherited},
    ).save(path)


def phase_families(
    unit: Unit,
    results: Mapping[str, Results],
    observers: Mapping[str, Observer],
    lengths: Mapping[str, int],
    options: Options,
    folder: Path,
    threads: int,
) -> None:
    """`results` has each member's, by name. One who has no relative keeps its phase."""
    assert options.ped
    names = {column: name for name, column in unit.columns.items()}
    by_column = {column: results[name] for column, name in names.items()}
    phaser = _Phaser(
        by_column, {unit.columns[n]: own for n, own in observers.items()}, lengths, options
    )
    found = families_in(options.ped, unit.header)
    with scratch_beside(folder) as scratch:
        with collect_notes() as notes:
            _note_gaps(options.ped, found, unit)
            phaser.read(unit, found, scratch)
        tasks = [(number, c) for number in range(len(found)) for c in phaser.contigs(number)]
        done = iter(parallel_map(phaser.phase, tasks, threads, "phasing families"))
        for number, review in enumerate(phaser.reviews):
            contigs = phaser.contigs(number)
            by_contig = dict(zip(contigs, islice(done, len(contigs)), strict=True))
            for column in filter(names.__contains__, review.columns):
                own = {contig: people[column] for contig, people in by_contig.items() if people}
                name, findings = names.pop(column), review.findings.get(column, [])
                _write(results[name], own, findings, notes, phase_path(folder, name))
    for name in names.values():
        _write(results[name], {}, [], [], phase_path(folder, name))


def _note_gaps(path: Path, found: Sequence[Pedigree], unit: Unit) -> None:
    samples, members = set(unit.header.samples), set(unit.columns.values())
    if not samples & ped.read_ped(path).keys():
        return log.info(f"{path} names no sample of {unit.header.path}, so it is not used there.")
    if not found:
        log.warning(f"{path} relates no two samples of {unit.header.path}, so it is not used.")
    parents = (parent for _, _, parent in links(ped.read_ped(path)) if parent not in samples)
    if absent := list(dict.fromkeys(parents)):
        log.info(f"{unit.header.path} has no calls of {vcf.listed(absent)}, whom {path} names.")
    if unlisted := [
        name for family in found for name in family if name in samples and name not in members
    ]:
        log.warning(
            f"the calls of {vcf.listed(unlisted)} help to phase their relatives, but pass through "
            "unchanged. To phase them too, give each a row in the sheet."
        )
