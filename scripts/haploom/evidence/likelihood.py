"""The likelihood of a phasing, in which a fragment contributes log cosh(sum of h x / 2).

Wraps native/phasing. Blocks that share a matrix never affect each other.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from haploom import native
from haploom.core.labels import Labels, following
from haploom.core.matrix import SURELY_HET, WORTH_UNIT, FragmentMatrix, Traits, row_order
from haploom.core.parameters import STRETCH_FIT, STRETCH_LINK, STRETCH_SHARED

PHASING = native.library("phasing")
RATIO_UNIT, SCORE_UNIT = PHASING.constant("RATIO_UNIT"), PHASING.constant("SCORE_UNIT")

Haplotype = NDArray[np.int8]


def quantised(llr: NDArray[np.float32]) -> NDArray[np.int16]:
    """Ratios in 1 / RATIO_UNIT nats. None rounds to zero, which would lose its allele."""
    size = np.rint(np.abs(llr).clip(1 / RATIO_UNIT, 100) * RATIO_UNIT)
    return np.asarray(np.copysign(size, llr), np.int16)


def _as_score(nats: NDArray[np.float32]) -> NDArray[np.int32]:
    return np.asarray(np.rint(nats.clip(-1e6, 1e6) * SCORE_UNIT), np.int32)


class Likelihood:
    """The kernels of native/phasing, on one matrix. Its header says what each does."""

    def __init__(self, matrix: FragmentMatrix) -> None:
        self.n_sites, self._n_entries = matrix.n_sites, len(matrix.sites)
        traits = matrix.traits or Traits.none(self.n_sites)
        self._matrix = PHASING.struct(
            "Matrix",
            n_fragments=matrix.n_fragments,
            offsets=np.ascontiguousarray(matrix.offsets, np.int64),
            sites=np.ascontiguousarray(matrix.sites, np.int32),
            ratios=quantised(matrix.llr),
            worths=matrix.worths * np.int16(RATIO_UNIT // WORTH_UNIT),
            lean=np.rint(traits.lean.clip(-9, 9) * RATIO_UNIT).astype(np.int16),
            uneven=_as_score(traits.uneven),
            doubt=_as_score(matrix.doubt),
            site_offsets=np.zeros(self.n_sites + 2, np.int64),
            site_fragments=np.empty(self._n_entries, np.int32),
            site_ratios=np.empty(self._n_entries, np.int16),
            site_worths=np.empty(self._n_entries, np.int16),
        )
        PHASING.transpose(self._matrix)

    def beam_search(self, width: int, margin: float) -> Haplotype:
        haplotype = np.zeros(self.n_sites, np.int8)
        PHASING.beam_search(self._matrix, width, round(margin * SCORE_UNIT), haplotype)
        return haplotype

    def block_scores(self, haplotype: Haplotype) -> NDArray[np.int64]:
        """For each site, the log likelihood of its block, in 1 / SCORE_UNIT nats."""
        scores = np.empty(self.n_sites, np.int64)
        PHASING.score_blocks(self._matrix, haplotype, np.empty(self.n_sites, np.int32), scores)
        return scores

    def review_sites(
        self, haplotype: Haplotype, active: NDArray[np.bool_], limit: float
    ) -> NDArray[np.float64]:
        """Return each site's log odds of being no true het, given the `active` others.

        In place, sites at 0 get their likelier phase, and those under `limit` become active.
        """
        odds = np.zeros(self.n_sites)
        PHASING.review_sites(self._matrix, limit, haplotype, active, odds)
        return odds

    def groups(self, haplotype: Haplotype, nats: float) -> Labels:
        """Merge sites for as long as links of at least `nats` bear out their phase."""
        return self._merge(haplotype.copy(), nats, least_fit=0.0, least_shared=0.0, may_flip=False)

    def stretches(self) -> tuple[Labels, Haplotype]:
        """Merge the sites that share most fragments and agree on them, and phase each group."""
        haplotype = np.ones(self.n_sites, np.int8)
        rule = {"least_fit": STRETCH_FIT, "least_shared": STRETCH_SHARED, "may_flip": True}
        return self._merge(haplotype, STRETCH_LINK, **rule), haplotype

    def _merge(self, haplotype: Haplotype, nats: float, **settings: float) -> Labels:
        rule = PHASING.struct("Merging", least_link=round(nats * SCORE_UNIT), **settings)
        groups = np.empty(self.n_sites, np.int32)
        PHASING.merge_groups(self._matrix, rule, haplotype, groups)
        return groups

    def parts(self, haplotype: Haplotype, groups: Labels) -> NDArray[np.void]:
        """The C `Part` of each fragment in each group, if the fragment reaches several."""
        parts = np.empty(self._n_entries, PHASING.dtype("Part"))
        return parts[: PHASING.pool_groups(self._matrix, haplotype, groups, parts)]

    def pooled(self, haplotype: Haplotype, groups: Labels) -> FragmentMatrix:
        """A matrix with each group as one site, its first, where +1 means the group's phase now."""
        parts = self.parts(haplotype, groups)
        parts = parts[parts["sum"] != 0]
        offsets, order = row_order(parts["fragment"], parts["group"])
        parts = parts[order]
        llr, doubt = parts["sum"] / np.float32(RATIO_UNIT), np.full(self.n_sites, SURELY_HET, "f4")
        worths = (np.roll(parts["worth"], -1) // (RATIO_UNIT // WORTH_UNIT)).astype(np.uint8)
        return FragmentMatrix(offsets, parts["group"].copy(), llr.astype("f4"), doubt, None, worths)

    def losses(self, haplotype: Haplotype, sets: Labels) -> NDArray[np.void]:
        """The C `Losses` of each site. A site at 0 must be a set of its own."""
        losses = np.zeros(self.n_sites, PHASING.dtype("Losses"))
        PHASING.flip_losses(self._matrix, haplotype, sets, following(sets), losses)
        return losses

    def corrections(self, haplotype: Haplotype, sets: Labels) -> NDArray[np.int32]:
        """By site, the entries that contradict their fragment within the set. -1 is no set."""
        labels = np.where(sets >= 0, sets, np.arange(self.n_sites, dtype=np.int32))
        return self.losses(haplotype, labels)["mec"].astype(np.int32)


def odds_of(loss: NDArray[Any]) -> NDArray[np.float64]:
    """The odds of a change by which the log likelihood loses this many SCORE_UNITs."""
    return np.asarray(np.exp(np.clip(loss / -SCORE_UNIT, -60, 60)))
