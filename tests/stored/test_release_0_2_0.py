"""What 0.2.0 wrote, with its optional fields, must open whole. Never change those files."""

from pathlib import Path

import haploom
from haploom.cli import main
from haploom.core.model import Blocks
from haploom.engines.polyploid.carriers import phase_polyploid
from haploom.io.store.archive import Store
from results_helpers import printed_rows

STORED = Path(__file__).with_name("release_0_2_0")


def test_matrices_keep_their_links_and_traits():
    matrices = [block.matrix for block in haploom.load_blocks(STORED / "fragments/diploid")]
    assert [len(matrix.llr) for matrix in matrices] == [36, 19, 11]
    assert [matrix.link_worth.sum() for matrix in matrices] == [4233, 2307, 1312]
    assert all(len(matrix.traits.lean) == matrix.n_sites for matrix in matrices)
    assert haploom.solve(matrices[0]).haplotype.tolist() == [-1, -1, -1, 1, -1, 1, -1]


def test_polyploid_matrices_can_be_phased():
    (blocks,) = Store(STORED / "fragments/tetraploid/polyploid-0000.npz", Blocks)
    assert (phase_polyploid(blocks, 13).phase_set >= 0).sum() >= 6


def test_a_phased_vcf_gives_the_same_answer(capsys):
    (row,) = printed_rows(capsys, "query", STORED / "phased.vcf", "chr1:474", "chr1:3628")
    assert (row["answer"], row["probability"]) == ("trans", "0.991631")


def test_a_filtered_vcf_gets_a_warning(tmp_path, capsys):
    whole, filtered = STORED / "phased.vcf", tmp_path / "filtered.vcf"
    lines = whole.read_text().splitlines(keepends=True)
    filtered.write_text("".join(line for line in lines if not line.startswith("chr1\t474\t")))
    for path in whole, filtered:
        assert main(["query", str(path), "chr1:727", "chr1:3628"]) == 0
        assert ("are missing" in capsys.readouterr().err) == (path == filtered)
