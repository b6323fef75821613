"""Where the simplex method starts: from the slack basis, or from a given one."""

import math

from ....codes import AT_LOWER, AT_UPPER, BASIC, FREE
from ...native import WIDTH, Floats, dispatched, inline, kernel, select, shared
from ...runtime.polling import should_stop
from ..basis.interface import compute_alpha, rebuild, refactorise_if_due, update_weights
from ..basis.state import Simplex, fill
from ..rules import Rules
from .loop import pivot
from .pricing import choose_violated, is_violated
from .ratio import choose_crash_pivot, feasible_direction, limit_toward
from .values import compute_basic_values, compute_reduced_costs, place_nonbasic


@inline
def choose_bounds(lp: Simplex) -> None:
    """Send each column to the bound that its cost favours."""
    for b in range(-(-lp.nonbasic.size // WIDTH)):
        lp.state.vectors[b] = select(lp.cost.vectors[b] < 0.0, AT_UPPER, AT_LOWER)


@inline
def compute_values(lp: Simplex, reach: float) -> None:
    place_nonbasic(lp, reach)
    compute_basic_values(lp)
    compute_reduced_costs(lp)


@kernel
def _crash(lp: Simplex, rules: Rules) -> None:
    """Dual-like pivots towards a feasible basis that is also nearly optimal. `iterate` finishes whatever is left."""
    basic, nonbasic = lp.basic, lp.nonbasic
    fill(basic, basic.weight, 1.0)
    for _ in range(min(3 * basic.size, rules.maxiter - lp.pivots)):
        row = choose_violated(basic)
        if not 0 <= row < basic.size or should_stop(rules.stop, 1):
            return
        direction = feasible_direction(basic, row)
        compute_alpha(lp, nonbasic, basic, row)
        column = choose_crash_pivot(nonbasic, -direction)
        if not 0 <= column < nonbasic.size:
            return
        compute_alpha(lp, basic, nonbasic, column)
        update_weights(lp, basic, nonbasic, row, rules)
        pivot(lp, row, column, limit_toward(basic, row, -direction))
        refactorise_if_due(lp, basic, rules)


@dispatched
def start_cold(lp: Simplex, A: Floats, rules: Rules) -> None:
    """Start from the slack basis."""
    choose_bounds(lp)
    compute_values(lp, lp.large_bound)
    if rules.may_crash and is_violated(lp.nonbasic) and not lp.is_crossed:
        _crash(lp, rules)


@inline
def start_from_slacks(lp: Simplex, A: Floats, rules: Rules) -> None:
    """The slack basis, with no crash."""
    for v in range(lp.nonbasic.size + lp.basic.size):
        lp.state[v] = FREE if v < lp.nonbasic.size else BASIC
    restart(lp, A, rules)


@shared
def restart(lp: Simplex, A: Floats, rules: Rules) -> None:
    """Start from the basis in lp.state, with nothing carried over but the original data."""
    rebuild(lp, A, rules)
    compute_values(lp, math.inf)
