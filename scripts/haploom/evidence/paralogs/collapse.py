"""Finds the regions that hold another copy's reads, and keeps only the locus's own reads there.

Where the flanks do not show which reads those are, no read is kept.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from haploom.core.model import Evidence, Sites
from haploom.core.parameters import (
    ANCHORS_DIFFER,
    CANDIDATE_PARALOG,
    FEWEST_CARRIERS,
    FEWEST_DIFFERENCES,
    KNOWN_ORIGIN,
    LONGEST_MISALIGNMENT,
    OWN_DEPTH,
    PILE_IF_PARALOG,
    RARE_ALLELE,
    UNRESOLVED_PARALOG,
)
from haploom.evidence.health.heterozygous import Thirds
from haploom.evidence.likelihood import RATIO_UNIT
from haploom.evidence.molecules import Entries
from haploom.evidence.paralogs import origins
from haploom.evidence.paralogs.origins import Stretch
from haploom.evidence.paralogs.pieces import Pieces
from haploom.evidence.paralogs.signs import Profile, Signs, Usual

Spans = NDArray[np.int64]  # a row for each region: its start and its end, as in BED

_ROUNDS = 3


class Paralogs(NamedTuple):
    """Of one contig."""

    regions: Spans
    is_unphasable: NDArray[np.bool_]  # by site: it is not shown to be a het of the locus itself
    is_dropped: NDArray[np.bool_]  # by entry: it is at such a site, or may be another copy's

    @classmethod
    def none(cls, n_sites: int, n_entries: int) -> "Paralogs":
        flags = np.zeros(n_sites, np.bool_), np.zeros(n_entries, np.bool_)
        return cls(np.zeros((0, 2), np.int64), *flags)


def merged(spans: Spans) -> Spans:
    """Spans that overlap become one."""
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    reach = np.maximum.accumulate(spans[:, 1])
    begins = np.flatnonzero(spans[:, 0] > np.append(-1 << 62, reach[:-1])[: len(spans)])
    return np.column_stack([spans[begins, 0], reach[np.append(begins[1:] - 1, -1)[: len(begins)]]])


def covered(positions: NDArray[np.int64], spans: Spans) -> NDArray[np.bool_]:
    """The positions that lie in one of the `spans`, which must be in order and apart."""
    return np.asarray(np.searchsorted(spans.ravel(), positions, "right") % 2 == 1)


class Survey(NamedTuple):
    """One contig's diploid entries, as the search for paralogs sees them."""

    entries: Entries
    pieces: Pieces
    is_piled: NDArray[np.bool_]
    profile: Profile

    @classmethod
    def of(
        cls,
        sites: Sites,
        parts: Sequence[Evidence],
        entries: Entries,
        shares: ArrayLike = 1,
        is_somatic: NDArray[np.bool_] | None = None,
    ) -> "Survey":
        """`shares` has, by site, the share of all its entries that these are."""
        is_somatic = sites.is_somatic if is_somatic is None else is_somatic
        depths = Evidence.depths(parts, len(sites)) * np.asarray(shares) * (sites.ploidy == 2)
        pieces = Pieces.of(entries, parts)
        is_piled = pieces.piled(np.bincount(entries.sites, minlength=len(sites)))
        profile = Profile.of(depths, pieces, is_piled, Thirds.of(entries, sites.hets, is_somatic))
        return cls(entries, pieces, is_piled, profile)


def _with_flanks(survey: Survey, candidates: NDArray[np.intp]) -> NDArray[np.int64]:
    """The runs of sites that hold all the entries of the pieces in the `candidates`."""
    firsts, lasts = survey.pieces.sites
    n_sites = len(survey.profile.depths)
    furthest_right, furthest_left = np.arange(n_sites), np.arange(n_sites)
    np.maximum.at(furthest_right, firsts, lasts)
    np.minimum.at(furthest_left, lasts, firsts)
    starts = np.minimum.accumulate(furthest_left[::-1])[::-1][candidates[:, 0]]
    return np.column_stack(
        [starts, np.maximum.accumulate(furthest_right)[candidates[:, 1] - 1] + 1]
    )


def _stretches(
    survey: Survey, runs: NDArray[np.int64], positions: NDArray[np.int64]
) -> Iterator[tuple[NDArray[np.intp], Stretch]]:
    """For each run of sites: its entries, and the same as a stretch."""
    entries, pieces = survey.entries, survey.pieces
    rows = np.flatnonzero(covered(np.arange(len(positions)), merged(runs))[entries.sites])
    rows = rows[np.argsort(entries.sites[rows], kind="stable")]
    for (first, last), bounds in zip(runs, np.searchsorted(entries.sites[rows], runs), strict=True):
        own = rows[slice(*bounds)]
        ids, ranks = np.unique(pieces.of_entry[own], return_inverse=True)
        ends = pieces.bounds[:, ids], survey.is_piled[:, ids]
        columns = (
            entries.sites[own] - first,
            ranks.astype(np.int32),
            entries.ratios[own] / RATIO_UNIT,
        )
        yield own, Stretch(positions[first:last], *columns, *ends)


def _is_het(alleles: NDArray[np.intp]) -> NDArray[np.bool_]:
    return np.asarray(alleles.min(axis=1) > np.maximum(RARE_ALLELE * alleles.sum(axis=1), 1))


def _resolved(stretch: Stretch, found: origins.Origins, usual_depth: float) -> Iterator[Spans]:
    """The spans of the foreign pieces, where the anchors show that they are another copy's."""
    is_own, is_foreign = found.log_odds >= KNOWN_ORIGIN, found.log_odds <= -KNOWN_ORIGIN
    differs, own = stretch.differences(is_own), stretch.alleles(is_own)
    by_anchors = stretch.surprise(found.is_anchor) * stretch.differences(found.is_anchor)
    # The reads of a tandem copy go on into a flank, and are the locus's own there.
    spans = stretch.bounds.T[is_foreign].astype(np.int64).clip(found.region[0], found.region[1] + 1)
    for span in merged(spans):
        inside = differs & covered(stretch.positions, span)
        if inside.sum() < FEWEST_DIFFERENCES:
            continue
        is_there = covered(stretch.bounds[0].astype(np.int64), span)
        has_pile = (stretch.is_piled & is_foreign & is_there).any()
        is_anchored = by_anchors[inside].max() + PILE_IF_PARALOG * has_pile >= ANCHORS_DIFFER
        # Where one haplotype is rearranged, only the other reaches the flank.
        there = np.bincount(stretch.pieces, inside[stretch.sites], len(is_own)) > 0
        are_both = _is_het(stretch.alleles(is_own & there)).any()
        is_deep_enough = np.median(own[inside].sum(axis=1)) >= OWN_DEPTH * usual_depth
        if is_anchored and (are_both or is_deep_enough):
            yield span


def _unresolved(signs: Signs, positions: NDArray[np.int64]) -> NDArray[np.int64]:
    """The spans that have a third haplotype, and also more reads or reads that end together."""
    spans = []
    for first, last in signs.stretches(UNRESOLVED_PARALOG):
        by_depth, by_thirds, by_piles = (values[first:last] for values in signs)
        thirds = positions[first:last][by_thirds > 0]
        is_third = len(thirds) and np.ptp(thirds) > LONGEST_MISALIGNMENT
        least = min(by_thirds.sum(), by_depth.sum() + by_piles.sum())
        if is_third and least >= UNRESOLVED_PARALOG / 2:
            spans.append((positions[first], positions[last - 1] + 1))
    return np.array(spans, np.int64).reshape(-1, 2)


def _traced(
    survey: Survey, candidates: NDArray[np.intp], positions: NDArray[np.int64], usual: Usual
) -> Paralogs:
    """The regions among the `candidates` in which the locus's own reads can be told."""
    entries, runs = survey.entries, _with_flanks(survey, candidates)
    found = Paralogs.none(len(positions), len(entries.sites))
    spans, stretches = [found.regions], _stretches(survey, runs, positions)
    for (first, last), (rows, stretch) in zip(candidates, stretches, strict=True):
        traced = origins.trace(stretch, (positions[first], positions[last - 1]))
        is_own = traced.log_odds >= KNOWN_ORIGIN
        own = stretch.alleles(is_own)
        is_het = _is_het(own) & (own.sum(axis=1) >= FEWEST_CARRIERS)
        for span in _resolved(stretch, traced, np.exp(usual.log_depth)):
            inside = covered(stretch.positions, span)[stretch.sites]
            found.is_dropped[rows[inside & ~is_own[stretch.pieces]]] = True
            found.is_unphasable[entries.sites[rows[inside & ~is_het[stretch.sites]]]] = True
            spans.append(span[None])
    return found._replace(regions=np.concatenate(spans))


def find(sites: Sites, parts: Sequence[Evidence], survey: Survey, usual: Usual) -> Paralogs:
    """`usual` is what the sample's first contigs are like."""
    entries, positions = survey.entries, sites.hets.positions
    regions, is_unphasable, is_dropped = Paralogs.none(len(sites), len(entries.sites))
    if any(part.ends is None for part in parts):  # a fragment file has no alignments
        return Paralogs(regions, is_unphasable, is_dropped)
    usual, rows = usual.on_contig(survey.profile), np.arange(len(entries.sites))
    signs = Signs.of(survey.profile, usual)
    # A candidate may hold several regions. Once the outer ones are cleared, the inner have flanks.
    for _ in range(_ROUNDS):
        if not len(candidates := signs.stretches(CANDIDATE_PARALOG)):
            break
        found = _traced(survey, candidates, positions, usual)
        if not len(found.regions):
            break
        regions = np.concatenate([regions, found.regions])
        is_unphasable |= found.is_unphasable
        is_dropped[rows] = found.is_dropped | is_unphasable[survey.entries.sites]
        # Only the candidates need another look.
        is_near = covered(np.arange(len(sites)), merged(_with_flanks(survey, candidates)))
        is_left = is_near[entries.sites] & ~is_dropped
        rows, survey = np.flatnonzero(is_left), _survey_of_some(sites, parts, entries, is_left)
        signs = Signs.of(survey.profile, usual)
    unresolved = _unresolved(signs, positions)
    is_unphasable |= covered(positions, unresolved)
    is_dropped |= is_unphasable[entries.sites]
    # A structural call is judged by its breakpoints, which may be the region's own.
    is_small = ~sites.is_structural
    regions = merged(np.concatenate([regions, unresolved]))
    return Paralogs(regions, is_unphasable & is_small, is_dropped & is_small[entries.sites])


def _survey_of_some(
    sites: Sites, parts: Sequence[Evidence], entries: Entries, is_kept: NDArray[np.bool_]
) -> Survey:
    kept, everyone = (np.bincount(entries.sites, w, len(sites)) for w in (is_kept, None))
    return Survey.of(sites, parts, entries.only(is_kept), kept / everyone.clip(1))
