"""What was written against a release keeps working. Never change the folders beside this file."""

import shutil
import sys
from pathlib import Path

import pytest

from haploom.stages.machinery import catalogue
from projects import execute

RULES = """simulate_demo find_sites estimate_errors observe build_blocks solve add_panel
collect_calls join_windows apply_joins write_vcf haplotag summarise checksum_sample gather_tables
describe_run write_report write_provenance split_reads add_methylation phase_families
write_sv_vcf"""


@pytest.mark.parametrize(
    "release", sorted(Path(__file__).parent.glob("release_*")), ids=lambda p: p.name
)
def test_a_program_and_its_config(release, tmp_path):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    assert "all is as it was" in execute([sys.executable, "program.py"], cwd=tmp_path)


def test_released_rules_keep_their_names():
    assert set(RULES.split()) <= set(catalogue.stages())
