"""A Li-Stephens copying model, given the reads' phase. Wraps native/copying, which describes it."""

import heapq
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom import native
from haploom.core.labels import following
from haploom.core.parameters import (
    DENSE_PANEL,
    ENDINGS,
    ENTRIES,
    FEWEST_FLIPS,
    LEAST_DISTANCE,
    MAP_SHARE,
    NEW_ALLELES,
    PHYSICAL_RATE,
    STRICTNESS,
    USUAL_CHANGES,
    USUAL_PANEL,
)
from haploom.engines.copying import mismatches, selection
from haploom.engines.copying.mismatches import COST_UNIT
from haploom.engines.graph.chains import Chains
from haploom.engines.graph.edges import Edges

SOURCES = 256  # the nearest haplotypes, which are all that the model copies from
WIDTH, RADIUS = 16, 0.3  # states in the beam, and the distance under which two are merged
PATHS = 1024

_COPYING = native.library("copying")
LANES = _COPYING.constant("LANES")


class Window(NamedTuple):
    """All that is known about a run of one sample's hets."""

    steps: mismatches.Steps
    centimorgans: NDArray[np.float64]  # of each step
    homozygous: NDArray[np.uint8]  # by step and panel haplotype: its mismatches at homozygous sites
    carriers: NDArray[np.bool_]  # by het and panel haplotype: it has the second allele
    known: NDArray[np.bool_]  # the het is in the panel
    chains: Chains  # these two hold the phase by reads
    bridges: Edges
    false_log_odds: NDArray[np.float32]  # by het
    if_false: NDArray[np.intp]  # by het: the allele for which it is then homozygous

    @property
    def shared(self) -> NDArray[np.bool_]:
        """The hets whose second allele some haplotype of the panel has."""
        return np.asarray(self.known & self.carriers.any(axis=1))

    def distances(self) -> NDArray[np.float64]:
        """From each step to the next."""
        physical = np.diff(self.steps.positions) * PHYSICAL_RATE
        return np.asarray(MAP_SHARE * np.diff(self.centimorgans) + (1 - MAP_SHARE) * physical)


class Paths(NamedTuple):
    """Phasings drawn from the posterior."""

    sides: NDArray[np.uint64]  # by het, a bit for each path: the haplotype of the second allele
    false: NDArray[np.float64]  # by het: the share of paths on which it is no true het

    def take(self, hets: NDArray[np.bool_]) -> "Paths":
        return Paths(self.sides[hets], self.false[hets])

    def in_trans(
        self, first: NDArray[np.integer], second: NDArray[np.integer]
    ) -> NDArray[np.float32]:
        """The share of paths that put the second alleles of each two hets in trans."""
        counts = np.bitwise_count(self.sides[first] ^ self.sides[second]).sum(axis=-1)
        return np.asarray(counts / (64 * self.sides.shape[1]), np.float32)

    def crossed(self, partners: NDArray[np.intp]) -> NDArray[np.float32]:
        """The same, for a row of partners for each het."""
        return self.in_trans(np.arange(len(partners))[:, None], partners)

    def consensus(self) -> NDArray[np.uint8]:
        """One haplotype's alleles, each set by its firmest link to the few hets before it."""
        partners = (np.arange(len(self.sides))[:, None] - np.arange(1, 5)).clip(0)
        crossed = self.crossed(partners)
        firmest = np.arange(len(partners)), np.abs(crossed - 0.5).argmax(axis=1)
        alleles = bytearray(len(partners))
        links = zip(partners[firmest].tolist(), crossed[firmest].tolist(), strict=True)
        for site, (other, share) in enumerate(links):
            alleles[site] = alleles[other] ^ (share > 0.5)
        return np.frombuffer(alleles, np.uint8)


class _Entries(NamedTuple):
    """The chains by site, as native/copying/copying_api.h describes them."""

    offsets: NDArray[np.int64]
    slots: NDArray[np.int32]
    leanings: NDArray[np.float32]
    memory: NDArray[np.float32]


def _slots(labels: NDArray[Any], sites: NDArray[Any]) -> NDArray[np.int32]:
    """Give each chain a slot of the state. Chains that do not overlap may share one."""
    _, firsts, chains = np.unique(labels, return_index=True, return_inverse=True)
    firsts, lasts = sites[firsts], np.zeros_like(firsts)
    lasts[chains] = sites
    taken: list[tuple[int, int]] = []
    slots = np.zeros(len(firsts), np.int32)
    for chain in np.argsort(firsts, kind="stable").tolist():
        is_free = taken and taken[0][0] < firsts[chain]
        slots[chain] = heapq.heappop(taken)[1] if is_free else len(taken)
        heapq.heappush(taken, (lasts[chain], slots[chain]))
    return slots[chains]


def _entries(chains: Chains, bridges: Edges) -> _Entries:
    """A bridge is a chain of two sites."""
    chained, after = np.flatnonzero(chains.labels >= 0), following(chains.labels)
    sites = np.append(chained, np.sort(bridges.ends, axis=1))
    n_bridges = len(bridges.ends)
    labels = np.append(chains.labels[chained], np.repeat(-1 - np.arange(n_bridges), 2))
    bridge_sides = np.column_stack([np.ones(n_bridges), np.where(bridges.crossed, -1, 1)])
    sides = np.append(chains.sides[chained], bridge_sides)
    flips = np.append(chains.flips[chained], np.full(2 * n_bridges, FEWEST_FLIPS))
    onward = np.append(
        np.where(after >= 0, chains.switches[after], np.inf)[chained],
        np.column_stack([bridges.distances, np.full(n_bridges, np.inf)]),
    )
    order = np.argsort(sites, kind="stable")
    return _Entries(
        np.searchsorted(sites[order], np.arange(len(after) + 1)),
        _slots(labels[order], sites[order]),
        (sides * np.exp(-2 * flips))[order].astype(np.float32),
        np.exp(-2 * onward)[order].astype(np.float32),
    )


def _steps(window: Window, pace: float) -> NDArray[np.void]:
    n_haplotypes, hets = window.carriers.shape[1], window.steps.of_site
    steps = np.zeros(len(window.steps.positions), _COPYING.dtype("Step"))
    steps["site"], steps["false_odds"] = -1, 1
    steps["site"][hets] = np.arange(len(hets))
    steps["lean"][hets] = window.if_false
    # The odds of a false call include the prior of a het, which the model would count twice.
    frequency = window.carriers.mean(axis=1)
    rarity = np.where(window.shared, 2 * frequency * (1 - frequency) + 1 / n_haplotypes, 2)
    steps["false_odds"][hets] = rarity * np.exp(window.false_log_odds.clip(-60, 60), dtype=float)
    steps["second"] = 1
    if window.shared.mean() >= DENSE_PANEL:
        steps["second"][hets[~window.shared]] = NEW_ALLELES
    distances = np.append(np.inf, np.maximum(window.distances(), LEAST_DISTANCE))
    endings = np.minimum(np.outer(distances, pace * ENDINGS), 10)
    steps["stay"], steps["leave"] = np.exp(-endings), -np.expm1(-endings)
    steps["enter"] = ENTRIES / n_haplotypes
    return steps


def _emissions() -> NDArray[np.float32]:
    nats = np.outer(STRICTNESS, np.arange(_COPYING.constant("LEVELS")) / COST_UNIT)
    return np.asarray(np.exp(-np.minimum(nats, 30)), np.float32)


def _sample(
    steps: NDArray[np.void], entries: _Entries, sources: selection.Sources, seed: int, n_paths: int
) -> Paths:
    padding = (0, 0), (0, 0), (0, -sources.fresh.shape[1] % LANES)
    costs = np.ascontiguousarray(np.pad(sources.costs, padding, constant_values=255))
    fresh = np.ascontiguousarray(np.pad(sources.fresh, padding[1:]))
    n_sites = len(entries.offsets) - 1
    model = _COPYING.struct(
        "Model",
        n_sites=n_sites,
        n_slots=int(entries.slots.max(initial=0)) + 1,
        steps=steps,
        costs=costs,
        fresh=fresh,
        emissions=_emissions(),
        **entries._asdict(),
    )
    sides, n_false = np.zeros((n_sites, n_paths // 64), np.uint64), np.zeros(n_sites, np.int32)
    _COPYING.sample_paths(model, WIDTH, RADIUS, seed, sides, n_false)
    return Paths(sides, n_false / n_paths)


def _by_genotype(window: Window, costs: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Costs for the first pass: an allele at a het is cheap if the other allele is common."""
    frequency = window.carriers.mean(axis=1, keepdims=True).clip(1e-4, 1 - 1e-4)
    prices = np.rint(-COST_UNIT * np.log([1 - frequency, frequency])).astype(np.uint8)
    target: NDArray[np.uint8] = costs.min(axis=1)
    hets = window.steps.of_site
    target[hets] = mismatches.capped_sum(target[hets], np.where(window.carriers, *prices))
    return target


def _by_phase(window: Window, costs: NDArray[np.uint8], paths: Paths) -> list[NDArray[np.uint8]]:
    alleles = np.zeros(len(costs), np.intp)
    alleles[window.steps.of_site] = paths.consensus()
    return [costs[np.arange(len(costs)), alleles ^ side] for side in (0, 1)]


def _pace(window: Window, targets: list[NDArray[np.uint8]]) -> float:
    """How often a mosaic must switch between panel haplotypes, as a multiple of the usual rate."""
    changes = 0
    for costs in targets:
        matching = -1
        for row in np.packbits(costs == 0, axis=1):
            if fitting := int.from_bytes(row.data):
                changes += not matching & fitting
                matching = matching & fitting or fitting
    length = np.minimum(window.distances(), 0.02).sum() * len(targets)
    usual = length * USUAL_CHANGES * (USUAL_PANEL / window.carriers.shape[1]) ** 0.3
    return float(np.clip((changes + 4) / (usual + 4), 1 / 32, 16))


def sample_paths(window: Window, seed: int) -> Paths:
    """A first pass finds the haplotypes nearest to the sample's, and how long they match it."""
    costs = mismatches.step_costs(window.steps, window.homozygous, window.carriers, window.shared)
    entries = _entries(window.chains, window.bridges)
    sources = selection.nearest(costs, [_by_genotype(window, costs)], SOURCES)
    targets = _by_phase(window, costs, _sample(_steps(window, 1), entries, sources, seed, 64))
    sources = selection.nearest(costs, targets, SOURCES)
    return _sample(_steps(window, _pace(window, targets)), entries, sources, seed, PATHS)
