"""Counts the minimum error correction (MEC) of phase sets that no solver has seen."""

from collections.abc import Sequence

import numpy as np

from haploom.core.model import Blocks, Phase
from haploom.evidence.likelihood import Likelihood
from haploom.io.store.archive import Store


def count_corrections(batches: Sequence[Store[Blocks]], phased: Phase) -> None:
    """Fill in `phased.mec`. `phased` holds a whole contig."""
    for batch in batches:
        for part in batch.of_contig(phased.contig):
            sets = phased.phase_set[part.site_ids]
            _, firsts, which = np.unique(sets, return_index=True, return_inverse=True)
            by_column = np.where(sets >= 0, firsts[which], -1).astype(np.int32)
            haplotype = phased.haplotype[part.site_ids]
            phased.mec[part.site_ids] = Likelihood(part.matrix).corrections(haplotype, by_column)
