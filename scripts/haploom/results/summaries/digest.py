"""What the report needs of one result beyond its tables, in a size that ignores the genome's."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from haploom.core.model import MAX_QUALITY, Phase, Reason, Sites
from haploom.io.store.family_folder import Account
from haploom.io.vcf.phased_vcf import phred

LENGTH_EDGES = np.logspace(0, 9.5, 476)  # 50 bins to a decade
MOST_REGIONS = 32
_SMALL_GAP = 20_000


class Region(NamedTuple):
    """A stretch of a contig that has heterozygous calls."""

    contig: str
    start: int
    end: int


def regions_of(sites: Sites) -> list[Region]:
    """The whole contig, or, for targeted data, the few stretches that the calls lie in."""
    positions = sites.hets.positions
    if not len(positions):
        return []
    cuts = np.flatnonzero(np.diff(positions) > max(np.ptp(positions) / 4, _SMALL_GAP))
    starts, ends = positions[np.append(0, cuts + 1)], positions[np.append(cuts, -1)] + 1
    if 2 * (ends - starts).sum() > (length := max(sites.length, int(ends[-1]))):
        return [Region(sites.contig, 0, length)]
    return [Region(sites.contig, int(a), int(b)) for a, b in zip(starts, ends, strict=True)]


def longest_regions(regions: list[Region]) -> list[Region]:
    """As many as a chart has room for, in their order."""
    kept = set(sorted(regions, key=lambda region: region.start - region.end)[:MOST_REGIONS])
    return [region for region in regions if region in kept]


def _plus(counts: list[int], values: NDArray[Any], weights: Any = None) -> list[int]:
    added = np.bincount(values.astype(np.int64), weights, minlength=len(counts))
    return [int(count) for count in counts + added]


@dataclass
class Digest:
    sample: str
    solver: str
    notes: list[str] = field(default_factory=list)
    error_rates: list[dict[str, Any]] = field(default_factory=list)
    links: dict[str, Any] = field(default_factory=dict)  # as `LinkModel.facts` gives them
    health: dict[str, int] = field(default_factory=dict)  # the counts of `evidence.health`
    regions: list[Region] = field(default_factory=list)
    paralogs: list[Region] = field(default_factory=list)  # the longest of the `n_paralogs`
    n_paralogs: int = 0
    reasons: list[int] = field(default_factory=lambda: [0] * len(Reason))  # sites by Reason
    site_qualities: list[int] = field(default_factory=lambda: [0] * (MAX_QUALITY + 1))
    junction_qualities: list[int] = field(default_factory=lambda: [0] * (MAX_QUALITY + 1))
    # By the bin of their block's length.
    sites_by_length: list[int] = field(default_factory=lambda: [0] * len(LENGTH_EDGES))
    population_junctions: int = 0
    findings: list[str] = field(default_factory=list)  # on its place in the pedigree
    with_origin: int = 0  # sites
    inherited: dict[str, dict[str, list[int]]] = field(default_factory=dict)  # as `Account` has it
    conflicts: dict[str, int] = field(default_factory=dict)  # by cause

    def add(self, contigs: Sequence[tuple[Sites, Phase]], blocks: pl.DataFrame) -> None:
        columns = [phased.columns() for _, phased in contigs]
        calls = np.concatenate([sites.begins_call for sites, _ in contigs])
        phase = {name: np.concatenate([own[name] for own in columns])[calls] for name in columns[0]}
        in_set, junctions = phase["phase_set"] >= 0, phred(phase["junction_quality"])
        bins = np.searchsorted(LENGTH_EDGES[1:], blocks["length"].to_numpy(), "right")
        regions = [region for sites, _ in contigs for region in regions_of(sites)]
        self.regions = longest_regions(self.regions + regions)
        self.reasons = _plus(self.reasons, np.where(in_set, Reason.NONE, phase["reason"]))
        self.site_qualities = _plus(self.site_qualities, phred(phase["site_quality"][in_set]))
        junctions = junctions[in_set & ~np.isnan(junctions)]
        self.junction_qualities = _plus(self.junction_qualities, junctions)
        self.sites_by_length = _plus(self.sites_by_length, bins, blocks["sites"].to_numpy())
        self.population_junctions += int(phase["from_population"].sum())
        self.with_origin += int(phase["has_origin"].sum())

    def add_account(self, account: Account) -> None:
        """After the sites, whose longest regions choose the contigs."""
        shown = {region.contig for region in self.regions}
        self.inherited = {name: own for name, own in account.inherited.items() if name in shown}
        self.conflicts = dict(Counter(row["cause"] for row in account.conflicts))

    def save(self, part: Path) -> None:
        (part / "digest.json").write_text(json.dumps(asdict(self)))

    @classmethod
    def load(cls, part: Path) -> Self:
        digest = cls(**json.loads((part / "digest.json").read_bytes()))
        digest.regions = [Region(*region) for region in digest.regions]
        digest.paralogs = [Region(*region) for region in digest.paralogs]
        return digest
