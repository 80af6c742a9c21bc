"""The model's constants. docs/method.md has the equations in which they appear.

Each comment gives the unit, and then where the value comes from:

- derived: it follows from the model or from another constant;
- paper: it is a published figure;
- fitted: it was chosen by the results on the named data;
- assumed: it is a round figure that the results hardly depend on.

A nat is a unit of log odds: odds of e to 1. The bounds that only save time or memory are not here,
but beside the code that they bound.
"""

from typing import NamedTuple

# Site classes: what a heterozygous call may really be.

# Prior odds against a true het. Fitted to the false calls of bcftools on the real HG002 reads.
HOMOZYGOUS_PRIORS = (0.006, 0.002)  # it is homozygous for its first allele, or for its second
ARTEFACT_PRIOR = 0.002  # both alleles are seen, whatever the read's haplotype
STRAND_BIAS_PRIOR = 0.001  # the same, with a different allele fraction on each strand
PARALOG_PRIOR = 0.0002  # the reads of another copy show the second allele
# Bases from the nearest clean het, which divide the sites for learning the share of artefacts.
# Assumed.
ISOLATION = (2500, 5000, 10_000)
# Log odds of a false call, above which a site is not phased. Assumed: a chance of 12%.
FALSE_HET_LIMIT = -2.0
# Log odds of a false call, above which a site has no phase that could be wrong. Assumed.
PLAINLY_FALSE = 6.0
# The chance that all reads show the wrong allele of an indel, where several indels in one repeat
# can stand in for each other. Fitted to the HG002 assembly's calls.
TANGLED_INDEL = 0.015
# The mean of |tanh(ratio / 2)| under which the reads may not tell such an indel at all. Fitted to
# the same.
FAINT_INDEL = 0.85
# The same for a polyploid call. Assumed: a dosage is off by one in 1% of calls.
DOSAGE_PRIORS = {"off_by_one": 0.005, "homozygous": 0.002, "further_off": 0.0003, "noise": 0.002}
# The odds of a wrong dosage, above which a call is not phased. Assumed.
DOSAGE_LIMIT = 0.25

# The phase graph.

# Nats from which linked sites are one group. Derived: it takes more than one fragment.
GROUP_LINK = 9.0
# The chance that all the links across a junction say nothing of its phase. Fitted to amplicons.
USELESS_LINKS = 1e-4
# The factor by which new evidence must raise an error, to count as contradicting the graph, and
# the factor by which it must lower one, to replace an edge. Assumed: beyond the sampling error.
CONTRADICTION, IMPROVEMENT = 2.0, 0.8
# The largest error of a link that says anything, and of a stated parent of origin. Assumed.
WORST_LINK, WORST_ORIGIN = 0.45, 0.25
# Sites form one stretch if they are linked by this many nats, and have this share of their
# fragments in common. Assumed: a misaligned stretch is short beside a read.
STRETCH_LINK, STRETCH_SHARED = 4.0, 2 / 3
# Their log likelihood must also be this share of what it would be if every read agreed. Assumed:
# among accurate reads, that lets about one in thirty disagree.
STRETCH_FIT = 0.5
# The odds of being false or misread, from which a site is kept out of the groups. Assumed.
DOUBTFUL_SITE = 1e-3
# Bases, the mean length of a misaligned stretch. Fitted to the real HiFi and fosmid sets.
STRETCH_LENGTH = 300.0

# Further evidence: a panel, a cohort, methylation or a pedigree.

# The Phred confidences down to which the phase so far is shown as chains: to a model that takes
# the weaker edges as bridges between the chains, and to one that takes chains alone. Assumed.
FIRM_CHAINS, LOOSE_CHAINS = 40.0, 5.0
# The least chance of a switch, and of a flip, that it is told. Assumed: reads that are mapped to
# the wrong place can err at any confidence.
FEWEST_SWITCHES, FEWEST_FLIPS = 1e-6, 1e-5
# The chance of an error that new evidence must add to contradict the graph. Derived: it is four
# times what the copying model gives a phase on which all its paths agree.
LEAST_CONTRADICTION = 2e-3
# The chance of a flip at each site, and of a switch between two, where all the copying model's
# paths agree. Fitted to NA12878 and a panel from the 1000 Genomes Project.
UNSEEN_FLIP, UNSEEN_SWITCH = 2e-4, 1e-4
# The least chance of an error by a pedigree. Derived: its model leaves out smaller terms.
SMALLEST_ERROR = 1e-7

# The reads settle a junction if each haplotype has this many, and at most this share contradicts
# them. Assumed: by then, the sites are in one group.
SETTLED_READS, SETTLED_CONTRADICTING = 4, 0.15

# Links: how often two entries of a fragment come from different molecules.


class LinkPrior(NamedTuple):
    """What is assumed of a kind of link before the library's own are seen.

    The odds that one link is a chimera are `floor + (length / scale) ** power`. A library's two
    terms are each a log-normal factor away from those.
    """

    floor: float
    scale: float  # bases
    power: float
    spread: float  # the standard deviation of the second factor's logarithm
    is_suspect: bool = False  # at most junctions, all its links are chimeras


FLOOR_SPREAD = 1.3  # the same for the first factor. Assumed.
# Within one alignment. Its floor stands for wrong alleles, and is no change of molecule. Fitted to
# amplicons, where PCR changes template, and to the real long reads, which hardly do.
PLAIN_LINKS = LinkPrior(0.002, 4e7, 1.0, 3.0)
# Between the mates of a mate-pair library, at its usual insert sizes. Fitted to NA12878.
INSERT_LINKS = LinkPrior(0.03, 1e7, 1.0, 1.0)
# Split reads, long gaps and discordant pairs. Assumed.
JUMP_LINKS = LinkPrior(0.03, 1e9, 1.0, 1.0, is_suspect=True)
# Hi-C. Paper: Edge, Bafna and Bansal (2017) found that long contacts more often join homologues.
CONTACT_LINKS = LinkPrior(0.04, 2e7, 0.5, 1.5)
# Two molecules share a barcode by chance, the more often the further apart. Fitted to 10x reads.
BARCODE_LINKS = LinkPrior(0.01, 7e4, 2.0, 1.5)
# The shares of junctions whose links may all be chimeras, and the priors of those shares. Assumed.
JUNK_SHARES = (0.001, 0.01, 0.05, 0.2, 0.5, 0.9, 0.999)
JUNK_IF_TRUSTED = (0.8, 0.15, 0.03, 0.01, 0.005, 0.003, 0.002)
JUNK_IF_SUSPECT = (0.015, 0.015, 0.02, 0.02, 0.03, 0.1, 0.8)
# The share of a site's reads that take one jump: at a true rearrangement, and at most as chimeras.
# Derived for a heterozygous rearrangement, and assumed.
JUMPING_IF_REAL, JUMPING_IF_JUNK = 0.5, 0.15
# Nats under which an observation is a hole, and a link ends its fragment. Assumed.
FAINTEST = 0.25
# Nats under which a shared barcode no longer marks one molecule. Assumed.
FAINTEST_BARCODE = 1.0
# A library is of mate pairs if this share of its entries have a distant mate. Its usual inserts
# then reach this many times their median. Assumed.
MOSTLY_DISTANT, USUAL_INSERTS = 0.3, 3
