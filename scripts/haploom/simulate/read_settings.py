"""The options of `haploom simulate reads`."""

from dataclasses import dataclass

from haploom.core.errors import HaploomError
from haploom.core.options import check_ranges, option
from haploom.simulate.sequencing import ErrorRates

READ_LENGTHS = {"long": 5000, "paired": 150, "hic": 150, "linked": 150}


@dataclass(frozen=True)
class ReadSettings:
    """One seed gives one reference; with one sample name, it gives one person."""

    contigs: int = option(2, "Contigs, named chr1, chr2 and so on.", low=1)
    length: int = option(50_000, "Bases in each contig.", low=200)
    spacing: int = option(400, "Mean bases between variants.", low=2)
    false_hets: float = option(0.02, "Share of heterozygous calls that are false.", low=0, high=1)
    depth: float = option(20.0, "Mean depth of coverage.", low=0)
    read_type: str = option("long", "long, paired, hic or linked.", choices=tuple(READ_LENGTHS))
    read_length: int = option(0, "Mean read length; 0 is 5000 if long, else 150.", low=0)
    insert_size: int = option(450, "Mean length of a pair's template.", low=1)
    substitution_rate: float = option(0.01, "Miscalled bases per base.", low=0, high=0.2)
    insertion_rate: float = option(0.002, "Inserted bases per base.", low=0, high=0.2)
    deletion_rate: float = option(0.002, "Deleted bases per base.", low=0, high=0.2)
    amplicon_length: int = option(
        0, "Read amplicons of this length, as far apart; 0 is none.", low=0
    )
    major_share: float = option(
        0.5, "Share of the reads from one haplotype, drawn for each amplicon.", low=0.5, high=1
    )
    template_switches: float = option(
        0.0, "Share of molecules that change haplotype.", low=0, high=1
    )
    chimeras: float = option(0.0, "Share of reads that are two molecules ligated.", low=0, high=1)
    duplex: float = option(
        0.0, "Share of molecules read as a duplex and its parents.", low=0, high=1
    )
    umi_copies: int = option(1, "Reads of each molecule. Several get one MI tag.", low=1, high=100)
    somatic: float = option(
        0.0, "Share of hets on two fifths of their haplotype's reads.", low=0, high=1
    )
    missed_calls: float = option(0.0, "Share of variants that are not called.", low=0, high=1)
    paralogs: int = option(0, "Stretches of a contig that also get a paralog's reads.", low=0)
    misaligned: int = option(
        0, "Stretches of a contig where some reads are misaligned, and give false hets.", low=0
    )
    structural: int = option(0, "Long deletions and insertions on each contig.", low=0)
    methylation: float = option(
        0.0, "Share of the genome where methylation differs by haplotype.", low=0, high=0.8
    )
    ploidy: int = option(
        2, "Haplotypes. Over 2, false_hets is the share of wrong dosages.", low=2, high=8
    )
    sample: str = option("sample", "The sample's name.")
    seed: int = option(1, "Seed of all random choices.", low=0)

    @property
    def error_rates(self) -> ErrorRates:
        return ErrorRates(self.substitution_rate, self.insertion_rate, self.deletion_rate)

    @property
    def mean_read_length(self) -> int:
        return self.read_length or READ_LENGTHS[self.read_type]

    def __post_init__(self) -> None:
        check_ranges(self)
        two_sided = self.template_switches, self.chimeras, self.methylation, self.major_share - 0.5
        if self.ploidy > 2 and (any(two_sided) or self.read_type not in ("long", "paired")):
            raise HaploomError(
                "template_switches, chimeras, methylation, major_share, hic and linked need a "
                "ploidy of 2."
            )
        if not self.sample or not self.sample.isprintable():
            raise HaploomError(f"sample is {self.sample!r}. Give a name of printable characters.")
