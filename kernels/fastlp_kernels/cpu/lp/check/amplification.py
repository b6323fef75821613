"""What chains.py, walks.py and forest.py each find."""

import numpy as np

from ...native import Floats, Record, inline, kernel


class Amplification(Record):
    """The largest move that a unit residual can force, by variable: the columns and then the rows."""

    value: Floats
    row_peak: float
    column_peak: float


def new_amplification(size: int) -> Amplification:
    return Amplification(value=np.empty(size))


@inline
def _peak(values: Floats, count: int) -> float:
    peak = 0.0
    for i in range(count):
        peak = max(peak, values[i])
    return peak


@kernel
def set_peaks(amplification: Amplification, m: int, n: int) -> None:
    amplification.column_peak = _peak(amplification.value, n)
    amplification.row_peak = _peak(amplification.value + n, m)
