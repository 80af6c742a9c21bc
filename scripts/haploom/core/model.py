"""The data that moves between stages: sites, observations, blocks and their phase."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from enum import IntEnum
from functools import cached_property
from itertools import pairwise, takewhile
from operator import eq
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from haploom.core import coordinates
from haploom.core.coordinates import Coordinates
from haploom.core.copies import DOSAGE, FURTHER, MAX_PLOIDY, PLOIDY
from haploom.core.errors import HaploomError
from haploom.core.matrix import FragmentMatrix, gather_rows
from haploom.core.phase_graph import PhaseGraph
from haploom.core.stored import Format

MAX_QUALITY = 99
# A record's id is its rank in its file, plus this times the file's number. The main VCF's is 0.
FILE_STEP = 1 << 40
_BASES_AT_ONCE = 1 << 20


class Reason(IntEnum):
    """Why a heterozygous call stays unphased. The lower-case name appears in `unphased.tsv`."""

    NONE = 0
    FAILED_FILTER = 1
    UNSUPPORTED_ALLELE = 2
    REFERENCE_MISMATCH = 3
    CONTIG_NOT_IN_REFERENCE = 4
    NO_READS = 5
    UNLINKED = 6
    LIKELY_FALSE_HET = 7
    LOW_CONFIDENCE = 8
    CONFLICTING_ALLELES = 9
    OUTSIDE_REGIONS = 10  # such a call is in no table
    HAPLOID = 11
    WRONG_DOSAGE = 12
    POLYPLOID = 13  # what the diploid engines are told of such a call; it is in no table
    PARALOG = 14
    DUPLICATE = 15  # another record describes it, and lends it its phase or its reason


def as_error(phred: NDArray[np.float32]) -> NDArray[np.float64]:
    return np.asarray(10 ** (phred.astype(np.float64) / -10))


def as_phred(error: NDArray[np.floating]) -> NDArray[np.float32]:
    return np.asarray((-10 * np.log10(error.clip(1e-30, 1))).clip(0, MAX_QUALITY).round(2), "f4")


def shared_prefix(first: bytes, second: bytes) -> int:
    """How many bases two alleles have in common at their start."""
    return sum(takewhile(bool, map(eq, first, second)))


@dataclass(frozen=True)
class Variants:
    """Calls in position order. Each has three upper-case strings: REF, first and second allele."""

    positions: NDArray[np.int64]  # 0-based
    offsets: NDArray[np.int64]  # 3n + 1 bounds into `bases`
    bases: NDArray[np.uint8]

    @classmethod
    def of(cls, positions: Iterable[int], strings: list[bytes]) -> Self:
        """Pack `strings`, three for each position."""
        offsets = np.zeros(len(strings) + 1, np.int64)
        np.cumsum(np.fromiter(map(len, strings), np.int64, len(strings)), out=offsets[1:])
        bases = np.frombuffer(b"".join(strings), np.uint8)
        return cls(np.fromiter(positions, np.int64), offsets, bases)

    @classmethod
    def joined(cls, parts: Sequence["Variants"]) -> Self:
        lengths = np.concatenate([[0], *(np.diff(part.offsets) for part in parts)])
        positions = np.concatenate([part.positions for part in parts])
        return cls(positions, np.cumsum(lengths), np.concatenate([part.bases for part in parts]))

    def __len__(self) -> int:
        return len(self.positions)

    def alleles(self, index: int) -> tuple[bytes, bytes, bytes]:
        a, b, c, d = self.offsets[3 * index : 3 * index + 4]
        return self.bases[a:b].tobytes(), self.bases[b:c].tobytes(), self.bases[c:d].tobytes()

    def take(self, ids: NDArray[np.integer[Any]]) -> "Variants":
        strings = (3 * ids.astype(np.int64)[:, None] + np.arange(3)).ravel()
        starts = self.offsets[strings]
        lengths = self.offsets[strings + 1] - starts
        offsets = np.concatenate([[0], np.cumsum(lengths)])
        bases = np.empty(offsets[-1], np.uint8)
        # An index for every base at once would take eight times the room of the bases.
        cuts = np.searchsorted(offsets, np.arange(0, offsets[-1], _BASES_AT_ONCE)).tolist()
        for first, last in pairwise([*cuts, len(strings)]):
            sources = gather_rows(starts[first:last], lengths[first:last])[1]
            bases[offsets[first] : offsets[last]] = self.bases[sources]
        return Variants(self.positions[ids], offsets, bases)

    @property
    def is_indel(self) -> NDArray[np.bool_]:
        """Whether the two alleles differ in length."""
        sizes = np.diff(self.offsets)
        return np.asarray(sizes[1::3] != sizes[2::3])

    @property
    def ends(self) -> NDArray[np.int64]:
        """One past the last base of each REF."""
        return self.positions + self.offsets[1::3] - self.offsets[:-1:3]


def interleaved(files: Sequence[Variants]) -> tuple[NDArray[np.intp], Variants]:
    """The calls of several files in order of position, and the place of each in the files' row."""
    joined = Variants.joined(files)
    order = np.argsort(joined.positions, kind="stable")
    return order, joined.take(order)


@dataclass(frozen=True)
class Sites:
    """One contig's heterozygous calls. The first allele has the lower index in the VCF."""

    FORMAT: ClassVar = Format("haploom-sites")

    contig: str  # as the VCF spells it
    length: int  # 0 if neither the VCF nor the reference gives it
    records: NDArray[np.int64]  # their ids: see FILE_STEP
    excluded: NDArray[np.uint8]  # a Reason; NONE where the call is believed
    hets: Variants
    background: Variants  # homozygous non-reference calls, which the reads carry too
    breakpoints: NDArray[np.int64] | None = None  # start and end of each structural call
    # Only where some regions are phased. The other sites are kept, so that a site's index is the
    # same in any run.
    outside: NDArray[np.bool_] | None = None
    old_sets: NDArray[np.int32] | None = None  # the PS values that records outside keep
    # If some calls are judged by their breakpoints and lengths: a `Structure` for each site.
    structures: NDArray[np.int64] | None = None
    copies: NDArray[np.uint8] | None = None  # as core/copies.py says; None if all are diploid
    # Each of these two is None if it holds for no site.
    is_half: NDArray[np.bool_] | None = None  # GT names only the second allele
    is_somatic: NDArray[np.bool_] | None = None  # it comes from a somatic caller
    duplicates: NDArray[np.int32] | None = None  # as evidence/calls/duplicates.py has them

    def __len__(self) -> int:
        return len(self.records)

    @cached_property
    def reasons(self) -> NDArray[np.uint8]:
        """A Reason for each site that is not to be phased, and NONE for the others."""
        if self.outside is None:
            return self.excluded
        return np.where(self.outside, np.uint8(Reason.OUTSIDE_REGIONS), self.excluded)

    @cached_property
    def ploidy(self) -> NDArray[np.uint8]:
        return np.full(len(self), 2, np.uint8) if self.copies is None else self.copies[:, PLOIDY]

    @property
    def ploidies(self) -> list[int]:
        """Two, and the higher ones that occur."""
        return [2, *(np.flatnonzero(np.bincount(self.ploidy)[3:]) + 3).tolist()]

    @property
    def begins_call(self) -> NDArray[np.bool_]:
        return np.asarray(np.diff(self.records, prepend=-1) != 0)

    @cached_property
    def diploid_reasons(self) -> NDArray[np.uint8]:
        """`reasons`, for an engine that knows only two haplotypes."""
        is_polyploid = (self.ploidy > 2) & (self.reasons == Reason.NONE)
        return np.where(is_polyploid, np.uint8(Reason.POLYPLOID), self.reasons)

    @property
    def is_structural(self) -> NDArray[np.bool_]:
        return (
            np.zeros(len(self), np.bool_) if self.structures is None else self.structures[:, 0] > 0
        )

    @property
    def inside(self) -> NDArray[np.intp]:
        """The sites that lie in the regions."""
        return np.arange(len(self)) if self.outside is None else np.flatnonzero(~self.outside)


@dataclass(frozen=True)
class Evidence:
    """What alignments say about one contig's sites, a row for each alignment and site."""

    FORMAT: ClassVar = Format("haploom-observations")

    contig: str
    names: NDArray[np.uint64]  # hash of file, read group and read name
    templates: NDArray[np.uint32]  # tells apart pairs that share a name; even if supplementary
    sites: NDArray[np.int32]
    llr: NDArray[np.float32]  # nats; positive favours the second allele
    marks: NDArray[np.uint16]  # the MARK bits of native/reads/reads_api.h
    left_out: int = 0  # rows dropped by the bound on depth
    library: int = 0  # the number of the read file
    # Where the row's unbroken piece of alignment starts. None if fragments are given, not reads.
    pieces: NDArray[np.int32] | None = None
    families: NDArray[np.uint64] | None = None  # one for a UMI family or a barcode; else 0
    kind: int = 0  # the file's LibraryKind
    barcode_bases: int = 0  # the mean length of its barcodes
    ends: NDArray[np.int32] | None = None  # of the row's alignment
    # The rows of its site that each stands for, if the bound on depth has dropped some.
    stands_for: NDArray[np.float32] | None = None

    def take(self, rows: NDArray[Any]) -> "Evidence":
        arrays: dict[str, Any] = {
            k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)
        }
        return replace(self, **arrays)

    @classmethod
    def joined(cls, parts: Sequence["Evidence"]) -> "Evidence":
        """The rows of several parts of one file."""
        kinds = {k: v.dtype for p in parts for k, v in vars(p).items() if isinstance(v, np.ndarray)}
        arrays: dict[str, Any] = {name: cls.column(parts, name, kinds[name]) for name in kinds}
        if "stands_for" in arrays:
            arrays["stands_for"] = arrays["stands_for"].clip(1)
        return replace(parts[0], **arrays)

    @staticmethod
    def depths(parts: Sequence["Evidence"], n_sites: int) -> NDArray[np.float64]:
        """The alignments at each site, before the bound on depth."""
        counts = (np.bincount(part.sites, part.stands_for, n_sites).round() for part in parts)
        return np.asarray(sum(counts, np.zeros(n_sites, np.intp)), np.float64)

    @staticmethod
    def column(parts: Sequence["Evidence"], name: str, kind: DTypeLike) -> NDArray[Any]:
        """An array of all parts. One that a part lacks is zeros, and a number is repeated."""
        values = ((getattr(part, name), len(part.sites)) for part in parts)
        arrays = (v if isinstance(v, np.ndarray) else np.full(n, v or 0, kind) for v, n in values)
        return np.concatenate([np.zeros(0, kind), *arrays])


@dataclass(frozen=True)
class Coverage:
    """How many fragments show an allele at each of a contig's sites."""

    FORMAT: ClassVar = Format("haploom-coverage")

    contig: str
    depth: NDArray[np.int32]
    # By site: the log likelihoods of its two homozygotes, against a het's.
    homozygous: NDArray[np.float32] | None = None
    # If some regions hold another copy's reads: the start and the end of each, as in BED; and by
    # site, whether that leaves it without a phase.
    paralogs: NDArray[np.int64] | None = None
    is_paralogous: NDArray[np.bool_] | None = None
    duplicates: NDArray[np.int32] | None = None  # structural calls that the reads show to be one
    # By site, read file and allele: the reads that clearly show it, before the bound on depth.
    alleles: NDArray[np.uint16] | None = None


@dataclass(frozen=True)
class Blocks:
    """Blocks of one contig, as one block-diagonal matrix whose columns go block by block."""

    FORMAT: ClassVar = Format("haploom-blocks")

    contig: str
    site_ids: NDArray[np.int32]  # each column's index in the contig's Sites
    positions: NDArray[np.int64]  # each column's 0-based position
    first_columns: NDArray[np.int64]  # n_blocks + 1 bounds
    first_fragments: NDArray[np.int64]  # n_blocks + 1 bounds
    matrix: FragmentMatrix
    copies: NDArray[np.uint8] | None = None  # by column, if the blocks are of one higher ploidy

    def __len__(self) -> int:
        return len(self.first_columns) - 1

    def validate(self) -> None:
        """Check a stored copy before compiled code sees it."""
        self.matrix.validate()
        columns, rows = self.first_columns, self.first_fragments
        sound = (
            len(self.site_ids) == len(self.positions) == self.matrix.n_sites
            and len(columns) == len(rows) > 0
            and (columns[0], rows[0]) == (0, 0)
            and (columns[-1], rows[-1]) == (self.matrix.n_sites, self.matrix.n_fragments)
            and np.all(columns[1:] > columns[:-1])
            and np.all(rows[1:] > rows[:-1])
        )
        if sound and len(self):
            starts = self.matrix.offsets[rows[:-1]]
            sound = np.all(
                np.minimum.reduceat(self.matrix.sites, starts) >= columns[:-1]
            ) and np.all(np.maximum.reduceat(self.matrix.sites, starts) < columns[1:])
        if sound and (copies := self.copies) is not None:
            sound = np.bool_(
                copies.shape == (self.matrix.n_sites, 4)
                and np.all((copies[:, PLOIDY] == copies[:1, PLOIDY]) & (copies[:, 0] <= MAX_PLOIDY))
                and np.all((copies[:, DOSAGE] > 0) & (copies[:, DOSAGE] < copies[:, PLOIDY]))
                and not copies[columns[:-1], FURTHER].any()
            )
        if not sound:
            raise HaploomError("the blocks' bounds do not fit their matrix.")

    def part(self, start: int, stop: int) -> "Blocks":
        """Blocks `start` to `stop`, numbered from zero."""
        left, right = self.first_columns[[start, stop]]
        top, bottom = self.first_fragments[[start, stop]]
        whole = self.matrix
        entries = slice(whole.offsets[top], whole.offsets[bottom])
        matrix = FragmentMatrix(
            whole.offsets[top : bottom + 1] - whole.offsets[top],
            whole.sites[entries] - np.int32(left),
            whole.llr[entries],
            whole.doubt[left:right],
            whole.traits and whole.traits[left:right],
            None if whole.link_worth is None else whole.link_worth[entries],
        )
        return Blocks(
            self.contig,
            self.site_ids[left:right],
            self.positions[left:right],
            self.first_columns[start : stop + 1] - left,
            self.first_fragments[start : stop + 1] - top,
            matrix,
            None if self.copies is None else self.copies[left:right],
        )


@dataclass(frozen=True)
class Phase:
    """The phase of some of a contig's sites, or of all of them in order. A row for each site."""

    FORMAT: ClassVar = Format("haploom-phasedsites")

    contig: str
    site_ids: NDArray[np.int32]
    phase_set: NDArray[np.int32]  # id of the set's first site; -1 if unphased
    haplotype: NDArray[np.int8]  # +1: second|first, -1: first|second, 0: unphased
    site_quality: NDArray[np.float32]  # Phred: the site is flipped against its set
    junction_quality: NDArray[np.float32]  # Phred: wrong against the set's previous site; else NaN
    from_population: NDArray[np.bool_]  # that junction rests on a panel or cohort, not on reads
    reason: NDArray[np.uint8]  # a Reason
    mec: NDArray[np.int32]  # corrections at this site; their sum over a set is its MEC
    mec_bound: NDArray[np.int32]  # at the first site of a set that is a whole block: a lower bound
    seconds: float = 0.0  # CPU time in the solver
    has_origin: NDArray[np.bool_] | None = None  # the first haplotype is the father's
    from_methylation: NDArray[np.bool_] | None = None  # the junction rests on that
    carriers: NDArray[np.uint8] | None = None  # of a polyploid site, whose `haplotype` is +1 or 0
    coordinates: Coordinates | None = None
    # What the sets were formed from, so that further evidence can form them again.
    graph: PhaseGraph | None = None
    min_quality: float = 0.0

    @classmethod
    def unphased(cls, contig: str, reason: NDArray[np.uint8]) -> Self:
        n = len(reason)
        return cls(
            contig,
            np.arange(n, dtype=np.int32),
            np.full(n, -1, np.int32),
            np.zeros(n, np.int8),
            np.zeros(n, np.float32),
            np.full(n, np.nan, np.float32),
            np.zeros(n, np.bool_),
            reason,
            np.zeros(n, np.int32),
            np.zeros(n, np.int32),
            has_origin=np.zeros(n, np.bool_),
            from_methylation=np.zeros(n, np.bool_),
            carriers=np.zeros(n, np.uint8),
            coordinates=np.zeros((n, coordinates.WIDTH), np.int32),
        )

    def at_sites(self, site_ids: NDArray[np.int32]) -> Self:
        """The same phase, for rows that stand for these sites of the contig."""
        sets = np.where(self.phase_set >= 0, site_ids[self.phase_set], -1).astype(np.int32)
        renumbered = coordinates.at_sites(self.columns()["coordinates"], site_ids)
        return replace(self, site_ids=site_ids, phase_set=sets, coordinates=renumbered)

    def columns(self) -> dict[str, NDArray[Any]]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
