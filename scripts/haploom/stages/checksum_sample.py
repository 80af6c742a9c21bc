"""Hashes a sample's inputs and its fragment matrices, so that a run's are hashed in parallel."""

from haploom.stages.build_blocks import FRAGMENTS
from haploom.stages.machinery.job import Job
from haploom.stages.machinery.stage import (
    CALLS,
    FRAGMENT_FILE,
    FURTHER_CALLS,
    READS,
    REFERENCE,
    TRUTH,
    Cost,
    File,
    Scope,
    Stage,
)

CHECKSUMS = File("checksums", "work/samples/{sample}/checksums.json")
_INPUTS = (CALLS, FURTHER_CALLS, READS, FRAGMENT_FILE, REFERENCE, TRUTH)


def checksum_sample(job: Job) -> None:
    from haploom.results import provenance

    paths = (path for given in _INPUTS for path in job.all(given))
    inputs = provenance.input_entries(paths, job.as_named)
    provenance.checksum_sample(inputs, job.optional(FRAGMENTS), job[CHECKSUMS])


STAGE = Stage(
    name="checksum_sample",
    scope=Scope.SAMPLE,
    reads=(*_INPUTS, FRAGMENTS),
    writes=(CHECKSUMS,),
    cost=Cost(600, minutes_per_gb=0.01),
    group="pack",
    run=checksum_sample,
)
