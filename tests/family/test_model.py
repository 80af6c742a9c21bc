"""The kernel's confidences are those of a sum over every path, in a model with no shortcuts."""

from itertools import compress, product

import numpy as np
import pytest

from haploom.core.parameters import NEW_HETS, NO_CARRIER
from haploom.core.pedigree import Relative, Sex, links
from haploom.engines.pedigree import call_weights, circles, inheritance

COUPLE = {"f": Relative(sex=Sex.MALE), "m": Relative()}
PEDIGREES = {
    "duo": {"m": Relative(), "c": Relative((None, "m"))},
    "quartet": COUPLE | {"c": Relative(("f", "m")), "d": Relative(("f", "m"), Sex.MALE)},
    "half": {"f": Relative(), "c": Relative(("f", None)), "d": Relative(("f", None))},
    "three generations": COUPLE | {"c": Relative(("f", "m")), "g": Relative((None, "c"))},
}
MUTATION = NEW_HETS / (2 * NO_CARRIER)


class Oracle:
    """A state has a bit for every meiosis, and one for each person's reads."""

    def __init__(self, pedigree, clues, crossing, one_x):
        self.pedigree, self.clues, self.crossing, self.one_x = pedigree, clues, crossing, one_x
        self.meioses = [(child, role) for child, role, _ in links(pedigree)]
        self.bits = [*self.meioses, *(name for name in pedigree if clues[name]["side"].any())]
        self.states = np.array(list(product((0, 1), repeat=len(self.bits))))
        self.n_founders = 2 * len(pedigree) - len(self.meioses)

    def _alleles(self, marker, founders):
        """Each person's two alleles, by state."""
        founders, found = iter(founders), {}
        for name, relative in self.pedigree.items():
            found[name] = [
                np.choose(self.states[:, self.bits.index((name, role))], found[parent])
                if parent
                else np.full(len(self.states), next(founders))
                for role, parent in enumerate(relative.parents)
            ]
            if self.one_x[marker] and relative.sex is Sex.MALE:
                found[name][0] = found[name][1]
        return found

    def emission(self, marker, person=None, sign=False):
        total = 0
        is_known = [
            not any(relative.parents) and self.clues[name]["is_sure"][marker]
            for name, relative in self.pedigree.items()
            for parent in relative.parents
            if not parent
        ]
        for founders in product((0, 1), repeat=self.n_founders):
            term = call_weights.founder_prior(sum(is_known), sum(compress(founders, is_known)))
            for name, (a, b) in self._alleles(marker, founders).items():
                clue = self.clues[name][marker]
                turned = self.states[:, self.bits.index(name)] if name in self.bits else 0
                fit = clue["side"] * (1 - 2 * turned) * (1 - 2.0 * clue["flip"])
                new = MUTATION * any(self.pedigree[name].parents) * (a + b == 0)
                first = ((a > b) + new) * clue["weights"][1] * (1 + fit)
                second = ((a < b) + new) * clue["weights"][1] * (1 - fit)
                if name == person:
                    term = term * (first - second if sign else first + second)
                else:
                    term = term * (first + second + (a == b) * clue["weights"][a + b])
            total = total + term
        return total

    def _moves(self, marker, crossed):
        moves = np.ones((1, 1))
        for bit in self.bits:
            if isinstance(bit, tuple):
                chance = self.crossing[marker, bit[1]]
            else:
                chance = float(
                    self.clues[bit]["turn"][marker] * abs(self.clues[bit]["side"][marker])
                )
            stay = 0 if bit == crossed else 1 - chance
            moves = np.kron(moves, [[stay, chance], [chance, stay]])
        return moves

    def likelihood(self, person=None, at=(), sign=False, crossed=None):
        values = np.ones(len(self.states))
        for marker in range(len(self.one_x)):
            values = values @ self._moves(marker, crossed if marker in at else None)
            values = values * self.emission(marker, person if marker in at else None, sign)
        return values.sum()


def random_case(pedigree, rng, count):
    clues = {name: np.zeros(count, circles.PEDIGREE.dtype("Clue")) for name in pedigree}
    for number, own in enumerate(clues.values()):
        called = rng.choice(3, count, p=[0.25, 0.6, 0.15])
        own["weights"] = np.where(
            np.arange(3) == called[:, None], 1, 10 ** rng.uniform(-4, -2, (count, 3))
        )
        own["is_sure"] = rng.random(count) < 0.7
        own["wanted"] = called == 1
        own["side"] = own["wanted"] * rng.integers(-1, 2, count) * (number != 1)
        own["turn"], own["flip"] = 10 ** rng.uniform(-3, -0.4, (2, count))
    return clues, 10 ** rng.uniform(-3, -1, (count, 2)), np.arange(count) >= count - 2


def run(pedigree, clues, crossing, one_x):
    with_reads = {name for name, own in clues.items() if own["side"].any()}
    shared = {"crossing": crossing, "one_x": one_x}
    return inheritance.run_circle(
        circles.Circle(pedigree, list(pedigree)), clues, with_reads, shared
    )


@pytest.mark.parametrize("name", PEDIGREES)
def test_against_the_plain_model(name):
    pedigree, junctions = PEDIGREES[name], 0
    case = random_case(pedigree, np.random.default_rng(len(name)), 7)
    (outcomes, chances), oracle = run(pedigree, *case), Oracle(pedigree, *case)
    total = oracle.likelihood()
    for number, meiosis in enumerate(oracle.meioses):
        expected = oracle.likelihood(at=[3], crossed=meiosis) / total
        assert chances[3, number] == pytest.approx(expected, rel=1e-3)
    for person, own in zip(pedigree, outcomes.T, strict=True):
        for marker in np.flatnonzero(case[0][person]["wanted"]):
            site, het = own[marker], oracle.likelihood(person, [marker]) / total
            assert site["het"] == pytest.approx(het, rel=1e-4)
            if any(pedigree[person].parents) and het > 0.5:
                right = site["side"] * oracle.likelihood(person, [marker], True) / total / het
                assert site["side_error"] == pytest.approx((1 - right) / 2, abs=1e-5)
            anchors = zip(site["anchors"], site["errors"], site["crossed"], strict=True)
            for before, error, crossed in anchors:
                if before < 0 or min(het, own["het"][before]) < 0.5:
                    continue
                pair = [before, marker]
                in_cis = oracle.likelihood(person, pair, True) / oracle.likelihood(person, pair)
                right = -in_cis if crossed else in_cis
                slack = (1 - het) * (1 - own["het"][before]) + min(1 - het, 1 - own["het"][before])
                assert error == pytest.approx((1 - right) / 2, abs=1e-5 + slack)
                junctions += 1
    assert junctions > 1


def test_a_contig_of_several_stretches_is_the_same_from_either_end():
    pedigree = PEDIGREES["quartet"]
    clues, crossing, one_x = random_case(pedigree, np.random.default_rng(1), 5000)
    for own in clues.values():
        own["side"] = 0
    mirrored = {name: own[::-1] for name, own in clues.items()}
    forward, _ = run(pedigree, clues, crossing, one_x)
    backward, _ = run(pedigree, mirrored, np.roll(crossing[::-1], 1, 0), one_x[::-1].copy())
    assert np.allclose(forward["het"], backward["het"][::-1], atol=1e-6)


@pytest.mark.parametrize("children", [3, 10, 40])
def test_circles_grow_with_the_children_and_cover_everyone(children):
    pedigree = COUPLE | {f"c{number}": Relative(("f", "m")) for number in range(children)}
    found = list(circles.circles_of(pedigree, pedigree, pedigree, pedigree))
    assert sorted(name for circle in found for name in circle.targets) == sorted(pedigree)
    assert len(found) <= children // 3 + 2 and all(len(circle.pedigree) == 5 for circle in found)
