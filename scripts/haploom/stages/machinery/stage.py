"""The terms in which a stage is declared."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from haploom.core.options import Options
from haploom.core.samples import Member

if TYPE_CHECKING:
    from haploom.io.unit import Unit
    from haploom.stages.machinery.job import Job
    from haploom.stages.machinery.layout import Layout

Place = Mapping[str, str]  # the wildcards that tell one job of a stage from the others

REGIONS = ("region", "regions")  # the options of a stage that reads only within the regions
READ_FILTERS = ("min_mapq", "keep_duplicates", *REGIONS)  # of a stage that scores reads

# Stages hold one contig at a time. Reads of up to this size may all lie on one; the longest
# human chromosome has about 8 GB of a 30x BAM.
_LARGEST_CONTIG_GB = 10.0
_BASE_MINUTES = 10


class Scope(Enum):
    """What a stage has a job for, as its wildcards. `Layout.values` says what each one counts."""

    RUN = ()
    UNIT = ("unit",)
    UNIT_RESULT = ("unit", "result")
    SAMPLE = ("sample",)
    READ_FILE = ("sample", "number")
    SHARD = ("sample", "shard")
    SOLVER = ("sample", "solver")
    BATCH = ("sample", "solver", "batch")
    RESULT = ("sample", "result")
    OWNER_RESULT = ("owner", "result")
    EXTRA_RESULT = ("owner", "result", "extra")
    COHORT_SHARE = ("solver", "share")


class Cost(NamedTuple):
    """What a job asks of a cluster. docs/cluster.md has the measurements."""

    base_mb: int  # also holds the two Snakemake processes that wrap a cluster job
    mb_per_gb: float = 0.0  # for each GB of reads on one contig
    minutes_per_gb: float = 0.0  # for each GB of reads that the job stands for
    mb_per_sample: float = 0.0  # for each further sample of a joint VCF
    minutes_per_sample: float = 0.0

    def memory(self, gigabytes: float, samples: int, attempt: int) -> int:
        first = self.base_mb + self.mb_per_gb * min(gigabytes, _LARGEST_CONTIG_GB)
        return math.ceil(first + self.mb_per_sample * (samples - 1)) << (attempt - 1)

    def minutes(self, gigabytes: float, samples: int, attempt: int) -> int:
        first = _BASE_MINUTES + self.minutes_per_gb * gigabytes + self.minutes_per_sample * samples
        return math.ceil(first) << (attempt - 1)


class Given(NamedTuple):
    """Input files that the user names for each sample."""

    name: str
    of: Callable[[Member, Place], Iterable[Path | None]]
    just_first: bool = False  # one file serves all the samples of a unit


CALLS = Given("vcf", lambda member, _: [member.sample.vcf], just_first=True)
REFERENCE = Given("reference", lambda member, _: [member.sample.reference], just_first=True)
READS = Given("bam", lambda member, _: member.sample.bams)
FRAGMENT_FILE = Given("fragment_file", lambda member, _: [member.sample.fragments])
FURTHER_CALLS = Given("extra_vcf", lambda member, _: member.sample.further.values())
TRUTH = Given("truth", lambda member, _: [member.truth])


class Index(Enum):
    """How a run's VCFs and BAMs are indexed."""

    AS_NEEDED = "as needed"  # by the lengths of their contigs, so that a rule cannot declare it
    NARROW = "narrow"  # .tbi and .bai
    WIDE = "wide"  # .csi


@dataclass(frozen=True, eq=False)
class File:
    """A file or folder that a stage writes. Its reader gets a path for each value of the
    pattern's wildcards that its own scope leaves open."""

    name: str
    pattern: str  # below the output folder
    is_folder: bool = False
    is_temporary: bool = False  # deleted once its readers have run
    is_final: bool = False  # every run makes it, and the provenance lists it
    shown_as: tuple[str, str] | None = None  # category and caption in Snakemake's own report
    when: Callable[["Layout", Place], bool] | None = None  # if only some runs have it
    refines: "File | None" = None  # that file's readers get this better version in its place
    index: Index | None = None  # it is an index, which only runs with this kind declare

    def indexes(self, narrow_ending: str) -> tuple["File", ...]:
        return tuple(
            replace(
                self,
                name=f"{self.name}_{kind.value}_index",
                pattern=self.pattern + ending,
                index=kind,
            )
            for kind, ending in ((Index.NARROW, narrow_ending), (Index.WIDE, ".csi"))
        )


OTHER_OUTPUTS = File("outputs", "")  # stands for every final file that the stage does not name


@dataclass(frozen=True, eq=False)
class Stage:
    name: str  # of its rule
    scope: Scope
    reads: tuple[File | Given, ...]
    writes: tuple[File, ...]
    cost: Cost
    run: Callable[["Job"], None]
    options: tuple[str, ...] = ()  # the only ones that it sees, and so the ones that repeat it
    turn: int | None = (
        None  # of a stage that helps to refine a file: it sees only lower turns' work
    )
    threads: int = 1
    group: str | None = None  # on a cluster, a sample's jobs of one group are submitted as one
    may_fork: bool = True  # polars may hang in a forked process
    settings: Callable[["Layout", Place], dict[str, Any]] | None = None  # what else a job must know
    pins: Callable[["Layout"], Place] | None = None  # wildcards that have one value in all its jobs
    # Refuses, before any job starts, what can be seen to be wrong with one member of a unit.
    check: Callable[["Unit", str, Options], None] | None = None
