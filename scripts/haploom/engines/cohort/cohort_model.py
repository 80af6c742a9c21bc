"""Phases one window of a cohort, under each sample's read-based phase sets.

Parsimony gives everyone's haplotypes. It says nothing of how sure it is, so each sample is then
weighed against the others' haplotypes by the copying model, which yields the confidences.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core.matrix import SURELY_HET
from haploom.engines.copying import copying_model, mismatches
from haploom.engines.graph.chains import Chains
from haploom.engines.graph.edges import Edges
from haploom.infer import hapar, overlaps
from haploom.infer.genotypes import Genotype, genotypes_of, unpack
from haploom.io.text.genetic_map import UNIFORM
from haploom.io.text.genotype_matrix import HET, MISSING

STRETCH, WORK = 16, 1_000_000  # sites that HAPAR solves together, and its steps for them


class Cohort(NamedTuple):
    """The calls of one window. Arrays have a row for each person and a column for each site."""

    positions: NDArray[np.int64]  # one for each site
    genotypes: NDArray[np.uint8]
    phase_sets: NDArray[np.int32]  # -1 where the reads give no phase
    sides: NDArray[np.int8]  # +1 where the set's first haplotype has allele 1


def _constrained(cohort: Cohort, sites: slice) -> Iterator[Genotype]:
    sets, sides = cohort.phase_sets[:, sites].tolist(), cohort.sides[:, sites].tolist()
    for person, genotype in enumerate(genotypes_of(cohort.genotypes[:, sites])):
        members: dict[int, list[int]] = {}
        for site, label in enumerate(sets[person]):
            if label >= 0:
                members.setdefault(label, []).append(site)
        side = sides[person]
        phase_sets = tuple(
            (sum(1 << s for s in group), sum(1 << s for s in group if side[s] != side[group[0]]))
            for group in members.values()
            if len(group) > 1
        )
        yield genotype._replace(phase_sets=phase_sets)


def by_parsimony(cohort: Cohort) -> NDArray[np.uint8]:
    """Alleles by person, haplotype and site, from HAPAR on short overlapping stretches."""
    joiner = overlaps.Joiner(cohort.genotypes)
    for sites in overlaps.plan(np.arange(len(cohort.positions), dtype=np.int32), STRETCH):
        rows, width = list(_constrained(cohort, sites)), sites.stop - sites.start
        pairs = hapar.quickly(Counter(rows), width, WORK)
        joiner.add(sites, unpack([pairs[row] for row in rows], width))
    return joiner.haplotypes


def _against_others(
    cohort: Cohort, haplotypes: NDArray[np.uint8], person: int
) -> copying_model.Window:
    others = np.delete(haplotypes, person, axis=0).reshape(-1, len(cohort.positions))
    carriers, genotypes = np.ascontiguousarray(others.T, np.bool_), cohort.genotypes[person]
    hets = np.flatnonzero(genotypes == HET)
    steps = mismatches.Steps.around(cohort.positions[hets])
    near = (cohort.positions >= steps.positions[0]) & (cohort.positions <= steps.positions[-1])
    homs = np.flatnonzero((genotypes < HET) & near)
    costs = np.zeros((len(steps.positions), len(others)), np.uint8)
    places = steps.nearest(cohort.positions[homs])
    mismatches.add_homozygous(costs, places, carriers[homs], genotypes[homs] == 1)
    return copying_model.Window(
        steps,
        UNIFORM.at(steps.positions),
        costs,
        carriers[hets],
        known=np.ones(len(hets), np.bool_),
        chains=Chains.certain(cohort.phase_sets[person, hets], cohort.sides[person, hets]),
        bridges=Edges.joined(),
        false_log_odds=np.full(len(hets), SURELY_HET, np.float32),
        if_false=np.zeros(len(hets), np.intp),
    )


def _witnessed(
    cohort: Cohort,
    haplotypes: NDArray[np.uint8],
    person: int,
    pairs: NDArray[np.intp],
    trans: NDArray[np.bool_],
) -> NDArray[np.intp]:
    """For each pair of sites: how many of its two haplotypes someone else has beyond doubt."""
    sets, alleles = cohort.phase_sets[:, pairs], haplotypes[:, :, pairs]
    genotypes = cohort.genotypes[:, pairs]
    plain = (genotypes < HET).any(axis=1) & (genotypes != MISSING).all(axis=1)
    plain |= (sets[:, 0] == sets[:, 1]) & (sets[:, 0] >= 0)
    plain[person] = False
    fitting = plain[:, None] & (alleles[:, :, 0] ^ alleles[:, :, 1] == trans)
    return np.asarray(sum((fitting & (alleles[:, :, 0] == a)).any(axis=(0, 1)) for a in (0, 1)))


def weigh(
    cohort: Cohort,
    haplotypes: NDArray[np.uint8],
    person: int,
    partners: NDArray[np.intp],
    seed: int,
) -> NDArray[np.float32]:
    """By het of `person` and partner, a rank among those hets: the chance that they are in trans.

    The others' haplotypes were inferred along with this person's, so their agreement can be
    circular. What that adds to the error was measured on cohorts from the 1000 Genomes Project.
    """
    paths = copying_model.sample_paths(_against_others(cohort, haplotypes, person), seed)
    crossed, hets = paths.crossed(partners), np.flatnonzero(cohort.genotypes[person] == HET)
    circular = np.array([0.35, 0.012 + 0.7 / len(haplotypes) ** 2, 0])
    for shares, ranks in zip(crossed.T, partners.T, strict=True):
        pairs = np.stack([hets, hets[ranks]])
        first, second = cohort.phase_sets[person, pairs]
        added = circular[_witnessed(cohort, haplotypes, person, pairs, shares > 0.5)]
        shares += added * (1 - 2 * shares) * ((first != second) | (first < 0))
    return crossed
