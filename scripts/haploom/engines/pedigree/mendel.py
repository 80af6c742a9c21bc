"""Lists a child's Mendelian conflicts, each with its likeliest cause."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core.model import Phase, Sites, as_error
from haploom.core.parameters import NEW_HETS
from haploom.core.pedigree import ROLES
from haploom.engines.pedigree import call_weights
from haploom.engines.pedigree.transmission import Transmission

CAUSES = "error_in_father", "error_in_mother", "error_in_child", "de_novo"
DELETION, DISOMY = "deletion", "uniparental_disomy"
_ROUNDS = 30


@cache
def _trio_priors() -> NDArray[np.float64]:
    """By the copies of an allele in father, mother and child."""
    priors = np.zeros((3, 3, 3))
    for bits in range(16):
        a, b, c, d = (bits >> place & 1 for place in range(4))
        priors[a + b, c + d, a + c] += call_weights.founder_prior(4, bits.bit_count())
    return priors


class Conflicts(NamedTuple):
    """Of one child on one contig."""

    rows: list[dict[str, Any]]  # of `mendel.tsv`. Some have their cause already.
    weights: NDArray[np.float64]  # by row and cause. That of de novo still lacks its rate.

    @classmethod
    def of(
        cls, seen: Transmission, child: str, odds: NDArray[np.float32], known: NDArray[Any]
    ) -> Self:
        """`odds` are as `call_weights.stated_odds` gives them, for all of the family.

        `known` has, by record, a cause that the stretch around it shows, or None.
        """
        records, names = seen.conflicts[child], [*seen.pedigree[child].parents, child]
        trio = [seen.of_parent(child, 0), seen.of_parent(child, 1), seen.of_person(child)]
        alleles = np.stack([own[records] for own in trio], axis=1)
        columns = [seen.columns.get(str(name), 0) for name in names]
        haploid = seen.haploid[records][:, columns] & (alleles[..., 0] >= 0)
        candidates = alleles.reshape(-1, 6).T.clip(0)
        weights = np.max(
            [_weigh(alleles, odds[records][:, columns], haploid, a) for a in candidates], axis=0
        )
        deleted = np.zeros(len(records), np.bool_)
        for role in 0, 1:  # the child then shows only the other parent's allele
            lacking = (alleles[:, 2, 0] == alleles[:, 2, 1]) & ~seen.may_give(child, role)[0][
                records
            ]
            lacking &= ~haploid[:, 2] & (alleles[:, role, 0] == alleles[:, role, 1])
            deleted |= lacking & seen.clustered(records[lacking])[records]
        rows = [
            {
                "contig": seen.calls.contig,
                "position": int(seen.calls.positions[record]) + 1,
                "ref": ref,
                "alt": alt,
                **dict(zip(("father", "mother", "child"), _spelt(calls, single), strict=True)),
                "cause": known[record] or (DELETION if is_deleted else None),
            }
            for record, (ref, alt), calls, single, is_deleted in zip(
                records,
                seen.calls.ref_and_alt(records),
                alleles.tolist(),
                haploid,
                deleted,
                strict=True,
            )
        ]
        return cls(rows, weights)

    def add_origins(self, seen: Transmission, child: str, sites: Sites, phased: Phase) -> None:
        """Name the parent on whose haplotype an allele lies that neither parent has."""
        records, alleles = seen.conflicts[child], seen.of_person(child)
        father, mother = seen.may_give(child, 0), seen.may_give(child, 1)
        order = np.argsort(sites.records, kind="stable")
        places = np.searchsorted(sites.records, seen.calls.records[records], sorter=order)
        ids = order[places.clip(max=len(order) - 1)]
        for row, weights, record, site in zip(self.rows, self.weights, records, ids, strict=True):
            new = [side for side in (0, 1) if not (father[side][record] or mother[side][record])]
            is_het = alleles[record, 0] != alleles[record, 1]
            if (
                is_het
                and len(new) == 1
                and phased.has_origin is not None
                and phased.has_origin[site]
            ):
                role = int(bool(phased.haplotype[site] > 0) != bool(new[0]))
                row["origin"] = ROLES[role]
                # A missed allele of the other parent cannot explain one on this haplotype.
                weights[1 - role] *= as_error(phased.site_quality[[site]])[0]


def _spelt(calls: list[list[int]], haploid: NDArray[np.bool_]) -> Iterator[str]:
    for (low, high), single in zip(calls, haploid, strict=True):
        yield "." if low < 0 else str(low) if single else f"{low}/{high}"


def _weigh(
    alleles: NDArray[np.int16],
    odds: NDArray[np.float32],
    haploid: NDArray[np.bool_],
    allele: NDArray[np.int16],
) -> NDArray[np.float64]:
    """The weight of each cause, where the conflict shows in the copies of `allele`; else zeros."""
    weights = call_weights.by_copies(alleles, odds, allele).astype(np.float64)
    weights[haploid, 1] = 0
    copies = (alleles == allele[:, None, None]).sum(axis=2)
    as_called = weights * ((np.arange(3) == copies[..., None]) | (alleles[..., :1] < 0))

    def joint(changed: int) -> NDArray[np.float64]:
        own = (weights[:, p] if p == changed else as_called[:, p] for p in range(3))
        return np.asarray(np.einsum("fmc,nf,nm,nc->n", _trio_priors(), *own))

    is_new = (allele > 0) & ~copies[:, :2].any(axis=1) & (copies[:, 2] == 1 + haploid[:, 2])
    found = np.column_stack([*map(joint, range(3)), is_new * as_called[:, 2].max(axis=1)])
    return np.asarray(found * (joint(-1) == 0)[:, None])


def with_causes(parts: Sequence[Conflicts], hets: int) -> list[dict[str, Any]]:
    """All of a child's rows. The rate of de novo variants is learnt from them."""
    rows = [row for part in parts for row in part.rows]
    if not rows:
        return []
    weights = np.concatenate([part.weights for part in parts]) + np.array([1e-30, 1e-30, 1e-30, 0])
    open_rows, rate = np.array([row["cause"] is None for row in rows]), 0.01
    for _ in range(_ROUNDS):
        chances = weights * [1, 1, 1, rate]
        chances /= chances.sum(axis=1, keepdims=True)
        # The first of them is taken for chance.
        rate = max((chances[open_rows, -1].sum() - 1) / max(hets, 1), NEW_HETS)
    for row, own in zip(rows, chances.round(3), strict=True):
        if row["cause"] is None:
            row.update(cause=CAUSES[own.argmax()], confidence=min(float(own.max()), 0.999))
    return rows
