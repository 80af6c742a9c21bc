"""The reads on each haplotype, in windows along each phase set, for each read file."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from haploom.core.model import Coverage, Phase, Sites
from haploom.io.vcf.phased_vcf import phase_set_names

WINDOW = 50_000  # bases


def sites_of(sites: Sites, phased: Phase, coverage: Coverage) -> dict[str, NDArray[Any]]:
    """Columns with a row for each read file and phased diploid site. None are somatic."""
    assert coverage.alleles is not None
    is_counted = (phased.phase_set >= 0) & (sites.diploid_reasons == 0) & ~sites.is_structural
    ids = np.flatnonzero(is_counted if sites.is_somatic is None else is_counted & ~sites.is_somatic)
    n_files, counts = coverage.alleles.shape[1], coverage.alleles[ids]
    counts = np.where(phased.haplotype[ids, None, None] > 0, counts[..., ::-1], counts)
    return {
        "file": np.tile(np.arange(n_files), len(ids)),
        "phase_set": phase_set_names(sites, phased.phase_set)[ids].repeat(n_files),
        "position": (sites.hets.positions[ids] + 1).repeat(n_files),
        "haplotype1": counts[..., 0].ravel(),
        "haplotype2": counts[..., 1].ravel(),
    }


def windows_of(
    group: Sequence[tuple[Sites, Phase, Coverage]], files: Sequence[str]
) -> pl.DataFrame:
    """The median over a window's sites is not moved by a few that are somatic or hard to read."""
    parts = [sites_of(*contig) for contig in group]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    columns["contig"] = np.arange(len(parts)).repeat([len(part["file"]) for part in parts])
    position = pl.col("position")
    windows = (
        pl.DataFrame(columns)
        .group_by("contig", "file", "phase_set", window=(position - 1) // WINDOW)
        .agg(
            pl.col("haplotype1", "haplotype2").median(),
            start=position.min(),
            end=position.max(),
            sites=pl.len(),
        )
        .sort("contig", "file", "start", "phase_set")
    )
    contigs = pl.Series([sites.contig for sites, *_ in group])
    return windows.with_columns(
        contig=contigs.gather(windows["contig"]), file=pl.Series(files).gather(windows["file"])
    )
