"""Solve thousands to millions of small optimisation problems in one call."""

from ._algebra import variables
from ._descent import MinimizeResult, bfgs, dfp, frcg, minimize
from ._errors import InputError
from ._formats import read, write
from ._linprog import linprog
from ._model import Model
from ._result import Result
from ._solve import solve
from ._status import Status
from ._sweep import SweepResult, load_sweep, sweep

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "MinimizeResult",
    "Model",
    "Result",
    "Status",
    "SweepResult",
    "bfgs",
    "dfp",
    "frcg",
    "linprog",
    "load_sweep",
    "minimize",
    "read",
    "solve",
    "sweep",
    "variables",
    "write",
]
