"""What each mechanism of the model gains, found by switching it off.

    python -m benchmarks.ablation PUBLIC [FOLDER...]

PUBLIC holds the folders of real reads, and each FOLDER further simulated ones, as `bench` takes
them. This rewrites one table of docs/benchmarks.md.
"""

import argparse
import logging
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks import yields
from benchmarks.measure import PAGE, table, write_section
from benchmarks.workloads import find_workloads
from benchmarks.yields import Input, Yield
from haploom.core.parameters import USUAL_BALANCE
from haploom.evidence.library.link_rates import LinkRates

SEEDS = 1, 2, 3
_LEARN_RATES = LinkRates.learn


def _each_alone(model: Any) -> tuple[Any, Any]:
    return np.arange(model.n_sites, dtype=np.int32), np.ones(model.n_sites, np.int8)


def _no_artefacts(positions: Any, *_: Any) -> Any:
    return np.full(len(positions), -np.inf, np.float32)


# For each mechanism: a name in `haploom`, and what takes its place.
SWITCHES: dict[str, tuple[str, Any]] = {
    "misaligned stretches": ("evidence.likelihood.Likelihood.stretches", _each_alone),
    "the learnt prior of artefacts": ("evidence.calls.artefacts.log_odds", _no_artefacts),
    "collapsed paralogs": ("evidence.paralogs.signs.Signs.stretches", lambda *_: []),
    "somatic and mosaic sites": ("evidence.calls.mosaics.find", lambda *_: None),
    "the limit on PQ in clusters and repeats": (
        "evidence.calls.genotype_doubt.TANGLED_INDEL",
        1e-9,
    ),
    "indels of uncertain length": ("evidence.calls.genotype_doubt.FAINT_INDEL", 0),
    "the bias of indels": ("evidence.alleles._remove_bias", lambda *_: None),
    "allelic imbalance": ("evidence.library.balance.learn", lambda _: USUAL_BALANCE),
    "learnt link rates": (
        "evidence.library.link_rates.LinkRates.learn",
        lambda prior, _=(): _LEARN_RATES(prior),
    ),
    "more reads at deep sites": ("evidence.deep_sites.DEEP", 1 << 20),
    "links that say nothing of the phase": (
        "engines.diploid.read_graph.graph_of_reads.__defaults__",
        (0.0,),
    ),
    "moving subtrees towards their links": ("engines.diploid.group_tree._MOST_LIFTS", 0),
    "two edges that are wrong together": (
        "engines.diploid.tree_errors._odds_with_another_edge",
        lambda *_: 0,
    ),
}


def _changes(before: Yield, after: Yield) -> str:
    names = "pairs", "errors", "false hets", "sets"
    steps = zip(names, np.subtract(after, before).tolist(), strict=False)
    return ", ".join(f"{step:+,} {name}" for name, step in steps if step) or "no change"


def _total(inputs: list[Input], scratch: Path) -> Yield:
    return Yield(*np.sum([yields.measure(given, scratch) for given in inputs], axis=0).tolist())


def rows(groups: Mapping[str, list[Input]], scratch: Path) -> Iterator[list[str]]:
    usual = {name: _total(inputs, scratch) for name, inputs in groups.items()}
    for mechanism, (target, stand_in) in SWITCHES.items():
        with patch(f"haploom.{target}", stand_in):
            totals = {name: _total(inputs, scratch) for name, inputs in groups.items()}
        yield [mechanism, *(_changes(usual[name], totals[name]) for name in groups)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("public", type=Path)
    parser.add_argument("folders", type=Path, nargs="*")
    arguments = parser.parse_args()
    logging.disable()
    with tempfile.TemporaryDirectory(prefix="haploom-bench-") as name:
        scratch = Path(name)
        real = {name: yields.real_input(arguments.public, name) for name in yields.REAL}
        groups = {
            "fosmids": [real.pop("NA12878 fosmids")],
            "the other real sets": list(real.values()),
            "simulated flaws": [
                yields.simulated_input(scratch, flaw, seed)
                for flaw in yields.SIMULATED
                for seed in SEEDS
            ],
        }
        for reads in (reads for folder in arguments.folders for reads in find_workloads(folder)):
            files = {"bam": reads.bam, "reference": reads.sample.reference}
            given = Input(reads.sample.vcf, reads.beside("truth.vcf"), files)
            groups.setdefault("further simulations", []).append(given)
        write_section(PAGE, "ablation", table(["switched off", *groups], rows(groups, scratch)))


if __name__ == "__main__":
    main()
