"""Decides which column of a further file of calls is a sample's, and how to read it."""

import os
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path

from haploom.core.errors import HaploomError
from haploom.io import vcf

# Lines that only these callers write: Mutect2, Strelka2, ClairS and DeepSomatic.
_SOMATIC = (
    "##tumor_sample=",
    "##content=strelka somatic",
    "##source=ClairS",
    "##FILTER=<ID=GERMLINE,",
)


def read_header(path: Path) -> vcf.Header:
    header = vcf.read_header(path)
    has_pair = {"NORMAL", "TUMOR"} == {name.upper().replace("OU", "O") for name in header.samples}
    is_somatic = has_pair or any(line.startswith(_SOMATIC) for line in header.meta)
    return replace(header, is_somatic=is_somatic)


def _tumours(header: vcf.Header) -> list[str]:
    """The columns of a somatic VCF that are known to be a tumour's."""
    named = {line.removeprefix("##tumor_sample=") for line in header.meta}
    found = (n for n in header.samples if n in named or n.upper() in ("TUMOR", "TUMOUR"))
    return list(found) if header.is_somatic else []


def column_of(header: vcf.Header, column: str, known: Collection[str] = ()) -> str:
    """The column with the calls of the sample that is `column` in the main VCF.

    Callers often give their one sample a name of their own. But one of the `known` names is
    somebody else's.
    """
    if (tumours := _tumours(header)) and column not in tumours and len(header.samples) > 1:
        if len(tumours) > 1:
            raise HaploomError(
                f"{header.path} has the tumours {vcf.listed(tumours)}. Keep one of them, with: "
                "bcftools view --samples"
            )
        return tumours[0]
    if column in header.samples or not header.samples:
        return vcf.choose_sample(header, column)
    if len(header.samples) > 1:
        raise HaploomError(
            f"{header.path} has no sample {column}, but {vcf.listed(header.samples)}. Name its "
            "columns as in the main VCF, with: bcftools reheader --samples"
        )
    if (only := header.samples[0]) in known:
        raise HaploomError(
            f"{header.path} holds the calls of {only}, who is another sample, and none of "
            f"{column}. Give the file of {column}."
        )
    return only


def refuse_repeats(paths: Iterable[Path]) -> None:
    seen = set()
    for path in paths:
        if (real := os.path.realpath(path)) in seen:
            raise HaploomError(f"{path} is given twice as a file of calls. Give it once.")
        seen.add(real)
