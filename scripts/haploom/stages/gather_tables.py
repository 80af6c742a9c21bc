"""Joins the tables of all samples and solvers."""

from haploom.stages.machinery.job import Job
from haploom.stages.machinery.stage import (
    Cost,
    File,
    Scope,
    Stage,
)
from haploom.stages.summarise import PART

_SHOWN = ("Tables", "table.rst")
TABLES = (
    File("stats", "summary/stats.tsv", is_final=True, shown_as=_SHOWN),
    File("accuracy", "summary/accuracy.tsv", is_final=True, shown_as=_SHOWN),
    File("health", "summary/health.tsv", is_final=True, shown_as=_SHOWN),
    File("blocks", "summary/blocks.tsv", is_final=True),
    File("unphased", "summary/unphased.tsv", is_final=True),
    File("crossovers", "summary/crossovers.tsv", is_final=True),
    File("mendel", "summary/mendel.tsv", is_final=True),
    File("haplotype_depth", "summary/haplotype_depth.tsv", is_final=True),
    File("multiqc", "summary/haploom_mqc.json", is_final=True),
)


def gather_tables(job: Job) -> None:
    from haploom.results.summaries import parts

    parts.gather(job.all(PART), job.settings["failed"], job[TABLES[0]].parent)


STAGE = Stage(
    name="gather_tables",
    scope=Scope.RUN,
    reads=(PART,),
    writes=TABLES,
    settings=lambda layout, _: {"failed": layout.failed},
    cost=Cost(800, minutes_per_gb=0.001),
    run=gather_tables,
)
