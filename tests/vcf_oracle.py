"""Plain Python that says what native/calls must make of a record, and a source of odd records."""

import re
from itertools import takewhile

from haploom.core.model import Reason

OWN_KEYS = {b"PS", b"PQ", b"JQ", b"JP", b"PJ"}
PHASE_KEYS = OWN_KEYS | {b"HP", b"HS", b"PSL", b"PSO", b"PSQ"}
_ALLELE = rb"(\.|[0-9]{1,18})"
_GENOTYPE = re.compile(rb"[/|]?" + _ALLELE + rb"([/|]" + _ALLELE + rb")*")


class Refused(Exception):
    pass


def split(line, n_samples):
    fields = line.split(b"\t")
    if len(fields) < 9 + n_samples or b"".join(fields[9 + n_samples :]).strip(b" "):
        raise Refused
    fields = [*fields[: 8 + n_samples], fields[8 + n_samples].rstrip(b" ")]
    if not re.fullmatch(rb"[0-9]{1,18}", fields[1]) or fields[0][:1] in (b"", b"#"):
        raise Refused
    if any(sample.count(b":") > fields[8].count(b":") for sample in fields[9:]):
        raise Refused
    return fields


def genotype(fields, column):
    """The text of the sample's GT, or None if FORMAT has none."""
    keys, values = fields[8].split(b":"), fields[9 + column].split(b":")
    if b"GT" not in keys:
        return None
    text = b"".join(values[keys.index(b"GT") :][:1]) or b"."
    if not _GENOTYPE.fullmatch(text):
        raise Refused
    return text


def het_indexes(text):
    alleles = re.findall(rb"[^/|]+", text or b"")
    indexes = sorted(0 if allele == b"." else int(allele) for allele in alleles)
    if len(alleles) == 2 and indexes[0] != indexes[1]:
        return indexes
    return None


def het(fields, column):
    """The record as `vcf_cases.hets_of` gives it, or None if it is no het."""
    indexes = het_indexes(genotype(fields, column))
    if not indexes or fields[0].startswith(b"<"):
        return None
    known = dict(enumerate([fields[3], *fields[4].split(b",")]))
    strings = [(known.get(index) or b".").upper().decode("latin-1") for index in (0, *indexes)]
    a, b = strings[1:]
    for _end in "left", "right":
        shared = len(list(takewhile(bool, map(str.__eq__, a, b))))
        a, b = a[shared:][::-1], b[shared:][::-1]
    plain = re.fullmatch("[ACGTNRYKMSWBDHV]+", "".join(strings)) and re.fullmatch("[ACGT]+", a + b)
    if strings[1:].count("*") == 1:  # the other allele is told by being there at all
        plain = re.fullmatch(
            "[ACGTNRYKMSWBDHV]+", "".join(s for i, s in enumerate(strings) if not i or s != "*")
        )
    low, high = (
        "breakend"
        if re.search(r"[][]|^\.[A-Z]+$|^[A-Z]+\.$", allele)
        else "deletion"
        if allele == "<DEL>"
        else allele.isalpha() and allele.isascii()
        for allele in strings[1:]
    )
    if not indexes[0]:
        is_rough = high in ("breakend", "deletion")
    elif "breakend" in (low, high):
        is_rough = low != high and high in ("breakend", "deletion")
    else:
        is_rough = high == "deletion" or (low == "deletion" and high)
    is_told = int(fields[1]) and (plain or (is_rough and fields[3].isalpha()))
    reason = Reason.NONE if is_told else Reason.UNSUPPORTED_ALLELE
    if fields[6] not in (b"", b".", b"PASS"):
        reason = Reason.FAILED_FILTER
    return (max(int(fields[1]), 1), *strings, reason)


def _passes_through(fields, column):
    """A call that is no het does, unless it has text where the output declares an integer."""
    values = list(zip(fields[8].split(b":"), fields[9 + column].split(b":"), strict=False))
    for key, value in values:
        alleles = set(re.findall(rb"[^/|]+", value))
        is_polyploid = value[1:].count(b"/") + value[1:].count(b"|") > 1 and b"." not in alleles
        if key == b"GT" and (
            het_indexes(value) or (is_polyploid and len({*map(int, alleles)}) > 1)
        ):
            return False
        numbers = (own for own in value.split(b",") if key in OWN_KEYS and own not in (b"", b"."))
        if not all(re.fullmatch(rb"[+-]?[0-9]+", n) and abs(int(n)) < 2**31 for n in numbers):
            return False
    return True


def rewritten(fields, column, phase):
    """The output line. `phase` is None or (swapped, {key: value})."""
    if not phase and _passes_through(fields, column):
        return b"\t".join(fields)
    others = [sample for index, sample in enumerate(fields[9:]) if index != column]
    fixed = max([sample.count(b":") + 1 for sample in others], default=1)
    values = dict(enumerate(fields[9 + column].split(b":")))
    entries = [
        [key, b"." if key in PHASE_KEYS and index in values else values.get(index)]
        for index, key in enumerate(fields[8].split(b":"))
        if index < fixed or key not in PHASE_KEYS
    ]
    for key, value in phase[1].items() if phase else ():
        if all(key != known for known, _ in entries):
            entries.append([key, None])
        next(entry for entry in entries if entry[0] == key)[1] = value
    for entry in [entry for entry in entries if entry[0] == b"GT"][:1]:
        entry[1] = entry[1] and _new_genotype(entry[1], phase)
    shown = [value for _, value in entries]
    while shown[-1] is None:
        shown.pop()
    sample = b":".join(b"." if value is None else value for value in shown)
    keys = b":".join(key for key, _ in entries)
    return b"\t".join([*fields[:8], keys, *others[:column], sample, *others[column:]])


def _new_genotype(text, phase):
    text, indexes = text.lstrip(b"/|"), het_indexes(text)
    is_half = b"." in text
    if phase:
        alleles = [b"." if is_half else b"%d" % indexes[0], b"%d" % indexes[1]]
        return b"|".join(alleles[::-1] if phase[0] else alleles)
    is_sorted = indexes and b"|" in text and not is_half
    return b"%d/%d" % tuple(indexes) if is_sorted else text.replace(b"|", b"/")


_ALLELES = [*"ACGTACGT", "acg", "AT", "ATT", "RA", "R", "N", "*", ".", "<DEL>", "G]2:5]", ""]
_CALLS = ["0/1", "0/1", "1|0", "1/2", "3|1", "1|1", "0/0", "./.", ".|1", "1", ".", "0|1|1", "|0|1"]
_VALUES = ["7", "-3", "2.5", "1e3", "nan", ".", "", "1,2", "text", "99999999999"]
_KEYS = ["DP", "GQ", "PS", "PQ", "HP", "JQ", "JP", "PJ", "X"]
_BYTES = b"\t\t::;,/|. 019-#<=\0\xff"


def random_lines(rng, n_samples):
    """A few sorted records, in half of the cases with some bytes changed."""
    lines = []
    for position in sorted(rng.choices(range(30), k=rng.randint(1, 8))):
        keys = ["GT"] * (rng.random() < 0.95) + rng.sample(_KEYS, rng.randint(0, 4))
        if rng.random() < 0.1:
            rng.shuffle(keys)
        columns = [
            [rng.choice(_CALLS if key == "GT" else _VALUES) for key in keys][: rng.randint(1, 6)]
            for _ in range(n_samples)
        ]
        alleles = rng.choice(_ALLELES), ",".join(rng.choices(_ALLELES, k=rng.randint(1, 3)))
        status = rng.choice(["PASS", "PASS", ".", "q10;low"])
        info = ";".join(f"{key}={rng.choice(_VALUES)}" for key in rng.sample(_KEYS, 2))
        site = "chr1", str(position), ".", *alleles, "9", status, info, ":".join(keys)
        lines.append(bytearray("\t".join([*site, *map(":".join, columns)]).encode()))
    for _ in range(rng.choice([0, 0, 1, 4])):
        line = rng.choice(lines)
        at = rng.randint(4, len(line))
        line[at : at + rng.choice([0, 1, 1, 9])] = rng.choices(_BYTES, k=rng.randint(0, 2))
    return list(map(bytes, lines))
