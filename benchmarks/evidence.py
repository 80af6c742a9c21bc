"""What each further kind of evidence adds to long reads, and what methylation does on real ones."""

import shutil
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import pysam

import haploom
from benchmarks import confidence
from benchmarks.measure import HAPLOOM, Command, best_costs, cost_of, table
from benchmarks.workloads import Workload
from haploom.core.parallel import parallel_map
from haploom.io import vcf
from haploom.io.vcf.phased_calls import PhasedCalls, read_phased
from haploom.simulate.read_settings import ReadSettings
from haploom.simulate.reads import SimulatedSample, simulate_sample

PERSON = ReadSettings(length=3_000_000, spacing=1800, structural=40, substitution_rate=0.002)
LIBRARIES = {
    "long": {"depth": 25, "read_length": 6000, "methylation": 0.1},
    "hic": {"depth": 20},
    "linked": {"depth": 30},
}
CASES = (
    ("long",),
    ("long", "--methylation"),
    ("long+hic",),
    ("hic",),
    ("hic", "--min-quality", "0"),
    ("linked",),
)
HIDDEN = 20_000, 30_000, 45_000  # bases without hets
_LEAST_QUALITIES = 13, 4  # the default, and one at which weak joins show
_FLANKING, _STEP = 3, 2000  # hets that must remain on each side; bases from stretch to stretch


def _hapcut2(files: SimulatedSample) -> list[Command]:
    flags = "--VCF", "calls.vcf", "--hic", 1
    reads = "--bam", files.bam, "--ref", files.reference, "--indels", 1, "--maxIS", 10**7
    return [
        ["bcftools", "view", "-e", 'ALT~"<"', "-o", "calls.vcf", files.calls],
        ["extractHAIRS", *flags, *reads, "--out", "fragments"],
        ["HAPCUT2", *flags, "--fragments", "fragments", "--output", "out"],
        ["mv", "out.phased.VCF", "out.vcf"],
    ]


def _symbolic_phased(path: Path) -> int:
    rows = (line.split(b"\t") for line in vcf.read_records(path))
    return sum(row[4].startswith(b"<") and b"|" in row[9] for row in rows)


def simulated(scratch: Path) -> str:
    def build(kind: str) -> SimulatedSample:
        return simulate_sample(scratch / kind, replace(PERSON, read_type=kind, **LIBRARIES[kind]))

    made = dict(zip(LIBRARIES, parallel_map(build, list(LIBRARIES), 2, "simulating"), strict=True))
    files, output, rows, claims = made["long"], scratch / "out.vcf", [], []
    phase = *HAPLOOM, "phase", "--vcf", files.calls, "--reference", files.reference, "-o", output
    for kinds, *flags in CASES:
        bams = [made[kind].bam for kind in kinds.split("+")]
        counting = sum(c.cpu for c in best_costs([["samtools", "view", "-c", b] for b in bams], 2))
        tools: dict[str, list[Command]] = {"Haploom": [[*phase, *flags, "--bam", *bams]]}
        if kinds == "hic" and flags and shutil.which("HAPCUT2"):
            tools["HapCUT2"] = _hapcut2(made["hic"])
        for tool, commands in tools.items():
            cpu = min(cost_of(*commands, folder=scratch).cpu for _ in range(2)) / counting
            scores = haploom.compare(files.truth, output)["pairs", "errors", "ngc50"].row(0)
            name = " ".join([tool, *flags * (tool == "Haploom")])
            rows.append((kinds, name, *scores, _symbolic_phased(output), f"{cpu:.1f}x"))
            claims += confidence.claims(files.truth, output) if tool == "Haploom" else ()
    header = "reads", "tool", "pairs", "errors", "NGC50", "SVs phased", "CPU"
    bands = confidence.band_table(confidence.by_band(pl.concat(claims)))
    return f"{table(header, rows)}\n\n{bands}"


def _relation(calls: PhasedCalls, *positions: int) -> int:
    """+1 or -1 if the two hets are in one set, and else 0."""
    a, b = np.searchsorted(calls.hets.positions, positions)
    in_one_set = calls.phase_set[a] == calls.phase_set[b] >= 0
    return int(in_one_set * calls.haplotype[a] * calls.haplotype[b])


def _phased(reads: Workload, calls: Path, bam: Path, scratch: Path, **options: Any) -> PhasedCalls:
    haploom.phase(calls, scratch / "out.vcf", bam=bam, reference=reads.sample.reference, **options)
    return max(read_phased(scratch / "out.vcf", None), key=lambda calls: len(calls.hets))


def _hide(reads: Workload, left: int, right: int, scratch: Path) -> tuple[Path, Path]:
    """The calls without those between two hets, and the reads without those that span both."""
    calls, bam = scratch / "calls.vcf", scratch / "reads.bam"
    with pysam.VariantFile(str(reads.sample.vcf)) as old, calls.open("w") as new:
        new.writelines(map(str, [old.header, *(r for r in old if not left < r.start < right)]))
    spanning = f"pos <= {left + 1} && endpos > {right}"
    pysam.view("-u", "-e", f"!({spanning})", "-o", str(bam), str(reads.bam), catch_stdout=False)
    pysam.index(str(bam))
    return calls, bam


def _gaps(whole: PhasedCalls, length: int) -> Iterator[tuple[int, int]]:
    """Pairs of surely phased hets of one set, each the nearest that are `length` apart."""
    sure = whole.site_quality >= 30
    for name in np.unique(whole.phase_set[sure]):
        positions, done = whole.hets.positions[sure & (whole.phase_set == name)], -_STEP
        for left in positions[_FLANKING - 1 :].tolist():
            after = positions[positions >= left + length]
            if len(after) >= _FLANKING and left >= done + _STEP:
                yield (done := left), int(after[0])


def hidden_hets(workloads: Sequence[Workload], scratch: Path) -> str:
    """The phase with all the hets is the truth. Stretches overlap, so they are not independent."""
    rows = []
    for reads in workloads:
        whole = _phased(reads, reads.sample.vcf, reads.bam, scratch)
        for length in HIDDEN:
            outcomes: dict[int, list[int]] = {least: [] for least in _LEAST_QUALITIES}
            for ends in _gaps(whole, length):
                inputs = reads, *_hide(reads, *ends, scratch), scratch
                if _relation(_phased(*inputs, min_quality=min(outcomes)), *ends):
                    continue  # a split read still joins them
                for least, own in outcomes.items():
                    found = _relation(_phased(*inputs, methylation=True, min_quality=least), *ends)
                    own.append(found * _relation(whole, *ends))
            counts = [(len(own) - own.count(0), own.count(1)) for own in outcomes.values()]
            stretches = len(outcomes[min(outcomes)])
            rows.append((str(reads), f"{length // 1000} kb", stretches, *counts[0], *counts[1]))
    header = "bridged", "rightly", f"bridged at `--min-quality {_LEAST_QUALITIES[1]}`", "rightly"
    return table(("reads", "hidden", "stretches", *header), rows)
