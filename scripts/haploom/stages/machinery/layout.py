"""A run's samples, solvers and splits, from which follow each stage's jobs and their files."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from haploom.core.cohort_settings import COHORT, CohortSettings, result_names
from haploom.core.options import Options, as_keys, path_options
from haploom.core.samples import SV, Member
from haploom.stages.machinery import catalogue, read_sizes
from haploom.stages.machinery.stage import OTHER_OUTPUTS, File, Given, Index, Place, Stage

Shard = tuple[int, int]  # the index and the count of equal shares of a sample's sites
Paths = dict[str, list[Path]]  # by the name of a `File`, a `Given` or an option

_PATH_OPTIONS = path_options(Options)


@cache
def _wildcards(pattern: str) -> tuple[str, ...]:
    return tuple(re.findall(r"\{(\w+)}", pattern))


@dataclass(frozen=True)
class Layout:
    folder: Path
    units: Mapping[str, Sequence[str]]  # the names of the members that each VCF is written for
    members: Mapping[str, Member]
    solvers: Sequence[str]
    options: Options
    shards: Mapping[str, Sequence[Shard]]
    batches: Mapping[str, int]
    cohort: CohortSettings | None = None
    cohort_shares: int = 1
    haplotag: bool = False
    # Outputs that lie outside `folder`: by their `File`, or for an extra VCF by its label.
    moved: Mapping[Any, Path] = field(default_factory=dict)
    about: Mapping[str, Any] = field(default_factory=dict)  # of the run, for its provenance
    failed: Mapping[str, str] = field(default_factory=dict)  # samples left out, with the cause
    index: Index = Index.AS_NEEDED

    @cached_property
    def _unit_of(self) -> dict[str, str]:
        return {name: unit for unit, names in self.units.items() for name in names}

    @cached_property
    def units_with_copies(self) -> set[str]:
        """The units where so many samples share a file of reads that it is split."""
        members = {unit: self.members_at({"unit": unit}) for unit in self.units}
        return {u for u in self.units if read_sizes.files_to_split(members[u], self.options)}

    @cached_property
    def owners(self) -> dict[str, dict[str, list[str]]]:
        """Who has phased further files: a sample, or a unit whose members share one.

        Each has, by a file's label, the members whose calls it holds.
        """
        owners: dict[str, dict[str, list[str]]] = {}
        for unit, names in self.units.items():
            further = {name: self.members[name].sample.further for name in names}
            for label in dict.fromkeys(label for own in further.values() for label in own):
                files = {
                    n: os.path.realpath(own[label]) for n, own in further.items() if label in own
                }
                is_shared = len(files) > 1 == len(set(files.values()))
                for name in files:
                    owners.setdefault(unit if is_shared else name, {}).setdefault(label, []).append(
                        name
                    )
        return owners

    def values(self, wildcard: str, place: Place) -> Sequence[object]:
        """What a wildcard may be, where those in `place` are fixed."""
        if wildcard in place:
            return [place[wildcard]]
        match wildcard:
            case "owner":
                return list(self.owners)
            case "extra":
                return [label for label in self.owners[place["owner"]] if label != SV]
            case "unit" | "sample" if "owner" in place and "sample" not in place:
                names = self.owners[place["owner"]][place.get("extra", SV)]
                return names if wildcard == "sample" else [self._unit_of[names[0]]]
            case "unit":
                return [self._unit_of[place["sample"]]] if "sample" in place else list(self.units)
            case "sample":
                return self.units[place["unit"]] if "unit" in place else list(self.members)
            case "solver":
                return [place["result"].removesuffix(COHORT)] if "result" in place else self.solvers
            case "result":  # a solver's, or that after the cohort stage
                return result_names(self.solvers, self.cohort)
            case "number":  # of one of a sample's read files
                return range(1, len(self.members[place["sample"]].sample.bams) + 1)
            case "shard":
                return range(len(self.shards[place["sample"]]))
            case "batch":
                return range(self.batches[place["sample"]])
            case "share":  # of the windows in which the cohort is solved
                return range(self.cohort_shares)
        raise KeyError(wildcard)

    def has_fragments(self, place: Place) -> bool:
        """Not so a relative without reads, unless a panel or the cohort is to phase it too."""
        only_calls = self.options.ped and not (self.options.panel or self.cohort)
        return not only_calls or self.members[place["sample"]].sample.has_reads

    def members_at(self, place: Place) -> list[Member]:
        return [self.members[str(name)] for name in self.values("sample", place)]

    def places(self, file: File, place: Place) -> list[Place]:
        """`place` with each value of the file's other wildcards, wherever the run has the file."""
        places = [place] if file.index in (None, self.index) else []
        for name in _wildcards(file.pattern):
            places = [{**at, name: str(value)} for at in places for value in self.values(name, at)]
        return [at for at in places if not file.when or file.when(self, at)]

    def path(self, file: File, place: Place) -> Path:
        is_extra = "extra" in _wildcards(file.pattern) and file.index is None
        return self.moved.get(
            place["extra"] if is_extra else file
        ) or self.folder / file.pattern.format_map(place)

    def sources(self, stage: Stage, place: Place) -> Iterator[tuple[str, File, Place]]:
        """The files of other stages that a job reads, each with the name that it knows it by."""
        place = {**place, **stage.pins(self)} if stage.pins else place
        for wanted in stage.reads:
            if isinstance(wanted, Given):
                continue
            for file in catalogue.final_files(stage) if wanted is OTHER_OUTPUTS else [wanted]:
                for version in catalogue.versions(file, stage):
                    if places := self.places(version, place):
                        yield from ((wanted.name, version, at) for at in places)
                        break

    def _user_files(self, stage: Stage, place: Place) -> Iterator[tuple[str, Path, str | None]]:
        """Each with its name, and with its sample if it is that one's alone."""
        for given in stage.reads:
            if isinstance(given, Given):
                files = [
                    (given.name, path, None if given.just_first else member.name)
                    for member in self.members_at(place)
                    for path in filter(None, given.of(member, place))
                ]
                yield from files[:1] if given.just_first else files
        for name in stage.options:
            if name in _PATH_OPTIONS and (path := getattr(self.options, name)):
                yield name, path, None

    def user_paths(self, stage: Stage, place: Place) -> list[Path]:
        return list(dict.fromkeys(path for _, path, _ in self._user_files(stage, place)))

    def _inputs(self, stage: Stage, place: Place) -> Iterator[tuple[str, Path, str | None]]:
        yield from self._user_files(stage, place)
        for name, file, at in self.sources(stage, place):
            yield name, self.path(file, at), at.get("sample")

    def inputs(self, stage: Stage, place: Place) -> Paths:
        paths: Paths = {}
        for name, path, _ in self._inputs(stage, place):
            paths.setdefault(name, []).append(path)
        return paths

    def written(self, stage: Stage) -> list[File]:
        return [file for file in stage.writes if file.index in (None, self.index)]

    def outputs(self, stage: Stage, place: Place) -> Paths:
        return {file.name: [self.path(file, place)] for file in self.written(stage)}

    def settings(self, stage: Stage, place: Place) -> dict[str, Any]:
        """All that a job knows beside its files. It holds no path, so a project may be moved."""
        settings = {"place": dict(place), "options": self._options(stage, place)}
        if place.keys() & {"sample", "unit", "owner"}:
            settings["members"] = self._members(stage, place)
        return settings | (stage.settings(self, place) if stage.settings else {})

    @cached_property
    def _option_keys(self) -> dict[str, Any]:
        return {key: v for key, v in as_keys(self.options).items() if key not in _PATH_OPTIONS}

    def _options(self, stage: Stage, place: Place) -> dict[str, Any]:
        keys = {key: value for key, value in self._option_keys.items() if key in stage.options}
        if by_solver := keys.get("solver_parameters"):  # another solver's must not repeat this job
            own = filter(by_solver.get, self.values("solver", place))
            keys["solver_parameters"] = {
                name: dict(sorted(by_solver[name].items())) for name in own
            }
        return keys

    def _members(self, stage: Stage, place: Place) -> dict[str, Any]:
        """How each of the job's samples is named in its files, and which of the inputs are its."""
        members: dict[str, Any] = {
            member.name: {"column": member.sample.name, "files": {}}
            for member in self.members_at(place)
        }
        counts: dict[str, int] = {}
        bams = []
        for name, path, owner in self._inputs(stage, place):
            counts[name] = counts.get(name, 0) + 1
            bams += [path] if name == "bam" else []
            if owner:
                members[owner]["files"].setdefault(name, []).append(counts[name] - 1)
        for name, member in members.items():
            if "extra_vcf" in member["files"]:
                member["labels"] = list(self.members[name].sample.further)
            if "bam" in member["files"]:
                member["read_samples"] = self.members[name].sample.read_samples
                for column, own in self.members[name].by_file.items():
                    if column in stage.options:
                        member[column] = [own.get(bams[index]) for index in member["files"]["bam"]]
        return members
