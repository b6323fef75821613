"""The magnitudes of one matrix's nonzero entries, in compressed sparse row form, for the searches for chains."""

import numpy as np

from ...native import WIDTH, Floats, Indices, Record, any_of, inline, kernel, load_first, reserved


class Magnitudes(Record):
    starts: Indices
    columns: Indices
    values: Floats


def new_magnitudes(m: int, entries: int) -> Magnitudes:
    starts = np.zeros(m + 1, np.int32)
    return Magnitudes(starts=starts, columns=reserved(entries + 1, np.int32), values=reserved(entries + 1))


@inline
def entries_of(matrix: Magnitudes, i: int) -> range:
    return range(np.int64(matrix.starts[i]), np.int64(matrix.starts[i + 1]))


@inline
def entry_at(matrix: Magnitudes, e: int) -> tuple[int, float]:
    """Its column and its magnitude."""
    return matrix.columns[e] + 0, matrix.values[e]


@inline
def _append(matrix: Magnitudes, count: int, column: int, entry: float) -> int:
    """No branch depends on the entry, as it would be mispredicted."""
    matrix.columns[count] = column
    matrix.values[count] = abs(entry)
    return count + (entry != 0.0)


@kernel
def copy_sparse(matrix: Magnitudes, row_starts: Indices, columns: Indices, entries: Floats) -> None:
    count = 0
    for i in range(len(matrix.starts) - 1):
        for e in range(row_starts[i], row_starts[i + 1]):
            count = _append(matrix, count, columns[e] + 0, entries[e])
        matrix.starts[i + 1] = count


@kernel
def copy_dense(matrix: Magnitudes, A: Floats, n: int) -> None:
    count = 0
    for i in range(len(matrix.starts) - 1):
        row = A + i * n
        for start in range(0, n, WIDTH):
            if any_of(load_first(row + start, n - start) != 0.0):
                for j in range(start, min(start + WIDTH, n)):
                    count = _append(matrix, count, j, row[j])
        matrix.starts[i + 1] = count
