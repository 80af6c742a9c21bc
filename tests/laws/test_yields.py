"""The product finds the phase that benchmarks/yields.tsv records, so that a loss is seen at once.

After a deliberate change, rewrite the table with `python -m benchmarks.yields ../shared/real`.
"""

import pytest

from benchmarks import yields


def assert_as_recorded(name, found):
    recorded = yields.stored()[name]
    assert found.pairs >= 0.999 * recorded.pairs
    assert found.ngc50 >= 0.97 * recorded.ngc50
    assert found.errors <= recorded.errors
    assert found.sets <= 1.01 * recorded.sets
    assert found.false_hets <= 1.02 * recorded.false_hets + 1


@pytest.mark.parametrize("name", yields.REAL)
def test_real_reads(shared, tmp_path, name):
    assert_as_recorded(name, yields.measure(yields.real_input(shared / "real", name), tmp_path))


@pytest.mark.parametrize("name", yields.SIMULATED)
def test_simulated_flaws(tmp_path, name):
    assert_as_recorded(name, yields.measure(yields.simulated_input(tmp_path, name), tmp_path))
