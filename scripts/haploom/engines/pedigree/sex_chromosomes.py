"""Tells a family's sex chromosomes and organelles, by names and lengths and by its calls."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core.chromosomes import Chromosome, Kind
from haploom.core.parameters import (
    FEWEST_ON_X,
    HAPLOID_CALL,
    HET_SHARES,
    ONE_COPY_HETS,
    ONE_COPY_RUN,
    TWO_COPY_HETS,
)
from haploom.core.pedigree import Pedigree
from haploom.evidence.likelihood import PHASING
from haploom.io.vcf.family_calls import FamilyCalls

_END = 1 << 40
_PLINK = {"23": Kind.X}  # but 23 is an autosome in many species
# An unnamed contig needs so few hets, against the autosomes, over this share of its records.
_UNNAMED_HETS, _UNNAMED_SHARE = 0.25, 0.8


class Zygosity(NamedTuple):
    """Each person's calls in some records."""

    hets: NDArray[np.int64]
    variants: NDArray[np.int64]

    @classmethod
    def of(cls, alleles: NDArray[np.int16]) -> Self:
        low, high = alleles[..., 0], alleles[..., 1]
        return cls((low != high).sum(axis=0), (high > 0).sum(axis=0))

    def against(self, autosomes: "Zygosity") -> NDArray[np.float64]:
        """The share of hets among the variants, over that on the autosomes; NaN if they are few."""
        usual = (autosomes.hets + FEWEST_ON_X * HET_SHARES[0]) / (autosomes.variants + FEWEST_ON_X)
        return np.where(
            self.variants >= FEWEST_ON_X, self.hets / self.variants.clip(1) / usual, np.nan
        )


def zygosity_of(parts: list[Zygosity], n_people: int) -> Zygosity:
    return Zygosity(*sum(map(np.array, parts), np.zeros((2, n_people), np.int64)))


def _one_copy_part(calls: FamilyCalls, people: NDArray[np.bool_]) -> slice:
    """The records from the first to the last stretch in which these people lack hets."""
    low, high = calls.alleles[:, people, 0], calls.alleles[:, people, 1]
    of_two, of_one = HET_SHARES
    scores = (low != high).sum(axis=1) * np.log(of_one / of_two)
    scores += ((low == high) & (high > 0)).sum(axis=1) * np.log((1 - of_one) / (1 - of_two))
    scores += HAPLOID_CALL * (calls.has_haploid & ((low == high) & (low >= 0)).all(axis=1))
    is_inside = np.zeros(len(scores), np.bool_)
    PHASING.best_runs(scores.round(3), ONE_COPY_RUN, is_inside)
    rows = np.flatnonzero(is_inside)
    return slice(rows[0], rows[-1] + 1) if len(rows) and people.any() else slice(0, 0)


def _with_shared_ends(
    kind: Kind, calls: FamilyCalls, people: NDArray[np.bool_], part: slice
) -> Chromosome:
    """An end of the contig is pseudoautosomal if the people with one copy have hets there."""
    first, last = calls.positions[[part.start, part.stop - 1]].tolist()
    shared: tuple[int, ...] = ()
    for rows, bounds in (slice(part.start), (0, first)), (slice(part.stop, None), (last + 1, _END)):
        if Zygosity.of(calls.alleles[rows]).hets[people].sum() >= FEWEST_ON_X / 3:
            shared += bounds
    return Chromosome(kind, shared)


def _by_calls(
    named: Chromosome, calls: FamilyCalls, sexes: NDArray[np.int64], autosomes: Zygosity
) -> Chromosome:
    everyone = Zygosity.of(calls.alleles)
    if named.kind is Kind.AUTOSOME and calls.has_haploid.mean() > 0.9 and not everyone.hets.any():
        return Chromosome(Kind.ORGANELLE)  # or a Y: neither can be phased
    hinted = named.kind if named.kind.is_major else _PLINK.get(calls.contig)
    for kind in [hinted] if hinted else [Kind.X, Kind.Z]:
        single, double = (sexes == sex.value for sex in kind.sexes)
        part = _one_copy_part(calls, single)
        if part.start == part.stop:
            continue
        shares = Zygosity.of(calls.alleles[part]).against(autosomes)
        # Without a name to back it, a run of homozygosity must not pass for one copy.
        is_plain = calls.has_haploid[part].mean() > 0.5 or (
            single.sum() > 1
            and (shares[single] < _UNNAMED_HETS).all()
            and everyone.variants[single].min() >= 5 * FEWEST_ON_X
            and part.stop - part.start >= _UNNAMED_SHARE * len(calls.records)
        )
        has_two = double.any() and not (shares[double] < TWO_COPY_HETS).any()
        if named.kind is kind or (has_two and (is_plain or hinted)):
            return _with_shared_ends(kind, calls, single, part)
    shares = everyone.against(autosomes)
    # A contig named X is an autosome if nobody has one copy of it, although somebody should.
    should = sexes == named.kind.sexes[0].value
    if (
        named.kind.is_major
        and (shares[should] > TWO_COPY_HETS).any()
        and not (shares < ONE_COPY_HETS).any()
    ):
        return Chromosome(Kind.AUTOSOME)
    return named


def chromosomes_of(
    named: Mapping[str, Chromosome],
    people: Pedigree,
    calls_on: Callable[[str], FamilyCalls],
) -> tuple[dict[str, Chromosome], Zygosity]:
    """Each contig's kind, and the calls on the autosomes. `people` are those with a column."""
    by_name = [contig for contig, own in named.items() if own.kind is Kind.AUTOSOME]
    counts = {contig: Zygosity.of(calls_on(contig).alleles) for contig in by_name}
    total = zygosity_of(list(counts.values()), len(people))
    sexes, found = np.array([own.sex.value for own in people.values()]), dict(named)
    for contig, own in named.items():
        if not own.is_certain and (own.kind is Kind.AUTOSOME or own.kind.is_major):
            others = Zygosity(*(np.array(total) - counts.get(contig, 0)))
            found[contig] = _by_calls(own, calls_on(contig), sexes, others)
    autosomes = [own for contig, own in counts.items() if found[contig].kind is Kind.AUTOSOME]
    return found, zygosity_of(autosomes, len(people))
