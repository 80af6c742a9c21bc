"""Weighs sparse links across a whole chromosome, between groups of sites."""

from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core.labels import sizes
from haploom.core.matrix import WORTH_UNIT, FragmentMatrix, gather_rows
from haploom.evidence.likelihood import PHASING

FAR = 100  # sites that a link passes over
FEWEST_FAR, FAR_FOR_EACH_SITE = 20, 0.02  # from which a block is too much for a sweep
ROUNDS = 24
_FIRMEST = 25.0  # nats, of all the links between two sites


def far_links(matrix: FragmentMatrix) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """The entries that end a far link in a block that has many, and the sites of such blocks."""
    rows = np.flatnonzero((np.diff(matrix.sites) > FAR) & (matrix.worths[:-1] > 0)) + 1
    if len(rows) < FEWEST_FAR:
        return rows[:0], np.zeros(matrix.n_sites, np.bool_)
    blocks = np.empty(matrix.n_sites, np.int32)
    PHASING.components(matrix.fragments, matrix.sites, blocks)
    counts = np.bincount(blocks[matrix.sites[rows]], minlength=len(blocks))[blocks]
    sparse = counts >= np.maximum(FEWEST_FAR, FAR_FOR_EACH_SITE * sizes(blocks))
    return rows[sparse[matrix.sites[rows]]], sparse


def cut_before(matrix: FragmentMatrix, cuts: NDArray[np.intp]) -> FragmentMatrix:
    """The matrix in which a new fragment begins at each of the entries `cuts`."""
    begins = np.zeros(len(matrix.sites), np.bool_)
    begins[matrix.offsets[:-1]] = begins[cuts] = True
    starts = np.flatnonzero(begins)
    lengths = np.diff(starts, append=len(begins))
    starts, lengths = starts[lengths > 1], lengths[lengths > 1]
    order = np.argsort(matrix.sites[starts], kind="stable")
    offsets, rows = gather_rows(starts[order], lengths[order])
    columns = {"sites": matrix.sites[rows], "llr": matrix.llr[rows]}
    return replace(matrix, offsets=offsets, link_worth=matrix.worths[rows], **columns)  # type: ignore[arg-type]


Links = tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64]]  # two sites, a strength


def _edges(*links: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.intp], NDArray[np.float64]]:
    """An edge for each pair of sites, each link's edge, and each edge's nats."""
    a, b, strengths = links
    keys = np.minimum(a, b).astype(np.int64) << 32 | np.maximum(a, b)
    pairs, which = np.unique(keys, return_inverse=True)
    totals = np.bincount(which, 2 * np.arctanh(strengths), len(pairs)).astype(float)
    edges = np.zeros(len(pairs), PHASING.dtype("Edge"))
    edges["a"], edges["b"] = pairs >> 32, pairs & 0xFFFFFFFF
    edges["strength"] = np.tanh(totals.clip(-_FIRMEST, _FIRMEST) / 2)
    return edges, which, totals


class Beliefs(NamedTuple):
    by_site: NDArray[np.float64]  # the log odds of +1, against one site of its block
    others: NDArray[np.float64]  # by link: the expected product of its sites, by all other links

    @classmethod
    def of_links(cls, links: Links, n_sites: int) -> Self:
        """A link's strength is the expected product of the phases of its two different sites."""
        edges, which, totals = _edges(*links)
        PHASING.propagate(edges, ROUNDS, by_site := np.empty(n_sites))
        around = 2 * np.arctanh(edges["others"].clip(-1 + 1e-9, 1 - 1e-9))
        return cls(by_site, np.tanh((around + totals)[which] / 2 - np.arctanh(links[2])))

    @classmethod
    def of(cls, matrix: FragmentMatrix) -> Self:
        """Each entry is linked to its fragment's next."""
        rows, sureness = np.flatnonzero(matrix.worths), np.tanh(matrix.llr.astype(float) / 2)
        same_molecule = np.tanh(matrix.worths[rows] / WORTH_UNIT / 2)
        strengths = sureness[rows] * sureness[rows + 1] * same_molecule
        return cls.of_links((matrix.sites[rows], matrix.sites[rows + 1], strengths), matrix.n_sites)
