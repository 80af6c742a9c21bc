"""Weighs, from each site's own column, whether its heterozygous call is false."""

import numpy as np
from numpy.typing import NDArray

from haploom.core.matrix import Traits
from haploom.core.model import Variants
from haploom.core.parameters import (
    ARTEFACT_PRIOR,
    CERTAINLY_FALSE,
    CONTAMINANT_PRIOR,
    FAINT_INDEL,
    HOMOZYGOUS_PRIORS,
    MINOR_SHARES,
    MISFITTING,
    STRAND_BIAS_PRIOR,
    TANGLED_INDEL,
)
from haploom.evidence.likelihood import PHASING, RATIO_UNIT
from haploom.evidence.molecules import MISFIT, REVERSE, TANGLED, Entries

# What a false call may really be, by the share of reads that show the second allele.
HOMOZYGOUS_SHARES = 0.0, 1.0
# Errors and paralogs, whose alleles ignore the haplotypes: on both strands alike, or on each apart.
MIXED_SHARES = np.concatenate([MINOR_SHARES[::-1], 1 - MINOR_SHARES[1:]])


def _log_sum(terms: NDArray[np.float64]) -> NDArray[np.float64]:
    """Over the first axis."""
    top = terms.max(axis=0)
    return np.asarray(top + np.log(np.exp(np.maximum(terms - top, -50)).sum(axis=0)))


def _by_share_and_strand(entries: Entries, n_sites: int) -> NDArray[np.float64]:
    """Each site's log likelihood under each share, against a half."""
    limit = int(np.abs(entries.ratios).max(initial=0))
    second = 1 / (1 + np.exp(-np.arange(-limit, limit + 1)[:, None] / RATIO_UNIT))
    shares = np.concatenate([HOMOZYGOUS_SHARES, MIXED_SHARES])
    table = np.log(2 * (shares * second + (1 - shares) * second[::-1]))
    rows, cells = (
        entries.ratios.astype(np.int32) + limit,
        2 * entries.sites + (entries.marks & REVERSE),
    )
    sums = np.zeros((n_sites, 2, len(shares)))
    PHASING.add_rows(table, rows, cells, sums.reshape(-1, len(shares)))
    return np.ascontiguousarray(sums.T)


def judge_columns(
    entries: Entries, hets: Variants, balance: NDArray[np.float64], is_contaminated: bool = False
) -> tuple[NDArray[np.float32], Traits, NDArray[np.float32]]:
    """Each site's log odds, before any linking, of being no true het; its traits; and the log
    likelihoods of its two homozygotes, against a het whose haplotypes may be uneven."""
    homozygous, mixed = np.split(_by_share_and_strand(entries, len(hets)), [len(HOMOZYGOUS_SHARES)])
    n, by_share = len(MIXED_SHARES), mixed.sum(axis=1)
    terms = [
        *(homozygous.sum(axis=1) + np.log(HOMOZYGOUS_PRIORS)[:, None]),
        _log_sum(by_share) + np.log(ARTEFACT_PRIOR / n),
        _log_sum(mixed).sum(axis=0) + np.log(STRAND_BIAS_PRIOR / n**2),
    ]
    is_uneven = MIXED_SHARES != 0.5
    priors = np.concatenate([balance[:0:-1], balance[1:]]) / 2 / max(balance[0], 0.1)
    as_uneven = by_share[is_uneven] + np.log(priors)[:, None]
    uneven = _log_sum(as_uneven)
    as_homozygous = _rounded(homozygous.sum(axis=1) - np.logaddexp(0, uneven)).T
    share = (np.exp(as_uneven - uneven) * MIXED_SHARES[is_uneven, None]).sum(axis=0)
    lean, uneven = np.array([np.log(share / (1 - share)), uneven]) * (uneven > 0)
    tangled = np.bincount(entries.sites[entries.marks & TANGLED > 0], minlength=len(hets)) > 0
    tangled &= hets.is_indel
    misread = np.where(tangled | _misfits(entries, len(hets)), TANGLED_INDEL, 0).astype(np.float32)
    illegible = (tangled & _is_faint(entries, len(hets))).astype(np.float32)
    traits = Traits(_rounded(lean), _rounded(uneven), misread, illegible, np.zeros_like(misread))
    doubt = _log_sum(np.array(terms))
    if is_contaminated:
        # The other person's reads agree with each other, so links cannot vouch for such a call.
        as_foreign = _log_sum(by_share[np.abs(MIXED_SHARES - 0.5) > 0.3])
        as_foreign += np.log(CONTAMINANT_PRIOR / 2)
        doubt = np.where(as_foreign > 0, CERTAINLY_FALSE, np.logaddexp(doubt, as_foreign))
    return _rounded(doubt), traits, as_homozygous


def _misfits(entries: Entries, n_sites: int) -> NDArray[np.bool_]:
    """The SNVs in a repeat that has, on at least one haplotype, a length that no call gives it."""
    counts = np.bincount(entries.sites[entries.marks & MISFIT > 0], minlength=n_sites)
    if not counts.any():
        return counts > 0
    return np.asarray(counts > MISFITTING * np.bincount(entries.sites, minlength=n_sites) + 1)


def _is_faint(entries: Entries, n_sites: int) -> NDArray[np.bool_]:
    """The sites whose reads are unsure of them, as at an indel of uncertain repeat length."""
    rows = np.flatnonzero(entries.marks & TANGLED)
    sureness = np.tanh(np.abs(entries.ratios[rows]) / (2 * RATIO_UNIT))
    return np.asarray(np.bincount(entries.sites[rows], sureness - FAINT_INDEL, n_sites) < 0)


def _rounded(nats: NDArray[np.float64]) -> NDArray[np.float32]:
    """Rounding hides the last bits, in which processors' logarithms differ."""
    return np.asarray(np.rint(nats * RATIO_UNIT) / RATIO_UNIT, np.float32)
