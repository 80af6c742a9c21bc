"""The one rule for what a structural call says, however its caller spells it."""

import re
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom import native
from haploom.core.parameters import ROUGH_DELETION
from haploom.io.vcf.vcf_kernels import CALLS
from haploom.io.vcf.vcf_scan import Scanned

_READS = native.library("reads")
LONG_ALLELE = _READS.constant("LONG_ALLELE")
_SHORTEST_ROUGH = 20  # bases: callers of structural variants report no shorter change
_LARGEST = 1 << 31


class Change(IntEnum):
    NONE = 0
    DELETION = _READS.constant("SV_DELETION")
    INSERTION = _READS.constant("SV_INSERTION")
    DUPLICATION = _READS.constant("SV_DUPLICATION")
    INVERSION = _READS.constant("SV_INVERSION")
    BREAKEND = _READS.constant("SV_BREAKEND")
    REPEAT = _READS.constant("SV_REPEAT")  # two alleles of one span, which reads must cover whole


class Structure(NamedTuple):
    """As the kernels' `Structure`, which says what the fields are."""

    change: Change = Change.NONE
    start: int = 0
    end: int = 0
    first_growth: int = 0
    second_growth: int = 0
    other_end: int = 0
    other_growth: int = 0


_TYPES = {
    **dict.fromkeys((b"DEL", b"CN0", b"CNV"), Change.DELETION),
    **dict.fromkeys((b"INS", b"ALU", b"LINE1", b"SVA", b"MEI"), Change.INSERTION),
    **dict.fromkeys((b"DUP", b"CN2", b"CN3", b"CN4"), Change.DUPLICATION),
    **dict.fromkeys((b"BND", b"TRA", b"SGL"), Change.BREAKEND),
    b"INV": Change.INVERSION,
}
_SIGNS = {Change.DELETION: -1, Change.INSERTION: 1, Change.DUPLICATION: 1}
_BREAKEND = re.compile(rb"\.[A-Za-z]+|[A-Za-z]+\.")
_REPEAT_COUNT = re.compile(rb"<STR(\d{1,9})>")


def _count(text: bytes) -> int:
    """Without its sign; 0 if it is no number."""
    text = text.lstrip(b"+-").partition(b".")[0]
    return min(int(text), _LARGEST) if text.isdigit() and len(text) < 19 else 0


class _Record(NamedTuple):
    start: int  # a change follows the base at POS
    alleles: list[bytes]
    info: dict[bytes, bytes]

    @classmethod
    def of(cls, line: bytes) -> "_Record":
        _, position, _, ref, alts, _, _, entries, _ = line.split(b"\t", 8)
        info = dict(entry.partition(b"=")[::2] for entry in entries.split(b";"))
        return cls(int(position), [ref, *alts.split(b",")], info)

    def numbers(self, key: bytes) -> list[int]:
        return list(map(_count, self.info.get(key, b"").split(b",")))

    def number(self, key: bytes, allele: int) -> int:
        """A key may have a value for each ALT, or one for all."""
        values = self.numbers(key)
        return values[min(allele, len(values)) - 1]

    @property
    def stated(self) -> Change:
        return _TYPES.get(self.info.get(b"SVTYPE", b"").partition(b":")[0].upper(), Change.NONE)

    def sizes(self, allele: int, change: Change) -> list[int]:
        """The sizes that INFO gives an allele, the surer first. END is that of the longest ALT."""
        length, span = self.number(b"SVLEN", allele), self.number(b"END", allele) - self.start
        is_longest = not length or length == max(self.numbers(b"SVLEN"))
        has_span = is_longest and span > 0 and change is not Change.INSERTION
        return [size for size in (length, span * has_span) if size]


def _sized(change: Change, start: int, sizes: list[int]) -> Structure:
    """Where the sizes disagree, the reads may show the first or the last that differs from it."""
    size = sizes[0] if sizes else 0
    other = next((own for own in sizes[::-1] if own != size), size)
    if not size and change is Change.INVERSION:
        return Structure(Change.BREAKEND, start, start, other_end=start)
    spans, sign = change is not Change.INSERTION, _SIGNS.get(change, 0)
    return Structure(
        change, start, start + size * spans, 0, sign * size, start + other * spans, sign * other
    )


def _repeat(record: _Record, end: int, growth: int) -> Structure:
    return Structure(Change.REPEAT, record.start, max(end, record.start), 0, growth, end, growth)


def _of_symbol(record: _Record, allele: int) -> Structure:
    alt, info = record.alleles[allele].upper(), record.info
    if count := _REPEAT_COUNT.fullmatch(alt):  # ExpansionHunter's
        unit, span = len(info.get(b"RU", b"")), record.number(b"END", allele) - record.start
        units = int(count[1]) - (record.number(b"REF", allele) or span // max(unit, 1))
        return _repeat(record, record.start + span, unit * units) if unit else Structure()
    if alt in (b"<*>", b"<NON_REF>"):
        return Structure()
    name = alt.strip(b"<>").partition(b":")[0]
    change = _TYPES.get(name, record.stated)
    if change is Change.BREAKEND:  # its END may be on another contig
        return _sized(change, record.start, [])
    sizes = record.sizes(allele, change)
    if alt == b"<CNV:TR>" and sizes and (bases := _repeat_bases(record, allele)):
        return _repeat(record, record.start + sizes[0], bases - sizes[0])
    found = _sized(change, record.start, sizes)
    if name == b"CNV":  # a loss or a gain
        return found._replace(other_growth=-found.second_growth)
    return found if change else Structure()


def _repeat_bases(record: _Record, allele: int) -> int:
    """The length of a <CNV:TR> allele of VCF 4.4, whose RN repeat sequences have RB bases each."""
    counts = record.numbers(b"RN") if b"RN" in record.info else [1] * allele
    return sum(record.numbers(b"RB")[sum(counts[: allele - 1]) : sum(counts[:allele])])


def _of_sequence(record: _Record, allele: int) -> Structure:
    ref, alt, stated = record.alleles[0], record.alleles[allele], record.stated
    end, growth = record.start + len(ref) - 1, len(alt) - len(ref)
    if b"TRID" in record.info:
        return _repeat(record, end, growth)
    if stated is Change.INVERSION:
        spelt = [len(ref) - 1] if len(ref) > 1 else []
        return _sized(stated, record.start, [*spelt, *record.sizes(allele, stated)])
    is_long = abs(growth) >= LONG_ALLELE
    if not is_long and stated not in _SIGNS:
        return Structure()
    change = Change.INSERTION if growth > 0 else Change.DELETION
    sizes = record.sizes(allele, stated) if _SIGNS.get(stated, 0) * growth >= 0 else []
    if is_long:
        found = _sized(change, record.start, [abs(growth), *sizes])
        return found._replace(end=end, other_end=max(end, found.other_end))
    if sizes and min(sizes) >= LONG_ALLELE:  # the sequence only stands in
        return _sized(stated, record.start, sizes)
    is_rough = abs(growth) >= _SHORTEST_ROUGH or ref.upper().strip(b"N") == b""
    return _repeat(record, end, growth) if is_rough and growth else Structure()


def _of_allele(record: _Record, allele: int) -> Structure:
    alt = record.alleles[allele]
    if b"[" in alt or b"]" in alt or (b"." in alt and _BREAKEND.fullmatch(alt)):
        return _sized(Change.BREAKEND, record.start, [])
    if alt.startswith(b"<"):
        return _of_symbol(record, allele)
    return _of_sequence(record, allele) if alt.isalpha() else Structure()


def structure_of(line: bytes, low: int, high: int) -> Structure:
    """For a call with the alleles `low` and `high`, which for a homozygote are equal.

    It has no change if the alleles are to be compared letter for letter, or cannot be at all.
    """
    record = _Record.of(line)
    if high >= len(record.alleles) or not record.alleles[0].isalpha() or not record.start:
        return Structure()
    second = _of_allele(record, high)
    if low in (0, high):
        return second
    first, end = _of_allele(record, low), record.start + len(record.alleles[0]) - 1
    if {first.change, second.change} & {Change.BREAKEND, Change.INVERSION}:
        return second if first.change != second.change else Structure()
    ref, *pair = (record.alleles[allele] for allele in (0, low, high))
    growths = []
    for found, alt in zip((first, second), pair, strict=True):
        if not (found.change or alt.isalpha()):  # such as *, which is where the other is absent
            return second if found is first else Structure()
        growths.append(found.second_growth if found.change else len(alt) - len(ref))
    if not (first.change or second.change or abs(growths[0] - growths[1]) >= LONG_ALLELE):
        return Structure()
    both = _repeat(record, max(end, first.end, second.end), growths[1])
    return both._replace(first_growth=growths[0])


def structures_in(run: Scanned) -> Iterator[tuple[int, Structure]]:
    """The loci of `run` that are judged by their breakpoints and lengths, each with its index."""
    loci = run.loci
    has_type = run.lines["flags"][loci["line"]] & CALLS.constant("HAS_TYPE") != 0
    lengths = loci["lengths"].T
    is_long = np.maximum.reduce(lengths) - np.minimum.reduce(lengths) >= LONG_ALLELE
    is_read = loci["kind"] != CALLS.constant("TOO_MANY_COPIES")
    for index in np.flatnonzero((has_type | is_long | ~loci["supported"]) & is_read).tolist():
        found = structure_of(run.line(loci["line"][index]), *loci["alleles"][index].tolist())
        if found.change:
            yield index, found


def within_deletions(
    structures: NDArray[np.int64], positions: NDArray[np.int64]
) -> NDArray[np.intp]:
    """For each position, the row of a deletion that surely covers it, or -1. Both are in order."""
    found = np.full(len(positions), -1)
    for row in np.flatnonzero(structures[:, 0] == Change.DELETION).tolist():
        own = Structure(*structures[row].tolist())
        # Callers give the breakpoints roughly.
        margin = min(ROUGH_DELETION, (own.end - own.start) // 10)
        bounds = own.start + margin, min(own.end, own.other_end) - margin
        found[slice(*np.searchsorted(positions, bounds))] = row
    return found
