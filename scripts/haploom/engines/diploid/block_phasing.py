"""Runs a solver on each block of a batch, then the shared step that forms phase sets."""

import time
import zlib
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from haploom.core.errors import HaploomError
from haploom.core.matrix import FragmentMatrix, Phasing
from haploom.core.model import Blocks, Phase
from haploom.core.options import Options
from haploom.engines.diploid.read_graph import graph_of_reads
from haploom.engines.graph.phase_sets import form_sets
from haploom.evidence.calls import site_classes
from haploom.solvers import BUILT_IN, Solver

_TINY = FragmentMatrix.from_arrays([0, 0, 1, 1, 2, 2], [0, 1] * 3, [1, 1, -1, -1, 1, -1])


def _checked(solver: Solver, matrix: FragmentMatrix, parameters: Any, rng: Any) -> Phasing:
    phasing = solver.solve(matrix, parameters, rng)
    haplotype = np.asarray(getattr(phasing, "haplotype", phasing))
    if haplotype.shape != (matrix.n_sites,) or np.any(haplotype != np.sign(haplotype)):
        raise HaploomError(
            f"the solver {solver.name} must return -1, 0 or +1 for each of {matrix.n_sites} sites."
        )
    return Phasing(haplotype.astype(np.int8), getattr(phasing, "lower_bound", 0))


def _solve(
    blocks: Blocks, solver: Solver, options: Options
) -> tuple[NDArray[np.int8], NDArray[np.int32]]:
    """Each column's phase, and each block's lower bound on its MEC."""
    parameters = solver.configure(options.solver_parameters.get(solver.name))
    bounds = np.zeros(len(blocks), np.int32)
    if solver.many_blocks:
        return _checked(solver, blocks.matrix, parameters, None).haplotype, bounds
    haplotype, contig = np.zeros(blocks.matrix.n_sites, np.int8), zlib.crc32(blocks.contig.encode())
    for index in range(len(blocks)):
        block = blocks.part(index, index + 1)
        # Seeded by the block's place, so that batches and cores cannot change the result.
        rng = np.random.default_rng([options.seed, contig, max(int(block.positions[0]), 0)])
        phasing = _checked(solver, block.matrix, parameters, rng)
        haplotype[blocks.first_columns[index] : blocks.first_columns[index + 1]] = phasing.haplotype
        bounds[index] = phasing.lower_bound
    return haplotype, bounds


def phase_blocks(blocks: Blocks, solver: Solver, options: Options) -> Phase:
    if solver.name in BUILT_IN and not solver.many_blocks:  # so that numba's start is not timed
        _checked(solver, _TINY, solver.configure(), np.random.default_rng(0))
    started = time.process_time()
    haplotype, bounds = _solve(blocks, solver, options)
    seconds = time.process_time() - started
    classes = site_classes.classify(blocks.matrix, haplotype)
    firsts, sizes = blocks.first_columns[:-1], np.diff(blocks.first_columns)
    labels = np.repeat(firsts, sizes).astype(np.int32)
    unphased = Phase.unphased(blocks.contig, np.zeros(len(labels), np.uint8))
    phase = form_sets(graph_of_reads(classes, labels), options.min_quality, unphased)
    phase.mec[:] = classes.model.corrections(phase.haplotype, phase.phase_set)
    is_whole = np.bincount(labels, phase.phase_set == labels)[firsts] == sizes
    phase.mec_bound[firsts] = bounds * is_whole
    return replace(phase.at_sites(blocks.site_ids), seconds=seconds)
