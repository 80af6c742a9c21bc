"""What the report says in words and tables: the answer, the warnings, the reasons, the rates."""

from collections.abc import Callable, Iterator
from itertools import groupby
from statistics import median
from typing import Any, NamedTuple

from haploom.core.libraries import WORDS, LibraryKind
from haploom.results.report import words
from haploom.results.report.charts import ERROR_KINDS, REASON_COLOURS
from haploom.results.report.run_results import Result, Run

_MOST_GROUPS = 8  # read groups of one file that get a row each


class Card(NamedTuple):
    value: str
    title: str
    detail: str


class Message(NamedTuple):
    text: str
    samples: list[str]


def expected_errors(result: Result) -> float | None:
    """The share of junctions that are wrong if their confidences are true."""
    counts = result.digest.junction_qualities
    wrong = sum(count * min(10 ** (-phred / 10), 0.5) for phred, count in enumerate(counts))
    return wrong / sum(counts) if any(counts) else None


def cards(run: Run) -> Iterator[Card]:
    """The answer for one sample, or the median over several."""
    rows = [{**result.figures, "expected": expected_errors(result)} for result in run.leading]
    said = {name: words.count(value) for name, value in rows[0].items() if isinstance(value, int)}

    def card(title: str, column: str, say: Callable[[float | None], str], detail: str) -> Card:
        values = [row[column] for row in rows if row[column] is not None]
        if not values:
            return Card(words.MISSING, title, "nothing to measure")
        spread = f"median; from {say(min(values))} to {say(max(values))}"
        return Card(say(median(values)), title, spread if len(rows) > 1 else detail.format(**said))

    yield card("of hets phased", "phased_fraction", words.percent, "{phased_sites} of {sites}")
    yield card(
        "block N50",
        "n50_nonoverlapping",
        words.bases,
        f"longest span: {words.bases(rows[0]['longest_block'])}",
    )
    yield card("blocks", "blocks", words.count, "MEC: {mec}")
    if any(row["pairs"] for row in rows):
        detail = "switches: {switches}, flips: {flips}"
        yield card("switch error rate", "switch_error_rate", words.percent, detail)
    else:
        detail = "from the confidences alone"
        yield card("expected switch error rate", "expected", words.percent, detail)


def messages(run: Run, level: str) -> list[Message]:
    """Each distinct note or warning, with the samples that it concerns."""
    found: dict[str, dict[str, None]] = {}
    for result in run.results:
        for line in (*result.digest.notes, *_own_warnings(result)):
            if line.startswith(f"{level}: "):
                found.setdefault(line.removeprefix(f"{level}: "), {})[result.digest.sample] = None
    return [Message(text, list(samples)) for text, samples in found.items()]


def _own_warnings(result: Result) -> Iterator[str]:
    share, solver = result.figures["phased_fraction"], result.digest.solver
    if share is not None and share < 0.25:
        amount = "under a quarter" if share else "none"
        yield f"warning: {solver} phased {amount} of the hets. See why under Unphased sites."


def reasons(run: Run) -> list[dict[str, Any]]:
    """The reasons that occur in the charted results, counted over each sample's first solver."""
    return [
        {
            "name": words.reason(reason.name),
            "meaning": meaning,
            "colour": REASON_COLOURS[reason],
            "sites": sum(result.digest.reasons[reason] for result in run.leading),
        }
        for reason, meaning in words.REASONS.items()
        if any(result.digest.reasons[reason] for result in run.shown)
    ]


def error_rates(run: Run) -> Iterator[dict[str, Any]]:
    """A row for each read group, or for each file that has very many."""
    for result in run.leading:
        for file, rows in groupby(result.digest.error_rates, lambda row: row["file"]):
            groups = list(rows)
            for row in groups if len(groups) <= _MOST_GROUPS else [_pooled(groups)]:
                kind = WORDS[LibraryKind[groups[0].get("kind", "plain").upper()]]
                yield {**row, "sample": result.digest.sample, "file": file, "kind": kind}


def _pooled(groups: list[dict[str, Any]]) -> dict[str, Any]:
    weights = [max(group["bases"], 1) for group in groups]
    rates = {
        kind: sum(g[kind] * weight for g, weight in zip(groups, weights, strict=True))
        / sum(weights)
        for kind in ERROR_KINDS
    }
    bases = sum(group["bases"] for group in groups)
    return {"read_group": f"{len(groups):,} groups, pooled", "bases": bases, **rates}


_JUMPS = {"pair": "distant mates", "split": "split reads", "gap": "long gaps"}
_FAR_LINKS = {"contact": "Contacts", "barcode": "Shared barcodes"}


def library_flaws(run: Run) -> Iterator[dict[str, Any]]:
    """A row for each rate that was learnt from the links of a sample's reads."""
    for result in run.leading:
        links = result.digest.links
        if not any(
            links.get(key) for key in ("template_switches", "jumps", "far_links")
        ):  # it has no reads that link
            continue
        rows = [
            ("", "Sites where a haplotype has under a fifth of the reads", links["uneven_sites"]),
        ]
        for file, rate in links["template_switches"].items():
            rows.append((file, "Reads that change haplotype, for each kb", 1000 * rate))
        for jumps in links["jumps"]:
            kind = f"{_JUMPS[jumps['kind']]} ({jumps['length']}; {jumps['links']:,} seen)"
            rows.append((jumps["file"], f"Chimeras among {kind}", jumps["chimeras"]))
        for far in links.get("far_links", ()):
            kind = f"{_FAR_LINKS[far['kind']]} over about {words.bases(far['length'])}"
            flaw = f"{kind} that join the two homologues ({far['links']:,} seen)"
            rows.append((far["file"], flaw, far["switches"]))
        for file, flaw, rate in rows:
            yield {"sample": result.digest.sample, "file": file, "flaw": flaw, "rate": rate}
