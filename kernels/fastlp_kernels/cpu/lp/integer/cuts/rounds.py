"""Rounds of cuts at the root: separate, add the best, solve again, and drop those that have gone slack."""

import math

from .....codes import BASIC, LIMIT, NUMERICAL
from ....native import inline, kernel
from ...basis.sparse.storage import entries, put
from ..heuristics import list_fractions, round_fractions
from ..nodes import OPEN, PRUNED, evaluate
from ..problem import set_bounds
from ..relaxation import load_relaxation, write_basis
from ..tree import Tree
from .aggregation import separate_sums
from .gomory import separate_gomory
from .paths import separate_paths
from .pool import choose_cuts
from .separator import Separator
from .variable_bounds import find_variable_bounds

MAX_ROUNDS = 50
MAX_IDLE = 2  # rounds for which a cut may be slack
MIN_PROGRESS = 0.03  # of the gap that is left, or else of the gain so far: a round that gains less has stalled
MAX_STALLS = 2  # in a row
MIN_GAIN = 0.1  # of the gap: cuts that close less are not worth their rows
MAX_NEW = 200  # cuts in a round
MAX_LENGTH = 100  # entries of a cut, and a tenth of the columns besides
ENOUGH_CUTS = 10  # with so many from the rows, Gomory's denser cuts are left out until a round stalls


@kernel
def _drop_cuts(s: Separator, t: Tree, max_idle: int) -> None:
    """Those that have been slack for more rounds than this, in the relaxation's stored basis."""
    p, basis = t.problem, t.relaxation.basis
    rows, kept = p.rows, p.model_rows
    end = rows.starts[kept] + 0
    for i in range(p.model_rows, p.m):
        if s.idle_rounds[i] <= max_idle:
            first = end
            for e in entries(rows, i):
                put(rows, end, rows.index[e], rows.value[e])
                end += 1
            rows.starts[kept] = first
            set_bounds(p, p.n + kept, -math.inf, p.upper[p.n + i])
            s.idle_rounds[kept], basis[p.n + kept] = s.idle_rounds[i], basis[p.n + i]
            kept += 1
    rows.starts[kept] = end
    p.m = kept


@inline
def _age_cuts(s: Separator, t: Tree) -> None:
    p, r = t.problem, t.relaxation
    write_basis(r, r.basis)
    for i in range(p.model_rows, p.m):
        s.idle_rounds[i] = s.idle_rounds[i] + 1 if r.basis[p.n + i] == BASIC else 0


@inline
def _start(s: Separator, t: Tree) -> None:
    """A continuous column is measured by its range, or else by its value, so that its units do not matter."""
    p, r = t.problem, t.relaxation
    s.problem, s.point = p, r.point
    s.pool.count, s.has_paths = 0, True
    s.pool.max_length = MAX_LENGTH + p.n // 10
    for j in range(p.n):
        s.pool.scale[j] = 1.0 if p.is_integer[j] else r.lp.scale[j]


@kernel
def separate(s: Separator, t: Tree, has_stalled: bool) -> bool:
    """One round, from the relaxation's optimum. Returns whether the rows have changed, which it then has to load."""
    p, r = t.problem, t.relaxation
    find_variable_bounds(s.bounds, p, s.point)
    if s.has_paths or has_stalled:
        separate_paths(s, r.rules.stop)
        s.has_paths = s.pool.count > 0
    separate_sums(s, r.rules.stop)
    if s.pool.count < ENOUGH_CUTS or has_stalled:
        separate_gomory(s, r)
    if not s.pool.count:
        return False
    _drop_cuts(s, t, MAX_IDLE)
    first = p.m
    choose_cuts(s.pool, p, min(s.max_rows, p.m + MAX_NEW, p.model_rows + p.n + 50), len(p.rows.index) - 1)
    for i in range(first, p.m):
        s.idle_rounds[i], r.basis[p.n + i] = 0, BASIC
    return True


@kernel
def add_cuts(s: Separator, t: Tree) -> int:
    """From the root's optimum. Returns the outcome, as of a node; if that is OPEN, the LP has to be solved again."""
    r = t.relaxation
    _start(s, t)
    _age_cuts(s, t)
    start, stalls, status = t.objective, 0, OPEN
    for _ in range(MAX_ROUNDS):
        before = t.objective
        if not separate(s, t, stalls > 0):
            break
        load_relaxation(r)
        status = evaluate(t)[0]
        if status != OPEN:
            break
        _age_cuts(s, t)
        list_fractions(t)
        round_fractions(t)
        worth = min(t.cutoff - t.objective, t.objective - start)
        stalls = 0 if t.objective - before > MIN_PROGRESS * worth + 1e-9 * abs(before) else stalls + 1
        if t.bound >= t.cutoff or not t.fraction_count or stalls == MAX_STALLS:
            break
    if status in (PRUNED, LIMIT) or t.bound >= t.cutoff:
        return LIMIT if status == LIMIT else PRUNED
    is_useless = status == NUMERICAL or t.objective - start < MIN_GAIN * (t.cutoff - start) < math.inf
    _drop_cuts(s, t, -1 if is_useless else 0)
    load_relaxation(r)
    return OPEN
