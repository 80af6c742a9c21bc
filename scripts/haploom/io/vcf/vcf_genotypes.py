"""Every sample's GT values as arrays, as the one parser in native/calls reads them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core.errors import HaploomError
from haploom.io import vcf
from haploom.io.vcf.vcf_kernels import CALLS

NO_ALLELE = CALLS.constant("NO_ALLELE")
CHUNK_GENOTYPES = 1 << 19


class Genotypes(NamedTuple):
    """By record and sample. A haploid call counts as homozygous, a polyploid one as missing."""

    alleles: NDArray[np.int16]  # with a last axis of two
    phased: NDArray[np.bool_]


def in_chunks(lines: Iterable[bytes], n_samples: int) -> Iterator[list[bytes]]:
    lines = iter(lines)
    while chunk := list(islice(lines, min(CHUNK_GENOTYPES // n_samples + 1, 4096))):
        yield chunk


def as_text(lines: Sequence[bytes]) -> bytes:
    return b"\n".join([*lines, b""])


def parse(header: vcf.Header, lines: Sequence[bytes]) -> Genotypes:
    shape = len(lines), len(header.samples)
    found = Genotypes(np.zeros((*shape, 2), np.int16), np.zeros(shape, np.bool_))
    faults = np.zeros(len(lines), np.uint8)
    CALLS.read_genotypes(as_text(lines), *found, faults)
    for row in np.flatnonzero(faults).tolist():
        place = vcf.decode(b":".join(lines[row].split(b"\t", 2)[:2])[:80])
        cause = "has a GT that is not a genotype"
        if faults[row] == CALLS.constant("BAD_COLUMNS"):
            cause = f"does not have {len(header.samples)} samples"
        raise HaploomError(
            f"the record at {place!r} in {header.path} {cause}. Correct or remove it."
        )
    return found
