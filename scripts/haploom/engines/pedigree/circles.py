"""Cuts a family into circles of close relatives, each small enough for the exact model."""

from collections.abc import Collection, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom import native
from haploom.core.chromosomes import Kind
from haploom.core.pedigree import Pedigree, among, families, links, pruned

PEDIGREE = native.library("pedigree")
_MOST_PEOPLE, _MOST_BITS, _MOST_FOUNDERS = map(
    PEDIGREE.constant, ("MOST_PEOPLE", "MOST_BITS", "MOST_FOUNDERS")
)
_MOST_TERMS = 10  # bits of the inheritance vector and the founders' alleles together
_CANDIDATES = 40  # relatives that are tried for a circle

Shape = tuple[tuple[int, int, bool, bool], ...]  # each person's parents or -1, has one X, has reads


class Circle(NamedTuple):
    pedigree: Pedigree
    targets: list[str]  # the people whose phase it gives


class Wiring(NamedTuple):
    """The fields of the kernel's `Circle` that follow from who is whose child."""

    lineages: NDArray[np.uint8]
    read_masks: NDArray[np.int32]
    meioses: NDArray[Any]  # in the order of `links`
    n_founders: int
    n_read_bits: int


def _fits(pedigree: Pedigree, with_reads: Collection[str]) -> bool:
    meioses = list(links(pedigree))
    founders = {parent for _, _, parent in meioses if not any(pedigree[parent].parents)}
    vector_bits, haplotypes = len(meioses) - len(founders), 2 * len(pedigree) - len(meioses)
    return (
        len(pedigree) <= _MOST_PEOPLE
        and haplotypes <= _MOST_FOUNDERS
        and vector_bits + haplotypes <= _MOST_TERMS
        and vector_bits + sum(name in with_reads for name in pedigree) <= _MOST_BITS
    )


class _Divider:
    def __init__(self, family: Pedigree, called: Collection[str], with_reads: Collection[str]):
        self._family, self._called, self._with_reads = family, called, with_reads
        self._ranks = {name: rank for rank, name in enumerate(family)}
        self._children: dict[str, list[str]] = {name: [] for name in family}
        for child, _, parent in links(family):
            self._children[parent].append(child)

    def _relatives(self, person: str, waiting: Collection[str]) -> list[str]:
        """The nearest first. Among children, those come first who still need a circle."""
        found, turn = [person], 0
        while turn < len(found) < _CANDIDATES:
            name, turn = found[turn], turn + 1
            children = sorted(self._children[name], key=lambda child: child not in waiting)
            near = [*self._family[name].parents]
            for child in children[: _MOST_BITS - 1]:
                near += child, *self._family[child].parents
            found += (other for other in dict.fromkeys(near) if other and other not in found)
        return found

    def _of(self, names: Collection[str], person: str) -> Pedigree:
        """Those of `names` that are connected with the person."""
        own = {name: self._family[name] for name in sorted(names, key=self._ranks.__getitem__)}
        parts = families(pruned(among(own, own), self._called))
        return next((part for part in parts if person in part), {})

    def _is_like(self, a: str, b: str) -> bool:
        """Siblings with no children, or a couple with no parents: one circle suits both."""
        same_parents = self._family[a].parents == self._family[b].parents
        return same_parents and self._children[a] == self._children[b]

    def circles(self, targets: list[str]) -> Iterator[Circle]:
        while targets:
            person, names = targets[0], set[str]()
            for relative in self._relatives(person, targets):
                if _fits(self._of({*names, relative}, person), self._with_reads):
                    names.add(relative)
            circle = self._of(names, person)
            own = [name for name in targets if name in circle and self._is_like(name, person)]
            if own:
                yield Circle(circle, own)
            targets = [name for name in targets[1:] if name not in own]


def circles_of(
    pedigree: Pedigree,
    called: Collection[str],
    targets: Collection[str],
    with_reads: Collection[str],
) -> Iterator[Circle]:
    """One circle has each of the `targets` that has a relative with calls."""
    for family in families(pruned(pedigree, called)):
        own = [name for name in family if name in targets]
        if not _fits(family, with_reads):
            yield from _Divider(family, called, with_reads).circles(own)
        elif own:
            yield Circle(family, own)


def wiring_of(pedigree: Pedigree, with_reads: Collection[str], kind: Kind) -> Wiring:
    numbers = {name: number for number, name in enumerate(pedigree)}
    return _wiring(
        tuple(
            (
                *(numbers[p] if p else -1 for p in own.parents),
                own.sex is kind.sexes[0],
                name in with_reads,
            )
            for name, own in pedigree.items()
        ),
        kind.single_role,
    )


@lru_cache(256)
def _wiring(people: Shape, single_role: int) -> Wiring:
    """A founder's first haplotype is, at every marker, the one that the first child has.

    That meiosis then needs no bit. Its crossover flips all the others that refer to the founder.
    """
    has_reads = np.array([person[3] for person in people])
    read_masks, n_read_bits = has_reads << np.cumsum(has_reads) - has_reads, int(has_reads.sum())
    meioses = [(c, role, p[role]) for c, p in enumerate(people) for role in (0, 1) if p[role] >= 0]
    firsts = {
        parent: (child, role)
        for child, role, parent in meioses[::-1]
        if max(people[parent][:2]) < 0
    }
    with_bit = [(child, role) for child, role, _ in meioses if (child, role) not in firsts.values()]
    bits = {meiosis: 1 << bit for bit, meiosis in enumerate(with_bit)}
    rows = np.zeros(len(meioses), PEDIGREE.dtype("Meiosis"))
    for row, (child, role, parent) in enumerate(meioses):
        if (child, role) in bits:
            rows[row] = bits[child, role] << n_read_bits, -1, role
        else:
            others = sum(bits.get((c, r), 0) for c, r, p in meioses if p == parent)
            rows[row] = others << n_read_bits | read_masks[parent], parent, role
    vectors, n_founders = np.arange(1 << len(bits)), 0
    lineages = np.zeros((2, len(vectors), len(people), 2), np.uint8)
    for child, person in enumerate(people):
        for role, parent in enumerate(person[:2]):
            if parent < 0:
                lineages[:, :, child, role], n_founders = n_founders, n_founders + 1
            else:
                passed = (vectors & bits.get((child, role), 0) > 0).astype(np.intp)
                lineages[:, :, child, role] = lineages[:, vectors, parent, passed]
        if person[2]:  # a male's one X counts as two copies of his mother's
            lineages[1, :, child, single_role] = lineages[1, :, child, 1 - single_role]
    return Wiring(lineages, read_masks.astype(np.int32), rows, n_founders, n_read_bits)
