"""Holds a pedigree to the calls: each person's sex, and each link from a parent to a child."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, combinations
from typing import Self

import numpy as np
from numpy.typing import NDArray

from haploom.core.chromosomes import Chromosome, Kind
from haploom.core.parameters import (
    APART_BY_ERROR,
    FEWEST_ON_X,
    ONE_COPY_HETS,
    PRIOR_CONFLICTS,
    TWO_COPY_HETS,
)
from haploom.core.pedigree import ROLES, Pedigree, Sex, links, without_links
from haploom.engines.pedigree import exceptions, sex_chromosomes
from haploom.engines.pedigree.call_weights import CallErrors
from haploom.engines.pedigree.exceptions import Signs
from haploom.engines.pedigree.sex_chromosomes import Zygosity
from haploom.engines.pedigree.transmission import Mask, Stretch, Transmission
from haploom.evidence.health.diagnosis import exceeds
from haploom.io import vcf
from haploom.io.vcf.family_calls import FamilyCalls

# Calls where parent and child share no allele, for each het of either. Strangers have about 0.1,
# siblings 0.025, and true parents under 0.005 by errors.
_STRANGERS, _STRANGERS_ON_CONTIG = 0.012, 0.025
# The share of a child's hets with an allele that neither parent has; and the same if one parent is
# suspect already. A true disomy has no such alleles.
_FROM_NEITHER, _FROM_NEITHER_IF_SUSPECT = 0.15, 0.05
# A person with few reads has hets that were called homozygous. This share of those shows as a call
# with no allele in common, and at most as many show as an allele from neither parent.
_SHOWN_BY_MISSED_HET = 0.27
# A sibling who is given as a parent lacks a quarter of the genome, on most chromosomes.
_SCATTERED_SHARE, _SCATTERED_CONTIGS = 0.1, 2
_WHOLE_CONTIG = 0.7  # the share of its records, from which a stretch is taken to cover it
_FEWEST_APART = 30  # conflicts by which one parent must stand out, to be blamed alone
_NOTABLE = 500_000  # bases, from which a stretch without hets is worth a warning
_NO_HETS = 0.09  # of a woman's X against her autosomes: no run of homozygosity explains so few
_MANY_ON_X = 200  # variant calls, over which one such run does not lower her share much
_TWINS = 0.1  # the share of their hets at which identical twins may differ. Siblings do at half.
_FEWEST_FOR_TWINS = 200  # hets: in a small region, a quarter of all siblings are alike

Link = tuple[str, int]  # a child, and the role of a parent
Tally = Counter[str]


@dataclass
class Review:
    """What may be used of one family's pedigree."""

    pedigree: Pedigree  # with the sexes that the calls bear out or tell
    columns: dict[str, int]
    chromosomes: dict[str, Chromosome]
    errors: CallErrors = field(default_factory=CallErrors)
    cut: set[Link] = field(default_factory=set)
    cut_on: dict[str, set[Link]] = field(default_factory=dict)  # by contig
    stretches: dict[tuple[str, str], list[Stretch]] = field(
        default_factory=dict
    )  # by contig, child
    twins: list[list[str]] = field(default_factory=list)  # each group that one zygote gave
    findings: dict[str, list[str]] = field(default_factory=dict)  # by the person concerned

    @classmethod
    def of(
        cls,
        pedigree: Pedigree,
        columns: dict[str, int],
        named: dict[str, Chromosome],
        calls_on: Callable[[str], FamilyCalls],
    ) -> Self:
        """`named` has what each contig is by its name and length."""
        people = {name: pedigree[name] for name in columns}
        chromosomes, autosomes = sex_chromosomes.chromosomes_of(named, people, calls_on)
        review = cls(pedigree, columns, chromosomes)
        review._check_sexes(
            [(calls_on(c), own) for c, own in chromosomes.items() if own.kind.is_major], autosomes
        )

        def inherited() -> Iterator[Transmission]:
            for contig, own in chromosomes.items():
                if own.kind is Kind.AUTOSOME or own.kind.is_major:
                    yield Transmission.of(review.pedigree, columns, calls_on(contig), own)

        review._check_links(inherited)
        review._find_twins(own.alleles for own in inherited() if not own.sex_linked.any())
        return review

    def on(self, contig: str) -> Pedigree:
        """The links that hold on one contig."""
        cut, kind = self.cut | self.cut_on.get(contig, set()), self.chromosomes[contig].kind
        if kind.is_major or kind.is_minor:
            unknown = {name for name, own in self.pedigree.items() if own.sex is Sex.UNKNOWN}
            cut |= {(c, role) for c, role, parent in links(self.pedigree) if unknown & {c, parent}}
        return without_links(self.pedigree, cut)

    def _say(self, person: str, finding: str) -> None:
        self.findings.setdefault(person, []).append(finding)

    def _check_sexes(self, on_x: list[tuple[FamilyCalls, Chromosome]], autosomes: Zygosity) -> None:
        """Each person's hets on X, or on Z, are compared with those on their own autosomes."""
        parts = [Zygosity.of(calls.alleles[own.sex_linked(calls.positions)]) for calls, own in on_x]
        counts = sex_chromosomes.zygosity_of(parts, len(self.columns))
        kind = on_x[0][1].kind if on_x else Kind.X
        (single, double), shares = kind.sexes, counts.against(autosomes)
        sexes = {name: relative.sex for name, relative in self.pedigree.items()}
        for name, column in self.columns.items():
            stated, share, variants = sexes[name], shares[column], counts.variants[column]
            least = ONE_COPY_HETS if variants >= _MANY_ON_X else _NO_HETS
            if variants < FEWEST_ON_X:
                continue
            if stated is Sex.UNKNOWN:
                sexes[name] = single if share < ONE_COPY_HETS else double
            elif share > TWO_COPY_HETS if stated is single else share < least:
                sexes[name] = Sex.UNKNOWN
                self._say(
                    name,
                    f"{name} is {stated.name.lower()} in the pedigree, but {counts.hets[column]:,} "
                    f"of the {variants:,} variant calls on {kind.name} are heterozygous. The "
                    "sample may be swapped. Its relatives are not used for it on sex chromosomes.",
                )
        by_name = dict(zip(self.columns, shares.tolist(), strict=True))
        for child in self.pedigree:
            self._check_roles(child, sexes, by_name, kind)
        self.pedigree = {n: own._replace(sex=sexes[n]) for n, own in self.pedigree.items()}

    def _check_roles(
        self, child: str, sexes: dict[str, Sex], shares: dict[str, float], kind: Kind
    ) -> None:
        """Autosomes cannot tell a father from a mother, but their sexes can."""
        parents = father, mother = self.pedigree[child].parents
        opposed = [
            name and sexes[name] is sex and father != mother
            for name, sex in zip(parents, (Sex.FEMALE, Sex.MALE), strict=True)
        ]
        called = [name for name in parents if name in self.columns]
        doubted = [name in self.findings and sexes[name] is Sex.UNKNOWN for name in called if name]
        of_single, of_double = (
            shares.get(parents[role] or "", np.nan)
            for role in (kind.single_role, 1 - kind.single_role)
        )
        is_reversed = any(doubted) and of_single > 2 * of_double
        if any(opposed) or (doubted and all(doubted)) or is_reversed:
            self.cut |= {(child, 0), (child, 1)}
            self._say(
                child,
                f"the parents of {child} seem to be swapped: the sexes of the father "
                f"({father or 'none'}) and the mother ({mother or 'none'}) do not fit. Neither is "
                "used for it. Correct the pedigree.",
            )

    def _check_links(self, contigs: Callable[[], Iterator[Transmission]]) -> None:
        """The first pass gives the rate of errors, against which the second finds stretches."""
        called = [(c, role) for c, role, p in links(self.pedigree) if {c, p} <= self.columns.keys()]
        totals = {link: Tally() for link in called}
        rates: dict[Link, list[float]] = {link: [] for link in called}
        for seen in contigs():
            for link in called:
                totals[link].update(_tally(signs := Signs.of(seen, *link)))
                rates[link] += exceptions.rates_of(signs).tolist()
        by_error = {
            link: max(float(np.median(own or [0])), APART_BY_ERROR) for link, own in rates.items()
        }
        rests: dict[Link, dict[str, Tally]] = {link: {} for link in called}
        found: dict[Link, dict[str, list[Stretch]]] = {link: {} for link in called}
        for seen in contigs():
            for link in called:
                signs, contig = Signs.of(seen, *link), seen.calls.contig
                is_usual = np.ones(len(signs.apart), np.bool_)
                for stretch in exceptions.stretches_of(signs, seen.calls.positions, by_error[link]):
                    found[link].setdefault(contig, []).append(stretch)
                    is_usual[stretch.rows] = False
                rests[link][contig] = _tally(signs, is_usual)
        for link in called:
            self._check_link(link, totals[link], rests[link], found[link])
        for child in dict.fromkeys(child for child, _ in called):
            if {(child, 0), (child, 1)} <= totals.keys() - self.cut:
                self._check_couple(
                    child, [totals[child, 0], totals[child, 1]], [found[child, 0], found[child, 1]]
                )
        used = Tally()
        for (child, role), by_contig in rests.items():
            for contig, tally in by_contig.items():
                cut = self.cut | self.cut_on.get(contig, set())
                if (child, 1 - role) in cut or self.stretches.get((contig, child)):
                    tally = Tally({key: tally[key] for key in ("apart", "hets")})
                used.update(() if (child, role) in cut else tally)
        outside = {link: sum(own.values(), Tally()) for link, own in rests.items()}
        self.errors = CallErrors.learn(used)._replace(by_person=self._missed_hets(outside))

    def _missed_hets(self, totals: dict[Link, Tally]) -> NDArray[np.float32]:
        """By column: the chance that a het is called as a given homozygote, if it has few reads."""
        rates = np.zeros(len(self.columns), np.float32)
        for (child, role), total in totals.items():
            if (child, role) in self.cut:
                continue
            is_child = total["child_hets"] < total["parent_hets"]
            column = self.columns[child if is_child else str(self.pedigree[child].parents[role])]
            conflicts = min(_by_missed_hets(total), total["apart"])
            missed = max(conflicts - PRIOR_CONFLICTS, 0) / _SHOWN_BY_MISSED_HET  # a few are usual
            most = max(total["child_hets"], total["parent_hets"], 1)
            rates[column] = max(rates[column], missed / most / 2)
        return rates

    def _check_link(
        self, link: Link, total: Tally, rests: dict[str, Tally], found: dict[str, list[Stretch]]
    ) -> None:
        """`rests` has each contig's counts outside the stretches that were `found`."""
        child, role = link
        parent, rest = self.pedigree[child].parents[role], sum(rests.values(), Tally())
        lacking = (total["records"] - rest["records"]) / max(total["records"], 1)
        disomic = [contig for contig, own in found.items() if any(s.is_disomy for s in own)]
        is_scattered = lacking > _SCATTERED_SHARE and len(disomic) >= _SCATTERED_CONTIGS
        limit = _STRANGERS + _by_missed_hets(rest) / max(rest["hets"], 1)
        sharing = f"{child} and its {ROLES[role]} {parent} share no allele at"
        if lacking > 0.5 or is_scattered or exceeds(rest["apart"], rest["hets"], limit):
            self.cut.add(link)
            only_one = " Or it is uniparental disomy." if len(rests) == 1 else ""
            self._say(
                child,
                f"{sharing} {total['apart']:,} calls, beside {total['hets']:,} hets: {parent} "
                "seems not to be its parent, and is not used as one. Check the pedigree and the "
                f"samples.{only_one}",
            )
            return
        places = []
        for contig, outside in rests.items():
            stretches = found.get(contig, [])
            inside = sum(own.rows.stop - own.rows.start for own in stretches)
            # Without the other parent, the bounds of a disomy cannot be seen.
            is_whole = contig in disomic and not total["trio_hets"]
            is_whole |= inside > _WHOLE_CONTIG * (inside + outside["records"])
            most = limit - _STRANGERS + _STRANGERS_ON_CONTIG
            if is_whole or exceeds(outside["apart"], outside["hets"] + outside["apart"], most):
                self.cut_on.setdefault(contig, set()).update([(child, 0), (child, 1)])
                places.append(contig)
            elif stretches:
                self.stretches.setdefault((contig, child), []).extend(stretches)
                notable = (s for s in stretches if s.is_disomy or s.end - s.start > _NOTABLE)
                places += (f"{contig}:{own.start}-{own.end}" for own in notable)
        if places:
            self._say(
                child,
                f"{sharing} many calls on {vcf.listed(places)}. That looks like uniparental disomy "
                "or a large deletion, so its parents are not used there.",
            )

    def _check_couple(
        self, child: str, totals: list[Tally], found: list[dict[str, list[Stretch]]]
    ) -> None:
        """Each may fit alone if one parent was sequenced twice, or is in truth a sibling."""
        suspects = [
            role for role, own in enumerate(found) if any(s.is_disomy for s in chain(*own.values()))
        ]
        count, hets = totals[1]["from_neither"], totals[1]["child_hets"]
        limit = _FROM_NEITHER_IF_SUSPECT if len(suspects) == 1 else _FROM_NEITHER
        if not exceeds(count, hets, limit + sum(map(_by_missed_hets, totals)) / max(hets, 1)):
            return
        apart = [total["apart"] for total in totals]
        if len(suspects) != 1 and max(apart) > 3 * min(apart) + _FEWEST_APART:
            suspects = [int(np.argmax(apart))]
        roles = suspects if len(suspects) == 1 else [0, 1]
        self.cut |= {(child, role) for role in roles}
        unused = f"its {ROLES[roles[0]]} is" if len(roles) == 1 else "its parents are"
        self._say(
            child,
            f"{count:,} of the {hets:,} hets of {child} have an allele that neither parent has, so "
            f"{unused} not used. Check the samples.",
        )

    def _find_twins(self, autosomes: Iterable[NDArray[np.int16]]) -> None:
        children = [name for name in self.columns if any(self.pedigree[name].parents)]
        pairs = [
            (a, b) for a, b in combinations(children, 2) if self.pedigree[a] == self.pedigree[b]
        ]
        differing, hets = np.zeros((2, len(pairs)), np.int64)
        for alleles in autosomes if pairs else ():
            for number, pair in enumerate(pairs):
                both = alleles[:, [self.columns[name] for name in pair]]
                both = both[(both >= 0).all(axis=(1, 2))]
                differing[number] += (both[:, 0] != both[:, 1]).any(axis=1).sum()
                hets[number] += (both[..., 0] != both[..., 1]).any(axis=1).sum()
        groups: dict[str, list[str]] = {}
        for (a, b), is_alike in zip(
            pairs, (differing < _TWINS * hets) & (hets >= _FEWEST_FOR_TWINS), strict=True
        ):
            if is_alike and b not in groups:
                groups[b] = groups.setdefault(a, [a])
                groups[a].append(b)
        self.twins = [group for name, group in groups.items() if name == group[0]]


def _by_missed_hets(tally: Tally) -> float:
    """The conflicts to be expected if one of the two has fewer hets only for lack of reads."""
    fewer, more = sorted([tally["child_hets"], tally["parent_hets"]])
    return _SHOWN_BY_MISSED_HET * min(more - fewer, more / 2)


def _tally(signs: Signs, rows: Mask | None = None) -> Tally:
    counted = np.array(signs) if rows is None else np.array(signs)[:, rows]
    tally = Tally(dict(zip(signs._fields, counted.sum(axis=1).tolist(), strict=True)))
    tally.update(records=counted.shape[1], hets=tally["child_hets"] + tally["parent_hets"])
    return tally
