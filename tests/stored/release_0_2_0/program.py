"""A user's program, written against release 0.2.0. It must run unchanged under every later one."""

import csv
import gzip
import subprocess
import sys
from pathlib import Path

import haploom


def command(line):
    words = [sys.executable, "-m", "haploom", *line.split()]
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout


def table(text):
    return list(csv.DictReader(text.splitlines(), delimiter="\t"))


def records(path):
    with gzip.open(path, "rt") as lines:
        return [line.rstrip("\n").split("\t") for line in lines if line[0] != "#"]


command("simulate family --outdir trio --length 20000 --seed 3")
command("run --configfile config.yaml --cores 2")
for name in "health", "crossovers", "mendel":
    assert Path(f"out/summary/{name}.tsv").is_file(), name
assert Path("out/phased/joint/calls.beam.vcf.gz.csi").is_file()
assert table(Path("out/summary/health.tsv").read_text())[0]["status"] == "ok"
haploom.phase("trio/calls.vcf.gz", "trio.vcf.gz", ped="trio/family.ped", tables="tables")
assert "n50_nonoverlapping" in table(Path("tables/stats.tsv").read_text())[0]
genes = Path("genes.bed")
genes.write_text("chr1\t0\t20000\tGENE\n")
(gene,) = table(command(f"query trio.vcf.gz --sample child --genes {genes}"))
assert gene["gene"] == "GENE" and int(gene["phased_sites"]) > 5

command("simulate reads --outdir sv --contigs 1 --length 30000 --structural 2")
lines = gzip.decompress(Path("sv/calls.vcf.gz").read_bytes()).decode().splitlines(keepends=True)
for name, wanted in ("small.vcf", False), ("large.vcf", True):
    Path(name).write_text("".join(x for x in lines if x[0] == "#" or ("SVTYPE" in x) == wanted))
inputs = {"bam": "sv/reads.bam", "reference": "sv/ref.fa"}
haploom.phase("small.vcf", "small.vcf.gz", sv_vcf="large.vcf", sv_output="large.vcf.gz", **inputs)
command(
    "phase --vcf small.vcf --bam sv/reads.bam --reference sv/ref.fa -o again.vcf.gz "
    "--sv-vcf large.vcf --sv-output large.again.vcf.gz"
)
assert records("large.vcf.gz") == records("large.again.vcf.gz")
small, large = (
    next(row[1] for row in records(path) if "|" in row[9])
    for path in ("small.vcf.gz", "large.vcf.gz")
)
(pair,) = table(command(f"query small.vcf.gz --sv-vcf large.vcf.gz chr1:{small} chr1:{large}"))
assert pair["answer"] in ("cis", "trans") and pair["parent1"] == ""
command("haplotag --vcf small.vcf.gz --sv-vcf large.vcf.gz --bam sv/reads.bam -o tagged.bam")

rows = [row for row in range(30) for _ in range(2)]
matrix = haploom.FragmentMatrix.from_arrays(rows, [0, 1] * 30, [9, -9, -9, 9, -9, -9] * 10)
solution = haploom.solve_polyploid(matrix, [1, 1], 3, min_quality=10)
assert isinstance(solution, haploom.PolyploidSolution)
assert solution.alleles.sum(axis=0).max() == 1
print("all is as it was")
