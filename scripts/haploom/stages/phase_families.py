"""Phases the members of each family together, from their calls and their own phase."""

from typing import TYPE_CHECKING

from haploom.core.options import Options
from haploom.stages.estimate_errors import ERRORS
from haploom.stages.find_sites import SITES
from haploom.stages.machinery.job import Job
from haploom.stages.machinery.stage import (
    CALLS,
    FURTHER_CALLS,
    READ_FILTERS,
    READS,
    REFERENCE,
    Cost,
    File,
    Scope,
    Stage,
)
from haploom.stages.solve import RESULTS, SOLVED, results_of

if TYPE_CHECKING:
    from haploom.io.unit import Unit

FAMILIES = File(
    "families",
    "work/units/{unit}/families.{result}",
    is_folder=True,
    refines=SOLVED,
    when=lambda layout, _: layout.options.ped is not None,
)


def check(unit: "Unit", name: str, options: Options) -> None:
    if options.ped and name == next(iter(unit.members)):
        from haploom.engines.pedigree.family_phasing import families_in
        from haploom.io.text import genetic_map

        families_in(options.ped, unit.header)
        if options.genetic_map:
            genetic_map.check_start(options.genetic_map)


def phase_families(job: Job) -> None:
    from haploom.core.files import atomic
    from haploom.engines.pedigree import family_phasing
    from haploom.evidence.alleles import Observer
    from haploom.evidence.calls.site_files import open_survey
    from haploom.evidence.library.error_model import ErrorModel

    observers = {
        name: Observer(job.unit.person(name), ErrorModel.load(own[ERRORS]), job.options.max_depth)
        for name, own in job.by_member.items()
        if own.all(READS)
    }
    results = {name: results_of(own) for name, own in job.by_member.items()}
    lengths = open_survey(job[SITES]).lengths
    with atomic(job[FAMILIES]) as folder:
        folder.mkdir()
        family_phasing.phase_families(
            job.unit, results, observers, lengths, job.options, folder, job.threads
        )


STAGE = Stage(
    name="phase_families",
    scope=Scope.UNIT_RESULT,
    reads=(CALLS, FURTHER_CALLS, REFERENCE, READS, ERRORS, *RESULTS),
    writes=(FAMILIES,),
    turn=30,
    options=(
        "ped",
        "genetic_map",
        "min_quality",
        "chromosome",
        "use_filtered",
        "max_depth",
        *READ_FILTERS,
    ),
    cost=Cost(3000, mb_per_gb=200, minutes_per_gb=0.2, mb_per_sample=30, minutes_per_sample=2),
    threads=2,
    check=check,
    run=phase_families,
)
