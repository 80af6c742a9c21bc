"""What a stage's function is handed: its files, its options and its opened inputs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Protocol, cast

from haploom.core.options import Options, from_keys, path_options
from haploom.core.samples import FILE_COLUMNS, Member, Sample

if TYPE_CHECKING:
    from haploom.io.unit import Unit


class Named(Protocol):
    """A `File` or a `Given`."""

    @property
    def name(self) -> str: ...


@dataclass(frozen=True)
class Job:
    paths: Mapping[str, list[Path]]  # of its inputs and outputs
    settings: Mapping[str, Any]  # as `Layout.settings` gives them
    option_names: tuple[str, ...]  # those that its stage declares
    threads: int = 1
    opened: "Unit | None" = None  # if this process has opened and checked the inputs already

    def __getitem__(self, file: Named) -> Path:
        return self.paths[file.name][0]

    def all(self, file: Named) -> list[Path]:
        return self.paths.get(file.name, [])

    def optional(self, file: Named) -> Path | None:
        return self._first(file.name)

    def _first(self, name: str) -> Path | None:
        return next(iter(self.paths.get(name, ())), None)

    def wants_wide_index(self, file: Named) -> bool | None:
        """None if the rule declares no index of this output, and so either kind will do."""
        kinds = {"narrow": False, "wide": True}
        return next((v for k, v in kinds.items() if f"{file.name}_{k}_index" in self.paths), None)

    def as_named(self, path: Path) -> str:
        """An input's full path; or for the copy of one in remote storage, that from the prefix."""
        copies = self._first("storage")
        return str(path.relative_to(copies) if copies else path.absolute())

    def at(self, wildcard: str) -> str:
        return str(self.settings["place"][wildcard])

    @cached_property
    def _all_options(self) -> Options:
        paths = {name: self._first(name) for name in path_options(Options)}
        return from_keys(Options, {**self.settings["options"], **paths})

    @cached_property
    def options(self) -> Options:
        """An option that the stage does not declare is absent, so that its use cannot go unseen."""
        declared = {name: getattr(self._all_options, name) for name in self.option_names}
        return cast(Options, SimpleNamespace(**declared))

    @cached_property
    def by_member(self) -> dict[str, "Job"]:
        """The job as each of its samples sees it: without the files of the others."""
        members = self.settings["members"]
        owned = {name for member in members.values() for name in member["files"]}
        shared = {name: paths for name, paths in self.paths.items() if name not in owned}
        return {
            sample: replace(
                self,
                paths=shared
                | {
                    name: [self.paths[name][i] for i in own]
                    for name, own in member["files"].items()
                },
                settings={**self.settings, "place": {**self.settings["place"], "sample": sample}},
            )
            for sample, member in members.items()
        }

    @cached_property
    def unit(self) -> "Unit":
        """The job's samples, with those of their inputs that the stage declares."""
        from haploom.io.unit import Unit

        if self.opened:
            return self.opened
        calls, reference = self.paths["vcf"][0], self._first("reference")
        unit = Unit(calls, reference, self._all_options)
        for name, own in self.by_member.items():
            named = self.settings["members"][name]
            bams, fragments = tuple(own.paths.get("bam", ())), own._first("fragment_file")
            read_samples = tuple(named.get("read_samples", ()))
            sample = Sample(
                calls,
                bams,
                fragments,
                reference,
                named["column"],
                read_samples,
                dict(zip(named.get("labels", ()), own.paths.get("extra_vcf", ()), strict=True)),
            )
            by_file = {
                column: {k: v for k, v in zip(bams, named[column], strict=True) if v is not None}
                for column in FILE_COLUMNS
                if column in named
            }
            unit.add(Member(name, sample, by_file=by_file))
        return unit
