"""Exact numbers, and the one exact pivot that all of this package uses."""

import math
from fractions import Fraction
from typing import Any

from fastlp_kernels.operand import to_host


def exactly(value: Any, kind: Any = Fraction, in_binary: bool = False) -> Any:
    """A float, or an array of them as lists, each read as its shortest decimal or in binary. Infinities stay floats."""
    if hasattr(value, "tolist"):
        value = to_host(value).tolist()
    if isinstance(value, list):
        return [exactly(item, kind, in_binary) for item in value]
    if math.isinf(value):
        return value
    return kind(value if in_binary else int(value) if abs(value) < 1e15 and value == int(value) else repr(value))


def pivot(rows: list[list[Any]], row: int, column: int) -> None:
    """Gauss-Jordan elimination in place: the column becomes 1 in that row, and 0 in the others."""
    divisor = rows[row][column]
    entries = [(j, entry / divisor) for j, entry in enumerate(rows[row]) if entry]
    for j, entry in entries:
        rows[row][j] = entry
    for i, other in enumerate(rows):
        if i != row and (factor := other[column]):
            for j, entry in entries:
                other[j] -= factor * entry
