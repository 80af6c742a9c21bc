"""Makes the phase graph of a solver's answer, from what the likelihood would lose by each error.

Sites that are linked with near certainty form groups. Within a group the graph is a chain, and
between groups it is a tree. The solver is never corrected: a phase that the reads do not bear out
gets a long edge, and is cut there.
"""

import numpy as np
from numpy.typing import NDArray

from haploom.core.labels import Labels, following, junctions_of, nearest_members, preceding
from haploom.core.parameters import DOUBTFUL_SITE, GROUP_LINK, USELESS_LINKS
from haploom.core.phase_graph import NO_PHASE, PhaseGraph, Source, distance_at_odds
from haploom.engines.diploid import group_tree
from haploom.engines.diploid.tree_errors import TreeErrors, switch_odds
from haploom.engines.graph.edges import Edges
from haploom.engines.graph.forest import NO_NODE, Floats, pairs_of
from haploom.evidence.calls.site_classes import SiteClasses
from haploom.evidence.likelihood import odds_of


def graph_of_reads(
    classes: SiteClasses, blocks: Labels, useless_links: float = USELESS_LINKS
) -> PhaseGraph:
    """`useless_links` is the chance that those across a junction say nothing of its phase."""
    credible = classes.haplotype * classes.is_credible
    # A site that is false or misread cannot carry the phase across itself.
    failure_odds = np.exp(classes.false_log_odds.clip(-60, 0)) + classes.misread_odds
    is_doubtful = (failure_odds > DOUBTFUL_SITE) | classes.is_mosaic
    in_groups = credible * ~is_doubtful
    groups = classes.model.groups(in_groups, GROUP_LINK)
    losses = classes.model.losses(in_groups, groups)
    chains = junctions_of(groups)
    chain_odds, flip_odds = _errors_in_groups(losses, groups, failure_odds, useless_links)

    parts = group_tree.in_pieces(classes.model.parts(credible, groups))
    links = group_tree.Links.of(parts, failure_odds)
    forest = group_tree.grow(links, len(groups))
    between = TreeErrors.of(forest, parts, links, groups, failure_odds, useless_links)
    children = np.flatnonzero(forest.parents != NO_NODE)
    in_parents = nearest_members(groups, forest.parents[children], children)
    branches = pairs_of(in_parents, nearest_members(groups, children, in_parents))

    neighbours = junctions_of(blocks)  # these keep a block whole where nothing else does
    ends = np.concatenate([chains, branches, neighbours])
    distances = np.concatenate(
        [
            distance_at_odds(chain_odds[chains[:, 1]]),
            distance_at_odds(between.switches[children]),
            np.full(len(neighbours), NO_PHASE),
        ]
    )
    crossed = classes.haplotype[ends[:, 0]] != classes.haplotype[ends[:, 1]]
    edges = Edges.between(ends, distances, crossed, Source.READS)
    flips = distance_at_odds(flip_odds + between.flips + classes.misread_odds)
    return edges.take(edges.without_cycles(len(blocks))).as_graph(flips, classes.false_log_odds)


def _errors_in_groups(
    losses: NDArray[np.void], groups: Labels, failure_odds: Floats, useless_links: float
) -> tuple[Floats, Floats]:
    """By site: the odds of a switch since the previous site of its group, and of its own flip."""
    previous = preceding(groups)
    is_inner = (previous >= 0) & (following(groups) >= 0)
    unbridged = odds_of(losses["bypass"]) * failure_odds * is_inner
    switches = switch_odds(losses["junction"], losses["useless"], useless_links)
    switches += (unbridged + unbridged[previous]) / 2
    # At either end of a group, flipping the site is the same error as the switch beside it.
    return switches, odds_of(losses["site"]) * is_inner
