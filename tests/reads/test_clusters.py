"""Calls that crowd are scored on a graph. Spelling out each of its paths must give the same."""

import math
import random
from itertools import product

import numpy as np
import pytest

import read_oracle
from haploom.core.options import Options
from haploom.core.samples import Sample
from haploom.io import from_text
from haploom.io.reads.alignments import READS
from haploom.stages.machinery import runner
from read_cases import ALT, GENOME, observed, sam, write_bam
from vcf_cases import make_vcf, record, rows_of

START, END = 900, 1140


def spelt(genome, edits):
    """The bases from START to END with (position, REF, ALT) applied, each with its origin."""
    pairs, done = [], START
    for position, ref, alt in sorted(edits):
        pairs += [(genome[p], p) for p in range(done, position + 1) if p < position]
        pairs += [(base, position + min(k, len(ref))) for k, base in enumerate(alt)]
        done = position + len(ref)
    return pairs + [(genome[p], p) for p in range(done, END)]


def sample_of(folder, genome, calls, haplotypes):
    """Reads whose CIGAR puts all their gain or loss in one place, as a poor aligner might."""
    reads = []
    for number, bases in enumerate(haplotypes):
        excess = len(bases) - (END - START)
        gap = f"{abs(excess)}{'I' if excess > 0 else 'D'}" if excess else ""
        cigar = f"110M{gap}{len(bases) - 110 - max(excess, 0)}M"
        reads.append(sam(f"r{number}", 0, START, END, bases=bases, cigar=cigar))
    from_text.write_fasta(folder / "ref.fa", {"chr1": genome.encode()})
    vcf = make_vcf(folder, [record(p + 1, ref, alt) for p, ref, alt in sorted(calls)])
    return Sample(vcf, (write_bam(folder / "reads.bam", reads),), reference=folder / "ref.fa")


def likelihood(read, path, profile, contexts):
    """The forward algorithm on one path, from its first base to its last."""
    quality, rows = 10, len(read) + 1
    factors = np.maximum(profile["gap_factor"][:, quality], 1)
    match, insertion, deletion = np.zeros((3, rows))
    match[0] = 1
    for base, origin in path:
        opens = np.maximum(profile["gap"][:, contexts[origin]], 1e-3).astype(float)
        extends = np.maximum(profile["extension"][:, contexts[origin]], 0.5)
        errors = profile["mismatch"][quality] * profile["substitution"]["ACGT".index(base)]
        emitted = [1 if b == base else max(errors["ACGT".index(b)], 1e-3) for b in read]
        matched = np.append(0, (match + insertion + deletion)[:-1] * emitted / (1 + opens.sum()))
        deletion = match * opens[1] * factors[1] + deletion * extends[1]
        match, insertion = matched, np.zeros(rows)
        for j in range(1, rows):
            insertion[j] = 0.35 * (
                match[j - 1] * opens[0] * factors[0] + insertion[j - 1] * extends[0]
            )
    return match[-1]


@pytest.mark.parametrize("seed", range(3))
def test_the_graph_sums_over_every_mix_of_alleles(tmp_path, seed):
    rng = random.Random(seed)
    calls = [(p, GENOME[p], ALT[GENOME[p]]) for p in (1000, 1002, 1009, 1012)]
    calls.append(
        (1005, GENOME[1005 : 1007 + seed], GENOME[1005] if seed else GENOME[1005:1007] + "GA")
    )
    calls.sort()
    reads = []
    for _ in range(4):
        bases = [base for base, _ in spelt(GENOME, rng.sample(calls, 3))]
        bases[rng.randrange(98, 115)] = rng.choice(["", "A", "CT"])
        reads.append("".join(bases))
    _, errors, (rows,) = observed(sample_of(tmp_path, GENOME, calls, reads), tmp_path)
    assert np.all(rows.marks & READS.constant("MARK_CLUSTER")) and len(rows.llr) == 20
    profile, contexts = errors.profiles()[0], read_oracle.contexts(GENOME)
    wrong, mixes = float(profile["misplaced"][60]), np.array(list(product((0, 1), repeat=5)))
    for read, found in zip(reads, rows.llr.reshape(4, 5), strict=True):
        paths = (
            spelt(GENOME, [c for c, on in zip(calls, mix, strict=True) if on]) for mix in mixes
        )
        weights = np.array(
            [likelihood(read[85:-110], p[85:-110], profile, contexts) for p in paths]
        )
        for site in 0, 1, 3, 4:  # the indel's ratios also lose their common bias
            share = weights[mixes[:, site] == 1].sum() / weights.sum()
            nats = math.log((share + 1e-6) / (1 - share + 1e-6))
            ratio = math.exp(math.copysign(max(abs(nats) - 0.7, 0), nats))
            expected = math.log((ratio * (1 - wrong) + wrong) / (ratio * wrong + 1 - wrong))
            assert found[site] == pytest.approx(expected, abs=0.05)


def sides(folder, genome, calls, first, second):
    """For each call, the haplotype that gets its ALT, given what the two really carry."""
    haplotypes = ["".join(base for base, _ in spelt(genome, edits)) for edits in (first, second)]
    runner.phase(sample_of(folder, genome, calls, haplotypes * 8), folder / "out.vcf", Options())
    return [{"0|1": 1, "1|0": 0}.get(row[9][:3]) for row in rows_of(folder / "out.vcf")]


def snv(position, genome=GENOME):
    return position, genome[position], ALT[genome[position]]


def test_an_mnp_and_its_own_snvs_lie_on_one_haplotype(tmp_path):
    mnp = 1000, GENOME[1000:1002], ALT[GENOME[1000]] + ALT[GENOME[1001]]
    calls = [snv(920), mnp, snv(1000), snv(1001)]
    assert sides(tmp_path, GENOME, calls, [mnp], [snv(920)]) == [1, 0, 0, 0]


def test_calls_in_a_repeat_are_told_wherever_the_aligner_puts_the_gap(tmp_path):
    genome = GENOME[:990] + "TCTT" * 15 + GENOME[1050:]
    insertion = 989, genome[989], genome[989] + "TCTT" * 6
    calls = [snv(920), insertion, snv(1031, genome)]
    assert sides(tmp_path, genome, calls, [insertion, calls[2]], [snv(920)]) == [1, 0, 0]


def test_indels_that_can_stand_in_for_each_other_get_a_low_confidence(tmp_path):
    """However many reads agree, all may be misread in the same way."""
    indels = [(p, GENOME[p], GENOME[p] + added) for p, added in [(1000, "GAC"), (1008, "TTGA")]]
    indels.append((1016, GENOME[1016:1020], GENOME[1016]))
    calls = [snv(920), *indels, snv(1024), snv(1130)]
    assert sides(tmp_path, GENOME, calls, calls, []) == [1] * 6
    qualities = [int(row[9].split(":")[2]) for row in rows_of(tmp_path / "out.vcf")]
    assert max(qualities[1:4]) <= 18 and qualities[4] > 40


@pytest.mark.parametrize("units, most", [(0, 99), (2, 18)])
def test_an_snv_in_a_repeat_of_an_uncalled_length_is_trusted_less(tmp_path, units, most):
    genome = GENOME[:1000] + "CA" * 15 + GENOME[1030:]
    calls = [snv(920), snv(1020, genome), snv(1100), snv(1130)]
    uncalled = [(1004, "C", "C" + "AC" * units)] * (units > 0)
    assert sides(tmp_path, genome, calls, calls, uncalled)[::2] == [1, 1]
    assert int(rows_of(tmp_path / "out.vcf")[1][9].split(":")[2]) == most
