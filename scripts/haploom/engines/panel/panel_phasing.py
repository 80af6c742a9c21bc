"""Phases a sample with a reference panel and its reads' phase, a window of hets at a time."""

import time
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core import contigs
from haploom.core.errors import HaploomError, log
from haploom.core.labels import Labels, junctions_of, preceding
from haploom.core.matrix import SURELY_HET
from haploom.core.model import Phase, Reason, Sites
from haploom.core.options import Options
from haploom.core.parallel import parallel_map
from haploom.core.parameters import FIRM_CHAINS
from haploom.engines.copying import copying_model, linking
from haploom.engines.copying.mismatches import Steps
from haploom.engines.diploid.merging import Results
from haploom.engines.graph.chains import Chains
from haploom.engines.graph.edges import Edges
from haploom.engines.graph.forest import joining_edges
from haploom.engines.graph.phase_sets import form_sets
from haploom.engines.graph.refinement import refined
from haploom.engines.graph.site_tree import SiteTree
from haploom.engines.panel.lookup import Lookup, Matcher
from haploom.evidence.corrections import count_corrections
from haploom.io import vcf
from haploom.io.store.archive import Store
from haploom.io.text import genetic_map
from haploom.io.vcf import panel_vcf

WINDOW, MARGIN = 4096, 256  # steps of the model that a window decides, and sees on each side
WINDOW_CELLS = 1 << 25  # steps times haplotypes; a huge panel gets smaller windows
MOST_UNPHASED = 0.2  # the share of a panel's hets that may lack phase
SAME_PERSON = 0.95  # share of the sample's hets that only the same person or a twin has


class _Contig(NamedTuple):
    sites: Sites
    reads: Phase  # the solver's result
    usable: NDArray[np.bool_]
    chains: Chains
    bridges: Edges
    false_log_odds: NDArray[np.float32]  # as the copying model is told
    if_false: NDArray[np.intp]  # as `copying_model.Window` has it


class _Task(NamedTuple):
    contig: int
    decided: range  # of the contig's sites
    seen: slice


class _Links(NamedTuple):
    """For some sites in the panel. The first three are as `linking.links_of` takes them."""

    ids: NDArray[np.intp]
    partners: NDArray[np.intp]
    in_trans: NDArray[np.float32]
    by_reads: NDArray[np.bool_]  # the model was shown the reads' phase between the two
    false: NDArray[np.float64]

    @classmethod
    def of(cls, paths: copying_model.Paths, ids: NDArray[np.intp], blocks: Labels) -> Self:
        """The last partner is the previous site of the block, however many others lie between."""
        ranks = np.column_stack([linking.lagged(len(ids)), preceding(blocks)])
        partners = np.where(ranks >= 0, ids[ranks], -1)
        by_reads = blocks[ranks] == blocks[:, None]
        return cls(ids, partners, paths.crossed(ranks), by_reads, paths.false)


class _Part(NamedTuple):
    """What one window found for the sites that it decides."""

    links: _Links | None
    counts: Counter[str]
    shared_hets: NDArray[np.int64]  # by person of the panel
    seconds: float = 0.0
    bridges: Edges = Edges.joined()  # the model's verdicts on the reads' bridges


def check(options: Options, sample: str, sample_contigs: Sequence[str]) -> None:
    """Refuse a panel or a map that can be seen to be wrong without reading all of it."""
    if options.genetic_map:
        genetic_map.check_start(options.genetic_map)
    if options.panel:
        header = panel_vcf.read_header(options.panel)
        _others(header, sample)
        if vcf.index_of(options.panel):
            _match_contigs(sample_contigs, header)


def _others(header: vcf.Header, sample: str) -> NDArray[np.intp]:
    if header.samples == [sample]:
        raise HaploomError(
            f"the panel {header.path} holds only {sample}. Give other people's phase."
        )
    return np.flatnonzero(np.array(header.samples) != sample)


def _match_contigs(names: Sequence[str], header: vcf.Header) -> dict[str, str]:
    available = panel_vcf.contigs_of(header)
    matched = {name: found for name in names if (found := contigs.match(name, available))}
    if names and not matched:
        raise HaploomError(
            f"the panel {header.path} has records on "
            f"{vcf.listed(sorted(available)) or 'no contig'}, and the calls on "
            f"{vcf.listed(names)}. Give a panel for these, or rename its contigs."
        )
    return matched


class _Phaser:
    """Forked workers share it, and each loads the contig that its window lies on."""

    def __init__(self, results: Results, options: Options, header: vcf.Header) -> None:
        self._calls = calls = results.calls
        self._results, self._options, self._header = results, options, header
        self.people = _others(header, calls.facts["sample"])
        self.names = _match_contigs(calls.contigs, header)
        self._maps = genetic_map.for_contigs(options.genetic_map, list(self.names))
        self.contig = lru_cache(1)(self._load)

    def _load(self, index: int) -> _Contig:
        sites = self._calls[index]
        reads = self._results.of(sites)
        is_false = np.isin(reads.reason, (Reason.LIKELY_FALSE_HET, Reason.PARALOG))
        usable = (sites.diploid_reasons == 0) & ~is_false
        homozygous = self._results.coverage_of(sites).homozygous
        if_false = np.zeros(len(sites), np.intp) if homozygous is None else homozygous.argmax(1)
        assert reads.graph is not None
        chains = Chains.of(reads, usable, FIRM_CHAINS)
        bridges = chains.bridges(reads.graph, usable)
        # The reads have judged the sites that they link. A panel knows nothing of a new allele.
        false_log_odds = np.where(chains.labels >= 0, SURELY_HET, reads.graph.false_log_odds)
        false_log_odds[bridges.ends] = SURELY_HET
        return _Contig(sites, reads, usable, chains, bridges, false_log_odds, if_false)

    def windows(self, index: int) -> list[_Task]:
        if self._calls.contigs[index] not in self.names:
            return []
        steps = Steps.around(self._calls[index].hets.positions).of_site
        end = int(steps[-1]) + 1
        count = -(-end // min(WINDOW, WINDOW_CELLS // (2 * len(self.people))))
        tasks = []
        for low, high in pairwise(end * i // count for i in range(count + 1)):
            bounds = np.searchsorted(steps, [low, high, low - MARGIN, high + MARGIN]).tolist()
            tasks.append(_Task(index, range(*bounds[:2]), slice(*bounds[2:])))
        return tasks

    def _look_up(self, sites: Sites, ids: NDArray[np.intp], steps: Steps) -> Lookup:
        matcher = Matcher(sites, ids, steps, 2 * len(self.people))
        region = self.names[sites.contig], max(int(steps.positions[0]), 0), int(steps.positions[-1])
        for rows in panel_vcf.read_rows(self._header, *region, self.people):
            matcher.add(rows)
        found = matcher.finish()
        unphased, hets = found.counts["panel_unphased"], found.counts["panel_hets"]
        if unphased > MOST_UNPHASED * hets and unphased >= min(hets, 50):
            raise HaploomError(
                f"the panel {self._header.path} is not phased: {unphased} of {hets} hets near "
                f"{region[0]}:{region[1] + 1} are written with /. Give a phased panel."
            )
        return found

    def _sample(
        self, task: _Task, ids: NDArray[np.intp], steps: Steps, found: Lookup
    ) -> copying_model.Paths:
        contig = self.contig(task.contig)
        centimorgans = self._maps.get(contig.sites.contig, genetic_map.UNIFORM).at(steps.positions)
        window = copying_model.Window(
            steps,
            centimorgans,
            found.homozygous,
            found.carriers,
            found.known,
            contig.chains.take(ids),
            contig.bridges.among(ids),
            contig.false_log_odds[ids],
            contig.if_false[ids],
        )
        identity = f"{self._options.seed} {contig.sites.contig} {task.decided.start}"
        return copying_model.sample_paths(window, zlib.crc32(identity.encode()))

    def phase(self, task: _Task) -> _Part | None:
        started, contig = time.process_time(), self.contig(task.contig)
        ids = task.seen.start + np.flatnonzero(contig.usable[task.seen])
        own = (ids >= task.decided.start) & (ids < task.decided.stop)
        if not own.any():
            return None
        steps = Steps.around(contig.sites.hets.positions[ids])
        found = self._look_up(contig.sites, ids, steps)
        tallies = {"hets": own, "known": own & found.known, "swapped": own & found.swapped}
        counts = found.counts + Counter({name: int(x.sum()) for name, x in tallies.items()})
        shared = (found.carriers[own, ::2] != found.carriers[own, 1::2]).sum(axis=0)
        if not (own & found.known).any():
            return _Part(None, counts, shared)
        # The panel says nothing of sites that no read links to one of its own.
        blocks = _blocks(contig, ids)
        anchored = np.isin(blocks, blocks[found.known])
        known = found.known[anchored]
        found = found._replace(carriers=found.carriers[anchored], known=known)
        steps = steps._replace(of_site=steps.of_site[anchored])
        paths = self._sample(task, ids[anchored], steps, found)
        rows = np.flatnonzero(anchored)[known]
        links = _Links.of(paths.take(known), ids[rows], blocks[rows])
        links = _Links(*(column[own[rows]] for column in links))
        ends = contig.bridges.among(ids[anchored]).ends
        ends = ends[own[anchored][ends.max(axis=1)]]
        sites = ids[anchored][ends].astype(np.int32)
        bridges = linking.as_links(sites, paths.in_trans(*ends.T), linking.LAGS)
        return _Part(links, counts, shared, time.process_time() - started, bridges)

    def combine(self, index: int, parts: Sequence[_Part]) -> Phase:
        contig = self.contig(index)
        reads, found = contig.reads, [part.links for part in parts if part.links]
        if not found:
            return reads
        assert reads.graph is not None
        whole = _Links(*map(np.concatenate, zip(*found, strict=True)))
        links, flips = linking.links_of(whole.ids, whole.partners, whole.in_trans, len(reads.graph))
        is_seen = whole.by_reads[whole.partners >= 0]
        links = Edges.joined(links, *(part.bridges for part in parts))
        is_seen = np.append(is_seen, np.ones(len(links.ends) - len(is_seen), np.bool_))
        priors = np.where(is_seen, SiteTree.of(reads.graph).distances(links.ends), np.inf)
        false = np.full(len(reads.graph), np.nan)
        false[whole.ids] = whole.false
        false[contig.false_log_odds == SURELY_HET] = np.nan
        graph = refined(reads, links, flips, priors).with_false_calls(false)
        phased = form_sets(graph, self._options.min_quality, reads)
        count_corrections(self._results.batches(), phased)
        return replace(phased, seconds=reads.seconds + sum(part.seconds for part in parts))


def _blocks(contig: _Contig, ids: NDArray[np.intp]) -> Labels:
    """Label the sites `ids` by the chains and bridges that connect them among themselves."""
    blocks = np.arange(len(ids), dtype=np.int32)
    joining_edges(junctions_of(contig.chains.labels[ids]), blocks)
    joining_edges(contig.bridges.among(ids).ends, blocks)
    return blocks


def _note_contigs(path: Path, calls: Store[Sites], names: dict[str, str]) -> None:
    if any(name != found for name, found in names.items()):
        log.info(f"the panel {path} spells contigs differently (chr1, 1). They are matched.")
    if absent := [name for name in calls.contigs if name not in names]:
        log.warning(f"the panel {path} lacks {vcf.listed(absent)}, which reads alone will phase.")


def _note_fit(path: Path, counts: Counter[str], shared_hets: dict[str, int]) -> None:
    known, hets = counts["known"], counts["hets"]
    if 2 * known < hets:
        log.warning(
            f"only {known:,} of {hets:,} hets are in the panel {path}. "
            "Check that it is on the genome build of the calls."
        )
    else:
        log.info(f"{known:,} of {hets:,} hets are in the panel {path}.")
    if counts["swapped"]:
        log.info(f"{counts['swapped']:,} hets match {path} with REF and ALT swapped.")
    if known and 2 * counts["without_reference_calls"] > counts["windows"]:
        log.info(f"sites of {path} with no call are taken as unknown: the calls do not cover them.")
    for person, shared in shared_hets.items():
        if known >= 50 and shared >= SAME_PERSON * known:
            log.warning(
                f"{person} in the panel {path} shares {shared / known:.0%} of the hets, so "
                "its phase was copied. If it is the same person, remove it from the panel."
            )


def phase_contigs(results: Results, options: Options, threads: int = 1) -> Iterator[Phase]:
    """Yield the phase of every site, a contig at a time."""
    if options.panel is None:
        raise HaploomError("there is no panel to phase with. Add --panel.")
    calls = results.calls
    counts: Counter[str] = Counter()
    with panel_vcf.indexed(panel_vcf.read_header(options.panel)) as header:
        phaser = _Phaser(results, options, header)
        _note_contigs(options.panel, calls, phaser.names)
        if (sample := calls.facts["sample"]) in header.samples:
            log.info(f"the panel {options.panel} holds {sample} itself, which is left out of it.")
        windows = [phaser.windows(index) for index in range(len(calls))]
        tasks = list(chain.from_iterable(windows))
        done = iter(parallel_map(phaser.phase, tasks, threads, "phasing with the panel"))
        shared = np.zeros(len(phaser.people), np.int64)
        for index, row in enumerate(windows):
            parts = list(filter(None, islice(done, len(row))))
            for part in parts:
                counts += part.counts
                shared += part.shared_hets
            yield phaser.combine(index, parts)
    people = [header.samples[person] for person in phaser.people]
    _note_fit(options.panel, counts, dict(zip(people, shared.tolist(), strict=True)))
