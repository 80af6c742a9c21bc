"""Somatic calls go on their germline haplotype, and lost heterozygosity is seen."""

import numpy as np
import polars as pl
import pysam
import pytest

import haploom
from haploom.core.errors import collect_notes
from haploom.io.vcf.phased_calls import read_phased
from projects import run
from vcf_cases import record, rows_of, vcf_text
from worlds import World

LOST = 150_000  # from here on, the tumour has two copies of the first haplotype

# For each caller: its header, its columns, and FORMAT with their values.
FORMS = {
    "plain": ([], ["child"], "GT", "0/1"),
    "Mutect2": (
        ["##normal_sample=child", "##tumor_sample=t"],
        ["child", "t"],
        "GT:DP",
        "0/0:9 0/1:8",
    ),
    "Strelka2": (["##content=strelka somatic snv calls"], ["NORMAL", "TUMOR"], "DP", "9 8"),
    "DeepSomatic": (['##FILTER=<ID=GERMLINE,Description="Non somatic">'], ["t"], "GT:DP", "1/1:8"),
    "ClairS": (["##source=ClairS"], ["SAMPLE"], "GT:DP", "0/1:8"),
}


class Tumour:
    def __init__(self, folder):
        self.world = world = World(folder, 2, length=400_000, spacing=300)
        germline = world.people["child"]
        free = np.flatnonzero(~germline.any(axis=0))
        self.sites = free[:: len(free) // 60]
        is_lost = world.positions >= LOST
        self.sides = world.rng.integers(2, size=len(self.sites)) * ~is_lost[self.sites]
        mutated = germline.copy()
        mutated[self.sides, self.sites] = 1
        mutated[1, is_lost] = mutated[0, is_lost]
        self.calls = world.vcf("germline", {"child": germline}, kept=germline.any(axis=0))
        self.normal = world.reads("normal", depth=24, size=8000, errors=0.003)
        world.people["child"] = np.vstack([germline, mutated, mutated, mutated])
        self.tumour = world.reads("tumour", depth=48, size=8000, errors=0.003)
        world.people["child"] = germline

    def somatic(self, form):
        meta, samples, keys, call = FORMS[form]
        world, path = self.world, self.world.folder / f"{form}.vcf"
        places = zip(world.positions[self.sites], world.alts[self.sites], strict=True)
        records = [
            record(p + 1, chr(world.bases[p]), chr(alt), call, keys=keys) for p, alt in places
        ]
        path.write_text(vcf_text(records, meta, samples))
        return path

    def sides_found(self, germline, somatic):
        """By phased somatic call: whether it is on its true haplotype, judged by a germline het."""
        world, (calls,) = self.world, read_phased(germline, further=[somatic])
        sites = np.searchsorted(world.positions, calls.hets.positions)
        truth = world.people["child"].copy()
        truth[self.sides, self.sites] = 1
        agrees = (calls.haplotype > 0) == truth[0, sites]
        is_somatic = np.isin(sites, self.sites)
        found = []
        for site in np.flatnonzero(is_somatic & (calls.phase_set >= 0)):
            others = np.flatnonzero((calls.phase_set == calls.phase_set[site]) & ~is_somatic)
            found.append(agrees[site] == agrees[others[np.abs(others - site).argmin()]])
        return found


@pytest.fixture(scope="module")
def tumour(tmp_path_factory):
    return Tumour(tmp_path_factory.mktemp("tumour"))


@pytest.mark.parametrize("with_normal", [True, False])
@pytest.mark.parametrize("form", FORMS)
def test_somatic_calls_go_on_their_haplotype(tumour, tmp_path, form, with_normal):
    outputs, source = (tmp_path / "germline.vcf", tmp_path / "somatic.vcf"), tumour.somatic(form)
    reads = [tumour.tumour, tumour.normal][: 1 + with_normal]
    further = {"extra_vcf": source, "extra_output": outputs[1]}
    with collect_notes() as notes:
        haploom.phase(
            tumour.calls, outputs[0], bam=reads, reference=tumour.world.reference, **further
        )
    found = tumour.sides_found(*outputs)
    assert all(found) and len(found) >= 0.93 * len(tumour.sites)
    assert "warning" not in str(notes)
    for old, new in zip(rows_of(source), rows_of(outputs[1]), strict=True):
        assert all(a.endswith(b) for a, b in zip(new[9:-1], old[9:-1], strict=True))
        assert "|" in new[-1] or new == old


def test_the_run_shows_the_loss_of_heterozygosity(tumour, tmp_path):
    files = "--vcf", tumour.calls, "--extra-vcf", tumour.somatic("Strelka2")
    reads = "--bam", tumour.normal, tumour.tumour, "--reference", tumour.world.reference
    run(*files, *reads, "--outdir", tmp_path)
    windows = pl.read_csv(tmp_path / "summary/haplotype_depth.tsv", separator="\t").filter(
        pl.col("sites") > 5
    )
    depths = pl.col("haplotype1", "haplotype2")
    is_uneven = pl.min_horizontal(depths) < 0.25 * pl.sum_horizontal(depths)
    expected = (pl.col("file") == "tumour.bam") & (pl.col("start") > LOST)
    assert len(windows) >= 16 and windows.select((is_uneven == expected).all()).item()
    assert 'id="imbalance"' in (tmp_path / "report.html").read_text()


def test_shallow_runs_of_one_library_phase_as_their_union_does(tmp_path):
    world = World(tmp_path, 3, spacing=1200)
    runs = [world.reads(f"run{number}", depth=5) for number in range(3)]
    pysam.merge("-c", "--write-index", "-o", str(tmp_path / "all.bam"), *map(str, runs))
    apart, united = world.phase("apart", bam=runs), world.phase("all", bam=tmp_path / "all.bam")
    assert len(apart.pairs()) >= len(united.pairs()) - 1 > 40
