"""Copies records with some samples' phase replaced. Every phased VCF is written through here."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from haploom.core.errors import HaploomError
from haploom.io import vcf
from haploom.io.vcf.vcf_kernels import CALLS, NO_ROOM, selection_of

NEW_PHASE = CALLS.dtype("NewPhase")
WITH_CONFIDENCES, SETS_ONLY = CALLS.constant("WITH_CONFIDENCES"), CALLS.constant("SETS_ONLY")

# Repeat callers list these in the order of GT, which the header cannot say. TRGT puts commas
# between the values, and ExpansionHunter slashes.
_OF_TRGT = "AL", "ALLR", "SD", "MC", "MS", "AP", "AM"
_OF_EXPANSION_HUNTER = "SO", "REPCN", "REPCI", "ADSP", "ADFL", "ADIR"

_USUALLY_ADDED = 64  # bytes, for the keys and values of one phase


def changed_meanwhile(header: vcf.Header) -> HaploomError:
    return HaploomError(f"{header.path} changed while it was being phased. Run again.")


def _ordered_keys(header: vcf.Header) -> dict[str, bytes]:
    """The FORMAT keys whose values follow GT's alleles, as the kernel takes them."""
    lines = (vcf.declaration(line) for line in header.meta if line.startswith("##FORMAT"))
    numbers = {found[1]["ID"]: found[1].get("Number") for found in lines if found}
    by_allele = [key for key, number in numbers.items() if number == "P"]
    if numbers.get("HQ", "2") == "2":  # the qualities of the two haplotypes
        by_allele.append("HQ")
    if any(line.startswith("##INFO=<ID=TRID,") for line in header.meta) or "ALLR" in numbers:
        by_allele += _OF_TRGT
    lists = {
        "by_allele": by_allele,
        "by_base": [key for key, number in numbers.items() if number == "M"],
        "by_slash": _OF_EXPANSION_HUNTER if "REPCN" in numbers else (),
    }
    return {name: ":".join(keys).encode() for name, keys in lists.items()}


class Rewriter:
    def __init__(self, header: vcf.Header, columns: Sequence[str], style: int) -> None:
        """The hets of `columns` lose their old phase in every record that is rephased."""
        self._header, self._selection, self._style = header, selection_of(header, columns), style
        self._ordered = _ordered_keys(header)

    def rewrite(
        self, chunk: bytes, first_rank: int, rephased: NDArray[np.bool_], phases: NDArray[Any]
    ) -> bytes | memoryview:
        """`rephased` has a flag for each line. `phases` are NEW_PHASE rows, by rank and column."""
        if not rephased.any():
            return chunk
        task = CALLS.struct(
            "Rewrite",
            style=self._style,
            first_rank=first_rank,
            rephased=rephased,
            phases=phases,
            **self._ordered,
        )
        out = np.empty(2 * len(chunk) + _USUALLY_ADDED * len(phases), np.uint8)
        while (size := CALLS.rewrite_calls(chunk, self._selection, task, out)) == NO_ROOM:
            out = np.empty(2 * len(out), np.uint8)
        if size < 0:
            raise changed_meanwhile(self._header)
        return out[:size].data
