"""Reads the heterozygous calls of a unit's samples, in one pass over their VCF."""

from typing import TYPE_CHECKING

from haploom.core.errors import HaploomError, log
from haploom.core.options import Options
from haploom.core.samples import JOINT
from haploom.stages.machinery.job import Job
from haploom.stages.machinery.stage import (
    CALLS,
    FURTHER_CALLS,
    REFERENCE,
    REGIONS,
    Cost,
    File,
    Given,
    Scope,
    Stage,
)

if TYPE_CHECKING:
    from haploom.core.model import Sites
    from haploom.io.store.archive import Store
    from haploom.io.unit import Unit

SITES = File("sites", "work/units/{unit}/sites", is_folder=True)
# Its header gives the contigs' lengths, where neither the VCF nor a reference does.
_FIRST_READS = Given("bam", lambda member, _: member.sample.bams[:1], just_first=True)


def sites_of(job: Job) -> "Store[Sites]":
    from haploom.evidence.calls.site_files import open_sites

    return open_sites(job[SITES], job.at("sample"))


def check(unit: "Unit", name: str, _: Options) -> None:
    from haploom.io.vcf import further_files

    sample = unit.members[name].sample
    further_files.refuse_repeats([sample.vcf, *sample.further.values()])
    for path in sample.further.values():
        unit.further_column(name, further_files.read_header(path))
        if sample.fragments:
            raise HaploomError(
                f"{path} cannot be phased by a fragment file, which counts the records of one "
                f"VCF. Give the reads of {name}."
            )


def find_sites(job: Job) -> None:
    from haploom.core.files import atomic
    from haploom.evidence.calls.site_files import store_sites
    from haploom.io.vcf import listed

    unit, facts = job.unit, {}
    if job.at("unit").startswith(JOINT):
        facts["joint"], phased = job.at("unit"), set(unit.columns.values())
        if others := [column for column in unit.header.samples if column not in phased]:
            log.info(
                f"no reads of {listed(others)} are used, so their calls in {unit.header.path} "
                "pass through unchanged."
            )
    with atomic(job[SITES]) as folder:
        store_sites(unit, job.options.use_filtered, folder, **facts)


STAGE = Stage(
    name="find_sites",
    scope=Scope.UNIT,
    reads=(CALLS, FURTHER_CALLS, REFERENCE, _FIRST_READS),
    writes=(SITES,),
    options=("use_filtered", *REGIONS),
    cost=Cost(800, mb_per_gb=30, minutes_per_gb=0.02, mb_per_sample=10),
    group="prepare",
    check=check,
    run=find_sites,
)
