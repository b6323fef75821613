"""Smooth minimisation, and least squares."""

from .functions import least_squares, minimize
from .quadratics import bfgs, dfp, frcg
from .result import LeastSquaresResult, MinimizeResult

__all__ = ["LeastSquaresResult", "MinimizeResult", "bfgs", "dfp", "frcg", "least_squares", "minimize"]
