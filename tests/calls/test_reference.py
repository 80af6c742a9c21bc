"""Forms of FASTA, spellings of contigs, and calls that disagree with the reference."""

import gzip
import os
import random
import tempfile
from pathlib import Path

import numpy as np
import pysam
import pytest

from haploom.core import contigs
from haploom.core.errors import HaploomError
from haploom.core.model import Reason
from haploom.io.reference import fasta
from vcf_cases import hets_of, make_vcf, record

BASES = "".join(random.Random(1).choices("ACGT", k=500))
OTHER = dict(zip("ACGT", "CGTA", strict=True))


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.delenv("HAPLOOM_CACHE", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


def make_fasta(folder, sequences, width=60, line_end="\n"):
    lines = []
    for name, bases in sequences.items():
        lines += [f">{name} a remark", *(bases[i : i + width] for i in range(0, len(bases), width))]
    path = folder / "input" / "ref.fa"
    path.parent.mkdir(exist_ok=True)
    path.write_bytes((line_end.join(lines) + line_end).encode())
    return path


def snv(position, wrong=False, contig="chr1"):
    ref = OTHER[BASES[position - 1]] if wrong else BASES[position - 1]
    return record(position, ref, OTHER[ref], contig=contig)


@pytest.mark.parametrize("indexed", [False, True])
@pytest.mark.parametrize("form", ["plain", "crlf", "one line", "bgzip"])
def test_every_form_gives_the_same_bases(tmp_path, monkeypatch, form, indexed):
    monkeypatch.setattr(fasta, "_WINDOW", 64)
    sequences = {"chr1": BASES[::-1], "chr1:1-5": BASES.lower(), "HLA-A*01:01": "ACGTN"}
    width, line_end = 999 if form == "one line" else 60, "\r\n" if form == "crlf" else "\n"
    path = make_fasta(tmp_path, sequences, width, line_end)
    if form == "bgzip":
        pysam.tabix_compress(str(path), f"{path}.gz")
        path = Path(f"{path}.gz")
    if indexed:
        pysam.faidx(str(path))
    before = sorted(path.parent.iterdir())
    reference = fasta.Reference(path)
    assert reference.lengths == {name: len(bases) for name, bases in sequences.items()}
    for start, end in (-5, 3), (59, 61), (60, 120), (490, 600), (600, 700):
        assert reference.fetch("chr1:1-5", start, end).decode() == BASES[max(start, 0) : end]
    found = reference.bases_at("chr1:1-5", np.arange(500, -2, -1))
    assert found.tobytes().decode() == f"\0{BASES[::-1]}\0"
    assert os.path.exists(f"{reference.cram_path}.fai")
    assert sorted(path.parent.iterdir()) == before


def test_a_cached_index_is_reused_until_the_file_changes(tmp_path):
    path = make_fasta(tmp_path, {"a": BASES})
    assert fasta.Reference(path).cram_path == fasta.Reference(path).cram_path != str(path)
    assert fasta.Reference(make_fasta(tmp_path, {"b": "ACGT"})).lengths == {"b": 4}


def test_no_writable_home_is_needed(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (tmp_path / "cache").write_text("a file, so no folder can be made here")
    assert fasta.Reference(make_fasta(tmp_path, {"a": BASES})).fetch("a", 0, 500).decode() == BASES


@pytest.mark.parametrize(
    ("indexed", "change", "message"),
    [
        (False, gzip.compress, r"gzip -dc .* \| bgzip"),
        (False, lambda data: data[:30] + data[31:], "lines of equal length"),
        (False, lambda data: b"", "cannot index"),
        (True, lambda data: data[:-100], "does not fit its index"),
        (True, lambda data: data.replace(b">a", b">chra"), "does not fit its index"),
    ],
)
def test_bad_references_get_the_command_that_helps(tmp_path, indexed, change, message):
    path = make_fasta(tmp_path, {"a": BASES, "b": BASES})
    if indexed:
        pysam.faidx(str(path))
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(HaploomError, match=message):
        fasta.Reference(path)


@pytest.mark.parametrize(
    ("name", "available", "expected"),
    [
        ("chr1", ["1", "chr1"], "chr1"),
        ("chr1", ["1", "11"], "1"),
        ("X", ["chrX"], "chrX"),
        ("chrM", ["MT"], "MT"),
        ("MT", ["chrM"], "chrM"),
        ("Chr2", ["chr2"], "chr2"),
        ("chr1", ["chr10", "chr1_random"], None),
    ],
)
def test_spellings(name, available, expected):
    assert contigs.match(name, available) == expected


def test_contigs_are_matched_and_those_of_one_file_alone_are_reported(tmp_path, caplog):
    reference = make_fasta(tmp_path, {"1": BASES, "2": BASES})
    calls = make_vcf(tmp_path, [snv(5), snv(5, contig="decoy")])
    reasons = [het[-1] for het in hets_of(calls, reference)]
    assert reasons == [Reason.NONE, Reason.CONTIG_NOT_IN_REFERENCE]
    assert "spell contigs differently" in caplog.text and "such as decoy" in caplog.text
    with pytest.raises(HaploomError, match="no contig of"):
        hets_of(make_vcf(tmp_path, [snv(5, contig="decoy")]), reference)


def test_stray_mismatches_cost_only_their_sites(tmp_path, caplog):
    reference = make_fasta(tmp_path, {"chr1": BASES[:400] + "RN" + BASES[402:]})
    records = [snv(position, wrong=position == 30) for position in range(10, 200, 10)]
    records += [
        record(300, BASES[299:303], BASES[299]),
        record(310, BASES[309:312] + OTHER[BASES[312]], BASES[309]),
        *(record(401, "A", "T"), record(402, "A", "T"), record(501, "A", "T")),
    ]
    hets = hets_of(make_vcf(tmp_path, records), reference)
    assert {het[0]: het[-1] for het in hets if het[-1]} == dict.fromkeys(
        [30, 310, 402, 501], Reason.REFERENCE_MISMATCH
    )
    assert "3 of 23 REF alleles" in caplog.text and "only N at 1 calls" in caplog.text


def test_filtered_and_symbolic_calls_say_nothing_of_the_build(tmp_path):
    records = [snv(p, wrong=True).replace("PASS", "q10") for p in range(1, 9)]
    calls = make_vcf(tmp_path, [*records, record(9, OTHER[BASES[8]], "<DEL>")])
    reasons = {het[-1] for het in hets_of(calls, make_fasta(tmp_path, {"chr1": BASES}))}
    assert reasons == {Reason.FAILED_FILTER, Reason.NONE}


def test_the_wrong_build_is_refused_with_positions_and_both_alleles(tmp_path):
    calls = make_vcf(tmp_path, [snv(position, position % 4 > 0) for position in range(1, 40)])
    shown = f"chr1:1 is {OTHER[BASES[0]]} in the VCF and {BASES[0]} in the reference"
    with pytest.raises(HaploomError, match=f"{shown}.*another genome build"):
        hets_of(calls, make_fasta(tmp_path, {"chr1": BASES}))


def test_one_contig_of_another_build_stays_unphased_as_a_whole(tmp_path):
    records = [snv(position, position % 4 > 0, "chrM") for position in range(1, 9)]
    records += [snv(position) for position in range(1, 41)]
    hets = hets_of(make_vcf(tmp_path, records), make_fasta(tmp_path, {"chr1": BASES, "MT": BASES}))
    assert [het[-1] for het in hets] == [Reason.REFERENCE_MISMATCH] * 8 + [Reason.NONE] * 40
