"""Answers from a phased VCF: are two variants in cis, and is a gene phased from end to end?"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from haploom.core import contigs
from haploom.core.copies import FURTHER
from haploom.core.errors import log
from haploom.core.pedigree import ROLES
from haploom.io import vcf
from haploom.io.text.places import Interval, Variant
from haploom.io.vcf.phased_calls import PhasedCalls, read_phased
from haploom.results.queries.linkage import Linkage
from haploom.results.summaries.tables import Schema

PAIRS: Schema = {
    **dict.fromkeys(("variant1", "variant2", "answer"), pl.String),
    "probability": pl.Float64,
    "phase_set": pl.Int64,
    **dict.fromkeys(("reason", "parent1", "parent2"), pl.String),
}
GENES: Schema = {
    **dict.fromkeys(("gene", "contig"), pl.String),
    **dict.fromkeys(("start", "end", "sites", "phased_sites", "phase_sets"), pl.Int64),
    "answer": pl.String,
    "probability": pl.Float64,
}
Row = dict[str, Any]


class _UnknownError(Exception):
    """Why a pair has no answer."""


class _Allele(NamedTuple):
    site: int
    carriers: int  # a bit for each haplotype that has it
    is_hemizygous: bool = False  # it is called homozygous within a deletion, which `site` is


def _probability(error: float) -> float | None:
    """Rounded down, so that a likely answer never reads as a certain one."""
    return None if math.isnan(error) else min(math.floor((1 - error) * 1e6), 999_999) / 1e6


def _by_contig(
    phased: Path, sample: str | None, names: Sequence[str], further: Sequence[Path]
) -> Iterator[tuple[Linkage, list[int]]]:
    """Each contig of the VCF that is asked about, with the indexes of the questions on it."""
    questions = defaultdict(list)
    for index, name in enumerate(names):
        questions[name].append(index)
    found = False
    for calls in read_phased(phased, sample, questions, further):
        found, asked = True, [name for name in questions if contigs.match(name, [calls.contig])]
        yield Linkage(calls), [index for name in asked for index in questions[name]]
    if names and not found:
        log.warning(f"{phased} has no records on the contigs asked about, such as {names[0]}.")


def _hemizygous(calls: PhasedCalls, variant: Variant) -> _Allele:
    """A homozygous call within a het deletion lies on the haplotype that is not deleted."""
    site, homozygous = calls.deletion_around(variant.position), calls.background
    if site is None or homozygous is None:
        raise _UnknownError(f"the call at {variant.text} is homozygous")
    called = map(
        homozygous.alleles, np.flatnonzero(homozygous.positions == variant.position).tolist()
    )
    if variant.alleles and variant.alleles not in [(ref, alt) for ref, _, alt in called]:
        raise _UnknownError(f"{variant.text} is not among the calls")
    return _Allele(site, 0b11 - int(calls.carriers[site]), is_hemizygous=True)


def _within_one_deletion(a: _Allele, b: _Allele) -> Row:
    """The answer needs no phase."""
    both = a.is_hemizygous and b.is_hemizygous
    cause = "both are hemizygous, in one deletion" if both else "one is hemizygous, in the other"
    return {"answer": "cis" if both else "trans", "reason": cause, "probability": _probability(0)}


def _find(linkage: Linkage, variant: Variant) -> _Allele:
    calls, found = linkage.calls, []
    for site in range(
        *np.searchsorted(calls.hets.positions, (variant.position, variant.position + 1))
    ):
        ref, *called = calls.hets.alleles(site)
        for allele, side in zip(called, (-1, 1), strict=True):
            if (ref, allele) == variant.alleles if variant.alleles else allele != ref:
                if side < 0 and calls.copies[site, FURTHER]:
                    continue
                found.append((f"{ref.decode('latin-1')}:{allele.decode('latin-1')}", site, side))
    # Several records may describe one variant. The answer is clear if they do not differ in it.
    phased = [own for own in found if linkage.sets[own[1]] >= 0]
    places = {(linkage.sets[site], side * calls.haplotype[site]) for _, site, side in phased}
    is_diploid = all(calls.ploidy[site] == 2 for _, site, _ in found)
    if len({name for name, *_ in found}) == 1 or (
        phased == found and is_diploid and len(places) == 1
    ):
        found = (phased or found)[:1]
    if len(found) > 1:
        choices = " or ".join(f"{calls.contig}:{variant.position + 1}:{f[0]}" for f in found)
        raise _UnknownError(f"{variant.text} has several alleles: ask for {choices}")
    if not found and variant.position in calls.homozygous:
        return _hemizygous(calls, variant)
    if not found:
        raise _UnknownError(f"{variant.text} is not a heterozygous call")
    _, site, side = found[0]
    of_call = calls.carriers[calls.records == calls.records[site]] if side < 0 else []
    others = (1 << int(calls.ploidy[site])) - 1 - int(np.sum(of_call))
    return _Allele(site, others if side < 0 else int(calls.carriers[site]))


def _answer_pair(linkage: Linkage, first: Variant, second: Variant) -> Row:
    if not contigs.match(second.contig, [linkage.calls.contig]):
        raise _UnknownError("they lie on different contigs")
    a, b = _find(linkage, first), _find(linkage, second)
    if (
        a.site == b.site
        and (a.is_hemizygous or b.is_hemizygous)
        and first.position != second.position
    ):
        return _within_one_deletion(a, b)
    if linkage.calls.records[a.site] == linkage.calls.records[b.site]:
        return _same_site(first, second)
    for variant, allele in (first, a), (second, b):
        if linkage.sets[allele.site] < 0:
            paralog = linkage.calls.paralog_at(variant.position, variant.position + 1)
            cause = f", and lies in {paralog}" if paralog else ""
            raise _UnknownError(f"{variant.text} is unphased{cause}")
    sets = linkage.calls.set_number[[a.site, b.site]]
    if linkage.sets[a.site] != linkage.sets[b.site]:
        paralog = linkage.calls.paralog_at(*sorted((first.position, second.position)))
        cause = f", with {paralog} between them" if paralog else ""
        raise _UnknownError(f"they lie in different phase sets, {sets[0]} and {sets[1]}{cause}")
    both, ploidy = (a.carriers & b.carriers).bit_count(), linkage.calls.ploidy[a.site]
    neither = ploidy - (a.carriers | b.carriers).bit_count()
    counts = f"of {ploidy} copies, {both} with both and {neither} with neither"
    return {
        "answer": "cis" if both else "trans",
        "reason": counts if ploidy > 2 else None,
        "probability": _probability(linkage.pair_error(a.site, b.site)),
        "phase_set": sets[0],
    }


def _parent(linkage: Linkage, variant: Variant) -> str | None:
    with suppress(_UnknownError):
        site, carriers, _ = _find(linkage, variant)
        if linkage.has_origin(site):
            return ROLES[carriers > 1]
    return None


def _same_site(first: Variant, second: Variant) -> Row:
    if first.alleles and second.alleles and first.alleles != second.alleles:
        return {"answer": "trans", "reason": "they are the two alleles of one call"}
    raise _UnknownError("they are the same variant")


def query_pairs(
    phased: Path,
    pairs: Sequence[tuple[Variant, Variant]],
    sample: str | None = None,
    further: Sequence[Path] = (),
) -> pl.DataFrame:
    """A row for each pair, in order: cis, trans, or unknown and why."""
    answers: list[Row] = [{"reason": f"there are no calls on {a.contig}"} for a, _ in pairs]
    variants = [variant for pair in pairs for variant in pair]
    parents: list[Row] = [{} for _ in pairs]
    for linkage, asked in _by_contig(
        phased, sample, [variant.contig for variant in variants], further
    ):
        for index, side in (divmod(number, 2) for number in asked):
            parents[index][f"parent{side + 1}"] = _parent(linkage, pairs[index][side])
            try:
                answers[index] = answers[index] if side else _answer_pair(linkage, *pairs[index])
            except _UnknownError as why:
                answers[index] = {"reason": str(why)}
    rows = [
        {"variant1": a.text, "variant2": b.text, "answer": "unknown", **answer, **origins}
        for (a, b), answer, origins in zip(pairs, answers, parents, strict=True)
    ]
    return pl.DataFrame(rows, PAIRS)


def _answer_gene(linkage: Linkage, gene: Interval) -> Row:
    left, right = np.searchsorted(linkage.calls.hets.positions, (gene.start, gene.end))
    sets = linkage.sets[left:right]
    calls = sets[linkage.calls.copies[left:right, FURTHER] == 0]
    phased = calls[calls >= 0]
    row: Row = {"sites": len(calls), "phased_sites": len(phased), "phase_sets": len(set(phased))}
    if len(calls) < 2:
        return row
    if row["phase_sets"] > 1:
        return {**row, "answer": "several_sets"}
    if len(phased) < 2:
        return {**row, "answer": "unphased"}
    first, last = left + np.flatnonzero(sets >= 0)[[0, -1]]
    answer = "one_set" if len(phased) == len(calls) else "partly_phased"
    return {**row, "answer": answer, "probability": _probability(linkage.any_error(first, last))}


def query_genes(
    phased: Path,
    genes: Sequence[Interval],
    sample: str | None = None,
    further: Sequence[Path] = (),
) -> pl.DataFrame:
    """A row for each gene, in order: whether its heterozygous calls lie in one phase set."""
    empty = {"sites": 0, "phased_sites": 0, "phase_sets": 0, "answer": "under_two_sites"}
    rows = [
        {
            "gene": gene.name,
            "contig": gene.contig,
            "start": gene.start + 1,
            "end": gene.end,
            **empty,
        }
        for gene in genes
    ]
    declared = vcf.read_header(phased).contigs
    unknown = {i: g.contig for i, g in enumerate(genes) if not contigs.match(g.contig, declared)}
    for linkage, indexes in _by_contig(phased, sample, [gene.contig for gene in genes], further):
        for index in indexes:
            rows[index].update(_answer_gene(linkage, genes[index]))
            unknown.pop(index, None)
    for index in unknown:
        rows[index]["answer"] = "unknown_contig"
    if unknown:
        names = vcf.listed(list(dict.fromkeys(unknown.values())))
        log.warning(
            f"{phased} has no contig {names}, so {len(unknown)} of the genes get no answer."
        )
    return pl.DataFrame(rows, GENES)
