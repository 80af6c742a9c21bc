"""VCF and BCF. The names here read a file's header and its lines; the submodules do the rest."""

from haploom.io.text.text_lines import decode
from haploom.io.vcf.vcf_reader import (
    FIXED_COLUMNS,
    Header,
    choose_sample,
    declaration,
    index_of,
    listed,
    read_chunks,
    read_header,
    read_records,
    read_region,
)

__all__ = [
    "FIXED_COLUMNS",
    "Header",
    "choose_sample",
    "declaration",
    "decode",
    "index_of",
    "listed",
    "read_chunks",
    "read_header",
    "read_records",
    "read_region",
]
