"""Numbers and codes as a reader would say them."""

from haploom.core.model import Reason

MISSING = "\N{EN DASH}"

REASONS = {
    Reason.NO_READS: "No usable read shows either allele.",
    Reason.UNLINKED: "Reads cover it, but none reaches another heterozygous site.",
    Reason.LOW_CONFIDENCE: "Its confidence is below min_quality.",
    Reason.LIKELY_FALSE_HET: "The reads of both haplotypes show the same allele.",
    Reason.PARALOG: "Reads of another copy lie here, and it is not shown to be a het of this one.",
    Reason.FAILED_FILTER: "The caller filtered it out. use_filtered phases such calls too.",
    Reason.UNSUPPORTED_ALLELE: "An allele is symbolic, ambiguous or too long to score.",
    Reason.REFERENCE_MISMATCH: "Its REF differs from the reference.",
    Reason.CONTIG_NOT_IN_REFERENCE: "The reference lacks its contig.",
    Reason.CONFLICTING_ALLELES: "Its phase would put it on one haplotype with an overlapping call.",
    Reason.HAPLOID: "By the pedigree's sex, the person has no two copies there.",
    Reason.WRONG_DOSAGE: "The reads show other numbers of copies than the polyploid call.",
}


def reason(name: str) -> str:
    return name.lower().replace("_", " ")


def count(value: float | None) -> str:
    return MISSING if value is None else f"{value:,.0f}"


def percent(share: float | None) -> str:
    """Small shares keep two figures, and only the whole reads as 100%."""
    if share is None:
        return MISSING
    if share in (0, 1):
        return f"{share:.0%}"
    if share < 0.01:
        return f"{float(f'{100 * share:.2g}'):f}".rstrip("0").rstrip(".") + "%"
    return f"{min(share, 0.999):.1%}"


def bases(length: float | None) -> str:
    if length is None:
        return MISSING
    rounded = float(f"{length:.3g}")
    for unit, size in ("Gb", 1e9), ("Mb", 1e6), ("kb", 1e3):
        if rounded >= size:
            return f"{rounded / size:g} {unit}"
    return f"{length:.0f} bp"


def seconds(value: float | None) -> str:
    if value is None:
        return MISSING
    return f"{value:.3g} s" if value < 100 else f"{value:,.0f} s"


def label(name: str, most: int = 32) -> str:
    """A user's name, fit for a chart: printable, and shortened in the middle."""
    name = "".join(c if c.isprintable() else "\N{REPLACEMENT CHARACTER}" for c in name)
    keep = (most - 1) // 2
    return name if len(name) <= most else f"{name[:keep]}\N{HORIZONTAL ELLIPSIS}{name[-keep:]}"
