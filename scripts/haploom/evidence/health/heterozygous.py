"""Holds fragments to the hets: each het should show two alleles, and each pair two haplotypes."""

from collections import Counter
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core.model import FILE_STEP, Sites, Variants
from haploom.core.parameters import CLEAR_ALLELE
from haploom.evidence.likelihood import RATIO_UNIT
from haploom.evidence.molecules import Entries, Link

_FEWEST_READS = 8  # one true het in 128 shows a single allele in so many
_RAREST_ALLELE = 0.04  # the share of reads that errors alone can give an allele
_RAREST_HAPLOTYPE = 0.02
_CROWDED = 20  # bases between two sites, within which one error can spoil both
_ONE_LOCUS = 50  # bases between two calls
_TILE, _FEWEST_PAIRS = 20_000, 4  # bases, and the checked junctions from which a tile counts
_CHANCES = np.exp(-np.arange(1 << 15) / RATIO_UNIT)  # of a wrong allele, by its ratio


def _clear_alleles(entries: Entries, n_sites: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The entries that show their allele clearly, and by site how many show each allele."""
    rows = np.flatnonzero(np.abs(entries.ratios) >= CLEAR_ALLELE * RATIO_UNIT)
    cells = 2 * entries.sites[rows] + (entries.ratios[rows] > 0)
    return rows, np.bincount(cells, minlength=2 * n_sites).reshape(-1, 2)


class Thirds(NamedTuple):
    """By site: what its reads say of it, and of its junction with the previous checked SNV."""

    has_reads: NDArray[np.bool_]  # enough to check it
    is_contradicted: NDArray[np.bool_]  # they show only one allele
    is_checked: NDArray[np.bool_]  # the junction
    is_found: NDArray[np.bool_]  # it shows a third haplotype

    @classmethod
    def of(
        cls, entries: Entries, hets: Variants, is_somatic: NDArray[np.bool_] | None = None
    ) -> Self:
        """A somatic allele is on only some reads of its haplotype, so it is not checked."""
        rows, alleles = _clear_alleles(entries, len(hets))
        depths = alleles.sum(axis=1)
        has_reads = depths >= _FEWEST_READS
        if is_somatic is not None:
            has_reads &= ~is_somatic
        is_contradicted = has_reads & (alleles.min(axis=1) <= _RAREST_ALLELE * depths)
        is_kept = has_reads & ~is_contradicted & ~hets.is_indel
        by_junction = _third_haplotypes(entries, rows[is_kept[entries.sites[rows]]], hets.positions)
        by_site = np.zeros((2, len(hets)), np.bool_)
        by_site[:, is_kept] = by_junction
        return cls(has_reads, is_contradicted, *by_site)


def counts_of(
    seen: Thirds, positions: NDArray[np.int64], in_paralog: NDArray[np.bool_]
) -> Counter[str]:
    """Calls that crowd are one locus, as where an inversion is spelt as many small calls."""
    checked = np.flatnonzero(seen.has_reads)
    loci = np.cumsum(np.diff(positions[checked], prepend=-_ONE_LOCUS - 1) > _ONE_LOCUS) - 1
    is_wrong = 2 * np.bincount(loci, seen.is_contradicted[checked]) > np.bincount(loci)
    is_elsewhere = seen.is_checked & ~in_paralog
    tiles = positions[is_elsewhere] // _TILE
    pairs, thirds = np.bincount(tiles), np.bincount(tiles, seen.is_found[is_elsewhere])
    counts = {
        "hets_checked": len(is_wrong),
        "hets_contradicted": is_wrong.sum(),
        "pairs_checked": seen.is_checked.sum(),
        "pairs_with_third": seen.is_found.sum(),
        "pairs_in_paralogs": (seen.is_checked & in_paralog).sum(),
        "thirds_in_paralogs": (seen.is_found & in_paralog).sum(),
        "tiles_checked": (pairs >= _FEWEST_PAIRS).sum(),
        "tiles_with_third": ((pairs >= _FEWEST_PAIRS) & (thirds > 0)).sum(),
    }
    return Counter({name: int(value) for name, value in counts.items()})


def counts_in_main_vcf(
    sites: Sites, entries: Entries, is_left_out: NDArray[np.bool_]
) -> Counter[str]:
    """The SNVs of a further file may be somatic, although nothing says so."""
    is_further = sites.records >= FILE_STEP
    if not (is_further & ~sites.hets.is_indel & ~sites.is_structural).any():
        return Counter()
    seen = Thirds.of(entries, sites.hets, is_left_out | is_further)
    return Counter(main_pairs=int(seen.is_checked.sum()), main_thirds=int(seen.is_found.sum()))


def _third_haplotypes(
    entries: Entries, rows: NDArray[np.intp], positions: NDArray[np.int64]
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """For each site that has `rows`: is its junction with the one before checked, and has it one?

    Two neighbouring SNVs have four combinations of alleles, and one person has two of them.
    Errors and template switches feed the other two alike. A third haplotype feeds one.
    """
    sites = entries.sites[rows]
    ranks = np.cumsum(np.bincount(sites, minlength=len(positions)) > 0)[sites]
    linked = (np.diff(entries.fragments[rows]) == 0) & (np.diff(ranks) == 1)
    linked &= (entries.links[rows[:-1]] <= Link.SPLICED) & (np.diff(positions[sites]) > _CROWDED)
    left, right = entries.ratios[rows[:-1][linked]], entries.ratios[rows[1:][linked]]
    pairs, n_pairs = ranks[:-1][linked], int(ranks.max(initial=0))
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
    return checked, checked & found
