"""Finds the alleles that some of a sample's read files have and others lack, as in a tumour."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core.matrix import Traits
from haploom.core.model import Evidence, Sites
from haploom.core.parameters import (
    CLEAR_ALLELE,
    FEWEST_CARRIERS,
    IN_ONE_FILE,
    LACKS_ALLELE,
    RARE_ALLELE,
    SOMATIC_IF,
)
from haploom.evidence.molecules import Entries

_BY_ERROR, _PLAIN_HET = 0.02, 0.25  # shares of a file's reads that have a site's rarer allele
_ROUNDS, _PRIOR_SITES = 10, 50
_AROUND = 6  # sites on each side


def allele_counts(parts: Sequence[Evidence], n_sites: int) -> NDArray[np.uint16]:
    """By site, read file and allele: the reads that clearly show it, before the bound on depth."""
    counts = np.zeros((max((part.library for part in parts), default=0) + 1, n_sites, 2))
    for part in parts:
        if not len(part.sites):
            continue
        first, is_clear = part.sites.min(), np.abs(part.llr) >= CLEAR_ALLELE
        weights = is_clear * (1.0 if part.stands_for is None else part.stands_for)
        own = np.bincount(2 * (part.sites - first) + (part.llr > 0), weights)
        counts[part.library].ravel()[2 * first : 2 * first + len(own)] += own
    return counts.round().clip(max=np.iinfo(np.uint16).max).astype(np.uint16).swapaxes(0, 1)


class Somatic(NamedTuple):
    is_stated: NDArray[np.bool_]  # by site: a somatic caller says so
    is_specific: NDArray[np.bool_]  # by site: some read file lacks its second allele
    is_silent: NDArray[np.bool_]  # by entry: it is of such a file, so its REF tells no haplotype

    @property
    def is_somatic(self) -> NDArray[np.bool_]:
        return self.is_stated | self.is_specific

    def weigh(
        self, doubt: NDArray[np.float32], traits: Traits
    ) -> tuple[NDArray[np.float32], Traits]:
        """An artefact of one library is specific to it too, unless a caller vouches for it."""
        if not self.is_somatic.any():
            return doubt, traits
        as_artefact = np.float32(IN_ONE_FILE) * (self.is_specific & ~self.is_stated)
        nats = np.select([self.is_stated, self.is_specific], SOMATIC_IF).astype(np.float32)
        return doubt + as_artefact, replace(traits, somatic=nats)


def _near_hets(alleles: NDArray[np.uint16]) -> NDArray[np.bool_]:
    """By site and file: whether it plainly has both haplotypes at a nearby site on each side."""
    is_het = alleles.min(axis=2) > np.maximum(_PLAIN_HET * alleles.sum(axis=2), 1)
    running = np.cumsum(np.pad(is_het, ((_AROUND + 1, _AROUND), (0, 0))), axis=0)
    before, here, after = (running[at : at + len(alleles)] for at in (0, _AROUND, 2 * _AROUND + 1))
    return np.asarray((here > before) & (after > here))


def _prior_log_odds(
    log_ratios: NDArray[np.float64], is_open: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """By file: that it lacks an allele of the others. A normal often does, and a second run of one
    library never, so this is learnt from the sites `is_open`, by expectation maximisation."""
    ratios = np.exp(log_ratios.clip(-30, 30)) * is_open
    shares = np.full(ratios.shape[1], LACKS_ALLELE)
    for _ in range(_ROUNDS):
        expected = (shares * ratios / (shares * ratios + 1 - shares)).sum(axis=0)
        shares = (expected + _PRIOR_SITES * LACKS_ALLELE) / (is_open.sum(axis=0) + _PRIOR_SITES)
    return np.asarray(np.log(shares / (1 - shares)).round(2))


def find(sites: Sites, entries: Entries, alleles: NDArray[np.uint16]) -> Somatic:
    """`alleles` is as `allele_counts` gives it."""
    nowhere = np.zeros(len(sites), np.bool_)
    is_stated = nowhere if sites.is_somatic is None else sites.is_somatic
    if alleles.shape[1] == 1:
        return Somatic(is_stated, nowhere, np.zeros(len(entries.sites), np.bool_))
    depths, carriers = alleles.sum(axis=2), alleles[..., 1].astype(np.int64)
    others = carriers.sum(axis=1, keepdims=True) - carriers
    share = (others / (depths.sum(axis=1, keepdims=True) - depths).clip(1)).clip(_BY_ERROR, 0.5)
    # The nats for its carriers being errors, against its having the share that the others have.
    by_error = carriers * np.log(_BY_ERROR / share)
    by_error += (depths - carriers) * np.log((1 - _BY_ERROR) / (1 - share))
    # A file that has lost a haplotype lacks alleles too, but its reads rightly show the other one.
    is_open = _near_hets(alleles) & (others >= FEWEST_CARRIERS)
    lacks = is_open & (by_error + _prior_log_odds(by_error, is_open) > 0)
    lacks |= is_stated[:, None] & (by_error > 0)
    lacks &= (carriers <= RARE_ALLELE * depths) & (others >= FEWEST_CARRIERS)
    cells = entries.sites * np.int64(alleles.shape[1]) + entries.libraries
    return Somatic(is_stated, lacks.any(axis=1), lacks.ravel()[cells])
