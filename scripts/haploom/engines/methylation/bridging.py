"""Joins phase sets by phasing the windows of methylation between them as if they were hets."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from haploom.core.errors import log
from haploom.core.matrix import SURELY_HET, FragmentMatrix
from haploom.core.model import Evidence, Phase, Sites
from haploom.core.parallel import parallel_map
from haploom.core.parameters import FALSE_HET_LIMIT, WORST_LINK
from haploom.core.phase_graph import Source, error_at
from haploom.core.regions import spans
from haploom.engines.diploid.merging import Results
from haploom.engines.diploid.read_graph import graph_of_reads
from haploom.engines.graph.edges import Edges
from haploom.engines.graph.forest import pairs_of
from haploom.engines.graph.phase_sets import form_sets
from haploom.engines.graph.refinement import refined
from haploom.engines.graph.site_tree import SiteTree
from haploom.engines.methylation.anchors import Anchors
from haploom.engines.methylation.window_model import WindowModel, fits_of
from haploom.evidence.calls.site_classes import SiteClasses
from haploom.evidence.likelihood import Likelihood
from haploom.evidence.methylation import Windows
from haploom.io.reads.read_groups import ReadSource
from haploom.io.unit import Person

LONGEST_GAP = 500_000
_FLANK = 50_000  # bases of a set whose sites tell a read's haplotype
_STRETCH, _STRETCHES = 30_000, 40  # that the model is learnt from
_WIDTH, _MARGIN = 32, 25.0  # of the beam
_WINDOW_LIMIT = 0.0  # log odds of not following the haplotypes, above which a window is not used
_LAGS = 3  # earlier anchors that each is linked to, so that a join can pass over a doubtful one


def _matrix(
    anchors: Anchors, sites: Sequence[int], windows: Windows, model: WindowModel
) -> tuple[FragmentMatrix, list[int]]:
    """A column for each of the anchors at `sites` and each window; and the anchors' columns."""
    middles, which = np.unique(windows.positions, return_inverse=True)
    places = anchors.positions[list(sites)]
    columns = np.argsort(np.argsort(np.append(places, middles), kind="stable"))
    votes = [anchors.votes(site, places[0] - _FLANK, places[-1] + _FLANK) for site in sites]
    reads = np.concatenate([*(own for own, _ in votes), windows.reads])
    llr = np.concatenate([*(own for _, own in votes), model.tempered(windows.llr)])
    ranks = np.append(
        np.repeat(np.arange(len(sites)), [len(own) for own, _ in votes]), len(sites) + which
    )
    matrix = FragmentMatrix.from_arrays(reads, columns[ranks], llr, len(columns))
    lone = np.where(np.isin(sites, anchors.lone), anchors.false_log_odds[list(sites)], SURELY_HET)
    matrix.doubt[columns] = np.append(lone, np.full(len(middles), model.doubt))
    return matrix, columns[: len(sites)].tolist()


def _links(anchors: Anchors, sites: Sequence[int], windows: Windows, model: WindowModel) -> Edges:
    """Between the anchors at `sites`, by the phase graph of those and the windows among them."""
    matrix, columns = _matrix(anchors, sites, windows, model)
    likelihood = Likelihood(matrix)
    haplotype = likelihood.beam_search(_WIDTH, _MARGIN)
    false_log_odds = likelihood.review_sites(haplotype, haplotype != 0, _WINDOW_LIMIT)
    is_window = ~np.isin(np.arange(matrix.n_sites), columns)
    is_used = false_log_odds < np.where(is_window, _WINDOW_LIMIT, FALSE_HET_LIMIT)
    none = np.zeros(matrix.n_sites, np.int32)
    classes = SiteClasses(likelihood, haplotype, false_log_odds, is_used, none * 0.0, none > 0)
    # Windows that differ by cell type agree with each other all along a molecule. So the reads
    # across any junction may be of no use, as often as a window is of that kind.
    tree = SiteTree.of(graph_of_reads(classes, none, useless_links=np.exp(model.doubt)))
    later = np.repeat(np.arange(len(sites)), _LAGS)
    ranks = pairs_of(later - np.tile(np.arange(1, _LAGS + 1), len(sites)), later)
    ranks = ranks[ranks[:, 0] >= 0]
    pairs, ends = np.array(columns, np.int32)[ranks], np.array(sites, np.int32)[ranks]
    distances = tree.distances(pairs)
    passes_window = np.ptp(np.cumsum(is_window & is_used)[pairs], axis=1) > 0
    crossed = (haplotype[pairs] * anchors.sides[ends]).prod(axis=1) < 0
    links = Edges.between(ends, distances, crossed, Source.METHYLATION)
    return links.take(passes_window & (error_at(distances) <= WORST_LINK))


class Bridger:
    """Forked workers share it."""

    def __init__(
        self,
        person: Person,
        results: Results,
        evidence_of: Callable[[Sites], Sequence[Evidence]],
        min_quality: float,
    ) -> None:
        self._person, self._results, self._evidence_of = person, results, evidence_of
        self._min_quality = min_quality
        self._sources = [source for source in person.sources if self._has_tags(source)]
        self.model = WindowModel.learn(islice(self._fits(), _STRETCHES) if self._sources else ())

    def _has_tags(self, source: ReadSource) -> bool:
        """By the reads at a few hets."""
        calls = self._results.calls
        for sites in islice(calls, 8):
            for position in sites.hets.positions[
                sites.inside[:: len(sites.inside) // 4 + 1]
            ].tolist():
                if Windows.within([source], sites.contig, position, position + 5000).n_cytosines:
                    return True
        log.info(
            f"the reads in {source.alignments.path.name} have no usable MM and ML tags, so they "
            "tell nothing of methylation."
        )
        return False

    def _anchors(self, sites: Sites, phased: Phase) -> Anchors:
        return Anchors(sites, phased, self._evidence_of(sites))

    def _fits(self) -> Iterator[NDArray[np.float64]]:
        for sites, phased in self._results:
            anchors = self._anchors(sites, phased)
            stretches = list(anchors.stretches(_STRETCH))
            for site, start, end in stretches[:: len(stretches) // _STRETCHES + 1]:
                windows = Windows.within(self._sources, sites.contig, start, end)
                yield fits_of(windows, *anchors.votes(site, start - _FLANK, end + _FLANK))

    def _contig(self, index: int) -> Phase:
        phased = self._results.of(sites := self._results.calls[index])
        if not self._sources:
            return phased
        anchors, links = self._anchors(sites, phased), list[Edges]()
        regions = spans(self._person.regions, sites.contig)
        for left, right in anchors.gaps():
            start, end = anchors.positions[[left, right]].tolist()
            if end - start <= LONGEST_GAP and any(a <= start and end < b for a, b in regions):
                windows = Windows.within(self._sources, sites.contig, start, end)
                between = anchors.lone[slice(*np.searchsorted(anchors.lone, [left + 1, right]))]
                if len(windows.reads):
                    ids = [left, *between.tolist(), right]
                    links.append(_links(anchors, ids, windows, self.model))
        graph = refined(phased, Edges.joined(*links), flips=np.zeros(len(sites)))
        return form_sets(graph, self._min_quality, phased)

    def contigs(self, threads: int) -> Iterator[Phase]:
        indexes = range(len(self._results.calls))
        yield from parallel_map(self._contig, indexes, threads, "reading methylation")
