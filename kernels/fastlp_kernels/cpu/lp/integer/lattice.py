"""Whether the equations among integers have any solution, bounds aside. Branching on unbounded ones could never tell.

Column operations bring their matrix to Hermite's triangular form, in which each unknown follows by one division.
"""

import numpy as np

from ...native import Floats, inline, kernel
from ..basis.sparse.storage import entries
from .problem import Problem

MAX_ENTRIES = 20_000
MAX_NUMBER = 2.0**26  # so that every product is exact


@inline
def _list_equations(p: Problem, table: Floats) -> int:
    """As many as fit, each with its side as a last entry. Returns their number."""
    width, count = p.n + 1, 0
    for i in range(p.model_rows):
        v = p.n + i
        if p.is_integer[v] and p.lower[v] == p.upper[v] and (count + 1) * width <= len(table):
            row = table + count * width
            for j in range(p.n):
                row[j] = 0.0
            for e in entries(p.rows, i):
                row[p.rows.index[e]] = p.rows.value[e]
            row[p.n] = p.lower[v]
            count += 1
    return count


@inline
def _subtract(table: Floats, count: int, width: int, target: int, source: int, factor: float) -> bool:
    """A multiple of one column from another. Returns whether the numbers are still small enough to be exact."""
    is_exact = abs(factor) < MAX_NUMBER
    for i in range(count):
        row = table + i * width
        is_exact &= abs(row[source]) < MAX_NUMBER and abs(row[target]) < MAX_NUMBER * MAX_NUMBER
        row[target] -= factor * row[source]
    return is_exact


@kernel
def has_no_solution(p: Problem, table: Floats) -> bool:
    count, width = _list_equations(p, table), p.n + 1
    for i in range(count):
        row, rest = table + i * width, count - i
        pivot = -1
        for j in range(p.n):
            other = j
            while pivot >= 0 and row[other] != 0.0:  # Euclid's algorithm, on columns
                if not _subtract(row, rest, width, pivot, other, np.trunc(row[pivot] / row[other])):
                    return False
                pivot, other = other, pivot
            pivot = j if pivot < 0 and row[j] != 0.0 else pivot
        if pivot >= 0:
            unknown = np.trunc(row[p.n] / row[pivot])
            if not (
                _subtract(row, rest, width, p.n, pivot, unknown) and _subtract(row, rest, width, pivot, pivot, 1.0)
            ):
                return False
        if row[p.n] != 0.0:
            return True
    return False
