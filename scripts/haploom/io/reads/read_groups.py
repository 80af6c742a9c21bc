"""Which of a file's read groups belong to a sample, and the filter that the kernels apply."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from typing import Any

import numpy as np

from haploom.core.errors import HaploomError, log
from haploom.core.libraries import AUTO, LibraryKind
from haploom.io import vcf
from haploom.io.reads.alignments import READS, Alignments, Records
from haploom.native.checked import Struct

UNGROUPED = ""  # stands for reads with no read group, or with one that the header lacks
SKIP = -1


class Verdict(IntEnum):
    """What the filter makes of one of the sample's records."""

    USABLE = READS.constant("USABLE")
    UNMAPPED = READS.constant("SKIP_UNMAPPED")
    SECONDARY = READS.constant("SKIP_SECONDARY")
    FAILED_QC = READS.constant("SKIP_FAILED_QC")
    DUPLICATE = READS.constant("SKIP_DUPLICATE")
    NO_SEQUENCE = READS.constant("SKIP_NO_SEQUENCE")
    LOW_MAPQ = READS.constant("SKIP_LOW_MAPQ")


@dataclass(frozen=True)
class ReadSource:
    """One file of a sample's reads."""

    alignments: Alignments
    number: int  # among the sample's files
    groups: dict[str, bool]  # in the order of `groups_of`: is it the sample's?
    own_copy: Alignments | None = None  # the sample's records alone, if many samples share the file
    min_mapq: int = 0
    keeps_duplicates: bool = False
    stated_kind: str = AUTO
    link_tag: str | None = None
    # These two are known once some of its reads have been looked at.
    kind: LibraryKind = LibraryKind.PLAIN
    is_converted: bool = False

    def records(self, contig: str, start: int, end: int, whole: bool = False) -> Iterator[Records]:
        return (self.own_copy or self.alignments).records(contig, start, end, whole=whole)

    def filter(self, profiles: Mapping[str, int] | None = None) -> Struct:
        """`profiles` gives read groups' error profiles, and UNGROUPED's serves for the rest."""
        profiles = profiles or {UNGROUPED: 0}
        targets = {
            group: profiles.get(group, profiles[UNGROUPED]) if used else SKIP
            for group, used in self.groups.items()
        }
        libraries = [self.alignments.libraries.get(group, "") for group in targets]
        return read_filter(
            targets,
            file_number=self.number,
            min_mapq=self.min_mapq,
            keeps_duplicates=self.keeps_duplicates,
            is_hic=self.kind == LibraryKind.HIC,
            by_barcode=self.kind == LibraryKind.LINKED,
            is_converted=self.is_converted,
            link_tag=int.from_bytes((self.link_tag or "").encode(), "little"),
            libraries=np.unique(libraries, return_inverse=True)[1].astype(np.int64),
        )


def read_filter(targets: Mapping[str, int], **settings: Any) -> Struct:
    """The kernels' `Filter`. `targets` has the read groups in the order of `groups_of`."""
    return READS.struct(
        "Filter",
        groups=np.array([_hash(group) for group in targets][:-1], np.uint64),
        targets=np.array(list(targets.values()), np.int64),
        **{"libraries": np.zeros(len(targets), np.int64)} | settings,
    )


@cache
def _hash(group: str) -> int:
    return READS.hash_text(group.encode()) % 2**64


def samples_in(reads: Alignments) -> list[str]:
    """The names that the file's read groups give their samples."""
    return sorted({*reads.read_groups.values()} - {""})


def groups_of(reads: Alignments, names: set[str]) -> dict[str, bool]:
    """Whether each read group belongs to the samples `names`, by hash and with UNGROUPED last."""
    declared = reads.read_groups
    alone = names >= set(samples_in(reads))  # then the reads that name nobody are theirs too
    order = sorted(declared, key=_hash) if len(declared) > 1 else []
    return {**{group: alone or declared[group] in names for group in order}, UNGROUPED: alone}


def _own_names(
    reads: Alignments, header: vcf.Header, column: str, read_samples: Sequence[str]
) -> set[str]:
    """Those of the file's sample names that stand for the VCF's `column`."""
    names = samples_in(reads)
    if own := {*names} & {*(read_samples or [column])}:
        return own
    if not names:
        log.info(f"{reads.path} names no sample, so all its reads are taken as {column}'s.")
    elif len(names) == len(header.samples) == 1 and not read_samples:
        log.info(
            f"the sample is {names[0]} in {reads.path} and {column} in {header.path}: taken as one."
        )
    else:
        raise HaploomError(
            f"{reads.path} has no reads of {vcf.listed(read_samples or [column])}. It holds "
            f"{vcf.listed(names)}, and {header.path} holds {vcf.listed(header.samples)}. "
            f"Name {column}'s reads with --read-sample."
        )
    return {*names}


def choose_groups(
    files: Sequence[Alignments], header: vcf.Header, column: str, read_samples: Sequence[str]
) -> list[ReadSource]:
    """Find one sample's read groups in each of its files."""
    sources, taken = [], set()
    for number, reads in enumerate(files):
        if any(reads.path.samefile(other.path) for other in files[:number]):
            raise HaploomError(
                f"{reads.path} is given twice, so its reads would count twice. Drop one."
            )
        own = _own_names(reads, header, column, read_samples)
        taken |= own
        sources.append(ReadSource(reads, number, groups_of(reads, own)))
    if len(taken) > 1 and not read_samples:
        log.warning(
            f"the read files name different samples ({vcf.listed(sorted(taken))}), and are pooled. "
            "Make sure that they are one person's; --read-sample with each name confirms it."
        )
    return sources
