"""Turns the rows of a sheet into samples, and finds all that is wrong with them."""

import os
from collections.abc import Iterator, Sequence
from itertools import repeat
from pathlib import Path
from typing import Any

from haploom.core.samples import FILE_COLUMNS, LIST_COLUMNS, Member, Sample, labelled, safe_name
from haploom.project.schema import row_schema
from haploom.project.sheet import Row
from haploom.project.validation import examined


def members_of(
    rows: Sequence[Row], reference: str | None, *, joint: bool = False, needs_reads: bool = True
) -> tuple[list[Member], list[str]]:
    """A sample for each name whose rows are sound, in order of first appearance; and the faults.

    In a `joint` VCF, a sample that `needs_reads` and has none is no member: it passes through.
    """
    schema, members = row_schema(), []
    faults: list[str] = []
    by_name: dict[str, list[Row]] = {}
    for row in rows:
        cells, own = ({}, [row.fault]) if row.fault else examined(row.cells, schema)
        name = cells.get("sample")
        if isinstance(name, str) and name != safe_name(name):
            own.append(
                f"the sample name {name!r} cannot name files. Use letters, digits and ._+- as in "
                f"{safe_name(name)}, and give the VCF's column as vcf_sample."
            )
        faults += (f"{row.source}, {row.place}: {fault}" for fault in own)
        if not own:
            by_name.setdefault(cells["sample"], []).append(row._replace(cells=cells))
    groups = list(by_name.values())
    if joint and needs_reads:
        groups = [group for group in groups if any(map(_reads_of, group))] or groups
    for group in groups:
        cells, own = _merged(group)
        own += _gaps(group[0], cells, needs_reads)
        faults += own
        if not own:
            members.append(_member({"reference": reference, **cells}))
    return members, faults


def _reads_of(row: Row) -> list[str]:
    reads = row.cells.get("bam") or row.cells.get("fragments") or []
    return [reads] if isinstance(reads, str) else reads


def _merged(rows: Sequence[Row]) -> tuple[dict[str, Any], list[str]]:
    """The rows of one sample add up their LIST_COLUMNS, and must agree in all but FILE_COLUMNS."""
    merged: dict[str, Any] = {column: [] for column in LIST_COLUMNS} | {
        column: {} for column in FILE_COLUMNS
    }
    origins: dict[Any, Row] = {}
    faults: list[str] = []
    for row in rows:
        for column, cell in row.cells.items():
            if column in LIST_COLUMNS:
                merged[column] += [cell] if isinstance(cell, str) else cell
            elif column in FILE_COLUMNS:
                limits = zip(
                    _reads_of(row), cell if isinstance(cell, list) else repeat(cell), strict=False
                )
                merged[column] |= {Path(path): n for path, n in limits if n is not None}
            elif merged.setdefault(column, cell) != cell:
                faults.append(
                    f"{row.source}, {origins[column].place} and {row.place}: the sample "
                    f"{merged['sample']} has two values of {column}, {merged[column]} and {cell}. "
                    "Give one, or name the samples apart."
                )
            origins.setdefault(column, row)
        faults += _repeats(row, origins)
    return merged, faults


def _repeats(row: Row, origins: dict[Any, Row]) -> Iterator[str]:
    """Reads that are listed twice would count twice."""
    for path in _reads_of(row):
        key = ("reads", os.path.realpath(path))
        if key in origins:
            places = " and ".join(dict.fromkeys([origins[key].place, row.place]))
            yield (
                f"{row.source}, {places}: the sample {row.cells['sample']} has {path} twice. "
                "Remove the duplicate."
            )
        origins[key] = row


def _gaps(first: Row, cells: dict[str, Any], needs_reads: bool) -> Iterator[str]:
    start = f"{first.source}, {first.place}: the sample {cells['sample']} has"
    if "vcf" not in cells:
        yield f"{start} no calls. Fill in vcf."
    if bool(cells["bam"]) == ("fragments" in cells) and (cells["bam"] or needs_reads):
        problem = "both reads and fragments" if cells["bam"] else "no reads"
        yield f"{start} {problem}. Fill in either bam or fragments."


def _member(cells: dict[str, Any]) -> Member:
    def path(column: str) -> Path | None:
        return Path(cells[column]) if cells.get(column) else None

    sample = Sample(
        vcf=Path(cells["vcf"]),
        bams=tuple(map(Path, cells["bam"])),
        fragments=path("fragments"),
        reference=path("reference"),
        name=cells.get("vcf_sample"),
        read_samples=tuple(dict.fromkeys(cells["read_sample"])),
        further=labelled(path("sv_vcf"), map(Path, dict.fromkeys(cells["extra_vcf"]))),
    )
    by_file = {column: cells[column] for column in FILE_COLUMNS if sample.bams and cells[column]}
    return Member(cells["sample"], sample, path("truth"), by_file)
