"""Finds which haplotypes carry each allele of a batch's polyploid blocks, and forms the sets."""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from haploom import native
from haploom.core.copies import DOSAGE, FURTHER, PLOIDY, as_bits
from haploom.core.matrix import SURELY_HET, WORTH_UNIT, FragmentMatrix
from haploom.core.model import Blocks, Phase, Reason
from haploom.core.parameters import DOSAGE_LIMIT, DOSAGE_PRIORS
from haploom.core.phase_graph import NO_PARENT, PhaseGraph, Source, distance_at_odds
from haploom.engines.graph.phase_sets import form_sets
from haploom.evidence.likelihood import quantised

KERNELS = native.library("polyploid")
WIDTH, MARGIN = 48, 16.0


def _for_kernels(blocks: Blocks, ratios: NDArray[np.int16]) -> Any:
    matrix, copies = blocks.matrix, blocks.copies
    assert copies is not None
    return KERNELS.struct(
        "Matrix",
        ploidy=int(copies[0, PLOIDY]),
        n_blocks=len(blocks),
        n_fragments=matrix.n_fragments,
        n_sites=matrix.n_sites,
        first_sites=blocks.first_columns,
        first_fragments=blocks.first_fragments,
        offsets=matrix.offsets,
        fragments=matrix.fragments,
        sites=matrix.sites,
        ratios=ratios,
        changes=(2 / (1 + np.exp(matrix.worths / WORTH_UNIT))).round(6).astype(np.float32),
        site_offsets=np.append(0, np.cumsum(np.bincount(matrix.sites, minlength=matrix.n_sites))),
        site_entries=np.argsort(matrix.sites, kind="stable"),
        dosages=copies[:, DOSAGE].copy(),
        further=copies[:, FURTHER] > 0,
    )


def _corrections(
    matrix: FragmentMatrix, sets: NDArray[np.int32], carriers: NDArray[np.uint8], ploidy: int
) -> NDArray[np.int32]:
    """By site: the entries that contradict their fragment's best haplotype within the set."""
    rows = np.flatnonzero(sets[matrix.sites] >= 0)
    sites = matrix.sites[rows]
    wrong = as_bits(carriers[sites], ploidy) != (matrix.llr[rows, None] > 0)
    begins = np.diff(matrix.fragments[rows], prepend=-1) | np.diff(sets[sites], prepend=-1) != 0
    best = np.add.reduceat(wrong, np.flatnonzero(begins), dtype=np.int32).argmin(axis=1)
    corrected = wrong[np.arange(len(rows)), best[np.cumsum(begins) - 1]]
    return np.bincount(sites[corrected], minlength=matrix.n_sites).astype(np.int32)


def _in_order(
    sets: NDArray[np.int32], carriers: NDArray[np.uint8], ploidy: int
) -> NDArray[np.uint8]:
    """Number each set's haplotypes so that its first site's carriers come last, as in 0|0|1."""
    bits = as_bits(carriers, ploidy)
    ordered = np.take_along_axis(bits, np.argsort(bits, axis=1, kind="stable")[sets], axis=1)
    return np.asarray(np.packbits(ordered, axis=1, bitorder="little")[:, 0] * (sets >= 0))


def _graph(blocks: Blocks, verdicts: NDArray[np.void]) -> PhaseGraph:
    """Each block is a chain. A site's carriers take the place of its side."""
    assert blocks.copies is not None
    n_sites = len(verdicts)
    parents = np.arange(n_sites, dtype=np.int32) - 1
    parents[blocks.first_columns[:-1]] = NO_PARENT
    is_further = blocks.copies[:, FURTHER] > 0
    return PhaseGraph(
        sides=np.ones(n_sites, np.int8),
        parents=parents,
        switches=distance_at_odds(verdicts["switched"]).astype(np.float32),
        sources=np.where(is_further, Source.SAME_CALL, Source.READS).astype(np.uint8),
        flips=distance_at_odds(verdicts["misplaced"]).astype(np.float32),
        false_log_odds=np.full(n_sites, SURELY_HET, np.float32),
    )


def phase_polyploid(blocks: Blocks, min_quality: float) -> Phase:
    """The blocks are all of one ploidy."""
    started, most = time.process_time(), KERNELS.constant("LARGEST_RATIO")
    # The calls of a misaligned stretch would outvote the true ones, so the search hears only one.
    is_echo, whole_ratios = blocks.matrix.doubt > 0, quantised(blocks.matrix.llr).clip(-most, most)
    ratios = whole_ratios * ~is_echo[blocks.matrix.sites]
    matrix = _for_kernels(blocks, ratios)
    priors = KERNELS.struct("Priors", **DOSAGE_PRIORS)
    verdicts = np.zeros(len(blocks.site_ids), KERNELS.dtype("Verdict"))
    KERNELS.search_carriers(matrix, priors, WIDTH, MARGIN, verdicts)
    seconds = time.process_time() - started
    ratios[:] = whole_ratios
    verdicts["carriers"][is_echo], verdicts["is_noise"][is_echo] = 0, True
    limit = 1 / (10 ** (min_quality / 10) - 1) if min_quality > 1e-6 else math.inf
    KERNELS.weigh_risks(matrix, priors, limit, DOSAGE_LIMIT, verdicts)

    reasons = np.where(verdicts["misdosed"] > DOSAGE_LIMIT, Reason.WRONG_DOSAGE, Reason.NONE)
    unphased = Phase.unphased(blocks.contig, reasons.astype(np.uint8))
    unphased = replace(unphased, carriers=verdicts["carriers"])
    phase = form_sets(_graph(blocks, verdicts), min_quality, unphased)
    carriers = _in_order(phase.phase_set, verdicts["carriers"], matrix.ploidy)
    mec = _corrections(blocks.matrix, phase.phase_set, carriers, matrix.ploidy)
    return replace(phase.at_sites(blocks.site_ids), carriers=carriers, mec=mec, seconds=seconds)
