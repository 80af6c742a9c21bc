"""Finds the records that describe one variant, so that it counts once and has one phase.

Duplicates are listed in rows of three: the site that is set aside, the site that stands for it,
and +1 if their second alleles are on one haplotype, else -1.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core.labels import preceding
from haploom.core.model import MAX_QUALITY, Phase, Reason, Sites, Variants
from haploom.core.parameters import FEWEST_CARRIERS, RARE_ALLELE, SAME_VARIANT
from haploom.evidence.molecules import Entries

Duplicates = NDArray[np.int32]
Fetch = Callable[[int, int], bytes]  # the reference's bases from a start up to an end, if known

_SHIFT = 200  # bases by which two callers may place one small indel apart, in a repeat
_NEIGHBOURS = 4  # alleles of like size with which each is compared


class _Allele(NamedTuple):
    start: int
    ref: bytes
    alt: bytes

    @classmethod
    def of(cls, calls: Variants, number: int) -> "_Allele":
        """`number` is twice its call's index, plus one for a second allele."""
        ref, *pair = calls.alleles(number // 2)
        return cls(int(calls.positions[number // 2]), ref, pair[number % 2])

    def applied(self, start: int, bases: bytes) -> bytes:
        return bases[: self.start - start] + self.alt + bases[self.start - start + len(self.ref) :]


def _are_same(a: _Allele, b: _Allele, fetch: Fetch) -> bool:
    """Whether the two give the same haplotype. `a` does not start after `b`."""
    if a.alt == a.ref or not (a.alt.isalpha() and b.alt.isalpha()):
        return False
    gap = b.start - a.start - len(a.ref)
    between = fetch(b.start - gap, b.start) if gap > 0 else b""
    bases = a.ref + between + b.ref[max(-gap, 0) :]
    return len(between) >= gap and a.applied(a.start, bases) == b.applied(a.start, bases)


def _same_alleles(
    calls: Variants, ids: NDArray[np.intp], fetch: Fetch
) -> Iterator[tuple[int, int]]:
    """Each two alleles of the calls `ids` that are one, by their numbers."""
    refs, firsts, seconds = np.diff(calls.offsets).reshape(-1, 3)[ids].T
    letters = calls.bases[calls.offsets[3 * ids]], calls.bases[calls.offsets[3 * ids + 1]]
    has_two = (firsts != refs) | (letters[0] != letters[1]) | (refs > 1)
    numbers = np.concatenate([2 * ids + 1, 2 * ids[has_two]])
    growths = np.concatenate([seconds - refs, (firsts - refs)[has_two]])
    order = np.argsort(growths << 32 | numbers, kind="stable")
    numbers, growths = numbers[order], growths[order]
    starts = calls.positions[numbers // 2]
    reach = calls.ends[numbers // 2] + _SHIFT * (growths != 0)
    for lag in range(1, _NEIGHBOURS + 1):
        is_near = (growths[lag:] == growths[:-lag]) & (starts[lag:] < reach[:-lag])
        for a, b in np.column_stack([numbers[:-lag], numbers[lag:]])[is_near].tolist():
            if a // 2 != b // 2 and _are_same(_Allele.of(calls, a), _Allele.of(calls, b), fetch):
                yield a, b


def _same_symbols(sites: Sites, ids: NDArray[np.intp]) -> Iterator[tuple[int, int]]:
    """The same, for structural calls that are not spelt out."""
    if sites.structures is None:
        return
    ids = ids[sites.structures[ids, 0] > 0]
    is_together = np.diff(sites.hets.positions[ids]) == 0
    for a, b in np.column_stack([ids[:-1], ids[1:]])[is_together].tolist():
        first, second = sites.hets.alleles(a)[2], sites.hets.alleles(b)[2]
        is_alike = first == second or first.startswith(b"<") or second.startswith(b"<")
        if is_alike and np.array_equal(sites.structures[a], sites.structures[b]):
            yield 2 * a + 1, 2 * b + 1


def _listed(links: list[tuple[int, int, int]]) -> Duplicates:
    """`links` are rows in which a site may stand for one and be set aside for another."""
    originals: dict[int, tuple[int, int]] = {}

    def root(site: int) -> tuple[int, int]:
        sign = 1
        while site in originals:
            site, own = originals[site]
            sign *= own
        return site, sign

    for duplicate, original, sign in links:
        if duplicate not in originals and root(original)[0] != duplicate:
            originals[duplicate] = original, sign
    return np.array([(site, *root(site)) for site in sorted(originals)], np.int32).reshape(-1, 3)


def by_records(sites: Sites, fetch: Fetch) -> Sites:
    """The sites with their duplicates set aside, and with each homozygous call only once."""
    ids, is_rough = np.flatnonzero((sites.excluded == 0) & (sites.ploidy == 2)), sites.is_structural

    def rank(number: int) -> tuple[object, ...]:
        """Exact calls are kept first. Which file holds a call must make no difference."""
        site = number // 2
        return bool(is_rough[site]), int(sites.hets.positions[site]), sites.hets.alleles(site), site

    pairs = [*_same_alleles(sites.hets, ids, fetch), *_same_symbols(sites, ids)]
    pairs.sort(key=lambda pair: sorted(map(rank, pair)))
    links = [
        (other // 2, kept // 2, 1 if kept % 2 == other % 2 else -1)
        for kept, other in (sorted(pair, key=rank) for pair in pairs)
    ]
    if len(found := _listed(links)):
        excluded = sites.excluded.copy()
        excluded[found[:, 0]] = Reason.DUPLICATE
        sites = replace(sites, excluded=excluded, duplicates=found)
    everyone = np.arange(len(sites.background))
    if later := [b // 2 for _, b in _same_alleles(sites.background, everyone, fetch)]:
        sites = replace(sites, background=sites.background.take(np.setdiff1d(everyone, later)))
    return sites


def _lookalikes(sites: Sites) -> Iterator[tuple[int, int]]:
    """Each two alleles of structural calls that have a like place and size, by their numbers."""
    if sites.structures is None:
        return
    ids = np.flatnonzero(sites.is_structural & (sites.diploid_reasons == 0))
    _, starts, ends, *growths = sites.structures[ids, :5].T
    distance, likeness = SAME_VARIANT
    reach = np.minimum(ends, starts + 2 * distance) + distance
    for lag in range(1, _NEIGHBOURS + 1):
        is_near = starts[lag:] <= reach[:-lag]
        for a_side, b_side in (1, 1), (0, 1), (1, 0):
            a, b = growths[a_side][:-lag], growths[b_side][lag:]
            smaller, larger = np.sort(np.abs([a, b]), axis=0)
            is_like = (np.sign(a) * np.sign(b) > 0) & (smaller >= likeness * larger)
            if a_side == b_side:  # an inversion, a breakend, or a change of unknown length
                is_like |= (smaller == 0) & (starts[lag:] - starts[:-lag] < _SHIFT)
            for at in np.flatnonzero(is_near & is_like).tolist():
                yield 2 * int(ids[at]) + a_side, 2 * int(ids[at + lag]) + b_side


def _alleles_shown(entries: Entries, sites: list[int]) -> dict[int, dict[int, bool]]:
    """By site and fragment: whether it shows the second allele."""
    shown: dict[int, dict[int, bool]] = {site: {} for site in sites}
    rows = np.flatnonzero(np.isin(entries.sites, sites)) if sites else np.zeros(0, np.intp)
    for fragment, site, ratio in zip(*(own[rows].tolist() for own in entries[:3]), strict=True):
        shown[site][fragment] = ratio > 0
    return shown


def by_reads(sites: Sites, entries: Entries) -> Duplicates:
    """Finds the structural calls that are one variant, although their records differ.

    Callers place and size a variant differently, so only the reads can tell two records of one
    variant from two variants in trans. A record is set aside if the other haplotype's reads, which
    lack its lookalike, do not show it either.
    """
    pairs, links = list(_lookalikes(sites)), []
    shown = _alleles_shown(entries, [number // 2 for pair in pairs for number in pair])
    for pair in pairs:
        (a, a_side), (b, b_side) = (divmod(number, 2) for number in pair)
        counts = Counter(
            (shown[a][fragment] == a_side, shown[b][fragment] == b_side)
            for fragment in shown[a].keys() & shown[b].keys()
        )
        neither, only_a, only_b = counts[False, False], counts[True, False], counts[False, True]
        has_both_haplotypes = min(neither, counts.total() - neither) >= FEWEST_CARRIERS
        if has_both_haplotypes and min(only_a, only_b) <= RARE_ALLELE * neither:
            sign = 1 if a_side == b_side else -1
            links.append((b, a, sign) if only_a >= only_b else (a, b, sign))
    return _listed(links)


def with_their_phase(phased: Phase, duplicates: Duplicates | None) -> Phase:
    """The phase of a whole contig, in which each duplicate has that of its original."""
    if duplicates is None:
        return phased
    is_inside = phased.reason[duplicates[:, 0]] != Reason.OUTSIDE_REGIONS
    ids, originals, signs = duplicates[is_inside].T
    columns = {name: own.copy() for name, own in phased.columns().items()}
    for name in columns.keys() - {"site_ids", "mec", "mec_bound"}:
        columns[name][ids] = columns[name][originals]
    columns["haplotype"][ids] *= signs.astype(np.int8)
    columns["reason"][ids[phased.reason[originals] == Reason.OUTSIDE_REGIONS]] = Reason.UNLINKED
    # A duplicate may come before its original, and so become the first site of its set.
    sets, junctions = columns["phase_set"], columns["junction_quality"]
    is_first = (sets >= 0) & (preceding(sets) < 0)
    names = np.full(len(sets) + 1, -1, np.int32)
    names[sets[is_first]] = np.flatnonzero(is_first)
    columns["phase_set"] = names[sets]
    junctions[(sets >= 0) & np.isnan(junctions)] = MAX_QUALITY
    junctions[is_first] = np.nan
    return replace(phased, **columns)  # type: ignore[arg-type]
