"""How much phase Haploom finds in each real set and under each simulated flaw.

    python -m benchmarks.yields PUBLIC

PUBLIC holds the folders of real reads. This rewrites yields.tsv, to which a test holds the product.
"""

import argparse
import csv
import logging
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import haploom
from haploom.io.vcf.phased_calls import read_phased
from haploom.simulate.read_settings import ReadSettings
from haploom.simulate.reads import simulate_sample

TABLE = Path(__file__).with_name("yields.tsv")

# Each has its folder, its reads, its calls, and its truth if there is one.
REAL = {
    "NA12878 CLR": "na12878-chr3 clr.bam calls truth",
    "NA12878 early nanopore": "na12878-chr3 ont.bam calls truth",
    "NA12878 mate pairs": "na12878-chr3 matepair.bam calls truth",
    "NA12878 Illumina": "na12878-illumina-chr20 paired.bam calls truth",
    "NA12878 fosmids": "na12878-fosmid-chr22 fragments.txt calls published-phase",
    "HG002 Revio": "hg002-revio-chr20 hifi.bam calls truth",
    "HG002 Revio, GIAB's calls": "hg002-revio-chr20 hifi.bam calls-giab truth",
    "HG002 Revio, the assembly's calls": "hg002-revio-chr20 hifi.bam calls-assembly truth",
    "HG002 R10": "hg002-r10-chr20 ont.bam calls truth",
    "HG002 R10, GIAB's calls": "hg002-r10-chr20 ont.bam calls-giab truth",
    "HG002 R10, the assembly's calls": "hg002-r10-chr20 ont.bam calls-assembly truth",
    "HG002 R9.4": "hg002-ont-chr20 ont.bam calls truth",
    "HG002 R9.4, the assembly's calls": "hg002-ont-chr20 ont.bam calls-assembly truth",
    "HG002 Iso-Seq": "hg002-isoseq-chr20 isoseq.bam calls truth",
    "HG002 10x": "hg002-10x-chr14 linked.bam calls truth",
    "HG002 HiFi, chr11": "hg002-hifi-chr11 hifi.bam calls",
    "HG002 Revio, chr5": "hg002-revio-meth-sv-chr5 hifi.bam calls",
    "GM12878 R10, chr19": "gm12878-r10-meth-chr19 ont.bam calls",
    "mouse F1 nanopore": "mouse-f1-ont-peg3 ont.bam calls truth",
}
_SHOTGUN = ReadSettings(contigs=1, length=200_000, spacing=700, depth=25, read_length=4000)
_AMPLICONS = replace(_SHOTGUN, spacing=300, length=100_000, depth=150, amplicon_length=2500)
SIMULATED = {
    "no flaw": _SHOTGUN,
    "noisy reads": replace(_SHOTGUN, depth=6, substitution_rate=0.05, deletion_rate=0.03),
    "clusters of false hets": replace(_SHOTGUN, misaligned=15),
    "paralogs": replace(_SHOTGUN, paralogs=8),
    "somatic calls": replace(_SHOTGUN, somatic=0.15),
    "missed calls": replace(_SHOTGUN, missed_calls=0.3, spacing=200),
    "ligated chimeras": replace(_AMPLICONS, chimeras=0.1),
    "template switches": replace(_AMPLICONS, template_switches=0.7),
    "allelic imbalance": replace(_AMPLICONS, major_share=0.96),
    "Hi-C": replace(_SHOTGUN, read_type="hic", read_length=0, depth=30, length=400_000),
    "linked reads": replace(_SHOTGUN, read_type="linked", read_length=0, depth=10),
    "tetraploid": replace(_SHOTGUN, ploidy=4, depth=40, misaligned=8),
}


class Input(NamedTuple):
    calls: Path
    truth: Path | None
    options: Mapping[str, Any]


class Yield(NamedTuple):
    """Without a truth, all phased hets count as true, and no block has an error."""

    pairs: int
    errors: int
    false_hets: int
    sets: int
    ngc50: int


def _file(folder: Path, name: str) -> Path:
    return folder / name if (folder / name).exists() else folder / f"{name}.gz"


def real_input(public: Path, name: str) -> Input:
    folder, reads, *vcfs = REAL[name].split()
    calls, *truth = (_file(public / folder, f"{own}.vcf") for own in vcfs)
    options: dict[str, Any] = {"fragments": public / folder / reads}
    if reads.endswith(".bam"):
        options = {"bam": public / folder / reads, "reference": _file(public / folder, "ref.fa")}
    if "early" in name:  # these reads have no MAPQ
        options["min_mapq"] = 0
    return Input(calls, truth[0] if truth else None, options)


def simulated_input(folder: Path, name: str, seed: int = 1) -> Input:
    files = simulate_sample(folder / f"{name} {seed}", replace(SIMULATED[name], seed=seed))
    return Input(files.calls, files.truth, {"bam": files.bam, "reference": files.reference})


def measure(given: Input, scratch: Path) -> Yield:
    output = scratch / "phased.vcf"
    haploom.phase(given.calls, output, **given.options)
    score = haploom.compare(given.truth or output, output).row(0, named=True)
    contigs = list(read_phased(output))
    sets = sum(len(np.unique(calls.phase_set[calls.in_block])) for calls in contigs)
    return Yield(score["pairs"], score["errors"], score["false_hets"], sets, score["ngc50"] or 0)


def stored() -> dict[str, Yield]:
    with TABLE.open() as file:
        _, *rows = csv.reader(file, delimiter="\t")
    return {name: Yield(*map(int, numbers)) for name, *numbers in rows}


def all_inputs(public: Path, scratch: Path) -> Iterator[tuple[str, Input]]:
    yield from ((name, real_input(public, name)) for name in REAL)
    yield from ((name, simulated_input(scratch, name)) for name in SIMULATED)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("public", type=Path)
    public = parser.parse_args().public
    logging.disable()
    with tempfile.TemporaryDirectory(prefix="haploom-bench-") as name:
        scratch = Path(name)
        rows = [(name, *measure(given, scratch)) for name, given in all_inputs(public, scratch)]
    lines = ("\t".join(map(str, row)) + "\n" for row in [("input", *Yield._fields), *rows])
    TABLE.write_text("".join(lines))


if __name__ == "__main__":
    main()
