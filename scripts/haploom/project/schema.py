"""The config's keys and the sheet's columns, as JSON schemas made from their one definition."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from haploom.core.cohort_settings import CohortSettings
from haploom.core.errors import HaploomError
from haploom.core.libraries import KIND_NAMES
from haploom.core.options import Options, option, plain
from haploom.solvers import DEFAULT

Schema = dict[str, Any]

FORMAT_VERSION = 1  # of configs and of sample sheets; one that names none has version 1

_DIALECT = "https://json-schema.org/draft/2020-12/schema"
_MAPQ = {"minimum": 0, "maximum": 255}
_TYPES = {int: "integer", float: "number", bool: "boolean", Path: "string", tuple: "array"}


@dataclass(frozen=True)
class Settings:
    """The config keys that shape a run, but change no phase."""

    outdir: Path = option(Path("results"), "Folder for all outputs.", kind=Path)
    joint: bool = option(False, "Write one VCF for all the samples that share their calls.")
    haplotag: bool = option(False, "Also tag the reads by the phase of the first solver.")
    csi: bool = option(
        False, "Always index with .csi. In remote storage, contigs over 512 Mb need this."
    )
    shard_mb: float = option(1000.0, "Megabytes of reads for each job that reads.", low=0.001)
    batch_mb: float = option(2500.0, "Megabytes of reads for each job that solves.", low=0.001)
    max_jobs: int = option(64, "Most shards, and most batches, of one sample.", low=1, high=1000)
    demo_folder: Path | None = option(
        None, "Simulate the demo's files here, if a sample names them.", kind=Path
    )


def check_version(version: object, source: object) -> None:
    if str(version).isdecimal() and int(str(version)) > FORMAT_VERSION:
        raise HaploomError(
            f"{source} has format version {version}, and this Haploom reads up to "
            f"{FORMAT_VERSION}. Upgrade Haploom."
        )


def properties_of(settings: type) -> dict[str, Schema]:
    """A schema for each `option` of a dataclass."""
    properties = {}
    for spec in fields(settings):
        if about := spec.metadata:
            keywords = {
                "description": about["doc"],
                "type": _TYPES.get(about["kind"], "string"),
                "items": {"type": "string"} if about["kind"] is tuple else None,
                "default": plain(spec.default),
                "enum": about["choices"] and list(about["choices"]),
                "minimum": about["low"],
                "maximum": about["high"],
            }
            properties[spec.name] = {k: v for k, v in keywords.items() if v is not None}
    return properties


def _closed(properties: dict[str, Schema], **keywords: Any) -> Schema:
    return {"type": "object", **keywords, "properties": properties, "additionalProperties": False}


def _text(description: str, *, several: bool = False) -> Schema:
    kind = {"type": ["string", "array"], "items": {"type": "string"}}
    return {"description": description, **(kind if several else {"type": "string"})}


def row_schema() -> Schema:
    columns = {
        "sample": _text("Names the sample's outputs."),
        "vcf": _text("Calls, as VCF or BCF."),
        "bam": _text("Indexed BAM or CRAM. Give a row for each file.", several=True),
        "fragments": _text("Fragment file, in place of reads."),
        "reference": _text("FASTA that the reads were aligned to."),
        "truth": _text("Phased VCF to score the result against."),
        "extra_vcf": _text(
            "Further files of calls, with commas between them or a row for each.", several=True
        ),
        "sv_vcf": _text("One more such file, of structural variants."),
        "vcf_sample": _text("The VCF's column, if it has several and none is named `sample`."),
        "read_sample": _text("The sample's name in the read groups, if it differs.", several=True),
        "min_mapq": {
            "description": "The lowest MAPQ of this row's reads, in place of the config's.",
            "type": ["integer", "array"],
            "items": {"type": ["integer", "null"], **_MAPQ},
            **_MAPQ,
        },
        "library_kind": {
            "description": f"What links this row's reads: {', '.join(KIND_NAMES)}.",
            "type": ["string", "array"],
            "if": {"type": "string"},
            "then": {"enum": list(KIND_NAMES)},
            "items": {"enum": [*KIND_NAMES, None]},
        },
    }
    title = {"$schema": _DIALECT, "description": "A row of Haploom's sample sheet."}
    return title | _closed(columns, required=["sample"])


def config_schema() -> Schema:
    keys = {
        "version": {"description": "The config's format version.", "type": "integer", "default": 1},
        "samples": {
            "description": "The sample sheet's path, or a list of its rows.",
            "type": ["string", "array"],
            "items": {"type": "object"},
            "minItems": 1,
        },
        "reference": _text("FASTA for the samples that name none."),
        "solvers": {
            "description": "The solvers to run side by side.",
            "type": "array",
            "items": {"type": "string"},
            "minItems": 1,
            "default": [DEFAULT],
        },
        **properties_of(Options),
        "solver_parameters": {
            "description": "For each solver, its parameters and their values.",
            "type": "object",
            "additionalProperties": {"type": "object"},
        },
        "cohort": _closed(
            properties_of(CohortSettings),
            description="Also join phase sets across the samples: true, or its parameters.",
            type=["boolean", "object"],
            default=False,
        ),
        **properties_of(Settings),
    }
    title = {"$schema": _DIALECT, "description": "Haploom's config."}
    return title | _closed(keys, required=["samples"])
