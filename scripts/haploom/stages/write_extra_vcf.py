"""Copies every record of a further file of calls, with its phase in the sample's own sets."""

from dataclasses import replace

from haploom.stages import write_vcf
from haploom.stages.find_sites import sites_of
from haploom.stages.machinery.job import Job
from haploom.stages.machinery.stage import FURTHER_CALLS, File, Scope

PHASED_EXTRA = File("phased_extra", "phased/{owner}.{result}.{extra}.vcf.gz", is_final=True)


def write_further(job: Job, output: File, label: str) -> None:
    from haploom.io.vcf import further_files

    files = {name: sites_of(own).facts["files"][label] for name, own in job.by_member.items()}
    first = next(iter(files))
    header = further_files.read_header(job.unit.members[first].sample.further[label])
    columns = {name: own["column"] for name, own in files.items()}
    write_vcf.write_copy(job, output, header, columns, files[first]["number"])


STAGE = replace(
    write_vcf.STAGE,
    name="write_extra_vcf",
    scope=Scope.EXTRA_RESULT,
    reads=(*write_vcf.STAGE.reads, FURTHER_CALLS),
    writes=(PHASED_EXTRA, *PHASED_EXTRA.indexes(".tbi")),
    group=None,
    run=lambda job: write_further(job, PHASED_EXTRA, job.at("extra")),
)
