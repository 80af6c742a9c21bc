"""What Python reads from the kernels' headers is what the compiler reads, and calls are checked."""

import os
import subprocess

import numpy as np
import pytest

from haploom import native
from haploom.native import build
from haploom.native.declarations import Declarations


def claims(declared):
    """C expressions, each with the value that Python believes it has."""
    yield from declared.constants.items()
    for struct in declared.structs:
        dtype = declared.dtypes[struct]
        yield f"sizeof({struct})", dtype.itemsize
        for name, (kind, offset) in dtype.fields.items():
            yield f"offsetof({struct}, {name})", offset
            yield f"sizeof((({struct} *)0)->{name})", kind.itemsize


def compiles(name, pairs):
    lines = ["#include <stddef.h>", f'#include "{name}/{name}_api.h"']
    lines += [f'_Static_assert({text} == {value}, "{text}");' for text, value in pairs]
    command = [os.environ.get("CC", "cc"), "-fsyntax-only", f"-I{build.SOURCES}", "-xc", "-"]
    return subprocess.run(command, input="\n".join(lines), text=True).returncode == 0


@pytest.mark.parametrize("name", build.library_names())
def test_layouts_and_constants_are_the_compilers(name):
    pairs = list(claims(native.library(name).declared))
    assert compiles(name, pairs)
    text, value = pairs[-1]
    assert not compiles(name, [(text, value + 1)])


@pytest.mark.parametrize("name", build.library_names())
def test_every_declared_kernel_exists(name):
    library = native.library(name)
    assert library.declared.functions
    assert all(callable(getattr(library, kernel)) for kernel in library.declared.functions)


def test_a_declaration_that_cannot_be_read_is_not_skipped():
    with pytest.raises(ValueError, match="void unread"):
        Declarations("enum { A };\nvoid unread(int x);")


def read_only(array):
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "sites, labels, fault",
    [
        (np.zeros(4, np.int64), np.zeros(3, np.int32), "sites must be an array of int32_t"),
        ([0, 0, 0, 0], np.zeros(3, np.int32), "sites must be an array"),
        (None, np.zeros(3, np.int32), "sites must be an array"),
        (np.zeros(5, np.int32), np.zeros(3, np.int32), r"sites has shape \(5,\), not \(4,\)"),
        (np.zeros((2, 2), np.int32), np.zeros(3, np.int32), "sites has 2 dimensions"),
        (np.zeros(8, np.int32)[::2], np.zeros(3, np.int32), "sites must be contiguous"),
        (np.zeros(4, np.int32), read_only(np.zeros(3, np.int32)), "labels must be writable"),
    ],
)
def test_a_wrong_array_never_reaches_a_kernel(sites, labels, fault):
    with pytest.raises(TypeError, match=f"components: {fault}"):
        native.library("phasing").components(np.zeros(4, np.int32), sites, labels)


def test_structs_are_checked_like_calls():
    calls = native.library("calls")
    assert calls.struct("Selection", members=np.zeros(3, np.int32)).n_samples == 3
    with pytest.raises(TypeError, match=r"members has shape \(3,\), not \(4,\)"):
        calls.struct("Selection", n_samples=4, members=np.zeros(3, np.int32))
    with pytest.raises(TypeError, match="no field member "):
        calls.struct("Selection", member=np.zeros(3, np.int32))
    with pytest.raises(TypeError, match="must be a Scan"):
        calls.scan_calls(b"", *[calls.struct("Selection", members=np.zeros(1, np.int32))] * 2)
