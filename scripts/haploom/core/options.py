"""Each option's one definition, which serves its flag, its config key and its line in the docs."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from haploom.core.errors import HaploomError
from haploom.core.libraries import named_kinds

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Settings = TypeVar("Settings", bound="DataclassInstance")


def option(
    default: Any,
    doc: str,
    *,
    kind: type | None = None,
    low: float | None = None,
    high: float | None = None,
    choices: Sequence[str] | None = None,
) -> Any:
    """Declare a documented dataclass field. Solvers declare their parameters with it too."""
    metadata = {"doc": doc, "kind": kind or type(default), "low": low, "high": high}
    return field(default=default, metadata=metadata | {"choices": choices})


def check_ranges(settings: Any, prefix: str = "") -> None:
    """Refuse a value of the wrong type or out of range in a dataclass made of `option`s."""
    for spec in fields(settings):
        value, kind = getattr(settings, spec.name), spec.metadata.get("kind")
        if (choices := spec.metadata.get("choices")) and value not in choices:
            raise HaploomError(f"{prefix}{spec.name} is {value!r}. Give {' or '.join(choices)}.")
        if kind not in (int, float, bool):
            continue
        accepted = (int, float) if kind is float else kind
        if not isinstance(value, accepted) or isinstance(value, bool) != (kind is bool):
            wanted = {int: "a whole number", float: "a number", bool: "true or false"}[kind]
            raise HaploomError(f"{prefix}{spec.name} is {value!r}. Give {wanted}.")
        low, high = spec.metadata["low"], spec.metadata["high"]
        if low is not None and not value >= low:
            raise HaploomError(f"{prefix}{spec.name} is {value}. Give at least {low}.")
        if high is not None and not value <= high:
            raise HaploomError(f"{prefix}{spec.name} is {value}. Give at most {high}.")


@dataclass(frozen=True)
class Options:
    """Everything beside the input files and the solver's name that affects a result."""

    min_mapq: int = option(20, "Skip alignments below this mapping quality.", low=0, high=255)
    min_quality: float = option(
        13.0,
        "Leave sites unphased, and cut phase sets, below this Phred confidence. "
        "0 phases every site that reads link.",
        low=0,
        high=99,
    )
    max_depth: int = option(
        64,
        "Alignments to keep at a site, in each file, for links to each side. Where those "
        "leave the phase open, 16 times as many are kept.",
        low=1,
        high=1000,
    )
    max_link_distance: int = option(
        100_000, "Do not link plain mates or split alignments across more bases than this.", low=0
    )
    use_filtered: bool = option(False, "Also phase calls whose FILTER is neither PASS nor '.'.")
    keep_duplicates: bool = option(False, "Also use reads that are marked as duplicates.")
    panel: Path | None = option(None, "Phased reference panel (VCF or BCF).", kind=Path)
    genetic_map: Path | None = option(
        None, "Genetic map to use with the panel or the pedigree.", kind=Path
    )
    seed: int = option(1, "Seed of the solvers that draw random numbers.", low=0)
    region: tuple[str, ...] = option(
        (), "Phase only here: a contig, or a range like chr1:10000-60000. There may be several."
    )
    regions: Path | None = option(None, "Phase only in the intervals of this BED file.", kind=Path)
    ped: Path | None = option(
        None, "Pedigree (PED or FAM). Its families are phased together, into one VCF.", kind=Path
    )
    chromosome: tuple[str, ...] = option(
        (),
        "For a pedigree, what a contig is, like scaffold_7=Z: X, Y, Z, W, organelle or autosome. "
        "There may be several. By default it is told from names, lengths and the calls.",
    )
    methylation: bool = option(False, "Join phase sets by the reads' MM and ML tags.")
    library_kind: tuple[str, ...] = option(
        (),
        "What links the reads: auto, plain, hic or linked; or FILE=KIND for one file. "
        "There may be several. By default it is told from the reads.",
    )
    link_tag: str | None = option(
        None,
        "Reads of one file with the same value of this tag are of one haplotype, as those of a "
        "clone are. They are linked up to max_link_distance.",
        kind=str,
    )
    solver_parameters: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_ranges(self)
        list(named_kinds(self.library_kind))
        if self.chromosome:
            from haploom.core.chromosomes import stated_kinds  # which needs numpy

            stated_kinds(self.chromosome)
        if self.link_tag is not None and not re.fullmatch("[A-Za-z][A-Za-z0-9]", self.link_tag):
            raise HaploomError(f"link_tag is {self.link_tag!r}. Give a SAM tag's two characters.")
        if self.genetic_map and not self.needs_no_reads:
            raise HaploomError(
                f"the genetic map {self.genetic_map} needs a panel or a pedigree. "
                "Add --panel or --ped."
            )

    @property
    def needs_no_reads(self) -> bool:
        """Whether a sample that has none can still be phased."""
        return bool(self.panel or self.ped)

    @property
    def files(self) -> dict[str, Path]:
        """The options that name a file, as far as they are given."""
        return {name: path for name in path_options(Options) if (path := getattr(self, name))}


def path_options(settings: type) -> list[str]:
    """The names of those `option`s of a dataclass that are files or folders."""
    return [spec.name for spec in fields(settings) if spec.metadata.get("kind") is Path]


def with_regions_apart(values: Mapping[str, Any]) -> dict[str, Any]:
    """In a config or a call, `regions` may also list ranges. Move those to `region`, as text."""

    def as_list(value: Any) -> list[Any]:
        if value is None or value == "":
            return []
        return list(value) if isinstance(value, list | tuple) else [value]

    def is_file(entry: Any) -> bool:
        text = str(entry).lower()
        named_so = "/" in text or text.endswith((".bed", ".gz", ".txt", ".tsv"))
        return named_so or isinstance(entry, os.PathLike) or os.path.isfile(str(entry))

    listed = as_list(values.get("regions"))
    files = [str(entry) for entry in listed if is_file(entry)]
    if len(files) > 1:
        raise HaploomError(f"regions names the files {files[0]} and {files[1]}. Join them in one.")
    ranges = [*as_list(values.get("region")), *(entry for entry in listed if not is_file(entry))]
    return {**values, "region": list(map(str, ranges)), "regions": files[0] if files else None}


def from_keys(kind: type[Settings], keys: Mapping[str, Any]) -> Settings:
    """Fill a dataclass of `option`s from the keys of the same names, as a config gives them."""
    values: dict[str, Any] = {}
    for spec in fields(kind):
        if (value := keys.get(spec.name)) is None:
            continue
        if spec.metadata.get("kind") is Path:
            value = Path(os.path.expanduser(value))
        elif spec.metadata.get("kind") is tuple:
            value = (value,) if isinstance(value, str) else tuple(value)
        values[spec.name] = value
    return kind(**values)


def plain(value: Any) -> Any:
    """An option's value in a type that JSON holds."""
    if isinstance(value, Path):
        return str(value)
    return list(value) if isinstance(value, tuple) else value


def as_keys(settings: "DataclassInstance") -> dict[str, Any]:
    """The reverse of `from_keys`."""
    return {key: plain(value) for key, value in asdict(settings).items()}
