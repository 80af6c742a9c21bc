"""Copies every record of a unit's VCF, with the phase of its samples."""

from collections.abc import Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from haploom import __version__
from haploom.core.cohort_settings import COHORT
from haploom.core.errors import log
from haploom.core.libraries import AUTO
from haploom.core.options import Options
from haploom.solvers import DEFAULT
from haploom.stages.collect_calls import cohort_keys
from haploom.stages.find_sites import SITES, sites_of
from haploom.stages.machinery.job import Job
from haploom.stages.machinery.layout import Layout
from haploom.stages.machinery.stage import (
    CALLS,
    Cost,
    File,
    Place,
    Scope,
    Stage,
)
from haploom.stages.solve import ALL_RESULTS, results_of

if TYPE_CHECKING:
    from haploom.io.vcf import Header

PHASED = File("phased", "phased/{unit}.{result}.vcf.gz", is_final=True)


def _settings(layout: Layout, place: Place) -> dict[str, Any]:
    settings = cohort_keys(layout, place) if place["result"].endswith(COHORT) else {}
    members = layout.members_at(place)
    for column, usual in ("min_mapq", layout.options.min_mapq), ("library_kind", AUTO):
        if any(column in member.by_file for member in members):
            own = (m.by_file.get(column, {}).get(p, usual) for m in members for p in m.sample.bams)
            settings.setdefault("by_file", {})[column] = ";".join(map(str, own))
    return settings


def write_copy(
    job: Job, output: File, header: "Header", columns: Mapping[str, str], number: int = 0
) -> None:
    """Write the unit's file of calls `number`, with the phase of the job's samples.

    `columns` has each member's name in it.
    """
    from haploom.core import contigs
    from haploom.evidence.calls.site_files import open_survey
    from haploom.io.vcf import paralog_lines, phased_vcf

    result, survey = job.at("result"), open_survey(job[SITES], number)
    results = {columns[name]: results_of(own, whole=True) for name, own in job.by_member.items()}
    known = {contig for own in results.values() for contig in own.calls.contigs}

    def on_contig(contig: str) -> phased_vcf.ContigPhase:
        for column, own in results.items():
            for sites in own.calls.of_contig(contigs.match(contig, known) or contig):
                yield column, phased_vcf.rows_of(sites, own.of(sites), number)

    parameters = {
        **job.options.solver_parameters.get(result.removesuffix(COHORT), {}),
        **{f"cohort_{key}": value for key, value in job.settings.get("cohort", {}).items()},
    }
    line = phased_vcf.settings_line(__version__, result, job.options, parameters)
    for column, values in job.settings.get("by_file", {}).items():
        line += f" {column}_by_file={values}"
    tags = phased_vcf.tags_for(job.options)
    phase, index = map(on_contig, survey.with_sites), job.wants_wide_index(output)
    paralogs = (
        paralog_lines.line_of(column, contig, regions)
        for column, own in results.items()
        for contig, regions in own.paralogs()
    )
    phased_vcf.write_phased(
        header, survey, list(results), phase, line, job[output], index, tags, paralogs
    )


def note_on_polyploids(calls: Mapping[str, Any], result: str, options: Options) -> None:
    """`calls` has the facts of a sample's sites."""
    solver = result.removesuffix(COHORT)
    unused = {
        f"the solver {solver}": solver != DEFAULT,
        "the panel": options.panel,
        "the pedigree": options.ped,
        "the cohort": result != solver,
        "methylation": options.methylation,
    }
    if calls.get("polyploid_sites") and (names := [name for name, on in unused.items() if on]):
        log.info(
            f"the polyploid calls of {calls['sample']} are phased from its reads alone, by the "
            f"polyploid engine. Only its diploid calls use {' and '.join(names)}."
        )


def write_vcf(job: Job) -> None:
    for own in job.by_member.values():
        note_on_polyploids(sites_of(own).facts, job.at("result"), job.options)
    write_copy(job, PHASED, job.unit.header, job.unit.columns)


STAGE = Stage(
    name="write_vcf",
    scope=Scope.UNIT_RESULT,
    reads=(CALLS, *ALL_RESULTS),
    writes=(PHASED, *PHASED.indexes(".tbi")),
    options=tuple(spec.name for spec in fields(Options)),  # the header names them all
    settings=_settings,
    cost=Cost(800, mb_per_gb=10, minutes_per_gb=0.05, mb_per_sample=25),
    group="finish",
    run=write_vcf,
)
