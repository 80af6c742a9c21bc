"""Tells true hets from false ones by the reads that link them. Every engine starts from this."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core.matrix import FragmentMatrix, Traits
from haploom.core.model import Coverage
from haploom.core.parameters import (
    FALSE_HET_LIMIT,
    HOMOZYGOUS_PRIORS,
    PLAINLY_FALSE,
)
from haploom.evidence.calls import mosaics
from haploom.evidence.likelihood import Haplotype, Likelihood


class SiteClasses(NamedTuple):
    """A value for each column of a matrix."""

    model: Likelihood  # in which the entries of a mosaic site say what they tell of the haplotype
    haplotype: Haplotype  # the solver's, and the likelier phase where the solver gave none
    false_log_odds: NDArray[np.float64]  # that the site is no true het
    is_credible: NDArray[np.bool_]  # its entries count as evidence of the others' phase
    misread_odds: NDArray[np.floating]  # that all its reads show the other haplotype's allele
    is_mosaic: NDArray[np.bool_]


def without_links(coverage: Coverage) -> NDArray[np.float32]:
    """The log odds of a false call, for sites that no fragment links to another."""
    likelihoods = coverage.homozygous
    if likelihoods is None:
        likelihoods = np.zeros((len(coverage.depth), 2), np.float32)
    first, second = (likelihoods + np.log(HOMOZYGOUS_PRIORS)).T
    return np.asarray(np.logaddexp(first, second).round(2), np.float32)


def classify(matrix: FragmentMatrix, solved: Haplotype) -> SiteClasses:
    """Judge each site by the phase that a solver has given the others."""
    model, haplotype = Likelihood(matrix), solved.copy()
    traits = matrix.traits or Traits.none(matrix.n_sites)
    # Plainly false hets start inactive: two neighbours would agree, and so look true.
    # Allelic imbalance excuses a column, but less so one that shows a single allele.
    excuse = np.maximum(traits.uneven - np.abs(traits.lean), 0)
    active = (haplotype != 0) & (matrix.doubt - excuse < PLAINLY_FALSE)
    false_log_odds = model.review_sites(haplotype, active, FALSE_HET_LIMIT)
    is_mosaic = np.zeros(matrix.n_sites, np.bool_)
    if found := mosaics.find(matrix, haplotype * active, FALSE_HET_LIMIT):
        model = Likelihood(found.matrix)
        is_mosaic[found.sites] = True
        false_log_odds[found.sites] = found.false
        own = solved[found.sites]
        haplotype[found.sites] = np.where(own, own, found.haplotype)
    # An illegible site has either phase. Its links make it less likely as they do a false call.
    illegible = traits.illegible * np.exp(np.minimum(false_log_odds - matrix.doubt, 0)) / 2
    is_credible = false_log_odds <= FALSE_HET_LIMIT
    misread_odds = (traits.misread + illegible).clip(0)
    return SiteClasses(model, haplotype, false_log_odds, is_credible, misread_odds, is_mosaic)
