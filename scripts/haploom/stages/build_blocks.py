"""Joins observations into fragments and blocks, and packs those into a folder of batches."""

from collections import Counter

from haploom.core.errors import collect_notes, log
from haploom.stages.estimate_errors import ERRORS
from haploom.stages.find_sites import SITES, sites_of
from haploom.stages.machinery.job import Job
from haploom.stages.machinery.layout import Layout
from haploom.stages.machinery.stage import (
    Cost,
    File,
    Scope,
    Stage,
)
from haploom.stages.observe import EVIDENCE

FRAGMENTS = File(
    "fragments", "fragments/{sample}", is_folder=True, is_final=True, when=Layout.has_fragments
)


def build_blocks(job: Job) -> None:
    from haploom.core.model import Evidence, Sites
    from haploom.core.parallel import parallel_map
    from haploom.evidence import blocks
    from haploom.evidence.health import diagnosis
    from haploom.evidence.library.error_model import ErrorModel
    from haploom.evidence.library.link_model import LinkModel
    from haploom.evidence.library.tag_model import TagModel
    from haploom.io.store.archive import Store

    calls, errors = sites_of(job), ErrorModel.load(job[ERRORS])
    shards = [Store(path, Evidence) for path in job.all(EVIDENCE)]

    health = sum((Counter(shard.facts.get("health", {})) for shard in shards), Counter[str]())

    def as_observed(sites: Sites) -> list[Evidence]:
        return [part for shard in shards for part in shard.of_contig(sites.contig)]

    tags = TagModel.learn(map(as_observed, calls) if health.pop("tagged", 0) else ())

    def evidence_of(sites: Sites) -> list[Evidence]:
        return tags.believed(as_observed(sites))

    strays = diagnosis.stray_alleles(health)
    links = LinkModel.learn(calls, evidence_of, job.options.max_link_distance, strays)

    def one_contig(index: int) -> blocks.Built:
        sites = calls[index]
        return blocks.build(sites, evidence_of(sites), job.options.max_link_distance, links)

    built = parallel_map(one_contig, range(len(calls)), job.threads, "building blocks")
    with collect_notes() as notes:
        tags.warn(errors.files)
        if not health.pop("declared", 0) and (tag := job.options.link_tag):
            log.warning(
                f"no read at a het of {calls.facts['sample']} has the link tag {tag}. Check it."
            )
    facts = {**calls.facts, "notes": [*calls.facts["notes"], *notes]}
    batches = job.settings["batches"]
    blocks.write_batches(built, job[FRAGMENTS], batches, facts, errors, links, health)


STAGE = Stage(
    name="build_blocks",
    scope=Scope.SAMPLE,
    reads=(SITES, ERRORS, EVIDENCE),
    writes=(FRAGMENTS,),
    options=("max_link_distance", "link_tag"),
    settings=lambda layout, place: {"batches": layout.batches[place["sample"]]},
    cost=Cost(800, mb_per_gb=300, minutes_per_gb=0.05),
    threads=2,
    group="pack",
    run=build_blocks,
)
