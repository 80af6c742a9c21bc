"""Learns how many of the calls that look like true hets by their own reads are artefacts.

Artefacts lie anywhere, but true hets lie near each other. So in a run of homozygosity most calls
are artefacts, and the share is learnt apart for each distance from the nearest clean het.
"""

import numpy as np
from numpy.typing import NDArray

from haploom.core.parameters import (
    ARTEFACT_PRIOR,
    ARTEFACT_SPREAD,
    FALSE_HET_LIMIT,
    GROUP_LINK,
    ISOLATION,
)

Floats = NDArray[np.float64]

_LOG_ODDS = np.arange(-9.0, 5.1, 0.25)  # the values that are tried


def _distance_to_others(positions: NDArray[np.int64], marked: NDArray[np.bool_]) -> Floats:
    """From each site to the nearest other one that is marked."""
    others = np.concatenate([[-np.inf], np.sort(positions[marked]), [np.inf]])
    before = others[np.searchsorted(others, positions, "left") - 1]
    after = others[np.searchsorted(others, positions, "right")]
    return np.asarray(np.minimum(positions - before, after - positions))


def _likeliest_log_odds(support: Floats) -> float:
    values, counts = np.unique(support.clip(-GROUP_LINK, GROUP_LINK).round(1), return_counts=True)
    likelihoods = np.logaddexp(values, _LOG_ODDS[:, None]) - np.logaddexp(0, _LOG_ODDS[:, None])
    prior = -(((_LOG_ODDS - np.log(ARTEFACT_PRIOR)) / ARTEFACT_SPREAD) ** 2) / 2
    return float(_LOG_ODDS[(likelihoods @ counts + prior).round(3).argmax()])


def log_odds(
    positions: NDArray[np.int64],
    is_clean: NDArray[np.bool_],
    support: Floats,
    is_tested: NDArray[np.bool_],
) -> NDArray[np.float32]:
    """Each site's prior of being an artefact, as the sites `is_tested` show it.

    `support` is the log likelihood of a site's links to the clean hets if it is a true het, against
    an artefact. Links to other sites would bias the share: where those agree, the sites are clean
    and not isolated, so only the ones that disagree would be counted.
    """
    strata = np.searchsorted(ISOLATION, _distance_to_others(positions, is_clean))
    # A slight contradiction may be the fault of the neighbours' phase, and so counts for nothing.
    support = np.where(support < -GROUP_LINK, support, support.clip(0))
    found = np.full(len(ISOLATION) + 1, -np.inf, np.float32)
    for stratum in range(1, len(found)):
        found[stratum] = _likeliest_log_odds(support[is_tested & (strata == stratum)])
    # Stray reads also contradict a few true hets, so a small share tells nothing.
    return np.where(found > FALSE_HET_LIMIT, found, np.float32(-np.inf))[strata]
