import gzip
from itertools import pairwise

import numpy as np
import pytest

from haploom.core.errors import HaploomError, collect_notes
from haploom.core.model import Phase
from haploom.core.options import Options
from haploom.core.samples import Sample
from haploom.engines.panel import panel_phasing
from haploom.io import vcf
from haploom.io.store.archive import Store
from haploom.io.text import genetic_map
from haploom.io.vcf import vcf_writer
from haploom.io.vcf.panel_vcf import key_of
from haploom.stages.machinery import runner
from population_samples import Population, Solved, phase_sets, phased_calls

OTHERS = list(range(1, 30))


class Case:
    def __init__(self, folder):
        self.folder, self.people = folder, Population(30, seed=2, contigs=("chr1", "chr2"))
        self.sample = self.people.sample(folder, 0)
        self.run = Solved(self.sample, folder)
        self.reads = self.run.calls()
        self.plain = self.phase(self.panel())

    def panel(self, change=lambda row: row, people=OTHERS):
        return self.people.panel(self.folder / "panel.vcf", people, change)

    def phase(self, path, run=None, threads=1, **options):
        run = run or self.run
        result = run.with_panel(Options(panel=path, **options), threads)
        self.notes = "\n".join(Store(result, Phase).facts["notes"])
        return run.calls([result])


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return Case(tmp_path_factory.mktemp("panel"))


def test_a_panel_joins_what_reads_cannot(case):
    assert len(phase_sets(case.reads)) > 15 and len(phase_sets(case.plain)) == 2
    assert case.people.pairs_and_errors(0, case.plain) == (len(case.plain) - 2, 0)


def test_only_the_panels_junctions_are_marked(case):
    read_sets = {call[:2]: call.tags["PS"] for call in case.reads}
    for members in phase_sets(case.plain).values():
        assert "PJ" not in members[0].tags and "JQ" not in members[0].tags
        for a, b in pairwise(members):
            assert ("PJ" not in b.tags) == (read_sets.get(a[:2], -1) == read_sets.get(b[:2], -2))


def test_min_quality_is_honoured(case):
    sets = []
    for least in 0, 25, 40:
        calls = case.phase(case.panel(), min_quality=least)
        assert min(call.tags.get(tag, 99) for call in calls for tag in ("JQ", "PQ")) >= least
        sets.append(len(phase_sets(calls)))
    assert sets[0] == 2 and sets[2] > 15
    assert not any("PJ" in call.tags for call in calls)


def test_reads_overrule_a_wrong_panel(case):
    """The panel has every third site's alleles on the wrong haplotypes."""

    def exchange(row):
        wrong = [call.translate(str.maketrans("01", "10")) for call in row[4]]
        return (*row[:4], wrong) if row[1] % 3 == 0 else row

    found = {call[:2]: call for call in case.phase(case.panel(exchange), min_quality=0)}
    sure = [
        (a, b) for s in phase_sets(case.reads).values() for a, b in pairwise(s) if b.tags["JQ"] > 70
    ]
    assert len(sure) > 10
    assert all((a.first == b.first) == (found[a[:2]].first == found[b[:2]].first) for a, b in sure)


def test_sites_missing_from_the_panel_go_by_their_reads(case):
    def sparse(row):
        return row if row[0] == "chr1" and row[1] % 3 and not 10_000 < row[1] < 25_000 else None

    calls = case.phase(case.panel(sparse), min_quality=0)
    assert {call[:2] for call in calls} >= {call[:2] for call in case.reads}
    assert [c for c in calls if c.contig == "chr2"] == [c for c in case.reads if c.contig == "chr2"]
    inside = [c for c in calls if 11_000 < c.position < 23_000]
    assert inside and not any("PJ" in call.tags for call in inside)
    assert any("PJ" in call.tags for call in calls) and "lacks chr2" in case.notes


def test_other_contig_names(case):
    assert case.phase(case.panel(lambda row: (row[0][3:], *row[1:]))) == case.plain
    assert "spells contigs differently" in case.notes


def test_swapped_alleles(case):
    def swap(row):
        calls = [call.translate(str.maketrans("01", "10")) for call in row[4]]
        return (*row[:2], row[3], row[2], calls)

    calls = case.phase(case.panel(swap))
    assert case.people.pairs_and_errors(0, calls) == (len(case.plain) - 2, 0)
    assert "swapped" in case.notes


def test_multi_allelic_records_with_other_fields(case):
    def widen(row):
        calls = [call.replace("1", "2") + ":7" for call in row[4]]
        return (*row[:2], row[2] + "AT", f"{row[2]},{row[3]}AT,<DEL>", calls, "GT:DP")

    assert case.phase(case.panel(widen)) == case.plain
    assert key_of(5, b"CAT", b"CGT") == (6, b"A", b"G")


def test_a_panel_that_holds_the_sample(case):
    assert case.phase(case.panel(people=[0, *OTHERS])) == case.plain
    assert "holds p0 itself" in case.notes
    path = case.panel(people=[0, *OTHERS])
    path.write_text(path.read_text().replace("\tp0\t", "\ttwin\t"))
    case.phase(path)
    assert "twin in the panel" in case.notes


@pytest.mark.parametrize("ending", [".vcf.gz", ".bcf"])
def test_indexed_panels(case, ending):
    header, path = vcf.read_header(case.panel()), case.folder / f"panel{ending}"
    with vcf_writer.write_vcf(path, header.meta, header.samples) as write:
        write(b"".join(vcf.read_chunks(header.path)))
    assert case.phase(path) == case.plain and "index" not in case.notes


def test_windows_threads_and_batches(case, tmp_path, monkeypatch):
    monkeypatch.setattr(panel_phasing, "WINDOW", 10)
    calls = case.phase(case.panel())
    assert case.people.pairs_and_errors(0, calls) == (len(case.plain) - 2, 0)
    assert case.phase(case.panel(), Solved(case.sample, tmp_path, batches=5), threads=2) == calls


@pytest.mark.parametrize(
    ("change", "people", "message"),
    [
        (lambda row: ("x" + row[0], *row[1:]), OTHERS, "rename its contigs"),
        (lambda row: (*row[:4], [c.replace("|", "/") for c in row[4]]), OTHERS, "is not phased"),
        (lambda row: (*row[:4], ["0|0", "0|x"]), [1, 2], "not a genotype"),
        (lambda row: row, [0], "holds only p0"),
    ],
)
def test_bad_panels(case, change, people, message):
    with pytest.raises(HaploomError, match=message) as caught:
        case.phase(case.panel(change, people))
    assert str(case.folder / "panel.vcf") in str(caught.value)


def test_another_build_is_named(case):
    calls = case.phase(case.panel(lambda row: (row[0], row[1] + 3, *row[2:])))
    assert calls == case.reads and "genome build" in case.notes


def test_a_hotspot_in_the_map_cuts_the_set(case, tmp_path):
    path = tmp_path / "map"
    path.write_text("pos chr cM\n1 1 0\n20000 1 0.02\n21000 1 50\n40000 1 50.02\n")
    sets = phase_sets(case.phase(case.panel(), genetic_map=path))
    assert [contig for contig, _ in sets] == ["chr1", "chr1", "chr2"]
    assert "lacks chr2" in case.notes


@pytest.mark.parametrize(
    "text",
    [
        "pos\tchr\tcM\n100\tX\t0\n300\tX\t2\n",
        "Chromosome\tPosition(bp)\tRate(cM/Mb)\tMap(cM)\nX\t100\t9\t0\nX\t300\t9\t2.0\n",
        "chr position COMBINED_rate(cM/Mb) Genetic_Map(cM)\n23 100 9 0\n23 300 9 2\n",
        "pos chr cM\n100 X 0\n200 X 1\npos chr cM\n200 X 0\n300 X 1\n",
        "# PLINK\r\nX . 2 300\r\nX rs1 0 1e2\r\n",
    ],
)
def test_map_formats(tmp_path, text):
    (tmp_path / "map").write_bytes(gzip.compress(text.encode()))
    found = genetic_map.read_map(tmp_path / "map")["X"]
    assert found.at(np.array([199, 1_000_299])) == pytest.approx([1, 3])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pos chr cM\n1 1 0\n2 1 x\n", "line 3"),
        ("pos chr cM\n1 1 2\n5 1 1\n", "backwards at 1:5"),
        ("1 a 0 5\n1 b 0 9\n", "same cM"),
        ("pposition rrate gposition\n5 1 0\n9 1 1\n" * 2, "does not name them"),
        ("pos chr cM\n", "no rows"),
    ],
)
def test_bad_maps(tmp_path, text, message):
    (tmp_path / "map").write_text(text)
    with pytest.raises(HaploomError, match=message):
        genetic_map.read_map(tmp_path / "map")


def test_sites_that_the_calls_do_not_cover_are_not_read_as_reference(tmp_path):
    """A panel with many common alleles for which the calls have no record."""
    people = Population(30, seed=2)
    sample, path = people.sample(tmp_path, 0), people.panel(tmp_path / "panel.vcf", OTHERS)
    lines = path.read_text().splitlines()
    calls = ("\t".join(people.rng.choice(["0|1", "1|0", "1|1"], len(OTHERS))) for _ in range(1500))
    extra = [f"chr1\t{502 + 25 * i}\t.\tN\tA\t.\t.\t.\tGT\t{row}" for i, row in enumerate(calls)]
    records = sorted([*lines[4:], *extra], key=lambda line: int(line.split("\t")[1]))
    path.write_text("\n".join([*lines[:4], *records, ""]))
    with collect_notes() as notes:
        runner.phase(sample, tmp_path / "out.vcf", Options(panel=path))
    found = phased_calls(tmp_path / "out.vcf")
    assert people.pairs_and_errors(0, found) == (len(found) - 1, 0)
    assert any("taken as unknown" in note for note in notes)


def test_a_panel_needs_no_reads(case, tmp_path):
    output = tmp_path / "out.vcf"
    with collect_notes() as notes:
        runner.phase(Sample(case.sample.vcf), output, Options(panel=case.panel()))
    pairs, errors = case.people.pairs_and_errors(0, phased_calls(output))
    assert pairs > 0.8 * len(case.plain) and errors <= 3
    assert "no fragment links" not in str(notes)
