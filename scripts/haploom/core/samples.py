"""A sample's input files as the user named them, and the name of its outputs."""

import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

MAX_NAME_BYTES = 120
LIST_COLUMNS = ("bam", "read_sample", "extra_vcf")  # of a sample sheet
FILE_COLUMNS = ("min_mapq", "library_kind")  # of a sheet: they hold for their row's reads alone
SV = "sv"  # the label of the file that --sv-vcf names
JOINT = "joint/"  # begins the name of a unit whose VCF is written for several samples at once


def labelled(sv: Path | None, extra: Iterable[Path]) -> dict[str, Path]:
    """Further files of calls, by the labels that name their outputs: sv, extra1, extra2, ..."""
    files = {SV: sv} if sv else {}
    return files | {f"extra{number}": path for number, path in enumerate(extra, 1)}


@dataclass(frozen=True)
class Sample:
    """One person's input files."""

    vcf: Path
    bams: tuple[Path, ...] = ()
    fragments: Path | None = None  # in place of `bams`
    reference: Path | None = None
    name: str | None = None  # the VCF's column; may be left out if there is only one
    read_samples: tuple[str, ...] = ()  # the reads' SM values, where they differ from `name`
    # More files of calls, to be phased in the same sets, as `labelled` gives them.
    further: Mapping[str, Path] = field(default_factory=dict)

    @property
    def has_reads(self) -> bool:
        return bool(self.bams or self.fragments)

    @property
    def paths(self) -> list[Path]:
        return list(
            filter(
                None, (self.vcf, *self.bams, self.fragments, self.reference, *self.further.values())
            )
        )


@dataclass(frozen=True)
class Member:
    """A sample of a run, by the name of its outputs."""

    name: str
    sample: Sample
    truth: Path | None = None
    by_file: Mapping[str, Mapping[Path, Any]] = field(default_factory=dict)  # of FILE_COLUMNS

    @property
    def paths(self) -> list[Path]:
        return [*self.sample.paths, *filter(None, [self.truth])]

    @property
    def reads(self) -> list[Path]:
        return [*self.sample.bams, *filter(None, [self.sample.fragments])]

    def row(self) -> dict[str, Any]:
        """The row that gives this sample again."""
        cells: dict[str, Any] = {
            "sample": self.name,
            "vcf": self.sample.vcf,
            "bam": self.sample.bams,
            "fragments": self.sample.fragments,
            "reference": self.sample.reference,
            "truth": self.truth,
            "sv_vcf": self.sample.further.get(SV),
            "extra_vcf": [path for label, path in self.sample.further.items() if label != SV],
            "vcf_sample": self.sample.name,
            "read_sample": self.sample.read_samples,
        }
        row: dict[str, Any] = {
            column: list(map(str, cell)) if column in LIST_COLUMNS else str(cell)
            for column, cell in cells.items()
            if cell
        }
        return row | self.file_cells()

    def file_cells(self) -> dict[str, list[Any]]:
        """For each of FILE_COLUMNS that is used: each file's value, or None."""
        used = ((column, own) for column, own in self.by_file.items() if own)
        return {column: list(map(own.get, self.sample.bams)) for column, own in used}


def safe_name(name: str) -> str:
    """`name` with only letters, digits and ._+-, which no shell, path or spreadsheet acts on."""
    kept = (c if unicodedata.category(c)[0] in "LMN" or c in "._+-" else "_" for c in name)
    short = "".join(kept).lstrip(".+-").encode()[:MAX_NAME_BYTES]
    return short.decode(errors="ignore") or "sample"


def names_for(column: str) -> Iterator[str]:
    """Two columns may differ only in characters that no file's name can hold."""
    yield safe_name(column)
    for number in count(2):
        yield f"{safe_name(column[:20])}.{number}"
