"""A contig's sites and their phase, less those outside the regions."""

from dataclasses import replace
from typing import Any

import numpy as np

from haploom.core.model import Phase, Sites


def in_tables(sites: Sites, phased: Phase) -> tuple[Sites, Phase]:
    """The tables count the calls that lie in the regions. Those are numbered anew."""
    if sites.outside is None or not sites.outside.any():
        return sites, phased
    ids = sites.inside
    columns: dict[str, Any] = {name: own[ids] for name, own in phased.columns().items()}
    sets = columns["phase_set"]
    columns["phase_set"] = np.where(sets >= 0, np.searchsorted(ids, sets), -1).astype(np.int32)
    columns["site_ids"] = np.arange(len(ids), dtype=np.int32)
    rest = replace(
        sites,
        records=sites.records[ids],
        excluded=sites.excluded[ids],
        hets=sites.hets.take(ids),
        outside=sites.outside[ids],
        structures=None,
        copies=None if sites.copies is None else sites.copies[ids],
    )
    return rest, Phase(phased.contig, **columns, seconds=phased.seconds)
