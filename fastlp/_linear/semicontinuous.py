"""Semi-continuous variables, which are 0 or within their bounds. Each gets an integer z, and rows l z <= x <= u z.

Where u is far beyond l, or infinite, z counts without limit and u is taken as 2 l: those intervals cover all from l on.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from fastlp_kernels.lp.problems import Answers, Problems
from fastlp_kernels.lp.sparse import Pattern, SparseOperand, as_sparse
from fastlp_kernels.operand import Operand

from .._model.fields import kinds_of
from .._model.model import Model

MAX_RATIO = 1e6  # of the far bound to the near one, for which z is binary
SLAB_BYTES = 32 << 20  # of the larger problems that are held at a time


def _joined(*parts: np.ndarray) -> Operand:
    """Each has one row, or one for each problem. What all problems share stays shared."""
    count = max(map(len, parts))
    joined = np.concatenate([np.broadcast_to(it, (count, it.shape[1])) for it in parts], axis=1, dtype=float)
    return Operand([joined if count > 1 else joined[0]], 1)


@np.errstate(invalid="ignore")
def _switch_terms(lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """l, u, and the most that z can be. That is 0 where the bounds hold 0 anyway, and the rows are then left free."""
    has_zero = (lower <= 0) & (upper >= 0)
    rises, falls = (lower > 0) & (upper > MAX_RATIO * lower), (upper < 0) & (lower < MAX_RATIO * upper)
    low, high = np.where(falls, 2 * upper, lower), np.where(rises, 2 * lower, upper)
    most = np.select([has_zero, rises | falls], [0.0, math.inf], 1.0)
    return np.where(has_zero, 0.0, low), np.where(has_zero, 0.0, high), most


def _matrix(A: SparseOperand, values: np.ndarray, columns: np.ndarray, low: np.ndarray, high: np.ndarray) -> Operand:
    (m, n), count = A.shape, len(columns)
    rows = m + np.arange(4 * count) // 2
    pairs = np.tile(np.column_stack([columns, n + np.arange(count)]).ravel(), 2)
    pattern = Pattern((m + 2 * count, n + count), np.r_[A.pattern.rows, rows], np.r_[A.pattern.columns, pairs])
    entries = (np.stack(np.broadcast_arrays(1.0, -it), axis=-1).reshape(len(it), -1) for it in (low, high))
    return SparseOperand(pattern, _joined(values, *entries))


def _numbers(model: Model, slab: slice, operand: Operand) -> np.ndarray:
    return operand.flat(())[None] if operand.shared else operand.take(model.batch_shape, slab)


def _snap_to_domain(model: Model, slab: slice, x: np.ndarray) -> None:
    """The added rows hold only up to rounding, but a variable must be exactly 0 or within its bounds."""
    is_integer, is_semi = kinds_of(model.integrality, model._shape[1])
    columns = is_semi & ~is_integer
    lower, upper = (_numbers(model, slab, model._operands[name])[:, columns] for name in ("col_lower", "col_upper"))
    found = x[:, columns]
    within = np.clip(found, lower, upper)
    x[:, columns] = np.where(abs(found) < abs(found - within), 0.0, within)


def _expanded(model: Model, A: SparseOperand, slab: slice) -> Model:
    numbers = partial(_numbers, model, slab)
    given = {name: numbers(operand) for name, operand in model._operands.items() if name != "A"}
    is_integer, is_semi = kinds_of(model.integrality, model._shape[1])
    lower, upper = given["col_lower"], given["col_upper"]
    low, high, most = _switch_terms(lower[:, is_semi], upper[:, is_semi])
    zeros, free = np.zeros((1, low.shape[1])), np.where(most == 0, math.inf, 0.0)
    operands = {
        "c": _joined(given["c"], zeros),
        "A": _matrix(A, numbers(A.values), np.flatnonzero(is_semi), low, high),
        "row_lower": _joined(given["row_lower"], 0.0 - free, zeros - math.inf),
        "row_upper": _joined(given["row_upper"], zeros + math.inf, free),
        "col_lower": _joined(np.where(is_semi, np.minimum(lower, 0), lower), zeros),
        "col_upper": _joined(np.where(is_semi, np.maximum(upper, 0), upper), most),
        "offset": Operand([np.broadcast_to(given["offset"], slab.stop - slab.start)], 0),
    }
    integrality, batch_shape = np.r_[is_integer, np.ones(zeros.size, bool)], (slab.stop - slab.start,)
    return Model.__new__(Model)._assemble(operands, model._roundings, batch_shape, model.maximize, integrality)


def solve_semicontinuous(model: Model, problems: Problems, solve: Callable[[Model, int], Answers]) -> Answers:
    """`solve` gets some of the larger problems, and how many came before them. The model must be on the host."""
    answers, A = Answers.allocate(problems.count, problems), as_sparse(model._operands["A"])
    m, n = model._shape
    step = max(SLAB_BYTES // (8 * (len(A.pattern) + 16 * (m + n))), 64)
    for start in range(0, problems.count, step):
        slab = slice(start, min(start + step, problems.count))
        found = solve(_expanded(model, A, slab), start)
        own_basis = np.delete(found.basis, np.s_[n : found.x.shape[1]], axis=1)
        for target, source in zip(answers, found._replace(basis=own_basis)):
            target[slab] = source if source.ndim == 1 else source[:, : target.shape[1]]
        _snap_to_domain(model, slab, answers.x[slab])
    answers.farkas[:] = answers.min_violation[:] = math.nan  # a certificate would need the added rows
    return answers
