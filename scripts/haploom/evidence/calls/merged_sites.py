"""Makes one list of sites of all of a sample's files of calls."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from haploom.core import contigs
from haploom.core.copies import diploid
from haploom.core.model import FILE_STEP, Sites, interleaved
from haploom.evidence.calls import duplicates
from haploom.io.reference.fasta import Reference

_BY_SITE = "excluded", "outside", "structures", "is_half", "is_somatic"


def merged(contig: str, files: Mapping[int, Sites]) -> Sites:
    """One contig's sites in order of position. `files` has those of each file, by its number."""
    parts = list(files.values())
    order, hets = interleaved([part.hets for part in parts])

    def by_site(name: str) -> Any:
        own = [getattr(part, name) for part in parts]
        if (like := next((values for values in own if values is not None), None)) is None:
            return None
        filled = (
            np.zeros((len(part), *like.shape[1:]), like.dtype) if values is None else values
            for part, values in zip(parts, own, strict=True)
        )
        return np.concatenate(list(filled))[order]

    def pooled(name: str) -> Any:
        own = [values for part in parts if (values := getattr(part, name)) is not None]
        return np.concatenate(own) if own else None

    copies = None
    if any(part.copies is not None for part in parts):
        copies = np.vstack([diploid(len(p)) if p.copies is None else p.copies for p in parts])[
            order
        ]
    records = np.concatenate([part.records + number * FILE_STEP for number, part in files.items()])
    return replace(
        parts[0],
        contig=contig,
        length=next((part.length for part in parts if part.length), 0),
        records=records[order],
        hets=hets,
        background=interleaved([part.background for part in parts])[1],
        breakpoints=pooled("breakpoints"),
        old_sets=pooled("old_sets"),
        copies=copies,
        **{name: by_site(name) for name in _BY_SITE},
    )


def without_duplicates(sites: Sites, reference: Reference | None) -> Sites:
    name = reference and contigs.match(sites.contig, reference.lengths)
    fetch = partial(reference.fetch, name) if reference and name else lambda *_: b""
    return duplicates.by_records(sites, fetch)
