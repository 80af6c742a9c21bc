"""The inputs of one job, each opened and checked once, for all that the job does."""

import os
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

from haploom.core import libraries
from haploom.core.errors import HaploomError, collect_notes, log
from haploom.core.options import Options
from haploom.core.pedigree import families, pruned
from haploom.core.regions import Regions
from haploom.core.samples import Member, Sample, safe_name
from haploom.io import vcf
from haploom.io.reads.alignments import Alignments
from haploom.io.reads.read_groups import ReadSource, choose_groups
from haploom.io.reference.fasta import Reference
from haploom.io.text import ped, places
from haploom.io.vcf import further_files


@dataclass(frozen=True)
class Person:
    """One sample of a unit, with its reads open and its read groups chosen."""

    column: str  # its name in the VCF
    header: vcf.Header
    reference: Reference | None
    regions: Regions | None
    sources: list[ReadSource]
    fragments: Path | None  # in place of `sources`
    notes: list[str]  # from opening them, for the report
    has_relatives: bool = False  # in the VCF, so that it can be phased without reads

    def lacks_reads(self, cause: str) -> None:
        """That ends the sample's run, unless it would take a whole family with it."""
        if not self.has_relatives:
            raise HaploomError(cause)
        log.warning(f"{self.column} is phased without these reads: {cause}")


class Unit:
    """The samples of one VCF that are phased into one file. An input is opened at its first use.

    It keeps no file handle, so forked workers may share it.
    """

    def __init__(
        self,
        calls: Path,
        reference: Path | None = None,
        options: Options | None = None,
        is_further: bool = False,
    ) -> None:
        """Only the options that choose among the reads count: the regions and the filters."""
        self._reference, self._options = reference, options or Options()
        self.is_further = is_further  # it is one of the further files of another unit
        with collect_notes() as self.notes:
            self.header = (further_files.read_header if is_further else vcf.read_header)(calls)
        self.members: dict[str, Member] = {}
        self.columns: dict[str, str] = {}  # by member: its name in the VCF
        self.other_samples: Collection[str] = ()  # of the run, whose calls must not be taken
        self._files: dict[Path, Alignments] = {}
        self._people: dict[str, Person] = {}

    @classmethod
    def of(cls, sample: Sample, options: Options | None = None) -> Self:
        """The unit of one sample that flags name, where a wrong name is --sample's fault."""
        unit = cls(sample.vcf, sample.reference, options)
        column = vcf.choose_sample(unit.header, sample.name)
        unit.add(Member(safe_name(column), sample), column)
        return unit

    def add(self, member: Member, column: str | None = None) -> None:
        """Without `column`, find the member's as the sample sheet's rules say."""
        column = column or self._find_column(member)
        for other, taken in self.columns.items():
            if taken == column:
                raise HaploomError(
                    f"the samples {other} and {member.name} are both the column {column} of "
                    f"{self.header.path}, which a joint VCF holds once. Make them one sample."
                )
        self.members[member.name], self.columns[member.name] = member, column

    def _find_column(self, member: Member) -> str:
        """The column that the member gives, else the one of its name, else the only one."""
        path, columns = self.header.path, self.header.samples
        column = member.sample.name or member.name
        if columns and column not in columns:
            if member.sample.name or len(columns) > 1:
                raise HaploomError(
                    f"{path} has no sample {column}. "
                    f"Give one of {vcf.listed(columns)} as vcf_sample."
                )
            column = columns[0]
            log.info(f"the only sample in {path} is {column}, so it is taken for {member.name}.")
        return vcf.choose_sample(self.header, column)

    def further_column(self, name: str, header: vcf.Header) -> str:
        """A member's column in one of its further files."""
        pedigree = ped.read_ped(self._options.ped) if self._options.ped else ()
        known = {*self.header.samples, *self.members, *pedigree, *self.other_samples} - {name}
        return further_files.column_of(header, self.columns[name], known)

    def further_units(self) -> list["Unit"]:
        """For each further file of calls, a unit of the members whose it is.

        A file's place in the list, from 1, is its number in the ids of its records.
        """
        units: dict[str, Unit] = {}
        for name, member in self.members.items():
            further_files.refuse_repeats([member.sample.vcf, *member.sample.further.values()])
            for label, path in member.sample.further.items():
                if (key := os.path.realpath(path)) not in units:
                    units[key] = Unit(path, None, self._options, is_further=True)
                    units[key].regions, units[key].reference = self.regions, self.reference
                own = units[key]
                alone = Member(name, Sample(path, further={label: path}))
                own.add(alone, self.further_column(name, own.header))
        return list(units.values())

    @cached_property
    def reference(self) -> Reference | None:
        return Reference(self._reference) if self._reference else None

    @cached_property
    def regions(self) -> Regions | None:
        """None if the whole genome is phased."""
        region, bed = self._options.region, self._options.regions
        if not (region or bed):
            return None
        known = self.header.contigs or (self.reference.lengths if self.reference else {})
        return places.read_regions(region, bed, known)

    @cached_property
    def relatives(self) -> set[str]:
        """The columns that the pedigree relates to another."""
        pedigree = ped.read_ped(self._options.ped) if self._options.ped else {}
        return {
            name for family in families(pruned(pedigree, self.header.samples)) for name in family
        }

    def alignments(self, path: Path) -> Alignments:
        if path not in self._files:
            self._files[path] = Alignments(path, self.reference)
        return self._files[path]

    def person(self, name: str | None = None) -> Person:
        """The member `name`, or the only one."""
        (name,) = [name] if name else self.members
        if name not in self._people:
            sample, column = self.members[name].sample, self.columns[name]
            shared = self.header, self.reference, self.regions
            with collect_notes() as notes:
                files = list(map(self.alignments, sample.bams))
                sources = choose_groups(files, self.header, column, sample.read_samples)
            sources = [self._filtered(source, self.members[name]) for source in sources]
            self._people[name] = Person(
                column, *shared, sources, sample.fragments, notes, column in self.relatives
            )
        return self._people[name]

    def _filtered(self, source: ReadSource, member: Member) -> ReadSource:
        path, options = source.alignments.path, self._options
        own = {column: values[path] for column, values in member.by_file.items() if path in values}
        return replace(
            source,
            min_mapq=own.get("min_mapq", options.min_mapq),
            keeps_duplicates=options.keep_duplicates,
            link_tag=options.link_tag,
            stated_kind=own.get("library_kind") or libraries.kind_of(path, options.library_kind),
        )
