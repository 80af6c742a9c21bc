"""Reads a sample sheet into rows, as a spreadsheet or an editor may have saved it."""

import csv
import os
import re
from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from haploom.core.errors import HaploomError, all_of, log
from haploom.core.samples import FILE_COLUMNS, LIST_COLUMNS
from haploom.project.schema import check_version, row_schema
from haploom.project.text import read_text

PATH_COLUMNS = ("vcf", "bam", "fragments", "reference", "truth", "sv_vcf", "extra_vcf")

_SEPARATORS = "\t,;| "
_EMPTY = {"", ".", "-", "na", "n/a", "#n/a", "none", "null"}  # in a column of paths or numbers
_VERSION = re.compile(r"#\s*haploom-samples version (\d{1,9})")
_PADDING = re.compile(r"^[\s\u200b]+|[\s\u200b]+$")


class Row(NamedTuple):
    source: str  # the file, for messages
    place: str  # such as "line 3"
    cells: dict[str, Any]
    fault: str | None = None  # if it could not be read


def read_sheet(path: Path) -> list[Row]:
    lines = read_text(path, "sample sheet").split("\n")
    if declared := _VERSION.match(lines[0]):
        check_version(declared[1], path)
    try:
        start, separator, header = _find_header(path, lines)
        records = list(_records(lines, start, separator))
    except csv.Error as error:
        raise HaploomError(f"{path} is not a table ({error}). Check its quotes.") from error
    columns = _known_columns(path, header)
    rows = []
    for number, cells in records:
        place = f"line {number}"
        values = {name: cells[index] for name, index in columns.items() if index < len(cells)}
        try:
            if any(cells[len(header) :]):
                raise HaploomError(
                    "there are more cells than columns. "
                    f"Put quotes around a cell that holds {separator!r}."
                )
            if _names(cells)[: len(header)] != header:  # joined sheets repeat their header
                rows.append(Row(str(path), place, _with_paths(values, path)))
        except HaploomError as error:
            rows.append(Row(str(path), place, {"sample": values.get("sample")}, str(error)))
    if not rows:
        raise HaploomError(f"{path} lists no sample. Add a row below the header.")
    return rows


def _names(cells: list[str]) -> list[str]:
    return [re.sub(r"[\s-]+", "_", _PADDING.sub("", cell.lstrip("#")).lower()) for cell in cells]


def _reader(lines: list[str], separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    """The first line that names the needed columns, unless it is a comment and another does too."""
    numbered = list(enumerate(lines[:100], 1))
    for number, line in sorted(numbered, key=lambda pair: pair[1].startswith("#")):
        for separator in _SEPARATORS:
            names = _names(next(_reader([line], separator), []))
            if {"sample", "vcf"} <= set(names):
                return number, separator, names
    raise HaploomError(
        f"{path} has no header that names the columns sample and vcf. "
        "Add one, with tabs, commas or semicolons between the names."
    )


def _records(lines: list[str], start: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    kept = ["\n" if line.lstrip().startswith("#") else line + "\n" for line in lines[start:]]
    reader = _reader(kept, separator)
    for record in reader:
        cells = [_PADDING.sub("", cell) for cell in record]
        if any(cells) and not next(filter(None, cells)).startswith("#"):
            yield start + reader.line_num, cells


def _known_columns(path: Path, header: list[str]) -> dict[str, int]:
    """Where each column is. Other columns may hold anything, unless they look like a slip."""
    known = row_schema()["properties"]
    absent = [name for name in known if name not in header]
    columns: dict[str, int] = {}
    faults = []
    for index, name in enumerate(header):
        if name in columns:
            remedy = "Give a row for each file" if name == "bam" else "Remove one"
            faults.append(f"{path} has two columns named {name}. {remedy}.")
        elif name in known:
            columns[name] = index
        elif len(name) > 2 and (
            meant := get_close_matches(name, absent, 1, 0.8)
            or [column for column in absent if column.startswith(name)]
        ):
            faults.append(f"{path} has a column {name}. Name it {meant[0]}, or less like it.")
    if faults:
        raise all_of(faults)
    if others := [name for name in header if name and name not in known]:
        log.info("%s: these columns are not used: %s.", path, ", ".join(others))
    return columns


def _with_paths(cells: dict[str, str], sheet: Path) -> dict[str, Any]:
    values: dict[str, Any] = {name: cell for name, cell in cells.items() if cell}
    for column in FILE_COLUMNS:
        if (cell := values.pop(column, "").lower()) not in _EMPTY:
            values[column] = cell
    for column in PATH_COLUMNS:
        cell = values.pop(column, "")
        if cell.lower() not in _EMPTY:
            values[column] = str(_locate(cell, sheet))
        if column in LIST_COLUMNS and re.search("[,;]", cell) and not Path(values[column]).exists():
            parts = [_locate(part.strip(), sheet) for part in re.split("[,;]", cell)]
            if all(part.is_file() for part in parts):
                values[column] = list(map(str, parts))
    return values


def _locate(cell: str, sheet: Path) -> Path:
    """A relative path starts at the working folder, or else at the sheet."""
    here = Path(os.path.expanduser(cell))
    beside = sheet.parent / here
    if beside == here or not os.path.exists(beside):
        return here
    if here.exists() and not here.samefile(beside):
        raise HaploomError(
            f"{cell} is both {here.absolute()} and {beside.absolute()}. Give the full path."
        )
    return here if here.exists() else beside
