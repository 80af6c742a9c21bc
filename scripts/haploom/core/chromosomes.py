"""Sex chromosomes and organelles, as far as their names and lengths tell them."""

import re
from collections.abc import Iterable, Mapping
from enum import Enum, auto
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core import contigs
from haploom.core.errors import HaploomError
from haploom.core.parameters import PAR1_MALE_RATE
from haploom.core.pedigree import Sex


class Kind(Enum):
    AUTOSOME = auto()
    X = auto()
    Y = auto()
    Z = auto()
    W = auto()
    ORGANELLE = auto()

    @property
    def is_major(self) -> bool:
        """One sex has two copies of it, and the other has one."""
        return self in (Kind.X, Kind.Z)

    @property
    def is_minor(self) -> bool:
        """One sex has one copy of it, and the other has none."""
        return self in (Kind.Y, Kind.W)

    @property
    def single_role(self) -> int:
        """The role of the parent who has one copy: the father, or in birds the mother."""
        return int(self in (Kind.Z, Kind.W))

    @property
    def sexes(self) -> tuple[Sex, Sex]:
        """The sex that has one copy, and the other."""
        return (Sex.FEMALE, Sex.MALE) if self.single_role else (Sex.MALE, Sex.FEMALE)


# By a contig's length: the 0-based bounds of its two pseudoautosomal regions.
_BUILDS = {
    155_270_560: (Kind.X, 60_000, 2_699_520, 154_931_043, 155_260_560),  # GRCh37
    59_373_566: (Kind.Y, 10_000, 2_649_520, 59_034_049, 59_363_566),
    156_040_895: (Kind.X, 10_000, 2_781_479, 155_701_382, 156_030_895),  # GRCh38
    57_227_415: (Kind.Y, 10_000, 2_781_479, 56_887_902, 57_217_415),
    154_259_566: (Kind.X, 0, 2_394_410, 153_925_834, 154_259_566),  # CHM13 v2
    62_460_029: (Kind.Y, 0, 2_458_320, 62_122_809, 62_460_029),
}
# Without a prefix like chr. The accessions are RefSeq's and GenBank's for the human chromosomes.
_NAMES = {
    Kind.X: r"x|nc_000023\.\d+|nc_060947\.\d+|cm000685\.\d+",
    Kind.Y: r"y|nc_000024\.\d+|nc_060948\.\d+|cm000686\.\d+",
    Kind.Z: "z",
    Kind.W: "w",
    Kind.ORGANELLE: r"m|mt|mtdna|mito.*|pt|pltd|chloroplast.*|plastid.*|nc_012920\.\d+",
}
_PREFIX = re.compile(r"^(chromosome|chr|super)[_-]?")


class Chromosome(NamedTuple):
    kind: Kind
    shared: tuple[int, ...] = ()  # the bounds of the regions that the two sex chromosomes share
    is_certain: bool = False  # the user says so, or its length is that of a human build

    @classmethod
    def of(cls, contig: str, lengths: Mapping[str, int], stated: Iterable[str] = ()) -> Self:
        """`lengths` has all contigs, and `stated` the values of the option `chromosome`."""
        kinds = stated_kinds(stated)
        kind, *bounds = _BUILDS.get(lengths.get(contig, 0), (None,))
        if name := contigs.match(contig, kinds):
            return cls(kinds[name], tuple(bounds) if kinds[name] is kind else (), True)
        if kind:
            return cls(kind, tuple(bounds), True)
        bare = _PREFIX.sub("", contig.lower())
        is_ten = bare == "x" and f"{contig[:-1]}IX" in lengths  # a Roman numeral
        named = (kind for kind, names in _NAMES.items() if re.fullmatch(names, bare) and not is_ten)
        return cls(next(named, Kind.AUTOSOME))

    def sex_linked(self, positions: NDArray[np.int64]) -> NDArray[np.bool_]:
        if not (self.kind.is_major or self.kind.is_minor):
            return np.zeros(len(positions), np.bool_)
        return np.asarray(np.searchsorted(self.shared, positions, "right") % 2 == 0)

    def single_rates(self, positions: NDArray[np.int64]) -> NDArray[np.int64]:
        """How many times more often than a map says X crosses with Y there, or Z with W."""
        return np.where(np.searchsorted(self.shared, positions, "right") == 1, PAR1_MALE_RATE, 1)


def stated_kinds(values: Iterable[str]) -> dict[str, Kind]:
    """By contig, from values like scaffold_7=Z."""
    kinds = {}
    for value in values:
        contig, _, name = value.rpartition("=")
        if not contig or name.upper() not in Kind.__members__:
            raise HaploomError(
                f"cannot read the chromosome {value!r}. Write it like scaffold_7=Z, with one of X, "
                "Y, Z, W, organelle and autosome."
            )
        kinds[contig] = Kind[name.upper()]
    return kinds
