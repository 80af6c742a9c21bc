"""Learns how often the links of one kind in one library are chimeras, by their length."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core import parameters
from haploom.core.parameters import LinkPrior
from haploom.evidence.library.junctions import Floats, Junctions

LENGTHS = 2.0 ** np.arange(4, 30)  # the middles of the classes, in bases from site to site
JUNK_SHARES = np.array(parameters.JUNK_SHARES)
_LOG_ODDS = np.arange(-9.0, 5.0, 0.75)  # of a chimera, at which the likelihood is computed
_LOG_FACTORS = np.arange(-9.5, 10.0, 0.5)  # by which a library's terms differ from the prior's


class Tally(NamedTuple):
    """What some junctions say, by class of length."""

    scores: Floats  # log likelihoods by class, by _LOG_ODDS and by JUNK_SHARES
    links: NDArray[np.intp]

    @classmethod
    def of(cls, junctions: Junctions, lengths: NDArray[np.int64]) -> Self:
        classes = np.searchsorted(LENGTHS[:-1] * 2**0.5, lengths)
        scores = np.empty((len(LENGTHS), len(_LOG_ODDS), len(JUNK_SHARES)))
        for step, log_odds in enumerate(_LOG_ODDS):
            real = junctions.log_likelihoods(1 / (1 + np.exp(-log_odds)))
            top = real.clip(0)
            if_real, if_junk = np.exp(real - top), np.exp(-top)
            for rank, share in enumerate(JUNK_SHARES):
                either = top + np.log((1 - share) * if_real + share * if_junk)
                scores[:, step, rank] = np.bincount(classes, either, len(LENGTHS))
        return cls(scores, np.bincount(classes[junctions.of_link], minlength=len(LENGTHS)))


class LinkRates(NamedTuple):
    """Posterior means."""

    chimeras: Floats  # by class of length: the chance of one link, at a junction that is not junk
    slope: float  # the odds that each base adds, if the power is 1
    junk: Floats  # the chance of each of JUNK_SHARES
    links: NDArray[np.intp]  # by class of length: how many were seen

    @classmethod
    def learn(cls, prior: LinkPrior, tallies: Sequence[Tally] = ()) -> Self:
        factors = np.exp(_LOG_FACTORS)
        by_length = np.outer(factors, (LENGTHS / prior.scale) ** prior.power)
        odds = prior.floor * factors[:, None, None] + by_length  # by the two factors, and by class
        junk_prior = parameters.JUNK_IF_SUSPECT if prior.is_suspect else parameters.JUNK_IF_TRUSTED
        floor_prior = -((_LOG_FACTORS / parameters.FLOOR_SPREAD) ** 2) / 2
        length_prior = -((_LOG_FACTORS / prior.spread) ** 2) / 2
        scores = (floor_prior[:, None] + length_prior)[..., None] + np.log(junk_prior)
        links = sum((tally.links for tally in tallies), np.zeros(len(LENGTHS), np.intp))
        for length in np.flatnonzero(links):
            log_odds, seen = np.log(odds[..., length]), sum(t.scores[length] for t in tallies)
            for rank, by_odds in enumerate(np.transpose(seen)):
                scores[..., rank] += np.interp(log_odds, _LOG_ODDS, by_odds)
        posterior = np.exp(scores - scores.max())
        posterior /= posterior.sum()
        chimeras = np.tensordot(posterior.sum(axis=2), odds / (1 + odds), 2)
        slope = posterior.sum(axis=(0, 2)) @ factors / prior.scale
        # Rounding hides the last bits, in which processors' logarithms differ.
        return cls(chimeras.round(5), float(f"{slope:.2g}"), posterior.sum((0, 1)).round(6), links)

    def at(self, lengths: NDArray[np.int64]) -> Floats:
        return np.asarray(np.interp(np.log(lengths + 1), np.log(LENGTHS), self.chimeras))

    def with_junk(self, chimeras: Floats) -> Floats:
        """The chance of a chimera, if nothing is known of the link's junction."""
        return np.asarray(chimeras + (self.junk @ JUNK_SHARES) * (1 - chimeras))

    def chance_of_junk(self, log_odds_of_real: Floats) -> Floats:
        """For junctions whose own links give them these log likelihoods."""
        if_real = np.outer(np.exp(log_odds_of_real.clip(-60, 60)), 1 - JUNK_SHARES)
        return np.asarray((JUNK_SHARES / (JUNK_SHARES + if_real)) @ self.junk)
