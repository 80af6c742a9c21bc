"""Does as `write_extra_vcf`, for the file that --sv-vcf names."""

from dataclasses import replace

from haploom.core.samples import SV
from haploom.stages import write_extra_vcf
from haploom.stages.machinery.stage import File, Scope

PHASED_SV = File(
    "phased_sv",
    "phased/{owner}.{result}.sv.vcf.gz",
    is_final=True,
    when=lambda layout, place: SV in layout.owners[place["owner"]],
)

STAGE = replace(
    write_extra_vcf.STAGE,
    name="write_sv_vcf",
    scope=Scope.OWNER_RESULT,
    writes=(PHASED_SV, *PHASED_SV.indexes(".tbi")),
    run=lambda job: write_extra_vcf.write_further(job, PHASED_SV, SV),
)
