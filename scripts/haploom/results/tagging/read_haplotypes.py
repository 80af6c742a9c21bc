"""Decides which haplotype each read comes from, given its molecule's alleles and the phase."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core.copies import as_bits
from haploom.core.libraries import LibraryKind
from haploom.core.matrix import FIRMEST_LINK
from haploom.core.model import MAX_QUALITY, Evidence, Sites
from haploom.core.parameters import CLEAR_ALLELE, FEWEST_CARRIERS
from haploom.evidence.molecules import SECOND_MATE, SUPPLEMENTARY, Molecules, run_starts
from haploom.io.reads.bam_tagging import ASSIGNMENT, DISTANCES, MOLECULE, Haplotypes
from haploom.io.vcf.phased_calls import PhasedCalls

Floats = NDArray[np.float64]

UNSTATED_QUALITY = 20.0  # taken for a site whose phaser gave no PQ
# One misalignment, as in a tandem repeat, can spoil all sites of a dense cluster at once.
CLUSTER_GAP = 200
CLUSTER_QUALITY = 30.0
_PLOIDIES = 16
_PHRED_PER_NAT = 10 / np.log(10)
_NO_SUCH_COPY = -1e9  # the log likelihood of a haplotype beyond the ploidy


class SitePhase(NamedTuple):
    """A row for each of a contig's sites."""

    carriers: NDArray[np.uint8]  # 0 if unphased
    ploidy: NDArray[np.uint8]
    sets: NDArray[np.int64]  # the number of its set, and its ploidy, in one
    flipped: Floats  # the chance that the site is flipped against its set
    cluster: NDArray[np.int64]

    @classmethod
    def of(cls, sites: Sites, calls: PhasedCalls) -> "SitePhase":
        order = np.argsort(calls.records, kind="stable")
        within_call = np.arange(len(sites)) - np.maximum.accumulate(
            np.arange(len(sites)) * sites.begins_call
        )
        places = np.searchsorted(calls.records, sites.records, sorter=order) + within_call
        rows = order[places.clip(max=len(calls) - 1)]
        usable = (calls.records[rows] == sites.records) & (sites.reasons == 0)
        quality = np.nan_to_num(calls.site_quality[rows].astype(float), nan=UNSTATED_QUALITY)
        flipped = np.minimum(10 ** (-quality.clip(max=MAX_QUALITY) / 10), 0.5)
        cluster = np.cumsum(np.diff(sites.hets.positions, prepend=0) > CLUSTER_GAP, dtype=np.int64)
        sets = calls.set_number[rows] * _PLOIDIES + sites.ploidy
        return cls(calls.carriers[rows] * usable, sites.ploidy, sets, flipped, cluster)


def _nats(votes: Evidence, phase: SitePhase) -> Floats:
    """What each observation says for the second allele, allowing for the site's own doubt."""
    ratio, wrong = np.exp(votes.llr.astype(float).clip(-50, 50)), phase.flipped[votes.sites]
    nats = np.log((ratio * (1 - wrong) + wrong) / (ratio * wrong + 1 - wrong))
    # Rounding hides the last bits, in which processors' logarithms differ.
    return np.asarray(np.rint(nats * 256) / 256)


def _confidence(nats: Floats) -> Floats:
    return np.asarray(np.minimum(np.logaddexp(0, nats) * _PHRED_PER_NAT, MAX_QUALITY))


def _margins(fits: Floats, chosen: NDArray[np.intp] | None = None) -> Floats:
    """The log odds of each row's chosen haplotype, or else of its likeliest."""
    rows, others = np.arange(len(fits)), fits.copy()
    chosen = fits.argmax(axis=1) if chosen is None else chosen
    others[rows, chosen] = -np.inf
    return np.asarray(fits[rows, chosen] - np.logaddexp.reduce(others, axis=1))


def _sum_by_set(
    keys: NDArray[np.int64], votes: Evidence, phase: SitePhase
) -> tuple[NDArray[np.intp], Floats]:
    """For each key and phase set: one of its votes, and the log likelihood of each haplotype."""
    sets = phase.sets[votes.sites]
    rows = np.lexsort((votes.sites, sets, keys))
    firsts = np.flatnonzero(run_starts(keys[rows], votes.sites[rows]))
    # Overlapping mates read one molecule, so their votes at a site are averaged.
    nats = np.add.reduceat(_nats(votes, phase)[rows], firsts) / np.diff(firsts, append=len(rows))
    rows = rows[firsts]
    firsts = np.flatnonzero(run_starts(keys[rows], sets[rows], phase.cluster[votes.sites[rows]]))
    carried = as_bits(phase.carriers[votes.sites[rows]], int(phase.ploidy.max()))
    rows, fits = rows[firsts], np.add.reduceat(nats[:, None] * carried, firsts)
    fits = (fits - fits.max(axis=1, keepdims=True)).clip(-CLUSTER_QUALITY / _PHRED_PER_NAT)
    firsts = np.flatnonzero(run_starts(keys[rows], sets[rows]))
    rows, fits = rows[firsts], np.add.reduceat(fits, firsts)
    fits[np.arange(fits.shape[1]) >= phase.ploidy[votes.sites[rows], None]] = _NO_SUCH_COPY
    return rows, fits


class _Parts(NamedTuple):
    """A row for each piece and each phase set that it shows.

    A piece is the mates of a template together, one end of a contact, or one supplementary
    alignment. The parts of one molecule in one set form a group.
    """

    votes: NDArray[np.intp]  # one of its own
    fits: Floats  # the log likelihood of each haplotype, by its own votes
    groups: NDArray[np.int64]
    links: Floats  # the log odds that it is on the haplotype of the nearest other part of its group


def _parts(
    pieces: NDArray[np.int64],
    molecules: NDArray[np.int64],
    votes: Evidence,
    phase: SitePhase,
    by_distance: Floats,
) -> _Parts:
    """`by_distance` has the log odds of a link within a molecule, at each of DISTANCES."""
    assert votes.pieces is not None and votes.ends is not None
    rows, fits = _sum_by_set(pieces, votes, phase)
    sets = phase.sets[votes.sites[rows]]
    order = np.lexsort((votes.pieces[rows], sets, molecules[rows]))
    rows, fits, sets = rows[order], fits[order], sets[order]
    gaps = (votes.pieces[rows[1:]] - votes.ends[rows[:-1]]).clip(0)
    to_next = by_distance[np.searchsorted(DISTANCES, gaps)]
    if votes.kind != LibraryKind.HIC:  # the parts of a split read need no tag to link them
        to_next[pieces[rows[1:]] >> 32 == pieces[rows[:-1]] >> 32] = np.inf
    to_next[run_starts(molecules[rows], sets)[1:]] = 0
    to_next = np.pad(to_next, 1)
    return _Parts(rows, fits, np.cumsum(to_next[:-1] == 0), np.maximum(to_next[:-1], to_next[1:]))


def _totals(parts: _Parts) -> Floats:
    """By part: the log likelihoods of its whole group."""
    starts = np.flatnonzero(run_starts(parts.groups))
    return np.add.reduceat(parts.fits, starts)[parts.groups - 1]


def _borne_out(parts: _Parts) -> float:
    """The highest log odds that a link may have, given how often the links here prove wrong.

    A tag can be wrong on some reads, or name two molecules, without any two reads sharing a site.
    That shows where a part and the rest of its group are both clear, and disagree.
    """
    others = _totals(parts) - parts.fits
    is_test = np.minimum(_margins(parts.fits), _margins(others)) >= CLEAR_ALLELE
    differ = parts.fits[is_test].argmax(axis=1) != others[is_test].argmax(axis=1)
    least = np.minimum(_margins(parts.fits[is_test]), _margins(others[is_test]))
    expected = (1 / (1 + np.exp(np.minimum(parts.links[is_test], least)))).sum()
    excess = differ.sum() - expected - 2 * np.sqrt(expected)
    if excess < FEWEST_CARRIERS:
        return np.inf
    return float(np.log(max(len(differ) / excess - 1, 1)).round(2))


def _with_their_groups(parts: _Parts, min_quality: float) -> tuple[Floats, NDArray[np.bool_]]:
    """Each part's log likelihoods with the help of the others, and whether it is clear alone.

    One that is clear alone is not overruled, since its molecule may be two that were ligated.
    """
    others = _totals(parts) - parts.fits
    others = np.maximum(others - others.max(axis=1, keepdims=True), -parts.links[:, None])
    total = parts.fits + others
    alone, together = _margins(parts.fits), _margins(total, parts.fits.argmax(axis=1))
    is_clear = _confidence(alone) >= min_quality
    return np.where((is_clear & (together < alone))[:, None], parts.fits, total), is_clear


def _molecules(parts: _Parts, votes: Evidence, phase: SitePhase) -> NDArray[Any]:
    """A MOLECULE for each group that has a tag's value, by value."""
    assert votes.pieces is not None and votes.ends is not None
    if votes.families is None:
        return np.zeros(0, MOLECULE)
    starts = np.flatnonzero(run_starts(parts.groups))
    fits, found = np.add.reduceat(parts.fits, starts), np.zeros(len(starts), MOLECULE)
    margins = _margins(fits)
    found["family"] = votes.families[parts.votes[starts]]
    found["start"] = votes.pieces[parts.votes[starts]]
    found["end"] = np.maximum.reduceat(votes.ends[parts.votes], starts)
    found["phase_set"] = phase.sets[votes.sites[parts.votes[starts]]] // _PLOIDIES
    found["haplotype"] = (fits.argmax(axis=1) + 1) * (margins > 1e-6)
    found["confidence"] = np.rint(_confidence(margins))
    found = found[found["family"] > 0]
    return found[np.lexsort((-found["confidence"].astype(int), found["family"]))]


def assign(
    votes: Evidence, phase: SitePhase, by_distance: Floats, min_quality: float
) -> Haplotypes:
    """`votes` are one file's observations of phased sites.

    Each piece goes to the clearest of the sets that it shows. If it is clear by itself in some, it
    goes to one of those.
    """
    if not len(votes.sites):
        return Haplotypes.none()
    molecules = Molecules.of([votes], votes.marks)
    votes = replace(votes.take(molecules.order), families=molecules.families)
    assert votes.pieces is not None
    is_supplementary = votes.marks & SUPPLEMENTARY > 0
    is_second_end = (votes.marks & SECOND_MATE > 0) & (votes.kind == LibraryKind.HIC)
    pieces = molecules.templates << 32 | np.where(
        is_supplementary, votes.templates, 1 + 2 * is_second_end
    )
    parts = _parts(pieces, molecules.numbers, votes, phase, by_distance)
    surest = _borne_out(parts)
    parts, by_distance = (
        parts._replace(links=parts.links.clip(max=surest)),
        by_distance.clip(max=surest),
    )
    fits, is_clear_alone = _with_their_groups(parts, min_quality)
    nats = _margins(fits)
    best = np.lexsort((-nats, ~is_clear_alone, pieces[parts.votes]))
    best = best[run_starts(pieces[parts.votes[best]])]

    # Mates whose PNEXT is stale are one piece under two codes.
    coded = np.lexsort((votes.templates, is_second_end, pieces))
    coded = coded[run_starts(pieces[coded], is_second_end[coded], votes.templates[coded])]
    best = best[np.searchsorted(pieces[parts.votes[best]], pieces[coded])]
    confidence = _confidence(nats[best])
    assignments = np.zeros(len(coded), ASSIGNMENT)
    assignments["name"], assignments["template"] = votes.names[coded], votes.templates[coded]
    assignments["united"], assignments["is_second_mate"] = (
        molecules.codes[coded],
        is_second_end[coded],
    )
    assignments["phase_set"] = phase.sets[votes.sites[parts.votes[best]]] // _PLOIDIES
    assignments["position"] = votes.pieces[coded]
    is_clear = (confidence >= min_quality) & (nats[best] > 1e-6)
    assignments["haplotype"] = (fits[best].argmax(axis=1) + 1) * is_clear
    assignments["confidence"] = np.rint(confidence)
    assignments = assignments[np.lexsort((-confidence, assignments["name"]))]
    confidences = np.rint(_confidence(by_distance.clip(max=FIRMEST_LINK))) * (by_distance > 0)
    return Haplotypes(assignments, _molecules(parts, votes, phase), confidences.astype(np.uint8))
