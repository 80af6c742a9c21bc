"""What further files of calls cost, and how many somatic calls are phased.

python -m benchmarks.call_files GENOME TUMOUR

GENOME holds hifi30.bam and its calls. TUMOUR holds reads.bam, normal.bam and somatic.vcf.gz too.
"""

import argparse
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

import haploom
from benchmarks.measure import HAPLOOM, PAGE, Command, best_costs, table, write_section
from haploom.io import vcf
from haploom.simulate.genome import random_bases

INSERTIONS, INSERTED = 300, 100_000  # their number, and the bases of each


def _write(path: Path, header: vcf.Header, records: Iterable[bytes]) -> Path:
    lines = [*header.meta, "\t".join([*vcf.FIXED_COLUMNS, *header.samples])]
    with path.open("wb") as file:
        file.writelines(line.encode() + b"\n" for line in lines)
        file.writelines(record + b"\n" for record in records)
    return path


def _phase(folder: Path, bams: Sequence[str], files: Sequence[Path], scratch: Path) -> Command:
    command = [*HAPLOOM, "phase", "--vcf", files[0], "-o", scratch / "0.out.vcf"]
    for number, path in enumerate(files[1:], 1):
        command += ["--extra-vcf", path, "--extra-output", scratch / f"{number}.out.vcf"]
    return [*command, "--reference", folder / "ref.fa", "--bam", *(folder / bam for bam in bams)]


def _insertions(records: Sequence[bytes], rng: np.random.Generator) -> Iterable[bytes]:
    for record in records[:: len(records) // INSERTIONS][:INSERTIONS]:
        contig, position, _, ref, _ = record.split(b"\t", 4)
        alleles = ref[:1], ref[:1] + random_bases(INSERTED, rng).tobytes()
        yield b"\t".join([contig, position, b".", *alleles, b".\tPASS\tSVTYPE=INS\tGT\t0/1"])


def costs(genome: Path, scratch: Path) -> str:
    calls, rng = genome / "calls.vcf.gz", np.random.default_rng(1)
    header, records = vcf.read_header(calls), list(vcf.read_records(calls))
    hands = rng.integers(3, size=len(records))
    whole = _write(scratch / "whole.vcf", header, records)
    dealt = [
        _write(scratch / f"{hand}.vcf", header, (records[i] for i in np.flatnonzero(hands == hand)))
        for hand in range(3)
    ]
    long = _write(scratch / "insertions.vcf", header, _insertions(records, rng))
    commands = [
        _phase(genome, ["hifi30.bam"], own, scratch) for own in ([whole], dealt, [whole, long])
    ]
    one, three, with_long = best_costs(commands, 5)
    each = (with_long.megabytes - one.megabytes) * 2**20 / (INSERTIONS * INSERTED)
    rows = [
        (
            "CPU for the calls dealt out to three files, against one file",
            f"{three.cpu / one.cpu:.2f}x",
        ),
        (f"further memory for each base of {INSERTIONS} insertions of 100 kb", f"{each:.1f} bytes"),
    ]
    return table(("measure", "value"), rows)


def tumour(folder: Path, scratch: Path) -> str:
    files, rows = [folder / "calls.vcf.gz", folder / "somatic.vcf.gz"], []
    for name, bams in ("tumour and normal", ["reads.bam", "normal.bam"]), ("tumour", ["reads.bam"]):
        best_costs([_phase(folder, bams, files, scratch)], 1)
        germline, somatic = (list(vcf.read_records(scratch / f"{n}.out.vcf")) for n in (0, 1))
        records = sorted(germline + somatic, key=lambda line: int(line.split(b"\t", 2)[1]))
        both = _write(scratch / "both.vcf", vcf.read_header(scratch / "0.out.vcf"), records)
        scores = haploom.compare(folder / "truth.vcf.gz", both)["pairs", "errors", "ngc50"].row(0)
        rows.append((name, f"{sum(b'|' in line for line in somatic)} of {len(somatic)}", *scores))
    return table(("reads", "somatic calls phased", "pairs", "errors", "NGC50"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("genome", type=Path)
    parser.add_argument("tumour", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        write_section(PAGE, "call-files", costs(arguments.genome, Path(scratch)))
        write_section(PAGE, "tumour", tumour(arguments.tumour, Path(scratch)))


if __name__ == "__main__":
    main()
