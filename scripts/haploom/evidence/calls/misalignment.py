"""Finds the calls that arise where some reads are misaligned over a stretch.

Those reads are wrong at all the calls there at once, so the calls agree with each other as true
hets do. Sites that the same reads cover, and that agree, are therefore judged as one site: by
whether it follows the haplotypes around it.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from haploom.core.labels import Labels, sizes
from haploom.core.matrix import FIRMEST_LINK, WORTH_UNIT, FragmentMatrix, Traits
from haploom.core.parameters import (
    CROWDED_STRETCH,
    FALSE_HET_LIMIT,
    GROUP_LINK,
    NO_ORDINARY_HET,
    STRETCH_LENGTH,
    USELESS_LINKS,
)
from haploom.evidence.beliefs import cut_before
from haploom.evidence.calls import artefacts
from haploom.evidence.likelihood import Haplotype, Likelihood

_WIDTH, _MARGIN = 16, 25.0  # of the beam that phases the stretches
_FIRM, _NEAR = 6.0, 4  # that beam follows a link of this many nats, or over this many sites


def _log_odds_by_shape(stretches: Labels, positions: NDArray[np.int64]) -> NDArray[np.float64]:
    """By site: how much likelier its stretch is to be false than a lone call is.

    A misaligned stretch is short, and its calls lie much closer together than true hets do.
    """
    n_sites, lengths = sizes(stretches), np.zeros(len(stretches))
    np.maximum.at(lengths, stretches, positions - positions[stretches])
    lengths = lengths[stretches]
    usual_gap = np.median(np.diff(np.sort(positions))) if len(positions) > 1 else 0
    crowding = np.log((usual_gap + 1) * n_sites / (lengths + n_sites)).clip(0)
    by_density = np.minimum((n_sites - 2).clip(0) * crowding, CROWDED_STRETCH)
    return np.asarray(by_density - lengths / STRETCH_LENGTH).round(2)


def _lie_inside(stretches: Labels, marked: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The lone sites that have sites of one `marked` stretch on both sides."""
    sites = np.arange(len(stretches))
    lasts = np.zeros(len(stretches), np.intp)
    lasts[stretches[marked]] = sites[marked]
    return np.asarray((np.maximum.accumulate(lasts) > sites) & (sizes(stretches) == 1))


def echoes_marked(matrix: FragmentMatrix, positions: NDArray[np.int64]) -> FragmentMatrix:
    """A polyploid's matrix, with a positive doubt at all but the first site of a likely stretch."""
    stretches, _ = Likelihood(matrix).stretches()
    doubt = _log_odds_by_shape(stretches, positions).clip(0).astype(np.float32)
    doubt[stretches] = 0
    return replace(matrix, doubt=doubt)


def _near_links(matrix: FragmentMatrix) -> FragmentMatrix:
    """The matrix without the weak links that pass over other sites, such as Hi-C contacts.

    Those interleave, and a narrow beam cannot find their phase.
    """
    is_weak = (matrix.worths[:-1] > 0) & (matrix.worths[:-1] < _FIRM * WORTH_UNIT)
    cuts = np.flatnonzero(is_weak & (np.diff(matrix.sites) > _NEAR)) + 1
    return cut_before(matrix, cuts) if len(cuts) else matrix


def _support(
    matrix: FragmentMatrix, phase: Haplotype, witnesses: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """By site: the log likelihood of its links to the `witnesses`, if it is true against false."""
    doubt = np.where(witnesses, -NO_ORDINARY_HET, NO_ORDINARY_HET).astype(np.float32)
    model = Likelihood(replace(matrix, doubt=doubt))
    return doubt - model.review_sites(phase * witnesses, witnesses.copy(), 0)


def marked(matrix: FragmentMatrix, positions: NDArray[np.int64]) -> FragmentMatrix:
    """The matrix, with such calls certainly false, and with the doubt of isolated calls raised."""
    model = Likelihood(_near_links(matrix))
    stretches, haplotype = model.stretches()
    n_sites = sizes(stretches)

    def mean_of(values: NDArray[np.float32]) -> NDArray[np.float64]:
        return np.asarray(np.bincount(stretches, values, matrix.n_sites) / n_sites)

    by_shape = _log_odds_by_shape(stretches, positions)
    # A call that a few errors have kept out of its stretch must not vouch for it.
    pooled = model.pooled(haplotype * ~_lie_inside(stretches, by_shape > 0), stretches)
    pooled.doubt[:] = mean_of(matrix.doubt) + by_shape
    pooled_model = Likelihood(pooled)
    phase = pooled_model.beam_search(_WIDTH, _MARGIN)
    active = phase != 0
    support = pooled.doubt - pooled_model.review_sites(phase, active, FALSE_HET_LIMIT)
    # A lone call that only its prior keeps active must not speak against a stretch.
    active &= (support > 0) | (n_sites > 1)
    support = _support(pooled, phase, active)
    # Allelic imbalance alone does not condemn a stretch: several fragments must contradict it.
    is_contradicted = support < -GROUP_LINK
    # The contradictions may instead be the fault of links that are useless for some other reason.
    by_column = pooled.doubt - mean_of((matrix.traits or Traits.none(matrix.n_sites)).uneven)
    against_useless = by_column - np.log(USELESS_LINKS) + _context_fit(pooled, phase * active)
    false_log_odds = np.minimum(pooled.doubt - support, against_useless)
    is_false = (false_log_odds > FALSE_HET_LIMIT) & is_contradicted
    is_misaligned = is_false[stretches] & (n_sites > 1)
    # The sites of a stretch support each other.
    is_clean = np.where(n_sites > 1, ~is_misaligned, support > GROUP_LINK)
    by_clean = _support(pooled, phase, is_clean & active)
    artefact = artefacts.log_odds(
        positions, is_clean, by_clean, (matrix.doubt < 0) & (n_sites == 1)
    )
    doubt = np.maximum(matrix.doubt, np.where(is_misaligned, np.float32(NO_ORDINARY_HET), artefact))
    return replace(matrix, doubt=doubt)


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
