"""What the phased VCF holds, and how writing it fails."""

import re
import resource
import shutil
import signal
import subprocess
import sysconfig
from contextlib import contextmanager

import numpy as np
import pysam
import pytest

from haploom.core.errors import HaploomError
from haploom.core.options import Options
from haploom.io import vcf
from haploom.io.vcf import phased_vcf, vcf_writer
from vcf_cases import alternating, make_vcf, nothing, record, rewrite, rows_of, writer_of
from vcf_properties import agrees_with_oracle, survives_damage

ENDINGS = ["vcf", "vcf.gz", "bcf"]
UNTIDY = [
    record(1, keys="GT:GQ:PS:PL", call="0|1:9.5:PATMAT:1,0,2", info="DB;XX=a;DP=3.5;", filter="."),
    record(2, keys="GT:AD:ZZ", call="0/1:3,4:text", info="BIG=99999999999"),
    record(3, alt="<DEL>", filter="q10;low", info="END=90"),
    record(4, contig="other"),
]
UNTIDY_META = [
    '##FORMAT=<ID=PS,Number=1,Type=String,Description="Set">',
    "##INFO=<ID=XX,Type=Integer>",
    "## a remark with no key",
    '##INFO=<ID=MQ,Number=1,Type=Integer,Description="Reserved as a Float">',
]


def test_phase_and_qualities(tmp_path):
    def phase(contig):
        phased = alternating(contig)
        phased.site_quality[:] = [12.4, np.inf, 0, 150]
        phased.from_population[3] = True
        phased.coordinates[1:] = [[7, 8, 0, 0, 0, 0], [0] * 6, [1, 2, 3, 4, 0, 0]]
        return phased

    records = [record(5), record(7, alt="C,G,T", call="3/1"), record(8, alt="<OTHER>"), record(9)]
    rows = rewrite(make_vcf(tmp_path, records), tmp_path / "out.vcf", phase)
    assert [row[8:] for row in rows] == [
        ["GT:PS:PQ:JQ:JP", "1|0:5:12:.:0,0"],
        ["GT:PS:PQ:JQ:JP", "1|3:5:99:20:7,8"],
        ["GT", "0/1"],
        ["GT:PS:PQ:JQ:JP:PJ", "1|0:5:99:20:1,2,3,4:1"],
    ]


def test_sets_that_begin_at_one_position_stay_apart(tmp_path):
    def phase(contig):
        phased = alternating(contig)
        phased.phase_set[:] = [0, 1, 0, 1]
        return phased

    source = make_vcf(tmp_path, [record(5), record(5, alt="AT"), record(20), record(30)])
    rows = rewrite(source, tmp_path / "out.vcf", phase)
    assert [row[9].split(":")[1] for row in rows] == ["5", "6", "5", "6"]


@pytest.mark.parametrize(
    ("keys", "call", "expected"),
    [
        ("GT", "1|0", ["GT", "0/1"]),
        ("GT:PS:DP:PQ", "0|1:7:30:9", ["GT:DP", "0/1:30"]),
        ("GT:HP", "0/1:7-2,7-1", ["GT", "0/1"]),
        ("GT:PS", "1|1:7", ["GT:PS", "1|1:7"]),
        ("GT:PS", "1|1:HOMVAR", ["GT", "1/1"]),
        ("GT:HS", "0|1|1:7,7,7", ["GT", "0/1/1"]),
        ("GT:PS", ".|1:7", ["GT", "./1"]),
        ("GT:PSL", "|1|0|1:a,a,a", ["GT", "1/0/1"]),
        ("GT:DP:GQ", "1/0", ["GT:DP:GQ", "1/0"]),
    ],
)
def test_no_stale_phase_survives(tmp_path, keys, call, expected):
    source = make_vcf(tmp_path, [record(7, keys=keys, call=call)])
    assert rewrite(source, tmp_path / "out.vcf", nothing)[0][8:] == expected


def test_other_samples_keep_every_byte(tmp_path):
    calls = "1|0:MAT:x-1,x-2:8 0|1:old:y-1,y-2 0/1"
    records = [
        record(p, alt=a, keys="GT:PS:HP:DP", call=calls) for p, a in [(3, "C"), (4, "<OTHER>")]
    ]
    target = tmp_path / "out.vcf"
    rows = rewrite(make_vcf(tmp_path, records, samples="abc"), target, name="b")
    assert [row[8:] for row in rows] == [
        ["GT:PS:HP:DP:PQ:JQ:JP", "1|0:MAT:x-1,x-2:8", "1|0:3:.:.:30:.:0,0", "0/1"],
        ["GT:PS:HP:DP", "1|0:MAT:x-1,x-2:8", "0/1:.:.", "0/1"],
    ]
    assert "##FORMAT=<ID=PS,Number=1,Type=String," in target.read_text()


def test_the_header_declares_what_the_records_use(tmp_path):
    target = tmp_path / "out.vcf"
    rows = rewrite(make_vcf(tmp_path, UNTIDY, UNTIDY_META), target)
    assert [row[:8] for row in rows] == [line.split("\t")[:8] for line in UNTIDY]
    with pysam.VariantFile(str(target)) as file:
        header = file.header
        info, formats = ({k: v.type for k, v in d.items()} for d in (header.info, header.formats))
        assert info == {
            "XX": "String",
            "MQ": "Float",
            "DB": "Flag",
            "DP": "Float",
            "BIG": "Float",
            "END": "Integer",
        }
        assert [formats[key] for key in ("GQ", "PS", "ZZ")] == ["Float", "Integer", "String"]
        assert (list(header.contigs), len(header.filters)) == (["chr1", "other"], 3)
        assert next(file).samples[0]["GQ"] == 9.5


@pytest.mark.parametrize("tool", ["bcftools view", "whatshap stats"])
@pytest.mark.parametrize("ending", ["vcf.gz", "bcf"])
def test_other_tools_give_no_warning(tmp_path, tool, ending):
    name, action = tool.split()
    program = shutil.which(name) or shutil.which(name, path=sysconfig.get_path("scripts"))
    if not program:
        pytest.skip(f"{name} is not installed")
    records = [line.replace("9.5", "9").replace("3.5", "3") for line in UNTIDY]
    target = tmp_path / f"out.{ending}"
    lengths = [f"##contig=<ID={name},length=99>" for name in ("chr1", "other")]
    rewrite(make_vcf(tmp_path, records, UNTIDY_META + lengths), target)
    result = subprocess.run([program, action, target], capture_output=True, text=True, check=True)
    assert "chr1" in result.stdout and not re.search(r"WARNING|\[[WE]::", result.stderr)


@pytest.mark.parametrize("ending", ENDINGS)
def test_phasing_the_output_again_changes_nothing(tmp_path, ending):
    once, twice = tmp_path / f"once.{ending}", tmp_path / f"twice.{ending}"
    rows = rewrite(make_vcf(tmp_path, UNTIDY, UNTIDY_META), once)
    assert rewrite(once, twice) == rows
    assert vcf.read_header(twice).meta == vcf.read_header(once).meta
    assert not any(str(tmp_path) in line or "Date" in line for line in vcf.read_header(once).meta)


def test_settings_name_parameters_but_no_paths(tmp_path):
    panel = make_vcf(tmp_path, [record(1)])
    options = Options(min_quality=0, panel=panel)
    line = phased_vcf.settings_line("1.2", "beam", options, {"width": 4})
    assert {"solver=beam", "min_quality=0.0", "beam.width=4"} < set(line.split())
    assert "version=1.2" in line and "calls.vcf" not in line
    make_vcf(tmp_path, [record(2)])
    assert phased_vcf.settings_line("1.2", "beam", options, {"width": 4}) != line


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("records", [[], [record(1, call="1/1")]])
def test_nothing_to_phase_gives_a_valid_file_and_a_warning(tmp_path, caplog, records, ending):
    target = tmp_path / f"out.{ending}"
    rewrite(make_vcf(tmp_path, records), target)
    with pysam.VariantFile(str(target)) as file:
        assert len(list(file)) == len(records)
    assert [entry.levelname for entry in caplog.records] == ["WARNING"]
    assert (vcf.index_of(target) is None) == (ending == "vcf")


@pytest.mark.parametrize("meta", [[], ["##contig=<ID=chr1,length=2000000000>"]])
def test_a_long_contig_gets_a_csi_index_in_place_of_the_old_one(tmp_path, meta):
    target = tmp_path / "out.vcf.gz"
    rewrite(make_vcf(tmp_path, [record(1)]), target)
    rewrite(make_vcf(tmp_path, [record(1), record(1_900_000_000)], meta), target)
    assert sorted(path.name for path in tmp_path.glob("*out*")) == [target.name, "out.vcf.gz.csi"]
    assert len(list(vcf.read_region(target, "chr1", 1_800_000_000, 2_000_000_000))) == 1


@pytest.mark.parametrize("ending", ["vcf.gz", "bcf"])
def test_positions_past_every_declared_length_are_indexed(tmp_path, ending):
    target = tmp_path / f"out.{ending}"
    rewrite(make_vcf(tmp_path, [record(5_000_000)], ["##contig=<ID=tiny,length=9>"]), target)
    assert len(list(vcf.read_region(target, "chr1", 4_999_999, 5_000_000))) == 1


@contextmanager
def small_disk(size):
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.getsignal(signal.SIGXFSZ)
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_full_disk_leaves_the_earlier_output_alone(tmp_path, ending):
    target = tmp_path / "out" / f"out.{ending}"
    earlier = rewrite(make_vcf(tmp_path, [record(1)]), target)
    files = sorted(target.parent.iterdir())
    source = make_vcf(tmp_path, [record(position**2) for position in range(9000)])
    with pytest.raises(HaploomError, match="free space"), small_disk(8000):
        rewrite(source, target)
    assert sorted(target.parent.iterdir()) == files and rows_of(target) == earlier


@pytest.mark.parametrize("records", [[record(1)], [record(1), record(3)], [record(1)] * 3])
def test_an_input_that_changes_between_stages_is_refused(tmp_path, records):
    source = make_vcf(tmp_path, [record(1), record(2)])
    write = writer_of(source)
    make_vcf(tmp_path, records)
    with pytest.raises(HaploomError, match="changed"):
        write(tmp_path / "out.vcf")


def test_an_unknown_ending_is_refused(tmp_path):
    with pytest.raises(HaploomError, match=r"\.vcf, \.vcf\.gz or \.bcf"):
        vcf_writer.check_name(tmp_path / "out.txt")


def test_every_conformance_file_is_read_and_comes_out_intact(tmp_path, shared):
    paths = sorted((shared / "real/vcf-spec").rglob("*.vcf"))
    target, phased = tmp_path / "out.vcf", 0
    for path in paths:
        lines = [line.split("\t") for line in path.read_text("utf-8").split("\n") if line]
        expected, header = [row for row in lines if row[0][0] != "#"], vcf.read_header(path)
        with vcf_writer.write_vcf(target, header.meta, header.samples) as write:
            for chunk in vcf.read_chunks(path):
                write(chunk)
        assert rows_of(target) == expected
        if not header.samples or "zero_length_LAA" in path.name:
            with pytest.raises(HaploomError, match=r"no genotypes|not sorted"):
                rewrite(path, target, name=next(iter(header.samples), None))
            continue
        rows = rewrite(path, target, name=header.samples[0])
        assert [row[:8] + row[10:] for row in rows] == [row[:8] + row[10:] for row in expected]
        assert list(map(unphased_values, rows)) == list(map(unphased_values, expected))
        phased += 1
    assert (len(paths), phased) == (76, 47)


def unphased_values(row):
    values = dict(zip(row[8].split(":"), row[9].split(":"), strict=False))
    values["GT"] = sorted(values.get("GT", "").replace("|", "/").split("/"))
    return {key: value for key, value in values.items() if key not in phased_vcf.TAGS}


@pytest.mark.parametrize("check", [agrees_with_oracle, survives_damage])
def test_random_text(tmp_path, check):
    assert {"read", "refused"} <= {check(seed, tmp_path) for seed in range(200)}
