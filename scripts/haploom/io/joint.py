"""Gives files of reads to the columns of a joint VCF, by the sample names of their read groups."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

from haploom.core.errors import HaploomError, log
from haploom.core.options import Options
from haploom.core.samples import Member, Sample, names_for
from haploom.io import vcf
from haploom.io.reads import read_groups, shared_files
from haploom.io.reads.alignments import Alignments
from haploom.io.text import ped
from haploom.io.unit import Unit
from haploom.io.vcf import further_files


def open_joint(inputs: Sample, columns: Sequence[str] | None, options: Options) -> Unit:
    """A unit of those `columns` that can be phased with the files of `inputs`.

    No columns stand for all. None stands for the one that `inputs` may name. The people of a
    pedigree are added to either.
    """
    unit = Unit(inputs.vcf, inputs.reference, options)
    header = unit.header
    relatives = (
        set(ped.read_ped(options.ped, header.samples)) & {*header.samples} if options.ped else set()
    )
    samples: dict[str, Sample] = {}
    further = {label: further_files.read_header(path) for label, path in inputs.further.items()}
    if len(header.samples) <= 1 or inputs.name:  # then the rules for one sample's reads hold
        for column in columns or ():
            vcf.choose_sample(header, column)
        samples[vcf.choose_sample(header, inputs.name)] = inputs
        chosen = set(samples)
    else:
        named = () if columns is None else columns or header.samples
        chosen = {vcf.choose_sample(header, column) for column in named}
        _refuse_single_inputs(inputs)
        for path in inputs.bams:
            for column in _owners(unit.alignments(path), chosen | relatives, unit):
                earlier = samples[column].bams if column in samples else ()
                samples[column] = replace(inputs, bams=(*earlier, path), name=column)
        samples = {column: replace(own, further={}) for column, own in samples.items()}
    wanted = {*samples, *relatives, *(chosen if options.panel else ())}
    for column in filter(wanted.__contains__, header.samples):
        only_calls = Sample(inputs.vcf, reference=inputs.reference, name=column)
        name = next(name for name in names_for(column) if name not in unit.members)
        sample = samples.get(column, only_calls)
        its = {label: own.path for label, own in further.items() if _names(own, column, wanted)}
        unit.add(Member(name, replace(sample, further=sample.further or its)), column)
    for label, own in further.items():
        if not any(label in member.sample.further for member in unit.members.values()):
            raise HaploomError(
                f"{own.path} holds {vcf.listed(own.samples)}, and none of the samples that have "
                "reads. Name its columns as in the calls, or give a sample sheet to haploom run."
            )
    if options.ped and not relatives:
        raise ped.names_nobody(options.ped, header.path, header.samples)
    return unit


def _names(header: vcf.Header, column: str, wanted: set[str]) -> bool:
    """Whether a further file is for `column`. A normal stands in for an absent tumour."""
    if column not in header.samples:
        return False
    own = further_files.column_of(header, column)
    return own == column or own not in wanted


def _refuse_single_inputs(inputs: Sample) -> None:
    if inputs.fragments or inputs.read_samples:
        given = f"the fragment file {inputs.fragments}" if inputs.fragments else "--read-sample"
        raise HaploomError(
            f"{given} is for one sample, and several of {inputs.vcf} are to be phased. "
            "Choose one, or give a sample sheet to haploom run --joint."
        )


def _owners(reads: Alignments, chosen: set[str], unit: Unit) -> list[str]:
    """The chosen columns that have reads in the file."""
    names = read_groups.samples_in(reads)
    owners = [name for name in names if name in chosen]
    if not owners:
        holds = f"has reads of {vcf.listed(names)} only" if names else "names no sample"
        log.warning(
            f"{reads.path} is not used: it {holds}, and reads go to the columns of "
            f"{unit.header.path} by the SM of their read groups. Set that with samtools "
            "addreplacerg, or give a sample sheet to haploom run --joint."
        )
    if not owners or unit.regions is not None:  # with regions, no other reads are to be read
        return owners
    groups = [read_groups.groups_of(reads, {name}) for name in owners]
    return list(compress(owners, shared_files.have_records(reads, groups)))
