"""Tabulates one result of one sample, and scores it where there is a truth."""

from typing import TYPE_CHECKING

from haploom.core.errors import collect_notes
from haploom.core.options import Options
from haploom.stages.machinery.job import Job
from haploom.stages.machinery.stage import (
    TRUTH,
    Cost,
    File,
    Scope,
    Stage,
)
from haploom.stages.solve import ALL_RESULTS, results_of
from haploom.stages.write_vcf import PHASED, note_on_polyploids

if TYPE_CHECKING:
    from haploom.io.unit import Unit

PART = File("parts", "work/samples/{sample}/summary.{result}", is_folder=True)
TRACK = File("track", "tracks/{sample}.{result}.bed", is_final=True)
PARALOGS = File("paralogs", "tracks/{sample}.{result}.paralogs.bed", is_final=True)


def check(unit: "Unit", name: str, _: Options) -> None:
    if truth := unit.members[name].truth:
        from haploom.results.summaries.accuracy import check_truth

        check_truth(truth, unit.columns[name])


def summarise(job: Job) -> None:
    from haploom.results.summaries import parts

    names, truth = (job.at("sample"), job.at("result")), job.optional(TRUTH)
    results = results_of(job, whole=True)
    with collect_notes() as notes:
        note_on_polyploids(results.calls.facts, job.at("result"), job.options)
    parts.summarise(
        *names,
        results,
        job[PHASED],
        truth,
        job[PART],
        job[TRACK],
        job[PARALOGS],
        notes,
        job.settings["has_rivals"],
    )


STAGE = Stage(
    name="summarise",
    scope=Scope.RESULT,
    reads=(TRUTH, *ALL_RESULTS, PHASED),
    writes=(PART, TRACK, PARALOGS),
    options=("panel", "ped", "methylation"),
    settings=lambda layout, _: {"has_rivals": len(layout.values("result", {})) > 1},
    cost=Cost(800, mb_per_gb=70, minutes_per_gb=0.1),
    group="finish",
    may_fork=False,
    check=check,
    run=summarise,
)
