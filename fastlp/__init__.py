"""Solve thousands to millions of small optimisation problems in one call.

Leading axes of the arrays are the batch. Start from `linprog` or `milp`, or from `Model` and `solve`. A `Study` drives
a model, also one of CVXPY, Pyomo, linopy, PyPSA or PuLP, by named factors. `sweep` varies a model or a study, and a
`Solver` solves one model again and again. `curve_fit`, `least_squares` and `minimize` take plain NumPy functions.
`fastlp.torch` and `fastlp.jax` give gradients through a solve.

The examples assume ``import fastlp`` and ``import numpy as np``.
"""

import importlib
import types

from ._analysis.exact import ExactResult, solve_exact
from ._analysis.infnum import InfNum
from ._analysis.ranging import Ranging, ranging
from ._analysis.simplify import Simplified, simplify
from ._analysis.tableau import Tableau
from ._analysis.vertices import OptimalFace, optimal_vertices
from ._formats import read, write
from ._linear.linprog import linprog
from ._linear.milp import milp
from ._linear.result import Result
from ._linear.scipy_result import LinprogResult, Sensitivity
from ._linear.solve import solve
from ._linear.solver import Solver
from ._minimize.curve_fit import curve_fit
from ._minimize.functions import least_squares, minimize
from ._minimize.quadratics import bfgs, dfp, frcg
from ._minimize.result import CurveFitResult, LeastSquaresResult, MinimizeResult
from ._model.algebra import Constraint, Expression, Variable, variables
from ._model.model import Model
from ._study.result import StudyResult
from ._study.study import Study
from ._support.errors import InputError
from ._support.status import Status
from ._sweep import SweepResult, load_sweep, sweep
from ._sweep.report.summary import Summary

__version__ = "0.1.0"
__all__ = [
    "Constraint",
    "CurveFitResult",
    "ExactResult",
    "Expression",
    "InfNum",
    "InputError",
    "LeastSquaresResult",
    "LinprogResult",
    "MinimizeResult",
    "Model",
    "OptimalFace",
    "Ranging",
    "Result",
    "Sensitivity",
    "Simplified",
    "Solver",
    "Status",
    "Study",
    "StudyResult",
    "Summary",
    "SweepResult",
    "Tableau",
    "Variable",
    "bfgs",
    "curve_fit",
    "dfp",
    "frcg",
    "least_squares",
    "linprog",
    "load_sweep",
    "milp",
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


def __getattr__(name: str) -> types.ModuleType:
    """`fastlp.torch` and `fastlp.jax` load their frameworks, so they are imported only when they are used."""
    if name in ("torch", "jax"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
