from dataclasses import replace
from xml.etree import ElementTree

import matplotlib.image
import numpy as np
import polars as pl
import pytest
from matplotlib.colors import to_rgb

from haploom.cli import main
from haploom.core.options import Options
from haploom.io.text.places import parse_region
from haploom.io.vcf.phased_calls import read_phased
from haploom.results.region import region_plot, region_view, region_votes
from haploom.results.report import style
from haploom.results.summaries import parts, tables
from haploom.simulate.read_settings import ReadSettings
from haploom.simulate.reads import simulate_sample
from haploom.stages.machinery.runner import build_fragments
from results_helpers import run_jobs, write_vcf


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A sample, with the output of a run in the same folder."""
    folder = tmp_path_factory.mktemp("run")
    files = simulate_sample(folder, ReadSettings(length=150_000, depth=8, read_length=1500))
    parts.gather(run_jobs(folder, "a.b", files.sample), {}, folder / "summary")
    return files


def worked_view(tmp_path, fragments):
    """Four sets of two sites, with an unphased site after the second. 0 and 1 are alleles."""
    calls = "0|1:10", "1|0:10", "0|1:30", "0|1:30", "0/1", "0|1:60", "0|1:60", "0|1:80", "0|1:80"
    records = [f"chr1 {10 * (i + 1)} A C {call}" for i, call in enumerate(calls)]
    (contig,) = read_phased(write_vcf(tmp_path / "a.vcf", records))
    entries = [
        (row, site, (2 * int(allele) - 1) * (5.0 - site / 10))
        for row, fragment in enumerate(fragments)
        for site, allele in enumerate(fragment)
        if allele != "-"
    ]
    frame = pl.DataFrame(entries, ["fragment", "site", "llr"], orient="row")
    return region_view.RegionView("s", contig, range(9), frame, {}, None)


FRAGMENTS = "01", "00", "1000", "-10", "-01", "---11", "-----11"


def test_fragments_get_a_haplotype_and_their_conflicts(tmp_path):
    view = worked_view(tmp_path, FRAGMENTS)
    judged = region_votes.judge(view)
    assert judged.unique("fragment").sort("fragment")["group"].to_list() == [1, 1, 2, 1, 2, 2, 2]
    assert judged.filter("conflict").select("fragment", "site").rows() == [(1, 1)]
    votes = region_votes.votes(view, judged)
    assert votes["agree"].to_list() == [0, 2, 0, 1, 0, 0, 1, 0, 0]
    assert votes["disagree"].to_list() == [0, 1, 0, 0, 0, 0, 0, 0, 0]


def test_each_end_of_a_set_is_explained(tmp_path):
    view = worked_view(tmp_path, FRAGMENTS)
    endings = dict(region_votes.endings(view, region_votes.judge(view)))
    expected = {1: "set 30 vote 2 to 1", 3: "only unphased", 6: "10 bp away", 8: "contig's last"}
    assert endings.keys() == expected.keys()
    assert all(words in endings[site] for site, words in expected.items())


def test_a_region_with_no_fragments_is_drawn(tmp_path):
    view = worked_view(tmp_path, FRAGMENTS)
    region_plot.draw(
        replace(view, entries=view.entries.clear(), sites=range(4, 5)), tmp_path / "a.svg"
    )
    assert "unphased" in (tmp_path / "a.svg").read_text()


def test_the_svg_names_each_set_that_ends_and_each_reason(files, tmp_path):
    folder, svg = files.bam.parent, tmp_path / "a.svg"
    assert main(["plot", "2:1-30,000", "--outdir", str(folder), "-o", str(svg)]) == 0
    text = " ".join(ElementTree.parse(svg).getroot().itertext())
    blocks, left = (
        tables.read_table(folder / "summary" / t) for t in ("blocks.tsv", "unphased.tsv")
    )
    ends = blocks.filter(pl.col("end") <= 30_000, contig="chr2").select("phase_set", "end").rows()
    reasons = set(left.filter(pl.col("position") <= 30_000, contig="chr2")["reason"])
    assert ends and all(f"Set {name} ends at {end:,}" in text for name, end in ends)
    assert reasons and all(reason.replace("_", " ") in text for reason in reasons)


def test_the_png_has_haplotype_one_above_two_from_any_phasers_vcf(files, tmp_path):
    inputs = "--bam", files.bam, "--vcf", files.truth, "--reference", files.reference
    assert main(["plot", "chr1:1-20000", *map(str, inputs), "-o", str(tmp_path / "a.png")]) == 0
    pixels = matplotlib.image.imread(tmp_path / "a.png")[:, :1300, :3]
    blue, orange = (
        np.nonzero(np.abs(pixels - to_rgb(colour)).max(axis=2) < 0.02)[0]
        for colour in (style.BLUE, style.ORANGE)
    )
    assert min(len(blue), len(orange)) > 1000
    assert np.quantile(blue, 0.9) < np.quantile(orange, 0.1)


def test_reads_give_the_alleles_that_the_run_stored(files):
    folder, place = files.bam.parent, parse_region("chr2:120000-140000")
    sample = replace(files.sample, vcf=folder / "phased" / "a.b.beam.vcf.gz")
    stored, fresh = (
        set(view.entries.select("site", pl.col("llr") > 0).rows())
        for view in (
            region_view.from_run(folder, None, None, place),
            region_view.from_reads(sample, Options(), place, build_fragments),
        )
    )
    assert len(stored & fresh) > 0.9 * len(stored | fresh) > 20


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["chr1:1-9000", "-o", "a.jpg"], "End it in .png or .svg"),
        (["chr1"], "cannot read the region"),
        (["chr7:1-9000"], "no calls on chr7"),
        (["chr1:1-9"], "no heterozygous call"),
        (["chr1:1-90000"], "a plot holds 50"),
        (["chr1:1-9000", "--sample", "x"], "--sample: a.b"),
        (["chr1:1-9000", "--solver", "hmec"], "--solver: beam"),
        (["chr1:1-9000", "--outdir", "absent"], "holds no phased sample"),
    ],
)
def test_bad_requests_get_one_line(files, tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(region_view, "MOST_SITES", 50)
    assert main(["plot", "--outdir", str(files.bam.parent), "-o", "a.png", *words]) == 1
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
