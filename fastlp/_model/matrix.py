"""Sparse matrices: from lists of entries and from SciPy, and back."""

import itertools
import math
import sys
from typing import Any

import numpy as np

from fastlp_kernels.lp.sparse import Pattern, SparseOperand, as_sparse, stable_order
from fastlp_kernels.operand import Operand, to_host

from .._support.arrays import admit, as_array, refuse_number
from .._support.limits import check_dense_size, check_size, check_values

COARSE_TYPES = {code: float(np.finfo(code).eps) for code in "ef"}
COMPARED = 1 << 16  # coordinates at a time, so that no temporary array grows with the batch
Matrix = Any  # an array, or a SparseOperand


def from_entries(shape: tuple[int, ...], rows: Any, columns: Any, values: np.ndarray) -> Any:
    """A matrix for `Model`. `values` may have batch axes.

    Entries come in any order; repeated ones add up, and zeros are dropped.
    """
    rows, columns = np.asarray(rows, np.int64), np.asarray(columns, np.int64)
    places = rows * shape[1] + columns
    if not _is_increasing(places):
        is_by_column = (columns[1:] >= columns[:-1]).all()
        order = stable_order(rows, shape[0]) if is_by_column else np.argsort(places, kind="stable")
        places, values = places[order], np.take(values, order, axis=-1)
    if not _is_increasing(places):
        firsts = np.flatnonzero(np.diff(places, prepend=-1))
        with np.errstate(all="ignore"):  # a sum that overflows is refused like any infinity
            places = places[firsts]
            values = np.add.reduceat(values, firsts, axis=-1, dtype=float)
    is_used = _is_used(values)
    if not is_used.all():
        places, values = places[is_used], np.compress(is_used, values, axis=-1)
    check_size(shape[0], shape[1], len(places))
    return SparseOperand(Pattern(shape, *np.divmod(places, max(shape[1], 1))), Operand([values], 1))


def _is_used(values: np.ndarray) -> np.ndarray:
    """Whether each entry is nonzero in some problem. The first problem settles that for most."""
    table = values.reshape(math.prod(values.shape[:-1]), values.shape[-1])
    is_used = np.any(table[:1], axis=0, out=np.empty(table.shape[1], bool))
    is_used[~is_used] = table[:, ~is_used].any(axis=0)
    return is_used


def _is_increasing(places: np.ndarray) -> bool:
    return bool((places[1:] > places[:-1]).all())


def _listed(matrix: Any) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """A SciPy matrix's coordinates and values. Its `tocoo` takes as long as solving hundreds of small scenarios."""
    if matrix.format not in ("csr", "csc"):
        listed = matrix.tocoo()
        return listed.coords, listed.data
    lines = np.repeat(np.arange(len(matrix.indptr) - 1), np.diff(matrix.indptr))
    places = matrix.indices[: len(lines)]
    return (lines, places) if matrix.format == "csr" else (places, lines), matrix.data[: len(lines)]


def as_matrix(name: str, value: Any) -> Matrix:
    """Sparse input stays sparse."""
    if isinstance(value, SparseOperand):
        return value
    if "scipy.sparse" not in sys.modules or not sys.modules["scipy.sparse"].issparse(value) or value.ndim < 2:
        return as_array(name, value)
    batch_shape, shape = value.shape[:-2], value.shape[-2:]
    check_size(shape[0], shape[1], 0, name)
    (*batch, rows, columns), data = _listed(value)
    values = as_array(name, data)
    dtype = values.dtype if values.dtype.kind == "f" else float  # which says how precise the numbers are
    if not batch_shape:
        return from_entries(shape, rows, columns, values.astype(dtype))
    count = math.prod(batch_shape)
    check_values(name, count, 1)
    problems = batch[0] if len(batch) == 1 else np.ravel_multi_index(batch, batch_shape)
    if each := _entries_in_each(count, problems, rows, columns):
        table = values.reshape(*batch_shape, each)
        matrix = from_entries(shape, rows[:each], columns[:each], table.astype(dtype, copy=False))
        return SparseOperand(matrix.pattern, Operand([table.copy()], 1)) if matrix.values.parts[0] is table else matrix
    used, entries = np.unique(rows.astype(np.int64) * shape[1] + columns, return_inverse=True)
    check_values(name, count, len(used))
    table = np.bincount(problems.astype(np.int64) * len(used) + entries, values, count * len(used))
    return from_entries(shape, *np.divmod(used, max(shape[1], 1)), table.astype(dtype).reshape(*batch_shape, len(used)))


def _entries_in_each(count: int, problems: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> int:
    """Usually all problems list the same places, one problem after another. Returns 0 if they do not."""
    each = len(problems) // max(count, 1)
    if not each or len(problems) != count * each:
        return 0
    problems, rows, columns = (it.reshape(count, each) for it in (problems, rows, columns))
    step = max(COMPARED // each, 1)
    for start in range(0, count, step):
        some = slice(start, min(start + step, count))
        is_grouped = (problems[some] == np.arange(some.start, some.stop, dtype=problems.dtype)[:, None]).all()
        if not (is_grouped and (rows[some] == rows[0]).all() and (columns[some] == columns[0]).all()):
            return 0
    return each


def shape_of(matrix: Matrix) -> tuple[int, ...]:
    """The matrix's shape, with its batch axes."""
    return matrix.batch_shape + matrix.shape if isinstance(matrix, SparseOperand) else matrix.shape


def roundings_of(arrays: dict[str, Any]) -> dict[str, float]:
    """For those operands that came in a type coarser than float64, its epsilon."""
    return {
        name: COARSE_TYPES[code]
        for name, array in arrays.items()
        if (code := (array.values.parts[0] if type(array) is SparseOperand else array).dtype.char) in COARSE_TYPES
    }


def admit_matrix(name: str, matrix: Matrix, batch_shape: tuple[int, ...]) -> Operand:
    """As `admit` does for an array."""
    if not isinstance(matrix, SparseOperand):
        m, n = matrix.shape[-2:]
        check_dense_size(m, n, name)
        return Operand([admit(name, matrix, 2, batch_shape)], 2)
    if matrix.shared and (not matrix.batch_shape or math.prod(batch_shape) > 1):
        values = matrix.values.flat(())
        pattern = matrix.pattern
        for e in np.flatnonzero(~np.isfinite(values)):
            refuse_number(name, (pattern.rows[e], pattern.columns[e]), values[e])
    return matrix


def stack_matrices(first: Operand, second: Operand) -> Operand:
    """The rows of one, then those of the other."""
    if not isinstance(first, SparseOperand) and not isinstance(second, SparseOperand):
        check_dense_size(first.shape[0] + second.shape[0], first.shape[1], "the problem")
        return Operand(first.parts + second.parts, 2)
    top, bottom = as_sparse(first), as_sparse(second)
    shape = (top.shape[0] + bottom.shape[0], top.shape[1])
    check_size(*shape, len(top.pattern) + len(bottom.pattern))
    rows = np.concatenate([top.pattern.rows, bottom.pattern.rows + top.shape[0]])
    columns = np.concatenate([top.pattern.columns, bottom.pattern.columns])
    return SparseOperand(Pattern(shape, rows, columns), Operand([top.values.whole(), bottom.values.whole()], 1))


def to_scipy(matrices: Operand) -> Any:
    """A `csr_array`, or with batch axes a `coo_array`. It shares no memory with the operand."""
    import scipy.sparse

    sparse = as_sparse(matrices)
    pattern = sparse.pattern
    values = to_host(sparse.values.whole())
    if not sparse.batch_shape:
        return scipy.sparse.csr_array((values, pattern.columns, pattern.row_starts), pattern.shape, copy=True)
    *batch, entries = np.nonzero(values)
    coordinates = (*batch, pattern.rows[entries], pattern.columns[entries])
    return scipy.sparse.coo_array((values[*batch, entries], coordinates), shape_of(sparse))


def vectors_of(operands: dict[str, Operand]) -> list[np.ndarray]:
    """All of a model's operands but its matrix, on the host."""
    return [to_host(operand.whole()) for name, operand in operands.items() if name != "A"]


def matrix_lines(matrices: Operand, by_column: bool = False) -> list[list[tuple[int, float]]]:
    """One problem's rows or columns, each as the index and the value of its nonzeros."""
    sparse = as_sparse(matrices)
    pattern = sparse.pattern
    values = sparse.values.flat(())
    if by_column:
        pattern, values = pattern.transposed, values[pattern.column_order]
    entries = list(zip(pattern.columns.tolist(), values.tolist()))
    ranges = itertools.pairwise(pattern.row_starts.tolist())
    return [[entry for entry in entries[start:end] if entry[1]] for start, end in ranges]
