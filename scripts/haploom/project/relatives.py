"""Adds the people of a pedigree who have calls, but no row in the sheet."""

import gzip
import os
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from haploom.core.samples import Member, Sample, names_for
from haploom.io.text import ped
from haploom.io.text.text_lines import decode


def _columns(calls: Path) -> list[str]:
    """Those of a VCF or BCF; none if it cannot be read yet, which its jobs will explain.

    The usual reader needs libraries that, under conda, only the jobs may have.
    """
    with suppress(OSError, EOFError, ValueError), calls.open("rb") as raw:
        for line in gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw:
            if line.startswith(b"#CHROM"):
                return [name.strip() for name in decode(line).split("\t")[9:]]
    return []


def _refuse_unknown_people(path: Path, people: Container[str], files: Sequence[Path]) -> None:
    """A project may also have single people, but some VCF must have somebody of the pedigree."""
    columns = list(map(_columns, files))
    if files and all(own and not any(name in people for name in own) for own in columns):
        raise ped.names_nobody(path, files[0], columns[0])


def relatives_of(members: Iterable[Member], pedigree: Path) -> Iterator[Member]:
    if not pedigree.is_file():
        return
    people, names = ped.read_ped(pedigree), set()
    by_vcf: dict[str, list[Member]] = {}
    for member in members:
        by_vcf.setdefault(os.path.realpath(member.sample.vcf), []).append(member)
        names.add(member.name)
    _refuse_unknown_people(pedigree, people, [group[0].sample.vcf for group in by_vcf.values()])
    for group in by_vcf.values():
        first, taken = group[0].sample, {member.sample.name or member.name for member in group}
        columns = _columns(first.vcf)
        further = {k: path for member in group for k, path in member.sample.further.items()}
        named = {label: _columns(path) for label, path in further.items()}
        for column in columns if len(columns) > 1 else ():
            if column in people and column not in taken:
                names.add(name := next(name for name in names_for(column) if name not in names))
                own = {label: path for label, path in further.items() if column in named[label]}
                sample = Sample(first.vcf, reference=first.reference, name=column, further=own)
                yield Member(name, sample)
