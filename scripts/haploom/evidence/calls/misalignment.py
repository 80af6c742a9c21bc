"""Finds the calls that arise where some reads are misaligned over a stretch.

Those reads are wrong at all the calls there at once, so the calls agree with each other as true
hets do. Sites that the same reads cover, and that agree, are therefore judged as one site: by
whether it follows the haplotypes around it.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from haploom.core.labels import sizes
from haploom.core.matrix import FIRMEST_LINK, FragmentMatrix, Traits
from haploom.core.model import Blocks
from haploom.core.parameters import FALSE_HET_LIMIT, GROUP_LINK, STRETCH_LENGTH, USELESS_LINKS
from haploom.evidence.calls import artefacts
from haploom.evidence.likelihood import Haplotype, Likelihood

_CERTAIN = 1e5  # log odds of a false call that no number of agreeing reads can outweigh
_WIDTH, _MARGIN = 4, 25.0  # of the beam that phases the stretches


def marked(blocks: Blocks) -> Blocks:
    """The blocks, with such calls marked as certainly false."""
    matrix = blocks.matrix
    model = Likelihood(matrix)
    stretches, haplotype = model.stretches()
    n_sites = sizes(stretches)
    lengths = np.zeros(matrix.n_sites, np.int64)
    np.maximum.at(lengths, stretches, blocks.positions - blocks.positions[stretches])

    def mean_of(values: NDArray[np.float32]) -> NDArray[np.float64]:
        return np.asarray(np.bincount(stretches, values, matrix.n_sites) / n_sites)

    pooled = model.pooled(haplotype, stretches)
    pooled.doubt[:] = mean_of(matrix.doubt) - lengths / STRETCH_LENGTH
    pooled_model = Likelihood(pooled)
    phase = pooled_model.beam_search(_WIDTH, _MARGIN)
    active = phase != 0
    false_log_odds = pooled_model.review_sites(phase, active, FALSE_HET_LIMIT)
    support = pooled.doubt - false_log_odds
    # Allelic imbalance alone does not condemn a stretch: several fragments must contradict it.
    is_contradicted = false_log_odds > pooled.doubt + GROUP_LINK
    # The contradictions may instead be the fault of links that are useless for some other reason.
    by_column = pooled.doubt - mean_of((matrix.traits or Traits.none(matrix.n_sites)).uneven)
    against_useless = by_column - np.log(USELESS_LINKS) + _context_fit(pooled, phase * active)
    false_log_odds = np.minimum(false_log_odds, against_useless)
    is_false = (false_log_odds > FALSE_HET_LIMIT) & is_contradicted
    is_misaligned = is_false[stretches] & (n_sites > 1)
    # The sites of a stretch support each other.
    support = np.where(n_sites > 1, np.where(is_misaligned, -np.inf, np.inf), support)
    artefact = artefacts.log_odds(blocks.positions, support, (matrix.doubt < 0) & ~is_misaligned)
    doubt = np.where(is_misaligned, np.float32(_CERTAIN), np.maximum(matrix.doubt, artefact))
    return replace(blocks, matrix=replace(matrix, doubt=doubt))


def _context_fit(matrix: FragmentMatrix, haplotype: Haplotype) -> NDArray[np.float64]:
    """By site: how well its fragments' other entries fit two haplotypes that pass through it.

    The fit is good if the fragments link the sites on its two sides. It is bad if they all show
    one haplotype, as they do at a site that a primer covers.
    """
    for_first = matrix.llr.astype(np.float64) * haplotype[matrix.sites]
    running = np.append(0, np.cumsum(for_first))
    before = running[:-1] - running[matrix.offsets[matrix.fragments]]
    after = running[matrix.offsets[matrix.fragments + 1]] - running[1:]
    before, after = (nats.clip(-FIRMEST_LINK, FIRMEST_LINK) / 2 for nats in (before, after))

    def by_site(values: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(np.bincount(matrix.sites, values, matrix.n_sites), np.float64)

    linked = by_site(np.log1p(np.tanh(before) * np.tanh(after)))
    one_haplotype = np.abs(by_site(before + after)) - by_site(np.log(np.cosh(before + after)))
    return np.asarray((linked - one_haplotype.clip(0)).round(3))
