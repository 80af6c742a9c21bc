"""`health.tsv`: a row for each sample, the failed ones too."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

from haploom.evidence.health import diagnosis
from haploom.results.summaries.digest import Digest
from haploom.results.summaries.tables import HEALTH, ratio


def _row(digest: Digest) -> dict[str, Any]:
    n = Counter(digest.health)
    found, total = (
        [*diagnosis.findings(n, digest.sample), *digest.findings],
        diagnosis.alignments(n),
    )
    checked = n["hets_checked"] + n["homs_checked"]
    return {
        **{name: n[name] for name, kind in HEALTH.items() if kind == pl.Int64},
        "sample": digest.sample,
        "status": "warning" if found else "ok" if n["hets_checked"] else "unchecked",
        "agreement": ratio(checked - n["hets_contradicted"] - n["homs_contradicted"], checked),
        "stray_ref": ratio(n["hom_reads_with_ref"], n["hom_reads"]),
        "third_haplotype": ratio(n["pairs_with_third"], n["pairs_checked"]),
        "alignments": total,
        "skipped": ratio(total - n["usable"], total),
        **{f"skipped_{reason}": ratio(n[reason], total) for reason in diagnosis.SKIPS},
        "message": " ".join(finding[0].upper() + finding[1:] for finding in found) or None,
    }


def health_of(digests: Iterable[Digest], failed: Mapping[str, str]) -> pl.DataFrame:
    """`failed` gives the cause for each sample that has no result."""
    rows = list({digest.sample: _row(digest) for digest in digests}.values())
    rows += ({"sample": name, "status": "failed", "message": why} for name, why in failed.items())
    return pl.DataFrame(rows, schema=HEALTH)
