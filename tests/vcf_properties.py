"""What must hold for any VCF text. The tests try a few seeds, and the fuzzer many."""

import gzip
from random import Random

import pytest

import vcf_oracle as oracle
from haploom.core.errors import HaploomError
from haploom.core.model import Reason
from haploom.io import compression, vcf
from vcf_cases import hets_of, rewrite, vcf_text

META = [
    "##contig=<ID=chr1,length=100>",
    '##INFO=<ID=DP,Number=1,Type=Integer,Description="a \\"quoted\\", text">',
    "##FORMAT=<ID=GQ,Type=Integer>",
]


def _case(rng):
    samples = ["a", "b", "c"][: rng.randint(1, 3)]
    lines = oracle.random_lines(rng, len(samples))
    text = vcf_text([], META, samples).encode() + b"".join(line + b"\n" for line in lines)
    return samples, lines, text


def _expected(lines, n_samples, column):
    records = [oracle.split(line, n_samples) for line in lines]
    positions = [int(fields[1]) for fields in records]
    genotypes = [oracle.genotype(fields, column) for fields in records]
    if positions != sorted(positions) or positions[-1] >= 2**31 or not any(genotypes):
        raise oracle.Refused
    hets = [oracle.het(fields, column) for fields in records]
    usable = [rank for rank, het in enumerate(hets) if het and het[-1] == Reason.NONE]
    phases = {}
    for order, rank in enumerate(usable):
        tags = {b"PS": b"%d" % positions[usable[0]], b"PQ": b"30", b"JQ": b"20" if order else b"."}
        phases[rank] = order % 2 == 0, tags | {b"JP": b"0,0"}
    written = [oracle.rewritten(f, column, phases.get(rank)) for rank, f in enumerate(records)]
    return [het for het in hets if het], written


def agrees_with_oracle(seed, folder):
    """The kernels accept, read and rewrite exactly what the oracle does, and twice is as once."""
    rng = Random(seed)
    samples, lines, text = _case(rng)
    if any(not line.startswith(b"chr1\t") for line in lines):
        return "skipped"
    source, once, twice = (folder / f"{name}.vcf" for name in ("source", "once", "twice"))
    source.write_bytes(text)
    column = rng.randrange(len(samples))
    try:
        hets, written = _expected(lines, len(samples), column)
    except oracle.Refused:
        with pytest.raises(HaploomError):
            hets_of(source, name=samples[column])
        return "refused"
    assert hets_of(source, name=samples[column]) == hets
    rewrite(source, once, name=samples[column])
    assert list(vcf.read_records(once)) == written
    rewrite(once, twice, name=samples[column])
    assert hets_of(twice, name=samples[column]) == hets
    return "read"


def survives_damage(seed, folder):
    """Damage anywhere, the header and the compression included, is read or refused in one line."""
    rng = Random(seed)
    text = _case(rng)[2]
    packings = [
        bytes,
        lambda data: data.decode("latin-1").encode("utf-16"),
        lambda data: gzip.compress(data, mtime=0),
        lambda data: compression.bgzf_block(data) + compression.END_OF_FILE,
    ]
    data = bytearray(rng.choices(packings, [5, 1, 1, 1])[0](text))
    for _ in range(rng.randint(1, 3)):
        at, source = rng.randint(0, len(data)), rng.randint(0, len(data))
        patch = rng.choice([b"", b"\n", b"\r", b'"', rng.randbytes(2), data[source : source + 30]])
        data[at : at + rng.choice([0, 1, 1, 5, 10_000])] = patch
    (folder / "damaged.vcf").write_bytes(data)
    target = folder / rng.choices(["out.vcf", "out.vcf.gz", "out.bcf"], [8, 1, 1])[0]
    target.unlink(missing_ok=True)
    try:
        rows = rewrite(folder / "damaged.vcf", target, name="a")
    except HaploomError as error:
        assert "\n" not in str(error)
        assert not target.exists() and not list(folder.glob(".partial*"))
        return "refused"
    assert len(rows) == len(list(vcf.read_records(folder / "damaged.vcf")))
    return "read"
