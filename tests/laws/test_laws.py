"""What holds for every engine. docs/method.md states these laws."""

from functools import cache

import numpy as np
import pytest

from vcf_cases import rows_of
from worlds import World

SEEDS = 1, 2
ENGINES = "reads", "contacts", "panel", "family", "methylation", "polyploid"
every_engine = pytest.mark.parametrize("engine", ENGINES)
every_seed = pytest.mark.parametrize("seed", SEEDS)


class Case:
    """Short reads at a low depth, so that they leave much for the other evidence to add."""

    def __init__(self, folder, seed):
        self.world = world = World(folder, seed, length=150_000)
        # Runs of neighbouring sites where nobody in the family has the variant become the clusters.
        world.positions, world.alts, self.clusters = _with_clusters(world)
        world.calls = world.vcf("calls", world.people)
        self.bams = {
            "child": world.reads(
                "child", misaligned=self.clusters, methylation=0.3, depth=16, size=2000
            ),
            "plant": world.reads("plant", "plant", misaligned=self.clusters, depth=40),
        }
        self.contacts = world.contacts("contacts", each=1, trans=0)
        self.runs = 0

    def options(self, engine):
        further = {
            "contacts": {"bam": [self.bams["child"], self.contacts]},
            "panel": {"panel": self.world.panel},
            "family": {"ped": self.world.ped},
            "methylation": {"methylation": True},
            "polyploid": {"bam": self.bams["plant"], "person": "plant"},
        }
        return {"bam": self.bams["child"]} | further.get(engine, {})

    def phase(self, engine, **options):
        self.runs += 1
        return self.world.phase(f"run{self.runs}", **self.options(engine) | options)


def _with_clusters(world):
    """Add clusters of eight sites at which nobody has the variant, and return where they are."""
    starts = np.arange(10_000, world.length - 10_000, 15_000)
    added = (starts[:, None] + 25 + 50 * np.arange(8)).ravel()
    order = np.argsort(np.append(world.positions, added))
    alts = np.append(world.alts, np.where(world.bases[added] == ord("A"), ord("C"), ord("A")))
    for name, own in world.people.items():
        world.people[name] = np.pad(own, ((0, 0), (0, len(added))))[:, order]
    clusters = np.flatnonzero(order >= len(world.positions))
    return np.append(world.positions, added)[order], alts[order].astype(np.uint8), clusters


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    return cache(lambda seed: Case(tmp_path_factory.mktemp("world"), seed))


@pytest.fixture(scope="module")
def usual(cases):
    return cache(lambda seed, engine: cases(seed).phase(engine))


@every_engine
@every_seed
def test_a_doubtful_call_costs_only_itself(cases, usual, seed, engine):
    case = cases(seed)
    people = {name: own.copy() for name, own in case.world.people.items()}
    for own in people.values():
        own[0, case.clusters] = 1
    spoilt = case.phase(engine, calls=case.world.vcf("spoilt", people))
    firm = usual(seed, engine).joined(0.999)
    across = {(a, b) for a, b in firm if np.any((case.clusters > a) & (case.clusters < b))}
    assert len(across) >= 3
    assert spoilt.together(firm) == firm


def _phase_only(answers):
    calls = answers.calls
    columns = calls.phase_set, calls.carriers, calls.site_quality, calls.coordinates
    return [np.nan_to_num(values, nan=-1).tolist() for values in columns]


@pytest.mark.parametrize("engine", ["panel", "family", "methylation"])
@every_seed
def test_evidence_that_says_nothing_changes_nothing(cases, seed, engine):
    world = cases(seed).world
    bam = world.reads("untagged", depth=10, size=2000)
    nobody = {name: np.full(own.shape, -1) for name, own in world.people.items()}
    calls = world.vcf("alone", nobody | {"child": world.people["child"]})
    is_homozygous = np.ptp(world.people["child"], axis=0) == 0
    empty = {
        "panel": {"panel": world.vcf("other", {"p": world.people["mother"]}, "|", is_homozygous)},
        "family": {"ped": world.ped},
        "methylation": {"methylation": True},
    }
    alone = world.phase("alone", calls=calls, bam=bam)
    with_more = world.phase("more", calls=calls, bam=bam, **empty[engine])
    assert len(alone.pairs()) > 50
    assert _phase_only(with_more) == _phase_only(alone)


@pytest.mark.parametrize("engine", ["panel", "family", "methylation", "contacts"])
@every_seed
def test_evidence_that_agrees_loses_nothing(usual, seed, engine):
    by_reads, with_more = usual(seed, "reads"), usual(seed, engine)
    assert with_more.together(by_reads.joined()) == by_reads.joined()
    assert max(map(len, with_more.sets())) >= max(map(len, by_reads.sets()))
    assert len(with_more.pairs()) > len(by_reads.pairs())


@every_engine
@every_seed
def test_the_bound_on_depth_does_not_change_the_answer(cases, seed, engine):
    case = cases(seed)
    person = case.options(engine).get("person", "child")
    deep = case.world.reads("deep", person, depth=30 * len(case.world.people[person]), switches=0.2)
    bams = [deep, case.contacts] if engine == "contacts" else deep
    bounded, whole = (case.phase(engine, bam=bams, max_depth=bound) for bound in (16, 1000))
    firm = whole.joined(0.999)
    assert len(bounded.together(firm)) >= 0.98 * len(firm) > 50


@every_engine
def test_a_smaller_region_keeps_its_phase(cases, usual, engine):
    case, firm = cases(1), usual(1, engine).joined(0.9999)
    for start, end in (20_000, 120_000), (50_000, 80_000), (60_000, 70_000):
        part = case.phase(engine, region=f"chr1:{start}-{end}")
        positions = case.world.positions
        inside = {
            (a, b) for a, b in firm if start + 3000 < positions[a] and positions[b] < end - 3000
        }
        assert len(part.together(inside)) >= 0.9 * len(inside)


@every_engine
@pytest.mark.parametrize("least", [7, 20, 30])
def test_min_quality_is_a_floor_for_every_confidence(cases, engine, least):
    calls = cases(1).phase(engine, min_quality=least).calls
    phased = calls.phase_set >= 0
    lowest = min(np.nanmin(calls.site_quality[phased]), np.nanmin(calls.junction_quality[phased]))
    assert phased.sum() > 50
    assert lowest >= least


@every_engine
@every_seed
def test_a_probability_follows_from_two_records(cases, usual, seed, engine):
    whole, world = usual(seed, engine), cases(seed).world
    rows, header = rows_of(whole.path), whole.path.read_text().partition("\nchr1\t")[0]
    filtered = world.folder / "filtered.vcf"
    filtered.write_text("\n".join([header, *map("\t".join, rows[::5])]) + "\n")
    few = world.answers(filtered, cases(seed).options(engine).get("person", "child"))
    pairs = few.pairs()
    in_whole = np.searchsorted(whole.sites, few.sites)[np.array(pairs)].tolist()
    assert len(pairs) > 5
    assert few.claims(pairs)[0].tolist() == whole.claims(in_whole)[0].tolist()
