"""What the callers of native/calls share."""

from collections.abc import Sequence

import numpy as np

from haploom import native
from haploom.io.vcf.vcf_reader import Header
from haploom.native.checked import Struct

CALLS = native.library("calls")
NO_ROOM = CALLS.constant("NO_ROOM")


def count_lines(chunk: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))


def selection_of(header: Header, columns: Sequence[str]) -> Struct:
    """The kernels' `Selection`, in which the samples `columns` are numbered in that order."""
    numbers = {column: number for number, column in enumerate(columns)}
    members = [numbers.get(sample, -1) for sample in header.samples]
    return CALLS.struct(
        "Selection", members=np.array(members, np.int32), is_somatic=header.is_somatic
    )
