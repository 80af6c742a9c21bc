import subprocess
import sys

from haploom.simulate.reads import simulate_sample


def test_the_default_path_imports_nothing_heavy(tmp_path):
    files = simulate_sample(tmp_path)
    words = ["phase", "--bam", files.bam, "--vcf", files.calls, "-o", tmp_path / "out.vcf.gz"]
    command = [sys.executable, "-X", "importtime", "-m", "haploom", *words]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "numpy" in imported
    assert not imported & {"numba", "polars", "matplotlib", "snakemake"}
