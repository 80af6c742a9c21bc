"""Tags the reads of one of a sample's files with their haplotype, by the first solver's phase."""

from itertools import starmap

from haploom.core.files import scratch_beside
from haploom.stages.machinery.job import Job
from haploom.stages.machinery.stage import (
    CALLS,
    READ_FILTERS,
    REFERENCE,
    Cost,
    File,
    Given,
    Scope,
    Stage,
)
from haploom.stages.solve import ALL_RESULTS, results_of

TAGGED = File(
    "tagged",
    "haplotagged/{sample}.{number}.bam",
    is_final=True,
    when=lambda layout, _: layout.haplotag,
)
_ONE_FILE = Given("bam", lambda member, place: [member.sample.bams[int(place["number"]) - 1]])


def haplotag(job: Job) -> None:
    from haploom.io.vcf.phased_vcf import as_written
    from haploom.results.tagging.tagger import tag_reads

    person, results = job.unit.person(), results_of(job, whole=True)
    phase = starmap(as_written, results)
    with scratch_beside(output := job[TAGGED]) as scratch:
        tag_reads(
            person,
            results.calls,
            phase,
            job.options,
            output,
            scratch,
            threads=job.threads,
            wide=job.wants_wide_index(TAGGED),
        )


STAGE = Stage(
    name="haplotag",
    scope=Scope.READ_FILE,
    reads=(CALLS, REFERENCE, _ONE_FILE, *ALL_RESULTS),
    writes=(TAGGED, *TAGGED.indexes(".bai")),
    pins=lambda layout: {"result": layout.solvers[0]},
    options=("min_quality", "library_kind", "link_tag", "max_link_distance", *READ_FILTERS),
    cost=Cost(1200, mb_per_gb=100, minutes_per_gb=5.0),
    threads=2,
    run=haplotag,
)
