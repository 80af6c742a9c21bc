"""The default solver: beam search for the likeliest phasing, in which a het call may be false."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from haploom.core.matrix import FragmentMatrix, Phasing
from haploom.core.options import option
from haploom.evidence.beliefs import Beliefs, cut_before, far_links
from haploom.evidence.likelihood import PHASING, Haplotype, Likelihood

if TYPE_CHECKING:
    from numpy.random import Generator

MANY_BLOCKS = True
GROUP_LINK = 4.0  # nats; less than one clean fragment gives
MAX_SWEEPS = 12


@dataclass(frozen=True)
class Parameters:
    width: int = option(
        16, "Partial phasings kept at each site.", low=1, high=PHASING.constant("MAX_WIDTH")
    )
    margin: float = option(
        25.0, "Drop a partial phasing this many nats behind the best.", low=0, high=1e9
    )


def sweep_groups(
    matrix: FragmentMatrix,
    model: Likelihood,
    haplotype: Haplotype,
    parameters: Parameters,
    sparse: NDArray[np.bool_],
    firm: Likelihood,
) -> Haplotype:
    """Search again, with each group of sites whose `firm` links bear out `haplotype` as one."""
    groups = firm.groups(haplotype, GROUP_LINK)
    phased = haplotype + (haplotype == 0)  # a site that was taken for false may be phased this time
    pooled = model.pooled(np.where(sparse, haplotype, phased), groups)
    single = np.bincount(groups, minlength=len(groups)) == 1
    pooled.doubt[single] = matrix.doubt[single]
    if traits := matrix.traits:
        pooled = replace(pooled, traits=replace(traits, lean=traits.lean * phased * single))
    swept = cut_before(pooled, np.flatnonzero(sparse[pooled.sites])) if sparse.any() else pooled
    turns = Likelihood(swept).beam_search(parameters.width, parameters.margin)
    if sparse.any():
        believed = np.where(Beliefs.of(pooled).by_site < 0, -1, 1) * (haplotype != 0)
        turns = np.where(sparse, believed, turns)
    return np.asarray(phased * turns[groups], np.int8)


def solve(
    matrix: FragmentMatrix, parameters: Parameters, rng: "Generator | None" = None
) -> Phasing:
    """Sweep the sites, then their groups for as long as a block gains by it.

    Where links interleave, a sweep of single sites has more open choices than the beam can hold.
    Joining firmly linked sites into groups leaves few enough. Not so with links across a whole
    chromosome: there the sweep sees only the near ones, and beliefs orient its groups.
    """
    model = firm = Likelihood(matrix)
    cuts, sparse = far_links(matrix)
    if len(cuts):
        firm = Likelihood(cut_before(matrix, cuts))
    haplotype = firm.beam_search(parameters.width, parameters.margin)
    for _ in range(MAX_SWEEPS):
        candidate = sweep_groups(matrix, model, haplotype, parameters, sparse, firm)
        better = model.block_scores(candidate) > model.block_scores(haplotype)
        if not better.any() and firm is model:
            break
        haplotype, firm = np.where(better, candidate, haplotype), model
    return Phasing(haplotype)
