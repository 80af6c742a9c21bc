"""A contig's sites and their phase, less some of the sites."""

from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from haploom.core.labels import following, preceding
from haploom.core.model import SECOND_FILE, Phase, Sites, as_error, as_phred


def _junctions_across(phased: Phase, kept: NDArray[np.bool_]) -> Phase:
    """A junction over a site that is left out has that site's switches, but not its flip."""
    dropped = np.flatnonzero(~kept & (phased.phase_set >= 0))
    if not len(dropped):
        return phased
    result, after = deepcopy(phased), following(phased.phase_set)
    errors, flips = as_error(phased.junction_quality), as_error(phased.site_quality)
    for site in dropped[after[dropped] >= 0].tolist():
        own, heir = errors[site], after[site]
        least = np.minimum(own, errors[heir]) / 100  # rounding hides a switch beside a flip
        errors[heir] = np.maximum(own + errors[heir] - 2 * flips[site], least)
        result.junction_quality[heir] = as_phred(errors[[heir]])[0]
        for flags in result.from_population, result.columns()["from_methylation"]:
            flags[heir] = (flags[heir] | flags[site]) & ~np.isnan(own)
    return result


def among(sites: Sites, phased: Phase, kept: NDArray[np.bool_]) -> tuple[Sites, Phase]:
    """The `kept` ones of a whole contig's sites, numbered anew."""
    if kept.all():
        return sites, phased
    ids = np.flatnonzero(kept)
    whole = _junctions_across(phased, kept).columns()
    columns: dict[str, Any] = {name: own[ids] for name, own in whole.items()}
    sets, names = columns["phase_set"], np.full(len(sites) + 1, -1, np.int32)
    firsts = np.flatnonzero((sets >= 0) & (preceding(sets) < 0))
    names[sets[firsts]] = firsts
    columns["phase_set"], columns["site_ids"] = names[sets], np.arange(len(ids), dtype=np.int32)
    rest = replace(
        sites,
        records=sites.records[ids],
        excluded=sites.excluded[ids],
        hets=sites.hets.take(ids),
        outside=None if sites.outside is None else sites.outside[ids],
        structures=None,
        copies=None if sites.copies is None else sites.copies[ids],
    )
    return rest, Phase(phased.contig, **columns, seconds=phased.seconds)


def in_tables(sites: Sites, phased: Phase) -> tuple[Sites, Phase]:
    """The tables count the calls of the first file that lie in the regions."""
    inside = True if sites.outside is None else ~sites.outside
    return among(sites, phased, (sites.records < SECOND_FILE) & inside)
