"""Solve thousands to millions of small optimisation problems in one call."""

from ._errors import InputError
from ._formats import read
from ._linprog import linprog
from ._model import Model
from ._result import Result
from ._solve import solve
from ._status import Status
from ._sweep import SweepResult, load_sweep, sweep

__version__ = "0.1.0"
__all__ = ["InputError", "Model", "Result", "Status", "SweepResult", "linprog", "load_sweep", "read", "solve", "sweep"]
