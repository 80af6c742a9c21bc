"""The likelihood of the links between two sites, if some share of them are chimeras."""

from math import comb
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core.copies import DOSAGE, PLOIDY
from haploom.core.matrix import Traits
from haploom.core.model import Sites
from haploom.evidence.likelihood import RATIO_UNIT
from haploom.evidence.molecules import Entries

Floats = NDArray[np.float64]


class Alleles(NamedTuple):
    """What is expected of the second allele at each site of one ploidy."""

    ploidy: int
    dosages: NDArray[np.intp]
    shares: Floats  # of the reads

    @classmethod
    def of_diploid(cls, traits: Traits) -> Self:
        shares = 1 / (1 + np.exp(-traits.lean.astype(np.float64)))
        return cls(2, np.ones(len(shares), np.intp), shares)

    @classmethod
    def of_polyploid(cls, sites: Sites, ploidy: int) -> Self:
        assert sites.copies is not None
        dosages = np.where(sites.copies[:, PLOIDY] == ploidy, sites.copies[:, DOSAGE], 1)
        return cls(ploidy, dosages.astype(np.intp), dosages / ploidy)


class Junctions(NamedTuple):
    """Some links, grouped by their two sites.

    A junction's phase is the number of haplotypes that have both second alleles. In a diploid, 0 is
    trans and 1 is cis.
    """

    rows: NDArray[np.intp]  # by link: the entry that it leaves
    of_link: NDArray[np.intp]  # by link: its junction
    left: NDArray[np.int64]  # by junction: its sites
    right: NDArray[np.int64]
    fits: Floats  # by phase and link: its likelihood within one molecule, against a chimera
    priors: Floats  # by phase and junction

    @classmethod
    def of(cls, entries: Entries, rows: NDArray[np.intp], alleles: Alleles) -> Self:
        first, second = entries.sites[rows], entries.sites[rows + 1]
        keys, of_link = np.unique(first.astype(np.int64) << 32 | second, return_inverse=True)
        left, right = keys >> 32, keys & 0xFFFFFFFF
        ploidy, dosages, shares = alleles
        first_ratio, second_ratio = (
            np.exp(entries.ratios[at] / RATIO_UNIT) for at in (rows, rows + 1)
        )
        odds = first_ratio * shares[first] / (1 - shares[first])
        has_first = odds / (1 + odds)
        phases = np.arange(ploidy)[:, None]
        if_first = phases / dosages[first]
        if_not_first = (dosages[second] - phases) / (ploidy - dosages[first])
        has_second = (has_first * if_first + (1 - has_first) * if_not_first).clip(0, 1)
        # Chimeras of two uneven amplicons agree often, since most join the two major haplotypes.
        by_chance = 1 + shares[second] * (second_ratio - 1)
        fits = (1 + has_second * (second_ratio - 1)) / by_chance
        priors = _phase_priors(ploidy)[:, dosages[left], dosages[right]]
        return cls(rows, of_link, left, right, fits, priors)

    def log_likelihoods(self, chimeras: Floats | float) -> Floats:
        """By junction, against all its links being chimeras. `chimeras` is each one's chance."""
        by_link = np.log(self.fits + chimeras * (1 - self.fits))
        by_phase = np.array([np.bincount(self.of_link, own) for own in by_link])
        return np.asarray(np.logaddexp.reduce(by_phase + np.log(self.priors.clip(1e-300))))


def _phase_priors(ploidy: int) -> Floats:
    """By phase and the two dosages, if alleles fall on haplotypes at random."""
    priors = np.zeros((ploidy, ploidy, ploidy))
    for both, first, second in np.ndindex(priors.shape):
        if both <= second:
            ways = comb(first, both) * comb(ploidy - first, second - both)
            priors[both, first, second] = ways / comb(ploidy, second)
    return priors
