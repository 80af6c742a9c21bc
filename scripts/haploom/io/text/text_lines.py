"""The lines of a table of text, however an editor, a spreadsheet or gzip saved it."""

import gzip
import io
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from haploom.core.errors import HaploomError
from haploom.core.files import require_file

MAX_LINE = 10_000_000  # characters
PADDING = " \t,;|\"'\ufeff\xa0\u200b\x1a\n"


def decode(text: bytes) -> str:
    """Text is UTF-8, but older files and spreadsheets use a Western code page."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")


def _encoding(start: bytes) -> str:
    if start[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return "utf-32" if start[2:4] == b"\0\0" else "utf-16"
    if start[:2].count(0) == 1:
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8"


def _raw_lines(path: Path, kind: str) -> Iterator[str]:
    with path.open("rb") as file:
        opener = gzip.open if file.read(2) == b"\x1f\x8b" else open
    with opener(path, "rb") as raw:
        start = raw.read(16)
        if start.startswith((b"PK\3\4", b"##fileformat=VCF", b"BCF\2")):
            raise HaploomError(f"{path} is a VCF or a zip file, and no {kind}. Check the flags.")
        raw.seek(0)
        encoding = _encoding(start)
        narrow = encoding == "utf-8"  # or else a Western code page, which only its bytes can show
        with io.TextIOWrapper(raw, "latin-1" if narrow else encoding, "replace") as text:
            for line in iter(partial(text.readline, MAX_LINE + 1), ""):
                yield decode(line.encode("latin-1")) if narrow and len(line) <= MAX_LINE else line


def numbered_lines(
    path: Path, kind: str, keeps_first_tab: bool = False
) -> Iterator[tuple[int, str]]:
    """Each line that is not blank, with its number and without the padding at its ends."""
    require_file(path, kind)
    try:
        for number, line in enumerate(_raw_lines(path, kind), 1):
            if len(line.rstrip("\n")) > MAX_LINE:
                raise HaploomError(
                    f"line {number} of {path} has over {MAX_LINE:,} characters, which is the "
                    f"limit for a {kind}. Split it by position."
                )
            if content := line.strip(PADDING).strip():
                yield number, "\t" * (keeps_first_tab and line.startswith("\t")) + content
    except (EOFError, gzip.BadGzipFile, zlib.error, UnicodeError) as error:
        raise HaploomError(f"{path} is truncated or damaged ({error}). Copy it again.") from error
