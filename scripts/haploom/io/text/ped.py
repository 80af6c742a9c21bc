"""Pedigrees: PED and FAM files, and tables whose header names the columns."""

import re
from collections.abc import Iterable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import NamedTuple

from haploom.core.errors import HaploomError
from haploom.core.pedigree import ROLES, Pedigree, Relative, Sex, links
from haploom.io.text.text_lines import PADDING, numbered_lines

_NOBODY = {"", "0", "0.0", ".", "-", "-9", "na", "n/a", "#n/a", "nan", "none", "null"}
_SEXES = {
    **dict.fromkeys(("1", "1.0", "m", "male"), Sex.MALE),
    **dict.fromkeys(("2", "2.0", "f", "female"), Sex.FEMALE),
}
_HEADINGS = {
    "person": r"(i|ind|indiv|individual|sample|person|subject|child|kid|proband|offspring)?",
    "father": r"(pat|fa|dad|pid|sire)(ernal|ther)?",
    "mother": r"(mat|mo|mom|mum|mid|dam)(ernal|ther)?",
    "sex": r"(sex|gender).*",
}
_FIRST_NAMES = "child", "kid", "proband"  # are headings too
_COMMENT = re.compile(r"(^|\s)#(?!N/A).*")
_COLUMNS = 4  # the sex may be left out, and what follows it is not read
_FORM = "Give the family, the person, the father, the mother and the sex, with 0 for no parent."


class _Layout(NamedTuple):
    """The columns, from 0."""

    person: int = 1
    father: int = 2
    mother: int = 3
    sex: int = 4


_NO_FAMILY = _Layout(0, 1, 2, 3)  # as SHAPEIT5 has it


def _fields(line: str, tabs_only: bool) -> list[str]:
    """Tabs, commas and semicolons let a name hold spaces, and a cell be empty."""
    for separator in "\t;,|" if tabs_only else ";,|":
        cells = [cell.strip(PADDING) for cell in line.split(separator)]
        if len(cells) >= _COLUMNS and cells[1]:
            return cells
    if re.fullmatch(r"[^\s,;]+([\t,;])[^\s,;]+(\1[^\s,;]*)?", line):  # empty parents at its end
        return [*re.split("[\t,;]", line), "", ""]
    return [cell.strip(PADDING) for cell in line.split()]


def _is_sex(cell: str) -> bool:
    return cell.lower() in {*_SEXES, *_NOBODY, "u", "unknown", "other"} or cell.isdigit()


def _headings(line: str) -> list[str]:
    return _fields(re.sub(r" (ID|name)\b", "ID", line.lstrip("# \t"), flags=re.IGNORECASE), True)


def _header(path: Path, line: str) -> _Layout | None:
    """The layout that a line names, or None if it is no header."""
    cells, found = _headings(line), {}
    for name, pattern in _HEADINGS.items():
        fits = [
            at
            for at, cell in enumerate(cells)
            if cell and re.fullmatch(f"{pattern}[ _.-]?(i?id|name)?", cell, re.IGNORECASE)
        ]
        if fits:
            found[name] = fits[0]
    parents = [found[role] for role in ROLES if role in found]
    # People may be named "father" and "mother". Their lines have a sex, or a 0 for a parent.
    has_value = any(cell and _is_sex(cell) for cell in cells[1:])
    is_remark = line.startswith("#") and len(found) < 3
    if has_value or is_remark or not parents or (len(parents) < 2 and "sex" not in found):
        return None
    is_usual = (
        parents in ([1, 2], [2, 3])
        and "sex" not in found
        and len([*filter(None, cells)]) == parents[1] + 1
    )
    if is_usual and ("person" not in found or cells[parents[0] - 1].lower() in _FIRST_NAMES):
        return None
    if len(parents) < 2 or found.setdefault("person", min(parents) - 1) < 0:
        raise HaploomError(
            f"the header of {path} ({line[:60]!r}) does not name the person, the father and the "
            "mother. Name those columns IID, PAT and MAT."
        )
    return _Layout(**{"sex": len(cells), **found})


def _lacks_family(rows: Sequence[list[str]]) -> bool:
    """Whether a table with no header begins with the person. Its fourth column is then the sex."""
    if all(len([*filter(None, cells)]) == 3 and not any(cells[3:]) for cells in rows):
        return True
    seconds = {cells[1] for cells in rows if cells[1:]}
    fourths = {cells[3] for cells in rows if cells[3:]}
    has_names = any(not _is_sex(cell) for cells in rows for cell in cells[2:3])
    has_no_person = any(cell.lower() in _NOBODY for cell in seconds)
    has_sexes = any(cell.lower() in _SEXES.keys() - {"m", "f"} for cell in fourths - seconds)
    return (
        bool(fourths)
        and all(map(_is_sex, fourths))
        and (has_no_person or (has_names and has_sexes))
    )


def _table(path: Path) -> tuple[_Layout, dict[int, list[str]]]:
    """The layout, and each person's cells by the number of the line."""
    layout, header, width = None, None, 0
    lines: dict[int, str] = {}
    for number, line in numbered_lines(path, "pedigree", keeps_first_tab=True):
        if line == header:  # as in files that were joined
            continue
        if not (lines or layout) and (layout := _header(path, line)):
            header, width = line, len(_headings(line))
        elif not re.fullmatch(r"\s*(sep=.?)?", content := _COMMENT.sub("", line).rstrip()):
            # Only a header can tell an empty first cell from an indent.
            lines[number] = content if content.count("\t") < width else content.lstrip()
    # A founder's 0 where the name should be shows that spaces part some columns too.
    person = (layout or _Layout()).person
    names = ([*line.split("\t"), *["-1"] * (person + 1)][person].strip() for line in lines.values())
    tabs_only = not any(cell and cell.lower() in _NOBODY for cell in names)
    rows = {number: _fields(line, tabs_only) for number, line in lines.items()}
    return layout or (_NO_FAMILY if rows and _lacks_family([*rows.values()]) else _Layout()), rows


def _rows(path: Path, samples: Iterable[str]) -> Iterator[tuple[int, str, Relative]]:
    layout, rows = _table(path)
    people = {cells[layout.person] for cells in rows.values() if cells[layout.person :]}
    people.update(samples)
    for number, cells in rows.items():
        where = f"line {number} of {path} ({' '.join(cells)[:60]!r})"
        if len(cells) <= max(layout[:3]):
            raise HaploomError(f"{where} has too few columns. {_FORM}")
        name, father, mother, sex = ("".join(cells[at : at + 1]) for at in layout)
        if name.lower() in _NOBODY or (sex in people and not _is_sex(sex)):
            raise HaploomError(f"{where} seems to have its columns shifted. {_FORM}")
        known = [None if cell.lower() in _NOBODY else cell for cell in (father, mother)]
        yield number, name, Relative((known[0], known[1]), _SEXES.get(sex.lower(), Sex.UNKNOWN))


def read_ped(path: Path, samples: Iterable[str] = ()) -> Pedigree:
    """A parent who has no line is a founder. One of unknown sex has that of their role.

    The names of a VCF's `samples` help to see that the columns are shifted.
    """
    people: dict[str, Relative] = {}
    lines: dict[str, int] = {}
    for number, name, relative in _rows(path, samples):
        if name in people:
            raise HaploomError(
                f"{path} names {name} twice, on lines {lines[name]} and {number}. Give each person "
                "one line, under the name of their column in the VCF. If that is a family's name, "
                "the columns are shifted: the second must be the person."
            )
        people[name], lines[name] = relative, number
    if not people:
        raise HaploomError(f"the pedigree {path} names nobody. Give a line for each person.")
    roles: dict[str, set[int]] = {}
    for _, role, parent in list(links(people)):
        roles.setdefault(parent, set()).add(role)
        people.setdefault(parent, Relative())
    for parent, (role, *other) in roles.items():
        if people[parent].sex is Sex.UNKNOWN and not other:
            people[parent] = people[parent]._replace(sex=(Sex.MALE, Sex.FEMALE)[role])
    graph = {name: [p for p in relative.parents if p] for name, relative in people.items()}
    try:
        return {name: people[name] for name in TopologicalSorter(graph).static_order()}
    except CycleError as error:
        loop = error.args[1]
        raise HaploomError(
            f"{path} has a loop of ancestry: {' is a parent of '.join(loop)}. "
            f"Correct the {' and '.join(ROLES)} of {loop[0]}."
        ) from error


def names_nobody(path: Path, calls: Path, columns: Sequence[str]) -> HaploomError:
    layout, rows = _table(path)
    places = [at for cells in rows.values() for at, cell in enumerate(cells) if cell in columns]
    if places:
        return HaploomError(
            f"the columns of {path} are shifted: the samples of {calls} are in column "
            f"{min(places) + 1}, and not in column {layout.person + 1}. {_FORM} Or add a header."
        )
    people = ", ".join(list(read_ped(path))[:5])
    return HaploomError(
        f"{path} names nobody that {calls} has: {people} against {', '.join(columns[:5])}. "
        "Give people, in the second column, the names of their columns in the VCF."
    )
