import math

import pysam
import pytest

from haploom.core.errors import HaploomError
from haploom.io.vcf import read_header
from haploom.io.vcf.phased_calls import read_phased
from results_helpers import write_vcf
from vcf_cases import site_reader


def only_contig(tmp_path, calls, keys="GT:PS:PQ:JQ:PJ"):
    records = [f"chr1 {10 * (i + 1)} A C,G {call}" for i, call in enumerate(calls)]
    (contig,) = read_phased(write_vcf(tmp_path / "a.vcf", records, keys))
    return contig


@pytest.mark.parametrize(
    ("keys", "calls"),
    [
        ("GT:PS", ["0|1:10", "1|0:10", "0/1:10", "2|1:40", "1|2:40"]),
        ("GT:PS", ["0|1:x", "1|0:x", "1/0", "2|1:PATMAT", "1|2:PATMAT"]),
        ("GT:PS", ["|0|1", "1|0:.", "0/1", "2|1:40", "1|2:40"]),
        (
            "GT:HP",
            ["0/1:10-1,10-2", "0/1:10-2,10-1", "0/1:.", "2/1:40-1,40-2", "2/1:40-2,40-1"],
        ),
    ],
)
def test_each_way_to_write_a_phase_reads_the_same(tmp_path, keys, calls):
    contig = only_contig(tmp_path, calls, keys)
    assert contig.haplotype.tolist() == [-1, 1, 0, 1, -1]
    assert contig.phase_set.tolist() == [0, 0, -1, 3, 3]
    assert contig.set_number.tolist() == [10, 10, -1, 40, 40]
    assert contig.hets.alleles(3) == (b"A", b"C", b"G")


def test_only_hets_and_half_calls_are_sites(tmp_path):
    contig = only_contig(tmp_path, ["0|0", "1|1", "1", "./.", ".|1", "0|.|2", ".", "0/2"])
    assert (contig.hets.positions.tolist(), contig.records.tolist()) == ([49, 79], [4, 7])
    assert contig.homozygous.tolist() == [19]


def test_confidences_are_read_where_they_are_numbers(tmp_path):
    contig = only_contig(tmp_path, ["0|1:10:30:.", "0|1:10:high:12.5:1", "0|1:30:-1"])
    nan = math.nan
    assert contig.site_quality.tolist() == pytest.approx([30, nan, nan], nan_ok=True)
    assert contig.junction_quality.tolist() == pytest.approx([nan, 12.5, nan], nan_ok=True)
    assert contig.from_population.tolist() == [False, True, False]
    assert contig.in_block.tolist() == [True, True, False]


@pytest.mark.parametrize("indexed", [False, True])
def test_contigs_and_samples_are_picked_by_name(tmp_path, indexed):
    records = ["chr1 5 A C 0|1 0|1", "chr2 7 A C 0|1 1|0"]
    path = write_vcf(tmp_path / "a.vcf", records, samples=("a", "b"))
    if indexed:
        path = tmp_path / pysam.tabix_index(str(path), preset="vcf")
    (contig,) = read_phased(path, "b", only=["2"])
    assert (contig.contig, contig.length, contig.haplotype.tolist()) == ("chr2", 1000, [1])


@pytest.mark.parametrize(
    ("records", "message"),
    [
        (["chr1 9 A C 0|1", "chr1 5 A C 0|1"], "a.vcf is not sorted: chr1:5"),
        (["chr1 5 A C 0|1", "chr2 5 A C 0|1", "chr1 9 A C 0|1"], "chr1 comes again"),
        (["chr1 5 A C 0|2"], "allele it lacks"),
        (["chr1 x A C 0|1"], "POS that is not"),
        (["chr1 5 A C"], "tab-separated columns"),
    ],
)
def test_bad_records_are_named(tmp_path, records, message):
    with pytest.raises(HaploomError, match=message):
        list(read_phased(write_vcf(tmp_path / "a.vcf", records)))


def test_the_specifications_files_give_the_hets_that_phasing_finds(shared):
    total = 0
    for path in sorted((shared / "real" / "vcf-spec").rglob("*.vcf")):
        for name in read_header(path).samples[:10]:
            found = [r for calls in read_phased(path, name) for r in calls.records]
            sites = site_reader(path, name=name) if found else ()
            assert found == [r for _, contig in sites for r in contig.records], path
            total += len(found)
    assert total > 100


@pytest.mark.parametrize(
    ("call", "carriers"),
    [
        ("0/0/1/1:5-2,5-2,5-1,5-1", 0b0011),  # WhatsHap's: the allele of each haplotype
        ("0/0/1/1:5-4,5-1,5-3,5-2", 0b0110),  # GATK's: the haplotype of each allele
        ("0/0/1/1:5-2,5-2,5-2,5-1", 0),
        ("0|1/1/0:.", 0),
    ],
)
def test_a_polyploid_phase_is_read_or_is_said_to_be_unreadable(tmp_path, caplog, call, carriers):
    assert only_contig(tmp_path, [call], "GT:HP").carriers.tolist() == [carriers]
    assert ("cannot read" in caplog.text) == (not carriers)
