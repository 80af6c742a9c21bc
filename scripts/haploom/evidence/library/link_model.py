"""What a sample's libraries are like, as far as their links tell. It gives each link its worth."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core import parameters
from haploom.core.matrix import FIRMEST_LINK, WORTH_UNIT
from haploom.core.model import Evidence, Sites
from haploom.evidence import molecules
from haploom.evidence.calls.genotype_doubt import judge_columns
from haploom.evidence.library import balance
from haploom.evidence.library.junctions import Alleles, Floats, Junctions
from haploom.evidence.library.link_context import Context
from haploom.evidence.library.link_rates import LENGTHS, LinkRates, Tally
from haploom.evidence.molecules import DISTANT_MATE, Entries, Link
from haploom.evidence.paralogs import collapse
from haploom.evidence.paralogs.collapse import Survey
from haploom.evidence.paralogs.signs import Usual

# The rates are learnt from this many sites, in the middle of the first contigs. Far links need
# whole contigs, of which a part would not have the longest.
SAMPLED_SITES, SITES_OF_A_CONTIG, SAMPLED_FAR_LINKS = 1500, 750, 6000
_MOST_LINKS = 30_000  # of one class on one contig
_LOST_MATES = 20  # for each one that is found
_ROUNDS = 2  # in which the links are held to each other

_PRIORS = {
    Link.PLAIN: parameters.PLAIN_LINKS,
    Link.INSERT: parameters.INSERT_LINKS,
    Link.PAIR: parameters.JUMP_LINKS,
    Link.SPLIT: parameters.JUMP_LINKS,
    Link.GAP: parameters.JUMP_LINKS,
    Link.CONTACT: parameters.CONTACT_LINKS,
    Link.BARCODE: parameters.BARCODE_LINKS,
}
_FAR = Link.CONTACT, Link.BARCODE


class LinkClass(NamedTuple):
    library: int
    link: Link


class _Sample(NamedTuple):
    """The fragments of one ploidy on one contig."""

    sites: Sites
    entries: Entries
    alleles: Alleles
    is_usable: NDArray[np.bool_]  # by site
    context: Context | None


@dataclass
class LinkModel:
    balance: NDArray[np.float64] = field(default_factory=lambda: parameters.USUAL_BALANCE)
    inserts: dict[int, int] = field(default_factory=dict)  # by library: the longest usual one
    rates: dict[LinkClass, LinkRates] = field(default_factory=dict)
    usual: Usual = field(default_factory=Usual)
    mates: Counter[tuple[int, bool]] = field(default_factory=Counter)  # as `count_mates` has them
    strays: float = 0.0  # the share of the reads that show an allele which the sample lacks

    @classmethod
    def learn(
        cls,
        contigs: Iterable[Sites],
        evidence_of: Callable[[Sites], Sequence[Evidence]],
        max_link_distance: int,
        strays: float = 0.0,
    ) -> Self:
        """The sample does not depend on how the work was split."""
        joined, usual, mates = [], Usual(), Counter[tuple[int, bool]]()
        for sites, ploidy, parts, entries in _pilot(contigs, evidence_of, max_link_distance):
            if ploidy == 2:
                mates += molecules.count_mates(parts)
                usual = usual.pooled(Usual.of((survey := Survey.of(sites, parts, entries)).profile))
                entries = entries.only(~collapse.find(sites, parts, survey, usual).is_dropped)
            joined.append((sites, ploidy, entries))
        shares = balance.learn((e, sites.hets) for sites, ploidy, e in joined if ploidy == 2)
        model = cls(shares, usual=usual, mates=mates, strays=strays)
        for sites, _, entries in joined:
            for library, longest in _usual_inserts(entries, sites.hets.positions):
                model.inserts[library] = max(model.inserts.get(library, 0), longest)
        samples = [model._sample(*own) for own in joined]
        has_context = any(sample.context for sample in samples)
        for round_ in range(_ROUNDS if has_context else 1):
            tallies: dict[LinkClass, list[Tally]] = {}
            for sample in samples:
                for kind, tally in model._tallies(sample, with_plain=round_ == 0):
                    tallies.setdefault(kind, []).append(tally)
            for kind, own in tallies.items():
                model.rates[kind] = LinkRates.learn(_PRIORS[kind.link], own)
        return model

    def _sample(self, sites: Sites, ploidy: int, entries: Entries) -> _Sample:
        """Indels are not used: their errors come in clusters, as a library's flaws do."""
        is_snv = ~sites.hets.is_indel
        if ploidy > 2:
            return _Sample(sites, entries, Alleles.of_polyploid(sites, ploidy), is_snv, None)
        doubt, traits, _ = judge_columns(entries, sites.hets, self.balance)
        # Plain links are so many at each junction that they can be checked against each other.
        has_other_links = (entries.links > Link.SPLICED).any()
        context = Context(entries, doubt, sites.hets.positions) if has_other_links else None
        is_usable = is_snv & (doubt - traits.uneven < 0)
        if context:
            is_usable &= context.is_true_het | (doubt >= 0)
        return _Sample(sites, entries, Alleles.of_diploid(traits), is_usable, context)

    def _tallies(self, sample: _Sample, with_plain: bool) -> Iterator[tuple[LinkClass, Tally]]:
        sites, entries, alleles, is_usable, context = sample
        positions = sites.hets.positions
        if context:
            context.update(self.worths(entries, positions, alleles))
        for kind, rows in self._classes(entries, positions):
            if kind.link == Link.PLAIN and not with_plain:
                continue
            rows = rows[is_usable[entries.sites[rows]] & is_usable[entries.sites[rows + 1]]]
            rows = rows[entries.sites[rows] % (len(rows) // _MOST_LINKS + 1) == 0]
            junctions = Junctions.of(entries, rows, alleles)
            if context and kind.link != Link.PLAIN:
                junctions = junctions._replace(priors=context.priors(junctions))
            yield kind, Tally.of(junctions, positions[junctions.right] - positions[junctions.left])

    def _classes(
        self, entries: Entries, positions: NDArray[np.int64]
    ) -> Iterator[tuple[LinkClass, NDArray[np.intp]]]:
        """Each class of the links whose rate is learnt, with the entries that they leave."""
        links = entries.links.copy()
        for library, longest in self.inserts.items():
            rows = np.flatnonzero((links == Link.PAIR) & (entries.libraries == library))
            links[rows[_lengths(entries, rows, positions) < longest]] = Link.INSERT
        keys = entries.libraries.astype(np.intp) * len(Link) + links
        for key in np.flatnonzero(np.bincount(keys)).tolist():
            library, link = divmod(key, len(Link))
            if link in _PRIORS:
                yield LinkClass(library, Link(link)), np.flatnonzero(keys == key)

    def worths(
        self, entries: Entries, positions: NDArray[np.int64], alleles: Alleles
    ) -> NDArray[np.uint8]:
        """Each entry's `link_worth`."""
        worths = np.full(len(entries.sites), FIRMEST_LINK * WORTH_UNIT, np.uint8)
        for kind, rows in self._classes(entries, positions):
            rates = self.rates.get(kind) or _unlearnt(kind.link)
            lengths = _lengths(entries, rows, positions)
            if kind.link == Link.PLAIN:
                is_long = rates.slope * lengths > 2 * np.exp(-FIRMEST_LINK)
                rows, odds = rows[is_long], rates.slope * lengths[is_long]
                nats = _as_worth(odds / (1 + odds))
            elif _PRIORS[kind.link].is_suspect:
                nats = _worth_of_jumps(
                    entries, Junctions.of(entries, rows, alleles), rates, lengths
                )
            else:
                nats = self.log_odds_at(kind, lengths)
            worths[rows] = np.rint(nats.clip(0, FIRMEST_LINK) * WORTH_UNIT)
        # Another person's read is about as often at odds with a link as with a homozygous call.
        most = _as_worth(np.array(2 * self.strays)).clip(0, FIRMEST_LINK)
        return np.minimum(worths, np.uint8(np.rint(most * WORTH_UNIT)))

    def log_odds_at(self, kind: LinkClass, lengths: NDArray[np.int64]) -> Floats:
        """That links of these lengths stay on one haplotype, if nothing is known of their sites."""
        rates = self.rates.get(kind) or _unlearnt(kind.link)
        nats = _as_worth(rates.with_junk(rates.at(lengths))).clip(0, FIRMEST_LINK)
        return nats * (nats >= parameters.FAINTEST_BARCODE) if kind.link == Link.BARCODE else nats

    @property
    def chimeric_libraries(self) -> list[int]:
        """Those in which the jumps of some kind are nearly all chimeras."""
        jumps = (item for item in self.rates.items() if _PRIORS[item[0].link].is_suspect)
        return sorted({kind.library for kind, rates in jumps if _mean_chimeras(rates) > 0.9})

    @property
    def libraries_without_mates(self) -> list[int]:
        """Those in which many reads are marked as paired, and hardly any mate is found."""
        lost = {library: n for (library, is_found), n in self.mates.items() if not is_found}
        least = {
            library: max(_LOST_MATES * self.mates[library, True], _LOST_MATES) for library in lost
        }
        return sorted(library for library, n in lost.items() if n >= least[library])

    def facts(self, files: Sequence[str]) -> dict[str, Any]:
        """What the manifest and the report show. `files` names the libraries."""
        switches, far_links, jumps = {}, [], []
        for (library, link), rates in sorted(self.rates.items(), key=lambda item: item[0]):
            about = {"file": files[library], "kind": link.name.lower()}
            if link == Link.PLAIN:
                switches[files[library]] = rates.slope / 2
            elif link in _FAR:
                by_class = zip(
                    LENGTHS, rates.links, rates.with_junk(rates.chimeras).tolist(), strict=True
                )
                far_links += [
                    about | {"length": int(length), "links": int(n), "switches": round(rate / 2, 4)}
                    for length, n, rate in by_class
                    if n
                ]
            elif seen := int(rates.links.sum()):
                about |= {"kind": "pair", "length": "usual"} if link == Link.INSERT else {}
                chimeras = round(_mean_chimeras(rates), 4)
                jumps.append({"length": "any length", **about, "links": seen, "chimeras": chimeras})
        return {
            "uneven_sites": round(float(self.balance[2:].sum()), 4),
            "template_switches": switches,
            "far_links": far_links,
            "jumps": jumps,
        }


@cache
def _unlearnt(link: Link) -> LinkRates:
    return LinkRates.learn(_PRIORS[link])


def _as_worth(chimeras: Floats) -> Floats:
    """A chimera joins the two haplotypes half of the time."""
    return np.asarray(np.log(2 / np.maximum(chimeras, 1e-9) - 1))


def _mean_chimeras(rates: LinkRates) -> float:
    return float(rates.with_junk(rates.chimeras) @ rates.links / max(rates.links.sum(), 1))


def _lengths(entries: Entries, rows: NDArray[np.intp], positions: NDArray[np.int64]) -> Any:
    return positions[entries.sites[rows + 1]] - positions[entries.sites[rows]]


def _worth_of_jumps(
    entries: Entries, junctions: Junctions, rates: LinkRates, lengths: NDArray[np.int64]
) -> Floats:
    """The jumps across one junction may all be chimeras, so they share its log odds."""
    chimeras, jumps = rates.at(lengths), np.bincount(junctions.of_link)
    depths = np.bincount(entries.sites)
    others = np.maximum(depths[junctions.left], depths[junctions.right]) - jumps
    # Half of the reads at a rearrangement may cross it. So many chimeras would not share both ends.
    if_real, if_junk = parameters.JUMPING_IF_REAL, parameters.JUMPING_IF_JUNK
    by_count = jumps * np.log(if_real / if_junk) + others * np.log((1 - if_real) / (1 - if_junk))
    junk = rates.chance_of_junk(junctions.log_likelihoods(chimeras) + by_count.clip(0))
    return np.minimum(_as_worth(chimeras), (_as_worth(junk) / jumps)[junctions.of_link])


def _usual_inserts(entries: Entries, positions: NDArray[np.int64]) -> Iterator[tuple[int, int]]:
    """Each library of mate pairs, with the distance up to which it is meant to link."""
    pairs = np.flatnonzero(entries.links == Link.PAIR)
    for library in np.flatnonzero(np.bincount(entries.libraries[pairs])).tolist():
        is_distant = entries.marks[entries.libraries == library] & DISTANT_MATE > 0
        if is_distant.mean() >= parameters.MOSTLY_DISTANT:
            lengths = _lengths(entries, pairs[entries.libraries[pairs] == library], positions)
            yield library, int(parameters.USUAL_INSERTS * np.median(lengths))


def _pilot(
    contigs: Iterable[Sites], evidence_of: Callable[[Sites], Sequence[Evidence]], max_distance: int
) -> Iterator[tuple[Sites, int, Sequence[Evidence], Entries]]:
    """The fragments to learn from, for each ploidy of each of the first contigs."""
    n_sites, n_far_links = 0, 0
    for sites in contigs:
        parts = evidence_of(sites)
        has_far_links = any(part.kind for part in parts)
        parts = parts if has_far_links else _middle(parts, len(sites))
        for ploidy in sites.ploidies:
            entries = molecules.join(parts, sites, max_distance, ploidy)
            n_sites += int(np.count_nonzero(np.bincount(entries.sites)))
            n_far_links += int(np.isin(entries.links, _FAR).sum())
            yield sites, ploidy, parts, entries
        if n_sites >= SAMPLED_SITES and (n_far_links >= SAMPLED_FAR_LINKS or not has_far_links):
            return


def _middle(parts: Sequence[Evidence], n_sites: int) -> list[Evidence]:
    """The observations at the middle ones of the sites that have any."""
    depths = sum((np.bincount(part.sites, minlength=n_sites) for part in parts), np.zeros(n_sites))
    covered = np.flatnonzero(depths)
    if len(covered) <= SITES_OF_A_CONTIG:
        return list(parts)
    first, last = covered[(len(covered) - SITES_OF_A_CONTIG) // 2 :][[0, SITES_OF_A_CONTIG - 1]]
    return [part.take((part.sites >= first) & (part.sites <= last)) for part in parts]
