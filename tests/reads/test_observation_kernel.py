from dataclasses import replace

import numpy as np
import pysam
import pytest

import read_oracle
from haploom.evidence.library.error_model import TALLY
from haploom.io.reads.alignments import READS
from haploom.io.unit import Unit
from haploom.simulate.read_settings import ReadSettings
from haploom.simulate.reads import simulate_sample
from read_cases import SITES, observed, pair, sam, toy, write_bam

DENSE = ReadSettings(contigs=1, length=2500, spacing=30, depth=5, read_length=600)
NOISY = {"substitution_rate": 0.03, "insertion_rate": 0.02, "deletion_rate": 0.02}


def outside_clusters(rows):
    return rows.marks & READS.constant("MARK_CLUSTER") == 0


@pytest.mark.parametrize("with_reference", [True, False])
@pytest.mark.parametrize(
    "changes",
    [
        {"seed": 1},
        {"seed": 2, **NOISY},
        {"seed": 3, "read_type": "paired", "read_length": 100, "insert_size": 1000},
    ],
)
def test_kernel_equals_plain_pysam(tmp_path, changes, with_reference):
    sample = simulate_sample(tmp_path, replace(DENSE, **changes)).sample
    sample = sample if with_reference else replace(sample, reference=None)
    sites, errors, (rows,) = observed(sample, tmp_path)
    expected = read_oracle.observations(
        sample.bams[0], sample.reference, sites, errors.profiles()[0]
    )
    names, site_ids, llr = zip(*expected, strict=True)
    assert len(expected) > 100
    assert rows.sites.tolist() == list(site_ids)
    alone = outside_clusters(rows)
    assert alone.sum() > 100 and rows.llr[alone] == pytest.approx(np.array(llr)[alone], abs=2e-3)
    assert (
        len(set(zip(names, rows.names.tolist(), strict=True)))
        == len(set(names))
        == len(set(rows.names))
    )


def test_band_and_shortcut_change_little(tmp_path):
    sample = simulate_sample(tmp_path, replace(DENSE, length=1500)).sample
    sites, errors, (rows,) = observed(sample, tmp_path)
    full = read_oracle.observations(
        sample.bams[0], sample.reference, sites, errors.profiles()[0], shortcuts=False
    )
    assert (
        np.quantile(np.abs(rows.llr - [llr for *_, llr in full])[outside_clusters(rows)], 0.97)
        < 0.3
    )


def test_tally_equals_plain_pysam(tmp_path):
    sample = simulate_sample(tmp_path, replace(DENSE, **NOISY)).sample
    genome = pysam.FastaFile(str(sample.reference)).fetch("chr1")
    codes, contexts = np.empty((2, len(genome)), np.uint8)
    READS.reference_contexts(genome.encode(), codes, contexts)
    assert contexts.tolist() == read_oracle.contexts(genome)
    (source,), tally = Unit.of(sample).person().sources, np.zeros(1, TALLY)
    for records in source.alignments.records("chr1", 0, len(genome)):
        stretch = READS.struct("Stretch", start=0, codes=codes, contexts=contexts)
        READS.tally_records(records, source.filter(0), stretch, 10**9, tally)
    for name, counts in read_oracle.tally(sample.bams[0], "chr1", genome).items():
        assert tally[name].sum() == counts.total() > 0
        assert {key: tally[name][0][key] for key in counts} == counts


def test_each_read_group_gets_its_own_error_rates(tmp_path):
    reads = []
    for group, rate in ("clean", 0.001), ("noisy", 0.05):
        settings = ReadSettings(contigs=1, length=20_000, depth=8, substitution_rate=rate)
        simulated = simulate_sample(tmp_path, settings)
        for read in pysam.AlignmentFile(str(simulated.bam)):
            read.set_tag("RG", group)
            reads.append(read.to_string())
    write_bam(simulated.bam, reads, ["ID:clean SM:sample", "ID:noisy SM:sample"], {"chr1": 20_000})
    _, errors, _ = observed(simulated.sample, tmp_path)
    rates = {row["read_group"]: row["substitution"] for row in errors.rates()}
    assert rates["clean"] == pytest.approx(0.001, rel=0.5)
    assert rates["noisy"] == pytest.approx(0.05, rel=0.3)


def test_boastful_qualities_earn_no_weight(tmp_path):
    settings = ReadSettings(contigs=1, length=20_000, depth=8, substitution_rate=0.05)
    simulated = simulate_sample(tmp_path, settings)
    reads = list(pysam.AlignmentFile(str(simulated.bam)))
    for read in reads:
        read.query_qualities = [60] * read.query_length
        read.set_tag("RG", None)
    write_bam(simulated.bam, [read.to_string() for read in reads], contigs={"chr1": 20_000})
    _, _, (rows,) = observed(simulated.sample, tmp_path)
    assert np.median(np.abs(rows.llr)) == pytest.approx(np.log(0.95 / (0.05 / 3)), abs=0.5)


def test_deep_sites_keep_the_reads_that_link(tmp_path):
    pile = [sam(f"single{i}", i % 2, 850, 950) for i in range(600)]
    left = [line for i in range(300) for line in pair(f"left{i}", i % 2, 520, 850)]
    right = [line for i in range(12) for line in pair(f"right{i}", i % 2, 850, 2450)]
    _, _, (rows,) = observed(toy(tmp_path, pile + left + right), tmp_path, max_depth=20)
    at = [set(rows.names[rows.sites == site].tolist()) for site in range(len(SITES))]
    assert len(at[2]) <= 40
    assert len(at[1] & at[2]) == 20
    assert len(at[2] & at[3]) == 12
    assert rows.left_out == 600 + 2 * 300 + 2 * 12 - len(rows.sites)


def test_deep_sites_keep_more_reads_where_a_haplotype_is_rare(tmp_path):
    reads = [line for i in range(300) for line in pair(f"r{i}", i % 60 == 0, 520, 850)]
    _, _, (rows,) = observed(toy(tmp_path, reads), tmp_path, max_depth=20)
    assert np.bincount(rows.sites)[1:3].tolist() == [300, 300]
    assert rows.left_out == 0


def test_an_amplicon_s_reads_are_measured(tmp_path):
    _, errors, _ = observed(
        toy(tmp_path, [sam(f"r{i}", i % 2, 100, 700) for i in range(9)]), tmp_path
    )
    assert errors.rates()[0]["bases"] == 9 * (600 - 2)
