"""Finds the alleles that some of a sample's read files have and others lack, as in a tumour."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core.model import Evidence, Sites
from haploom.core.parameters import CLEAR_ALLELE, FEWEST_CARRIERS, LACKS_ALLELE
from haploom.evidence.molecules import Entries

_BY_ERROR, _PLAIN_HET = 0.05, 0.25  # shares of a file's reads that have a site's rarer allele
_AROUND = 4  # sites on each side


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
    is_somatic: NDArray[np.bool_]  # by site
    is_silent: NDArray[np.bool_]  # by entry: its file lacks the allele, so REF tells no haplotype


def _near_hets(alleles: NDArray[np.uint16]) -> NDArray[np.bool_]:
    """By site and file: whether the file plainly has both haplotypes at one of the sites around."""
    is_het = alleles.min(axis=2) > np.maximum(_PLAIN_HET * alleles.sum(axis=2), 1)
    running = np.cumsum(np.pad(is_het, ((_AROUND + 1, _AROUND), (0, 0))), axis=0)
    return np.asarray(running[2 * _AROUND + 1 :] > running[: len(alleles)])


def find(sites: Sites, entries: Entries, alleles: NDArray[np.uint16]) -> Somatic:
    """`alleles` is as `allele_counts` gives it."""
    is_somatic = np.zeros(len(sites), np.bool_) if sites.is_somatic is None else sites.is_somatic
    if alleles.shape[1] == 1:
        return Somatic(is_somatic, np.zeros(len(entries.sites), np.bool_))
    depths, carriers = alleles.sum(axis=2), alleles[..., 1].astype(np.int64)
    others = carriers.sum(axis=1, keepdims=True) - carriers
    share = others / (depths.sum(axis=1, keepdims=True) - depths).clip(1)
    # The nats against so few carriers, if the file had the share that the others have.
    surprise = -(depths - 2 * carriers) * np.log1p(-share.clip(max=0.5))
    is_expected = is_somatic[:, None] | (surprise >= LACKS_ALLELE)
    lacks = (carriers <= _BY_ERROR * depths) & (others >= FEWEST_CARRIERS) & is_expected
    # A file that has lost a haplotype lacks alleles too, but its reads rightly show the other one.
    lacks &= _near_hets(alleles) | is_somatic[:, None]
    cells = entries.sites * np.int64(alleles.shape[1]) + entries.libraries
    return Somatic(is_somatic | (lacks & (depths > 0)).any(axis=1), lacks.ravel()[cells])
