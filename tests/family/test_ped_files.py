"""PED and FAM files as people save them."""

import pytest

import haploom
from families import TRIO, phase, write_calls
from haploom.core.pedigree import Relative, Sex
from haploom.io.text.ped import read_ped

ROWS = [
    ["f", "kid", "dad", "mum", "2", "2"],
    ["f", "dad", "0", "0", "1", "1"],
    ["f", "mum", "0", "0", "2", "1"],
]
EXPECTED = {
    "dad": Relative(sex=Sex.MALE),
    "mum": Relative(sex=Sex.FEMALE),
    "kid": Relative(("dad", "mum"), Sex.FEMALE),
}


def spelt(separator="\t", nobody="0", end="\n", rows=ROWS):
    return "".join(separator.join(nobody if c == "0" else c for c in row) + end for row in rows)


FORMS = {
    "spaces": spelt("  "),
    "mixed": spelt().replace("f\t", "f "),
    "commas": spelt(","),
    "dots": spelt(nobody="."),
    "NA": spelt(" ", "NA"),
    "empty cells": spelt(nobody=""),
    "windows": "\ufeff" + spelt(end="\r\n"),
    "header": "FID IID PAT MAT SEX PHENO\n" + spelt(),
    "long header": "Family ID\tIndividual ID\tPaternal ID\tMaternal ID\tSex\n" + spelt(),
    "plain header": "family\tsample\tfather\tmother\tsex\n" + spelt(),
    "comments": "#family_id sample_id\n\n" + spelt(end=" # a note\n"),
    "genotypes": spelt(" ", end=" A A G T\n"),
    "words for sex": "f kid dad mum female\nf dad 0 0 M\nf mum 0 0 F\n",
    "mother first": "#family\tsample_id\tmother_id\tfather_id\tsex\n"
    + spelt(rows=[[r[0], r[1], r[3], r[2], r[4]] for r in ROWS]),
    "PLINK 2": "#FID\tIID\tSID\tPAT\tMAT\tSEX\n"
    + spelt(rows=[[*r[:2], "0", *r[2:5]] for r in ROWS]),
    "PLINK 2, no family": "#IID\tPAT\tMAT\tSEX\n" + spelt(rows=[r[1:5] for r in ROWS]),
    "1000 Genomes": "sampleID fatherID motherID sex\n" + spelt(" ", rows=[r[1:5] for r in ROWS]),
    "no family": spelt(rows=[r[1:] for r in ROWS]),
    "empty family": spelt(rows=[["", *ROWS[0][1:]]]),
    "empty family, with a header": "FID\tIID\tPAT\tMAT\tSEX\n"
    + spelt(rows=[["", *r[1:5]] for r in ROWS]),
    "parents with no line": spelt(rows=ROWS[:1]),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(tmp_path, form):
    (tmp_path / "p.fam").write_bytes(FORMS[form].encode())
    assert read_ped(tmp_path / "p.fam") == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TRIO + "g child 0 0 1\n", "names child twice, on lines 1 and 4"),
        (
            "f child father mother 2\nf father child 0 1\n",
            "loop of ancestry: .*father is a parent of child",
        ),
        ("f child child 0 1\n", "child is a parent of child"),
        ("child father\n", "line 1 .* too few columns"),
        ("IID PAT SEX\nchild father 1\n", "header .* does not name the person, the father and"),
        ("f child 0 father mother\nf mother 0 0 0\n", "line 1 .* columns shifted"),
        ("7 f child father mother 2\n", "line 1 .* columns shifted"),
        ("child a b c 2\n", "shifted: the samples of .* are in column 1"),
        ("# nothing\n", "names nobody"),
        ("f a b c 1\n", "names nobody that .*calls.vcf has"),
    ],
)
def test_faults(tmp_path, text, message):
    with pytest.raises(haploom.HaploomError, match=f"given.ped.*{message}|{message}"):
        phase(tmp_path, write_calls(tmp_path, ["0/1 0/0 1/1"]), text)
    assert not (tmp_path / "phased.vcf").exists()


@pytest.mark.parametrize(
    "text",
    [
        "kid dad mum\n",
        "f kid dad mum\n",
        "id,mother,father\nkid,mum,dad\n",
        "kid\tdad\tmum\nb\tdad\tNA\n",
    ],
)
def test_three_names_are_a_child_and_its_parents(tmp_path, text):
    (tmp_path / "p.fam").write_text(text)
    assert read_ped(tmp_path / "p.fam")["kid"] == Relative(("dad", "mum"))


@pytest.mark.parametrize("text", ["fam C F M 2 2\n", "C F M\n"])
def test_a_parent_may_be_named_like_a_sex(tmp_path, text):
    (tmp_path / "p.fam").write_text(text)
    assert read_ped(tmp_path / "p.fam")["C"].parents == ("F", "M")
