"""The columns of each table, and their form as tab-separated text."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import polars as pl

from haploom.core.files import atomic
from haploom.evidence.health.diagnosis import SKIPS

Schema = Mapping[str, Any]

_RESULT = {"sample": pl.String, "solver": pl.String}
STATS: Schema = {
    **_RESULT,
    **dict.fromkeys(("sites", "phased_sites"), pl.Int64),
    "phased_fraction": pl.Float64,
    **dict.fromkeys(("blocks", "n50", "ng50", "longest_block", "mec", "optimal_blocks"), pl.Int64),
    "solver_seconds": pl.Float64,
    **dict.fromkeys(("n50_nonoverlapping", "ng50_nonoverlapping"), pl.Int64),
}
ACCURACY: Schema = {
    **_RESULT,
    **dict.fromkeys(("truth_sites", "shared_sites", "pairs"), pl.Int64),
    **dict.fromkeys(("switches", "flips", "errors"), pl.Int64),
    "switch_error_rate": pl.Float64,
    "hamming": pl.Int64,
    "hamming_rate": pl.Float64,
    **dict.fromkeys(("false_hets", "ngc50"), pl.Int64),
    **dict.fromkeys(("reconstruction_rate", "haplotype_switches", "haplotype_hamming"), pl.Float64),
}
BLOCKS: Schema = {
    **_RESULT,
    "contig": pl.String,
    **dict.fromkeys(("phase_set", "start", "end", "length", "sites"), pl.Int64),
    **dict.fromkeys(("weakest_junction", "mec"), pl.Int64),
    "optimal": pl.Boolean,
}
UNPHASED: Schema = {
    **_RESULT,
    "contig": pl.String,
    "position": pl.Int64,
    **dict.fromkeys(("ref", "allele1", "allele2", "reason"), pl.String),
}
CROSSOVERS: Schema = {
    **_RESULT,
    **dict.fromkeys(("parent", "role", "contig"), pl.String),
    **dict.fromkeys(("start", "end"), pl.Int64),
    "confidence": pl.Float64,
}
MENDEL: Schema = {
    **_RESULT,
    "contig": pl.String,
    "position": pl.Int64,
    **dict.fromkeys(("ref", "alt", "child", "father", "mother", "cause"), pl.String),
    "confidence": pl.Float64,
    "origin": pl.String,
}
HAPLOTYPE_DEPTH: Schema = {
    **_RESULT,
    **dict.fromkeys(("file", "contig"), pl.String),
    **dict.fromkeys(("phase_set", "start", "end", "sites"), pl.Int64),
    **dict.fromkeys(("haplotype1", "haplotype2"), pl.Float64),
}
HEALTH: Schema = {
    **dict.fromkeys(("sample", "status"), pl.String),
    "agreement": pl.Float64,
    **dict.fromkeys(("hets_checked", "hets_contradicted"), pl.Int64),
    **dict.fromkeys(("homs_checked", "homs_contradicted"), pl.Int64),
    "stray_ref": pl.Float64,
    "pairs_checked": pl.Int64,
    "third_haplotype": pl.Float64,
    "alignments": pl.Int64,
    "skipped": pl.Float64,
    **{f"skipped_{reason}": pl.Float64 for reason in SKIPS},
    "message": pl.String,
}
# The tables that have rows for each result.
SCHEMAS = {
    "stats.tsv": STATS,
    "accuracy.tsv": ACCURACY,
    "blocks.tsv": BLOCKS,
    "unphased.tsv": UNPHASED,
    "crossovers.tsv": CROSSOVERS,
    "mendel.tsv": MENDEL,
    "haplotype_depth.tsv": HAPLOTYPE_DEPTH,
}

# A leading apostrophe keeps a cell as text. One that is already there gets another, so that
# reading can always take the first away.
_FORMULA = r"^(\s*[=+\-@']|[\t\r])"
# Spreadsheets may also split at commas and semicolons, and would start a new cell there.
_NEEDS_QUOTES = '[\t\r\n",;]'


def ratio(part: float, whole: float) -> float | None:
    return round(part / whole, 6) if whole else None


def fitted(frame: pl.DataFrame, schema: Schema, **constants: Any) -> pl.DataFrame:
    """The columns of `schema`, in its order. Those not in `frame` are constant, or empty."""
    added = {name: pl.lit(constants.get(name)) for name in schema if name not in frame.columns}
    return frame.with_columns(**added).select(pl.col(n).cast(kind) for n, kind in schema.items())


def _as_text(column: str) -> pl.Expr:
    text = pl.col(column).str.replace(_FORMULA, "'$1")
    quoted = pl.concat_str(pl.lit('"'), text.str.replace_all('"', '""'), pl.lit('"'))
    return pl.when(text.str.contains(_NEEDS_QUOTES)).then(quoted).otherwise(text).alias(column)


def as_tsv(frame: pl.DataFrame, *, header: bool = True) -> bytes:
    safe = frame.with_columns(_as_text(n) for n, kind in frame.schema.items() if kind == pl.String)
    return safe.write_csv(
        separator="\t", include_header=header, quote_style="never", float_scientific=False
    ).encode()


@contextmanager
def open_table(path: Path, schema: Schema) -> Iterator[BinaryIO]:
    """Yield a file that has its header, to which rows are added."""
    with atomic(path) as partial, partial.open("wb") as file:
        file.write(as_tsv(pl.DataFrame(schema=schema)))
        yield file


def scan_table(path: Path) -> pl.LazyFrame:
    """One of the tables, known by its file name, with names as the user gave them."""
    table = pl.scan_csv(path, separator="\t", schema=pl.Schema(SCHEMAS[path.name]), glob=False)
    return table.with_columns(pl.col(pl.String).str.strip_prefix("'"))


def read_table(path: Path) -> pl.DataFrame:
    return scan_table(path).collect()


def print_table(frame: pl.DataFrame) -> None:
    """Print as TSV. On a terminal, a single row is turned into lines of name and value."""
    text = as_tsv(frame).decode()
    if len(frame) == 1 and sys.stdout.isatty():
        names, values = (line.split("\t") for line in text.split("\n", 1))
        width = max(map(len, names))
        text = "\n".join(f"{n:{width}}  {v}" for n, v in zip(names, values, strict=False))
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode())  # the tables are UTF-8, whatever the locale
    sys.stdout.buffer.flush()
