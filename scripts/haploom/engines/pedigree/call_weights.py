"""How likely each true genotype is: by the founders' prior, the caller's margins and the reads."""

import math
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core.parameters import (
    BOTH_WRONG,
    FURTHER_MARGIN,
    NO_CARRIER,
    PRIOR_CONFLICTS,
    SURE_CALL,
    SUREST_CALL,
    TRUSTED_MARGIN,
)
from haploom.io.vcf.family_calls import NO_MARGIN

Odds = NDArray[np.float32]


class CallErrors(NamedTuple):
    """For calls that state no margin."""

    missed: float = 0.002  # the chance that a het is called as a given homozygote
    false: float = 0.003  # and that a homozygote is called as a het
    by_person: NDArray[np.float32] | float = 0.0  # the first of these, where it is higher

    @classmethod
    def learn(cls, tally: Mapping[str, int]) -> Self:
        """From the conflicts of a family, as `kinship` counts them."""
        usual = cls()

        def rate(errors: float, chances: float, before: float) -> float:
            estimate = (max(errors, 0) + PRIOR_CONFLICTS) / (chances + PRIOR_CONFLICTS / before)
            return min(estimate, 0.1)

        # At half of one's hets the other is homozygous, and one of the two miscalls then shows.
        missed = rate(tally["apart"], tally["hets"] / 2, usual.missed)
        hets = tally["trio_hets"] / 2  # a child's are counted with each parent
        unexplained = tally["from_neither"] / 2 - hets * missed * 2 / 3
        return cls(missed, rate(unexplained, hets * NO_CARRIER, usual.false))


@cache
def founder_prior(haplotypes: int, carriers: int) -> float:
    """For one way in which so many haplotypes have an allele, under the neutral spectrum.

    The reference is one more haplotype, and either allele may be the new one.
    """
    size = haplotypes + 1
    if not carriers:
        return NO_CARRIER
    return (1 / carriers + 1 / (size - carriers)) / math.comb(size, carriers)


def are_sure(weights: Odds) -> NDArray[np.bool_]:
    """Whether each row of `by_copies` leaves little doubt of the genotype."""
    return np.asarray(weights.sum(axis=-1) <= (1 + SURE_CALL) * weights.max(axis=-1))


_PHREDS = np.arange(NO_MARGIN + 1)
_ODDS = 10 ** (
    np.minimum(_PHREDS, TRUSTED_MARGIN + FURTHER_MARGIN * (_PHREDS - TRUSTED_MARGIN)).clip(
        max=SUREST_CALL
    )
    / -10
)


def stated_odds(
    alleles: NDArray[np.int16],
    margins: NDArray[np.uint8],
    haploid: NDArray[np.bool_],
    errors: CallErrors,
) -> Odds:
    """The likelihoods of the two genotypes that `margins` speaks of, against the call's."""
    is_het = (alleles[..., 0] != alleles[..., 1])[..., None]
    missed = np.maximum(errors.missed, errors.by_person)
    of_homozygote = np.stack([missed, np.full_like(missed, errors.missed * BOTH_WRONG)], -1).astype(
        np.float32
    )
    unstated = np.where(is_het, np.float32(errors.false), of_homozygote)
    odds = np.where(margins == NO_MARGIN, unstated, _ODDS.astype(np.float32)[margins])
    odds[haploid, 1] = odds[haploid, 0]  # one wrong copy is all that there is
    return odds


def with_reads(
    odds: Odds, has_margin: NDArray[np.bool_], homozygous: Odds, errors: CallErrors
) -> Odds:
    """The odds at some hets, given the reads' log likelihoods of the two homozygotes.

    A caller's margin comes from the same reads, so the two are not multiplied.
    """
    by_reads = errors.false * np.exp(homozygous.clip(-5, 12))
    return np.asarray(np.where(has_margin, np.maximum(odds, by_reads), by_reads), np.float32)


def by_copies(alleles: NDArray[np.int16], odds: Odds, allele: NDArray[np.int16]) -> Odds:
    """By record and person: the likelihood of 0, 1 and 2 copies of that record's `allele`."""
    low, high = (alleles[..., side] == allele[:, None] for side in (0, 1))
    first, second, one = odds[..., 0], odds[..., 1], np.float32(1)
    is_het = alleles[..., 0] != alleles[..., 1]
    nearest = np.where(is_het, np.maximum(first, second), first)
    weights = np.empty((*low.shape, 3), np.float32)
    weights[..., 0] = np.where(low, second, np.where(high, first, one))
    weights[..., 1] = np.where(low != high, one, nearest)
    weights[..., 2] = np.where(low, np.where(high, one, first), second)
    weights[alleles[..., 0] < 0] = 1
    return weights
