"""Matches a contig between files that spell it differently."""

from collections.abc import Collection, Container, Iterable, Sequence
from pathlib import Path

from haploom.core.errors import log

_MITOCHONDRION = ("chrM", "MT", "chrMT", "M")
_PREFIXES = ("chr", "Chr", "CHR")


def _other_spellings(name: str) -> tuple[str, ...]:
    bare = name[3:] if name.startswith(_PREFIXES) else name
    if bare in _MITOCHONDRION:
        return _MITOCHONDRION
    return (bare, *(prefix + bare for prefix in _PREFIXES))


def match(
    name: str, available: Container[str], files: tuple[Path, Path] | None = None
) -> str | None:
    """The spelling of `name` in `available`: itself, or with `chr` added or dropped.

    `files` are where the two come from. The note names no contig, so it prints once for the pair.
    """
    if name in available:
        return name
    found = next((other for other in _other_spellings(name) if other in available), None)
    if found is not None and files:
        log.info(
            f"{files[0]} and {files[1]} spell contigs differently (as in chr1 and 1). "
            "They are matched, and each output keeps the names of its input."
        )
    return found


def in_one_order(
    files: Sequence[Iterable[str]], declared: Collection[str]
) -> dict[str, dict[int, str]]:
    """The contigs of several files, each with its spellings by the index of the file.

    They are named and ordered as `declared` has them, unless the first file has another order.
    """
    found: dict[str, dict[int, str]] = {}
    for index, names in enumerate(files):
        for name in names:
            common = name if not index else match(name, found) or match(name, declared) or name
            found.setdefault(common, {})[index] = name
    places = {name: place for place, name in enumerate(declared)}
    firsts = [places.get(name, len(places)) for name, own in found.items() if 0 in own]
    if firsts != sorted(firsts):
        return found
    return dict(sorted(found.items(), key=lambda item: places.get(item[0], len(places))))
