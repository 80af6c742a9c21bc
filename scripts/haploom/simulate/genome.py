"""A random contig with repeats, one person's variants on it, and the haplotypes that they spell."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

BASES = np.frombuffer(b"ACGT", np.uint8)
INSERTED = -1
_MARGIN = 50  # bases without variants at each end of a contig
_KINDS = {"snv": 0.79, "insertion": 0.07, "deletion": 0.07, "mnp": 0.04, "two alts": 0.03}
_HOMOZYGOUS = 0.3


class Origin(Enum):
    GERMLINE = auto()
    MISSED = auto()  # germline, but not called
    SOMATIC = auto()  # on some of its haplotype's molecules
    PARALOG = auto()  # on another copy of the stretch, whose reads are placed here
    MISALIGNED = auto()  # shown by the reads that are misaligned here, whatever their haplotype
    STRUCTURAL = auto()  # germline, and called as a symbolic allele


class Variant(NamedTuple):
    position: int  # 0-based
    alleles: tuple[bytes, ...]  # REF first
    truth: tuple[int, ...]  # the allele on each haplotype
    call: tuple[int, ...]  # differs from the sorted truth at a false het
    origin: Origin = Origin.GERMLINE


class Haplotype(NamedTuple):
    bases: NDArray[np.uint8]
    origins: NDArray[np.int64]  # each base's reference position, or INSERTED

    def places(self, start: int, end: int) -> tuple[int, int]:
        """The bounds of the bases that lie on a stretch of the reference; at least one base."""
        first, last = np.searchsorted(np.maximum.accumulate(self.origins), [start, end]).tolist()
        first = min(first, len(self.bases) - 1)
        return first, max(last, first + 1)


def random_bases(length: int, rng: Generator) -> NDArray[np.uint8]:
    return BASES[rng.integers(4, size=length)]


def other_bases(bases: NDArray[np.uint8], rng: Generator) -> NDArray[np.uint8]:
    """A different base for each of `bases`."""
    return BASES[(np.searchsorted(BASES, bases) + rng.integers(1, 4, len(bases))) % 4]


def random_contig(length: int, rng: Generator) -> bytes:
    """Random bases, with a homopolymer or short tandem repeat about every 400."""
    bases = random_bases(length, rng)
    for start in rng.integers(length - _MARGIN, size=length // 400):
        unit = random_bases(int(rng.integers(1, 5)), rng)
        repeat = np.tile(unit, rng.integers(4, 11))
        bases[start : start + len(repeat)] = repeat
    return bases.tobytes()


def random_variants(
    contig: bytes, spacing: float, false_hets: float, rng: Generator
) -> Iterator[Variant]:
    """Yield variants in order, none overlapping another, with indels aligned to the left."""
    free = position = _MARGIN
    while (position := position + int(rng.geometric(1 / spacing))) < len(contig) - _MARGIN:
        start, alleles = random_variant(contig, position, rng)
        if start >= free:
            free = start + len(alleles[0]) + 1
            yield Variant(start, alleles, *_random_genotypes(len(alleles), false_hets, rng))


def random_variant(contig: bytes, position: int, rng: Generator) -> tuple[int, tuple[bytes, ...]]:
    """Its start, at `position` or left of it, and its alleles."""
    return _align_left(contig, position, _random_alleles(contig, position, rng))


def _random_alleles(contig: bytes, position: int, rng: Generator) -> tuple[bytes, ...]:
    kind = rng.choice(list(_KINDS), p=list(_KINDS.values()))
    size = min(int(rng.geometric(0.4)), 20)
    base = contig[position : position + 1]
    if kind == "deletion":
        return contig[position : position + 1 + size], base
    if kind == "insertion":
        copied = contig[position + 1 : position + 1 + size]
        return base, base + (copied if rng.random() < 0.5 else random_bases(size, rng).tobytes())
    ref = contig[position : position + 1 + min(size, 3)] if kind == "mnp" else base
    alt = other_bases(np.frombuffer(ref, np.uint8), rng).tobytes()
    if kind != "two alts":
        return ref, alt
    other = bytes(b for b in b"ACGT" if b not in ref + alt)[:1]
    return ref, alt, other if rng.random() < 0.5 else ref + other * size


def _align_left(
    contig: bytes, position: int, alleles: tuple[bytes, ...]
) -> tuple[int, tuple[bytes, ...]]:
    while position and len({allele[-1] for allele in alleles}) == 1:
        position -= 1
        alleles = tuple(contig[position : position + 1] + allele[:-1] for allele in alleles)
    return position, alleles


def _random_genotypes(
    alleles: int, false_hets: float, rng: Generator
) -> tuple[tuple[int, int], tuple[int, int]]:
    """The true genotype and the called one."""
    low, high = alleles - 2, alleles - 1
    if alleles == 2 and rng.random() < _HOMOZYGOUS:
        return (1, 1), (1, 1)
    if rng.random() < false_hets:
        both = high if rng.random() < 0.3 else low
        return (both, both), (low, high)
    return (low, high) if rng.random() < 0.5 else (high, low), (low, high)


def spell_haplotype(contig: bytes, variants: list[Variant], side: int) -> Haplotype:
    """Apply the variants of haplotype `side`, counted from 0."""
    pieces, origins, done = [], [], 0
    for variant in variants:
        ref, allele = variant.alleles[0], variant.alleles[variant.truth[side]]
        matched = min(len(ref), len(allele))
        pieces += [contig[done : variant.position], allele]
        origins.append(np.arange(done, variant.position + matched))
        origins.append(np.full(len(allele) - matched, INSERTED))
        done = variant.position + len(ref)
    bases = np.frombuffer(b"".join([*pieces, contig[done:]]), np.uint8)
    return Haplotype(bases, np.concatenate([*origins, np.arange(done, len(contig))]))
