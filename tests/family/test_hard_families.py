"""Families and calls as clinics have them. None may give the wrong parent of origin."""

import numpy as np
import pytest

import haploom
from families import TRIO, calls_of, origins, phase, simulated, table, write_calls
from haploom.core.errors import collect_notes
from haploom.io import from_text
from projects import run
from results_helpers import printed_rows
from vcf_cases import record, vcf_text
from worlds import World


def messages(folder):
    return " ".join(row["message"] for row in table(folder, "health"))


def origins_in(answers):
    """How many hets have a parent of origin, and how many of those are wrong."""
    known = answers.calls.has_origin & (np.ptp(answers.truth, axis=0) > 0)
    return known.sum(), ((answers.calls.haplotype > 0) != answers.truth[0])[known].sum()


@pytest.mark.parametrize("father", ["absent", "not called"])
def test_a_duo_s_shared_hets_do_not_outvote_the_reads(tmp_path, father):
    """In the middle, the child has every allele from the father, and the mother has them too."""
    world = World(tmp_path, 1, 100_000, spacing=200)
    child, mother = world.people["child"], world.people["mother"]
    child[:, 150:350], mother[:, 150:350] = [[1], [0]], [[0], [1]]
    people = {"child": child, "mother": mother, "father": np.full(child.shape, -1)}
    world.ped.write_text(TRIO if father != "absent" else "f child 0 mother 2\n")
    reads = world.reads("reads", depth=10, size=1500)
    known, wrong = origins_in(
        world.phase("duo", calls=world.vcf("duo", people), bam=reads, ped=world.ped)
    )
    assert known > 100 and wrong == 0


def test_new_alleles_are_told_from_those_that_a_parent_s_call_missed(tmp_path):
    world = World(tmp_path, 2, 200_000, spacing=200)
    free = np.flatnonzero(~world.people["plant"].any(axis=0))
    new, missed = free[5:-5:6], free[8:-5:6]
    world.people["child"][1, [*new, *missed]] = 1
    calls = world.vcf(
        "called", {name: world.people[name] for name in ("child", "father", "mother")}
    )
    world.people["mother"][0, missed] = 1
    reads = [world.reads(name, name, 16, 5000) for name in ("child", "father", "mother")]
    phase(tmp_path, calls, bam=reads, reference=world.reference)
    found = {
        int(row["position"]) - 1: (row["cause"], row["origin"]) for row in table(tmp_path, "mendel")
    }
    for sites, cause in (new, "de_novo"), (missed, "error_in_mother"):
        assert (
            [found[at] for at in world.positions[sites]].count((cause, "mother"))
            >= 0.9 * len(sites)
            > 7
        )


def test_a_call_within_an_inherited_deletion_is_hemizygous(tmp_path, capsys):
    rows = ["0/1 0/1 0/0", "0/1 0/0 0/1"] * 5
    rows[5] = "1/1 0/0 0/1"
    people, deletions = ("child", "father", "mother"), tmp_path / "sv.vcf"
    deletions.write_text(
        vcf_text([record(5200, "A", "<DEL>", "0/1 0/1 0/0", info="END=6800")], samples=people)
    )
    phased = phase(
        tmp_path, write_calls(tmp_path, rows), sv_vcf=deletions, sv_output=tmp_path / "sv.out.vcf"
    )
    assert [row["cause"] for row in table(tmp_path, "mendel")] == ["deletion"]
    for other, answer in (5200, ("trans", "father")), (2000, ("cis", "mother")):
        words = (
            phased,
            "--sv-vcf",
            tmp_path / "sv.out.vcf",
            "--sample",
            "child",
            "chr1:6000",
            f"chr1:{other}",
        )
        (row,) = printed_rows(capsys, "query", *words)
        assert (row["parent1"], row["answer"], row["parent2"]) == ("mother", *answer)


@pytest.mark.parametrize("father", ["0/0:0:.", "0/0:.:0,0,0,0,0,0"])
def test_a_call_without_evidence_is_missing(tmp_path, father):
    rows = ["0/1 0/0 0/1"] * 20 + [f"1/1 {father} 1/1", f"0/1 {father} 0/0"] * 5
    child = calls_of(phase(tmp_path, write_calls(tmp_path, rows, keys="GT:DP:PL")), "child")
    assert table(tmp_path, "mendel") == [] and {call.gt for call in child[21::2]} == {"1|0"}


def changed(world, change, **options):
    people = {name: world.people[name].astype(int) for name in ("child", "father", "mother")}
    change(people)
    phase(world.folder, world.vcf("changed", people), **options)
    return world.answers(world.folder / "phased.vcf")


def test_an_inherited_deletion_does_not_reject_the_father(tmp_path):
    world = World(tmp_path, 3, 1_000_000)

    def delete(people):
        for name in "child", "father":
            people[name][0, 700:1300] = people[name][1, 700:1300]

    known, wrong = origins_in(changed(world, delete))
    assert known > 150 and wrong == 0 and messages(tmp_path).strip() == ""
    assert {row["cause"] for row in table(tmp_path, "mendel")} == {"deletion"}


def test_a_segmental_disomy_is_named_and_has_no_origins(tmp_path):
    world = World(tmp_path, 4, 1_000_000)
    world.people["father"][:, 1000:1200] = world.people["mother"][:, 1000:1200]  # so no conflicts
    world.people["child"][:, 800:1400] = world.people["mother"][:, 800:1400]
    answers = changed(world, lambda _: None, bam=world.reads("reads"), reference=world.reference)
    inside = (answers.sites > 850) & (answers.sites < 1350)
    assert (
        not answers.calls.has_origin[inside].any()
        and answers.calls.has_origin[~inside].mean() > 0.7
    )
    assert "uniparental disomy" in messages(tmp_path) and "not to be" not in messages(tmp_path)
    assert {row["cause"] for row in table(tmp_path, "mendel")} == {"uniparental_disomy"}


def test_parents_with_few_reads_are_not_rejected(tmp_path):
    world = World(tmp_path, 5, 3_000_000)

    def call_at_4x(people):
        for name in "father", "mother":
            reads = world.rng.poisson(2, people[name].shape)
            people[name] = np.where(reads > 0, people[name], people[name][::-1])
            people[name][:, ~reads.any(axis=0)] = -1

    known, wrong = origins_in(changed(world, call_at_4x))
    assert known > 300 and wrong <= 0.05 * known and "not used" not in messages(tmp_path)


def test_identical_twins_are_one_meiosis(tmp_path):
    """The sibling and the twins differ by a crossover, and nothing says whose it is."""
    rows = [f"{a} {a} {b} 0/1 0/0" for a, b in [("0/1", "0/1")] * 150 + [("0/1", "0/0")] * 150]
    rows = [("chr1", 10_000 * (n + 1), row) for n, row in enumerate(rows)]
    ped = "".join(f"f {name} father mother 2\n" for name in "abc")
    phased = phase(tmp_path, write_calls(tmp_path, rows, "a b c father mother"), ped)
    found = table(tmp_path, "crossovers")
    assert len(found) == 3 and all(0.4 < float(row["confidence"]) < 0.6 for row in found)
    assert calls_of(phased, "a") == calls_of(phased, "b")


def with_sex_chromosome(folder, name, kind="X", noise=0.0, contigs=None):
    """A son, or in birds a daughter, and the parent of that sex have one copy of `name`."""
    rng, rows = np.random.default_rng(1), []
    for contig in "chr1", name:
        for number in range(1, 600):
            father, mother = rng.random((2, 2)) < 0.4
            child = np.array([father[0], mother[0]])
            if contig == name:
                single, double = (father, mother) if kind == "X" else (mother, father)
                child[:], single[:] = double[0], single[0]
                single[1] ^= rng.random() < noise / 2
            calls = ("/".join(map(str, sorted(own.astype(int)))) for own in (child, father, mother))
            rows.append((contig, 3_000_000 + 1000 * number, " ".join(calls)))
    return write_calls(folder, rows, contigs=contigs)


@pytest.mark.parametrize(
    ("name", "kind"),
    [("23", "X"), ("NC_000023.11", "X"), ("scaffold_7", "X"), ("chrZ", "Z"), ("scaffold_7", "Z")],
)
def test_a_sex_chromosome_is_known_under_any_name(tmp_path, name, kind):
    calls, ped = (
        with_sex_chromosome(tmp_path, name, kind),
        f"f child father mother {1 + (kind == 'Z')}\n",
    )
    phase(tmp_path, calls, ped)
    assert table(tmp_path, "mendel") == [] and messages(tmp_path).strip() == ""
    phase(tmp_path, calls, ped, chromosome=[f"{name}=autosome"])
    assert len(table(tmp_path, "mendel")) > 20


def test_the_name_alone_makes_no_sex_chromosome(tmp_path):
    files = simulated(tmp_path, TRIO.replace("mother 2", "mother 1"), contigs=2, length=200_000)
    calls = [calls_of(files.calls, name) for name in ("child", "father", "mother")]
    rows = [
        (own[0].contig.replace("2", "X"), own[0].position, " ".join(c.gt for c in own))
        for own in zip(*calls, strict=True)
    ]
    child = calls_of(
        phase(tmp_path, write_calls(tmp_path, rows), "f child father mother 1\n"), "child"
    )
    assert sum("PofO" in call.values for call in child if call.contig == "chrX") > 50
    assert messages(tmp_path).strip() == ""


def test_swapped_parents_are_seen_through_false_hets_on_x(tmp_path):
    calls = with_sex_chromosome(tmp_path, "chrX", noise=0.12, contigs={"chrX": 156_040_895})
    child = calls_of(phase(tmp_path, calls, "f child mother father 1\n"), "child")
    assert "swapped" in messages(tmp_path) and not any("PofO" in call.values for call in child)
    with collect_notes() as notes:
        phase(tmp_path, calls, "f child father mother 1\n")
    assert (
        messages(tmp_path).strip() == ""
        and "father's" in str(notes)
        and "as in a male" in str(notes)
    )


def test_a_project_has_a_family_a_single_person_and_a_relative_without_reads(tmp_path):
    files, world = (
        simulated(tmp_path, depth=8, length=30_000, contigs=1),
        World(tmp_path, 1, 20_000),
    )
    from_text.write_bam(tmp_path / "empty.bam", ["@SQ\tSN:chr1\tLN:30000"], [])
    single = world.vcf("single", {"solo": world.people["child"]})
    rows = [
        ("sample", "vcf", "bam", "read_sample"),
        ("child", files.calls, files.calls.with_name("child.bam"), ""),
        ("father", files.calls, tmp_path / "empty.bam", ""),
        ("solo", single, world.reads("solo"), "child"),
    ]
    (tmp_path / "sheet.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    said = run(
        "--samples", tmp_path / "sheet.csv", "--ped", files.ped, "--outdir", tmp_path / "out"
    )
    assert "father is phased without these reads" in said
    outputs = tmp_path / "out/phased/joint"
    assert origins(files, outputs / "calls.beam.vcf.gz", "child")[0] > 10
    assert any("|" in call.gt for call in calls_of(outputs / "single.beam.vcf.gz", "solo"))
    with pytest.raises(haploom.HaploomError, match="no aligned read"):
        haploom.phase(files.calls, tmp_path / "o.vcf", bam=tmp_path / "empty.bam", sample="father")
