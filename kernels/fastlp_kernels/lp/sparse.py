"""A sparse matrix, or a batch of them: one pattern, and values that may have batch axes."""

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..operand import LazyOperand, Operand, to_host

SCAN_ENTRIES = 1 << 20  # of a dense batch, read at a time


def stable_order(keys: np.ndarray, limit: int) -> np.ndarray:
    """Of whole numbers from 0 up to `limit`. NumPy sorts those of 16 bits by radix, which is several times faster."""
    return np.argsort(keys.astype(np.uint16) if limit <= 1 << 16 else keys, kind="stable")


class Pattern:
    """The sparsity pattern: distinct (row, column) pairs in row-major order, with 32-bit indices."""

    def __init__(self, shape: tuple[int, ...], rows: np.ndarray, columns: np.ndarray) -> None:
        self.shape = shape
        self.rows = np.ascontiguousarray(rows, np.int32)
        self.columns = np.ascontiguousarray(columns, np.int32)

    def __len__(self) -> int:
        return len(self.rows)

    @functools.cached_property
    def row_starts(self) -> np.ndarray:
        starts = np.zeros(self.shape[0] + 1, np.int32)
        np.cumsum(np.bincount(self.rows, minlength=self.shape[0]), out=starts[1:])
        return starts

    @functools.cached_property
    def column_order(self) -> np.ndarray:
        """The permutation that puts the entries in column-major order."""
        return stable_order(self.columns, self.shape[1]).astype(np.int32)

    @functools.cached_property
    def transposed(self) -> "Pattern":
        return Pattern(self.shape[::-1], self.columns[self.column_order], self.rows[self.column_order])

    def row(self, i: int) -> slice:
        return slice(self.row_starts[i], self.row_starts[i + 1])

    def spread(self, values: np.ndarray) -> np.ndarray:
        """As dense matrices."""
        dense = np.zeros((*values.shape[:-1], *self.shape))
        dense[..., self.rows, self.columns] = values
        return dense


class SparseOperand(Operand):
    """A pattern with values. For a dense engine, `take` expands a few problems at a time to dense matrices."""

    def __init__(self, pattern: Pattern, values: Operand) -> None:
        self.pattern = pattern
        self.values = values
        self.rank = 2
        self.shape = pattern.shape
        self.batch_shape = values.batch_shape
        self.shared = values.shared
        self.is_on_device = False

    def whole(self) -> Any:
        if self.shared:
            return np.broadcast_to(self.flat(()), self.batch_shape + self.shape)
        return self.pattern.spread(self.values.whole())

    def flat(self, batch_shape: tuple[int, ...]) -> Any:
        return self._shared_matrix if self.shared else None

    @functools.cached_property
    def _shared_matrix(self) -> np.ndarray:
        return self.pattern.spread(self.values.flat(()))

    def take(self, batch_shape: tuple[int, ...], problems: slice | np.ndarray) -> Any:
        return self.pattern.spread(self.values.take(batch_shape, problems))

    def subset(self, batch_shape: tuple[int, ...], problems: np.ndarray) -> Operand:
        return self if self.shared else SparseOperand(self.pattern, self.values.subset(batch_shape, problems))

    def compact(self) -> Any:
        return self

    def pick(self, batch_shape: tuple[int, ...], index: Any) -> "SparseOperand":
        return SparseOperand(self.pattern, self.values.pick(batch_shape, index))

    def on_host(self) -> "SparseOperand":
        return self


def _entries(matrices: Operand, pattern: Pattern, numbers: np.ndarray) -> np.ndarray:
    """The values of a pattern in some of a batch of dense matrices."""
    values = [piece[:, pattern.rows, pattern.columns] for piece in _pieces(matrices, matrices.batch_shape, numbers)]
    return np.ascontiguousarray(np.concatenate(values or [np.empty((0, len(pattern)))]))


def _pieces(matrices: Operand, batch_shape: tuple[int, ...], numbers: np.ndarray) -> Iterator[np.ndarray]:
    step = max(SCAN_ENTRIES // max(math.prod(matrices.shape), 1), 1)
    return (to_host(matrices.take(batch_shape, numbers[i : i + step])) for i in range(0, len(numbers), step))


def as_sparse(matrices: Operand) -> SparseOperand:
    """The pattern has each entry that is not zero in some problem."""
    if isinstance(matrices, SparseOperand):
        return matrices
    if matrices.shared:
        dense = to_host(matrices.flat(()))
        pattern = Pattern(dense.shape, *np.nonzero(dense))
        values = np.broadcast_to(dense[pattern.rows, pattern.columns], (*matrices.batch_shape, len(pattern)))
        return SparseOperand(pattern, Operand([values], 1))
    is_used = np.zeros(matrices.shape, bool)
    for piece in _pieces(matrices, matrices.batch_shape, np.arange(math.prod(matrices.batch_shape))):
        is_used |= piece.any(axis=0)
    pattern = Pattern(matrices.shape, *np.nonzero(is_used))
    entries = functools.partial(_entries, matrices, pattern)
    return SparseOperand(pattern, LazyOperand(matrices.batch_shape, (len(pattern),), entries))
