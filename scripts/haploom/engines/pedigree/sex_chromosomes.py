"""Where a male has one copy, and where inheritance does not apply."""

from enum import Enum, auto
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core import contigs
from haploom.core.parameters import PAR1_MALE_RATE


class Kind(Enum):
    AUTOSOME = auto()
    X = auto()
    Y = auto()
    MITOCHONDRION = auto()


# By a contig's length: the 0-based bounds of its two pseudoautosomal regions.
_BUILDS = {
    155_270_560: (Kind.X, 60_000, 2_699_520, 154_931_043, 155_260_560),  # GRCh37
    59_373_566: (Kind.Y, 10_000, 2_649_520, 59_034_049, 59_363_566),
    156_040_895: (Kind.X, 10_000, 2_781_479, 155_701_382, 156_030_895),  # GRCh38
    57_227_415: (Kind.Y, 10_000, 2_781_479, 56_887_902, 57_217_415),
    154_259_566: (Kind.X, 0, 2_394_410, 153_925_834, 154_259_566),  # CHM13 v2
    62_460_029: (Kind.Y, 0, 2_458_320, 62_122_809, 62_460_029),
}
_NAMES = {"X": Kind.X, "Y": Kind.Y, "MT": Kind.MITOCHONDRION}


class Chromosome(NamedTuple):
    kind: Kind
    shared: tuple[int, ...] = ()  # the bounds of the regions that X and Y share

    @classmethod
    def of(cls, contig: str, length: int) -> Self:
        if length in _BUILDS:
            kind, *bounds = _BUILDS[length]
            return cls(kind, tuple(bounds))
        return cls(_NAMES.get(contigs.match(contig, _NAMES) or "", Kind.AUTOSOME))

    def sex_linked(self, positions: NDArray[np.int64]) -> NDArray[np.bool_]:
        if self.kind not in (Kind.X, Kind.Y):
            return np.zeros(len(positions), np.bool_)
        return np.asarray(np.searchsorted(self.shared, positions, "right") % 2 == 0)

    def male_rates(self, positions: NDArray[np.int64]) -> NDArray[np.int64]:
        """How many times more often than a map says a father's chromosomes cross there."""
        return np.where(np.searchsorted(self.shared, positions, "right") == 1, PAR1_MALE_RATE, 1)
