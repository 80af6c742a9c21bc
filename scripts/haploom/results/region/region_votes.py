"""What a region's fragments say: their haplotypes, their conflicts, and why each set ends."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from haploom.core.copies import MAX_PLOIDY, as_bits
from haploom.results.region.region_view import RegionView
from haploom.results.report import words


class Ending(NamedTuple):
    site: int  # the last of its set
    why: str


def judge(view: RegionView) -> pl.DataFrame:
    """Add to each entry its site's `set` and three sets of haplotypes, each as bits.

    `allele` has those with the allele, `side` those that the fragment fits best within that set,
    and `group` is the fragment's side in the set where it is surest. 0 is none, or all alike.
    """
    calls, entries = view.calls, view.entries
    sites, llr = entries["site"].to_numpy(), entries["llr"].to_numpy()
    phased, ploidy = calls.in_block[sites], calls.ploidy[sites].astype(np.int64)
    carriers, everyone = calls.carriers[sites] * phased, ((1 << ploidy) - 1) * phased
    sets = np.where(phased, calls.phase_set[sites], -1)
    which = np.unique(entries["fragment"].to_numpy() << 32 | sets + 1, return_inverse=True)[1]
    bits = as_bits(carriers, MAX_PLOIDY).T
    fits = np.column_stack([np.bincount(which, llr * own)[which] for own in bits])
    fits = np.where(np.arange(MAX_PLOIDY) < ploidy[:, None], fits.round(4), np.nan)
    best = np.nanmax(fits, axis=1)
    side = (fits == best[:, None]) @ (1 << np.arange(MAX_PLOIDY)) & everyone
    side[side == everyone] = 0
    allele = np.where(llr > 0, carriers, everyone - carriers)
    return entries.with_columns(
        set=sets,
        ploidy=ploidy,
        allele=allele,
        side=side,
        lead=best - np.nanmin(fits, axis=1),
        conflict=(side > 0) & (allele & side == 0),
    ).with_columns(group=pl.col("side").get(pl.col("lead").arg_max()).over("fragment"))


def votes(view: RegionView, judged: pl.DataFrame) -> pl.DataFrame:
    """For each site, the fragments that agree and disagree with the junction before it.

    A fragment votes at every junction of a set that it spans, by its nearest allele on each side.
    """
    sets = view.calls.phase_set[view.sites]
    pairs = (
        judged.filter(pl.col("set") >= 0)
        .with_columns(
            before=pl.col("site").shift().over("fragment", "set"),
            agrees=pl.col("allele") & pl.col("allele").shift().over("fragment", "set") > 0,
        )
        .drop_nulls("before")
    )
    tally = np.zeros((2, len(sets)), np.int64)
    for first, before, site, agrees in pairs.select("set", "before", "site", "agrees").iter_rows():
        spanned = slice(*(max(edge + 1 - view.sites.start, 0) for edge in (before, site)))
        tally[int(agrees), spanned] += sets[spanned] == first
    return pl.DataFrame({"site": view.sites, "agree": tally[1], "disagree": tally[0]})


def endings(view: RegionView, judged: pl.DataFrame) -> Iterator[Ending]:
    """Explain the end of each set whose last site is in the region."""
    last_of = view.last_sites
    sides = judged.filter(pl.col("side") != 0).unique(["fragment", "set"])
    sides = sides.with_columns(last=pl.col("set").replace_strict(last_of, return_dtype=pl.Int64))
    for first, last in sorted(last_of.items(), key=lambda item: item[1]):
        if last in view.sites:
            mine = sides.filter(set=first).select("fragment", mine="side")
            onward = sides.filter(pl.col("last") > last).join(mine, "fragment")
            beyond = judged.filter(pl.col("site") > last).join(mine, "fragment")
            yield Ending(last, _why(view, last, onward, beyond["fragment"].n_unique()))


def _why(view: RegionView, last: int, onward: pl.DataFrame, reaching: int) -> str:
    positions = view.calls.hets.positions
    if last + 1 == len(positions):
        return "it holds the contig's last heterozygous site"
    if paralog := view.calls.paralog_at(positions[last] + 1, positions[last + 1] + 1):
        return f"the next site lies in or beyond {paralog}"
    if len(onward):
        partner = onward["set"].mode().min()
        links = onward.filter(set=partner)
        same = int((links["side"] == links["mine"]).sum())
        fewer, more = sorted((same, len(links) - same))
        name = view.calls.set_number[links["set"][0]]
        if view.calls.ploidy[last] > 2:
            return f"fragments reach set {name}, but may not tell which haplotype goes on as which"
        verdict = "judged too doubtful" if view.min_quality else "and the phaser did not join them"
        return f"the fragments that link it to set {name} vote {more} to {fewer}, {verdict}"
    if reaching:
        return f"the fragments that go further ({reaching}) reach only unphased sites"
    gap = words.bases(positions[last + 1] - positions[last])
    return f"no fragment reaches a later site; the next is {gap} away"
