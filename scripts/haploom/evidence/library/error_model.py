"""Turns counts of how reads differ from the reference into the odds that score them."""

import json
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from haploom import native
from haploom.core.errors import HaploomError
from haploom.core.files import atomic
from haploom.core.libraries import LibraryKind
from haploom.core.parameters import PRIOR_BASES, SUREST_ALLELE
from haploom.io.reads.read_groups import UNGROUPED, ReadSource

VERSION = 4

_READS = native.library("reads")
TALLY, PROFILE = _READS.dtype("Tally"), _READS.dtype("Profile")
N_QUALITIES, N_CONTEXTS = _READS.constant("N_QUALITIES"), _READS.constant("N_CONTEXTS")
N_HOMOPOLYMERS = _READS.constant("N_HOMOPOLYMERS")

# The error rate that each band of base qualities claims.
_NOMINAL = np.append(10 ** (-(4 * np.arange(N_QUALITIES - 1) + 2) / 10), 0)
_LONG_RUN = 6
_ENOUGH_PAIRS = 100
_NO_BARCODES = 32  # the length that is taken where none was seen


def _shrunk(events: Any, trials: Any, prior: Any, weight: float = 1) -> NDArray[np.float64]:
    """A rate that `weight` imagined events pull towards `prior`."""
    return np.asarray((events + weight) / (trials + weight / prior))


def _mismatch_rates(tally: Any, gap_rate: float, has_reference: bool) -> NDArray[np.float64]:
    if not has_reference:  # mismatches cannot be counted; gaps tell how noisy the reads are
        return np.asarray(np.maximum(_NOMINAL, max(gap_rate / 2, 1e-3)))
    by_quality = tally["bases"].sum(axis=0)
    overall = _shrunk(tally["mismatches"].sum(), by_quality.sum(), 1 / PRIOR_BASES)
    return _shrunk(tally["mismatches"], by_quality, np.maximum(_NOMINAL, overall))


def _gap_rates(tally: Any) -> tuple[NDArray[np.float64], ...]:
    """For both kinds of gap: odds and extension by context, and the odds' factor by quality."""
    bases, gaps, lengths = tally["bases"], tally["gaps"].astype(float), tally["gap_bases"]
    plain = _shrunk(gaps[:, :1], bases[0].sum(), 0.25 / PRIOR_BASES)
    factor = _shrunk(tally["plain_gaps"], bases[0], plain, weight=3) / plain
    usual = (lengths - gaps + 1)[:, :1] / (lengths + 4)[:, :1]
    extension = _shrunk(lengths - gaps, lengths, usual, weight=2).clip(0.05, 0.8)
    # In a homopolymer the aligner shows only the net of many slips, as one gap. Variances add,
    # so the squared lengths tell how many insertions and deletions cancelled.
    runs, single = slice(1, N_HOMOPOLYMERS), extension[:, :1]
    unexplained = (tally["gap_squares"] * (1 - single) / (1 + single) - lengths).sum(axis=0)
    gaps[:, runs] = ((lengths + unexplained.clip(min=0) / 2) * (1 - single))[:, runs]
    extension[:, runs] = single
    # Bases count by their quality's factor, or a repeat's low qualities would count twice.
    exposed = (factor[:, None] * bases).sum(axis=2)
    opening = _shrunk(gaps, exposed, np.minimum(plain * (1 + np.arange(N_CONTEXTS)), 0.1))
    # Long runs share one rate: few of each length are sampled, and one run's reads err alike.
    long = slice(_LONG_RUN - 1, N_HOMOPOLYMERS)
    all_gaps, all_exposed = (part[:, long].sum(axis=1, keepdims=True) for part in (gaps, exposed))
    pooled = _shrunk(all_gaps, all_exposed, np.minimum(_LONG_RUN * plain, 0.1))
    opening[:, long] = _shrunk(gaps[:, long], exposed[:, long], pooled, weight=500)
    return np.minimum(opening, 0.5) * (1 - extension), extension, factor


def _near_mate(counts: NDArray[np.int64]) -> float:
    """The distance up to which mates are as usual: four times their quartiles' range past those."""
    step = _READS.constant("MATE_STEP")
    farthest = step * (len(counts) - 1)
    if counts.sum() < _ENOUGH_PAIRS:
        return farthest
    low, high = step * (
        np.searchsorted(np.cumsum(counts), counts.sum() * np.array([0.25, 0.75])) + 1
    )
    return float(min(high + 4 * (high - low) + 50, farthest))


def fit_profile(tally: Any, has_reference: bool) -> NDArray[np.void]:
    """The pair-HMM's odds for reads with this `TALLY`."""
    profile = np.zeros((), PROFILE)
    gap_rate = float(_shrunk(tally["gaps"].sum(), tally["bases"].sum(), 0.5 / PRIOR_BASES))
    mismatch = np.minimum(_mismatch_rates(tally, gap_rate, has_reference), 0.7)
    profile["mismatch"], profile["gap_rate"] = mismatch / (1 - mismatch), gap_rate
    swaps = tally["substitutions"] + 20 * (1 - np.eye(4))
    profile["substitution"] = swaps / swaps.sum(axis=1, keepdims=True)
    profile["gap"], profile["extension"], profile["gap_factor"] = _gap_rates(tally)
    # The share of inserted bases that repeat a neighbour. By chance it is a quarter to a half.
    profile["duplicate"] = np.clip((tally["duplicates"] + 5) / (tally["inserted"] + 10), 0.3, 0.9)
    profile["near_mate"] = _near_mate(tally["mate_distances"])
    mapq = np.arange(256.0)
    mapq[255 if tally["reads_with_mapq"] else slice(None)] = 30  # the aligner gave none
    # A misplaced read shows the wrong allele half the time.
    profile["misplaced"] = np.minimum(10 ** (-mapq / 10), 0.5) / 2 + SUREST_ALLELE
    return profile


@dataclass
class ErrorModel:
    """The error profiles of a sample's reads, and what was noticed while measuring them."""

    has_reference: bool
    has_reads: bool = True  # or a fragment file
    rows: list[dict[str, Any]] = field(default_factory=list)  # file, its number, read group, tally
    notes: list[str] = field(default_factory=list)
    kinds: list[int] = field(default_factory=list)  # each file's LibraryKind
    converted: list[bool] = field(default_factory=list)  # each file: by bisulfite or EM-seq

    def add(self, file: str, number: int, read_group: str, counts: NDArray[np.int64]) -> None:
        """`counts` is a `TALLY`, flattened."""
        row = {"file": file, "number": number, "read_group": read_group, "tally": counts.tolist()}
        self.rows.append(row)

    def _tallies(self) -> list[Any]:
        return [np.array(row["tally"], np.int64).view(TALLY)[0] for row in self.rows]

    @property
    def files(self) -> list[str]:
        return list({row["number"]: row["file"] for row in self.rows}.values())

    def profiles(self) -> NDArray[np.void]:
        return np.array([fit_profile(t, self.has_reference) for t in self._tallies()], PROFILE)

    def described(self, source: ReadSource) -> ReadSource:
        """The file, with what was found out about it."""
        kind, is_converted = self.kinds[source.number], self.converted[source.number]
        return replace(source, kind=LibraryKind(kind), is_converted=is_converted)

    def _tally_of(self, file_number: int) -> Any:
        return self._tallies()[self.profile_numbers(file_number)[UNGROUPED]]

    def has_molecule_tags(self, file_number: int) -> bool:
        tally = self._tally_of(file_number)
        return bool(tally["barcoded"] or tally["numbered"])

    def barcode_bases(self, file_number: int) -> int:
        tally = self._tally_of(file_number)
        return (
            round(tally["barcode_bases"] / tally["barcoded"]) if tally["barcoded"] else _NO_BARCODES
        )

    def profile_numbers(self, file_number: int) -> dict[str, int]:
        rows = enumerate(self.rows)
        return {row["read_group"]: i for i, row in rows if row["number"] == file_number}

    def rates(self) -> list[dict[str, Any]]:
        """Errors for each aligned base. The row with no read group covers its whole file."""
        table = []
        for row, tally in zip(self.rows, self._tallies(), strict=True):
            bases = int(tally["bases"].sum())
            events = np.array([tally["mismatches"].sum(), *tally["gaps"].sum(axis=1)])
            substitution, insertion, deletion = (events / max(bases, 1)).round(7).tolist()
            table.append(
                {
                    "file": row["file"],
                    "kind": LibraryKind(self.kinds[row["number"]]).name.lower(),
                    "read_group": row["read_group"],
                    "bases": bases,
                    "substitution": substitution if self.has_reference else None,
                    "insertion": insertion,
                    "deletion": deletion,
                }
            )
        return table

    def save(self, path: Path) -> None:
        with atomic(path) as partial:
            partial.write_text(json.dumps({"version": VERSION, **vars(self)}))

    @classmethod
    def load(cls, path: Path) -> Self:
        try:
            values = json.loads(path.read_bytes())
            if values.pop("version") != VERSION:
                raise ValueError("another version")
            return cls(**values)
        except (ValueError, KeyError, TypeError) as error:
            raise HaploomError(f"cannot read {path} ({error}). Delete it and run again.") from error
