"""The LP relaxation of a block, on whichever engine suits its size at the moment.

The search is compiled once, and reaches an engine through `operate`, which is compiled for each.
"""

import math

import numpy as np

from ....lp import tolerances
from ...native import (
    WIDTH,
    Bytes,
    Floats,
    Record,
    Routine,
    aligned,
    any_of,
    bind,
    call,
    dispatched,
    entry,
    implements,
    inline,
    inner,
    kernel,
    reserved,
    select,
)
from ...runtime.sources import OperandView
from ..basis.dense.checkpoints import Checkpoints
from ..basis.dense.tableau import Tableau, new_tableau
from ..basis.interface import change_basis, compute_alpha, multiply, reinvert, resize, restore, save
from ..basis.sparse.checkpoint import Checkpoint, new_checkpoint
from ..basis.sparse.state import Revised, new_revised
from ..basis.sparse.storage import entries, indices
from ..basis.state import Simplex, padded, record_basis
from ..batch import Batch
from ..rules import Rules
from ..simplex.driver import load_problem
from ..simplex.loading import load_bounds
from ..simplex.phases import solve_from_here
from ..simplex.ratio import choose_blocking
from ..simplex.start import compute_values, restart
from ..simplex.values import apply_flips, flip
from .problem import Problem

LOAD, SOLVE, CHANGE_BASIS, REBUILD, SAVE, RESTORE, TABLEAU_ROW, FIRST_STEPS, REFINE_DUALS = range(9)
DEFERRED = 16  # pivots of a tableau
CHECKPOINT_ENTRIES = 1 << 20  # over all the tableaux that are saved
MAX_CHECKPOINTS = 256


class Relaxation(Record):
    problem: Problem
    rules: Rules
    batch: Batch  # the problem as the engines load it

    lp: Simplex  # the engine in use, as far as both are alike
    engine: Routine
    is_dense: int
    dense_lp: Simplex
    dense: Routine
    max_dense_entries: int  # of a tableau
    matrix: Floats  # in full, for that engine
    sparse_lp: Simplex
    sparse: Routine

    slots: int  # for `SAVE`
    pivots: int
    status: int
    cutoff: float  # for `SOLVE`
    basis: Bytes  # for `LOAD` and `CHANGE_BASIS`
    point: Floats  # by variable, unscaled
    multipliers: Floats  # by row, unscaled
    reduced_costs: Floats  # that those multipliers give
    up_rate: float  # from `FIRST_STEPS`
    down_rate: float


class DenseEngine(Record):
    lp: Tableau
    checkpoints: Checkpoints


class SparseEngine(Record):
    lp: Revised
    checkpoints: Checkpoint


def new_relaxation(p: Problem, m: int, n: int, dense_entries: int, capacity: int | None) -> Relaxation:
    """It has a dense engine if that may have some entries, and a sparse one if its factors have a `capacity`."""
    basis = np.zeros(m + n, np.int8)
    views = {name: OperandView() for name in ("c", "A", "row_lower", "row_upper", "col_lower", "col_upper")}
    r = Relaxation(problem=p, batch=Batch(sense=1.0, basis=basis, **views), basis=basis, sparse=Routine())
    r.point, r.multipliers, r.reduced_costs = aligned(m + n + WIDTH), aligned(m + WIDTH), aligned(n + WIDTH)
    if dense_entries:
        engine = _new_dense(m, n, dense_entries)
        r.dense_lp, r.dense, r.matrix = engine.lp, bind(operate, engine), aligned(dense_entries)
    if capacity:
        lp = new_revised(m, n, len(p.rows.index), capacity)
        lp.rows.starts, lp.rows.index = p.rows.starts, p.rows.index
        lp.columns.starts = indices(n + 2)
        lp.columns.index, lp.column_order = (reserved(len(p.rows.index), np.int32) for _ in range(2))
        r.sparse_lp, r.sparse = lp, bind(operate, SparseEngine(lp=lp, checkpoints=new_checkpoint(lp, capacity)))
    return r


def _new_dense(m: int, n: int, size: int) -> DenseEngine:
    t = new_tableau(m, n, False, DEFERRED, size)
    slots = min(MAX_CHECKPOINTS, max(CHECKPOINT_ENTRIES // len(t.snapshot), 1))
    checkpoints = Checkpoints(
        slots=slots,
        tables=reserved(min(slots * size, max(size, CHECKPOINT_ENTRIES))),
        snapshots=reserved(slots * len(t.snapshot)),
        labels=reserved(slots * len(t.labels), np.int64),
        ages=np.zeros(slots, np.int64),
    )
    return DenseEngine(lp=t, checkpoints=checkpoints)


def tableau_entries(m: int, n: int) -> int:
    return padded(max(m, 1)) * padded(n)


@dispatched
def _prepare(engine: DenseEngine, r: Relaxation) -> None:
    """Lay out the matrix as the engine takes it, and count the slots for checkpoints."""
    p = r.problem
    for b in range((p.m * p.n + WIDTH - 1) // WIDTH):
        r.matrix.vectors[b] = 0.0
    for i in range(p.m):
        for e in entries(p.rows, i):
            r.matrix[i * p.n + p.rows.index[e]] = p.rows.value[e]
    r.batch.A.data = r.matrix
    r.slots = min(engine.checkpoints.slots, len(engine.checkpoints.tables) // max(len(engine.lp.table), 1))


@implements(_prepare)
@inline
def _prepare_sparse(engine: SparseEngine, r: Relaxation) -> None:
    r.batch.A.data = r.problem.rows.value
    r.slots = 1


@inline
def _load(engine: DenseEngine, r: Relaxation) -> None:
    p, batch = r.problem, r.batch
    resize(engine.lp, p.m, p.n)
    _prepare(engine, r)
    batch.m, batch.n = p.m, p.n
    batch.c.data = p.cost
    batch.col_lower.data, batch.row_lower.data = p.explicit_lower, p.explicit_lower + p.n
    batch.col_upper.data, batch.row_upper.data = p.explicit_upper, p.explicit_upper + p.n
    load_problem(engine.lp, batch, 0, r.rules)


@kernel
def _follow_bounds(lp: Simplex) -> None:
    """After the bounds have changed, move each nonbasic variable that is no longer at one."""
    basic, side = lp.basic, lp.nonbasic
    for b in range(basic.blocks):
        basic.lower.vectors[b] = lp.lower[basic.variable.vectors[b]]
        basic.upper.vectors[b] = lp.upper[basic.variable.vectors[b]]
    for b in range(side.blocks):
        lower, upper, point = (
            lp.lower[side.variable.vectors[b]],
            lp.upper[side.variable.vectors[b]],
            lp.point.vectors[b],
        )
        takes_lower = (lower > -lp.large_bound) & ((side.value.vectors[b] >= 0.0) | ~(upper < lp.large_bound))
        inside = select(takes_lower, lower, select(upper < lp.large_bound, upper, point))
        target = select(point <= lower, lower, select(point >= upper, upper, inside))
        if any_of(target != point):
            for lane in range(WIDTH):
                if target[lane] != point[lane]:
                    flip(lp, b * WIDTH + lane, target[lane])
        side.lower.vectors[b] = select(target < upper, 0.0, -math.inf)
        side.upper.vectors[b] = select(target > lower, 0.0, math.inf)
    apply_flips(lp)


@inline
def _solve(lp: Simplex, r: Relaxation, max_pivots: int) -> None:
    load_bounds(lp, r.batch, 0, r.rules, True)
    _follow_bounds(lp)
    lp.pivots = r.pivots
    lp.max_pivots = r.pivots + max_pivots if max_pivots else 0
    lp.cutoff, lp.is_cut_off = r.cutoff, False
    lp.has_weights = lp.age > 0  # nearly all pivots here are dual ones
    r.status = solve_from_here(lp, r.batch.A.data, r.rules, False)
    r.pivots = lp.pivots


@inline
def _add_to_multipliers(lp: Simplex, r: Relaxation, values: Floats, factor: float) -> None:
    """From an array over the nonbasic positions."""
    side = lp.nonbasic
    for column in range(side.size):
        v = side.variable[column]
        if v >= side.size:
            r.multipliers[v - side.size] += factor * values[column] * lp.inverse_scale[v]


@inline
def _clear_multipliers(r: Relaxation) -> None:
    for b in range(r.problem.m // WIDTH + 1):
        r.multipliers.vectors[b] = 0.0


@inline
def _tableau_row(lp: Simplex, r: Relaxation, row: int) -> None:
    """The multipliers of the equations a[i].x - (activity i) = 0 in whose sum the basic variable has coefficient 1."""
    v = lp.basic.variable[row]
    compute_alpha(lp, lp.nonbasic, lp.basic, row)
    _clear_multipliers(r)
    _add_to_multipliers(lp, r, lp.nonbasic.alpha, lp.scale[v])
    if v >= lp.nonbasic.size:
        r.multipliers[v - lp.nonbasic.size] = -1.0


@inline
def _first_step(lp: Simplex, r: Relaxation, row: int, direction: float) -> float:
    """The objective's rate of increase in the first dual pivot that moves this basic variable."""
    column = choose_blocking(lp, lp.nonbasic, direction, r.rules)
    if not 0 <= column < lp.nonbasic.size:
        return 1e100
    return abs(lp.nonbasic.value[column] / lp.nonbasic.alpha[column]) * lp.inverse_scale[lp.basic.variable[row]]


@inline
def _refine_duals(lp: Simplex, r: Relaxation) -> None:
    """One step of iterative refinement: the reduced costs of the basic columns should be 0."""
    for row in range(lp.basic.blocks * WIDTH):
        v = lp.basic.variable[row]
        lp.basic.alpha[row] = r.reduced_costs[v] * lp.scale[v] if v < lp.nonbasic.size else 0.0
    multiply(lp, lp.nonbasic, lp.basic)
    _add_to_multipliers(lp, r, lp.nonbasic.alpha, 1.0)


@entry
def operate(engine: DenseEngine, r: Relaxation, operation: int, argument: int) -> None:
    lp = engine.lp
    if operation == SOLVE:
        _solve(lp, r, argument)
    elif operation == SAVE:
        if not r.is_dense and not reinvert(lp):  # a sparse checkpoint has factors with no updates
            record_basis(lp)
            restart(lp, r.batch.A.data, r.rules)
        save(lp, engine.checkpoints, argument)
    elif operation == RESTORE:
        restore(lp, engine.checkpoints, argument)
    elif operation == FIRST_STEPS:
        compute_alpha(lp, lp.nonbasic, lp.basic, argument)
        lp.nonbasic.margin = 0.5 * lp.nonbasic.tolerance
        r.down_rate, r.up_rate = _first_step(lp, r, argument, 1.0), _first_step(lp, r, argument, -1.0)
    elif operation == TABLEAU_ROW:
        _tableau_row(lp, r, argument)
    elif operation == CHANGE_BASIS:
        for v in range(lp.basic.size + lp.nonbasic.size):
            lp.state[v] = r.basis[v]
        load_bounds(lp, r.batch, 0, r.rules, True)
        change_basis(lp, r.batch.A.data, r.rules)
        compute_values(lp, math.inf)
    elif operation == REBUILD:
        record_basis(lp)
        restart(lp, r.batch.A.data, r.rules)
    elif operation == REFINE_DUALS:
        _refine_duals(lp, r)
    else:
        _load(engine, r)


@inline
def run(r: Relaxation, operation: int, argument: int) -> None:
    call(r.engine, r, operation, argument)


@kernel
def load_relaxation(r: Relaxation) -> None:
    """From the problem as it is now, and r.basis."""
    p = r.problem
    size = (max(p.m, 1) + WIDTH - 1) // WIDTH * ((p.n + WIDTH - 1) // WIDTH) * WIDTH * WIDTH
    r.is_dense = size <= r.max_dense_entries or not r.sparse.address
    r.lp = r.dense_lp if r.is_dense else r.sparse_lp
    r.engine = r.dense if r.is_dense else r.sparse
    run(r, LOAD, 0)


@inline
def solve(r: Relaxation, cutoff: float, max_pivots: int) -> int:
    """Under the problem's current bounds. It is INFEASIBLE also once its objective reaches the cutoff."""
    r.cutoff = cutoff
    run(r, SOLVE, max_pivots)
    return r.status


@inline
def lp_objective(r: Relaxation) -> float:
    """Of the current basis. While the dual simplex runs, it rises towards the optimum."""
    return inner(r.lp.nonbasic.value, r.lp.point, r.lp.nonbasic.blocks)


@kernel
def read_point(r: Relaxation) -> None:
    lp = r.lp
    basic, nonbasic = lp.basic, lp.nonbasic
    for column in range(nonbasic.size):
        v = nonbasic.variable[column]
        r.point[v] = lp.point[column] * lp.scale[v]
    for row in range(basic.size):
        v = basic.variable[row]
        value = 0.0 if abs(basic.value[row]) < tolerances.NOISE * basic.tolerance else basic.value[row]
        r.point[v] = min(max(value, basic.lower[row]), basic.upper[row]) * lp.scale[v]


@kernel
def read_duals(r: Relaxation) -> None:
    _clear_multipliers(r)
    _add_to_multipliers(r.lp, r, r.lp.nonbasic.value, 1.0)


@kernel
def write_basis(r: Relaxation, basis: Bytes) -> None:
    record_basis(r.lp)
    for v in range(r.problem.m + r.problem.n):
        basis[v] = int(r.lp.state[v])
