"""Solving on the caller's own thread, in memory that is set up once. A call copies its numbers in and its answers out.

That is far quicker than pointing a workspace at new arrays. It serves a Solver, and every brief plain call. Nothing
can interrupt it, so a call from Python gets a budget of pivots, and one that runs out is left to the threads.
"""

import math
from typing import Any

import numpy as np

from ...codes import LIMIT, OPTIMAL
from ...lp.problems import Answers, Problems, Settings
from ...operand import Operand
from ..native import WIDTH, Floats, Ints, Record, Routine, bind, call, copy, entry, inline, prepare, swap_flag, throw
from ..runtime.sources import Source
from .batch import Batch, Feeder
from .pipeline import search_chunk, solve_chunk
from .plan import Plan
from .retries import NO_LIMIT
from .rules import LAST_BASIS, Rules
from .shortcuts.history import History, forget
from .workspace import Workspace, more_room

VECTORS = ("c", "row_lower", "row_upper", "col_lower", "col_upper", "offset")
BITS = {name: 1 << bit for bit, name in enumerate(VECTORS)}
BUDGET = 2e8  # entries of a tableau or a sparse matrix that the pivots of one call may pass over: about 0.1 s
MOST_STAGINGS = 8


class BusyError(RuntimeError):
    def __init__(self) -> None:
        super().__init__("this Solver is in use by another thread; give each thread its own")


class Call(Record):
    batch: Batch
    count: int
    maxiter: int
    # Where the caller puts each of the VECTORS that it gives.
    c: Floats
    row_lower: Floats
    row_upper: Floats
    col_lower: Floats
    col_upper: Floats
    offset: Floats


class State(Record):
    is_busy: Ints
    varied: int  # the BITS of all that any call has given
    own: Batch  # the numbers for what a call does not give
    history: History
    solve: Routine
    search: Routine
    rules: Rules
    search_rules: Rules


@inline
def _point_at(source: Source, staged: Floats, own: Source, count: int, is_varied: int, is_given: int) -> None:
    """What has varied once stays varied, so that the pool stays good."""
    size = len(staged) // count
    source.data = staged if is_varied else own.data
    source.stride = size if is_varied else 0
    if is_varied and not is_given:
        for k in range(count):
            copy(staged + k * size, own.data, size)


@inline
def _list_problems(batch: Batch, count: int) -> None:
    batch.remaining = count
    for i in range(count + WIDTH):
        batch.todo[i] = min(i, count - 1)


@entry
def run_call(state: State, request: Call, given: int, has_lock: int) -> int:
    """Returns the highest status."""
    if not has_lock and swap_flag(state.is_busy, 1):
        throw(BusyError)
    if given & ~state.varied:
        state.varied |= given
        forget(state.history)
    batch = request.batch
    own = state.own
    bit = 1
    for source, staged, default in (
        (batch.c, request.c, own.c),
        (batch.row_lower, request.row_lower, own.row_lower),
        (batch.row_upper, request.row_upper, own.row_upper),
        (batch.col_lower, request.col_lower, own.col_lower),
        (batch.col_upper, request.col_upper, own.col_upper),
        (batch.offset, request.offset, own.offset),
    ):
        _point_at(source, staged, default, request.count, state.varied & bit, given & bit)
        bit <<= 1
    batch.is_sequel = state.history.has_nominal
    state.rules.maxiter = state.search_rules.maxiter = request.maxiter
    _list_problems(batch, request.count)
    call(state.solve, batch)
    if state.search.address:
        _list_problems(batch, request.count)
        call(state.search, batch)
    worst = OPTIMAL
    for k in range(request.count):
        worst = max(worst, batch.status[k])
    if not has_lock:
        swap_flag(state.is_busy, 0)
    return worst


class Packing:
    """Where each field of the answers lies in one block of floats, so that a single copy takes them all."""

    def __init__(self, like: Answers, batch_shape: tuple[int, ...]) -> None:
        self.batch_shape = batch_shape
        self.fields = {}
        self.size = 0
        for name, array in like._asdict().items():
            self.fields[name] = array.shape[1:], array.dtype, 8 * self.size
            self.size += -(-array.nbytes // 8)
        places = {name: offset // 8 for name, (_, _, offset) in self.fields.items()}
        self.fun = places["fun"]
        self.x = slice(places["x"], places["x"] + like.x.size)
        self.row_duals = slice(places["row_duals"], places["row_duals"] + like.row_duals.size)

    def cut(self, block: np.ndarray, name: str) -> np.ndarray:
        shape, dtype, at = self.fields[name]
        return np.ndarray(self.batch_shape + shape, dtype, block, at)

    def unpack(self, block: np.ndarray, batch_shape: tuple[int, ...]) -> Answers:
        return Answers._make(
            np.ndarray(batch_shape + shape, dtype, block, at) for shape, dtype, at in self.fields.values()
        )


class Staging:
    """The inputs and answers for calls of one batch shape."""

    def __init__(self, like: Problems, batch_shape: tuple[int, ...], staged: tuple[str, ...], maxiter: int) -> None:
        count = math.prod(batch_shape)
        self.inputs = {name: np.zeros(batch_shape + like.operands[name].shape) for name in staged}
        operands = {name: Operand([array], like.operands[name].rank) for name, array in self.inputs.items()}
        problems = Problems(
            batch_shape, like.operands | operands, like.maximize, like.wants_slack, like.integrality, like.pattern
        )
        self.packing = Packing(Answers.allocate(count, problems), batch_shape)
        self.block = np.zeros(self.packing.size)
        self.answers = self.packing.unpack(self.block, (count,))
        self.vectors = {name: (self.inputs[name], self.inputs[name].shape, bit) for name, bit in BITS.items()}
        batch = Feeder(problems, self.answers).feed(slice(0, count))
        self.call = Call(batch=batch, count=count, maxiter=maxiter, **{name: self.inputs[name] for name in VECTORS})


class Session:
    """`problem` is one problem, which has the numbers that a call leaves out. It is the plan's nominal one.

    With its optimal `basis`, its numbers are fixed and calls start warm. Without, `solve_anew` takes any problems.
    """

    def __init__(
        self, problem: Problems, settings: Settings, plan: Plan, basis: Any = None, room: int | None = None
    ) -> None:
        self.problem = problem
        self.staged = tuple(problem.operands) if basis is None and not plan.has_nominal else VECTORS
        self.maxiter = NO_LIMIT if settings.maxiter is None else min(settings.maxiter, NO_LIMIT)
        self.own = Answers.allocate(1, problem)
        self.own.basis[:] = 0 if basis is None else basis
        feeder = Feeder(problem, self.own)
        own = feeder.feed(slice(0, 1))
        self.space = space = Workspace(plan, room)
        space.open(feeder, settings, own if plan.has_nominal else None, np.zeros(1, np.int64), basis is not None)
        pipeline = space.pipeline
        self.state = State(
            is_busy=np.zeros(1, np.int64),
            own=own,
            history=space.scenarios.history if plan.has_nominal else History(),
            solve=bind(solve_chunk, pipeline),
            search=bind(search_chunk, pipeline) if plan.uses_tree else Routine(),
            rules=pipeline.rules,
            search_rules=pipeline.search_rules if plan.uses_tree else Rules(),
        )
        self.state.history.is_kept = basis is not None
        if plan.uses_tree and basis is not None:
            pipeline.rules.start = LAST_BASIS
        if plan.has_nominal and basis is None:
            space.scenarios.nominal_rules = pipeline.rules
        self.run: Any = prepare(run_call).entry_point  # numba's dispatcher would take longer than a tiny solve
        self.stagings: dict[tuple[int, ...], Staging] = {}

    def solve_anew(self, problems: Problems) -> Answers | None:
        """Nothing carries over from earlier calls. None if the budget of pivots ran out."""
        staging = self.staging(problems.batch_shape)
        given = BITS["offset"]
        has_nominal = self.space.plan.has_nominal
        for name, operand in problems.operands.items():
            numbers = operand.flat(()) if operand.shared else operand.whole()
            if not (has_nominal and operand.shared and name != "offset"):
                staging.inputs[name][...] = numbers
                given |= BITS.get(name, 0)
            if has_nominal:  # the first problem
                self.problem.operands[name].parts[0][...] = numbers[(0,) * (numbers.ndim - operand.rank)]
        self.state.varied = 0
        self.run(self.state, staging.call, given, False)
        answers = Answers._make([array.copy() for array in staging.answers])
        return None if staging.call.maxiter < self.maxiter and LIMIT in answers.status.tolist() else answers

    def more_room(self) -> int:
        return more_room(self.space.room)

    def reset(self) -> None:
        self.state.varied = 0
        for name in ("has_nominal", "has_last", "starts", "from_nominal", "from_last", "from_nothing"):
            setattr(self.state.history, name, 0)
        self.stagings.clear()

    def staging(self, batch_shape: tuple[int, ...]) -> Staging:
        if batch_shape not in self.stagings:
            if len(self.stagings) == MOST_STAGINGS:
                self.stagings.clear()
            plan = self.space.plan
            entries = 500 + plan.m + plan.n + (plan.m * plan.n // 4 if plan.nonzeros is None else plan.nonzeros)
            budget = int(BUDGET / (entries * math.prod(batch_shape)))
            self.stagings[batch_shape] = self.new_staging(batch_shape, min(budget, self.maxiter))
        return self.stagings[batch_shape]

    def new_staging(self, batch_shape: tuple[int, ...], maxiter: int) -> Staging:
        staging = Staging(self.problem, batch_shape, self.staged, maxiter)
        staging.answers.basis[:] = self.own.basis
        return staging
