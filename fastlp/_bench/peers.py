"""Other solvers, each in its fastest plain loop over a batch.

A peer takes a model with one batch axis, and returns a function that gives the least values of sense * c.x, with NaN
where there is none. Preparing the data is not timed. It returns None if it cannot take the model.
"""

import functools
import importlib.util
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._model.model import Model

Loop = Callable[[], Any]


class Arrays(NamedTuple):
    c: np.ndarray
    A: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    col_lower: np.ndarray
    col_upper: np.ndarray


def _problems(model: Model) -> list[Arrays]:
    sense, problems = -1 if model.maximize else 1, (model[k] for k in range(model.batch_shape[0]))
    return [Arrays(sense * one.c, *(np.array(getattr(one, name)) for name in Arrays._fields[1:])) for one in problems]


def _split_rows(p: Arrays) -> dict[str, np.ndarray]:
    is_equal = p.row_lower == p.row_upper
    below, above = (p.row_upper < np.inf) & ~is_equal, (p.row_lower > -np.inf) & ~is_equal
    inequalities = {"A_ub": np.r_[p.A[below], -p.A[above]], "b_ub": np.r_[p.row_upper[below], -p.row_lower[above]]}
    return inequalities | {"A_eq": p.A[is_equal], "b_eq": p.row_upper[is_equal]}


def scipy_loop(model: Model) -> Loop:
    from scipy.optimize import Bounds, linprog, milp

    if model.integrality is None:
        calls = [(linprog, p.c, _split_rows(p) | {"bounds": np.c_[p.col_lower, p.col_upper]}) for p in _problems(model)]
    else:
        common = {"integrality": model.integrality, "options": {"mip_rel_gap": 0}}
        calls = [(milp, p.c, common | {"constraints": p[1:4], "bounds": Bounds(*p[4:])}) for p in _problems(model)]
    return lambda: [result.fun if (result := solver(c, **given)).success else np.nan for solver, c, given in calls]


def highspy_loop(model: Model) -> Loop:
    """Warm-started where the batch shares A."""
    import highspy
    from scipy.sparse import csr_array

    (m, n), problems = model._shape, _problems(model)
    highs: Any = highspy.Highs()
    for option, value in {"output_flag": False, "presolve": "off", "mip_rel_gap": 0.0}.items():
        highs.setOptionValue(option, value)
    integers = np.zeros(n, np.int32) if model.integrality is None else model.integrality.astype(np.int32)
    matrices, rows, columns = (
        [csr_array(p.A) for p in problems],
        np.arange(m, dtype=np.int32),
        np.arange(n, dtype=np.int32),
    )
    varies = {name for name, operand in model._operands.items() if not operand.shared}

    def solve(k: int) -> float:
        p, A = problems[k], matrices[k]
        if k and varies == {"c"}:
            highs.changeColsCost(n, columns, p.c)
        elif k and varies <= {"row_lower", "row_upper"}:
            highs.changeRowsBounds(m, rows, p.row_lower, p.row_upper)
        else:
            highs.passModel(n, m, A.nnz, 2, 1, 0.0, p.c, *p[4:], *p[2:4], A.indptr, A.indices, A.data, integers)
        highs.run()
        return highs.getObjectiveValue() if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal else np.nan

    return lambda: [solve(k) for k in range(len(problems))]


def daqp_loop(model: Model) -> Loop | None:
    import daqp

    def prepared(p: Arrays) -> tuple[Any, ...]:
        lower, upper = np.r_[p.col_lower, p.row_lower].clip(-1e30), np.r_[p.col_upper, p.row_upper].clip(max=1e30)
        return p.c, p.A, upper, lower, (5 * (lower == upper)).astype(np.intc)

    def solve(c: np.ndarray, *others: np.ndarray) -> float:
        x, _, flag, _ = daqp.solve(None, c, *others[:-1], others[-1].copy())
        return c @ x if flag > 0 else np.nan

    calls = [prepared(p) for p in _problems(model)]
    return None if model.integrality is not None else lambda: [solve(*call) for call in calls]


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
    if model.integrality is not None or model.col_lower.any() or (model.col_upper < np.inf).any():
        return None
    columns = zip(*((p.c, *_split_rows(p).values()) for p in _problems(model)))
    return functools.partial(_compiled_quantecon(), *map(np.array, columns))


PEERS = {"scipy": scipy_loop, "highspy": highspy_loop, "daqp": daqp_loop, "quantecon": quantecon_loop}


def installed() -> list[str]:
    return [name for name in PEERS if importlib.util.find_spec(name)]
