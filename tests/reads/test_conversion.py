"""Bisulfite and EM-seq reads are scored for what each converted strand can show."""

import numpy as np
import polars as pl
import pysam
import pytest

import haploom
from haploom.core.errors import collect_notes
from haploom.simulate.read_settings import ReadSettings
from haploom.simulate.reads import simulate_sample

PERSON = ReadSettings(contigs=1, length=100_000, spacing=250, depth=30, read_type="paired")


def converted(files, path, with_tag, share=1.0):
    """Each template is of a random strand, as in a library that is not directional."""
    rng, strands = np.random.default_rng(1), {}
    with pysam.AlignmentFile(files.bam) as old, pysam.AlignmentFile(path, "wb", old) as new:
        for read in old:
            strand = strands.setdefault(read.query_name, ("CT", "GA")[rng.integers(2)])
            qualities, cpg = read.query_qualities, "cg"
            bases = read.query_sequence.replace("CG", cpg if rng.random() < 0.5 else "CG")
            bases = bases if share == 1 or rng.random() < share else bases.lower()
            read.query_sequence, read.query_qualities = bases.replace(*strand).upper(), qualities
            if with_tag:
                read.set_tag("XG", strand)
            new.write(read)
    pysam.index(str(path))
    return path


@pytest.mark.parametrize("with_tag", [True, False])
@pytest.mark.parametrize("with_reference", [True, False])
def test_converted_reads_make_no_errors_and_raise_no_alarm(tmp_path, with_tag, with_reference):
    files, output, scores = simulate_sample(tmp_path, PERSON), tmp_path / "out.vcf", []
    reference = files.reference if with_reference else None
    for bam in files.bam, converted(files, tmp_path / "converted.bam", with_tag):
        with collect_notes() as notes:
            haploom.phase(files.calls, output, bam=bam, reference=reference, tables=tmp_path)
        assert ("bisulfite" in str(notes)) == (bam != files.bam)
        assert pl.read_csv(tmp_path / "health.tsv", separator="\t")["status"].item() == "ok"
        scores.append(haploom.compare(files.truth, output).row(0, named=True))
    assert scores[1]["errors"] == 0 and scores[1]["pairs"] > 0.8 * scores[0]["pairs"]


def test_a_partly_converted_library_is_recognised(tmp_path):
    files = simulate_sample(tmp_path, PERSON)
    bam = converted(files, tmp_path / "converted.bam", False, share=0.45)
    with collect_notes() as notes:
        haploom.phase(files.calls, tmp_path / "out.vcf", bam=bam, reference=files.reference)
    assert "bisulfite" in str(notes)
