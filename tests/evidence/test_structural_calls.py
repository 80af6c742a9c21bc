"""Structural calls, as their callers spell them, are phased by what the reads show."""

import pytest

import haploom
from haploom.cli import main
from haploom.io.vcf.structures import Change, Structure, structure_of
from read_cases import ALT, GENOME, SITES, haplotype, sam, toy
from vcf_cases import record, rows_of, vcf_text

START, END = 1400, 1900  # of the change, which the second haplotype has


@pytest.mark.parametrize(
    "ref, alt, info, call, expected",
    [
        ("N", "<DEL>", "SVTYPE=DEL;SVLEN=-300;END=400", (0, 1), (Change.DELETION, 400, 0, -300)),
        ("A", "<DEL:ME:ALU>", "SVLEN=300", (0, 1), (Change.DELETION, 400, 0, -300)),
        ("A" * 301, "A", "SVTYPE=DEL", (0, 1), (Change.DELETION, 400, 0, -300)),
        ("N", "C" * 81, "SVTYPE=INS;END=100", (0, 1), (Change.INSERTION, 100, 0, 80)),
        ("A", "<INS>", "SVTYPE=INS;LEFT_SVINSSEQ=AC", (0, 1), (Change.INSERTION, 100, 0, 0)),
        ("A", "<DUP:TANDEM>", "END=600;SVLEN=500", (0, 1), (Change.DUPLICATION, 600, 0, 500)),
        ("A", "<INV>", "END=600", (0, 1), (Change.INVERSION, 600, 0, 0)),
        ("A", "]chr2:5]A", "SVTYPE=BND", (0, 1), (Change.BREAKEND, 100, 0, 0)),
        ("A", "<TRA>", "CHR2=chr2;END=9000", (0, 1), (Change.BREAKEND, 100, 0, 0)),
        ("ACACA", "ACA,ACACACA", "TRID=x;END=104", (1, 2), (Change.REPEAT, 104, -2, 2)),
        ("A", "<STR9>,<STR30>", "END=130;REF=10;RU=CAG", (1, 2), (Change.REPEAT, 130, -3, 60)),
        (
            "A",
            "<CNV:TR>,<CNV:TR>",
            "SVLEN=30,30;RN=2,1;RB=9,9,90",
            (1, 2),
            (Change.REPEAT, 130, -12, 60),
        ),
        ("A", "<DEL>,<DEL>", "END=6100;SVLEN=300,6000", (0, 1), (Change.DELETION, 400, 0, -300)),
        ("A", "<DEL>", ".", (0, 1), (Change.DELETION, 100, 0, 0)),
        ("N", "N", "SVTYPE=DEL;SVLEN=-300", (0, 1), (Change.DELETION, 400, 0, -300)),
        ("A", "A.", ".", (0, 1), (Change.BREAKEND, 100, 0, 0)),
    ],
)
def test_spellings(ref, alt, info, call, expected):
    change, *rest = expected
    found = structure_of(record(100, ref, alt, info=info).encode(), *call)
    assert found[:5] == (change, 100, *rest)


@pytest.mark.parametrize(
    "alt, info", [("<OTHER>", "END=600"), ("<STR9>", "."), ("AC", "SVTYPE=INS")]
)
def test_a_call_that_says_too_little_or_is_small_has_no_structure(alt, info):
    assert structure_of(record(100, "A", alt, info=info).encode(), 0, 1) == Structure()


def shown_as(kind, name):
    """The alignments of a read of the second haplotype."""
    bases, size = haplotype(1), END - START
    left, right = bases[400:START], bases[END:2600]
    if kind == "gap":
        return [sam(name, 1, 400, 2600, cigar=f"1000M{size}D700M", bases=left + right)]
    if kind == "two gaps":
        cigar, bases = "1000M200D30M300D670M", left + bases[START + 200 :][:30] + right[30:]
        return [sam(name, 1, 400, 2600, cigar=cigar, bases=bases)]
    if kind == "insertion":
        bases = bases[400:END] + bases[START:2600]
        return [sam(name, 1, 400, 2600, cigar=f"1500M{size}I700M", bases=bases)]
    clipped = sam(name, 1, 400, START, cigar="1000M700S", bases=left + right)
    return [clipped, sam(name, 1, END, 2600, 2048, cigar="1000H700M")][: 1 + (kind == "split")]


def phase_with(folder, reads, calls, more=(), meta=(), **options):
    """The rows of both outputs."""
    sample, output = toy(folder, reads), folder / "sv.out.vcf"
    small = [(p + 1, GENOME[p], ALT[GENOME[p]]) for p in sorted([*SITES, *more])]
    sample.vcf.write_text(vcf_text([record(*site) for site in small]))
    (folder / "sv.vcf").write_text(vcf_text(calls, meta))
    files = {"bam": sample.bams, "reference": sample.reference, "sv_vcf": folder / "sv.vcf"}
    haploom.phase(sample.vcf, folder / "out.vcf", **files, sv_output=output, **options)
    return rows_of(folder / "out.vcf"), rows_of(output)


def library(kind):
    plain = [sam(f"p{i}", 0, 400 - i, 2600) for i in range(6)]
    return plain + [line for i in range(6) for line in shown_as(kind, f"s{i}")]


def phase_and_set(row):
    return row[9].split(":")[:2]


DELETION = record(START + 20, "N", "<DEL>", info=f"SVTYPE=DEL;SVLEN=-470;END={END - 10}")


@pytest.mark.parametrize(
    "kind, call",
    [
        *((kind, DELETION) for kind in ("gap", "two gaps", "split", "clip")),
        ("insertion", record(END - 30, "N", "<INS>", info="SVLEN=480")),
        ("insertion", record(START, "N", "<DUP>", info=f"END={END}")),
        ("split", record(START + 5, "N", "<INV>", info=f"END={END}")),
        ("gap", record(START, "N", "<DEL>", info=f"SVLEN=-90;END={END}")),
        ("gap", record(START, "N", "<DEL>", info=f"SVLEN=-500;END={START + 90}")),
        ("gap", record(START, "N", "<DEL>")),
        *((kind, record(START, "N", "<CNV>", info=f"END={END}")) for kind in ("gap", "insertion")),
        ("clip", record(START - 5, "N", "N[chr9:100[")),
        ("gap", record(START, GENOME[START - 1 : END], GENOME[START - 1], info="TRID=t")),
    ],
    ids=lambda value: value[:30],
)
def test_a_call_lies_with_the_reads_that_show_it(tmp_path, kind, call):
    small, (structural,) = phase_with(tmp_path, library(kind), [call])
    assert phase_and_set(structural) == phase_and_set(small[0]) and "|" in structural[9]


def test_a_call_that_no_read_shows_stays_unphased(tmp_path):
    reads = [sam(f"r{i}", i % 2, 400 - i, 2600) for i in range(16)]
    small, (structural,) = phase_with(tmp_path, reads, [DELETION])
    assert structural[9] == "0/1" and all("|" in row[9] for row in small)


def test_a_het_within_a_deletion_stays_out(tmp_path):
    small, (structural,) = phase_with(tmp_path, library("gap"), [DELETION], more=[1600])
    assert ["|" in row[9] for row in small] == [True, True, True, False, True]
    assert "|" in structural[9]


def test_a_deletion_in_trans_with_a_point_variant_is_seen(tmp_path, capsys):
    phase_with(tmp_path, library("split"), [DELETION])
    files = tmp_path / "out.vcf", "--sv-vcf", tmp_path / "sv.out.vcf"
    for site, answer in (SITES[0], "cis"), (SITES[1], "trans"):
        assert not main(["query", *map(str, files), f"chr1:{site + 1}", f"chr1:{START + 20}"])
        assert f"\t{answer}\t" in capsys.readouterr().out
    reads = "--bam", tmp_path / "reads.bam", "--reference", tmp_path / "ref.fa"
    picture = "chr1:1-3000", "-o", tmp_path / "a.svg"
    assert not main(["plot", "--vcf", *map(str, (*files, *reads, *picture))])
    assert ">DEL<" in (tmp_path / "a.svg").read_text()


def replaced(name, side, bases, span=0):
    """A read in which `bases` stand for `span` bases from START on."""
    own, growth = haplotype(side), len(bases) - span
    cigar = f"1000M{growth}I1200M" if growth else "2200M"
    return sam(
        name, side, 400, 2600, cigar=cigar, bases=own[400:START] + bases + own[START + span : 2600]
    )


def with_alleles(first, second, span=0):
    return [replaced(f"r{n}", n % 2, (first, second)[n % 2], span) for n in range(14)]


ANCHOR, INSERTED = GENOME[START - 1], GENOME[::-1]


@pytest.mark.parametrize(
    "alleles",
    [(INSERTED[:250], INSERTED[:300]), (INSERTED[:300], INSERTED[500:800])],
    ids=["by length", "by sequence"],
)
def test_two_insertions_at_one_place_are_in_trans(tmp_path, alleles):
    calls = [record(START, ANCHOR, ANCHOR + own, info="SVTYPE=INS") for own in alleles]
    small, (first, second) = phase_with(tmp_path, with_alleles(*alleles), calls)
    assert phase_and_set(second) == phase_and_set(small[0])
    assert first[9][:3] == second[9][:3][::-1] and "|" in first[9]


def test_two_callers_records_of_one_insertion_count_once(tmp_path):
    reads, exact = with_alleles("", INSERTED[:300]), record(START, "N", "<INS>", info="SVLEN=300")
    alone = phase_with(tmp_path, reads, [exact])
    small, both = phase_with(
        tmp_path, reads, [exact, record(START + 30, "N", "<INS>", info="SVLEN=250")]
    )
    assert both[0][9] == both[1][9] == alone[1][0][9] and small == alone[0]


def test_a_split_repeat_s_half_calls_are_in_trans_and_keep_their_values(tmp_path):
    ref, alleles = GENOME[START - 1 : START + 60], (INSERTED[:90], INSERTED[:135])
    calls = [
        record(START, ref, ANCHOR + own, call, keys="GT:AL", info="TRID=t")
        for own, call in zip(alleles, ("1/.:90,.", "./1:.,135"), strict=True)
    ]
    for order in alleles, alleles[::-1]:
        _, rows = phase_with(tmp_path, with_alleles(*order, 60), calls)
        found = {tuple(row[9].split(":")[:2]) for row in rows}
        assert found in ({("1|.", "90,."), (".|1", ".,135")}, {(".|1", ".,90"), ("1|.", "135,.")})


def test_repeat_alleles_of_one_length_are_told_by_their_sequence(tmp_path):
    ref, pure = GENOME[START - 1 : START + 60], "CAG" * 40
    alleles = pure, pure[:50] + "A" + pure[51:]
    call = record(START, ref, ",".join(ANCHOR + own for own in alleles), "1/2", info="TRID=t")
    small, (repeat,) = phase_with(tmp_path, with_alleles(*alleles, 60), [call])
    assert repeat[9][:3] == small[0][9][:3].replace("1", "2").replace("0", "1") != "1/2"


def test_expansion_hunter_s_values_follow_their_alleles(tmp_path):
    meta, info = ["##FORMAT=<ID=REPCN,Number=1,Type=String>"], f"END={START + 60};REF=20;RU=CAG"
    call = record(START, ANCHOR, "<STR25>,<STR32>", "1/2:25/32", keys="GT:REPCN", info=info)
    found = set()
    for counts in (25, 32), (32, 25):
        reads = with_alleles(*("CAG" * count for count in counts), 60)
        found.add(phase_with(tmp_path, reads, [call], meta=meta)[1][0][9][:9])
    assert found == {"1|2:25/32", "2|1:32/25"}


def test_the_clips_of_contacts_show_no_breakpoint(tmp_path):
    ligated = [sam(f"c{n}", 0, 400 + n, START, cigar=f"{1000 - n}M300H") for n in range(20)]
    for kind, is_phased in ("hic", True), ("plain", False):
        _, (row,) = phase_with(tmp_path, library("gap") + ligated, [DELETION], library_kind=kind)
        assert ("|" in row[9]) == is_phased
