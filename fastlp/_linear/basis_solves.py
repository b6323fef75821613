"""Solving with many optimal bases at once. Of each, only the square K matters: A's active rows and basic columns."""

import math

import numpy as np

from fastlp_kernels import codes
from fastlp_kernels.lp.engines import MIN_ENTRIES, MIN_SPARSITY
from fastlp_kernels.lp.sparse import SparseOperand, as_sparse
from fastlp_kernels.operand import Operand

CHUNK_ENTRIES = 1 << 22
Solved = tuple[np.ndarray, np.ndarray, np.ndarray]


def _is_sparse(matrix: Operand) -> bool:
    entries = math.prod(matrix.shape)
    is_held_so = isinstance(matrix, SparseOperand) or matrix.shared
    return entries >= MIN_ENTRIES and is_held_so and MIN_SPARSITY * len(as_sparse(matrix).pattern) <= entries


def solve_with_bases(matrix: Operand, states: np.ndarray, of_x: np.ndarray, of_y: np.ndarray) -> Solved:
    """u with K'u = of_x, then of_x - A'u, and v with K v = of_y. Rows and columns outside K count as 0."""
    m, n = matrix.shape
    batch_shape = states.shape[:-1]
    count = math.prod(batch_shape)
    is_basic, is_active = (
        states[..., :n].reshape(count, n) == codes.BASIC,
        states[..., n:].reshape(count, m) != codes.BASIC,
    )
    arrays = is_basic, is_active, of_x.reshape(count, n), of_y.reshape(count, m)
    solved = np.zeros((count, m)), np.zeros((count, n)), np.zeros((count, n))
    solve, size = (_sparse, max(count, 1)) if _is_sparse(matrix) else (_dense, max(CHUNK_ENTRIES // max(m * n, 1), 1))
    for start in range(0, count, size):
        chunk = slice(start, min(start + size, count))
        for whole, part in zip(solved, solve(matrix, batch_shape, chunk, *(it[chunk] for it in arrays))):
            whole[chunk] = part
    return solved[0].reshape(of_y.shape), solved[1].reshape(of_x.shape), solved[2].reshape(of_x.shape)


def _dense(matrix: Operand, batch_shape: tuple[int, ...], chunk: slice, *arrays: np.ndarray) -> Solved:
    """Each K is padded to the largest with the identity."""
    is_basic, is_active, of_x, of_y = arrays
    A = (
        np.broadcast_to(matrix.flat(()), (len(of_x), *matrix.shape))
        if matrix.shared
        else matrix.take(batch_shape, chunk)
    )
    size = is_basic.sum(axis=1).max()
    each = np.arange(len(of_x))[:, None]
    rows, columns = (np.argsort(~it, axis=1, kind="stable")[:, :size] for it in (is_active, is_basic))
    is_real = is_basic[each, columns]
    K = np.where(
        is_real[:, None] & is_real[..., None], A[each[..., None], rows[..., None], columns[:, None]], np.eye(size)
    )
    u, v = np.zeros(of_y.shape), np.zeros(of_x.shape)
    if of_x.any():
        u[each, rows] = np.linalg.solve(K.swapaxes(1, 2), (of_x[each, columns] * is_real)[..., None])[..., 0]
    if of_y.any():
        v[each, columns] = np.linalg.solve(K, (of_y[each, rows] * is_real)[..., None])[..., 0]
    return u, of_x - np.nan_to_num((u[:, None] @ A)[:, 0]), v  # a problem with no optimum may have NaN in A


def _sparse(matrix: Operand, batch_shape: tuple[int, ...], chunk: slice, *arrays: np.ndarray) -> Solved:
    """Problems that share their matrix and their basis share its factors."""
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import splu

    is_basic, is_active, of_x, of_y = arrays
    sparse = as_sparse(matrix)
    groups = dict[bytes | int, list[int]]()
    for k in np.flatnonzero(is_basic.any(axis=1)).tolist():
        groups.setdefault(is_basic[k].tobytes() + is_active[k].tobytes() if matrix.shared else k, []).append(k)
    u = np.zeros(of_y.shape)
    rest = of_x.copy()
    v = np.zeros(of_x.shape)
    for group in map(np.array, groups.values()):
        values = sparse.values.take(batch_shape, group[:1])[0]
        rows, columns = np.flatnonzero(is_active[group[0]]), np.flatnonzero(is_basic[group[0]])
        active = csr_array((values, (sparse.pattern.rows, sparse.pattern.columns)), matrix.shape)[rows]
        factors = splu(active[:, columns].tocsc())
        u[np.ix_(group, rows)] = pulled = factors.solve(of_x[np.ix_(group, columns)].T, "T").T
        rest[group] -= pulled @ active
        v[np.ix_(group, columns)] = factors.solve(of_y[np.ix_(group, rows)].T).T
    return u, rest, v
