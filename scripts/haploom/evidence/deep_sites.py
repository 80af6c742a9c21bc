"""Finds the deep sites at which the reads that the bound on depth kept leave the phase open.

Where the reads agree, more of them would change nothing. More are needed where many contradict each
other, as after template switches in PCR, or where one haplotype has hardly any.
"""

import numpy as np
from numpy.typing import NDArray

from haploom.core.model import Evidence
from haploom.core.parameters import SETTLED_CONTRADICTING, SETTLED_READS

DEEP, DEEPER = 2, 16  # multiples of the bound: what makes a site deep, and what it may then keep


def open_junctions(parts: list[Evidence], site_ids: NDArray[np.intp]) -> NDArray[np.bool_]:
    """For each two neighbours among `site_ids`, which must hold all the observations' sites."""
    names = Evidence.column(parts, "names", np.uint64)
    ranks = np.searchsorted(site_ids, Evidence.column(parts, "sites", np.int32))
    alleles = Evidence.column(parts, "llr", np.float32) > 0
    order = np.lexsort((ranks, names))
    names, ranks, alleles = names[order], ranks[order], alleles[order]
    links = np.flatnonzero((names[1:] == names[:-1]) & (np.diff(ranks) == 1))
    cells = 4 * ranks[links] + 2 * alleles[links] + alleles[links + 1]
    counts = np.bincount(cells, minlength=4 * len(site_ids)).reshape(-1, 4)[:-1]
    cis, trans, total = counts[:, [0, 3]], counts[:, [1, 2]], counts.sum(axis=1)
    fitting = np.where((2 * cis.sum(axis=1) >= total)[:, None], cis, trans)
    is_contradicted = total - fitting.sum(axis=1) > SETTLED_CONTRADICTING * total
    return np.asarray((total > 0) & (is_contradicted | (fitting.min(axis=1) < SETTLED_READS)))
