"""Checks a VCF's records and extracts some samples' calls, with no Python object for a record."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core.errors import HaploomError
from haploom.io import vcf
from haploom.io.vcf.vcf_header import KeyTypes
from haploom.io.vcf.vcf_kernels import CALLS, NO_ROOM, count_lines, selection_of
from haploom.native.checked import Struct

MAX_ALLELE, MAX_KEYS = CALLS.constant("MAX_ALLELE"), CALLS.constant("MAX_KEYS")
MAX_CONTIGS = 2_000_000
MAX_POSITION = 2**31 - 2  # PS is a 32-bit integer

_FAULTS = {
    CALLS.constant("BAD_COLUMNS"): "does not have the header's {columns} tab-separated columns",
    CALLS.constant("BAD_CONTIG"): "has no contig name, or is a header line among the records",
    CALLS.constant("BAD_POSITION"): "has a POS that is not a whole number",
    CALLS.constant("BAD_GENOTYPE"): "has a GT that is not a genotype",
    CALLS.constant("BAD_VALUES"): "has a sample with more values than FORMAT has keys",
    CALLS.constant("TOO_MANY_KEYS"): (
        f"passes the limit of {CALLS.constant('MAX_FORMAT_KEYS')} FORMAT keys in a record "
        f"or {MAX_KEYS:,} keys in a file"
    ),
}


class Scanned(NamedTuple):
    """Consecutive records of one contig, as rows of the structs of native/calls/calls_api.h.

    A row's `line` or `locus` counts from the first one here.
    """

    contig: str
    first_rank: int
    lines: NDArray[Any]
    loci: NDArray[Any]
    bases: NDArray[np.uint8]  # of the loci
    calls: NDArray[Any]
    old_sets: NDArray[Any]
    stated: NDArray[Any]  # by call, if the phase is read
    text: bytes  # in which the lines start

    def line(self, index: int) -> bytes:
        start = self.lines["start"][index]
        return self.text[start : self.text.index(b"\n", start)]


def _rows(struct: str, count: int) -> NDArray[Any]:
    return np.empty(count, CALLS.dtype(struct))


def _between(rows: NDArray[Any], field: str, start: int, end: int) -> tuple[NDArray[Any], int]:
    """The rows whose `field` lies in a range, with it counted from the start; and their offset."""
    first, last = (int(np.count_nonzero(rows[field] < bound)) for bound in (start, end))
    part = rows[first:last].copy()
    part[field] -= start
    return part, first


class Scanner:
    """Iterates over a VCF once, and keeps what the header of a copy must declare."""

    def __init__(
        self,
        header: vcf.Header,
        columns: Sequence[str],
        *,
        phase_stays: bool = False,
        reads_phase: bool = False,
        chunks: Iterable[bytes] | None = None,
    ) -> None:
        """With `phase_stays`, the copy is to keep some of the old phase of `columns`.

        `chunks` are some of the file's lines, to be scanned in place of all.
        """
        self._chunks, self._reads_phase = chunks or vcf.read_chunks(header.path), reads_phase
        self._header, self._selection = header, selection_of(header, columns)
        self._n_members, self._phase_stays = len(columns), phase_stays
        self._room = 1  # doubles whenever a chunk yields more than was expected
        self.records = self._with_genotype = 0
        self.keys: KeyTypes = {"FILTER": {}, "INFO": {}, "FORMAT": {}}
        self._last_positions: dict[str, int] = {}  # of each contig seen, in the file's order
        self._assembled: set[str] = set()

    @property
    def contigs(self) -> list[str]:
        """Those that are declared or have been seen."""
        return [*self._header.contigs, *self._last_positions, *sorted(self._assembled)]

    def __iter__(self) -> Iterator[Scanned]:
        for chunk in self._chunks:
            yield from self._by_contig(chunk, self._scan(chunk))
        if self.records and not (self._with_genotype or self._reads_phase):
            raise HaploomError(
                f"{self._header.path} has no genotypes: no record has GT. Genotype the calls."
            )

    def _by_contig(self, chunk: bytes, scan: Struct) -> Iterator[Scanned]:
        all_lines, bases = scan.lines, scan.bases
        old_sets = scan.old_sets[: scan.n_old_sets] if self._phase_stays else _rows("OldSet", 0)
        all_stated = scan.stated if self._reads_phase else _rows("Stated", 0)
        starts = np.flatnonzero(all_lines["flags"] & CALLS.constant("NEW_CONTIG")).tolist()
        for start, end in zip(starts, [*starts[1:], len(all_lines)], strict=True):
            lines = all_lines[start:end]
            loci, first = _between(scan.loci[: scan.n_loci], "line", start, end)
            calls, offset = _between(scan.calls[: scan.n_calls], "locus", first, first + len(loci))
            stated = all_stated[offset : offset + len(calls)].copy()
            sets, _ = _between(old_sets, "line", start, end)
            at, size = lines["start"][0], loci["lengths"].sum()
            contig = vcf.decode(chunk[at : chunk.index(b"\t", at)])
            if contig.startswith("<"):  # an assembly's contig: in any order, and has no reads
                self._assembled.add(contig)
            else:
                # Where only the phase is read, records without a call need not be in order.
                counted = loci["line"] if self._reads_phase else slice(None)
                self._check_order(contig, lines["position"][counted])
                yield Scanned(
                    contig,
                    self.records,
                    lines,
                    loci,
                    bases[:size].copy(),
                    calls,
                    sets,
                    stated,
                    chunk,
                )
            self.records += len(lines)
            bases = bases[size:]

    def _empty_scan(self, chunk: bytes) -> Struct:
        n_lines = count_lines(chunk)
        most_calls = self._room * min(n_lines * self._n_members, len(chunk))
        return CALLS.struct(
            "Scan",
            lines=np.zeros(n_lines, CALLS.dtype("Line")),
            loci=_rows("Locus", most_calls),
            calls=_rows("Call", most_calls),
            old_sets=_rows("OldSet", most_calls) if self._phase_stays else None,
            stated=_rows("Stated", most_calls) if self._reads_phase else None,
            bases=np.empty(self._room * len(chunk), np.uint8),
            keys=_rows("Key", MAX_KEYS),
        )

    def _scan(self, chunk: bytes) -> Struct:
        while CALLS.scan_calls(chunk, self._selection, scan := self._empty_scan(chunk)) == NO_ROOM:
            self._room *= 2
        for column, start, end, seen in scan.keys[: scan.n_keys].tolist():
            known, name = self.keys[vcf.FIXED_COLUMNS[column]], vcf.decode(chunk[start:end])
            known[name] = max(known.get(name, seen), seen)
        if scan.lines["fault"].any():
            raise self._refusal(chunk, scan.lines)
        if sum(map(len, self.keys.values())) > MAX_KEYS:
            raise self._over_limit(f"more than {MAX_KEYS:,} FILTER, INFO and FORMAT keys")
        self._with_genotype += int(
            np.count_nonzero(scan.lines["flags"] & CALLS.constant("HAS_GENOTYPE"))
        )
        return scan

    def _refusal(self, chunk: bytes, lines: NDArray[Any]) -> HaploomError:
        index = int(np.flatnonzero(lines["fault"])[0])
        start = lines["start"][index]
        shown = vcf.decode(chunk[start : start + 60].partition(b"\n")[0]).replace("\t", " ")
        columns = len(vcf.FIXED_COLUMNS) + len(self._header.samples)
        cause = _FAULTS[lines["fault"][index]].format(columns=columns)
        return HaploomError(
            f"record {self.records + index + 1} of {self._header.path} ({shown!r}) {cause}. "
            "Correct it, or make the file again."
        )

    def _check_order(self, contig: str, positions: NDArray[np.int64]) -> None:
        seen = self._last_positions
        if contig in seen and contig != (latest := next(reversed(seen))):
            raise self._unsorted(f"{contig} comes again after {latest}")
        before = np.concatenate(([seen.get(contig, -1)], positions))[:-1]
        for index in np.flatnonzero(positions < before)[:1]:
            raise self._unsorted(f"{contig}:{positions[index] + 1} follows {before[index] + 1}")
        seen[contig] = int(positions[-1]) if len(positions) else seen.get(contig, -1)
        if seen[contig] > MAX_POSITION:
            raise self._over_limit(f"a position on {contig} above {MAX_POSITION + 1:,}")
        if len(seen) > MAX_CONTIGS:
            raise self._over_limit(f"more than {MAX_CONTIGS:,} contigs")

    def _unsorted(self, evidence: str) -> HaploomError:
        path = self._header.path
        return HaploomError(f"{path} is not sorted: {evidence}. Sort it with: bcftools sort")

    def _over_limit(self, what: str) -> HaploomError:
        return HaploomError(
            f"{self._header.path} has {what}, which is the limit. Remove what is not needed."
        )
