"""Haploom phases genomes from aligned reads.

The names in `__all__` are the public API, which later releases keep. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from haploom.core.errors import HaploomError
from haploom.core.options import option
from haploom.solvers import register_solver, solver_names

if TYPE_CHECKING:
    from haploom.api import (
        Block,
        PolyploidSolution,
        Solution,
        compare,
        load_blocks,
        load_matrix,
        phase,
        solve,
        solve_polyploid,
    )
    from haploom.core.matrix import FragmentMatrix, Phasing

__version__ = "0.3.0.dev0"
__all__ = [
    "Block",
    "FragmentMatrix",
    "HaploomError",
    "Phasing",
    "PolyploidSolution",
    "Solution",
    "compare",
    "load_blocks",
    "load_matrix",
    "option",
    "phase",
    "register_solver",
    "solve",
    "solve_polyploid",
    "solver_names",
]


def __getattr__(name: str) -> Any:
    """Import numpy only on first use, so that the command can set its thread counts before."""
    if name not in __all__:
        raise AttributeError(f"module 'haploom' has no attribute {name!r}")
    module = "core.matrix" if name in ("FragmentMatrix", "Phasing") else "api"
    return getattr(import_module(f"haploom.{module}"), name)
