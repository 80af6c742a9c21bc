"""Tagging goes by the same molecules as phasing."""

import collections

from haploom.cli import main
from tagging_cases import reads_of, sam, tag, tagged

BARCODES = "BX:Z:ACGTTGCAACGTTGCA-1", "BX:Z:TTGCAACGTTGCAACG-1"


def test_a_read_goes_with_its_barcode(tmp_path):
    lines = [
        *(sam(f"shows{n}", 60, n + 1, tags=code) for n, code in enumerate(BARCODES)),
        *(sam(f"blank{n}", 600, 1, tags=code) for n, code in enumerate(BARCODES)),
        sam("duplicate", 600, 1, 1024, tags=BARCODES[1]),
        sam("alone", 600, 1, tags="BX:Z:GGGTTGCAACGTTGCA-1"),
    ]
    found = tagged(tmp_path, lines)
    assert [found[name] for name in ("blank0", "blank1")] == [[(1, 100)], [(2, 100)]]
    assert found["duplicate"] == [(2, 100)] and found["alone"] == [None]


def test_each_end_of_a_contact_keeps_what_it_shows(tmp_path):
    lines = [sam("sets", 60, 1, 65, 1070), sam("sets", 1070, 2, 129, 60)]
    lines += [sam("trans", 1070, 1, 65, 1450), sam("trans", 1450, 2, 129, 1070)]
    lines += [sam("one_end", 60, 2, 65, 2000), sam("one_end", 2000, 1, 129, 60)]
    assert tagged(tmp_path, lines, "--library-kind", "hic", "--min-quality", 10) == {
        "sets": [(1, 100), (2, 1100)],
        "trans": [(1, 1100), (2, 1100)],
        "one_end": [(2, 100)] * 2,
    }
    confidences = [r.get_tag("PC") for r in reads_of(tmp_path / "out.bam") if "one" in r.query_name]
    assert confidences[1] < min(confidences[0], 20)


def test_a_clear_part_is_not_drawn_to_a_set_that_it_barely_shows(tmp_path):
    part = sam("split", 90, 1, 2048, length=1015).split("\t")
    part[10] = "I" * 1000 + "#" * 15  # the site at 1100 is hardly legible
    lines = ["\t".join(part), sam("split", 1110, 2, length=400)]
    assert tagged(tmp_path, lines)["split"] == [(1, 100), (2, 1100)]


def test_real_linked_reads_agree_with_long_ranger(shared, tmp_path):
    data, calls = shared / "real/hg002-10x-chr14", tmp_path / "out.vcf"
    bam, reference = data / "linked.bam", data / "ref.fa.gz"
    words = "phase", "--bam", bam, "--vcf", data / "calls.vcf.gz", "--reference", reference
    assert main([*map(str, words), "-o", str(calls)]) == 0
    assert tag(bam, calls, tmp_path / "out.bam", "--reference", reference) == 0
    pairs = zip(reads_of(bam), reads_of(tmp_path / "out.bam"), strict=True)
    ours = [(old, new) for old, new in pairs if new.has_tag("HP")]
    agree = collections.Counter(
        a.get_tag("HP") == b.get_tag("HP") for a, b in ours if a.has_tag("HP")
    )
    assert len(ours) >= 6922 and min(agree[True], agree[False]) < 0.005 * agree.total()


def test_a_tag_that_often_errs_lends_less_confidence(tmp_path):
    def confidence_lent(n_wrong):
        lines = [sam("blank", 1250, 1, tags="XC:Z:0", length=20)]
        for n in range(40):
            lines.append(sam(f"a{n}", 1070, 1, tags=f"XC:Z:{n}"))
            lines.append(sam(f"b{n}", 1450, 1 + (n >= 40 - n_wrong), tags=f"XC:Z:{n}"))
        tagged(tmp_path, lines, "--link-tag", "XC", "--min-quality", 3)
        (read,) = (read for read in reads_of(tmp_path / "out.bam") if read.query_name == "blank")
        return read.get_tag("PC")

    assert confidence_lent(8) < 10 < 15 < confidence_lent(0)
