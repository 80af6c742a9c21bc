"""Decodes a CRAM container into BAM records in memory, by calling the htslib that pysam ships.

pysam itself would make a Python object of every read.
"""

import ctypes
import tempfile
import weakref
from collections.abc import Mapping
from ctypes import c_char_p, c_int, c_int64, c_void_p
from functools import cache
from importlib import import_module
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from haploom import native
from haploom.core import contigs
from haploom.io import htslib
from haploom.io.reads.cram_containers import Container
from haploom.io.reference.fasta import Reference

_READS = native.library("reads")

# From htslib's hts.h.
_DECODE_MD, _REQUIRED_FIELDS = 0, 18
_ALL_FIELDS, _TEMPLATE_LENGTH, _TAGS = 0x1FFF, 0x100, 0x800
_CRAM_FD = 56  # the offset in htsFile of its cram_fd

# The tags that scoring reads. CRAM mostly keeps RG apart from the others.
_USED_TAGS = (b"MIZ", b"RGZ", b"CGB", b"BXZ", b"XGZ", *(b"dx%c" % kind for kind in b"cCsSiI"))


@cache
def _library() -> ctypes.CDLL:
    library = ctypes.CDLL(import_module("pysam.libchtslib").__file__)
    signatures: dict[str, tuple[type | None, ...]] = {
        "hts_open": (c_void_p, c_char_p, c_char_p),
        "hts_close": (c_int, c_void_p),
        "hts_set_fai_filename": (c_int, c_void_p, c_char_p),
        "hts_set_opt": (c_int, c_void_p, c_int),
        "sam_hdr_read": (c_void_p, c_void_p),
        "sam_hdr_destroy": (None, c_void_p),
        "cram_seek": (c_int, c_void_p, c_int64, c_int),
        "bam_init1": (c_void_p,),
        "bam_destroy1": (None, c_void_p),
    }
    for name, (result, *parameters) in signatures.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, parameters
    return library


def _close(file: int, header: int, record: int) -> None:
    _library().bam_destroy1(record)
    _library().sam_hdr_destroy(header)
    _library().hts_close(file)


def _reference_name(reference: Reference | None, lengths: Mapping[str, int], folder: Path) -> bytes:
    """The FASTA, with an index that lists every contig of the CRAM under the CRAM's spelling.

    For a contig that it does not find, htslib would follow the header's UR or ask a server. One
    that the reference lacks gets a single base of another, so that a container which it shares
    can still be decoded. With no reference, each gets bases that cannot be loaded.
    """
    if reference:
        fasta = reference.cram_path
    else:
        fasta = str(folder / "none.fa")
        Path(fasta).write_text(">none\nN\n")
        Path(f"{fasta}.fai").write_text("none\t1\t6\t1\t2\n")
    lines = (line.split("\t") for line in Path(f"{fasta}.fai").read_text().splitlines())
    layouts = {name: layout for name, *layout in lines if layout[0] != "0"}
    first_base = next(iter(layouts.values()))[1]
    with (folder / "index").open("w") as index:
        for contig, length in lengths.items():
            name = reference and contigs.match(contig, layouts)
            stand_in = (1, first_base, 1, 2) if reference else (length, 8, length, length + 1)
            print(contig, *(layouts[name] if name else stand_in), sep="\t", file=index)
    return bytes(Path(f"{fasta}##idx##{folder / 'index'}"))


class Decoder:
    """An open CRAM. It must stay in the process that opened it. A failure is an OSError."""

    def __init__(self, path: Path, reference: Reference | None, lengths: Mapping[str, int]) -> None:
        library = _library()
        self._file = library.hts_open(bytes(Path(htslib.local(path))), b"rc")
        if not self._file:
            raise OSError("htslib cannot open it")
        self._header, self._record = library.sam_hdr_read(self._file), library.bam_init1()
        weakref.finalize(self, _close, self._file, self._header, self._record)
        with tempfile.TemporaryDirectory(prefix="haploom-") as scratch:
            name = _reference_name(reference, lengths, Path(scratch))
            if not self._header or library.hts_set_fai_filename(self._file, name) < 0:
                raise OSError("htslib cannot load its header or its reference")

    def decode(self, offset: int, container: Container, whole: bool) -> NDArray[np.uint8]:
        """All the container's records. Unless `whole`, they hold only what scoring needs."""
        library, fields = _library(), _ALL_FIELDS
        if not whole:
            fields -= _TEMPLATE_LENGTH + (0 if container.may_have_tags(_USED_TAGS) else _TAGS)
        library.hts_set_opt(self._file, _REQUIRED_FIELDS, c_int(fields))
        library.hts_set_opt(self._file, _DECODE_MD, c_int(whole))
        # htslib goes on from the new offset, since every record of the last container was taken.
        if library.cram_seek(c_void_p.from_address(self._file + _CRAM_FD), offset, 0) < 0:
            raise OSError("htslib cannot seek in it")
        task = _READS.struct(
            "Decoding",
            read=ctypes.cast(library.sam_read1, c_void_p).value,
            file=self._file,
            header=self._header,
            record=self._record,
            n_left=container.n_records,
        )
        out = np.empty(min(2 * container.n_bases + 200 * container.n_records, 1 << 28), np.uint8)
        while (status := _READS.decode_records(task, out)) == _READS.constant("NEEDS_MORE"):
            out = np.concatenate([out, np.empty(len(out), np.uint8)])
        if status != _READS.constant("FINISHED"):
            raise OSError("htslib cannot decode it")
        return out[: task.used]
