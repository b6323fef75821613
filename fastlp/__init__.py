"""Solve thousands to millions of small optimisation problems in one call."""

from ._analysis import InfNum, Tableau, optimal_vertices, ranging, simplify, solve_exact
from ._descent import LeastSquaresResult, MinimizeResult, bfgs, dfp, frcg, least_squares, minimize
from ._formats import read, write
from ._linear.linprog import linprog
from ._linear.result import Result
from ._linear.solve import solve
from ._linear.solver import Solver
from ._model.algebra import variables
from ._model.model import Model
from ._support.errors import InputError
from ._support.status import Status
from ._sweep import SweepResult, load_sweep, sweep

__version__ = "0.1.0"
__all__ = [
    "InfNum",
    "InputError",
    "LeastSquaresResult",
    "MinimizeResult",
    "Model",
    "Result",
    "Solver",
    "Status",
    "SweepResult",
    "Tableau",
    "bfgs",
    "dfp",
    "frcg",
    "least_squares",
    "linprog",
    "load_sweep",
    "minimize",
    "optimal_vertices",
    "ranging",
    "read",
    "simplify",
    "solve",
    "solve_exact",
    "sweep",
    "variables",
    "write",
]
