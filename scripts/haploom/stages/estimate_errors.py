"""Measures each read group's error rates on a fixed sample of its reads."""

from typing import TYPE_CHECKING

from haploom.core.errors import collect_notes
from haploom.core.files import require_file
from haploom.core.options import Options
from haploom.stages.find_sites import SITES, sites_of
from haploom.stages.machinery.job import Job
from haploom.stages.machinery.stage import (
    READ_FILTERS,
    Cost,
    File,
    Scope,
    Stage,
)
from haploom.stages.split_reads import PERSON, person_of

if TYPE_CHECKING:
    from haploom.io.unit import Unit

ERRORS = File("errors", "work/samples/{sample}/errors.json")


def check(unit: "Unit", name: str, _: Options) -> None:
    from haploom.evidence.library.read_checks import check_reads

    if fragments := unit.members[name].sample.fragments:
        require_file(fragments, "fragment file")
    check_reads(unit.person(name))


def estimate_errors(job: Job) -> None:
    from haploom.evidence.library import calibration

    if not job.opened and "joint" in sites_of(job).facts:
        # The pedigree is no input of this job, so that a change to it repeats no work on reads.
        job.unit.relatives = set(job.unit.columns.values())
    # Checked again for the report's sake, and since another workflow's rule may make the reads.
    with collect_notes() as notes:
        check(job.unit, job.at("sample"), job.options)
    model = calibration.estimate(person_of(job), sites_of(job))
    model.notes += notes
    model.save(job[ERRORS])


STAGE = Stage(
    name="estimate_errors",
    scope=Scope.SAMPLE,
    reads=(*PERSON, SITES),
    writes=(ERRORS,),
    options=("library_kind", *READ_FILTERS),
    cost=Cost(800, mb_per_gb=10, minutes_per_gb=0.02),
    group="prepare",
    check=check,
    run=estimate_errors,
)
