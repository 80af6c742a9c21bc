"""Tells a library's kind from a sample of its reads."""

from typing import Any

from haploom.core.libraries import AUTO, LibraryKind

_BARCODED = 0.2  # the share of reads with a barcode, from which a library is of linked reads
# Half of the distant mates of Hi-C lie on one strand. Mate pairs face away from each other, and
# have that only by chimeras.
_CONTACTS, _OF_DISTANT = 0.03, 0.3
_PIECES = 0.5  # of Pore-C's alignments, most are one of many short pieces of a read
# Conversion turns about a fifth of all bases, and no sequencer errs so often in one direction.
_CONVERTED, _OVER_REVERSE = 0.03, 5
_LOOK_CONVERTED = 0.6  # the share of the reads that nearly lack either C or G
_A, _C, _G, _T = range(4)
_FEWEST = 20


def kind_of(tally: Any, stated: str) -> LibraryKind:
    """`tally` is a `TALLY`."""
    if stated != AUTO:
        return LibraryKind[stated.upper()]
    least = max(_CONTACTS * tally["pairs"], _OF_DISTANT * tally["mate_distances"][-1], _FEWEST)
    has_contacts = tally["contacts"] >= least
    is_pore_c = not tally["pairs"] and tally["pieces"] > max(_PIECES * tally["reads"], _FEWEST)
    if has_contacts or is_pore_c:
        return LibraryKind.HIC
    has_barcodes = tally["barcoded"] > _BARCODED * tally["reads"]
    return LibraryKind.LINKED if has_barcodes else LibraryKind.PLAIN


def is_converted(tally: Any) -> bool:
    """Whether the reads were treated with bisulfite, or by EM-seq."""
    changes = tally["substitutions"]
    forward, reverse = changes[_C, _T] + changes[_G, _A], changes[_T, _C] + changes[_A, _G]
    differs_so = forward > max(_CONVERTED * tally["bases"].sum(), _OVER_REVERSE * reverse, _FEWEST)
    # The reads' own bases must tell where there is no reference.
    return bool(differs_so or tally["converted"] > _LOOK_CONVERTED * tally["reads"])
