"""Other solvers, each in its fastest plain loop over a batch.

A peer takes a model with one batch axis, and returns a function that gives the least values of sense * c.x, with NaN
where there is none. Preparing the data is not timed. It returns None if it cannot take the model.
"""

import functools
import importlib.util
import math
import timeit
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from .._model.model import Model

Loop = Callable[[], Any]
MOST_DENSE = 100_000  # entries of a matrix that the dense peers are given
HIGHS_DUAL, HIGHS_PRIMAL = 1, 4


class Arrays(NamedTuple):
    c: np.ndarray
    A: Any  # a SciPy sparse array if the problem is large
    row_lower: np.ndarray
    row_upper: np.ndarray
    col_lower: np.ndarray
    col_upper: np.ndarray


def _is_large(model: Model) -> bool:
    return math.prod(model._shape) > MOST_DENSE


def _problems(model: Model) -> list[Arrays]:
    def arrays(one: Model) -> Arrays:
        bounds = (np.array(getattr(one, name)) for name in Arrays._fields[2:])
        A = one.sparse_A if _is_large(one) else one.A.copy()
        return Arrays((-1 if one.maximize else 1) * one.c, A, *bounds)

    return [arrays(model[k]) for k in range(model.batch_shape[0])]


def _split_rows(p: Arrays) -> dict[str, np.ndarray]:
    import scipy.sparse

    is_equal = p.row_lower == p.row_upper
    below, above = (p.row_upper < np.inf) & ~is_equal, (p.row_lower > -np.inf) & ~is_equal
    stack = scipy.sparse.vstack if scipy.sparse.issparse(p.A) else np.vstack
    inequalities = {"A_ub": stack([p.A[below], -p.A[above]]), "b_ub": np.r_[p.row_upper[below], -p.row_lower[above]]}
    return inequalities | {"A_eq": p.A[is_equal], "b_eq": p.row_upper[is_equal]}


def scipy_loop(model: Model) -> Loop:
    from scipy.optimize import Bounds, linprog, milp

    if model.integrality is None:
        calls = [(linprog, p.c, _split_rows(p) | {"bounds": np.c_[p.col_lower, p.col_upper]}) for p in _problems(model)]
    else:
        common = {"integrality": model.integrality, "options": {"mip_rel_gap": 0}}
        calls = [(milp, p.c, common | {"constraints": p[1:4], "bounds": Bounds(*p[4:])}) for p in _problems(model)]
    return lambda: [result.fun if (result := solver(c, **given)).success else np.nan for solver, c, given in calls]


class _Highs:
    """Scenarios of one model start warm: from the last one's basis, or with a new matrix from the first one's."""

    def __init__(self, model: Model, problems: list[Arrays], strategy: int) -> None:
        import highspy
        from scipy.sparse import csr_array

        self.highs = cast(Any, highspy.Highs())
        self.optimal = highspy.HighsModelStatus.kOptimal
        for option, value in {"output_flag": False, "presolve": "off", "mip_rel_gap": 0.0}.items():
            self.highs.setOptionValue(option, value)
        self.problems = [p._replace(A=csr_array(p.A)) for p in problems]
        self.rows, self.columns = (np.arange(size, dtype=np.int32) for size in model._shape)
        self.integers = 0 * self.columns if model.integrality is None else model.integrality.astype(np.int32)
        self.varies = {name for name, operand in model._operands.items() if not operand.shared}
        self._load(self.problems[0])
        self.highs.run()
        self.basis = self.highs.getBasis()
        self.highs.setOptionValue("simplex_strategy", strategy)

    def _load(self, p: Arrays) -> None:
        (m, n), matrix = p.A.shape, (p.A.indptr, p.A.indices, p.A.data)
        self.highs.passModel(n, m, p.A.nnz, 2, 1, 0.0, p.c, *p[4:], *p[2:4], *matrix, self.integers)

    def _solve(self, p: Arrays) -> float:
        if self.varies == {"c"}:
            self.highs.changeColsCost(len(self.columns), self.columns, p.c)
        elif self.varies <= {"row_lower", "row_upper"}:
            self.highs.changeRowsBounds(len(self.rows), self.rows, p.row_lower, p.row_upper)
        else:
            self._load(p)
            if self.varies == {"A"}:
                self.highs.setBasis(self.basis)
        self.highs.run()
        return self.highs.getObjectiveValue() if self.highs.getModelStatus() == self.optimal else np.nan

    def __call__(self) -> list[float]:
        return [self._solve(p) for p in self.problems]


def highspy_loop(model: Model) -> Loop:
    """Where only the costs vary, by the faster of its dual and primal methods."""
    problems = _problems(model)
    dual = _Highs(model, problems, HIGHS_DUAL)
    if dual.varies != {"c"}:
        return dual
    return min(dual, _Highs(model, problems, HIGHS_PRIMAL), key=lambda loop: timeit.timeit(loop, number=1))


def daqp_loop(model: Model) -> Loop | None:
    import daqp

    if model.integrality is not None or _is_large(model):
        return None

    def prepared(p: Arrays) -> tuple[Any, ...]:
        lower, upper = np.r_[p.col_lower, p.row_lower].clip(-1e30), np.r_[p.col_upper, p.row_upper].clip(max=1e30)
        return p.c, p.A, upper, lower, (5 * (lower == upper)).astype(np.intc)

    def solve(c: np.ndarray, *others: np.ndarray) -> float:
        x, _, flag, _ = daqp.solve(None, c, *others[:-1], others[-1].copy())
        return c @ x if flag > 0 else np.nan

    calls = [prepared(p) for p in _problems(model)]
    return lambda: [solve(*call) for call in calls]


@functools.cache
def _compiled_quantecon() -> Any:
    import numba
    from quantecon.optimize import linprog_simplex

    @numba.njit
    def solve(c: Any, A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any) -> Any:
        fun = np.empty(len(c))
        for k in range(len(c)):
            result = linprog_simplex(-c[k], A_ub[k], b_ub[k], A_eq[k], b_eq[k])
            fun[k] = -result.fun if result.success else np.nan
        return fun

    return solve


def quantecon_loop(model: Model) -> Loop | None:
    if model.integrality is not None or _is_large(model) or model.col_lower.any() or (model.col_upper < np.inf).any():
        return None
    columns = zip(*((p.c, *_split_rows(p).values()) for p in _problems(model)))
    return functools.partial(_compiled_quantecon(), *map(np.array, columns))


PEERS = {"scipy": scipy_loop, "highspy": highspy_loop, "daqp": daqp_loop, "quantecon": quantecon_loop}


def installed() -> list[str]:
    return [name for name in PEERS if importlib.util.find_spec(name)]
