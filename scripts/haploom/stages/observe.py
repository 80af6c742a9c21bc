"""Scores the reads at the sites of one shard."""

from haploom.stages.estimate_errors import ERRORS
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

EVIDENCE = File("observations", "work/samples/{sample}/observations.{shard}.npz")


def observe(job: Job) -> None:
    from haploom.core.model import Evidence
    from haploom.evidence import alleles, imported
    from haploom.evidence.library.error_model import ErrorModel
    from haploom.io.store.archive import write_store

    person, sites, options = person_of(job), sites_of(job), job.options
    with write_store(job[EVIDENCE], Evidence) as store:
        if person.fragments:  # such a sample has one shard
            parts = imported.observations_of(person, sites)
        else:
            errors = ErrorModel.load(job[ERRORS])
            observer = alleles.Observer(person, errors, options.max_depth, sites.facts["sites"])
            parts = alleles.of_shard(observer, sites, job.settings["shard"])
            store.facts["health"] = observer.health  # complete after the last part
        for part in parts:
            store.add(part)


STAGE = Stage(
    name="observe",
    scope=Scope.SHARD,
    reads=(*PERSON, SITES, ERRORS),
    writes=(EVIDENCE,),
    options=("max_depth", "link_tag", *READ_FILTERS),
    settings=lambda layout, place: {"shard": layout.shards[place["sample"]][int(place["shard"])]},
    cost=Cost(800, mb_per_gb=100, minutes_per_gb=1.0),
    run=observe,
)
