"""Holds fragments to the hets: each het should show two alleles, and each pair two haplotypes."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from haploom.core.model import Variants
from haploom.core.parameters import CLEAR_ALLELE
from haploom.evidence.likelihood import RATIO_UNIT
from haploom.evidence.molecules import Entries, Link

_FEWEST_READS = 8  # one true het in 128 shows a single allele in so many
_RAREST_ALLELE = 0.04  # the share of reads that errors alone can give an allele
_RAREST_HAPLOTYPE = 0.02
_CROWDED = 20  # bases between two sites, within which one error can spoil both
_CHANCES = np.exp(-np.arange(1 << 15) / RATIO_UNIT)  # of a wrong allele, by its ratio


def counts_of(entries: Entries, hets: Variants) -> Counter[str]:
    rows = np.flatnonzero(np.abs(entries.ratios) >= CLEAR_ALLELE * RATIO_UNIT)
    sites, second = entries.sites[rows], entries.ratios[rows] > 0
    alleles = np.bincount(2 * sites + second, minlength=2 * len(hets)).reshape(-1, 2)
    depths, minor = alleles.sum(axis=1), alleles.min(axis=1)
    checked = depths >= _FEWEST_READS
    wrong = checked & (minor <= _RAREST_ALLELE * depths)
    kept = (checked & ~wrong & ~hets.is_indel)[sites]
    return Counter(
        hets_checked=int(checked.sum()),
        hets_contradicted=int(wrong.sum()),
        **_third_haplotypes(entries, rows[kept], hets.positions),
    )


def _third_haplotypes(
    entries: Entries, rows: NDArray[np.intp], positions: NDArray[np.int64]
) -> dict[str, int]:
    """Two neighbouring SNVs have four combinations of alleles, and one person has two of them.

    Errors and template switches feed the other two alike. Another person's haplotype feeds one.
    """
    sites = entries.sites[rows]
    ranks = np.cumsum(np.bincount(sites, minlength=len(positions)) > 0)[sites]
    linked = (np.diff(entries.fragments[rows]) == 0) & (np.diff(ranks) == 1)
    linked &= (entries.links[rows[:-1]] <= Link.SPLICED) & (np.diff(positions[sites]) > _CROWDED)
    left, right = entries.ratios[rows[:-1][linked]], entries.ratios[rows[1:][linked]]
    pairs, n_pairs = ranks[:-1][linked], int(ranks.max(initial=0)) + 1
    cells = np.bincount(4 * pairs + 2 * (left > 0) + (right > 0), minlength=4 * n_pairs)
    cells = cells.reshape(-1, 4)
    is_cis = cells[:, 0] + cells[:, 3] >= cells[:, 1] + cells[:, 2]
    cells = np.where(is_cis[:, None], cells[:, [0, 3, 1, 2]], cells[:, [1, 2, 0, 3]])
    depths, third, fourth = cells.sum(axis=1), cells[:, 2:].max(axis=1), cells[:, 2:].min(axis=1)
    chances = _CHANCES[np.abs(left)] + _CHANCES[np.abs(right)]
    by_error = np.bincount(pairs, chances, n_pairs) / 2
    checked = (depths >= _FEWEST_READS) & (cells[:, :2].min(axis=1) >= 2)
    usual = np.maximum(fourth, by_error)
    found = (third >= 2 + usual + 2 * np.sqrt(usual) - 0.5) & (third >= _RAREST_HAPLOTYPE * depths)
    return {"pairs_checked": int(checked.sum()), "pairs_with_third": int((checked & found).sum())}
