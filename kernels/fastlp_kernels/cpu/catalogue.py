"""Every entry, with each signature that it is called with."""

import importlib
import pkgutil
from typing import Any

from .. import cpu
from .lp.basis.dense.tableau import Tableau
from .lp.basis.sparse.state import Revised
from .lp.basis.state import Simplex
from .lp.integer.relaxation import DenseEngine, SparseEngine
from .native.entries import ENTRIES, Entry

# The classes that are passed where a first parameter is annotated with one of these.
VARIANTS = {Simplex._numba_type_: (Tableau, Revised), DenseEngine._numba_type_: (DenseEngine, SparseEngine)}


def _family(compiled: Entry, signature: tuple[Any, ...]) -> int:
    """Entries of a family share steps, which one process types only once."""
    module = compiled.py_func.__module__
    if ".smooth." in module:
        return 2
    if "sparse" in f"{module} {signature[0]}".lower():
        return 0
    return 4 if ".integer." in module and compiled.__name__ == "search" else 3 if "presolve" in module else 1


def catalogue() -> list[tuple[Entry, tuple[Any, ...]]]:
    """Family by family."""
    for module in pkgutil.walk_packages(cpu.__path__, f"{cpu.__name__}."):
        importlib.import_module(module.name)
    ours = [compiled for compiled in ENTRIES.values() if compiled.is_ours]
    found = [(it, it.signature_for(first)) for it in ours for first in VARIANTS.get(it.annotated[0], [None])]
    return sorted(found, key=lambda pair: _family(*pair))
