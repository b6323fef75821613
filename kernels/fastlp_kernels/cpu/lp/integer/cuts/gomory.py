"""Gomory's mixed-integer cuts. The tableau only gives the multipliers: the row is summed again from the problem's."""

import numpy as np

from ....native import inline, kernel
from ....runtime.polling import should_stop
from ..relaxation import TABLEAU_ROW, Relaxation, run
from .covers import sort_falling
from .separator import Separator, cut_from_equation
from .sums import add_equation, clear

MIN_FRACTION = 0.02
MAX_ROWS = 30  # of the tableau, in one round
MAX_MULTIPLIER = 1e6
NOISE = 1e-11  # as a multiplier


@inline
def _sum_rows(s: Separator, r: Relaxation) -> bool:
    """Returns False if the multipliers are so many or so large that the cut would be of no use."""
    p = s.problem
    clear(s.equation)
    for i in range(p.m):
        size = abs(r.multipliers[i])
        if size > MAX_MULTIPLIER * r.lp.inverse_scale[p.n + i] or s.equation.rows > 4 * s.pool.max_length:
            return False
        if size > NOISE * r.lp.inverse_scale[p.n + i]:
            add_equation(s.equation, p, i, r.multipliers[i])
    return True


@kernel
def separate_gomory(s: Separator, r: Relaxation) -> None:
    """From the basic integers that are furthest from whole."""
    basic, rows, distances = r.lp.basic, s.tableau_rows, s.distances
    count = 0
    for row in range(basic.size):
        v = basic.variable[row]
        rows[count], distances[row] = row, abs(s.point[v] - np.floor(s.point[v] + 0.5))
        count += s.problem.is_integer[v] != 0 and distances[row] > MIN_FRACTION
    sort_falling(rows, distances, count)
    for k in range(min(count, MAX_ROWS)):
        if should_stop(r.rules.stop, 4):
            return
        run(r, TABLEAU_ROW, rows[k] + 0)
        if _sum_rows(s, r) and not cut_from_equation(s, 1.0, True):
            cut_from_equation(s, -1.0, True)
