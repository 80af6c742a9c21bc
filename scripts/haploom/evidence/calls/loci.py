"""One contig's variant calls for any number of samples, with each distinct call held once."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from haploom.core.model import Variants
from haploom.core.regions import Regions
from haploom.io.vcf.structures import Structure, structures_in
from haploom.io.vcf.vcf_kernels import CALLS
from haploom.io.vcf.vcf_scan import Scanned

HET, HOM_ALT, TOO_MANY_COPIES = map(CALLS.constant, ("HET", "HOM_ALT", "TOO_MANY_COPIES"))


@dataclass(frozen=True)
class Loci:
    """A locus is a record together with a genotype that some sample has there."""

    contig: str
    variants: Variants  # a locus with too many copies has no bases
    records: NDArray[np.int64]  # ranks in the file
    is_half: NDArray[np.bool_]  # GT names only one allele
    kinds: NDArray[np.uint8]
    copies: NDArray[np.uint8]
    supported: NDArray[np.bool_]  # reads can show its alleles
    filtered: NDArray[np.bool_]  # its record fails FILTER
    inside: NDArray[np.bool_]  # its record lies in the regions, if there are any
    structures: dict[int, Structure]  # of the loci that are judged by breakpoints and lengths
    calls: list[NDArray[np.int32]]  # for each sample: its loci, in order
    old_sets: list[NDArray[np.int32]]  # for each sample: the PS values of records outside
    rephased: list[int]  # the ranks at which runs of records in the regions start and end, in turn

    @classmethod
    def gather(
        cls,
        contig: str,
        runs: Iterable[Scanned],
        n_samples: int,
        regions: Regions | None,
    ) -> Self:
        """Only the variant calls of each run are kept, so that a gVCF costs no more memory."""
        columns, calls, old_sets, rephased, n_loci = [], [], [], [], 0
        structures: dict[int, Structure] = {}
        for run in runs:
            structures |= {n_loci + index: found for index, found in structures_in(run)}
            positions = np.maximum(run.lines["position"], 0)
            inside = regions.cover(contig, positions) if regions else np.ones(len(positions), bool)
            edges = np.flatnonzero(np.diff(inside, prepend=False, append=False))
            rephased += (run.first_rank + edges).tolist()
            lines = run.loci["line"]
            columns.append(
                (
                    positions[lines],
                    run.loci["lengths"].ravel(),
                    run.bases,
                    lines.astype(np.int64) + run.first_rank,
                    run.loci["is_half"].copy(),
                    run.loci["kind"].copy(),
                    run.loci["copies"].copy(),
                    run.loci["supported"].copy(),
                    run.lines["flags"][lines] & CALLS.constant("FAILED_FILTER") != 0,
                    inside[lines],
                )
            )
            calls.append(_keys(run.calls["member"], run.calls["locus"] + n_loci))
            staying = run.old_sets[~inside[run.old_sets["line"]]]
            old_sets.append(_distinct(_keys(staying["member"], staying["number"])))
            n_loci += len(lines)
        positions, lengths, bases, *rest = map(np.concatenate, zip(*columns, strict=True))
        columns.clear()
        records, is_half, kinds, copies, supported, filtered, inside = rest
        offsets = np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])
        return cls(
            contig,
            Variants(positions, offsets, bases),
            records,
            is_half,
            kinds,
            copies,
            supported,
            filtered,
            inside,
            structures,
            _by_sample(calls, n_samples),
            _by_sample(old_sets, n_samples),
            rephased,
        )


def _keys(samples: NDArray[np.int32], values: NDArray[np.int32]) -> NDArray[np.int64]:
    """Pairs as single numbers, which sort by sample and then by value."""
    return samples.astype(np.int64) << 32 | values


def _distinct(keys: NDArray[np.int64]) -> NDArray[np.int64]:
    """Sorts `keys` in place."""
    keys.sort()
    return np.asarray(keys[np.diff(keys, prepend=-1) != 0])


def _by_sample(parts: list[NDArray[np.int64]], n_samples: int) -> list[NDArray[np.int32]]:
    """Each sample's distinct values, in order. `parts` is emptied, to free its memory."""
    keys = np.concatenate(parts)
    parts.clear()
    keys = _distinct(keys)
    bounds = np.searchsorted(keys, np.arange(n_samples + 1) << 32)
    return np.split(keys.astype(np.int32), bounds)[1:-1]
