"""The header lines that name a sample's regions with another copy's reads.

They travel with the VCF, also when it is filtered, so `query` and `plot` can name that cause.
"""

import re
from collections.abc import Collection, Iterable, Iterator
from urllib.parse import quote, unquote

import numpy as np
from numpy.typing import NDArray

_KEY = "##haploom_paralogs="
_LINE = re.compile(
    _KEY + r"sample=(\S+) contig=(\S+) regions=(\d{1,10}-\d{1,10}(,\d{1,10}-\d{1,10})*)"
)


def _quoted(name: str) -> str:
    return quote(name, errors="surrogateescape")


def line_of(sample: str, contig: str, regions: NDArray[np.int64]) -> str:
    """`regions` are as in BED, and are written as positions that count from 1."""
    spans = ",".join(f"{start + 1}-{end}" for start, end in regions.tolist())
    return f"{_KEY}sample={_quoted(sample)} contig={_quoted(contig)} regions={spans}"


def of_others(meta: Iterable[str], samples: Collection[str]) -> Iterator[str]:
    """The header's lines, without the regions of these samples."""
    stale = tuple(f"{_KEY}sample={_quoted(sample)} " for sample in samples)
    return (line for line in meta if not (line.startswith(_KEY) and line.startswith(stale)))


def regions_of(meta: Iterable[str], sample: str) -> dict[str, NDArray[np.int64]]:
    """By contig."""
    own = (line for line in meta if line.startswith(f"{_KEY}sample={_quoted(sample)} "))
    return {
        unquote(found[2], errors="surrogateescape"): _as_bed(found[3])
        for found in filter(None, map(_LINE.fullmatch, own))
    }


def _as_bed(spans: str) -> NDArray[np.int64]:
    regions = np.array(re.split("[-,]", spans), np.int64).reshape(-1, 2)
    regions[:, 0] -= 1
    return regions
