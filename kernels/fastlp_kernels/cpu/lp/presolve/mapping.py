"""The routine that stands in for an engine: it presolves a group, has the reduced problems solved, and postsolves."""

from ....codes import INFEASIBLE, LIMIT, NUMERICAL, OPTIMAL, UNBOUNDED
from ...native import (
    WIDTH,
    Bytes,
    Floats,
    Indices,
    Ints,
    Record,
    Routine,
    Vector,
    Vectors,
    any_of,
    as_floats,
    call,
    entry,
    from_lanes,
    from_picked_lanes,
    inline,
    kernel,
    lane_numbers,
    select,
    splat,
    to_picked_lanes,
)
from ...runtime.sources import OperandView, offsets
from ..batch import Batch, bounds_vary, gather, group_size, is_new, list_problems
from ..rules import Rules
from .group import NO_CONFLICT, Group, add, set_value
from .replay import apply_steps, compute_entries, undo_steps


class Mapping(Record):
    group: Group
    rows: Indices  # the variables of the reduced problem
    columns: Indices
    varying_places: Indices  # where its matrix has entries that vary
    varying_slots: Indices
    first_dual_step: float  # NO_CONFLICT if there is none
    scratch: Vectors

    # The reduced problems of one group, numbered by lane. An operand that does not vary is never written.
    reduced: Batch
    writes_costs: int
    writes_row_bounds: int
    writes_column_bounds: int


class Presolver(Record):
    mapping: Mapping
    solve: Routine  # for the reduced problems
    answers: Batch
    is_solved: int  # `answers` are those of the whole batch, from elsewhere


@kernel
def _load_entries(p: Mapping, batch: Batch, problems: Ints) -> None:
    g, places = p.group, offsets(batch.A, problems)
    for slot in range(len(g.tape.sources)):
        g.slots[slot] = (batch.A.data + g.tape.sources[slot])[places]
    compute_entries(g)
    places = lane_numbers() * p.reduced.A.stride
    for e in range(len(p.varying_places)):
        (p.reduced.A.data + p.varying_places[e])[places] = g.slots[p.varying_slots[e]]


@inline
def _load_costs(g: Group, batch: Batch, problems: Ints) -> None:
    gather(g.cost, batch.c, problems, batch.n)
    if batch.sense < 0.0:
        for j in range(batch.n):
            g.cost[j] = -g.cost[j]


@inline
def _load_bounds(g: Group, batch: Batch, problems: Ints) -> None:
    m, n = batch.m, batch.n
    gather(g.lower, batch.col_lower, problems, n)
    gather(g.upper, batch.col_upper, problems, n)
    gather(g.lower + n * WIDTH, batch.row_lower, problems, m)
    gather(g.upper + n * WIDTH, batch.row_upper, problems, m)
    for i in range(n, n + m):
        g.shift[i] = 0.0
    g.conflict[0] = NO_CONFLICT
    g.offset[0] = 0.0


@inline
def _write_columns(p: Mapping, target: OperandView, source: Vectors) -> None:
    from_picked_lanes(target.data, lane_numbers() * len(p.columns), source, p.columns)


@inline
def _write_costs(p: Mapping, sense: float) -> None:
    costs = p.reduced.c
    _write_columns(p, costs, p.group.cost)
    if sense < 0.0:
        for b in range(len(p.columns)):
            costs.data.vectors[b] = -costs.data.vectors[b]


@kernel
def _write_rows(p: Mapping, target: OperandView, source: Vectors) -> None:
    for i in range(len(p.rows)):
        p.scratch[i] = add(source[p.rows[i]], -p.group.shift[p.rows[i]])
    from_lanes(target.data, lane_numbers() * len(p.rows), p.scratch, len(p.rows))


@inline
def _set_strides(p: Mapping, batch: Batch) -> None:
    """What is shared in the caller's problems stays so. For a Solver, that is known only when it is called."""
    reduced = p.reduced
    mixes = batch.A.stride > 0 or p.first_dual_step < NO_CONFLICT
    reduced.c.stride = reduced.n * (p.writes_costs and (mixes or batch.c.stride > 0))
    has_own_bounds = mixes or bounds_vary(batch)
    reduced.row_lower.stride = reduced.row_upper.stride = reduced.m * (p.writes_row_bounds and has_own_bounds)
    reduced.col_lower.stride = reduced.col_upper.stride = reduced.n * (p.writes_column_bounds and has_own_bounds)


@kernel
def presolve_group(p: Mapping, batch: Batch, first: int) -> None:
    g, reduced, problems = p.group, p.reduced, (batch.todo + first).vectors[0]
    is_all_new = is_new(batch, batch.A, first) or p.first_dual_step < NO_CONFLICT
    has_new_costs = is_all_new or batch.c.stride > 0
    has_new_bounds = is_all_new or bounds_vary(batch)
    if len(g.tape.sources):
        _load_entries(p, batch, problems)
    if has_new_costs:
        _load_costs(g, batch, problems)
    if has_new_bounds:
        _load_bounds(g, batch, problems)
    apply_steps(g, has_new_costs, has_new_bounds)
    if has_new_costs and p.writes_costs:
        _write_costs(p, batch.sense)
    if has_new_bounds and p.writes_column_bounds:
        _write_columns(p, reduced.col_lower, g.lower)
        _write_columns(p, reduced.col_upper, g.upper)
    if has_new_bounds and p.writes_row_bounds:
        _write_rows(p, reduced.row_lower, g.lower)
        _write_rows(p, reduced.row_upper, g.upper)
    _set_strides(p, batch)


@inline
def _load_basis(p: Mapping, basis: Bytes, problems: Ints) -> None:
    n = len(p.columns)
    places = problems * (n + len(p.rows))
    to_picked_lanes(p.group.state.vectors, p.columns, basis, places)
    to_picked_lanes(p.group.state.vectors, p.rows, basis + n, places)


@kernel
def _undo(p: Mapping, x: Floats, y: Floats, problems: Ints, factors: tuple[Vector, Vector]) -> None:
    """From x and y times their factors. Where a factor is 0 they may be garbage."""
    g, m, n = p.group, len(p.rows), len(p.columns)
    to_picked_lanes(g.value, p.columns, x, problems * n)
    for j in range(n):
        set_value(g, p.columns[j] + 0, select(factors[0] != 0.0, g.value[p.columns[j]], 0.0))
    to_picked_lanes(g.multiplier, p.rows, y, problems * m)
    for i in range(m):
        g.multiplier[p.rows[i]] = select(factors[1] != 0.0, factors[1] * g.multiplier[p.rows[i]], 0.0) + 0.0
    undo_steps(g)


@kernel
def _write_solution(g: Group, batch: Batch, problems: Ints, arrays: tuple[Floats, Floats], sign: float) -> None:
    m, n = batch.m, batch.n
    if sign < 0.0:
        for i in range(n, n + m):
            g.multiplier[i] = 0.0 - g.multiplier[i]
    from_lanes(arrays[0], problems * n, g.value, n)
    from_lanes(arrays[1], problems * m, g.multiplier + n * WIDTH, m)


@inline
def _original_status(p: Mapping, status: Vector) -> Vector:
    """An infeasible dual leaves open whether the primal is unbounded or infeasible."""
    conflict = p.group.conflict[0]
    if p.first_dual_step < NO_CONFLICT:
        is_kept = (conflict == NO_CONFLICT) & ((status == OPTIMAL) | (status == LIMIT))
        status = select(
            is_kept, status, select((conflict == NO_CONFLICT) & (status == UNBOUNDED), INFEASIBLE, NUMERICAL)
        )
    return select(conflict < p.first_dual_step, INFEASIBLE, select(status > NUMERICAL, NUMERICAL, status))


@inline
def _postsolve_group(p: Mapping, batch: Batch, first: int, answers: Batch, sources: Ints) -> None:
    g, problems = p.group, (batch.todo + first).vectors[0]
    reduced_status = select(g.conflict[0] < NO_CONFLICT, NUMERICAL, as_floats(answers.status[sources]))
    has_ray = select(reduced_status == UNBOUNDED, 1.0, 0.0)
    is_optimal = select(reduced_status == OPTIMAL, 1.0, 0.0)
    _load_basis(p, answers.basis, sources)
    g.is_homogeneous = False
    _undo(p, answers.x, answers.row_duals, sources, (is_optimal + has_ray, is_optimal * batch.sense))
    _write_solution(g, batch, problems, (batch.x, batch.row_duals), batch.sense)
    from_lanes(batch.basis, problems * (batch.m + batch.n), g.state.vectors, batch.m + batch.n)
    status = _original_status(p, reduced_status)
    if any_of((status == INFEASIBLE) | (status == UNBOUNDED)):
        g.is_homogeneous = True
        _undo(p, answers.ray, answers.farkas, sources, (has_ray, select(reduced_status == INFEASIBLE, 1.0, splat(0.0))))
        _write_solution(g, batch, problems, (batch.ray, batch.farkas), 1.0)
    for lane in range(group_size(batch, first)):
        batch.status[problems[lane]] = int(status[lane])
        batch.nit[problems[lane]] = answers.nit[sources[lane]]
        batch.path[problems[lane]] = answers.path[sources[lane]]


@inline
def _solve_reduced(s: Presolver, batch: Batch, first: int, rules: Rules) -> None:
    """The engine sees a chunk like the caller's, whose groups all use the same memory."""
    reduced = s.mapping.reduced
    reduced.remaining = batch.remaining
    reduced.is_continuation = batch.is_continuation
    for lane in range(WIDTH):
        reduced.todo[first + lane] = min(lane, group_size(batch, first) - 1)
        reduced.path[lane] = batch.path[batch.todo[first + lane]]
        if len(batch.is_near):
            reduced.is_near[lane] = batch.is_near[batch.todo[first + lane]]
        if first:  # the engine learns from what the check has rejected
            reduced.status[lane] = batch.status[batch.todo[first - WIDTH + lane]]
    call(s.solve, reduced, first, rules)


@entry
def solve_presolved(s: Presolver, batch: Batch, first: int, rules: Rules) -> None:
    presolve_group(s.mapping, batch, first)
    if not s.is_solved:
        _solve_reduced(s, batch, first, rules)
    sources = ((batch if s.is_solved else s.answers).todo + first).vectors[0]
    _postsolve_group(s.mapping, batch, first, s.answers, sources)


@entry
def presolve_only(p: Mapping, batch: Batch, count: int) -> None:
    """For a batch of one group."""
    list_problems(batch, 0, count)
    presolve_group(p, batch, 0)
