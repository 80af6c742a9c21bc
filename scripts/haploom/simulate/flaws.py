"""The flaws of real libraries and call sets. One that is switched off draws no random number."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from haploom.simulate.genome import Haplotype, Origin, Variant, other_bases, spell_haplotype
from haploom.simulate.read_settings import ReadSettings
from haploom.simulate.sequencing import Read, sequence

CARRIERS = 0.4  # of a haplotype's molecules have its somatic variants
PARALOG_LENGTH, PARALOG_SPACING = 3000, 300  # bases, and bases between its differences
PARALOG_DEPTH = 0.3  # as a share of the sample's own
MISALIGNED_LENGTH, MISALIGNED_SPACING = 500, 40  # the same, of a stretch
MISALIGNED_READS = 0.3  # the share of the reads


class Template(NamedTuple):
    name: str
    reads: tuple[Read, ...]
    tags: tuple[str, ...] = ()
    ligated: Read | None = None  # a second molecule in the same single read


def _happens(chance: float, rng: Generator) -> bool:
    return chance > 0 and rng.random() < chance


def _even_starts(length: int, count: int) -> list[int]:
    return [(2 * number + 1) * length // (2 * count) for number in range(count)]


def spoil(
    contig: bytes, variants: list[Variant], settings: ReadSettings, rng: Generator
) -> list[Variant]:
    """Make some variants somatic, lose the calls of others, and add clusters of false hets."""
    spoilt = []
    for variant in variants:
        if sorted(variant.truth) == [0, 1] and _happens(settings.somatic, rng):
            variant = variant._replace(origin=Origin.SOMATIC)
        elif _happens(settings.missed_calls, rng):
            variant = variant._replace(origin=Origin.MISSED)
        spoilt.append(variant)
    taken = np.array([variant.position for variant in variants])
    clusters = {
        Origin.MISALIGNED: (settings.misaligned, MISALIGNED_LENGTH, MISALIGNED_SPACING),
        Origin.PARALOG: (settings.paralogs, PARALOG_LENGTH, PARALOG_SPACING),
    }
    places = {
        position: origin
        for origin, (count, length, spacing) in clusters.items()
        for start in _even_starts(len(contig), count)
        for position in range(start + 50, min(start + length, len(contig)), spacing)
    }
    for position, origin in sorted(places.items()):
        if np.abs(taken - position).min(initial=len(contig)) > 30:
            ref = contig[position : position + 1]
            alleles = ref, other_bases(np.frombuffer(ref, np.uint8), rng).tobytes()
            spoilt.append(Variant(position, alleles, (0, 0), (0, 1), origin))
    return sorted(spoilt, key=lambda variant: variant.position)


class Library:
    """What becomes of one contig's molecules on their way to the sequencer."""

    def __init__(
        self, contig: bytes, variants: list[Variant], settings: ReadSettings, rng: Generator
    ) -> None:
        self._settings, self._rng, self._length = settings, rng, len(contig)
        germline = [variant for variant in variants if variant.origin is not Origin.SOMATIC]
        differences = [v._replace(truth=(1, 1)) for v in variants if v.origin is Origin.PARALOG]
        sides = range(settings.ploidy)
        self.haplotypes = [spell_haplotype(contig, variants, side) for side in sides]
        self._germline = [spell_haplotype(contig, germline, side) for side in sides]
        everywhere = (1,) * settings.ploidy
        wrong = [
            v._replace(truth=everywhere) if v.origin is Origin.MISALIGNED else v for v in variants
        ]
        self._misaligned = [spell_haplotype(contig, wrong, side) for side in sides]
        self._paralog = spell_haplotype(contig, differences, 0)
        period = 2 * settings.amplicon_length or len(contig)
        first = np.full(-(-len(contig) // period), settings.major_share)
        if settings.major_share > 0.5:
            first = np.where(rng.random(len(first)) < 0.5, first, 1 - first)
        self.shares: list[NDArray[np.float64]] = [first, 1 - first]  # by haplotype and amplicon
        if settings.ploidy > 2:
            self.shares = [2 * first / settings.ploidy for _ in sides]
        # The spans of reads that others may be ligated to.
        self._earlier: list[tuple[int, int]] = []

    def _read(self, source: Haplotype, start: int, end: int) -> Read:
        first, last = source.places(start, end)
        return next(
            sequence(
                source, np.array([first]), np.array([last]), self._settings.error_rates, self._rng
            )
        )

    def _again(self, source: Haplotype, reads: tuple[Read, ...]) -> tuple[Read, ...]:
        return tuple(self._read(source, read.start, read.end) for read in reads)

    def _random_side(self, position: int) -> int:
        amplicon = position // (2 * self._settings.amplicon_length or self._length)
        return int(self._rng.random() >= self.shares[0][amplicon])

    def _source(self, reads: tuple[Read, ...], side: int) -> Haplotype:
        """The sequence that a molecule of haplotype `side` really has."""
        settings, rng, source = self._settings, self._rng, self.haplotypes[side]
        if settings.somatic and not _happens(CARRIERS, rng):
            source = self._germline[side]
        if settings.misaligned and _happens(MISALIGNED_READS, rng):
            source = self._misaligned[side]
        if _happens(settings.template_switches, rng):
            cut = int(rng.integers(reads[0].start, reads[-1].end))
            other = self.haplotypes[self._random_side(cut)]
            left, right = source.places(cut, cut)[0], other.places(cut, cut)[0]
            source = Haplotype(
                np.append(source.bases[:left], other.bases[right:]),
                np.append(source.origins[:left], other.origins[right:]),
            )
        return source

    def copies(self, template: Template, side: int) -> Iterator[Template]:
        """Yield what is read of a molecule, given the reads of a flawless library."""
        settings, name, reads = self._settings, template.name, template.reads
        if (source := self._source(reads, side)) is not self.haplotypes[side]:
            reads = self._again(source, reads)
        if self._earlier and _happens(settings.chimeras, self._rng):
            yield self._ligated(Template(name, reads))
        elif _happens(settings.duplex, self._rng):
            yield Template(f"a.{name};b.{name}", reads, ("dx:i:1",))
            for strand in "ab":
                yield Template(f"{strand}.{name}", self._again(source, reads), ("dx:i:-1",))
        elif settings.umi_copies > 1:
            for copy in range(settings.umi_copies):
                yield Template(f"{copy}.{name}", self._again(source, reads), (f"MI:Z:{name}",))
        else:
            yield Template(name, reads)
        self._earlier.append((reads[-1].start, reads[-1].end))

    def _ligated(self, template: Template) -> Template:
        start, end = self._earlier[self._rng.integers(len(self._earlier))]
        other = self._read(self.haplotypes[self._random_side(start)], start, end)
        if len(template.reads) == 1:
            return template._replace(ligated=other)
        return template._replace(reads=tuple(sorted([template.reads[0], other])))

    def of_paralogs(self, contig: str) -> Iterator[Template]:
        for start in _even_starts(self._length, self._settings.paralogs):
            for number in range(round(PARALOG_DEPTH * self._settings.depth)):
                read = self._read(self._paralog, start, start + PARALOG_LENGTH)
                yield Template(f"paralog.{contig}.{start}.{number}", (read,))
