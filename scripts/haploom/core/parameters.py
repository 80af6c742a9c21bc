"""The model's constants. docs/method.md has the equations in which they appear.

Each comment gives the unit, and then where the value comes from:

- derived: it follows from the model or from another constant;
- paper: it is a published figure;
- fitted: it was chosen by the results on the named data;
- assumed: it is a round figure that was not fitted.

A nat is a unit of log odds: odds of e to 1. Bounds that only save time or memory, and the limits at
which a check warns, are not here but beside their code.
"""

from typing import NamedTuple

import numpy as np

# ---- Observations ----

# The least chance of a wrong allele, from errors that no base quality reflects. Fitted to the
# benchmarks' inputs.
SUREST_ALLELE = 4e-4
# Nats, the standard deviation of an indel's bias towards one allele. Fitted to the same.
INDEL_BIAS = 0.5
# Bases. With no error seen in fewer, reads are not yet taken to be perfect. Assumed.
PRIOR_BASES = 500
# Nats under which an observation is dropped, and a link ends its fragment. Assumed.
FAINTEST = 0.25
# Nats from which an allele is counted as seen: surely, and probably. Assumed.
CLEAR_ALLELE, CARRIED_ALLELE = 2.0, 1.0
# The reads settle a junction if each haplotype has this many, and at most this share contradicts
# them. Assumed: by then, the sites are in one group.
SETTLED_READS, SETTLED_CONTRADICTING = 4, 0.15

# ---- Links: how often two entries of a fragment come from different molecules ----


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
# Nats under which a shared barcode no longer marks one molecule. Assumed.
FAINTEST_BARCODE = 1.0
# A library is of mate pairs if this share of its entries have a distant mate. Its usual inserts
# then reach this many times their median. Assumed.
MOSTLY_DISTANT, USUAL_INSERTS = 0.3, 3
# Bases between two sites, up to which mates at a usual distance are linked as one read is. Assumed.
LONGEST_NEAR_PAIR = 2000
# Bases by which an aligner and a caller may disagree on a breakpoint. Assumed.
BREAKPOINT_SLACK = 200

# ---- Tags that name molecules ----
# These are assumed.

# The chance that two reads show different alleles of a het: if they are of one molecule, and if
# they are not.
DIFFER_IF_ONE, DIFFER_IF_TWO = 0.1, 0.45
# The nats from which a value, or a whole tag, is not believed.
FALSE_TAG = 7.0
# A value is a placeholder if it is on more than this many templates, and on this share of all. A
# link tag may name a whole haplotype.
PLACEHOLDER_READS, LARGEST_FAMILY, LARGEST_DECLARED = 100, 0.3, 0.9
# Bases within which a shared barcode is looked for, and the largest share of those that may be
# shared by chance.
BARCODE_REACH, CHANCE_BARCODES = 50_000, 0.2

# ---- Collapsed paralogs ----
# These are assumed.

# A pile is at least this share of a site's reads, ending within this many bases of each other.
PILE_SHARE, PILE_WIDTH = 0.15, 25
# The multiples of the usual depth that a region may have, and the most nats that one read length
# of depth can say.
EXCESS_DEPTHS, SUREST_DEPTH = (1.5, 2, 3, 6), 3.0
# The share of neighbouring hets that show a third haplotype: at least, and in such a region.
USUAL_THIRD, THIRD_IF_PARALOG = 0.04, 0.3
# Nats for a pile of ends.
PILE_IF_PARALOG = 3.0
# The read lengths of a contig that the rest of the sample is worth, as a prior.
PRIOR_READ_LENGTHS = 20
# The nats of all signs from which a region's reads are traced, and from which its sites stay
# unphased if that fails.
CANDIDATE_PARALOG, UNRESOLVED_PARALOG = 6.0, 10.0
# Bases. A third haplotype that is shorter may be a misaligned stretch.
LONGEST_MISALIGNMENT = 1000
# The share of a site's own reads, and of its foreign reads, that show the second allele, and the
# prior of each.
OWN_SHARES = np.array([(0, 0.5), (0.5, 0.4), (1, 0.1)])
FOREIGN_SHARES = np.array([(0, 0.25), (0.25, 0.1), (0.5, 0.2), (0.75, 0.1), (1, 0.35)])
# Nats for a read being the locus's own if it reaches a flank, against that if it ends in a pile,
# and from which its origin counts as known.
ANCHORED, ENDS_AT_BOUND, KNOWN_ORIGIN = 5.0, 2.0, 3.0
# The share of the own reads that may show an allele which the locus lacks.
RARE_ALLELE = 0.12
# Another copy must differ at this many sites, and at one of them by this many nats from the reads
# that reach a flank.
FEWEST_DIFFERENCES, ANCHORS_DIFFER = 2, 7.0
# The share of the usual depth from which reads with no het among them are taken for two haplotypes.
OWN_DEPTH = 0.7

# ---- Site classes: what a heterozygous call may really be ----

# Prior odds against a true het. Fitted to the false calls of bcftools on the real HG002 reads.
HOMOZYGOUS_PRIORS = (0.006, 0.002)  # it is homozygous for its first allele, or for its second
ARTEFACT_PRIOR = 0.002  # both alleles are seen, whatever the read's haplotype
STRAND_BIAS_PRIOR = 0.001  # the same, with a different allele fraction on each strand
PARALOG_PRIOR = 0.0002  # the reads of another copy show the second allele
# The same in a contaminated sample: the other person has the rarer allele. Assumed.
CONTAMINANT_PRIOR = 0.03
# The same for a polyploid call. Assumed: a dosage is off by one in 1% of calls.
DOSAGE_PRIORS = {"off_by_one": 0.005, "homozygous": 0.002, "further_off": 0.0003, "noise": 0.002}
# Log odds of a false call, above which a site is not phased. Assumed: a chance of 12%.
FALSE_HET_LIMIT = -2.0
# The odds of a wrong dosage, above which a polyploid call is not phased. Assumed.
DOSAGE_LIMIT = 0.25
# Log odds of a false call that no number of agreeing reads can outweigh. At the first, the call
# may still prove to be somatic.
NO_ORDINARY_HET, CERTAINLY_FALSE = 1e5, 2e5
# Log odds of a false call, above which a site has no phase that could be wrong. Assumed.
PLAINLY_FALSE = 6.0

# Bases from the nearest clean het, which divide the sites for learning the share of artefacts; and
# the standard deviation, in nats, of that share's prior. Assumed.
ISOLATION, ARTEFACT_SPREAD = (2500, 5000, 10_000), 2.0

# Allelic imbalance: the shares of the reads that the rarer haplotype may have, and how often a
# genome's sites have each. Assumed.
MINOR_SHARES = np.array([0.5, 0.3, 0.12, 0.02])
USUAL_BALANCE = np.array([0.9988, 0.0006, 0.0004, 0.0002])
# The junctions that this prior is worth, and the chance that both sites of one are false. Assumed.
PRIOR_JUNCTIONS, BOTH_FALSE = 10, 0.001
# Bases within which one misalignment can spoil two sites. Assumed.
ONE_MISALIGNMENT = 50

# Somatic sites, and sites that are hard to read: how often the haplotype with the second allele
# shows it, how often the other does, and the prior odds. Fitted to the benchmarks' inputs.
MOSAIC_KINDS = np.array(
    [
        *((share, 0, 0.0001) for share in (0.1, 0.2, 0.4, 0.6, 0.8)),
        *((0.55, 0.1, 0.0003), (0.7, 0.3, 0.0006), (0.85, 0.15, 0.0006), (0.9, 0.45, 0.0003)),
    ]
)
# The shares of all reads that may show the second allele of a false call. Assumed.
FALSE_SHARES = np.array([0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.7, 0.9])
# The fewest reads that make a somatic allele or a paralog's. Assumed.
FEWEST_CARRIERS = 4
# Assumed. The prior share of a sample's hets whose second allele one of its read files lacks.
LACKS_ALLELE = 0.001
# Assumed. The nats by which such a call is likelier to be false, which brings it near even odds.
IN_ONE_FILE = 5.0
# The nats by which a call is likelier to be somatic: if a somatic caller made it, which raises the
# priors of MOSAIC_KINDS to about a half; and if one read file lacks it. Assumed.
SOMATIC_IF = 7.0, 3.0
# Published (the defaults of Truvari 4). Two structural calls may be one variant if they lie within
# so many bases, and the smaller has this share of the larger's size.
SAME_VARIANT = 500, 0.7
# Nats for a paralog, where the same reads carry another such allele. Assumed.
CLUSTERED_PARALOG = 10.0

# The chance that all reads show the wrong allele of an indel, where several indels in one repeat
# can stand in for each other. Fitted to the HG002 assembly's calls.
TANGLED_INDEL = 0.015
# The same holds for an SNV in a repeat, if this share of its reads have an uncalled length.
# Assumed: half of one haplotype's.
MISFITTING = 0.25
# The mean of |tanh(ratio / 2)| under which the reads may not tell such an indel at all. Fitted to
# the same.
FAINT_INDEL = 0.85
# Nats against a het within a heterozygous deletion, and the bases at each end of the deletion that
# may lie outside it. Assumed.
ONE_COPY, ROUGH_DELETION = 8.0, 30

# Sites form one stretch if they are linked by this many nats, and have this share of their
# fragments in common. Assumed: a misaligned stretch is short beside a read.
STRETCH_LINK, STRETCH_SHARED = 4.0, 2 / 3
# Their log likelihood must also be this share of what it would be if every read agreed. Assumed:
# among accurate reads, that lets about one in thirty disagree.
STRETCH_FIT = 0.5
# Bases, the mean length of a misaligned stretch. Fitted to the real HiFi and fosmid sets.
STRETCH_LENGTH = 300.0
# The most nats by which crowding makes a stretch likelier to be false. Assumed: true hets also
# crowd, where two haplotypes have diverged.
CROWDED_STRETCH = 5.0

# ---- The phase graph ----

# Nats from which linked sites are one group. Derived: it takes more than one fragment.
GROUP_LINK = 9.0
# The odds of being false or misread, from which a site is kept out of the groups. Assumed.
DOUBTFUL_SITE = 1e-3
# The chance that all the links across a junction say nothing of its phase. Fitted to amplicons.
USELESS_LINKS = 1e-4
# The largest error of a link that says anything, and of a stated parent of origin. Assumed.
WORST_LINK, WORST_ORIGIN = 0.45, 0.25

# The Phred confidences down to which the graph is shown as chains: to the panel's model, which
# takes the weaker edges as bridges, and to the pedigree's, which takes chains alone. The first is
# derived from GROUP_LINK, and the second is assumed.
FIRM_CHAINS, LOOSE_CHAINS = 40.0, 5.0
# The least chance of a switch, and of a flip, that those models are told. Assumed: reads that are
# mapped to the wrong place can err at any confidence.
FEWEST_SWITCHES, FEWEST_FLIPS = 1e-6, 1e-5
# The factor by which new evidence must raise an error, to count as contradicting the graph, and
# the factor by which it must lower one, to replace an edge. Assumed: beyond the sampling error.
CONTRADICTION, IMPROVEMENT = 2.0, 0.8
# The chance of an error that it must also add to contradict the graph. Derived: it is four times
# what the copying model gives a phase on which all its paths agree.
LEAST_CONTRADICTION = 2e-3

# ---- The copying model of a panel or a cohort ----
# Unless said otherwise, these were fitted to 1000 Genomes haplotypes on 3 Mb of chromosome 20.

# A haplotype is a mosaic of stretches copied from the panel. These have a value for each of the
# four ages that a stretch may have.
ENDINGS = np.array([14.0, 22.0, 110.0, 1350.0])  # how often it ends, per centimorgan
ENTRIES = np.array([0.27, 0.9, 0.8, 0.5])  # the weight of a new stretch
STRICTNESS = np.array([1.38, 1.2, 0.92, 0.5])  # multiplies the cost of a mismatch
# An allele that the panel lacks has mostly arisen since the stretch and its source parted, so an
# older stretch is likelier to carry it. That holds only if the panel has this share of the others.
NEW_ALLELES, DENSE_PANEL = np.array([0.7, 0.75, 1.0, 1.7]), 0.8
# Stretches also end by gene conversion and errors in the panel, which no map shows. So a distance
# is this share of the map's, and else centimorgans for each base, and at least this many.
MAP_SHARE, PHYSICAL_RATE, LEAST_DISTANCE = 0.5, 1e-6, 1e-4
# The exact matches per centimorgan that spell a haplotype, in a panel of this many haplotypes.
USUAL_CHANGES, USUAL_PANEL = 15.0, 400
# The chance of a flip at each site, and of a switch between two, where all the model's paths
# agree. Fitted to NA12878.
UNSEEN_FLIP, UNSEEN_SWITCH = 2e-4, 1e-4

# ---- Families ----

# Priors, in units of one person's hets: the places at which no founder has the allele and a call
# may still be made (assumed), and the de novo variants (derived: about 70 among 3 million).
NO_CARRIER, NEW_HETS = 2.0, 2.5e-5
# Callers overstate high genotype qualities. A Phred margin counts in full up to the first value,
# by the second above that, and at most as the third. Assumed.
TRUSTED_MARGIN, FURTHER_MARGIN, SUREST_CALL = 20, 0.25, 45
# The conflicts that the usual rates of wrong calls are worth, as a prior. Assumed.
PRIOR_CONFLICTS = 3
# The odds of the other genotypes, up to which a founder's alleles get a prior. Assumed.
SURE_CALL = 0.03
# The most nats that one read of a relative gives against its homozygous call. Assumed.
CONFIDENT_READ = 6.0
# The odds of the opposite homozygote, against those of a het. Assumed.
BOTH_WRONG = 0.1
# The odds of each other genotype, among conflicts that lie close together. Assumed.
IN_A_CLUSTER = 0.1
# Centimorgans in each Mb, where a map has none: it may be wrong. Assumed.
FLATTEST_MAP = 1e-4
# The share of hets among the variant calls, with two copies and with one. Published for human
# genomes: about 0.6 on autosomes, and on a man's X up to 0.13 by false calls from short reads.
HET_SHARES = 0.6, 0.1
# That share on a sex chromosome over the same on the autosomes: under the first a person has one
# copy, and over the second two. Assumed.
ONE_COPY_HETS, TWO_COPY_HETS = 0.35, 0.55
FEWEST_ON_X = 30  # variant calls, from which that is judged. Assumed.
# In nats: what a haploid call says for one copy, and the sum that makes a stretch. Assumed.
HAPLOID_CALL, ONE_COPY_RUN = 3.0, 15.0
# The calls at which a child and a parent share no allele, for each het of either: where one did
# not inherit from the other (derived from the neutral spectrum), and the least by errors (assumed).
APART_IF_UNRELATED, APART_BY_ERROR = 0.1, 0.002
# In nats: what an allele that only this parent can have given says against that; and the sum that
# makes a stretch without the parent's haplotype. Assumed.
FROM_THIS_PARENT, UNINHERITED_RUN = 3.0, 14.0
# Times the usual rate. Derived: every male meiosis has a crossover in the 2.7 Mb of PAR1.
PAR1_MALE_RATE = 15
# The least chance of an error by a pedigree. Derived: its model leaves out smaller terms.
SMALLEST_ERROR = 1e-7

# ---- Methylation ----
# These are assumed.

# The methylated shares of a read's CpGs, in the two kinds of read of a window that tells them
# apart; and the shares that all reads may have alike.
UNMETHYLATED, METHYLATED = 0.15, 0.85
EVEN_LEVELS = (0.04, 0.3, 0.5, 0.7, 0.96)
# Nats by which two kinds of read must fit a window better than one, and that a read must say.
WINDOW_GAIN, FAINTEST_WINDOW = 4.0, 0.5
