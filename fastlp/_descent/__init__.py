"""Unconstrained minimisation."""

from .functions import minimize
from .quadratics import bfgs, dfp, frcg
from .result import MinimizeResult

__all__ = ["MinimizeResult", "bfgs", "dfp", "frcg", "minimize"]
