"""A site's coordinates in its phase set, from which its distance to any other site follows.

They are what the VCF's `JP` holds, so two records alone give the probability of their phase. The
set's tree is laid out as a trunk with numbered branches. Each site has a row of whole numbers:

    own, trunk, branch, along, branch, along

`own` is the distance that it shares with no other site. `trunk` is how far its path from the root
follows the trunk, and `along` how far it follows a branch. A branch is numbered after
the site at which it begins, counting from 1, and 0 stands for none.
"""

import numpy as np
from numpy.typing import NDArray

UNIT = 1e-6  # of distance
MOST_BRANCHES = 2
WIDTH = 2 + 2 * MOST_BRANCHES
OWN, TRUNK = 0, 1
BRANCHES, ALONG = slice(2, None, 2), slice(3, None, 2)
UNKNOWN = -1  # as `own`, where a site has no coordinates

Coordinates = NDArray[np.int32]


def at_sites(rows: Coordinates, site_ids: NDArray[np.int32]) -> Coordinates:
    """Number the branches by the contig's sites, which the rows stand for, and not by the rows."""
    renumbered = rows.copy()
    renumbered[:, BRANCHES] = np.append(0, site_ids + 1)[rows[:, BRANCHES]]
    return renumbered


def distance_between(first: Coordinates, second: Coordinates) -> NDArray[np.float64]:
    """For each row of two arrays of coordinates."""
    a, b = first.astype(np.int64), second.astype(np.int64)
    same_branch = a[:, BRANCHES, None] == b[:, None, BRANCHES]
    shared = same_branch * np.minimum(a[:, ALONG, None], b[:, None, ALONG])
    on_branches = (a[:, ALONG] + b[:, ALONG]).sum(axis=1) - 2 * shared.sum(axis=(1, 2))
    on_trunk = np.abs(a[:, TRUNK] - b[:, TRUNK])
    return np.asarray(UNIT * (a[:, OWN] + b[:, OWN] + on_trunk + on_branches))


def distance_among(sites: Coordinates) -> float:
    """The length of the smallest tree that holds all these sites."""
    total = sites[:, OWN].sum() + np.ptp(sites[:, TRUNK])
    for branch in np.unique(sites[:, BRANCHES]):
        along = (sites[:, ALONG] * (sites[:, BRANCHES] == branch)).sum(axis=1)
        total += np.ptp(along)
    return float(UNIT * total)
