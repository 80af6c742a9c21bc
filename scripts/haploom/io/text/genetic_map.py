"""Genetic maps as SHAPEIT, Eagle, HapMap, IMPUTE and PLINK write them."""

import math
import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core import contigs
from haploom.core.errors import HaploomError, log
from haploom.io import vcf
from haploom.io.text.text_lines import PADDING, numbered_lines

DEFAULT_RATE = 1e-6  # centimorgans per base, where there is no map
UNNAMED = ""  # the contig of a map that has no column for it
MAX_ROWS = 100_000_000

_SEPARATOR = re.compile(r"\s*[,;\t]\s*|\s+")
_NAMES = (  # of the position, the centimorgans and the contig
    re.compile(r"p?pos.*|bp|physical.*|base.*"),
    re.compile(r"(?!.*(rate|/mb))(cm|gpos.*|.*map.*|genetic.*|centimorgans?|.*[(_]cm\)?)"),
    re.compile(r"chr.*|contig"),
)
_FORM = "Give the columns pos, chr and cM under a header, or PLINK's four with none."


class ContigMap(NamedTuple):
    positions: NDArray[np.float64]  # 1-based
    centimorgans: NDArray[np.float64]

    def at(self, positions: NDArray[np.int64]) -> NDArray[np.float64]:
        """The place of 0-based positions. Past the map's ends the default rate holds."""
        inside = np.clip(positions + 1, self.positions[0], self.positions[-1])
        beyond = (positions + 1 - inside) * DEFAULT_RATE
        return np.asarray(np.interp(inside, self.positions, self.centimorgans) + beyond)


UNIFORM = ContigMap(np.zeros(1), np.zeros(1))


class _Layout(NamedTuple):
    width: int
    position: int
    centimorgans: int
    contig: int | None


_PLINK = _Layout(4, 3, 2, 0)


def _fields(line: str) -> list[str]:
    return [field.strip(PADDING) for field in _SEPARATOR.split(line)]


def _header(line: str) -> _Layout | None:
    names = _fields(line.lstrip("# ").lower().replace(" (", "("))
    cm = next((i for i, name in enumerate(names) if _NAMES[1].fullmatch(name)), None)
    position, contig = (
        next((i for i, name in enumerate(names) if i != cm and pattern.fullmatch(name)), None)
        for pattern in _NAMES[::2]
    )
    return None if position is None or cm is None else _Layout(len(names), position, cm, contig)


def _row(line: str, layout: _Layout) -> tuple[str, float, float] | None:
    fields = _fields(line)
    if len(fields) != layout.width:
        return None
    try:
        position, cm = float(fields[layout.position]), float(fields[layout.centimorgans])
    except ValueError:
        return None
    contig = UNNAMED if layout.contig is None else fields[layout.contig].removesuffix(".0")
    return (contig, position, cm) if position.is_integer() and math.isfinite(cm) else None


def _continued(
    path: Path,
    contig: str,
    positions: NDArray[np.float64],
    centimorgans: NDArray[np.float64],
    starts: list[int],
) -> NDArray[np.float64]:
    """X is shipped as three files, each of which counts its cM from 0. `starts` are their rows."""
    pieces = sorted(
        np.split(np.arange(len(positions)), starts[1:]), key=lambda rows: positions[rows].min()
    )
    continued = centimorgans.copy()
    for before, rows in pairwise(pieces):
        if positions[rows].min() >= positions[before].max():
            continued[rows] += max(continued[before].max() - continued[rows].min(), 0)
        elif contig == UNNAMED:
            raise HaploomError(
                f"the genetic map {path} joins the maps of several contigs, but does not name "
                "them. Add a column chr."
            )
    return continued


def _in_order(path: Path, contig: str, values: "array[float]", starts: list[int]) -> ContigMap:
    positions, centimorgans = np.frombuffer(values).reshape(-1, 2).T
    centimorgans = _continued(path, contig, positions, centimorgans, starts)
    order = np.lexsort((centimorgans, positions))
    found = ContigMap(positions[order], centimorgans[order])
    for row in np.flatnonzero(np.diff(found.centimorgans) < 0)[:1]:
        place = f"{contig}:{found.positions[row + 1]:.0f}".lstrip(":")
        raise HaploomError(
            f"the genetic map {path} goes backwards at {place}. Give cM from the contig's start, "
            "not rates, and remove markers that are out of order."
        )
    if len(order) > 1 and found.centimorgans[0] == found.centimorgans[-1]:
        raise HaploomError(
            f"the genetic map {path} has the same cM all along {contig or 'its contig'}. "
            "Give a map with distances, or none."
        )
    return found


def _rows(path: Path) -> Iterator[tuple[int, str, float, float]]:
    """Each begins with the line of the header that it stands under."""
    layout, part = _PLINK, 0
    for number, line in numbered_lines(path, "genetic map"):
        if number > MAX_ROWS:
            raise HaploomError(f"{path} has over {MAX_ROWS:,} lines, which is the limit. Thin it.")
        if row := None if line.startswith("#") else _row(line, layout):
            yield part, *row
        elif header := _header(line):  # maps that were joined with `cat` have many
            layout, part = header, number
        elif not line.startswith("#"):
            raise HaploomError(f"cannot read line {number} of {path} ({line[:60]!r}). {_FORM}")


def check_start(path: Path) -> None:
    """Refuse a map whose first rows cannot be read."""
    for _ in islice(_rows(path), 1000):
        pass


def read_map(path: Path) -> dict[str, ContigMap]:
    values: dict[str, array[float]] = {}
    starts: dict[str, list[int]] = {}
    previous = -1, "", 0.0
    for part, contig, position, centimorgans in _rows(path):
        own = values.setdefault(contig, array("d"))
        if (part, contig) != previous[:2] or centimorgans == 0 < previous[2]:
            starts.setdefault(contig, []).append(len(own) // 2)
        own.extend((position, centimorgans))
        previous = part, contig, centimorgans
    if not values:
        raise HaploomError(f"the genetic map {path} has no rows. {_FORM}")
    maps = {
        contig: _in_order(path, contig, rows, starts[contig]) for contig, rows in values.items()
    }
    if "23" in maps:  # PLINK's and Eagle's name for it
        maps.setdefault("X", maps["23"])
    elif name := contigs.match("X", maps):
        maps["23"] = maps[name]
    return maps


def for_contigs(path: Path | None, names: Sequence[str]) -> dict[str, ContigMap]:
    if path is None or not names:
        return {}
    maps = read_map(path)
    if UNNAMED in maps and len(names) == 1:
        return {names[0]: maps[UNNAMED]}
    matched = {name: maps[found] for name in names if (found := contigs.match(name, maps))}
    if not matched:
        raise HaploomError(
            f"the genetic map {path} names none of the contigs to phase ({vcf.listed(names)}). "
            "Give one with a chr column that does."
        )
    if absent := [name for name in names if name not in matched]:
        log.warning(f"the genetic map {path} lacks {vcf.listed(absent)}, where 1 cM/Mb is assumed.")
    return matched
