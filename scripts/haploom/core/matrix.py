"""The sparse fragment matrix that solvers read, and the phasing that they return."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from haploom.core.errors import HaploomError

SURELY_HET = -30.0  # the doubt of a site whose genotype is taken on trust
FIRMEST_LINK = 8.0  # nats; any read may be misaligned in part, so no link is worth more
WORTH_UNIT = 16  # steps in one nat


def gather_rows(
    starts: NDArray[np.int64], lengths: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Lay rows of a sparse array end to end. Return their new bounds, and each entry's source."""
    offsets = np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])
    return offsets, np.repeat(starts - offsets[:-1], lengths) + np.arange(offsets[-1])


def row_order(
    fragments: NDArray[Any], sites: NDArray[np.int32]
) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
    """The fragments' bounds, and the order of entries that a `FragmentMatrix` has."""
    labels, rows = np.unique(fragments, return_inverse=True)
    first = np.full(len(labels), np.iinfo(np.int32).max)
    np.minimum.at(first, rows, sites)
    order = np.lexsort((sites, rows, first[rows]))
    starts = np.flatnonzero(np.diff(rows[order], prepend=-1, append=-1))
    return starts.astype(np.int64) if len(starts) else np.zeros(1, np.int64), order


class Sparse(NamedTuple):
    """A matrix by fragment and by site, in the form that numba kernels take."""

    fragment_offsets: NDArray[np.int64]
    fragment_sites: NDArray[np.int32]
    fragment_alleles: NDArray[np.int8]  # 0 or 1
    site_offsets: NDArray[np.int64]
    site_fragments: NDArray[np.int32]
    site_alleles: NDArray[np.int8]


@dataclass(frozen=True)
class Traits:
    """What else is known of each site from its own column. All are zero at an ordinary site."""

    lean: NDArray[np.float32]  # if haplotypes are uneven here: the log odds of the second allele
    uneven: NDArray[np.float32]  # the log odds that they are, given that the site is a true het
    misread: NDArray[np.float32]  # the chance that its reads all show the other haplotype's allele
    illegible: NDArray[np.float32]  # the odds that its reads' alleles follow neither haplotype
    contacts: NDArray[np.float32]  # the Hi-C contacts that begin at it
    # The nats by which it is likelier to be somatic than other calls are. None if no site is.
    somatic: NDArray[np.float32] | None = None

    @classmethod
    def none(cls, n_sites: int) -> Self:
        return cls(*np.zeros((5, n_sites), np.float32))

    def __getitem__(self, sites: slice | NDArray[np.integer[Any]]) -> "Traits":
        return Traits(**{name: own[sites] for name, own in vars(self).items() if own is not None})


@dataclass(frozen=True)
class FragmentMatrix:
    """Fragments in order of their first site, each with its sites in ascending order.

    An entry is the log-likelihood ratio, in nats, of a site's second allele (the papers' 1)
    against its first (0). An absent entry is a hole.
    """

    offsets: NDArray[np.int64]  # n_fragments + 1 bounds into `sites` and `llr`
    sites: NDArray[np.int32]
    llr: NDArray[np.float32]
    doubt: NDArray[np.float32]  # log odds, from its own column, that a site is no true het
    traits: Traits | None = None  # None if no site has any
    # By entry: the log odds, in 1 / WORTH_UNIT nats, that its fragment stays on one haplotype up to
    # its next entry. None if every link is worth FIRMEST_LINK.
    link_worth: NDArray[np.uint8] | None = None

    @classmethod
    def from_arrays(
        cls, fragments: ArrayLike, sites: ArrayLike, llr: ArrayLike, n_sites: int | None = None
    ) -> Self:
        """Build a matrix from (fragment, site, ratio) triples in any order."""
        rows, columns, values = np.asarray(fragments), np.asarray(sites), np.asarray(llr, float)
        if not rows.shape == columns.shape == values.shape or rows.ndim != 1:
            raise HaploomError("fragments, sites and llr must be flat arrays of one length.")
        if len(columns) and columns.dtype.kind not in "iu":
            raise HaploomError("sites must be whole numbers, counted from 0.")
        width = int(columns.max(initial=-1)) + 1 if n_sites is None else n_sites
        if len(columns) and not 0 <= columns.min() <= columns.max() < width:
            raise HaploomError(f"sites must lie between 0 and {width - 1}.")
        keep = values != 0
        columns, values = columns[keep].astype(np.int32), values[keep]
        offsets, order = row_order(rows[keep], columns)
        matrix = cls(
            offsets,
            columns[order],
            values[order].astype(np.float32),
            np.full(width, SURELY_HET, np.float32),
        )
        matrix.validate()
        return matrix

    @property
    def n_fragments(self) -> int:
        return len(self.offsets) - 1

    @property
    def n_sites(self) -> int:
        return len(self.doubt)

    @cached_property
    def fragments(self) -> NDArray[np.int32]:
        """The fragment of each entry."""
        return np.repeat(np.arange(self.n_fragments, dtype=np.int32), np.diff(self.offsets))

    @cached_property
    def worths(self) -> NDArray[np.uint8]:
        """`link_worth` for any matrix, and with 0 at each fragment's last entry."""
        worths = np.full(len(self.sites), FIRMEST_LINK * WORTH_UNIT, np.uint8)
        if self.link_worth is not None:
            np.minimum(worths, self.link_worth, out=worths, casting="unsafe")
        worths[self.offsets[1:] - 1] = 0
        return worths

    @cached_property
    def sparse(self) -> Sparse:
        alleles = (self.llr > 0).astype(np.int8)
        order = np.argsort(self.sites, kind="stable")
        site_offsets = np.zeros(self.n_sites + 1, np.int64)
        np.cumsum(np.bincount(self.sites, minlength=self.n_sites), out=site_offsets[1:])
        # Copies are writable, so numba compiles one signature whatever the matrix came from.
        by_fragment = self.offsets.copy(), self.sites.copy(), alleles
        return Sparse(*by_fragment, site_offsets, self.fragments[order], alleles[order])

    def mec(self, haplotype: NDArray[np.int8]) -> int:
        """Unweighted MEC against `haplotype` and its complement. Sites at 0 do not count."""
        agreement = np.sign(self.llr) * haplotype[self.sites]
        agree = np.bincount(self.fragments, agreement > 0)
        return int(np.minimum(agree, np.bincount(self.fragments, agreement < 0)).sum())

    def validate(self) -> None:
        """Check every invariant that compiled code relies on."""
        arrays = self.offsets, self.sites, self.llr, self.doubt
        if [(a.dtype.str[1:], a.ndim) for a in arrays] != [
            ("i8", 1),
            ("i4", 1),
            ("f4", 1),
            ("f4", 1),
        ]:
            raise HaploomError("a fragment matrix holds flat int64, int32 and float32 arrays.")
        n = len(self.sites)
        bounds = self.offsets
        if not (len(bounds) and bounds[0] == 0 and bounds[-1] == n == len(self.llr)):
            raise HaploomError("a fragment matrix's offsets must run from 0 to its entry count.")
        if np.any(bounds[1:] <= bounds[:-1]):
            raise HaploomError("a fragment matrix must have no empty fragment.")
        if n and not 0 <= self.sites.min() <= self.sites.max() < self.n_sites:
            raise HaploomError("a fragment matrix names a site that it does not have.")
        ascending = np.diff(self.sites) > 0
        ascending[bounds[1:-1] - 1] = True
        if not ascending.all() or np.any(np.diff(self.sites[bounds[:-1]]) < 0):
            raise HaploomError("fragments must be in order, and name each of their sites once.")
        if not (np.isfinite(self.llr).all() and np.isfinite(self.doubt).all()):
            raise HaploomError("a fragment matrix's ratios must be finite.")
        by_site = (
            [own for own in vars(self.traits).values() if own is not None] if self.traits else []
        )
        for values, size in (self.link_worth, n), *((trait, self.n_sites) for trait in by_site):
            if values is not None and not (values.shape == (size,) and np.isfinite(values).all()):
                raise HaploomError("a fragment matrix's traits or link_worth do not fit it.")


@dataclass(frozen=True)
class Phasing:
    """A solver's answer for one matrix."""

    haplotype: NDArray[np.int8]  # first haplotype: +1 for allele 1, -1 for 0, 0 for no call
    lower_bound: int = 0  # no phasing of all sites has a smaller unweighted MEC
