"""A region that also holds another copy's reads is phased from the locus's own, or not at all."""

import numpy as np
import polars as pl
import pysam
import pytest

from haploom.cli import main
from haploom.io.vcf.phased_calls import read_phased
from projects import run
from results_helpers import printed_rows
from tagging_cases import reads_of, tag
from worlds import World

START, END = 60_000, 80_000


class Collapsed:
    """The paralog differs from the locus at a fourth of the world's variants in the region."""

    def __init__(self, folder, seed, size=5000):
        self.world = world = World(folder, seed, length=150_000, spacing=150)
        inside = (world.positions >= START) & (world.positions < END)
        self.differences = np.flatnonzero(inside & (world.rng.random(len(inside)) < 0.25))
        world.people["child"][:, self.differences] = 0
        world.people["paralog"] = world.people["child"][:1] * 0
        world.people["paralog"][:, self.differences] = 1
        self.own = world.reads("own", depth=24, size=size, errors=0.003)
        foreign = world.reads("foreign", "paralog", 24, size, 0.003, within=(START, END))
        self.bam = folder / "both.bam"
        pysam.merge("-c", "--write-index", "-o", str(self.bam), str(self.own), str(foreign))
        called = world.people["child"].copy()
        called[:, inside] = np.where(
            world.people["child"].any(axis=0) | world.people["paralog"][0], [[0], [1]], 0
        )[:, inside]
        self.calls = world.vcf("called", {"child": called})
        self.answers = world.phase("both", calls=self.calls, bam=self.bam, tables=folder)


@pytest.fixture(scope="module", params=[1, 2])
def collapsed(request, tmp_path_factory):
    return Collapsed(tmp_path_factory.mktemp("collapsed"), request.param)


def false_ones_phased(answers):
    return np.count_nonzero((answers.linkage.sets >= 0) & (np.ptp(answers.truth, axis=0) == 0))


def test_the_set_is_carried_through_by_the_locus_s_own_reads(collapsed):
    world, answers = collapsed.world, collapsed.answers
    firm = world.phase("clean", bam=collapsed.own).joined(0.999)
    assert sum(START < world.positions[a] < END for a, _ in firm) > 10
    assert len(answers.together(firm)) >= len(firm) - 1
    assert false_ones_phased(answers) == 0 and not answers.claims(answers.pairs())[1].any()


def test_the_region_and_its_calls_are_named(collapsed, capsys):
    world, answers = collapsed.world, collapsed.answers
    ((start, end),) = answers.calls.paralogs.tolist()
    assert abs(start - START) < 500 and abs(end - END) < 500
    left = pl.read_csv(world.folder / "unphased.tsv", separator="\t").filter(reason="paralog")
    positions = world.positions[collapsed.differences] + 1
    assert set(positions) <= set(left["position"])
    (row,) = printed_rows(capsys, "query", answers.path, *(f"chr1:{p}" for p in positions[:2]))
    assert f"paralog or duplication at chr1:{start + 1}-{end}" in row["reason"]
    assert pl.read_csv(world.folder / "health.tsv", separator="\t")["status"].item() == "ok"


def test_phasing_again_replaces_the_regions(collapsed):
    again = collapsed.world.phase("again", calls=collapsed.answers.path, bam=collapsed.own)
    assert again.calls.paralogs is None


def test_the_other_copy_s_reads_get_no_haplotype(collapsed, tmp_path):
    flags, names = ("--reference", collapsed.world.reference), []
    for bam in collapsed.own, collapsed.bam:
        assert tag(bam, collapsed.answers.path, tmp_path / "out.bam", *flags) == 0
        reads = [read for read in reads_of(tmp_path / "out.bam") if read.has_tag("HP")]
        names.append({read.query_name for read in reads if START <= read.reference_start < END})
    assert len(names[0] ^ names[1]) <= 0.1 * len(names[0]) > 3


def test_where_reads_are_too_short_to_tell_nothing_false_is_phased(tmp_path):
    answers = Collapsed(tmp_path, seed=3, size=400).answers
    assert np.ptp(answers.calls.paralogs, axis=1).sum() > 0.8 * (END - START)
    assert false_ones_phased(answers) <= 3


@pytest.mark.parametrize("copies", [[0], [0, 1]], ids=["one haplotype", "both"])
def test_a_gain_of_identical_copies_is_no_paralog(tmp_path, copies):
    world = World(tmp_path, seed=4, length=150_000, spacing=300)
    world.people["gain"] = world.people["child"][copies]
    own = world.reads("own", depth=24, size=5000)
    gain = world.reads("gain", "gain", 24, 5000, within=(START, END))
    answers = world.phase("gain", bam=[own, gain])
    firm = world.phase("own", bam=own).joined(0.999)
    assert answers.calls.paralogs is None and answers.together(firm) == firm


def test_real_pieces_of_other_chromosomes(shared, tmp_path):
    data, region = shared / "real/ashkenazi-trio-revio-chr1", "chr1:878422-883244"
    inputs = "--bam", data / "HG002.bam", "--reference", data / "ref.fa.gz"
    run(*inputs, "--vcf", data / "calls.vcf.gz", "--sample", "HG002", "--outdir", tmp_path)
    assert "chr1\t878421\t883244\t" in (tmp_path / "tracks/HG002.beam.paralogs.bed").read_text()
    assert region in (tmp_path / "report.html").read_text()
    (calls,) = read_phased(tmp_path / "phased/HG002.beam.vcf.gz", "HG002")
    inside = (calls.hets.positions > 875_000) & (calls.hets.positions < 886_000)
    assert inside.sum() > 300 and np.count_nonzero(calls.site_quality[inside] >= 30) < 30
    plot = tmp_path / "region.svg"
    assert main(["plot", "chr1:866000-880000", "--outdir", str(tmp_path), "-o", str(plot)]) == 0
    assert "paralog" in plot.read_text()
