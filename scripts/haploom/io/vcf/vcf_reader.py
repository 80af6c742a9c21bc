"""Reads VCF and BCF as text, so that what is not understood still passes through intact."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from haploom.core.errors import HaploomError, log
from haploom.io import htslib
from haploom.io.text.text_lines import decode
from haploom.io.vcf import vcf_text

FIXED_COLUMNS = ("#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT")
MAX_HEADER_BYTES = 1 << 27
MAX_HEADER_LINES = 2_000_000

_DECLARATION = re.compile(r"##(contig|FILTER|INFO|FORMAT)=<(.*)>\s*$")
_PAIR = re.compile(r'\s*([^=,]*)=\s*("(?:[^"\\]|\\.)*+"|[^,]*)\s*(?:,|$)')


@dataclass(frozen=True)
class Header:
    path: Path
    meta: tuple[str, ...]  # the ## lines, without their line ends
    samples: list[str]
    contigs: dict[str, int]  # as declared; 0 where no length is given
    is_somatic: bool = False  # it is read as a somatic caller's, whose GT cannot be relied on


def declaration(line: str) -> tuple[str, dict[str, str]] | None:
    """The kind (contig, FILTER, INFO or FORMAT) and the fields of a line that declares an ID."""
    found = _DECLARATION.match(line)
    if not found:
        return None
    fields, position = {}, 0
    while pair := _PAIR.match(found[2], position):
        fields[pair[1].strip()], position = pair[2].strip(), pair.end()
    return (found[1], fields) if "ID" in fields else None


def _split(path: Path, pieces: Iterator[bytes]) -> tuple[list[bytes], bytes]:
    """Take the header's lines from `pieces`. Also return the records that came with them."""
    lines: list[bytes] = []
    size = 0
    for text in pieces:
        start = 0
        while text.startswith(b"#", start):
            end = text.index(b"\n", start)
            lines.append(text[start:end])
            start = end + 1
            if lines[-1][:6].upper() == b"#CHROM":
                return lines, text[start:]
        if start < len(text):
            break
        if (size := size + start) > MAX_HEADER_BYTES or len(lines) > MAX_HEADER_LINES:
            raise HaploomError(
                f"the header of {path} is over {MAX_HEADER_BYTES >> 20} MB or "
                f"{MAX_HEADER_LINES:,} lines, which is the limit. Remove unused contigs."
            )
    raise HaploomError(
        f"{path} is not a VCF or BCF, or has lost its header: it does not begin with ## lines "
        "and a #CHROM line. Check the path and the file."
    )


def _samples(path: Path, line: str) -> list[str]:
    names = [name.strip() for name in line.rstrip().split("\t")]
    fixed = tuple(name.upper() for name in names[: len(FIXED_COLUMNS)])
    if fixed not in (FIXED_COLUMNS, FIXED_COLUMNS[:-1]):
        raise HaploomError(
            f"the #CHROM line of {path} does not name the columns of a VCF. It must begin "
            f"{' '.join(FIXED_COLUMNS)}, with tabs between them."
        )
    samples = names[len(FIXED_COLUMNS) :]
    for name, count in Counter(samples).items():
        if count > 1 or not name:
            problem = f"{count} samples named {name}" if name else "a sample with no name"
            raise HaploomError(f"{path} has {problem}. Rename with: bcftools reheader --samples")
    return samples


def read_header(path: Path) -> Header:
    with closing(vcf_text.read_text(path)) as pieces:
        raw = _split(path, pieces)[0]
    *lines, columns = decoded = list(map(decode, raw))
    if any(text.encode() != line for text, line in zip(decoded, raw, strict=True)):
        log.warning(
            f"the header of {path} is not UTF-8, and is read as Windows-1252. "
            "If names come out wrong, convert the file with iconv."
        )
    contigs = {}
    for line in lines:
        if line.startswith("##contig") and (declared := declaration(line)):
            length = declared[1].get("length", "")
            contigs[declared[1]["ID"]] = int(length) if re.fullmatch("[0-9]{1,18}", length) else 0
    meta = tuple(line.rstrip() for line in lines if line.startswith("##"))
    return Header(path, meta, _samples(path, columns), contigs)


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:10]) + (f" and {len(names) - 10} more" if len(names) > 10 else "")


def choose_sample(header: Header, name: str | None) -> str:
    """The sample called `name`, or the only one."""
    if not header.samples:
        raise HaploomError(
            f"{header.path} has no genotypes: it lists sites but no sample. "
            "Give calls with a GT field."
        )
    if name is None and len(header.samples) > 1:
        raise HaploomError(
            f"{header.path} has {len(header.samples)} samples ({listed(header.samples)}). "
            "Choose one with --sample."
        )
    if name is not None and name not in header.samples:
        raise HaploomError(
            f"{header.path} has no sample {name}. "
            f"Choose one of {listed(header.samples)} with --sample."
        )
    return header.samples[0] if name is None else name


def read_chunks(path: Path) -> Iterator[bytes]:
    """Yield the records as text, many at a time. Each ends in LF."""
    with closing(vcf_text.read_text(path)) as pieces:
        for chunk in chain(filter(None, [_split(path, pieces)[1]]), pieces):
            if chunk.startswith(b"##") or b"\n##" in chunk:
                line = next(line for line in chunk.split(b"\n") if line.startswith(b"##"))
                raise HaploomError(
                    f"{path} has the header line {line[:60].decode(errors='replace')!r} among its "
                    "records, as if files were joined by cat. Join them with bcftools concat."
                )
            yield chunk


def read_records(path: Path) -> Iterator[bytes]:
    """Yield each record's line, without its line end."""
    for chunk in read_chunks(path):
        yield from chunk[:-1].split(b"\n")


def index_of(path: Path) -> Path | None:
    """The file's index, unless it has none or is newer than it."""
    for index in Path(f"{path}.csi"), Path(f"{path}.tbi"):
        if index.exists() and index.stat().st_mtime >= path.stat().st_mtime - 2:
            return index
    return None


def read_region(path: Path, contig: str, start: int, end: int) -> Iterator[bytes]:
    """Yield the lines with 0-based positions from `start` up to `end`. An index makes it quick."""
    index = index_of(path)
    prefix = contig.encode() + b"\t"
    for line in _fetch(path, index, contig, start, end) if index else read_records(path):
        if line.startswith(prefix):
            position = line[len(prefix) : len(prefix) + 20].partition(b"\t")[0]
            if not position.isdigit():
                raise HaploomError(f"{path} has a record on {contig} with no position. Remove it.")
            if start < int(position) <= end:
                yield line


def _fetch(path: Path, index: Path, contig: str, start: int, end: int) -> Iterator[bytes]:
    import pysam

    name, index_name = htslib.local(path), htslib.local(index)
    with htslib.explained(f"cannot read {path} by its index", "Run: bcftools index --force"):
        if vcf_text.is_bcf(path):
            with pysam.VariantFile(name, index_filename=index_name) as bcf:
                if bcf.index is not None and contig in bcf.index:
                    yield from (htslib.text_of(row)[:-1] for row in bcf.fetch(contig, start, end))
        else:
            with pysam.TabixFile(name, index=index_name, encoding="latin-1") as text:
                if contig in text.contigs:
                    yield from (row.encode("latin-1") for row in text.fetch(contig, start, end))
