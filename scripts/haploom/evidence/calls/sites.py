"""Finds the heterozygous calls of a unit's samples, in one pass over their VCF."""

from collections import ChainMap
from collections.abc import Iterator
from functools import cached_property
from itertools import groupby
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from haploom.core import contigs
from haploom.core.chromosomes import Chromosome, Kind
from haploom.core.copies import MAX_PLOIDY, PLOIDY
from haploom.core.errors import HaploomError, collect_notes, log
from haploom.core.model import Reason, Sites
from haploom.core.parameters import FEWEST_ON_X, HET_SHARES, ONE_COPY_HETS
from haploom.evidence import structural
from haploom.evidence.calls import reference_check
from haploom.evidence.calls.loci import HET, HOM_ALT, TOO_MANY_COPIES, Loci
from haploom.io import vcf
from haploom.io.unit import Unit
from haploom.io.vcf.phased_vcf import Survey
from haploom.io.vcf.structures import Structure
from haploom.io.vcf.vcf_kernels import CALLS
from haploom.io.vcf.vcf_scan import Scanner


class _Account:
    """What one sample's calls add up to, within the regions."""

    def __init__(self, column: str, unit: Unit) -> None:
        self.column, self._path = column, unit.header.path
        self._where = f"{self._path}" if unit.regions is None else f"the regions of {self._path}"
        self.check = unit.reference and reference_check.ReferenceCheck(self._path, unit.reference)
        self.too_many = self.polyploid = 0  # calls that pass through, and sites
        self.reasons = np.zeros(len(Reason), np.int64)  # of its hets
        self.sites_by_contig: list[int] = []
        self.notes: list[str] = []
        # On X outside its shared regions, and on all else: the hets and the variant calls.
        self.zygosity = np.zeros((2, 2), np.int64)

    def sum_up(self, records: int) -> None:
        if self.check:
            self.check.finish()
        where, hets = self._where, sum(self.sites_by_contig)
        if self.too_many:
            log.warning(
                f"{self.too_many} calls of {self.column} in {where} have over {MAX_PLOIDY} "
                "copies, and pass through unphased."
            )
        self._note_single_x()
        if not records:
            log.warning(f"{self._path} has no records, so there is nothing to phase in it.")
        elif not hets:
            log.warning(
                f"{self.column} has no heterozygous call in {where}: nothing in it is phased."
            )
        elif failed := self.reasons[Reason.FAILED_FILTER]:
            say = log.warning if 2 * failed > hets else log.info
            say(
                f"{failed} of the {hets} heterozygous calls in {where} fail FILTER and stay "
                "unphased. Use --use-filtered to phase them."
            )
        if hets and hets == self.reasons[Reason.UNSUPPORTED_ALLELE]:
            log.warning(f"no heterozygous call in {where} has alleles that reads can show.")

    def _note_single_x(self) -> None:
        (hets, variants), (other_hets, others) = self.zygosity.tolist()
        usual = other_hets / others if others >= FEWEST_ON_X else HET_SHARES[0]
        if variants >= FEWEST_ON_X and 1 < hets < ONE_COPY_HETS * usual * variants:
            log.info(
                f"only {hets:,} of {self.column}'s {variants:,} variant calls on X are "
                "heterozygous, as in a male. Those are probably false, and so is any phase of them."
            )


class SiteReader:
    """Yields a member's name and `Sites`, for each contig where it has a het to be phased.

    `facts` and `survey` are complete after the last.
    """

    def __init__(self, unit: Unit, use_filtered: bool, every_contig: bool = False) -> None:
        """With `every_contig`, it yields also where a member's hets may be in another file."""
        self.unit, self._use_filtered, self._every_contig = unit, use_filtered, every_contig
        self._accounts = {name: _Account(column, unit) for name, column in unit.columns.items()}
        columns = list(unit.columns.values())
        self._scanner = Scanner(unit.header, columns, phase_stays=unit.regions is not None)
        self._with_sites: list[str] = []
        self._rephased: list[int] = []
        self._notes: list[str] = []  # on the file as a whole

    def __iter__(self) -> Iterator[tuple[str, Sites]]:
        regions = self.unit.regions
        with collect_notes() as self._notes:
            for contig, runs in groupby(self._scanner, attrgetter("contig")):
                if regions is None or len(regions.on(contig)):
                    loci = Loci.gather(contig, runs, len(self._accounts), regions)
                    self._rephased += loci.rephased if self._accounts else []
                    yield from self._sites_of(loci)
            self._check_regions()
        for account in self._accounts.values():
            with collect_notes() as account.notes:
                account.sum_up(self._scanner.records)

    def facts(self, name: str) -> dict[str, Any]:
        """What later stages need to know of one member's calls as a whole."""
        account = self._accounts[name]
        return {
            "sample": account.column,
            "records": self._scanner.records,
            **({"polyploid_sites": account.polyploid} if account.polyploid else {}),
            "notes": [*self.unit.notes, *self._notes, *account.notes],
        }

    def survey(self) -> Survey:
        scanner = self._scanner
        lengths = {name: self._length(name) for name in scanner.contigs}
        # Records on an assembly's contig have no sites, but lose their old phase as all others do.
        is_whole = self.unit.regions is None and self._accounts
        rephased = [0, scanner.records] if is_whole else self._rephased
        if self.unit.header.is_somatic:  # its phased copy may gain GT
            scanner.keys["FORMAT"].setdefault("GT", CALLS.constant("STRING"))
        return Survey(scanner.records, lengths, scanner.keys, self._with_sites, rephased)

    def _length(self, contig: str) -> int:
        """As the VCF gives it, or else the reference, or else the reads."""
        if declared := self.unit.header.contigs.get(contig):
            return declared
        for lengths in self._other_lengths:
            if name := contigs.match(contig, lengths):
                return lengths[name]
        return 0

    @cached_property
    def _other_lengths(self) -> list[dict[str, int]]:
        unit = self.unit
        bams = [path for member in unit.members.values() for path in member.sample.bams]
        of_reads = [unit.alignments(path).lengths for path in bams[:1]]
        return [unit.reference.lengths, *of_reads] if unit.reference else of_reads

    def _sites_of(self, loci: Loci) -> Iterator[tuple[str, Sites]]:
        wanted = (loci.kinds == HET) & loci.inside
        too_many = (loci.kinds == TOO_MANY_COPIES) & loci.inside
        for account, calls in zip(self._accounts.values(), loci.calls, strict=True):
            account.too_many += int(np.count_nonzero(too_many[calls]))
        if not (wanted.any() or self._every_contig):
            return
        self._with_sites.append(loci.contig)
        supported = loci.supported.copy()
        supported[list(loci.structures)] = False  # their letters are not held to the reference
        reasons = np.where(supported, Reason.NONE, Reason.UNSUPPORTED_ALLELE).astype(np.uint8)
        if not self._use_filtered:
            reasons[loci.filtered] = Reason.FAILED_FILTER
        findings = np.zeros(len(reasons), np.uint8)
        if reference := self.unit.reference:
            usable, path = np.flatnonzero(reasons == Reason.NONE), self.unit.header.path
            believed = loci.variants.take(usable)
            findings[usable] = reference_check.compare(reference, path, loci.contig, believed)
        for number, (name, account) in enumerate(self._accounts.items()):
            if wanted[loci.calls[number]].any() or self._every_contig:
                yield name, self._sites(loci, number, account, reasons, findings)

    def _sites(
        self,
        loci: Loci,
        number: int,
        account: _Account,
        shared_reasons: NDArray[np.uint8],
        findings: NDArray[np.uint8],
    ) -> Sites:
        """Sample `number`'s view of the loci. The last two arrays have a value for each locus."""
        calls = loci.calls[number]
        reasons, kinds = shared_reasons[calls], loci.kinds[calls]
        if account.check:
            usable = reasons == Reason.NONE
            reasons[usable] = account.check.reasons(
                loci.contig, loci.variants, calls[usable], findings
            )
        background, structures = calls[(kinds == HOM_ALT) & (reasons == Reason.NONE)], None
        breakpoints = np.zeros((0, 2), np.int64)
        if loci.structures:
            structures = np.zeros((len(calls), len(Structure._fields)), np.int64)
            for row in np.flatnonzero(
                np.isin(calls, list(loci.structures)) & (reasons == Reason.UNSUPPORTED_ALLELE)
            ):
                structures[row], reasons[row] = loci.structures[calls[row]], Reason.NONE
            breakpoints = structural.breakpoints(structures)
            structures = structures[kinds == HET]
        chromosome = Chromosome.of(
            loci.contig,
            ChainMap({loci.contig: self._length(loci.contig)}, self.unit.header.contigs),
        )
        is_on_x = chromosome.sex_linked(loci.variants.positions[calls]) & (
            chromosome.kind is Kind.X
        )
        for part, counted in enumerate([is_on_x, ~is_on_x]):
            account.zygosity[part] += (
                np.count_nonzero(kinds[counted] == HET),
                np.count_nonzero(counted),
            )
        hets, excluded = calls[kinds == HET], reasons[kinds == HET]
        inside, has_regions = loci.inside[hets], self.unit.regions is not None
        account.reasons += np.bincount(excluded[inside], minlength=len(Reason))
        is_polyploid = loci.copies[hets, PLOIDY] > 2
        account.polyploid += int(np.count_nonzero(is_polyploid & inside))
        account.sites_by_contig.append(int(np.count_nonzero(inside)))
        return Sites(
            loci.contig,
            self._length(loci.contig),
            loci.records[hets],
            excluded,
            loci.variants.take(hets),
            loci.variants.take(background),
            breakpoints=breakpoints,
            structures=structures,
            outside=~inside if has_regions else None,
            old_sets=loci.old_sets[number] if has_regions else None,
            copies=loci.copies[hets] if is_polyploid.any() else None,
            is_half=loci.is_half[hets] if loci.is_half[hets].any() else None,
            is_somatic=np.ones(len(hets), np.bool_) if self.unit.header.is_somatic else None,
        )

    def _check_regions(self) -> None:
        """A contig that no input knows is a slip. One that just has no calls is not."""
        if (regions := self.unit.regions) is None or self.unit.is_further:
            return
        known = dict.fromkeys(self._scanner.contigs)
        unknown = [
            name
            for name in regions.contigs
            if not contigs.match(name, known) and not self._length(name)
        ]
        path = self.unit.header.path
        if unknown == regions.contigs:
            raise HaploomError(
                f"the regions lie on {vcf.listed(unknown)}, but {path} has "
                f"{vcf.listed(list(known)) or 'no contig'}. Write a region like chr1:10000-60000."
            )
        if unknown:
            log.warning(f"{path} has no contig {vcf.listed(unknown)}, so regions there are unused.")
