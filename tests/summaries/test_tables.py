import csv
import io
import json
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from haploom.cli import main
from haploom.core.model import Reason
from haploom.core.options import Options
from haploom.results.queries import answers
from haploom.results.summaries import parts, tables
from haploom.results.summaries.accuracy import compare_files
from haploom.results.summaries.block_stats import blocks_of, stats_of_file
from haploom.simulate.read_settings import ReadSettings
from haploom.simulate.reads import simulate_sample
from results_helpers import printed_rows, run_jobs, write_vcf

BLOCKS = [
    *("chr1 10 A C 0|1:10", "chr1 20 A C 0|1:20", "chr1 110 A C 0|1:10:50:40"),
    *("chr1 200 A C 0/1", "chr1 300 A C 1|1", "chr1 500 A C 0|1:500", "chr1 520 A C 1|0:20:9:7"),
    *("chr2 10 A C 0|1:10", "chr2 300 A C 0|1:10", "chr2 460 A C 0|1:10"),
]


def test_stats_of_a_worked_example(tmp_path, capsys):
    vcf, bed, table = (
        write_vcf(tmp_path / "a.vcf", BLOCKS),
        tmp_path / "a.bed",
        tmp_path / "blocks.tsv",
    )
    (row,) = printed_rows(capsys, "stats", vcf, "--bed", bed, "--blocks", table)
    expected = {
        "sites": "9",
        "phased_sites": "7",
        "blocks": "3",
        "n50": "450",
        "ng50": "100",
        "mec": "",
    }
    assert {name: row[name] for name in expected} == expected
    assert bed.read_text() == "chr1\t9\t110\t10\nchr1\t19\t520\t20\nchr2\t9\t460\t10\n"
    blocks = tables.read_table(table).select("length", "sites", "weakest_junction")
    assert blocks.rows() == [(100, 2, 40), (500, 2, 7), (450, 3, None)]


def test_ng50_is_empty_without_contig_lengths(tmp_path):
    vcf = write_vcf(tmp_path / "a.vcf", ["x 1 A C 0|1", "x 9 A C 0|1"])
    assert stats_of_file(vcf).select("n50", "ng50").row(0) == (8, None)


def test_a_vcf_with_no_records_has_zeros(tmp_path):
    row = stats_of_file(write_vcf(tmp_path / "a.vcf", [])).select("sites", "n50", "phased_fraction")
    assert row.row(0) == (0, 0, None)


def test_a_failed_stats_leaves_no_output_and_spares_its_input(tmp_path):
    vcf = write_vcf(tmp_path / "a.vcf", [*BLOCKS, "chr2 1 A C 0|1"])
    assert main(["stats", str(vcf), "--bed", str(tmp_path / "a.bed")]) == 1
    before = write_vcf(vcf, BLOCKS).read_text()
    assert main(["stats", str(vcf), "--blocks", str(vcf)]) == 1
    assert [path.read_text() for path in tmp_path.iterdir()] == [before]


def test_a_terminal_gets_one_row_as_lines(capsys, monkeypatch):
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    tables.print_table(pl.DataFrame({"sample": ["s"], "n50": [8]}))
    assert capsys.readouterr().out == "sample  s\nn50     8\n"


@given(
    st.lists(
        st.text("=+-@'\",; \t\r\n$1aé", min_size=1) | st.sampled_from(["001", "NA"]), min_size=1
    )
)
def test_names_are_never_formulas_and_read_back_whole(tmp_path, names):
    frame = tables.fitted(pl.DataFrame({"sample": names}), tables.STATS, sites=-1)
    text = tables.as_tsv(frame)
    for delimiter in "\t,;":
        rows = csv.reader(io.StringIO(text.decode(), newline=""), delimiter=delimiter)
        cells = [cell for row in rows for cell in row if cell != "-1"]
        assert not [cell for cell in cells if cell.lstrip(" ").startswith(tuple("=+-@"))]
    (tmp_path / "stats.tsv").write_bytes(text)
    assert tables.read_table(tmp_path / "stats.tsv").equals(frame)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """One sample with a truth, and the same reads with none."""
    folder = tmp_path_factory.mktemp("run")
    files = simulate_sample(folder, ReadSettings(depth=6, read_length=1500, substitution_rate=0.05))
    made = run_jobs(folder, "001", files.sample, truth=files.truth)
    made += run_jobs(folder, "=1+1", files.sample, options=Options(min_quality=0))
    parts.gather(made, {}, folder / "summary")
    return folder, {name: tables.read_table(folder / "summary" / name) for name in tables.SCHEMAS}


def test_a_runs_tables_say_what_stats_and_compare_say_of_its_vcf(run, tmp_path):
    folder, summary = run
    vcf, solver_only = folder / "phased/001.beam.vcf.gz", ("sample", "^mec|optimal.*|solver_.*$")
    main(
        ["stats", str(vcf), "--blocks", str(tmp_path / "blocks.tsv"), "--bed", str(tmp_path / "b")]
    )
    for name, theirs in {
        "stats.tsv": stats_of_file(vcf),
        "accuracy.tsv": compare_files(folder / "truth.vcf.gz", vcf),
        "blocks.tsv": tables.read_table(tmp_path / "blocks.tsv"),
    }.items():
        ours = summary[name].filter(sample="001")
        assert ours.select(pl.exclude(*solver_only)).equals(theirs.select(pl.exclude(*solver_only)))
    assert (folder / "tracks/001.beam.bed").read_text() == (tmp_path / "b").read_text()
    assert summary["accuracy.tsv"]["sample"].to_list() == ["001"]


def test_every_site_is_in_a_block_or_has_a_reason(run):
    _, summary = run
    for row in summary["stats.tsv"].iter_rows(named=True):
        blocks, left = (
            summary[t].filter(sample=row["sample"]) for t in ("blocks.tsv", "unphased.tsv")
        )
        assert row["blocks"] == len(blocks) > 3
        assert row["sites"] - blocks["sites"].sum() == len(left) > 0
        assert row["mec"] == blocks["mec"].sum() > 0
        assert set(left["reason"]) <= {reason.name.lower() for reason in Reason} - {"none"}


def test_a_block_is_optimal_when_its_mec_meets_the_bound():
    columns = {
        "first": [0, 0, 2, 2, 4, 4],
        "mec": [1, 2, 1, 2, 0, 0],
        "mec_bound": [3, 0, 2, 0, 0, 0],
    }
    sites = pl.DataFrame(columns).with_columns(
        contig=1, begins_call=True, position=1, phase_set=1, junction_quality=1
    )
    assert blocks_of(sites).select("mec", "optimal").rows() == [(3, True), (3, False), (0, True)]


def test_multiqc_gets_a_row_for_each_sample(run):
    folder, summary = run
    data = json.loads((folder / "summary/haploom_mqc.json").read_text())["data"]
    assert [row["n50"] for row in data.values()] == summary["stats.tsv"]["n50"].to_list()
    assert {name: "errors" in row for name, row in data.items()} == {"001": True, "=1+1": False}


def test_every_column_and_reason_is_documented():
    page = (Path(__file__).parents[2] / "docs" / "outputs.md").read_text()
    schemas = *tables.SCHEMAS.values(), tables.HEALTH, answers.PAIRS, answers.GENES
    names = [name for schema in schemas for name in schema]
    unseen = Reason.NONE, Reason.OUTSIDE_REGIONS, Reason.POLYPLOID, Reason.DUPLICATE
    names += [reason.name.lower() for reason in Reason if reason not in unseen]
    assert [name for name in names if f"`{name}`" not in page] == []
