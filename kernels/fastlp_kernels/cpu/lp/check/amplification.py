"""What chains.py, walks.py and forest.py each find."""

import numpy as np

from ...native import WIDTH, Floats, Record, inline, kernel, largest, load_first, maximum, splat


class Amplification(Record):
    """The largest move that a unit residual can force, by variable: the columns and then the rows."""

    value: Floats
    row_peak: float
    column_peak: float


def new_amplification(size: int) -> Amplification:
    return Amplification(value=np.empty(size))


@inline
def _peak(values: Floats, count: int) -> float:
    peak = splat(0.0)
    for i in range(0, count, WIDTH):
        peak = maximum(load_first(values + i, count - i), peak)
    return largest(peak)


@kernel
def set_peaks(amplification: Amplification, m: int, n: int) -> None:
    amplification.column_peak = _peak(amplification.value, n)
    amplification.row_peak = _peak(amplification.value + n, m)
