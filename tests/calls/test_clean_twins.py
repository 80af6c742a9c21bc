"""Each odd form of the calls or the reference gives its clean twin's phase, by the command."""

import gzip
import shutil

import pysam
import pytest

from haploom import cli
from haploom.io import vcf
from haploom.io.vcf import vcf_writer
from haploom.simulate.read_settings import ReadSettings
from haploom.simulate.reads import simulate_sample
from vcf_cases import COLUMNS, rows_of, vcf_text

CHROM, POS, ID, REF, ALT, QUAL, FILTER, INFO, FORMAT, CALL = range(10)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    settings = ReadSettings(length=8000, read_length=2000, spacing=200, depth=16, sample="s")
    return simulate_sample(tmp_path_factory.mktemp("twin"), settings)


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


def run(files, calls, target, *flags, reference=None):
    inputs = "--bam", files.bam, "--vcf", calls, "--reference", reference or files.reference
    return cli.main(["phase", *map(str, [*inputs, "-o", target, *flags])])


def phase_of(path, column=CALL):
    """(contig, position) -> (the two haplotypes' bases, PS, PQ), for the phased calls."""
    phase = {}
    for row in rows_of(path):
        values = dict(zip(row[FORMAT].split(":"), row[column].split(":"), strict=False))
        if values.get("PS", ".") != ".":
            alleles = f"{row[REF]},{row[ALT]}".upper().split(",")
            bases = [alleles[int(index)] for index in values["GT"].split("|")]
            phase[row[CHROM].removeprefix("chr"), row[POS]] = bases, values["PS"], values["PQ"]
    return phase


@pytest.fixture(scope="module")
def clean(files):
    target = files.bam.with_name("clean.vcf")
    assert run(files, files.calls, target) == 0
    phase = phase_of(target)
    assert len(phase) > 30
    return phase


def edited(**changes):
    """A form that changes fields of each record; a change is text with {} for the old value."""
    columns = {"chrom": CHROM, "alt": ALT, "filter": FILTER, "info": INFO, "keys": FORMAT}
    by_column = {columns.get(name, CALL): text for name, text in changes.items()}
    return lambda row: [[by_column.get(i, "{}").format(old) for i, old in enumerate(row)]]


def beside(alt, call, keys="GT"):
    """A form that adds a record at each position, which must not disturb the one that is there."""
    return lambda row: [[*row[:ALT], alt, *row[QUAL:FORMAT], keys, call], row]


def shifted_indexes(row):
    call = "/".join(str(2 * int(index) and 2 * int(index) + 1) for index in row[CALL].split("/"))
    alts = ",".join(["<*>", *(f"*,{alt}" for alt in row[ALT].split(","))])
    return [[*row[:ALT], alts, *row[QUAL:CALL], call]]


def lower_case(row):
    return [[*row[:REF], row[REF].lower(), row[ALT].lower(), *row[QUAL:]]]


def stale(keys, values):
    return lambda row: [[*row[:FORMAT], keys, "|".join(row[CALL].split("/")[::-1]) + values]]


RECORD_FORMS = {
    "bare header": edited(),
    "no chr": lambda row: [[row[CHROM][3:], *row[POS:]]],
    "undeclared keys": edited(info="DB;XY=a,b", keys="GT:ZZ", call="{}:1.5"),
    "decimal GQ": edited(keys="GT:GQ", call="{}:12.75"),
    "dropped values": edited(keys="GT:DP:GQ"),
    "trailing semicolon": edited(info="DP=3;"),
    "trailing tab": edited(call="{}\t"),
    "no FILTER": edited(filter="."),
    "long lines": edited(info="NOTE=" + "x" * 70_000),
    "NON_REF": edited(alt="{},<NON_REF>"),
    "any indexes": shifted_indexes,
    "lower case": lower_case,
    "phased": stale("GT", ""),
    "text PS": stale("GT:PS", ":PATMAT"),
    "HP": stale("GT:HP:PQ", ":5-1,5-2:9.5"),
    "reference blocks": beside("<*>", "0/0"),
    "symbolic": beside("<DUP>", "0|1"),
    "breakend": beside("N[chr2:5[", "0/1"),
    "no ALT": beside(".", "0/0"),
    "missing": beside("N", "./."),
    "half missing": beside("<OTHER>", ".|1"),
    "haploid": beside("T", "1"),
    "nine copies": beside("T", "0|0|1|0|0|0|0|0|0"),
    "no GT": beside("T", "7", keys="DP"),
}


@pytest.mark.parametrize("form", RECORD_FORMS)
def test_forms_of_records(files, clean, tmp_path, form):
    rows = [new for row in rows_of(files.calls) for new in RECORD_FORMS[form](row)]
    calls, target = tmp_path / "calls.vcf", tmp_path / "out.vcf.gz"
    calls.write_text(vcf_text(map("\t".join, rows)))
    assert run(files, calls, target) == 0
    assert phase_of(target) == clean
    assert [row[:FORMAT] for row in rows_of(target)] == [row[:FORMAT] for row in rows]
    assert set(vcf.read_header(target).contigs.values()) == {8000}
    with pysam.VariantFile(str(target)) as parsed:
        assert len(list(parsed)) == len(rows)


FILE_FORMS = {
    "plain": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: text.replace("\n", "\n\n").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "only #CHROM": lambda text: text[text.index(COLUMNS) :].encode(),
}


@pytest.mark.parametrize("form", FILE_FORMS)
def test_forms_of_files(files, clean, tmp_path, form):
    calls = tmp_path / "any name"
    calls.write_bytes(FILE_FORMS[form](gzip.decompress(files.calls.read_bytes()).decode()))
    assert run(files, calls, tmp_path / "out.vcf") == 0
    assert phase_of(tmp_path / "out.vcf") == clean


@pytest.mark.parametrize("ending", ["vcf.gz", "bcf"])
def test_packed_forms_without_an_index_and_our_own_output(files, clean, tmp_path, ending):
    calls, once, twice = (tmp_path / f"{name}.{ending}" for name in ("calls", "once", "twice"))
    header = vcf.read_header(files.calls)
    with vcf_writer.write_vcf(calls, header.meta, header.samples) as write:
        write(b"".join(vcf.read_chunks(files.calls)))
    vcf.index_of(calls).unlink()
    assert run(files, calls, once) == run(files, once, twice) == 0
    assert phase_of(once) == clean and once.read_bytes() == twice.read_bytes()


def test_phase_goes_to_the_named_column(files, clean, tmp_path):
    rows = [[*row[:CALL], "1|0", row[CALL], "0/1"] for row in rows_of(files.calls)]
    calls, target = tmp_path / "trio.vcf", tmp_path / "out.vcf"
    calls.write_text(vcf_text(map("\t".join, rows), samples=("mother", "s", "father")))
    assert run(files, calls, target, "--sample", "s") == 0
    assert phase_of(target, CALL + 1) == clean
    assert {(row[CALL], row[CALL + 2]) for row in rows_of(target)} == {("1|0", "0/1")}


def test_filtered_calls_are_phased_only_on_request(files, clean, tmp_path, capsys):
    rows = [new for row in rows_of(files.calls) for new in edited(filter="LowQual")(row)]
    calls, target = tmp_path / "calls.vcf", tmp_path / "out.vcf"
    calls.write_text(vcf_text(map("\t".join, rows)))
    assert run(files, calls, target) == 0 and not phase_of(target)
    assert "--use-filtered" in capsys.readouterr().err
    assert run(files, calls, target, "--use-filtered") == 0 and phase_of(target) == clean


@pytest.mark.parametrize("min_quality", ["0", "10"])
def test_alleles_that_exclude_each_other_never_share_a_haplotype(files, tmp_path, min_quality):
    rows, added = [], 0
    for row in rows_of(files.calls):
        rows.append(row)
        if row[CALL] == "0/1" and len(row[REF] + row[ALT]) == 2:
            third = min(set("ACGT") - {row[REF], row[ALT]})
            rows.append([*row[:ALT], row[ALT] if added % 2 else third, *row[QUAL:]])
            added += 1
    calls, target = tmp_path / "calls.vcf", tmp_path / "out.vcf"
    calls.write_text(vcf_text(map("\t".join, rows)))
    assert run(files, calls, target, "--min-quality", min_quality) == 0
    phased = [row for row in rows_of(target) if "|" in row[CALL]]
    alleles = {(row[CHROM], row[POS], *row[CALL].split(":")[:2], row[ALT]) for row in phased}
    assert len({allele[:-1] for allele in alleles}) == len(alleles) > added / 2


def test_contigs_that_only_the_calls_have_pass_through(files, clean, tmp_path, capsys):
    rows = rows_of(files.calls)
    rows[:0] = [["HLA-A*01:01", *row[POS:]] for row in rows[:9]]
    calls, target = tmp_path / "calls.vcf", tmp_path / "out.bcf"
    calls.write_text(vcf_text(map("\t".join, rows)))
    assert run(files, calls, target) == 0 and phase_of(target) == clean
    assert "HLA-A*01:01" in capsys.readouterr().err


@pytest.mark.parametrize("names", [("HLA-A*01:01:01", "chr1:100-200"), ("chrM", "chr2")])
def test_names_with_colons_and_other_spellings(files, clean, tmp_path, names):
    def renamed(text, first=names[0]):
        return text.replace("chr1", "\1").replace("chr2", names[1]).replace("\1", first)

    other = names[0].replace("chrM", "MT")
    calls, bam, reference = (tmp_path / name for name in ("calls.vcf", "reads.bam", "ref.fa"))
    calls.write_text(renamed(gzip.decompress(files.calls.read_bytes()).decode()))
    reference.write_text(renamed(files.reference.read_text(), other))
    (tmp_path / "reads.sam").write_text(renamed(pysam.view("-h", "--no-PG", str(files.bam)), other))
    pysam.sort("--write-index", "-o", str(bam), str(tmp_path / "reads.sam"))
    assert run(files._replace(bam=bam), calls, tmp_path / "o.vcf.gz", reference=reference) == 0
    assert list(phase_of(tmp_path / "o.vcf.gz").values()) == list(clean.values())
    assert tuple(vcf.read_header(tmp_path / "o.vcf.gz").contigs) == names


@pytest.mark.parametrize("bgzipped", [False, True])
def test_a_soft_masked_reference_with_no_index_or_chr(files, clean, tmp_path, bgzipped):
    reference = tmp_path / "ref.fa"
    reference.write_text(files.reference.read_text().lower().replace(">chr", ">"))
    if bgzipped:
        pysam.tabix_compress(str(reference), str(reference := tmp_path / "ref.fa.gz"))
    assert run(files, files.calls, tmp_path / "out.vcf", reference=reference) == 0
    assert phase_of(tmp_path / "out.vcf") == clean


def test_faults_give_one_line_and_no_output(files, tmp_path, capsys):
    other = simulate_sample(tmp_path / "other", ReadSettings(length=8000, depth=0, seed=2))
    cut, copy, target = (tmp_path / name for name in ("cut.vcf.gz", "copy.vcf.gz", "out.vcf.gz"))
    cut.write_bytes(files.calls.read_bytes()[:-28])
    shutil.copy(files.calls, copy)
    for calls, output, reference, message in (
        (files.calls, target, other.reference, "another genome build"),
        (cut, target, None, "truncated"),
        (copy, copy, None, "is the input"),
    ):
        assert run(files, calls, output, reference=reference) == 1
        (line,) = capsys.readouterr().err.splitlines()
        assert line.startswith("error: ") and message in line and not target.exists()
    assert copy.read_bytes() == files.calls.read_bytes()
