"""A compressed sparse matrix, by rows or by columns ("lines"), and a dense vector with a list of its nonzeros."""

import numpy as np

from ....native import (
    WIDTH,
    Floats,
    Indices,
    Record,
    aligned,
    inline,
    kernel,
    multiply_add,
    reserved,
    splat,
    throw,
    total,
)


class CapacityError(MemoryError):
    """The factors need more entries than their workspace has. No result depends on the capacity."""


class CompressedMatrix(Record):
    """Line k has the entries from starts[k] up to starts[k + 1]."""

    starts: Indices
    index: Indices
    value: Floats


class SparseVector(Record):
    """`value` is zero except at the first `count` places that `index` lists."""

    count: int
    index: Indices
    value: Floats
    # Running estimates of the nonzeros in its solves: after the first triangular factor, and after the second.
    expected_halfway: int
    expected_count: int


def indices(size: int) -> np.ndarray:
    return np.zeros(size, np.int32)


def new_matrix(count: int, capacity: int) -> CompressedMatrix:
    return CompressedMatrix(starts=indices(count + 2), index=reserved(capacity, np.int32), value=reserved(capacity))


def new_vector(size: int) -> SparseVector:
    return SparseVector(index=indices(size + WIDTH), value=aligned(size + 1))


@inline
def entries(lines: CompressedMatrix, k: int) -> range:
    return range(np.int64(lines.starts[k]), np.int64(lines.starts[k + 1]))


@inline
def add_entry(lines: CompressedMatrix, e: int, factor: float, x: Floats) -> None:
    i = lines.index[e]
    x[i] = multiply_add(factor, lines.value[e], x[i])


@inline
def add_multiple(lines: CompressedMatrix, k: int, factor: float, x: Floats) -> None:
    """x += factor * line k."""
    e, end = lines.starts[k], lines.starts[k + 1]
    while e + 4 <= end:
        add_entry(lines, e, factor, x)
        add_entry(lines, e + 1, factor, x)
        add_entry(lines, e + 2, factor, x)
        add_entry(lines, e + 3, factor, x)
        e += 4
    for rest in range(e, end):
        add_entry(lines, rest, factor, x)


@inline
def dot(lines: CompressedMatrix, k: int, x: Floats) -> float:
    e = lines.starts[k]
    end = lines.starts[k + 1]
    sums = splat(0.0)
    while e + WIDTH <= end:
        sums += (lines.value + e).vectors[0] * x[(lines.index + e).vectors[0]]
        e += WIDTH
    result = total(sums)
    for rest in range(e, end):
        result += lines.value[rest] * x[lines.index[rest]]
    return result


@inline
def put(lines: CompressedMatrix, entry: int, index: int, value: float) -> None:
    lines.index[entry] = index
    lines.value[entry] = value


@inline
def require_capacity(index: Indices, count: int) -> None:
    if count > len(index):
        throw(CapacityError)


@inline
def fill_indices(array: Indices, count: int, value: int) -> None:
    for i in range(count):
        array[i] = value


@inline
def accumulate_starts(lines: CompressedMatrix, count: int) -> None:
    """Turn the length of line k, in starts[k + 2], into offsets, so that `append` can fill the lines in any order."""
    for k in range(count):
        lines.starts[k + 2] += lines.starts[k + 1]


@inline
def append(lines: CompressedMatrix, k: int, index: int, value: float) -> None:
    put(lines, lines.starts[k + 1], index, value)
    lines.starts[k + 1] += 1


@kernel
def transpose(target: CompressedMatrix, source: CompressedMatrix, owners: Indices, size: int) -> None:
    """Of a square matrix. `owners` has the line of each entry."""
    fill_indices(target.starts, size + 2, 0)
    for e in range(source.starts[size]):
        target.starts[source.index[e] + 2] += 1
    accumulate_starts(target, size)
    for e in range(source.starts[size]):
        append(target, source.index[e], owners[e], source.value[e])


@inline
def add_to(vector: SparseVector, i: int, amount: float) -> None:
    """Adding 1e-100 keeps a sum that cancels from being exactly 0, so that it is not listed twice."""
    before = vector.value[i]
    vector.index[vector.count] = i
    vector.count += before == 0.0
    vector.value[i] = before + amount + 1e-100


@inline
def clear(vector: SparseVector) -> None:
    if vector.count > len(vector.value.vectors):
        for b in range(len(vector.value.vectors)):
            vector.value.vectors[b] = 0.0
    else:
        for k in range(vector.count):
            vector.value[vector.index[k]] = 0.0
    vector.count = 0
