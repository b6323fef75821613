"""Choosing between the dense and the sparse engine, from the size and the density of A."""

from ..operand import LazyOperand, namespace
from .problems import MAX_DENSE_ENTRIES, Problems
from .sparse import SparseOperand

MIN_ENTRIES = 40_000  # a smaller tableau stays in cache, and the pool answers most of its scenarios
MIN_SPARSITY = 16  # entries of the tableau for each nonzero


def _nonzeros(problems: Problems) -> int:
    """The size of the union of the sparsity patterns of a few of the problems."""
    matrix = problems.operands["A"]
    if isinstance(matrix, SparseOperand) and (matrix.shared or isinstance(matrix.values, LazyOperand)):
        return len(matrix.pattern)
    sample = problems.sample(1 if matrix.shared else 3)
    numbers = (matrix.values if isinstance(matrix, SparseOperand) else matrix).take(problems.batch_shape, sample)
    return int(namespace(numbers).count_nonzero(numbers.any(axis=0)))


def sparse_is_faster(problems: Problems) -> bool:
    """The switch-over is measured by the `SwitchOver` benchmark."""
    m, n = problems.shape
    if m * n < MIN_ENTRIES or problems.count == 0:
        return False
    if m * n > MAX_DENSE_ENTRIES:
        return True
    nonzeros = _nonzeros(problems)
    per_line = nonzeros / max(m, n)  # the fill-in of the factors grows with about its square
    return m * n >= (nonzeros + m + n) * (MIN_SPARSITY + per_line**2 / 5)


def stays_sparse(reduced: Problems) -> bool:
    """For problems that were sparse until presolve made them small: only that engine starts other matrices warm."""
    m, n = reduced.shape
    return not reduced.operands["A"].shared and MIN_SPARSITY * _nonzeros(reduced) < m * n
