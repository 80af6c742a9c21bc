"""Prepares one contig's observations for tagging, by the same molecules that phasing uses."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core.libraries import LibraryKind
from haploom.core.matrix import FIRMEST_LINK
from haploom.core.model import Evidence, Sites
from haploom.core.parameters import LONGEST_NEAR_PAIR
from haploom.evidence import molecules
from haploom.evidence.library.link_model import LinkClass, LinkModel
from haploom.evidence.library.tag_model import TagModel
from haploom.evidence.molecules import DECLARED, FAR_LINKS
from haploom.evidence.paralogs import collapse
from haploom.evidence.paralogs.collapse import Survey
from haploom.evidence.paralogs.signs import Usual
from haploom.io.reads.bam_tagging import DISTANCES


class Votes(NamedTuple):
    rows: Evidence
    # At each of DISTANCES: the log odds that two parts of one molecule are on one haplotype.
    by_distance: NDArray[np.float64]


def _by_distance(sites: Sites, rows: Evidence, max_link_distance: int) -> NDArray[np.float64]:
    if rows.kind != LibraryKind.PLAIN:
        model = LinkModel.learn([sites], lambda _: [rows], max_link_distance)
        return model.log_odds_at(LinkClass(rows.library, FAR_LINKS[rows.kind]), DISTANCES)
    reach = max_link_distance if (rows.marks & DECLARED).any() else LONGEST_NEAR_PAIR
    return np.where(reach > DISTANCES // 2, FIRMEST_LINK, 0.0)


def _may_be_foreign(sites: Sites, rows: Evidence, max_link_distance: int) -> NDArray[np.bool_]:
    """The observations that phasing leaves out, since they may be of another copy."""
    entries = molecules.join([rows], sites, max_link_distance)
    is_dropped = collapse.find(sites, [rows], Survey.of(sites, [rows], entries), Usual()).is_dropped
    if not is_dropped.any():
        return np.zeros(len(rows.sites), np.bool_)
    keys = rows.names + rows.sites.astype(np.uint64)
    return np.isin(keys, keys[entries.rows[is_dropped]])


def votes_of(
    sites: Sites,
    parts: Sequence[Evidence],
    is_phased: NDArray[np.bool_],
    tags: TagModel,
    max_link_distance: int,
) -> Votes:
    """`parts` are of one file, and there must be some."""
    rows = Evidence.joined(tags.believed(parts))
    is_used = is_phased[rows.sites] & ~_may_be_foreign(sites, rows, max_link_distance)
    return Votes(rows.take(is_used), _by_distance(sites, rows, max_link_distance))
