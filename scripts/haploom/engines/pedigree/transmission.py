"""A family's calls on one contig, as far as each person has the chromosome; and their conflicts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core.chromosomes import Chromosome
from haploom.core.pedigree import Pedigree
from haploom.io.vcf.family_calls import FamilyCalls

_CLUSTER_SPAN = 20  # records, within which three conflicts show a deletion or a bad stretch

Mask = NDArray[np.bool_]


class Stretch(NamedTuple):
    """Where a child has no haplotype of one parent."""

    rows: slice  # of the family's calls on the contig
    start: int  # the POS of its first and of its last record
    end: int
    is_disomy: bool  # and else a deletion


@dataclass(frozen=True)
class Transmission:
    pedigree: Pedigree
    columns: dict[str, int]  # of `calls`, by name. A relative who is not here has no calls.
    calls: FamilyCalls
    chromosome: Chromosome
    sex_linked: Mask  # by record
    alleles: NDArray[np.int16]  # those of `calls`, less the ones that a person's sex rules out
    haploid: Mask  # by record and person: there are not two copies

    @classmethod
    def of(
        cls, pedigree: Pedigree, columns: dict[str, int], calls: FamilyCalls, chromosome: Chromosome
    ) -> Self:
        sex_linked, alleles = chromosome.sex_linked(calls.positions), calls.alleles
        sexes = [pedigree[name].sex for name in columns]
        single, other = (np.array([sex is s for sex in sexes]) for s in chromosome.kind.sexes)
        lacking = sex_linked[:, None] & other & chromosome.kind.is_minor
        haploid = (sex_linked[:, None] & single) | lacking
        if haploid.any():
            impossible = lacking | (haploid & (alleles[..., 0] != alleles[..., 1]))
            alleles = np.where(impossible[..., None], np.int16(-1), alleles)
        return cls(pedigree, columns, calls, chromosome, sex_linked, alleles, haploid)

    def without(self, stretches: Mapping[str, Iterable[Stretch]]) -> "Transmission":
        """The same, with no calls of each child in its stretches, where inheritance fails."""
        alleles = self.alleles.copy()
        for name, own in stretches.items():
            for stretch in own:
                calls = alleles[stretch.rows, self.columns[name]]
                # A deletion's own record is a het, and is inherited as usual.
                calls[stretch.is_disomy | (calls[:, 0] == calls[:, 1])] = -1
        return replace(self, alleles=alleles)

    def of_person(self, name: str | None) -> NDArray[np.int16]:
        if name is None or name not in self.columns:
            return np.full((len(self.alleles), 2), -1, np.int16)
        return self.alleles[:, self.columns[name]]

    def gives_copy(self, child: str, role: int) -> bool:
        """Outside the shared regions. A father gives no X to a son, nor a hen a Z to a daughter."""
        kind = self.chromosome.kind
        return (
            not kind.is_major
            or role != kind.single_role
            or self.pedigree[child].sex is kind.sexes[1]
        )

    def of_parent(self, child: str, role: int) -> NDArray[np.int16]:
        """The parent's calls, where that parent gives the child a copy."""
        alleles = self.of_person(self.pedigree[child].parents[role])
        if not self.gives_copy(child, role):
            return np.where(self.sex_linked[:, None], np.int16(-1), alleles)
        return alleles

    def may_give(self, child: str, role: int) -> tuple[Mask, Mask]:
        """For each of the child's two alleles, whether it can be from this parent."""
        own, (low, high) = self.of_person(child), self.of_parent(child, role).T
        unknown = (low < 0) | (own[:, 0] < 0)
        first, second = (unknown | (allele == low) | (allele == high) for allele in own.T)
        return first, second

    @cached_property
    def conflicts(self) -> dict[str, NDArray[np.intp]]:
        """For each child: the records where its alleles cannot be one from each parent."""
        found = {}
        for child in self.columns:
            if any(self.pedigree[child].parents):
                father, mother = self.may_give(child, 0), self.may_give(child, 1)
                found[child] = np.flatnonzero(~(father[0] & mother[1] | father[1] & mother[0]))
        return found

    def clustered(self, rows: NDArray[np.intp]) -> Mask:
        """The records among some conflicts, where those are too close to be chance."""
        close, size = rows[2:] - rows[:-2] <= _CLUSTER_SPAN, len(self.alleles)
        starts, ends = rows[:-2][close], rows[2:][close] + 1
        steps = np.bincount(starts, minlength=size + 1) - np.bincount(ends, minlength=size + 1)
        return np.asarray(np.cumsum(steps[:-1]) > 0)
