"""Tags reads with their haplotype, a contig at a time."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from haploom.core import contigs
from haploom.core.errors import HaploomError, log
from haploom.core.files import STANDARD_OUTPUT, atomic, refuse_overwrite, scratch_beside
from haploom.core.libraries import LibraryKind
from haploom.core.model import Evidence, Sites
from haploom.core.options import Options
from haploom.core.parallel import parallel_map
from haploom.core.samples import Sample
from haploom.evidence.alleles import Observer
from haploom.evidence.calls.site_files import open_sites, store_sites
from haploom.evidence.library import calibration
from haploom.evidence.library.tag_model import TagModel
from haploom.io import compression
from haploom.io.compression import Write
from haploom.io.reads import bam_tagging, bam_writer
from haploom.io.reads.bam_tagging import UNPLACED, Counts, Haplotypes
from haploom.io.store.archive import Store, write_store
from haploom.io.unit import Person, Unit
from haploom.io.vcf.phased_calls import PhasedCalls, read_phased
from haploom.results.tagging import read_haplotypes
from haploom.results.tagging.votes import votes_of

_SAMPLED_SITES = 2000  # of each contig, by which a tag that names molecules is judged


def tag_by_vcf(
    unit: Unit, options: Options, output: Path, table: Path | None, threads: int
) -> None:
    """Do as `tag_reads`, by the phase that any phaser has written into the unit's VCF."""
    person = unit.person()
    with scratch_beside(output) as scratch:
        store_sites(unit, options.use_filtered, scratch)
        (name,) = unit.members
        phase = read_phased(
            person.header.path,
            person.column,
            None,
            list(unit.members[name].sample.further.values()),
        )
        tag_reads(
            person, open_sites(scratch, name), phase, options, output, scratch, table, threads
        )


def tag_reads(
    person: Person,
    sites: Store[Sites],
    phase: Iterable[PhasedCalls],
    options: Options,
    output: Path,
    scratch: Path,
    table: Path | None = None,
    threads: int = 1,
    wide: bool | None = None,
) -> None:
    """Copy the person's one read file to `output`, tagged by `phase`. `scratch` takes the pieces.

    `table` lists the reads by haplotype, and is compressed if its name ends in `.gz`. `wide`
    asks for a .csi index, or against one.
    """
    tagger = _Tagger(person, sites, phase, options, scratch, listing=table is not None)
    pieces = parallel_map(tagger.write_piece, range(len(tagger.contigs)), threads, "tagging")
    reads = tagged = 0
    with (
        _table(table) as write_rows,
        bam_writer.write_reads(
            output, tagger.source.alignments, person.reference, threads, wide
        ) as bam,
    ):
        for index, counts in enumerate(pieces):
            piece, rows = tagger.paths(index)
            _drain(piece, bam.write)
            if rows:
                _drain(rows, write_rows)
            reads, tagged = reads + counts.reads, tagged + counts.tagged
    path = tagger.source.alignments.path
    if tagged:
        log.info(f"tagged {tagged:,} of the {reads:,} reads in {path}.")
    else:
        log.warning(
            f"none of the {reads:,} reads in {path} could be tagged. Check that "
            f"{person.header.path} is phased, and that the reads cover its sites."
        )


def check_outputs(sample: Sample, output: Path, table: Path | None) -> None:
    if len(sample.bams) != 1:
        raise HaploomError(f"{output} can hold the reads of one file. Run once for each file.")
    if output.suffix not in (".bam", ".cram") and output != STANDARD_OUTPUT:
        raise HaploomError(
            f"cannot tell the format of {output}. End it in .bam or .cram, or give - for "
            "standard output."
        )
    if output == STANDARD_OUTPUT and sys.stdout.isatty():
        raise HaploomError(
            "standard output is a terminal, and would get BAM. Pipe it, or name a file."
        )
    for path in filter(None, [output, table]):
        refuse_overwrite(path, sample.paths)
        if path.is_dir():
            raise HaploomError(f"the output {path} is a folder. Give a file name.")
    if table and table.name.endswith(
        (".bam", ".cram", ".bai", ".csi", ".crai", ".tbi", ".fai", ".gzi")
    ):
        raise HaploomError(f"the table {table} is named like a BAM or an index. End it in .tsv.")


class _Tagger:
    """Keeps the calls on disk, since the reads may have their contigs in another order."""

    def __init__(
        self,
        person: Person,
        sites: Store[Sites],
        phase: Iterable[PhasedCalls],
        options: Options,
        scratch: Path,
        listing: bool,
    ) -> None:
        self._options, self._scratch, self._listing = options, scratch, listing
        with write_store(scratch / "phase", PhasedCalls) as store:
            for calls in phase:
                if calls.haplotype.any():
                    store.add(calls)
        self._sites, self._phase = sites, Store(scratch / "phase", PhasedCalls)
        self._phased_contigs = {*self._phase.contigs} & {*sites.contigs}
        errors = calibration.estimate(person, sites)
        (self.source,) = map(errors.described, person.sources)
        if self.source.kind == LibraryKind.LINKED:
            # A duplicate may be the only read of its barcode that shows a site.
            self.source = replace(self.source, keeps_duplicates=True)
        self._observer = Observer(replace(person, sources=[self.source]), errors, max_depth=0)
        self._tags = TagModel()
        if errors.has_molecule_tags(self.source.number) or self.source.link_tag:
            self._tags = TagModel.learn(map(self._first_observations, sites))
            self._tags.warn(errors.files)
        reads = self.source.alignments
        self.contigs = [*filter(reads.may_have_reads, reads.lengths), UNPLACED]

    def paths(self, index: int) -> tuple[Path, Path | None]:
        rows = self._scratch / f"rows-{index}"
        return self._scratch / f"piece-{index}", rows if self._listing else None

    def _first_observations(self, sites: Sites) -> list[Evidence]:
        ids = sites.inside[:_SAMPLED_SITES]
        return list(self._observer.observe(sites, ids)) if len(ids) else []

    def write_piece(self, index: int) -> Counts:
        contig, min_quality = self.contigs[index], self._options.min_quality
        found = self._assign(contig)
        return bam_tagging.write_piece(self.source, contig, found, min_quality, *self.paths(index))

    def _assign(self, contig: str) -> Haplotypes:
        name = contigs.match(contig, self._phased_contigs)
        if not name or contigs.match(name, self.source.alignments.lengths) != contig:
            return Haplotypes.none()
        (sites,), (calls,) = self._sites.of_contig(name), self._phase.of_contig(name)
        if not (parts := list(self._observer.observe(sites, sites.inside))):
            return Haplotypes.none()
        phase, options = read_haplotypes.SitePhase.of(sites, calls), self._options
        votes = votes_of(sites, parts, phase.carriers > 0, self._tags, options.max_link_distance)
        return read_haplotypes.assign(votes.rows, phase, votes.by_distance, options.min_quality)


def _drain(path: Path, write: Write) -> None:
    with path.open("rb") as file:
        for data in iter(partial(file.read, 1 << 20), b""):
            write(data)
    path.unlink()


@contextmanager
def _table(path: Path | None) -> Iterator[Write]:
    if path is None:
        yield len
        return
    with atomic(path) as hidden, compression.writing(hidden, path.suffix == ".gz") as write:
        write(bam_tagging.TABLE_HEADER)
        yield write
