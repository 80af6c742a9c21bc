"""What a child has of each parent along one contig."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from haploom.core.model import Phase, Sites
from haploom.core.pedigree import ROLES
from haploom.engines.pedigree import inheritance
from haploom.engines.pedigree.transmission import Transmission


def descent_of(
    seen: Transmission,
    child: str,
    outcome: inheritance.Outcome,
    members: Mapping[str, inheritance.Member],
) -> tuple[list[dict[str, Any]], dict[str, list[int]]]:
    """The child's rows of `crossovers.tsv`, and what it has of each parent."""
    rows, inherited = [], {}
    for role, parent in enumerate(seen.pedigree[child].parents):
        if (found := outcome.crossovers.get((child, role))) is None:
            continue
        about = {"parent": parent, "role": ROLES[role], "contig": seen.calls.contig}
        rows += [about | crossover._asdict() for crossover in found]
        records = np.flatnonzero(~seen.sex_linked | seen.gives_copy(child, role))
        if len(records) > len(seen.sex_linked) / 2:
            cuts = [(own.start + own.end) // 2 for own in found if own.confidence > 0.5]
            first = 0
            if parent and parent in members:
                first = _first_haplotype(
                    seen, child, parent, members[parent].sites, outcome.phases[parent], cuts
                )
            start, end = seen.calls.positions[records[[0, -1]]].tolist()
            inherited[ROLES[role]] = [first, start, *cuts, end + 1]
    return rows, inherited


def _first_haplotype(
    seen: Transmission, child: str, parent: str, sites: Sites, phased: Phase, cuts: list[int]
) -> int:
    """Which haplotype of the parent's largest set the child has before the first of `cuts`."""
    ids = np.flatnonzero(
        phased.phase_set == np.bincount(phased.phase_set + 1, minlength=2)[1:].argmax()
    )
    rows = seen.calls.rows_of(sites.records[ids])
    own = seen.of_person(child)[rows]
    on_first = seen.of_person(parent)[rows, (phased.haplotype[ids] > 0).astype(np.intp)]
    crossed = np.searchsorted(cuts, sites.hets.positions[ids]) % 2 == 1
    votes = ((own[:, 0] != on_first) ^ crossed)[(own[:, 0] == own[:, 1]) & (own[:, 0] >= 0)]
    return int(2 * votes.sum() > len(votes))
