"""Values that follow GT's order, and BCF's numbers, missing values and padding."""

import gzip
import random
import struct

import pytest
from pysam import bcftools

from haploom.core.errors import HaploomError
from haploom.io import compression
from vcf_cases import make_vcf, nothing, record, rewrite, rows_of

NUMBERS = {"XP": "P", "M5mC": "M", "DPM5mC": "M", "M6mA": "M", "MxaoN": "M", "AD": "R", "HQ": "2"}
META = [f'##FORMAT=<ID={k},Number={n},Type=String,Description="">' for k, n in NUMBERS.items()]


@pytest.mark.parametrize(
    ("alleles", "keys", "old", "new"),
    [
        ("A C", "XP:AD:HQ", "0/1:A,C:3,4:10,20", "1|0:C,A:3,4:20,10"),
        ("A C", "XP", "1/0:C,A", "1|0:C,A"),
        ("A C", "XP", "0|1:.,C", "1|0:C,."),
        ("A C", "XP", "0/1:.", "1|0:."),
        ("A C", "XP", "0/1:too,many,values", "1|0:too,many,values"),
        ("A C,G", "XP", "/1/2:C,G", "2|1:G,C"),
        ("C CTAG", "M5mC:M6mA", "0/1:0.1,0.2,0.3:0.4,0.5", "1|0:0.2,0.3,0.1:0.4,0.5"),
        ("c a", "M5mC:MxaoN", "0/1:0.9:1,2,3,4", "1|0:0.9:3,4,1,2"),
    ],
)
def test_values_follow_their_alleles_into_the_new_phase(tmp_path, alleles, keys, old, new):
    source = make_vcf(tmp_path, [record(9, *alleles.split(), old, keys=f"GT:{keys}")], META)
    assert rewrite(source, tmp_path / "out.vcf")[0][9] == f"{new}:9:30:.:0,0"


@pytest.mark.parametrize(
    ("keys", "old", "new"),
    [
        ("XP:M5mC", "1|0:G,C:0.1,0.9", "0/1:C,G:0.9,0.1"),
        ("XP:M5mC", "1/0:G,C:0.1,0.9", "1/0:G,C:0.1,0.9"),
        ("XP:M5mC", "0|0:C,C:0.75,0.05", "0|0:C,C:0.75,0.05"),
        ("M5mC:DPM5mC", "0|0|1:1,0,1:3,1,2", "0/0/1:0.75,1:4,2"),
        ("M5mC", "0|0|1:0.50,.,1", "0/0/1:0.50,1"),
        ("M5mC", "0/0:0.50", "0/0:0.50"),
        ("M5mC", "|0|1/0/0:0.2,0.5,0.4", "0/1/0/0:0.3,0.5"),
    ],
)
def test_values_follow_their_alleles_out_of_the_old_phase(tmp_path, keys, old, new):
    line = record(9, "C", "G", f"{old} {old}", keys=f"GT:{keys}")
    source = make_vcf(tmp_path, [line], META, ("s", "other"))
    assert rewrite(source, tmp_path / "out.vcf", nothing, "s")[0][9:] == [new, old]


def as_bcf(source):
    bcf = source.with_name("calls.bcf")
    bcftools.view("--no-version", "-Ob", "-o", str(bcf), str(source), catch_stdout=False)
    return bcf


def declared(kind, **types):
    return [f'##{kind}=<ID={k},Number=.,Type={t},Description="a, ID=b">' for k, t in types.items()]


HEADER = [
    "##contig=<ID=unused>",
    "##contig=<ID=chr1>",
    *(f'##FILTER=<ID={name},Description="">' for name in ("q", "r")),
    '##INFO=<ID=B,Number=0,Type=Flag,Description="">',
    *declared("INFO", F="Float", I="Integer", S="String"),
    *declared("FORMAT", GT="String", F="Float", I="Integer", S="String"),
]
LINES = [
    "chr1 0 . N . . . . GT . ./.",
    "chr1 5 a;b A C,<*> 1234567 q;r B;F=0.1,.,-1e-20;I=-120,.,127;S=x,y GT:I:F:S"
    " 0|1|2:1,.:1.5:ab 1:.:.,2:.",
    "chr1 6 . A " + "C" * 300 + " 0.33333334 PASS I=-2147483640,70000 GT:I 0/1:-32760,300 ./1:5",
    "chr1 7 . A C 16777216 . F=inf,nan GT:S 1|0:. 0/0:" + "z" * 20,
]


def test_a_bcf_reads_as_the_text_that_it_was_made_from(tmp_path):
    lines = [line.replace(" ", "\t") for line in LINES]
    source = make_vcf(tmp_path, lines, HEADER, ("s", "t"))
    assert rows_of(as_bcf(source)) == rows_of(source)


def test_every_float_keeps_its_bits(tmp_path):
    rng = random.Random(3)
    floats = [
        struct.pack("<f", rng.uniform(-9, 9) * 10 ** rng.randint(-30, 30)) for _ in range(300)
    ]
    text = ",".join(repr(struct.unpack("<f", bits)[0]) for bits in floats)
    source = make_vcf(tmp_path, [record(9, call=f"0/1:{text}", keys="GT:F")], HEADER)
    (row,) = rewrite(as_bcf(source), tmp_path / "out.bcf")
    assert [struct.pack("<f", float(v)) for v in row[9].split(":")[1].split(",")] == floats


def test_a_damaged_bcf_is_read_or_refused(tmp_path):
    bcf = as_bcf(make_vcf(tmp_path, [line.replace(" ", "\t") for line in LINES], HEADER, "st"))
    data, rng, refused = gzip.decompress(bcf.read_bytes()), random.Random(1), 0
    for position in range(data.index(b"\ts\tt\n"), len(data)):
        damaged = data[:position] + rng.randbytes(1) + data[position + 1 :]
        bcf.write_bytes(compression.bgzf_block(damaged) + compression.END_OF_FILE)
        try:
            rows_of(bcf)
        except HaploomError as error:
            assert "calls.bcf" in str(error)
            refused += 1
    assert refused > 50
