"""Hi-C contacts and barcodes are recognised, reach far, and claim no more than they know."""

from dataclasses import replace

import pytest

import haploom
from haploom.core.errors import HaploomError, collect_notes
from haploom.io.store import fragment_folder
from haploom.simulate.read_settings import ReadSettings
from haploom.simulate.reads import simulate_sample
from haploom.stages.build_blocks import FRAGMENTS
from read_cases import pair, phase_of, toy
from stage_runs import Run
from vcf_cases import rows_of

PERSON = ReadSettings(contigs=1, length=400_000, spacing=700, substitution_rate=0.003)


@pytest.fixture(scope="module")
def libraries(tmp_path_factory):
    kinds = {"long": {"depth": 12, "read_length": 2500}, "hic": {"depth": 25}, "linked": {}}
    return {
        kind: simulate_sample(tmp_path_factory.mktemp(kind), replace(PERSON, read_type=kind, **own))
        for kind, own in kinds.items()
    }


def scored(folder, *used, **options):
    output, files = folder / "out.vcf", used[0]
    with collect_notes() as notes:
        bams = [own.bam for own in used]
        haploom.phase(files.calls, output, bam=bams, reference=files.reference, **options)
    sets = [row[9].split(":")[1] for row in rows_of(output) if "|" in row[9]]
    score = haploom.compare(files.truth, output).row(0, named=True)
    return score | {"largest": max(map(sets.count, set(sets))), "notes": str(notes)}


def test_contacts_make_one_set_of_the_long_reads_sets(libraries, tmp_path):
    alone = scored(tmp_path, libraries["long"])
    both = scored(tmp_path, libraries["long"], libraries["hic"])
    assert "Hi-C" in both["notes"] and "taken as" not in alone["notes"]
    assert both["errors"] <= 1 and both["largest"] > 0.9 * both["pairs"] > 3 * alone["largest"]


def test_contacts_alone_err_no_more_than_they_say(libraries, tmp_path):
    score = scored(tmp_path, libraries["hic"])
    calls = [row[9].split(":") for row in rows_of(tmp_path / "out.vcf") if "|" in row[9]]
    said = sum(10 ** (-int(value) / 10) for call in calls for value in call[2:4] if value != ".")
    assert score["pairs"] > 100 and score["errors"] <= 2 * said + 2


def test_barcodes_join_what_the_pairs_cannot(libraries, tmp_path):
    linked = scored(tmp_path, libraries["linked"])
    plain = scored(tmp_path, libraries["linked"], library_kind="plain")
    assert "linked reads" in linked["notes"] and linked["errors"] <= 1
    assert linked["largest"] > 0.9 * linked["pairs"] > 20 * plain["largest"]


def test_far_barcodes_are_learnt_to_be_worth_less(libraries, tmp_path):
    (folder,) = Run(tmp_path, libraries["linked"].sample).make(FRAGMENTS)
    learnt = fragment_folder.read_manifest(folder)["links"]["far_links"]
    rates = {row["length"]: row["switches"] for row in learnt}
    assert rates[4096] < 0.05 and rates[262_144] > 0.25


@pytest.mark.parametrize(
    "tags, links",
    [
        (["BX:Z:ACGTTGCAACGTTGCA-1"], True),
        (["BX:Z:12_345_6"], True),
        (["BX:Z:A12C03B34D56"], True),
        (["BX:Z:0_0_0"], False),
        (["BX:Z:12_0_6"], False),
        (["BX:Z:A12C00B34D56"], False),
        (["BX:Z:ACGTNGCAACGTTGCAAC"], False),
        (["BX:Z:A12C03B34D56", "VX:i:0"], False),
    ],
)
def test_marks_for_no_barcode(tmp_path, tags, links):
    reads = [line for i in range(4) for line in pair(f"p{i}", i % 2, 480, 850)]
    reads += pair("near", 0, 480, 850, tags=tags) + pair("far", 0, 2450, 2700, tags=tags)
    found = phase_of(toy(tmp_path, reads), library_kind=("linked",), min_quality=3)
    assert found[3] == ((0, True) if links else None)


@pytest.mark.parametrize("kind, cause", [("hi-c", "one of auto"), ("no.bam=hic", "no file of")])
def test_a_slip_in_the_kind_is_named(libraries, tmp_path, kind, cause):
    with pytest.raises(HaploomError, match=cause):
        scored(tmp_path, libraries["hic"], library_kind=kind)
