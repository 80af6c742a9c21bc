"""Phase sets as blocks, and their totals."""

import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from heapq import heappop, heappush
from operator import gt, sub
from os import PathLike
from pathlib import Path

import numpy as np
import polars as pl

from haploom.core.parallel import progress
from haploom.io import vcf
from haploom.io.vcf.phased_calls import read_phased
from haploom.results.summaries import frames
from haploom.results.summaries.tables import BLOCKS, STATS, fitted, ratio


def solver_of(header: vcf.Header) -> str | None:
    """The solver that Haploom's own header line names."""
    found = (
        re.match(r"##haploom\W.*?\bsolver=([^\s,;>]+)", line) for line in reversed(header.meta)
    )
    return next((match[1] for match in found if match), None)


class Lengths:
    """How often each length occurs."""

    def __init__(self) -> None:
        self._counts: Counter[int] = Counter()

    def add(self, lengths: Iterable[int]) -> None:
        self._counts.update(lengths)

    def longest(self) -> int:
        return max(self._counts, default=0)

    def n50(self, total: int | None = None) -> int:
        """The length at which, longest first, they reach half of `total` or of their sum."""
        lengths = sorted(self._counts, reverse=True)
        reached = np.cumsum([0, *(length * self._counts[length] for length in lengths)])
        index = np.searchsorted(2 * reached[1:], reached[-1] if total is None else total)
        return lengths[index] if index < len(lengths) else 0


def blocks_of(sites: pl.DataFrame) -> pl.DataFrame:
    """A row for each phase set among the sites, in order of their first sites."""
    columns = {
        "contig": pl.col("contig").first(),
        "phase_set": pl.col("phase_set").first(),
        "start": pl.col("position").min(),
        "end": pl.col("position").max(),
        "sites": pl.col("begins_call").sum(),
        "weakest_junction": pl.col("junction_quality").min(),
    }
    if "mec" in sites.columns:
        columns["mec"] = pl.col("mec").sum()
        columns["optimal"] = pl.col("mec").sum() <= pl.col("mec_bound").first()
    blocks = sites.filter(pl.col("first") >= 0).group_by("first").agg(**columns)
    return blocks.sort("first").with_columns(length=pl.col("end") - pl.col("start"))


def nonoverlapping_lengths(sites: pl.DataFrame) -> list[int]:
    """The lengths of the blocks, where one is cut around any that begins within it.

    That is how `whatshap stats` measures them.
    """
    by_set = sites.filter(pl.col("first") >= 0).group_by("first").agg("place").sort("first")
    starts, ends = by_set["place"].list.first().to_list(), by_set["place"].list.last().to_list()
    if not any(map(gt, ends, starts[1:])):
        return list(map(sub, ends, starts))
    positions = by_set["place"].to_list()
    # A piece is the sites of a set from one of them on: its start, the set, and that site's rank.
    pieces, lengths = [(start, number, 0) for number, start in enumerate(starts)], []
    while pieces:
        start, number, first = heappop(pieces)
        own = positions[number]
        last = len(own)
        if pieces and own[-1] > pieces[0][0]:
            last = bisect_left(own, pieces[0][0], first)
            resumed = bisect_right(own, ends[pieces[0][1]], first)
            if len(own) - resumed > 1:
                heappush(pieces, (own[resumed], number, resumed))
        if last - first > 1:
            lengths.append(own[last - 1] - start)
    return lengths


def as_bed(blocks: pl.DataFrame) -> bytes:
    track = blocks.select("contig", pl.col("start") - 1, "end", "phase_set")
    return track.write_csv(separator="\t", include_header=False, quote_style="never").encode()


class Totals:
    """Sums the blocks of one result over its contigs."""

    def __init__(self, sample: str, solver: str | None) -> None:
        self.names = {"sample": sample, "solver": solver}
        self._counts: Counter[str] = Counter()
        self._lengths, self._apart = Lengths(), Lengths()  # of whole blocks, and less overlaps
        self._contig_lengths: list[int] = []
        self._phased_contig_lengths: list[int] = []

    def add(self, lengths: Mapping[str, int], sites: pl.DataFrame) -> pl.DataFrame:
        """Count the sites of the contigs in `lengths`, and return their rows of `blocks.tsv`."""
        blocks = fitted(blocks_of(sites), BLOCKS, **self.names)
        self._counts.update(
            sites=int(sites["begins_call"].sum()),
            phased_sites=int(blocks["sites"].sum()),
            blocks=len(blocks),
            mec=int(blocks["mec"].sum()),
            optimal_blocks=int(blocks["optimal"].sum()),
        )
        self._lengths.add(blocks["length"])
        self._apart.add(nonoverlapping_lengths(sites))
        self._phased_contig_lengths += (lengths[name] for name in blocks["contig"].unique())
        self._contig_lengths += (lengths[name] for name in sites["contig"].unique())
        return blocks

    def row(self, solver_seconds: float | None = None) -> pl.DataFrame:
        """The row of `stats.tsv`. MEC is known only where a solver has run."""
        n, genome, phased = self._counts, self._contig_lengths, self._phased_contig_lengths
        counted = ["sites", "phased_sites", "blocks"]
        if solver_seconds is not None:
            counted += "mec", "optimal_blocks"
        row = {
            **{name: n[name] for name in counted},
            "phased_fraction": ratio(n["phased_sites"], n["sites"]),
            "n50": self._lengths.n50(),
            "ng50": self._lengths.n50(sum(genome)) if all(genome) else None,
            "longest_block": self._lengths.longest(),
            "n50_nonoverlapping": self._apart.n50(),
            "ng50_nonoverlapping": self._apart.n50(sum(phased)) if all(phased) else None,
        }
        return fitted(pl.DataFrame([row]), STATS, solver_seconds=solver_seconds, **self.names)


def read_blocks(
    phased: Path, sample: str | None, further: Sequence[Path] = ()
) -> tuple[Totals, Iterator[pl.DataFrame]]:
    """Any phaser's blocks, a few contigs at a time, and totals that are complete after the last."""
    header = vcf.read_header(phased)
    totals = Totals(vcf.choose_sample(header, sample), solver_of(header))
    groups = frames.in_groups(progress(read_phased(phased, sample, None, further), "reading"), len)
    return totals, (
        totals.add({calls.contig: calls.length for calls in group}, frames.phase_of_calls(group))
        for group in groups
    )


def stats_of_file(phased: str | PathLike[str], sample: str | None = None) -> pl.DataFrame:
    """Summarise any phaser's VCF. The one row has the columns of `stats.tsv`."""
    totals, blocks = read_blocks(Path(phased), sample)
    for _ in blocks:
        pass
    return totals.row()
