"""The workflow on real reads."""

import polars as pl

from projects import run


def test_clusters_of_doubtful_calls_leave_one_block(shared, tmp_path):
    data = shared / "real/hg002-revio-meth-sv-chr5"
    inputs = "--bam", data / "hifi.bam", "--vcf", data / "calls.vcf.gz"
    run(*inputs, "--reference", data / "ref.fa.gz", "--outdir", tmp_path)
    (stats,) = pl.read_csv(tmp_path / "summary/stats.tsv", separator="\t").to_dicts()
    assert stats["blocks"] == 1 and stats["phased_sites"] >= 430
    assert "247 kb" in (tmp_path / "report.html").read_text()
