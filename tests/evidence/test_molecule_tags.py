"""A tag that names molecules is believed as far as the reads bear it out."""

import random
from dataclasses import replace

import pysam
import pytest

import haploom
from haploom.core.errors import collect_notes
from haploom.simulate.read_settings import ReadSettings
from haploom.simulate.reads import simulate_sample
from read_cases import pair, phase_of, sam, toy
from tagging_cases import reads_of, tag
from vcf_cases import rows_of

PERSON = ReadSettings(contigs=1, length=60_000, spacing=300, depth=25, read_type="paired")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return simulate_sample(tmp_path_factory.mktemp("pairs"), PERSON)


def rewritten(files, folder, change, groups=()):
    """The sample, after `change(read, number of its template)` on every read."""
    path, numbers = folder / "changed.bam", {}
    with pysam.AlignmentFile(files.bam) as old:
        header = old.header.to_dict()
        header["RG"] += [{"SM": PERSON.sample} | group for group in groups]
        with pysam.AlignmentFile(path, "wb", header=header) as new:
            for read in old:
                change(read, numbers.setdefault(read.query_name, len(numbers)))
                new.write(read)
    pysam.index(str(path))
    return files._replace(bam=path)


def phased(files, folder, **options):
    """Each call's genotype and set, and the notes."""
    output = folder / "out.vcf"
    with collect_notes() as notes:
        haploom.phase(files.calls, output, bam=files.bam, reference=files.reference, **options)
    return [row[9].split(":")[:2] for row in rows_of(output)], " ".join(notes)


def umi(number, length):
    return "".join(random.Random(number).choices("ACGT", k=length))


@pytest.mark.parametrize("name", ["BX", "MI", "XC"])
@pytest.mark.parametrize(
    "value",
    [lambda n: "ACGTACGTAAGTCCGA", lambda n: "none" if n % 3 else f"m{n}", lambda n: umi(n, 3)],
    ids=["one value", "unassigned", "few values"],
)
def test_values_that_name_no_molecule_are_ignored(files, tmp_path, name, value):
    changed = rewritten(files, tmp_path, lambda read, n: read.set_tag(name, value(n)))
    calls, notes = phased(changed, tmp_path, link_tag="XC" if name == "XC" else None)
    assert calls == phased(files, tmp_path)[0]
    assert "warning" in notes and "ignored" in notes


@pytest.mark.parametrize("length", [6, 8])
def test_umis_in_bx_are_no_barcodes(files, tmp_path, length):
    changed = rewritten(files, tmp_path, lambda read, n: read.set_tag("BX", umi(n, length)))
    calls, notes = phased(changed, tmp_path)
    assert calls == phased(files, tmp_path)[0] and "as UMIs are" in notes
    counts = []
    for bam in files.bam, changed.bam:
        assert tag(bam, tmp_path / "out.vcf", tmp_path / "out.bam") == 0
        counts.append(sum(read.has_tag("HP") for read in reads_of(tmp_path / "out.bam")))
    assert counts[0] == counts[1]


@pytest.mark.parametrize("libraries", ["ab", "aa"])
def test_merged_libraries_reuse_their_numbers(files, tmp_path, libraries):
    def number(read, n):
        read.set_tag("RG", f"g{n % 2}")
        read.set_tag("MI", str(n // 2))

    groups = [{"ID": f"g{n}", "LB": name} for n, name in enumerate(libraries)]
    calls, notes = phased(rewritten(files, tmp_path, number, groups), tmp_path)
    assert [call[0] for call in calls] == [call[0] for call in phased(files, tmp_path)[0]]
    assert ("ignored" in notes) == (libraries == "aa")


@pytest.mark.parametrize("name", ["BX", "MI", "XC"])
def test_no_tag_separates_two_mates(files, tmp_path, name):
    def by_mate(read, n):
        if n % 2 or read.is_read1:
            read.set_tag(name, umi(2 * n + read.is_read1, 16))

    options = {"link_tag": "XC"} if name == "XC" else {}
    calls, _ = phased(rewritten(files, tmp_path, by_mate), tmp_path, **options)
    assert calls == phased(files, tmp_path)[0]


def test_mates_with_a_suffix_are_found_and_lost_ones_are_reported(files, tmp_path):
    def suffix(separator):
        def change(read, _):
            read.query_name += f"{separator}{1 + read.is_read2}"

        return change

    calls, notes = phased(rewritten(files, tmp_path, suffix("/")), tmp_path)
    assert calls == phased(files, tmp_path)[0] and "mate" not in notes
    assert "hardly any mate" in phased(rewritten(files, tmp_path, suffix("_")), tmp_path)[1]


def test_the_ends_of_a_contact_may_be_in_different_read_groups(tmp_path):
    reads = [line for i in range(8) for line in pair(f"p{i}", i % 2, 850 - i, 2450 + i)]
    reads = [f"{line}\tRG:Z:{'ab'[n % 2]}" for n, line in enumerate(reads)]
    sample = toy(tmp_path, reads, groups=["ID:a SM:s", "ID:b SM:s"])
    assert phase_of(sample, library_kind=("hic",))[2:] == [(2, True)] * 2
    assert phase_of(sample)[2:] == [None] * 2


@pytest.mark.parametrize("length, is_hic", [(300, True), (2800, False)])
def test_split_long_reads_are_not_pore_c(tmp_path, length, is_hic):
    reads = [
        sam(f"r{i}", i % 2, 400 + i + 100 * piece, 400 + length + 100 * piece, 2048 * (piece > 0))
        for i in range(30)
        for piece in range(3)
    ]
    with collect_notes() as notes:
        phase_of(toy(tmp_path, reads))
    assert ("Hi-C" in str(notes)) == is_hic


@pytest.mark.parametrize("name, value", [("MI", 7), ("BX", 7), ("ML", "1,2"), ("dx", "1")])
def test_a_tag_of_the_wrong_type_gets_a_note(tmp_path, name, value):
    files = simulate_sample(tmp_path, replace(PERSON, length=5000))
    changed = rewritten(files, tmp_path, lambda read, _: read.set_tag(name, value))
    assert f"the tag {name} is not" in phased(changed, tmp_path)[1]
