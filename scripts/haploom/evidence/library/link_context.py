"""What the other links say of a junction's phase, against which a single link is checked."""

import numpy as np
from numpy.typing import NDArray

from haploom.core.matrix import WORTH_UNIT, FragmentMatrix, row_order
from haploom.core.parameters import GROUP_LINK
from haploom.evidence.beliefs import Beliefs
from haploom.evidence.calls import misalignment
from haploom.evidence.library.junctions import Floats, Junctions
from haploom.evidence.likelihood import RATIO_UNIT, Likelihood
from haploom.evidence.molecules import Entries, Link, numbered

_WIDTH, _MARGIN = 4, 25.0  # of the beam that phases the groups


class Context:
    """One contig's groups of sites that plain reads join, and the links between those groups."""

    def __init__(
        self, entries: Entries, doubt: NDArray[np.float32], positions: NDArray[np.int64]
    ) -> None:
        is_plain = entries.links <= Link.SPLICED
        offsets, order = row_order(numbered(entries.links * is_plain), entries.sites)
        llr = np.divide(entries.ratios, RATIO_UNIT, dtype=np.float32)
        matrix = FragmentMatrix(offsets, entries.sites[order], llr[order], doubt)
        plain = Likelihood(misalignment.marked(matrix, positions))
        self._sides = plain.beam_search(_WIDTH, _MARGIN) * (doubt < 0)
        self.is_true_het = self._sides != 0
        self._groups = plain.groups(self._sides, GROUP_LINK)
        groups = self._groups[entries.sites]
        self._rows = np.flatnonzero(entries.links[:-1] * (groups[:-1] != groups[1:]))
        first, second = entries.sites[self._rows], entries.sites[self._rows + 1]
        keys = first.astype(np.int64) << 32 | second
        self._keys, self._of_link = np.unique(keys, return_inverse=True)
        leanings = np.tanh(llr.astype(np.float64) / 2) * self._sides[entries.sites]
        self._agreements = leanings[self._rows] * leanings[self._rows + 1]
        self._by_others = np.zeros(len(self._keys))

    def update(self, worths: NDArray[np.uint8]) -> None:
        """Weigh the links between groups, of which each entry's has this `link_worth`."""
        strengths = self._agreements * np.tanh(worths[self._rows] / WORTH_UNIT / 2)
        totals = np.bincount(self._of_link, np.arctanh(strengths), len(self._keys))
        ends = self._groups[self._keys >> 32], self._groups[self._keys & 0xFFFFFFFF]
        links = *ends, np.tanh(totals.clip(-GROUP_LINK, GROUP_LINK))
        self._by_others = Beliefs.of_links(links, len(self._groups)).others

    def priors(self, junctions: Junctions) -> Floats:
        """The chances of trans and of cis at each junction, by all links but its own."""
        left, right = junctions.left, junctions.right
        agreements = np.full(len(left), np.tanh(GROUP_LINK / 2))
        between = np.flatnonzero(self._groups[left] != self._groups[right])
        places = np.searchsorted(self._keys, (left << 32 | right)[between])
        agreements[between] = self._by_others[places]
        in_cis = agreements * self._sides[left] * self._sides[right]
        return np.array([(1 - in_cis) / 2, (1 + in_cis) / 2])
