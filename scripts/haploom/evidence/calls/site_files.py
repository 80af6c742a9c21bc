"""The folder that holds a unit's sites: a file for each member, and a survey of each VCF."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from haploom.core import contigs
from haploom.core.files import scratch_beside
from haploom.core.model import Sites
from haploom.evidence.calls import merged_sites
from haploom.evidence.calls.sites import SiteReader
from haploom.io.store.archive import Store, StoreWriter, write_store
from haploom.io.unit import Unit
from haploom.io.vcf.phased_vcf import Survey


def _survey_path(folder: Path, number: int) -> Path:
    return folder / (f"survey.{number}.json" if number else "survey.json")


def _open_writers(stack: ExitStack, folder: Path, names: Iterable[str]) -> dict[str, StoreWriter]:
    folder.mkdir(exist_ok=True)
    return {name: stack.enter_context(write_store(folder / f"{name}.npz", Sites)) for name in names}


def _of_all_files(
    unit: Unit, readers: Mapping[int, SiteReader], scratch: Path
) -> Iterator[tuple[str, Sites]]:
    """Files may have their contigs in different orders, so each is stored before all are merged."""
    for number, reader in readers.items():
        with ExitStack() as stack:
            stores = _open_writers(stack, scratch / str(number), reader.unit.members)
            for name, sites in reader:
                stores[name].add(sites)
    for name in unit.members:
        numbers = [number for number, reader in readers.items() if name in reader.unit.members]
        files = [open_sites(scratch / str(number), name) for number in numbers]
        declared = readers[0].survey().lengths
        for contig, spellings in contigs.in_one_order([f.contigs for f in files], declared).items():
            parts = {numbers[at]: files[at].of_contig(own)[0] for at, own in spellings.items()}
            if any(len(part.inside) for part in parts.values()):
                yield name, merged_sites.merged(contig, parts)


def _facts(name: str, readers: Mapping[int, SiteReader]) -> dict[str, Any]:
    """Those of the main VCF, with the notes and the polyploid sites of the others added."""
    facts = readers[0].facts(name)
    for number, reader in readers.items():
        if number and name in reader.unit.members:
            own, (label,) = reader.facts(name), reader.unit.members[name].sample.further
            facts.setdefault("files", {})[label] = {"number": number, "column": own["sample"]}
            facts["notes"] += own["notes"]
            if count := own.get("polyploid_sites"):
                facts["polyploid_sites"] = facts.get("polyploid_sites", 0) + count
    return facts


def store_sites(unit: Unit, use_filtered: bool, folder: Path, **facts: str) -> None:
    """Read each VCF once. `facts` are added to each member's."""
    units = [unit, *unit.further_units()]
    readers = {n: SiteReader(own, use_filtered, len(units) > 1) for n, own in enumerate(units)}
    counts: dict[str, list[int]] = {name: [] for name in unit.members}
    with ExitStack() as stack:
        stores = _open_writers(stack, folder, unit.members)
        found: Iterable[tuple[str, Sites]] = readers[0]
        if len(readers) > 1:
            found = _of_all_files(
                unit, readers, stack.enter_context(scratch_beside(folder / "all"))
            )
        for name, sites in found:
            stores[name].add(merged_sites.without_duplicates(sites, unit.reference))
            counts[name].append(len(sites.inside))
        for name, store in stores.items():
            store.facts.update(_facts(name, readers), **facts)
            store.facts.update(sites=sum(counts[name]), sites_by_contig=counts[name])
    for number, reader in readers.items():
        reader.survey().save(_survey_path(folder, number))


def open_sites(folder: Path, name: str) -> Store[Sites]:
    return Store(folder / f"{name}.npz", Sites)


def open_survey(folder: Path, number: int = 0) -> Survey:
    """That of the unit's VCF, or of one of its further files."""
    return Survey.load(_survey_path(folder, number))
