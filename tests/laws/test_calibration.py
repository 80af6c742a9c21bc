"""Each engine errs as often as it says, on inputs that are weak enough for it to err."""

import numpy as np
import pytest

from worlds import World


def assert_calibrated(stated, wrong, factor=2.0):
    """In the whole, and among the confident claims alone. Sampling error is allowed for."""
    predicted, seen = stated.sum(), wrong.sum()
    assert predicted / factor - 2 * np.sqrt(predicted / factor) <= seen
    for least in 1, 0.05, 0.002:
        most = factor * stated[stated <= least].sum()
        assert wrong[stated <= least].sum() <= most + 2 * np.sqrt(most) + 1


def assert_neighbours_calibrated(answers, factor=2.0):
    stated, wrong = answers.claims(answers.pairs())
    assert wrong.sum() >= 10, "the input is too easy to show anything"
    assert_calibrated(stated, wrong, factor)


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    return World(tmp_path_factory.mktemp("world"), seed=3, length=3_000_000)


def test_noisy_reads(world):
    bam = world.reads("noisy", depth=3, errors=0.1)
    assert_neighbours_calibrated(world.phase("noisy", bam=bam, min_quality=3))


def test_reads_that_change_template(world):
    bam = world.reads("switching", depth=5, size=2000, switches=0.8)
    assert_neighbours_calibrated(world.phase("switching", bam=bam, min_quality=3))


@pytest.mark.parametrize("trans, each", [(0.005, 4), (0.15, 6)])
def test_contacts(world, trans, each):
    bam = world.contacts("contacts", each=each, trans=trans)
    assert_neighbours_calibrated(world.phase("contacts", bam=bam, min_quality=3))


def test_a_panel(world):
    bam = world.reads("sparse", depth=2, size=1000, errors=0.05)
    assert_neighbours_calibrated(world.phase("panel", bam=bam, panel=world.panel, min_quality=3), 3)


def test_a_family_weighs_the_reads_by_their_confidence(world):
    """Where all are heterozygous, the parent of origin rests on the child's weak reads."""
    bam = world.reads("weak", depth=3, errors=0.1)
    duo = world.vcf(
        "duo", {"child": world.people["child"], "mother": np.tile([[0], [1]], len(world.positions))}
    )
    (ped := world.folder / "duo.ped").write_text("f child 0 mother 2\nf mother 0 0 2\n")
    assert_neighbours_calibrated(world.phase("duo", calls=duo, bam=bam, ped=ped, min_quality=3))


def test_methylation(tmp_path):
    world = World(tmp_path, seed=4, length=3_000_000, spacing=1500)
    bam = world.reads("methylated", depth=6, methylation=0.3)
    answers = world.phase("methylated", bam=bam, methylation=True, min_quality=3)
    rows = (line.split("\t") for line in answers.path.read_text().splitlines() if line[0] != "#")
    joined = {int(row[1]) - 1 for row in rows if "MJ" in row[8]}
    pairs = [(a, b) for a, b in answers.pairs() if answers.calls.hets.positions[b] in joined]
    stated, wrong = answers.claims(pairs)
    assert wrong.sum() >= 5
    assert_calibrated(stated, wrong, 3)


def test_a_polyploid(world):
    bam = world.reads("plant", "plant", depth=10, errors=0.05)
    answers = world.phase("plant", "plant", bam=bam, min_quality=6)
    assert_neighbours_calibrated(answers, 4)


def test_contacts_join_a_polyploid_s_sets(tmp_path):
    world = World(tmp_path, seed=5, length=100_000)
    reads = world.reads("reads", "plant", depth=32, size=1500)
    contacts = world.contacts("contacts", "plant", each=30, trans=0.03)
    alone, both = (world.phase("p", "plant", bam=bams) for bams in (reads, [reads, contacts]))
    assert max(map(len, both.sets())) > 2 * max(map(len, alone.sets()))
    assert_calibrated(*both.claims(both.pairs(10)), 3)


@pytest.mark.parametrize("engine", ["contacts", "panel", "family"])
def test_distant_pairs(world, engine):
    bam = world.reads("reads", depth=4, errors=0.03)
    further = {
        "contacts": {"bam": [bam, world.contacts("far", each=2, trans=0.1)]},
        "panel": {"panel": world.panel},
        "family": {"ped": world.ped, "person": "father"},
    }
    answers = world.phase("distant", **{"bam": bam, "min_quality": 5} | further[engine])
    pairs = np.array(answers.pairs(apart=110))
    stated, wrong = answers.claims(pairs.tolist())
    assert len(pairs) >= 8 and np.ptp(answers.calls.hets.positions[pairs], axis=1).mean() > 100_000
    assert_calibrated(stated, wrong, 3)
