"""A record's phase does not depend on which of a sample's files holds it."""

import numpy as np
import polars as pl
import pytest

import haploom
from haploom.cli import main
from haploom.core.errors import HaploomError
from haploom.io import vcf
from haploom.simulate.read_settings import ReadSettings
from haploom.simulate.reads import simulate_sample
from projects import run
from results_helpers import printed_rows
from tagging_cases import reads_of, tag
from vcf_cases import rows_of, vcf_text
from worlds import World


def written(path, rows, header, samples=None):
    path.write_text(vcf_text(map("\t".join, rows), header.meta[1:], samples or header.samples))
    return path


def dealt(calls, folder, seed):
    """Three files with the records of `calls`. The first lacks its first contig, if it has two."""
    header, rows = vcf.read_header(calls), rows_of(calls)
    lowest = [row[0] == rows[0][0] != rows[-1][0] for row in rows]
    hands = np.random.default_rng(seed).integers(np.array(lowest, int), 3)
    return [
        written(folder / f"part{n}.vcf", [rows[i] for i in np.flatnonzero(hands == n)], header)
        for n in range(3)
    ]


def phased(files, folder, **options):
    """The outputs of the main VCF and the further ones. The tables are in `folder`."""
    outputs = [folder / f"out{number}.vcf" for number in range(len(files))]
    folder.mkdir(exist_ok=True)
    further = {"extra_vcf": files[1:], "extra_output": outputs[1:]}
    haploom.phase(files[0], outputs[0], **further, tables=folder, **options)
    for source, output in zip(files, outputs, strict=True):
        assert [row[:8] for row in rows_of(source)] == [row[:8] for row in rows_of(output)]
    return outputs


def all_rows(paths):
    return sorted(row for path in paths for row in rows_of(path))


def as_flags(paths):
    return [word for path in paths for word in ("--extra-vcf", str(path))]


def assert_same_as_one_file(calls, folder, seed, **options):
    whole = phased([calls], folder / "one", **options)
    parts = phased(dealt(calls, folder, seed), folder / "three", **options)
    assert all_rows(parts) == all_rows(whole)
    assert all(any("|" in "".join(row[9:]) for row in rows_of(part)) for part in parts)
    for table in "blocks", "unphased", "mendel", "crossovers", "haplotype_depth", "health":
        one, three = ((folder / own / f"{table}.tsv").read_text() for own in ("one", "three"))
        assert one == three
    return whole, parts


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    settings = ReadSettings(length=100_000, contigs=2, structural=4, depth=20)
    return simulate_sample(tmp_path_factory.mktemp("sample"), settings)


@pytest.mark.parametrize("seed", [1, 2])
def test_records_that_are_dealt_out_give_the_same_results(files, tmp_path, capsys, seed):
    reads = {"bam": files.bam, "reference": files.reference}
    (whole,), (first, *rest) = assert_same_as_one_file(files.calls, tmp_path, seed, **reads)
    assert haploom.compare(files.truth, whole)["errors"][0] == 0
    places = [f"{row[0]}:{row[1]}" for row in rows_of(rest[0]) if "|" in row[9]][:2]
    for command, *words in ["stats"], ["query", *places]:
        together = printed_rows(capsys, command, first, *words, *as_flags(rest))
        assert together == printed_rows(capsys, command, whole, *words)
    tags = []
    for calls, flags in (whole, ()), (first, as_flags(rest)):
        assert (
            tag(files.bam, calls, tmp_path / "out.bam", "--reference", files.reference, *flags) == 0
        )
        tags.append([read.get_tags() for read in reads_of(tmp_path / "out.bam")])
    assert tags[0] == tags[1]


@pytest.mark.parametrize("evidence", ["ped", "panel", "polyploid"])
def test_so_they_do_with_every_engine(tmp_path, evidence):
    world, person = World(tmp_path, 5, 100_000), "plant" if evidence == "polyploid" else "child"
    options = {"ped": {"ped": world.ped}, "panel": {"panel": world.panel, "sample": person}}
    reads = {"bam": world.reads("reads", person, 4 if person == "child" else 30)}
    options = options.get(evidence, {"sample": person}) | reads | {"reference": world.reference}
    assert_same_as_one_file(world.calls, tmp_path, 1, **options)


def test_a_variant_in_two_files_counts_once_and_has_one_phase(files, tmp_path, capsys):
    reads, header = {"bam": files.bam, "reference": files.reference}, vcf.read_header(files.calls)
    again = written(tmp_path / "again.vcf", rows_of(files.calls)[3::4], header, ["SAMPLE"])
    (alone,) = phased([files.calls], tmp_path / "one", **reads)
    first, second = map(rows_of, phased([files.calls, again], tmp_path / "two", **reads))
    assert first == rows_of(alone)
    places = [f"{row[0]}:{row[1]}" for row in second if "|" in row[9]][:2]
    both = tmp_path / "two/out0.vcf", *places, "--extra-vcf", tmp_path / "two/out1.vcf"
    assert printed_rows(capsys, "query", *both) == printed_rows(capsys, "query", alone, *places)
    assert [row[9].split(":")[:3] for row in second] == [
        row[9].split(":")[:3] for row in first[3::4]
    ]


def test_files_and_outputs_that_do_not_fit_are_refused(tmp_path):
    world = World(tmp_path, 1, 20_000)
    inputs = {"bam": world.reads("reads"), "sample": "child"}
    mothers = world.vcf("mothers", {"mother": world.people["mother"]})
    own = world.vcf("own", {"child": world.people["child"]})
    for further, message in [
        ([mothers], "mothers.vcf.gz holds the calls of mother, who is another sample"),
        ([own, own], "own.vcf.gz is given twice"),
    ]:
        with pytest.raises(HaploomError, match=message):
            phased([world.calls, *further], tmp_path, **inputs)
    for flag in "extra_vcf", "sv_vcf":
        with pytest.raises(HaploomError, match="-output"):
            haploom.phase(world.calls, tmp_path / "out0.vcf", **{flag: own}, **inputs)
    assert not list(tmp_path.glob("out*"))


def test_a_run_writes_each_file_and_its_fragments_export_as_one(files, tmp_path):
    parts, exported = dealt(files.calls, tmp_path, 3), []
    cells = {"one": (files.calls, "", ""), "three": (parts[0], parts[1], f"{parts[2]}")}
    lines = ["\t".join(map(str, (name, files.bam, *own))) for name, own in cells.items()]
    sheet, outdir = tmp_path / "samples.tsv", tmp_path / "run"
    sheet.write_text("\n".join(["sample\tbam\tvcf\tsv_vcf\textra_vcf", *lines]))
    run("--samples", sheet, "--reference", files.reference, "--outdir", outdir)
    outputs = [outdir / f"phased/three.beam{label}.vcf.gz" for label in ("", ".sv", ".extra1")]
    assert all_rows(outputs) == all_rows([outdir / "phased/one.beam.vcf.gz"])
    assert pl.read_csv(outdir / "summary/stats.tsv", separator="\t")["phased_sites"].n_unique() == 1
    for name, (calls, *further) in cells.items():
        words = "--fragments", outdir / "fragments" / name, "--vcf", calls, "-o", tmp_path / name
        assert main(["export", *map(str, words), *as_flags(filter(None, further))]) == 0
        exported.append((tmp_path / name).read_text())
    assert exported[0] == exported[1] != ""
    picture = "chr1:1-20000", "--sample", "three", "--outdir", outdir, "-o", tmp_path / "a.svg"
    assert main(["plot", *map(str, picture)]) == 0
