"""Grids: inputs whose every combination is run, with the same draws at each."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._support.errors import InputError
from .._support.text import MINUS_SIGNS
from .distributions import CALL, listed_numbers, numbers_in

MAX_VALUES, MAX_SCENARIOS = 1_000_000, 1_000_000_000  # along one axis, and in a whole grid


class GridAxis(NamedTuple):
    """The scenarios count through the axes as through the digits of a number, and through the draws fastest."""

    values: np.ndarray
    stride: int = 0

    def places(self, scenarios: np.ndarray) -> np.ndarray:
        return scenarios // self.stride % len(self.values)


def axis_of(value: Any) -> GridAxis | None:
    match = CALL.fullmatch(value.translate(MINUS_SIGNS).strip().lower()) if isinstance(value, str) else None
    if not match or match[1] not in ("grid", "values"):
        return None
    if match[1] == "values":
        return GridAxis(listed_numbers(match[2], value))
    given = numbers_in(match[2], value)
    if len(given) != 3 or given[2] < 1 or given[2] % 1:
        raise InputError(f"expected grid(low, high, count) with a whole count of 1 or more, not {value!r:.80}")
    if given[2] > MAX_VALUES:
        raise InputError(f"the grid is too large: it has {given[2]:,.0f} values, and the limit is {MAX_VALUES:,}")
    return GridAxis(np.linspace(given[0], given[1], int(given[2])))


def laid_out(axes: dict[str, np.ndarray], draws: int) -> dict[str, GridAxis]:
    sizes = [len(values) for values in axes.values()]
    if axes and draws * math.prod(sizes) > MAX_SCENARIOS:
        shown = " x ".join(f"{size:,}" for size in sizes[:8]) + (" x ..." if len(sizes) > 8 else "")
        raise InputError(
            f"the grid is too large: {shown} points, with {draws:,} draws at each; "
            f"the limit is {MAX_SCENARIOS:,} scenarios"
        )
    return {key: GridAxis(values, draws * math.prod(sizes[i + 1 :])) for i, (key, values) in enumerate(axes.items())}


def draws_of(chunk: range, draws: int) -> list[range]:
    """Ranges of draws that, joined and then repeated, are those of these scenarios."""
    first = chunk.start % draws
    last = first + min(len(chunk), draws)
    return [it for it in (range(first, min(last, draws)), range(last - draws)) if it]
