"""Small VCFs from a few words, and the two VCF stages with a made-up phase between them."""

from functools import partial
from pathlib import Path

import numpy as np

from haploom.core.model import Phase, Reason
from haploom.core.options import Options
from haploom.core.samples import Sample
from haploom.evidence.calls import sites
from haploom.io import vcf
from haploom.io.unit import Unit
from haploom.io.vcf import phased_vcf

COLUMNS = "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT"


def record(position, ref="A", alt="C", call="0/1", *, keys="GT", contig="chr1", **site):
    """`call` holds the samples' columns, with spaces between them."""
    fields = contig, position, ".", ref, alt, 50, site.get("filter", "PASS"), site.get("info", ".")
    return "\t".join(map(str, [*fields, keys, *call.split(" ")]))


def vcf_text(records, meta=(), samples=("s",)):
    lines = ["##fileformat=VCFv4.2", *meta, "\t".join([COLUMNS, *samples]), *records]
    return "".join(line + "\n" for line in lines)


def make_vcf(folder, records, meta=(), samples=("s",)):
    path = Path(folder, "calls.vcf")
    path.write_text(vcf_text(records, meta, samples), "utf-8")
    return path


def rows_of(path):
    return [vcf.decode(line).split("\t") for line in vcf.read_records(path)]


def split_off_structural(path):
    """Write the small calls and the symbolic ones to a file each, beside `path`."""
    header, rows = vcf.read_header(path), rows_of(path)
    parts = path.with_name("small.vcf"), path.with_name("sv.vcf")
    for symbolic, part in enumerate(parts):
        own = ["\t".join(row) for row in rows if row[4].startswith("<") == symbolic]
        part.write_text(vcf_text(own, header.meta[1:], header.samples))
    return parts


def site_reader(path, reference=None, name=None, use_filtered=False):
    return sites.SiteReader(Unit.of(Sample(path, reference=reference, name=name)), use_filtered)


def hets_of(path, reference=None, name=None, **options):
    """Each diploid het as (POS, REF, first allele, second allele, reason)."""
    reader = site_reader(path, reference, name, **options)
    return [
        (position + 1, *(a.decode("latin-1") for a in contig.hets.alleles(i)), Reason(reason))
        for _, contig in reader
        for i, (position, reason) in enumerate(
            zip(contig.hets.positions, contig.excluded, strict=True)
        )
        if contig.ploidy[i] == 2
    ]


def alternating(contig):
    """One set of all usable diploid sites: second|first at even ones, with PQ 30 and JQ 20."""
    phased = Phase.unphased(contig.contig, contig.excluded)
    usable = np.flatnonzero(contig.diploid_reasons == Reason.NONE)
    phased.phase_set[usable] = usable[:1]
    phased.haplotype[usable] = 1 - 2 * (np.arange(len(usable)) % 2)
    phased.site_quality[usable] = 30
    phased.junction_quality[usable[1:]] = 20
    return phased


def nothing(contig):
    return Phase.unphased(contig.contig, contig.excluded)


def writer_of(source, phase=alternating, name=None):
    """Read `source` and give it `phase`. Return the function that writes the result."""
    unit = Unit.of(Sample(source, name=name))
    reader, (column,) = sites.SiteReader(unit, use_filtered=False), unit.columns.values()
    contigs = [[(column, phased_vcf.rows_of(own, phase(own)))] for _, own in reader]
    settings = phased_vcf.settings_line("1", "beam", Options(), {})
    return partial(
        phased_vcf.write_phased, unit.header, reader.survey(), [column], contigs, settings
    )


def rewrite(source, target, phase=alternating, name=None):
    """Copy `source` to `target` with `phase`. Return the target's rows."""
    writer_of(source, phase, name)(target)
    return rows_of(target)
