"""Which calls become sites, and what is refused."""

import gzip
import os
import subprocess
import sys
import tracemalloc

import pytest

from haploom.core.errors import HaploomError
from haploom.core.model import Reason
from haploom.io import compression, vcf
from haploom.io.vcf import vcf_scan
from haploom.io.vcf import vcf_text as text_reader
from vcf_cases import (
    COLUMNS,
    hets_of,
    make_vcf,
    record,
    rewrite,
    site_reader,
    vcf_text,
    writer_of,
)

USABLE, UNSUPPORTED = Reason.NONE, Reason.UNSUPPORTED_ALLELE
TEXT = vcf_text([record(position) for position in range(1, 200)]).encode()
BGZF = compression.bgzf_block(TEXT) + compression.END_OF_FILE


@pytest.mark.parametrize(
    ("ref", "alt", "call", "expected"),
    [
        ("A", "C", "1/0", ("A", "A", "C", USABLE)),
        ("a", "ct", "0|1", ("A", "A", "CT", USABLE)),
        ("A", "C,G,T", "3/1", ("A", "C", "T", USABLE)),
        ("A", "C,<NON_REF>", "0/1", ("A", "A", "C", USABLE)),
        ("A", "<*>,C", "0/2", ("A", "A", "C", USABLE)),
        ("A", "C", "|0|1", ("A", "A", "C", USABLE)),
        ("RT", "R", "0/1", ("RT", "RT", "R", USABLE)),
        ("N", "C,G", "1/2", ("N", "C", "G", USABLE)),
        ("A", "Y", "0/1", ("A", "A", "Y", UNSUPPORTED)),
        ("A", "a", "0/1", ("A", "A", "A", UNSUPPORTED)),
        ("A", "C,*", "1/2", ("A", "C", "*", Reason.NONE)),
        ("A", "<DEL>", "0/1", ("A", "A", "<DEL>", USABLE)),
        ("A", "<OTHER>", "0/1", ("A", "A", "<OTHER>", UNSUPPORTED)),
        ("A", "A]2:7]", "0/1", ("A", "A", "A]2:7]", USABLE)),
        ("A", ".", "0/1", ("A", "A", ".", UNSUPPORTED)),
        ("A", "C", "0/2", ("A", "A", ".", UNSUPPORTED)),
    ],
)
def test_alleles_of_a_het(tmp_path, ref, alt, call, expected):
    assert hets_of(make_vcf(tmp_path, [record(9, ref, alt, call)])) == [(9, *expected)]


def test_only_hets_and_half_calls_are_sites_and_only_usable_homozygotes_background(
    tmp_path, caplog
):
    calls = ["./.", ".", "./1", "0/.", "1", "0", "0/0", "0/./1", "0|0|1|1|0|0|0|0|0", "1/1", "0/1"]
    records = [record(position, call=call) for position, call in enumerate(calls, 1)]
    records += [record(20, call="1/1", filter="q10"), record(21, alt="<INS>", call="1/1")]
    reader = site_reader(make_vcf(tmp_path, records))
    ((name, sites),) = reader
    assert (sites.records.tolist(), sites.hets.positions.tolist()) == ([2, 10], [2, 10])
    assert sites.background.positions.tolist() == [9]
    assert sites.background.alleles(0) == (b"A", b"C", b"C")
    assert reader.facts(name)["records"] == 13
    assert "have over 8 copies" in caplog.text


def test_filter_policy(tmp_path, caplog):
    path = make_vcf(tmp_path, [record(5, filter=f) for f in ("PASS", ".", "q10", "a;b", "c")])
    assert [het[-1] for het in hets_of(path)] == [USABLE] * 2 + [Reason.FAILED_FILTER] * 3
    assert caplog.records[0].levelname == "WARNING" and "--use-filtered" in caplog.text
    assert [het[-1] for het in hets_of(path, use_filtered=True)] == [USABLE] * 5


def test_sample_is_chosen_by_name(tmp_path):
    records = [record(1, call="0/1 0/0"), record(2, call="1/1 0/1")]
    path = make_vcf(tmp_path, records, samples=("001", "NA"))
    assert [het[0] for het in hets_of(path, name="NA")] == [2]
    for name in None, "1":
        with pytest.raises(HaploomError, match=r"001, NA.*--sample"):
            hets_of(path, name=name)


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("piece", [1, 7, 100])
def test_where_the_text_is_cut_makes_no_difference(tmp_path, monkeypatch, piece, line_end):
    records = [record(p, contig=contig) for contig in ("1", "10", "2") for p in range(1, 6)]
    source = make_vcf(tmp_path, records)
    whole = rewrite(source, tmp_path / "whole.vcf")
    source.write_bytes(source.read_bytes().replace(b"\n", line_end.encode()))
    monkeypatch.setattr(text_reader, "PIECE_BYTES", piece)
    assert rewrite(source, tmp_path / "cut.vcf") == whole
    with pytest.raises(HaploomError, match="chr1:4 follows 5"):
        hets_of(make_vcf(tmp_path, [record(5), record(4)]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not a VCF"),
        (b">chr1\nACGT\n", "not a VCF"),
        (record(1).encode() + b"\n", "lost its header"),
        (vcf_text([]).replace("\t", " "), "tabs between"),
        (vcf_text([], samples=("a", "a")), "2 samples named a"),
        (COLUMNS.removesuffix("\tFORMAT") + "\n", "no genotypes"),
        (vcf_text([record(1, keys="DP", call="9")]), "no genotypes"),
        (vcf_text([record(2), record(1)]), "not sorted.*bcftools sort"),
        (vcf_text([record(1, contig=c) for c in "aba"]), "a comes again after b"),
        (vcf_text([record(1), record(2, call="0/1 0/1")]), "record 2 .* 10 tab-separated"),
        (vcf_text([record("1e3")]), "POS"),
        (vcf_text([record(1, call="0/x")]), "not a genotype"),
        (vcf_text([record(1, call="0/1:5")]), "more values"),
        (vcf_text([record(1)]) * 2, "header line"),
        (vcf_text([record(2**31)]), "limit"),
        (vcf_text([record(1, keys="GT" + ":K" * 250)]), "limit"),
        (vcf_text([record(1, info=";".join(map(str, range(10_001))))]), "limit"),
        (TEXT[:-12], "truncated"),
        (vcf_text([record(1, keys="GT:DP:GQ", call="0/1:30:50")])[:-5], "truncated"),
        (gzip.compress(TEXT, mtime=0)[:-30], "truncated"),
        (BGZF[:-28], "no end-of-file block"),
        (BGZF[:-36] + bytes(4) + BGZF[-32:], "damaged"),
        (b"BZh91AY", "bzip2"),
    ],
    ids=lambda value: value if len(value) < 30 and isinstance(value, str) else "",
)
def test_bad_files_are_refused_by_name(tmp_path, content, message):
    path = tmp_path / "bad.vcf"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(HaploomError, match=message) as refusal:
        hets_of(path)
    assert str(path) in str(refusal.value)


def test_damaged_bcf_is_refused(tmp_path):
    path = tmp_path / "calls.bcf"
    rewrite(make_vcf(tmp_path, [record(position) for position in range(1, 200)]), path)
    cut = gzip.decompress(path.read_bytes())[:-20]
    path.write_bytes(compression.bgzf_block(cut) + compression.END_OF_FILE)
    with pytest.raises(HaploomError, match="truncated or damaged"):
        hets_of(path)


def test_a_header_in_a_code_page_is_read_with_a_warning(tmp_path, caplog):
    path = tmp_path / "calls.vcf"
    path.write_bytes(vcf_text([record(1)], samples=["Müller"]).encode("cp1252"))
    assert vcf.read_header(path).samples == ["Müller"]
    assert "not UTF-8" in caplog.text


@pytest.mark.parametrize("ending", ["vcf", "vcf.gz", "bcf"])
def test_values_in_a_code_page_keep_their_bytes(tmp_path, ending):
    source, target = tmp_path / "calls.vcf", tmp_path / f"out.{ending}"
    source.write_bytes(vcf_text([record(1, info="NOTE=Sjögren")]).encode("cp1252"))
    rewrite(source, target)
    for (line,) in vcf.read_records(target), vcf.read_region(target, "chr1", 0, 9):
        assert b"\tNOTE=Sj\xf6gren\t" in line


def test_an_allele_past_the_limit_is_judged_by_its_length_and_stays_intact(tmp_path):
    alt = "A" * (vcf_scan.MAX_ALLELE + 1)
    path = make_vcf(tmp_path, [record(1, alt=alt), record(2, alt=alt[1:])])
    ((_, sites),) = site_reader(path)
    assert not sites.excluded.any() and sites.structures[:, 4].tolist() == [
        len(alt) - 1,
        len(alt) - 2,
    ]
    assert rewrite(path, tmp_path / "out.vcf")[0][4] == alt


@pytest.mark.parametrize("ending", ["vcf", "vcf.gz", "bcf"])
def test_regions_are_the_same_with_and_without_an_index(tmp_path, ending):
    records = [record(p, "AAAAA", "A", contig=c) for c in ("1", "1:2-3") for p in range(1, 40, 3)]
    path = tmp_path / f"out.{ending}"
    rewrite(make_vcf(tmp_path, records), path)
    found = [line.split(b"\t")[:2] for line in vcf.read_region(path, "1:2-3", 9, 16)]
    assert found == [[b"1:2-3", position] for position in (b"10", b"13", b"16")]
    assert not list(vcf.read_region(path, "2", 0, 99))


CAPPED = """
import resource, sys
from pathlib import Path
from haploom.cli import guarded
from vcf_cases import hets_of
resource.setrlimit(resource.RLIMIT_DATA, (300 << 20, 300 << 20))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
sys.exit(guarded(lambda: print(len(hets_of(Path(sys.argv[1]))))))
"""


@pytest.mark.parametrize("repeated", [b"A", b"##note=" + b"x" * 999 + b"\n", b"##\n"], ids=len)
def test_endless_input_is_refused_under_a_cap_on_memory_and_time(tmp_path, repeated):
    path = tmp_path / "endless.vcf.gz"
    megabyte = gzip.compress(repeated * ((1 << 20) // len(repeated)))
    path.write_bytes(gzip.compress(b"##fileformat=VCFv4.2\n") + megabyte * 2000)
    env = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", CAPPED, path]
    result = subprocess.run(command, capture_output=True, text=True, env=env, check=False)
    assert result.returncode == 1 and "which is the limit" in result.stderr


def test_a_gvcf_needs_no_more_memory_than_its_variants(tmp_path):
    block = record(5, alt="<NON_REF>", call="0/0", info="END=5")
    source = make_vcf(tmp_path, [record(1), *[block] * 500_000, record(9)])
    tracemalloc.start()
    try:
        writer_of(source)(tmp_path / "out.vcf")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (tmp_path / "out.vcf").read_bytes().count(b"|") == 2
    assert peak < source.stat().st_size / 4
