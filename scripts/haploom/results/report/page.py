"""Puts the findings and the charts together as `report.html`."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

from haploom import __version__
from haploom.core.files import atomic
from haploom.results.report import (
    block_map,
    charts,
    descent,
    findings,
    imbalance,
    overlap,
    style,
    words,
)
from haploom.results.report.run_results import Run
from haploom.results.summaries.health_table import health_of


def _shared_keys(items: Sequence[Any]) -> list[str]:
    """The keys of a list of small mappings, which reads best as a table. Else none."""
    if not all(isinstance(item, dict) for item in items):
        return []
    keys = list(dict.fromkeys(key for item in items for key in item))
    return keys if len(keys) <= 4 else []


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("haploom.results.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        count=words.count, percent=words.percent, bases=words.bases, seconds=words.seconds
    )
    environment.filters["shared_keys"] = _shared_keys
    return environment.get_template("report.html")


def write_report(parts: Sequence[Path], provenance: Path | None, html: Path) -> None:
    """Write one page that needs no other file, from the parts that `summaries.parts` wrote."""
    run = Run(parts)
    record = json.loads(provenance.read_bytes()) if provenance else None
    failed = {entry["sample"]: entry["cause"] for entry in (record or {}).get("failed", ())}
    rates = list(findings.error_rates(run))
    with style.styled():
        figures = {
            "blocks": block_map.chart(run),
            "descent": descent.chart(run),
            "imbalance": imbalance.chart(run),
            "lengths": charts.block_lengths(run),
            "unphased": charts.unphased(run),
            "confidences": charts.confidences(run),
            "solvers": charts.solvers(run),
            "error_rates": charts.error_rates(run, rates),
        }
        drawn = {name: figure and style.inline_svg(figure) for name, figure in figures.items()}
    page = _template().render(
        version=__version__,
        run=run,
        cards=list(findings.cards(run)),
        failed=failed,
        health=health_of((result.digest for result in run.leading), failed).to_dicts(),
        warnings=findings.messages(run, "warning"),
        notes=findings.messages(run, "note"),
        reasons=findings.reasons(run),
        error_rates=rates,
        flaws=list(findings.library_flaws(run)),
        overlaps=list(overlap.overlaps(run)),
        children=descent.children(run),
        most_children=descent.MOST_CHILDREN,
        charts=drawn,
        provenance=record,
    )
    with atomic(html) as partial:
        partial.write_text(page, encoding="utf-8", errors="replace")
