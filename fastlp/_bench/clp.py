"""Clp as a peer, through CyLP. Only its solve calls are timed, and each keeps the factors for the next."""

import math

import numpy as np

from .._model.model import Model
from .peer_problems import Arrays, fastest, methods_to_try, problems_of, varied_fields
from .timing import Loop, SelfTimed

INFINITY = 1e30


def _vectors(p: Arrays) -> list[np.ndarray]:
    """In Clp's order."""
    return [it.clip(-INFINITY, INFINITY) for it in (p.col_lower, p.col_upper, p.c, p.row_lower, p.row_upper)]


class _Clp(SelfTimed):
    def __init__(self, problems: list[Arrays], is_primal: bool) -> None:
        from cylp.cy import CyClpSimplex, CyCoinPackedMatrix
        from scipy.sparse import coo_array

        A = coo_array(problems[0].A)
        # The matrix takes its shape from its last entry, so the corner is given even if it is 0.
        rows, columns = (np.append(it, size - 1).astype(np.int32) for it, size in zip(A.coords, A.shape))
        self.problems, self.lp = problems, CyClpSimplex()
        self.lp.logLevel = 0
        self.lp.loadProblem(CyCoinPackedMatrix(True, rows, columns, np.append(A.data, 0.0)), *_vectors(problems[0]))
        self.lp.dual()
        self.method = self.lp.primal if is_primal else self.lp.dual

    def solve(self, p: Arrays) -> float:
        lp = self.lp
        own = lp.variablesLower, lp.variablesUpper, lp.objective, lp.constraintsLower, lp.constraintsUpper
        for target, source in zip(own, _vectors(p)):
            target[:] = source
        return lp.objectiveValue if self.timed(self.method, startFinishOptions="xf") == "optimal" else math.nan


def clp_loop(model: Model) -> Loop | None:
    """For scenarios of one matrix, by the faster of its primal and dual methods."""
    if model.integrality is not None or "A" in varied_fields(model) or 0 in model._shape:
        return None
    problems = problems_of(model)
    return fastest(*(_Clp(problems, is_primal) for is_primal in methods_to_try(model)))
