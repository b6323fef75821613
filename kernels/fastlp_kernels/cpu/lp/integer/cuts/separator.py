"""What the separators share, and the step from an equation to its cuts."""

import numpy as np

from ....native import Floats, Indices, Ints, Record, kernel
from ...basis.sparse.storage import indices
from ..problem import Problem
from .covers import lift_cover
from .knapsack import TIE, Knapsack, new_knapsack, restate_cut, substitute_bounds
from .mir import round_knapsack
from .pool import Pool, new_pool, offer_cut
from .sums import Inequality, new_inequality
from .variable_bounds import VariableBounds, new_variable_bounds

MAX_PATH = 16  # rows


class Separator(Record):
    problem: Problem
    point: Floats
    bounds: VariableBounds
    equation: Inequality  # a sum of rows
    path: Indices  # those rows, where they are chosen one by one
    knapsack: Knapsack
    cut: Inequality
    pool: Pool

    # Of a flow path, by column: its largest coefficient so far, and the demand before it first had one.
    flows: Inequality
    demand_before: Floats
    has_paths: int  # whether the last search for them found a cut

    tableau_rows: Indices  # that Gomory cuts may come from
    distances: Floats  # by row of the tableau: of its variable from a whole number

    max_rows: int  # that the problem has room for
    idle_rounds: Ints  # by row: for how many a cut has been slack


def cut_capacity(n: int, nonzeros: int) -> tuple[int, int]:
    """How many cuts a problem has room for, and how many entries."""
    cuts = min(n + 50, 2000 + n // 4)
    return cuts, min(cuts * n, 20_000 + min(4 * nonzeros, 40 * n))


def new_separator(m: int, n: int, nonzeros: int) -> Separator:
    return Separator(
        bounds=new_variable_bounds(n),
        path=indices(MAX_PATH),
        knapsack=new_knapsack(m + n),
        pool=new_pool(n, 4 * nonzeros),
        demand_before=np.empty(m + n),
        tableau_rows=indices(m + 1),
        distances=np.empty(m),
        max_rows=m,
        idle_rounds=np.zeros(m, np.int64),
        **{name: new_inequality(m + n) for name in ("equation", "cut", "flows")},
    )


@kernel
def _offer(s: Separator) -> bool:
    restate_cut(s.knapsack, s.problem, s.bounds, s.cut)
    return offer_cut(s.pool, s.problem, s.point, s.cut)


@kernel
def cut_from_equation(s: Separator, sign: float, is_tableau_row: bool) -> bool:
    """From sign * s.equation <= 0. A tableau row keeps the bounds that its variables are at. Returns whether it did."""
    z = s.knapsack
    if not substitute_bounds(z, s.problem, s.point, s.bounds, s.equation, sign, -TIE if is_tableau_row else TIE):
        return False
    has_cut = round_knapsack(z, is_tableau_row) and _offer(s)
    if not is_tableau_row and lift_cover(z):
        has_cut |= _offer(s)
    return has_cut
