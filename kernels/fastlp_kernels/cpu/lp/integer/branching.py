"""Reliability branching: pseudocosts, with strong branching for the columns that have too few observations."""

import math

import numpy as np

from ....codes import INFEASIBLE, LIMIT
from ....lp import tolerances
from ...native import inline, kernel
from .bounds import checked_bound, is_proved_infeasible
from .heuristics import enter_branch
from .incumbent import nearest_whole
from .problem import can_tighten, undo_to
from .propagation import propagate
from .relaxation import FIRST_STEPS, RESTORE, SAVE, lp_objective, run, solve
from .tree import Tree, choose

RELIABLE = 2  # observations in each direction
LOOKAHEAD = 4  # strong branching ends after so many columns that are no better
PROBING_PIVOTS = 40  # for each child
PROBING_SHARE, FREE_PROBING = 0.5, 2000  # of all pivots that strong branching may take, and further ones


@inline
def _place(t: Tree, j: int, goes_up: int) -> int:
    return 2 * t.blocks.original[j] + goes_up


@kernel
def update_pseudocost(t: Tree, j: int, value: float, goes_up: int, increase: float) -> None:
    move = abs(np.floor(value) + goes_up - value)
    if increase < math.inf:
        t.pseudocost_sums[_place(t, j, goes_up)] += max(increase, 0.0) / max(move, 1e-3)
        t.pseudocost_counts[_place(t, j, goes_up)] += 1.0


@inline
def observations(t: Tree, j: int) -> float:
    return min(t.pseudocost_counts[_place(t, j, 0)], t.pseudocost_counts[_place(t, j, 1)])


@inline
def _pseudocost(t: Tree, j: int, goes_up: int, otherwise: float) -> float:
    count = t.pseudocost_counts[_place(t, j, goes_up)]
    return t.pseudocost_sums[_place(t, j, goes_up)] / count if count else otherwise


@inline
def _increases(t: Tree, j: int) -> tuple[float, float]:
    """Those expected of the two children. For a branch not yet tried, that of its first dual pivot."""
    r = t.relaxation
    fraction = r.point[j] - np.floor(r.point[j])
    if not observations(t, j):
        run(r, FIRST_STEPS, t.positions[j])
    return _pseudocost(t, j, 0, r.down_rate) * fraction, _pseudocost(t, j, 1, r.up_rate) * (1.0 - fraction)


@inline
def _score(t: Tree, down: float, up: float) -> float:
    least = 1e-7 * (abs(t.objective) + t.min_cost)
    return (down + least) * (up + least)


@kernel
def _probe(t: Tree, j: int, value: float, goes_up: bool) -> float:
    """The increase in one child after a few pivots. It is infinite only if the child provably has no better point."""
    p, r = t.problem, t.relaxation
    changes, increase = p.changes, math.inf
    enter_branch(t, j, value, goes_up)
    if propagate(p, False):
        status = solve(r, t.cutoff - t.blocks.constant, PROBING_PIVOTS)
        objective = t.blocks.constant + lp_objective(r)
        is_infeasible = status == INFEASIBLE and not r.lp.is_cut_off
        if not is_infeasible:
            update_pseudocost(t, j, value, goes_up, objective - t.objective)
        if not (is_proved_infeasible(t) if is_infeasible else objective >= t.cutoff <= checked_bound(t, objective)):
            increase = max(min(objective, t.cutoff) - t.objective, 0.0)
        run(r, RESTORE, 0)
    undo_to(p, changes)
    return increase


@inline
def _best_unprobed(t: Tree) -> int:
    """Its place among the fractions, or -1."""
    chosen = -1
    for k in range(t.fraction_count):
        if t.scores[k] >= 0.0 and (chosen < 0 or t.scores[k] > t.scores[chosen]):
            chosen = k
    return chosen


@kernel
def _branch_strongly(t: Tree, best: float) -> bool:
    """Probe the unreliable columns, the most promising first. Returns True if that has tightened a bound instead."""
    r = t.relaxation
    pivots, failures, has_tightened = r.pivots, 0, False
    run(r, SAVE, 0)
    while failures < LOOKAHEAD and not has_tightened and r.status != LIMIT:
        k = _best_unprobed(t)
        if k < 0:
            break
        j, t.scores[k] = t.fractions[k] + 0, -1.0
        value = r.point[j]
        up = _probe(t, j, value, True)
        down = _probe(t, j, value, False) if up < math.inf else 0.0
        has_tightened = max(up, down) == math.inf
        failures += 1
        if has_tightened:
            enter_branch(t, j, value, down == math.inf)
        elif _score(t, down, up) > best:
            best, failures = _score(t, down, up), 0
            choose(t, j, value, up <= down)
    t.probing_pivots += r.pivots - pivots
    return has_tightened


@kernel
def choose_branch(t: Tree, may_probe: bool) -> bool:
    """The fraction with the best product score, cheaper side first. Returns False if the node must be solved again."""
    r = t.relaxation
    may_probe &= can_tighten(t.problem) and t.probing_pivots < PROBING_SHARE * r.pivots + FREE_PROBING
    best, has_unreliable = -math.inf, False  # of the reliable ones
    for k in range(t.fraction_count):
        j = t.fractions[k] + 0
        down, up = _increases(t, j)
        score = _score(t, down, up)
        is_unreliable = may_probe and observations(t, j) < RELIABLE
        t.scores[k] = score if is_unreliable else -1.0
        has_unreliable |= is_unreliable
        if k == 0 or (score > best and not is_unreliable):
            choose(t, j, r.point[j], up <= down)
            best = best if is_unreliable else score
    return not (has_unreliable and _branch_strongly(t, best))


@kernel
def choose_any_fraction(t: Tree) -> bool:
    """Branch on the largest fraction of the point, however tiny: a big M can make it matter."""
    p, point = t.problem, t.relaxation.point
    best = 0.0
    for j in range(p.n):
        nearest = nearest_whole(point[j])
        if p.is_integer[j] and abs(point[j] - nearest) > best and p.lower[j] < point[j] < p.upper[j]:
            best = abs(point[j] - nearest)
            choose(t, j, point[j], nearest > point[j])
    return best > 0.0


@kernel
def choose_narrowest(t: Tree, widest: float) -> bool:
    """Bisect the unfixed integer with the smallest domain, if that is below `widest`. It need not be fractional."""
    p, point = t.problem, t.relaxation.point
    found = False
    for j in range(p.n):
        width = min(p.upper[j] - p.lower[j], 1e300)
        if p.is_integer[j] and 0.0 < width < widest:
            found = True
            widest = width
            middle = p.lower[j] + 0.5 * width if width < tolerances.HUGE_BOUND else max(point[j], p.lower[j])
            value = np.floor(min(middle, p.upper[j] - 1.0)) + 0.5
            choose(t, j, value, point[j] > value)
    return found
