"""Looks at the reads of the people who are called homozygous where a child has a conflict.

A caller often misses a het that has few reads. The allele then seems to be new in the child.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from haploom.core.model import Evidence, Sites, Variants
from haploom.core.parameters import CONFIDENT_READ
from haploom.engines.pedigree.transmission import Transmission
from haploom.evidence.alleles import Observer

_LONGEST_ALLELE = 50
_APART = 20_000  # bases between two sites, from which each is fetched by itself


def _questions(seen: Transmission, name: str) -> Iterator[tuple[int, int]]:
    """The rows of a person's homozygous calls in a conflict, each with the allele in dispute."""
    own = seen.of_person(name)
    for child, conflicts in seen.conflicts.items():
        trio = [child, *seen.pedigree[child].parents]
        if name not in trio:
            continue
        is_homozygous = (own[conflicts, 0] == own[conflicts, 1]) & (own[conflicts, 0] >= 0)
        is_open = is_homozygous & ~seen.clustered(conflicts)[conflicts]
        rows = conflicts[is_open & ~seen.haploid[conflicts, seen.columns[name]]]
        called = np.hstack([seen.of_person(other)[rows] for other in trio])
        for row, alleles in zip(rows.tolist(), called.tolist(), strict=True):
            if len(others := set(alleles) - {-1, own[row, 0]}) == 1:
                yield row, others.pop()


def ratios_of_hets(
    seen: Transmission, name: str, observer: Observer
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Some rows of the calls, each with the log likelihood of a het against the called genotype."""
    asked, rows, strings = dict(sorted(_questions(seen, name))), [], []
    texts = seen.calls.ref_and_alt(np.array(list(asked), np.intp))
    for (row, other), (ref, alts) in zip(asked.items(), texts, strict=True):
        known = dict(enumerate(f"{ref},{alts}".upper().encode().split(b",")))
        alleles = [known.get(index, b".") for index in (0, seen.of_person(name)[row, 0], other)]
        if all(len(own) < _LONGEST_ALLELE and own and not own.strip(b"ACGT") for own in alleles):
            rows.append(row)
            strings += alleles
    positions, ratios = seen.calls.positions[rows], np.zeros(len(rows))
    hets, usable = Variants.of(positions, strings), np.zeros(len(rows), np.uint8)
    sites = Sites(seen.calls.contig, 0, np.arange(len(rows)), usable, hets, Variants.of([], []))
    groups = np.split(np.arange(len(rows)), np.flatnonzero(np.diff(positions) > _APART) + 1)
    parts = [part for ids in groups if len(ids) for part in observer.observe(sites, ids)]
    llr = Evidence.column(parts, "llr", np.float32).clip(-CONFIDENT_READ, CONFIDENT_READ)
    np.add.at(ratios, Evidence.column(parts, "sites", np.int32), np.logaddexp(0, llr) - np.log(2))
    return np.array(rows, np.intp), ratios.round(2)
