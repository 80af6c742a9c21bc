import json
import math
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from haploom.core.model import Blocks, Evidence, Sites, Variants
from haploom.core.options import Options
from haploom.evidence import blocks, molecules
from haploom.evidence.calls import genotype_doubt
from haploom.evidence.library.link_model import LinkModel
from haploom.io.store import archive, fragment_folder
from haploom.simulate.read_settings import ReadSettings
from haploom.simulate.reads import simulate_sample
from haploom.stages.build_blocks import FRAGMENTS
from haploom.stages.machinery import runner
from stage_runs import Run

N = 12
SITES = Sites(
    "c",
    0,
    np.arange(N),
    np.zeros(N, np.uint8),
    Variants.of(range(N), [b"A", b"A", b"C"] * N),
    Variants.of([], []),
)
ROWS = st.lists(
    st.tuples(
        st.integers(1, 8),
        st.sampled_from([0, 1, 3]),  # a supplementary alignment, and two templates
        st.integers(0, N - 1),
        st.sampled_from([-4, -2, 0.125, 2, 3]),
    ),
    max_size=30,
)


def as_observations(rows):
    kinds = np.uint64, np.uint32, np.int32, np.float32
    columns = [np.array([row[i] for row in rows], kind) for i, kind in enumerate(kinds)]
    return Evidence("c", *columns, np.zeros(len(rows), np.uint16))


def plain_fragments(rows):
    joined = defaultdict(lambda: defaultdict(list))
    for name, template, site, llr in rows:
        known = {t for n, t, *_ in rows if n == name and t}
        key = name, template or (known.pop() if len(known) == 1 else 0)
        if abs(llr) >= 0.25:
            joined[key][site].append(llr)
    pooled = [
        [(s, np.clip(sum(x), min(0, *x), max(0, *x))) for s, x in sorted(f.items())]
        for f in joined.values()
    ]
    return [[entry for entry in fragment if entry[1]] for fragment in pooled]


@given(ROWS, st.integers(0, 30))
def test_blocks_equal_a_plain_join(rows, cut):
    built = blocks.build(
        SITES,
        [as_observations(rows[cut:]), as_observations(rows[:cut])],
        Options.max_link_distance,
        LinkModel(),
    )
    built.blocks.validate()
    expected = plain_fragments(rows)
    matrix, ids = built.blocks.matrix, built.blocks.site_ids
    entries = list(zip(ids[matrix.sites].tolist(), matrix.llr.tolist(), strict=True))
    found = [entries[a:b] for a, b in pairwise(matrix.offsets)]
    assert sorted(found) == sorted(fragment for fragment in expected if len(fragment) > 1)
    assert built.coverage.depth.tolist() == [sum(s in dict(f) for f in expected) for s in range(N)]
    components = []
    for fragment in found:
        touching = [c for c in components if c & dict(fragment).keys()]
        components = [c for c in components if c not in touching] + [
            set(dict(fragment)).union(*touching)
        ]
    assert [ids[a:b].tolist() for a, b in pairwise(built.blocks.first_columns)] == sorted(
        map(sorted, components)
    )


def doubt_of(forward, reverse):
    llr = np.array([*forward, *reverse])
    strands = np.uint16([0] * len(forward) + [1] * len(reverse))
    zeros = np.zeros(len(llr), np.int32)
    entries = molecules.Entries(zeros, zeros, np.int16(llr * 32), strands, zeros, zeros, zeros)
    return genotype_doubt.judge_columns(entries, SITES.hets, LinkModel().balance)[0][0]


@given(*[st.lists(st.integers(-7, 7), max_size=12)] * 2)
def test_doubt_equals_its_definition(forward, reverse):
    def likelihood(column, share):
        return math.prod((share * math.exp(x) + 1 - share) * 2 / (math.exp(x) + 1) for x in column)

    def mixed(column):
        return np.mean([likelihood(column, share) for share in genotype_doubt.MIXED_SHARES])

    both = forward + reverse
    odds = 0.006 * likelihood(both, 0) + 0.002 * likelihood(both, 1) + 0.002 * mixed(both)
    odds += 0.001 * mixed(forward) * mixed(reverse)
    assert doubt_of(forward, reverse) == pytest.approx(math.log(odds), abs=0.02)


def test_one_allele_or_one_strand_raises_doubt():
    assert doubt_of([5, -5] * 10, [5, -5] * 10) < -5
    assert doubt_of([-5] * 20, [-5] * 20) > 5
    assert doubt_of([5] * 20, [-5] * 20) > 5


@pytest.fixture
def folder(tmp_path):
    settings = ReadSettings(contigs=1, length=20_000, read_type="paired")
    return Run(tmp_path, simulate_sample(tmp_path, settings).sample, batches=2).make(FRAGMENTS)[0]


def test_numpy_alone_reads_a_batch(folder):
    path = fragment_folder.batch_path(folder, 1)
    with np.load(path) as batch:
        header = json.loads(batch["header.json"])
        assert (header["format"], header["version"]) == ("haploom-blocks", 1)
        assert batch["0/matrix.llr"].tolist() == archive.Store(path, Blocks)[0].matrix.llr.tolist()


@pytest.mark.parametrize("solver", ["beam", "hmec"])
def test_shards_batches_and_threads_change_no_byte(tmp_path, solver):
    settings = ReadSettings(length=30_000, spacing=150, read_type="paired", depth=30)
    sample, options = simulate_sample(tmp_path, settings).sample, replace(Options(), max_depth=8)
    for threads in 1, 3:
        runner.phase(sample, tmp_path / f"{threads}.vcf.gz", options, solver, threads)
    assert (tmp_path / "1.vcf.gz").read_bytes() == (tmp_path / "3.vcf.gz").read_bytes()
