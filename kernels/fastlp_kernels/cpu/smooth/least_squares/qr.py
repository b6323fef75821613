"""The R of a QR factorisation of a tall matrix, updated with a block of rows at a time by Householder reflections.

The normal equations would lose half the digits. Both R and a block are stored column by column.
"""

import math

from ...native import WIDTH, Vector, Vectors, inline, kernel, select, splat


@inline
def column(matrix: Vectors, j: int, height: int) -> Vectors:
    return matrix + j * height * WIDTH


@inline
def dot(first: Vectors, second: Vectors, count: int) -> Vector:
    even = odd = splat(0.0)
    for i in range(0, count - 1, 2):
        even += first[i] * second[i]
        odd += first[i + 1] * second[i + 1]
    return even + odd + (first[count - 1] * second[count - 1] if count % 2 else splat(0.0))


@inline
def clear(vectors: Vectors, count: int) -> None:
    for i in range(count):
        vectors[i] = 0.0


@kernel
def qr_update(R: Vectors, d: int, block: Vectors, rows: int, is_triangular: bool) -> None:
    """Append the block's rows to R. Both have d columns and then a right-hand side. The block is overwritten."""
    for k in range(d):
        below = column(block, k, rows)
        count = k + 1 if is_triangular else rows
        top = column(R, k, d)[k]
        squares = dot(below, below, count)
        length = math.sqrt(top * top + squares)
        diagonal = select(top < 0.0, length, -length)
        head = top - diagonal
        weight = select(squares > 1e-300, 1.0 / (diagonal * head), 0.0)
        column(R, k, d)[k] = select(squares <= 1e-300, top, diagonal)
        for j in range(k + 1, d + 1):
            other = column(block, j, rows)
            share = weight * (head * column(R, j, d)[k] + dot(below, other, count))
            column(R, j, d)[k] += share * head
            for i in range(count):
                other[i] += share * below[i]


@kernel
def damp(R: Vectors, d: int, block: Vectors, column_norms: Vectors, factor: Vector) -> None:
    """Append the rows of diag(factor * column_norms). A norm of 0 gives 1, so that R is never singular."""
    clear(block, d * (d + 1))
    for j in range(d):
        column(block, j, d)[j] = select(column_norms[j] > 0.0, factor * column_norms[j], 1.0)
    qr_update(R, d, block, d, True)


@inline
def solve(R: Vectors, d: int, solution: Vectors, count: int) -> None:
    """Back substitution with the first `count` rows and columns of R, in place."""
    for j in range(count - 1, -1, -1):
        solution[j] = value = solution[j] / column(R, j, d)[j]
        for i in range(j):
            solution[i] -= value * column(R, j, d)[i]
