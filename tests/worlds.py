"""One population, and any library of any of its people, for the tests that span the engines.

Variants are SNVs, and a read is a slice of a haplotype, so a large input is quickly written.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

import haploom
from haploom.io import from_text
from haploom.io.vcf.phased_calls import read_phased
from haploom.results.queries.linkage import Linkage
from haploom.simulate import genome
from haploom.simulate.methylome import Methylome
from haploom.simulate.sequencing import Read
from population_data import mosaics, vcf_text

TRIO = "f child father mother 2\nf father 0 0 1\nf mother 0 0 2\n"
PANEL_PEOPLE = 60


class World:
    """The child has a haplotype of each parent. The plant has all four of theirs."""

    def __init__(self, folder, seed, length=300_000, spacing=500, switch=0.02):
        self.folder, self.length, self.rng = folder, length, np.random.default_rng(seed)
        self.bases = genome.random_bases(length, self.rng)
        self.positions = (
            np.sort(self.rng.choice(length // 50 - 4, length // spacing, False)) * 50 + 100
        )
        self.alts = genome.other_bases(self.bases[self.positions], self.rng)
        people = mosaics(self.rng, 2 + PANEL_PEOPLE, len(self.positions), 12, switch)
        self.people = {"father": people[0], "mother": people[1], "child": people[:2, 0].copy()}
        self.people["plant"] = people[:2].reshape(4, -1)
        self.reference = folder / "ref.fa"
        from_text.write_fasta(self.reference, {"chr1": self.bases.tobytes()})
        self.panel = self.vcf("panel", {f"p{n}": own for n, own in enumerate(people[2:])}, "|")
        self.ped = folder / "trio.ped"
        self.ped.write_text(TRIO)
        self.calls = self.vcf("calls", self.people)

    def vcf(self, name, people, separator="/", kept=slice(None)):
        """An allele of -1 is missing."""
        order = list if separator == "|" else sorted
        rows = [
            (
                "chr1",
                self.positions[site] + 1,
                chr(self.bases[self.positions[site]]),
                chr(self.alts[site]),
                [
                    separator.join(map(str, order(own[:, site]))).replace("-1", ".")
                    for own in people.values()
                ],
            )
            for site in np.arange(len(self.positions))[kept]
        ]
        path = self.folder / f"{name}.vcf.gz"
        from_text.write_vcf(path, vcf_text(list(people), rows).splitlines())
        return path

    def _sequences(self, person):
        sequences = np.tile(self.bases, (len(self.people[person]), 1))
        sequences[:, self.positions] = np.where(
            self.people[person], self.alts, sequences[:, self.positions]
        )
        return sequences

    def _read(self, bases, start, errors):
        wrong = self.rng.integers(len(bases), size=self.rng.binomial(len(bases), errors))
        bases = bases.copy()
        bases[wrong] = genome.other_bases(bases[wrong], self.rng)
        qualities = chr(33 + round(-10 * np.log10(errors))) * len(bases)
        return Read(
            start, start + len(bases), f"{len(bases)}M", bases.tobytes().decode(), qualities
        )

    def _bam(self, name, person, records):
        """A record is its name, flag, read, the columns of its mate, and tags."""
        header = ["@HD\tVN:1.6\tSO:coordinate", f"@SQ\tSN:chr1\tLN:{self.length}"]
        lines = [
            f"{own}\t{flag}\tchr1\t{read.start + 1}\t60\t{read.cigar}\t{mate}\t{read.bases}\t"
            + "\t".join([read.qualities, "RG:Z:r", *tags])
            for own, flag, read, mate, tags in sorted(records, key=lambda record: record[2].start)
        ]
        path = self.folder / f"{name}.bam"
        from_text.write_bam(path, [*header, f"@RG\tID:r\tSM:{person}"], lines)
        return path

    def reads(self, name, person="child", depth=8, size=3000, errors=0.01, **flaws):
        """`switches` is the share that change template, `methylation` the share of the genome where
        the haplotypes differ in it, and `misaligned` the sites that a third of them misread.
        With `within`, they are a paralog's: the child's by name, and cut off at those bounds."""
        rng, sequences, records = self.rng, self._sequences(person), []
        share = flaws.get("methylation")
        methylome = share and Methylome(self.length, share, rng)
        false = flaws.get("misaligned", np.zeros(0, int))
        misaligned = sequences.copy()
        misaligned[:, self.positions[false]] = self.alts[false]
        for number in range(int(depth * self.length / size)):
            start = int(rng.integers(self.length - 200))
            end = min(start + 100 + int(rng.gamma(4, size / 4)), self.length)
            low, high = flaws.get("within", (0, self.length))
            start, end = max(start, low), min(end, high)
            if end - start < 50:
                continue
            side, other = rng.integers(len(sequences), size=2)
            cut = rng.integers(start, end) if rng.random() < flaws.get("switches", 0) else end
            source = misaligned if rng.random() < 1 / 3 else sequences
            bases = np.append(source[side, start:cut], source[other, cut:end])
            read, is_reverse = self._read(bases, start, errors), bool(rng.integers(2))
            tags = methylome.tags(read, side, is_reverse) if methylome else []
            records.append((f"{name}{number}", 16 * is_reverse, read, "*\t0\t0", tags))
        return self._bam(name, "child" if "within" in flaws else person, records)

    def contacts(self, name, person="child", each=3.0, trans=0.05):
        """Hi-C pairs, `each` for a variant. Those that would show no variant are not made."""
        rng, sequences, records = self.rng, self._sequences(person), []
        n_sites = len(self.positions)
        for number in range(int(each * n_sites)):
            apart = int(np.exp(rng.uniform(np.log(3), np.log(n_sites))))
            first, side = rng.integers(n_sites - apart), rng.integers(len(sequences))
            sides = (
                side,
                (side + rng.integers(1, len(sequences)) * (rng.random() < trans)) % len(sequences),
            )
            starts = self.positions[[first, first + apart]] - rng.integers(10, 40, 2)
            for mate, flag in enumerate([65, 129]):
                start = int(starts[mate])
                read = self._read(sequences[sides[mate], start : start + 50], start, 0.002)
                columns = f"=\t{starts[1 - mate] + 1}\t{starts[1 - mate] - start}"
                records.append((f"c{number}", flag + 16 * rng.integers(2), read, columns, []))
        return self._bam(name, person, records)

    def phase(self, name, person="child", calls=None, **options):
        output = self.folder / f"{name}.out.vcf"
        options |= {} if "ped" in options else {"sample": person}
        haploom.phase(calls or self.calls, output, reference=self.reference, **options)
        return self.answers(output, person)

    def answers(self, path, person="child"):
        (calls,) = read_phased(path, person)
        sites = np.searchsorted(self.positions, calls.hets.positions)
        return Answers(path, calls, Linkage(calls), sites, self.people[person][:, sites])


class Answers(NamedTuple):
    """One person's phase, by heterozygous call."""

    path: object
    calls: object
    linkage: Linkage
    sites: np.ndarray  # of the world
    truth: np.ndarray  # by haplotype

    def sets(self, true_hets_only=True):
        is_judged = (np.ptp(self.truth, axis=0) > 0) | (not true_hets_only)
        labels = np.where(is_judged, self.linkage.sets, -1)
        return [np.flatnonzero(labels == label) for label in np.unique(labels[labels >= 0])]

    def pairs(self, apart=1):
        """Pairs of true hets in one set, end to end, so that an error counts once."""
        ends = [members[::apart].tolist() for members in self.sets()]
        return [pair for own in ends for pair in pairwise(own)]

    def is_wrong(self, a, b):
        shared = int(self.calls.carriers[a] & self.calls.carriers[b]).bit_count()
        return shared != (self.truth[:, a] & self.truth[:, b]).sum()

    def claims(self, pairs):
        """Each pair's stated chance of an error, and whether it is wrong."""
        stated = np.array([self.linkage.pair_error(a, b) for a, b in pairs])
        return stated, np.array([self.is_wrong(a, b) for a, b in pairs], bool)

    def joined(self, least=0.0):
        """The neighbours that are rightly in one set, with at least this probability."""
        pairs = self.pairs()
        stated, wrong = self.claims(pairs)
        kept = np.array(pairs)[(1 - stated >= least) & ~wrong]
        return set(map(tuple, self.sites[kept].tolist()))

    def together(self, pairs):
        """Those of these pairs of the world's sites that are rightly in one set."""
        ranks = dict(zip(self.sites.tolist(), range(len(self.sites)), strict=True))
        sets = self.linkage.sets
        return {
            (a, b)
            for a, b in pairs
            if sets[ranks[a]] == sets[ranks[b]] >= 0 and not self.is_wrong(ranks[a], ranks[b])
        }
