"""The health check speaks up for swapped and mixed samples, and for no clean one."""

import json
import re
from dataclasses import replace

import polars as pl
import pysam
import pytest

from haploom import cli
from haploom.evidence.health import diagnosis
from haploom.simulate.read_settings import ReadSettings
from haploom.simulate.reads import simulate_sample
from projects import text_of
from read_cases import ALT, GENOME, SITES, sam, spanning, toy
from vcf_cases import make_vcf, record, rows_of

PERSON = ReadSettings(contigs=1, length=60_000, depth=30, substitution_rate=0.003, sample="a")


def health(folder, bams, calls, reference, *flags):
    inputs = "--bam", *bams, "--vcf", calls, "--reference", reference, *flags
    words = "phase", *inputs, "-o", folder / "out.vcf", "--tables", folder
    assert cli.main(list(map(str, words))) == 0
    return pl.read_csv(folder / "health.tsv", separator="\t").row(0, named=True)


@pytest.fixture(scope="module", params=["long", "paired"])
def people(request, tmp_path_factory):
    """A person, and 4x of another's reads."""
    own = replace(PERSON, read_type=request.param)
    settings = own, replace(own, sample="b", depth=4)
    return [simulate_sample(tmp_path_factory.mktemp("person"), each) for each in settings]


def test_a_clean_sample_is_ok_with_any_number_of_shards(people, tmp_path, capsys):
    own, _ = people
    inputs = tmp_path, [own.bam], own.calls, own.reference
    row = health(*inputs)
    assert row["status"] == "ok" and row["agreement"] > 0.95 and row["homs_checked"] > 20
    assert "warning" not in capsys.readouterr().err
    assert health(*inputs, "--threads", 2) == row


def test_swapped_calls(people, tmp_path, capsys):
    own, other = people
    row = health(tmp_path, [own.bam], other.calls, own.reference)
    assert row["status"] == "warning" and row["agreement"] < 0.2 and "swapped" in row["message"]
    assert "warning: the reads and the calls of b disagree" in capsys.readouterr().err
    table = json.loads((tmp_path / "haploom_mqc.json").read_text())["data"]
    assert table["b"]["health"] == "warning" and "disagree" in table["b"]["message"]


def test_another_persons_reads_among_the_samples(people, tmp_path):
    own, other = people
    names = "--read-sample", "a", "--read-sample", "b"
    row = health(tmp_path, [own.bam, other.bam], own.calls, own.reference, *names)
    assert "third haplotype" in row["message"] and 0.05 < row["stray_ref"] < 0.2


def test_a_third_haplotype_shows_with_no_homozygous_call(tmp_path):
    own = simulate_sample(tmp_path / "a", PERSON)
    other = simulate_sample(tmp_path / "b", replace(PERSON, sample="b", depth=6))
    lines = text_of(own.calls).splitlines(keepends=True)
    (hets := tmp_path / "hets.vcf").write_text("".join(x for x in lines if "\t1/1" not in x))
    names = "--read-sample", "a", "--read-sample", "b"
    row = health(tmp_path, [own.bam, other.bam], hets, own.reference, *names)
    assert row["homs_checked"] == 0 and "pairs of heterozygous calls" in row["message"]


def test_contamination_lowers_the_confidence_of_single_links(tmp_path):
    sparse = replace(PERSON, read_type="paired", length=200_000, depth=12)
    own = simulate_sample(tmp_path / "a", sparse)
    other = simulate_sample(tmp_path / "b", replace(sparse, sample="b", depth=1.5))
    names, weak = ("--read-sample", "a", "--read-sample", "b"), []
    for bams in [own.bam], [own.bam, other.bam]:
        row = health(tmp_path, bams, own.calls, own.reference, *names, "--min-quality", 3)
        calls = [fields[9].split(":") for fields in rows_of(tmp_path / "out.vcf")]
        weak.append(sum(int(call[3]) < 15 for call in calls if call[3:] and call[3] != "."))
    assert "everywhere" in row["message"] and weak[1] > 2 * weak[0] + 10


def test_a_polyploid_that_was_called_as_diploid(tmp_path):
    files = simulate_sample(tmp_path, replace(PERSON, ploidy=4, depth=48))
    text = re.sub(r"\t(\d)/\d/\d/(\d)\n", r"\t\1/\2\n", text_of(files.calls))
    (calls := tmp_path / "diploid.vcf").write_text(text)
    message = health(tmp_path, [files.bam], calls, files.reference)["message"]
    assert "everywhere" in message and "higher ploidy" in message


def test_a_third_haplotype_in_a_few_places_is_called_local():
    counts = {"pairs_checked": 1000, "pairs_with_third": 200, "tiles_checked": 50}
    for tiles, word in (5, "local"), (45, "everywhere"):
        (finding,) = diagnosis.findings(counts | {"tiles_with_third": tiles}, "a")
        assert word in finding


def test_an_inversion_that_is_spelt_as_many_calls_is_one_locus(tmp_path):
    sample = toy(tmp_path, spanning(12))
    positions = sorted([*SITES, *range(1200, 1800, 4)])
    calls = make_vcf(tmp_path, [record(p + 1, GENOME[p], ALT[GENOME[p]]) for p in positions])
    row = health(tmp_path, sample.bams, calls, sample.reference)
    assert (row["status"], row["hets_checked"], row["hets_contradicted"]) == ("ok", 5, 1)


def test_a_sample_with_no_het_checked_is_not_ok(tmp_path):
    files = simulate_sample(tmp_path, replace(PERSON, depth=2))
    row = health(tmp_path, [files.bam], files.calls, files.reference)
    assert row["homs_checked"] > 0 == row["hets_checked"] and row["status"] == "unchecked"


def test_a_flawed_library_is_still_one_persons(tmp_path):
    flaws = {"major_share": 0.85, "template_switches": 0.1, "chimeras": 0.05, "somatic": 0.05}
    files = simulate_sample(tmp_path, replace(PERSON, amplicon_length=4000, depth=80, **flaws))
    assert health(tmp_path, [files.bam], files.calls, files.reference)["status"] == "ok"


def test_skipped_reads_are_counted_by_reason(tmp_path):
    kinds = [(1024, 60)] * 4 + [(256, 60)] * 2 + [(512, 60)] + [(0, 3)] * 83
    reads = [sam(f"x{i}", 0, 400, 2600, flag, mapq=mapq) for i, (flag, mapq) in enumerate(kinds)]
    sample = toy(tmp_path, [*spanning(10), *reads, sam("at_no_het", 0, 1000, 1100, 1024)])
    row = health(tmp_path, sample.bams, sample.vcf, sample.reference)
    shares = [row[f"skipped_{why}"] for why in ("duplicate", "secondary", "failed_qc", "low_mapq")]
    assert (row["alignments"], row["skipped"], shares) == (100, 0.9, [0.04, 0.02, 0.01, 0.83])
    assert "89% of the reads of s are skipped" in row["message"]


def test_no_real_sample_sets_it_off(shared, tmp_path):
    checked = 0
    for bam in sorted(shared.glob("real/*/*.bam")):
        calls, reference = (min(bam.parent.glob(name)) for name in ("calls.vcf*", "ref.fa*"))
        with pysam.VariantFile(str(calls)) as file:
            flags = ["--sample", bam.stem] if len(file.header.samples) > 1 else []
        flags += ["--min-mapq", 0] if bam.match("na12878-chr3/ont.bam") else []
        status = health(tmp_path, [bam], calls, reference, *flags)["status"]
        assert status != "warning", bam
        checked += status == "ok"
    assert checked >= 12
