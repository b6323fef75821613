"""The best point so far. A new one has to hold in the caller's own rows, with its integers taken exactly.

Its continuous part comes from an LP whose rows were widened by their rounding, and a big M can magnify that. So if it
misses a row at all, it is provisional until the pipeline has solved for it again, at the end of the search.
"""

import math

import numpy as np

from ....codes import OPTIMAL
from ....lp import tolerances
from ...native import Floats, add_product, inline, is_whole, kernel
from ...runtime.sources import numbers
from ..basis.sparse.storage import entries
from .blocks import columns_of, rows_of
from .fallback import copy_basis, solve_checked
from .presolve import is_fixed
from .propagation import common_divisor
from .tree import Tree


@kernel
def analyse_costs(t: Tree) -> None:
    """Find the step between the block's objective values, and its smallest cost."""
    whole = t.presolve.problem
    divisor, t.min_cost = 0.0, 1.0
    for place in columns_of(t.blocks, t.block):
        j = t.blocks.members.index[place]
        cost = abs(whole.cost[j])
        if cost:
            is_divisible = divisor >= 0.0 and whole.is_integer[j] != 0 and is_whole(cost)
            divisor = common_divisor(divisor, cost) if is_divisible else -1.0
            t.min_cost = min(t.min_cost, cost)
    t.objective_step = max(divisor, 0.0)


@inline
def margin(t: Tree, value: float) -> float:
    """The tolerance within which two objective values count as equal."""
    return max(min(2.0 * tolerances.GAP * (abs(value) + t.min_cost), 1e-4), 1e2 * tolerances.EPSILON * abs(value))


@kernel
def set_best(t: Tree, objective: float) -> None:
    t.best = t.cutoff = objective
    if objective < math.inf:
        gap = (1.0 - 1e-9) * max(t.relative_gap * abs(objective + t.offset), t.absolute_gap)
        t.cutoff -= max(t.objective_step - margin(t, objective), margin(t, objective), gap)


@kernel
def _accept(t: Tree, x: Floats, objective: float, is_provisional: bool) -> None:
    """x is by column of the whole problem."""
    if objective < t.best:
        if is_provisional:
            t.is_provisional = True
            copy_basis(t.relaxation, t.blocks, t.incumbent_basis)
        for place in columns_of(t.blocks, t.block):
            t.incumbent[t.blocks.members.index[place]] = x[t.blocks.members.index[place]]
        set_best(t, objective)


@inline
def _row_at(t: Tree, i: int) -> tuple[float, float, float]:
    """At t.trial: the row's violation, the sum of its terms' absolute values, and its 1-norm."""
    whole, batch, k = t.presolve.problem, t.fallback.batch, t.fallback.k
    activity = error = size = norm = 0.0
    for e in entries(whole.rows, i):
        entry, x = whole.rows.value[e], t.trial[whole.rows.index[e]]
        activity, error = add_product(activity, error, entry, x)
        size += abs(entry * x)
        norm += abs(entry)
    below, above = (
        (numbers(batch.row_lower, k)[i] - activity) - error,
        (activity - numbers(batch.row_upper, k)[i]) + error,
    )
    return max(below, above), size, norm


@kernel
def _violation(t: Tree) -> float:
    """The largest, relative to its row's terms. It is infinite past the strict tolerance, which a big M shrinks."""
    p = t.problem
    largest = worst = big_m = 0.0
    for j in range(p.n):
        t.trial[t.blocks.original[j]] = t.candidate[j]
        largest = max(largest, abs(t.candidate[j]))
    floor = tolerances.NORM_SHARE * min(largest, 1.0)
    for place in rows_of(t.blocks, t.block):
        violation, size, norm = _row_at(t, t.blocks.members.index[place] - t.presolve.problem.n)
        big_m = max(big_m, min(size, norm))
        if not violation <= 0.0:
            worst = max(worst, violation / (size + floor * min(norm, tolerances.MAX_NORM)))
            if not (violation <= tolerances.STRICT_ATOL and worst <= tolerances.STRICT_RTOL):
                return math.inf
    return worst if worst * big_m <= tolerances.STRICT_ATOL else math.inf


@kernel
def note_fixed_columns(t: Tree) -> None:
    """In t.trial, for the rows of the block."""
    whole = t.presolve.problem
    for place in columns_of(t.blocks, t.block):
        j = t.blocks.members.index[place]
        if is_fixed(whole, j):
            t.trial[j] = whole.explicit_lower[j]


@kernel
def complete_candidate(t: Tree) -> int:
    """With the integers fixed at t.candidate, solve for the other columns. Returns the status."""
    f = t.fallback
    status = solve_checked(f, t.presolve.problem, t.blocks, t.block, t.relaxation, t.candidate, t.candidate)
    if status == OPTIMAL:
        _accept(t, f.node.x, f.node.fun[0], False)
    return status


@kernel
def offer_candidate(t: Tree) -> None:
    """t.candidate has whole integers, and is nearly feasible."""
    p = t.problem
    objective, has_continuous = t.blocks.constant, False
    for j in range(p.n):
        objective += p.cost[j] * t.candidate[j]
        has_continuous |= not p.is_integer[j]
    violation = _violation(t) if objective < t.best and not (has_continuous and t.is_wary) else math.inf
    if violation < math.inf:
        _accept(t, t.trial, objective, has_continuous and violation > tolerances.EPSILON)
    elif objective < t.cutoff and has_continuous:
        complete_candidate(t)


@inline
def nearest_whole(value: float) -> float:
    return np.floor(value + 0.5)
