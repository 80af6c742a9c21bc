"""The report's chart of the contigs on which a read file has allelic imbalance."""

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from haploom.results.report import style, words
from haploom.results.report.run_results import Run
from haploom.results.summaries.tables import scan_table

MOST_PANELS = 6
# A window is imbalanced if its rarer haplotype has under this share of the reads, by so many
# standard deviations. A contig is drawn if it has so many such windows, and more than by chance.
_MINOR_SHARE, _DEVIATIONS, _FEWEST_WINDOWS, _BY_CHANCE = 0.35, 3, 3, 0.02
_FEWEST_SITES = 5  # of a window
_PANEL = ("sample", "file", "contig")
_COLOURS = {"haplotype1": style.BLUE, "haplotype2": style.ORANGE}


def _panels(run: Run) -> list[pl.DataFrame]:
    """The windows of each, the most imbalanced first."""
    first, second = pl.col("haplotype1"), pl.col("haplotype2")
    is_uneven = pl.min_horizontal(first, second) < _MINOR_SHARE * (first + second)
    is_sure = (first - second).abs() > _DEVIATIONS * (first + second).sqrt()
    count = pl.col("imbalanced")
    panels: list[pl.DataFrame] = []
    for result in run.leading:
        windows = (
            scan_table(result.part / "haplotype_depth.tsv")
            .filter(pl.col("sites") >= _FEWEST_SITES)
            .with_columns(imbalanced=(is_uneven & is_sure).sum().over(_PANEL))
            .filter(count >= _FEWEST_WINDOWS + _BY_CHANCE * pl.len().over(_PANEL))
        )
        panels += windows.collect().partition_by(_PANEL)
        panels = sorted(panels, key=lambda own: -own["imbalanced"][0])[:MOST_PANELS]
    return panels


def chart(run: Run) -> Figure | None:
    if not (panels := _panels(run)):
        return None
    figure = Figure(figsize=(style.WIDTH, 0.3 + 1.7 * len(panels)), layout="constrained")
    for axes, windows in zip(
        figure.subplots(len(panels), squeeze=False)[:, 0], panels, strict=True
    ):
        middles = (windows["start"] + windows["end"]).to_numpy() / 2
        size = float(np.clip(2000 / len(windows), 2, 14))
        for number, (column, colour) in enumerate(_COLOURS.items(), 1):
            axes.scatter(middles, windows[column], size, colour, lw=0, label=f"haplotype {number}")
        sample, file, contig = (words.label(windows[name][0]) for name in _PANEL)
        top = np.percentile(windows.select(_COLOURS.keys()).to_numpy(), 99.5)
        axes.set(
            title=f"{sample}, {file}, {contig}", ylabel="reads", ylim=(-0.03 * top, 1.15 * top)
        )
        axes.xaxis.set_major_formatter(lambda value, _: words.bases(value))
        axes.grid()
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right upper")
    return figure
