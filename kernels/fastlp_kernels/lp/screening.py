"""Whether presolve is worth trying, from a glance at one matrix. Tiny and dense problems must not pay for it."""

import numpy as np

from ..operand import namespace
from .engines import MIN_ENTRIES, MIN_SPARSITY
from .problems import Problems, Settings
from .sparse import SparseOperand

MIN_WORK = 60_000  # entries of all the tableaux of a call; fewer are solved in the time that an analysis takes
MIN_ROWS = 1500  # in all the problems of a call
MIN_DUALISED = 64  # rows
SHORT = 2  # entries of a row or column that presolve is likely to remove


def _line_lengths(problems: Problems) -> tuple[np.ndarray, np.ndarray]:
    """Of the rows and the columns of the first matrix."""
    matrix = problems.operands["A"]
    m, n = problems.shape
    if isinstance(matrix, SparseOperand):
        return np.diff(matrix.pattern.row_starts), np.bincount(matrix.pattern.columns, minlength=n)
    is_entry = matrix.take(problems.batch_shape, slice(0, 1))[0] != 0
    return (np.full(m, n), np.full(n, m)) if is_entry.all() else (is_entry.sum(axis=1), is_entry.sum(axis=0))


def _looks_reducible(problems: Problems, calls: int) -> bool:
    """Where solves are few or small, only the loss of many rows repays the analysis and the mapping."""
    m, n = problems.shape
    matrix = problems.operands["A"]
    is_large = m * n >= MIN_ENTRIES and calls * problems.count * m >= MIN_ROWS
    if is_large and isinstance(matrix, SparseOperand) and MIN_SPARSITY * len(matrix.pattern) < m * n:
        return True
    rows, columns = _line_lengths(problems)
    short_columns = int(np.count_nonzero(columns <= SHORT))
    has_small_dual = 4 * min(m, short_columns) >= 3 * n and m >= MIN_DUALISED
    if 3 * np.count_nonzero(rows <= 1) >= m + n // 8 or has_small_dual:
        return True
    has_short_lines = MIN_SPARSITY * (np.count_nonzero(rows <= SHORT) + short_columns) >= min(m, n)
    return is_large and bool(has_short_lines or MIN_SPARSITY * rows.sum() < m * n)


def may_presolve(problems: Problems, settings: Settings, calls: int = 1) -> bool:
    """A basis that is given for each problem is started from as it is."""
    m, n = problems.shape
    if calls * problems.count * m * n < MIN_WORK or not settings.presolve or problems.integrality is not None:
        return False
    start = problems.operands.get("start")
    if start and not (start.shared and problems.count > 1):
        return False
    return namespace(*problems.operands.values()) is np and _looks_reducible(problems, calls)
