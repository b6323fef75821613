"""The one way to the pipeline, for the chunks of a batch, small calls, a Solver, and a Solver in numba.

A Session belongs to one thread at a time. It owns a workspace, and all that surrounds a call of `solve_chunk`: staging
the numbers, polling for Ctrl-C and the deadline, and starting again in more memory if sparse factors outgrow theirs.
"""

import functools
from collections.abc import Hashable
from typing import Any

import numpy as np

from ...lp.problems import Answers, Problems, Settings
from ..native import (
    NO_CALLBACK,
    Ints,
    Record,
    Routine,
    call,
    entry,
    new_callback,
    prepare,
    raise_pending,
    swap_flag,
    throw,
)
from ..runtime.deadline import Deadline
from ..runtime.polling import NO_POLLING, Clock, Stop, clear_interrupt, is_stopped
from ..runtime.threads import Poll
from .basis.sparse.storage import CapacityError
from .batch import Batch, ChunkLoader
from .pipeline import NoRetryEngineError
from .plan import SolvePlan
from .presolve.reduction import Reduction
from .shortcuts.history import History, reset_history
from .staging import BITS, VECTORS, Request, Staging, bind_operands
from .workspace import Task, Workspace, initial_capacity, larger_capacity

# How many numbers the pivots between two polls may read: about 20 ms of work, or 2 ms under a time limit.
POLL_WORK, TIMED_POLL_WORK = 40_000_000, 4_000_000
MAX_STAGED = 128  # problems in a staged batch
MAX_STAGED_VARIABLES = 1 << 17  # over all of them
MAX_STAGED_WORK = 400_000_000  # numbers read by all their pivots, which run on one thread
MAX_STAGINGS = 8  # batch shapes that a session keeps arrays for


class BusyError(RuntimeError):
    def __init__(self) -> None:
        super().__init__("this Solver is in use by another thread; give each thread its own")


class State(Record):
    """A session as kernels see it. It stays in place when the workspace is replaced."""

    solve: Routine  # `solve_chunk`
    history: History
    stop: Stop
    is_busy: Ints  # a lock
    defaults: Batch  # the numbers for what a staged call does not give
    # The BITS of the vectors that any call has given. They stay per-problem, so that cached bases stay valid.
    varied: int


@entry
def run_request(state: State, request: Request, given: int, has_lock: int) -> None:
    """`given` has the BITS of the staged vectors. A caller that holds the lock has to call `clear_interrupt` too."""
    if not has_lock and swap_flag(state.is_busy, 1):
        throw(BusyError)
    batch = request.batch
    if request.is_staged:
        if given & ~state.varied:
            state.varied |= given
            reset_history(state.history)
        bind_operands(request, state.defaults, state.varied, given)
        batch.is_continuation = state.history.has_nominal
    call(state.solve, batch, request.start, request.stop)
    if is_stopped(state.stop):  # the nominal problem may have been left half solved
        reset_history(state.history)
    if not has_lock:
        is_interrupted = clear_interrupt(state.stop)
        swap_flag(state.is_busy, 0)
        if is_interrupted:
            raise_pending()


class Session:
    """Solves chunks in place, in the caller's own arrays."""

    task: Task

    def __init__(self, plan: SolvePlan, deadline: Deadline) -> None:
        self.plan = plan
        self.deadline = deadline
        self.state = State(stop=Stop(), is_busy=np.zeros(1, np.int64))
        self.request = Request()
        with deadline.paused():
            self._allocate(initial_capacity(plan))
            self._run_request: Any = prepare(run_request).entry_point  # numba's dispatch outlasts a tiny solve

    def _allocate(self, capacity: int) -> None:
        self.workspace = Workspace(self.plan, capacity)
        self.state.solve = self.workspace.solve
        self.state.history = self.workspace.history

    def open(self, task: Task) -> None:
        self.task = task
        self.workspace.configure(task, self.state.stop)

    def watch(self, flag: np.ndarray, poll: Poll | None, has_time_limit: bool) -> None:
        """Kernels stop when flag[0] is set. On the calling thread, they also have to call `poll` at intervals."""
        stop = self.state.stop
        work = TIMED_POLL_WORK if has_time_limit else POLL_WORK
        stop.flag = flag
        stop.period = work // self.plan.solving.pivot_work + 1 if poll else NO_POLLING
        stop.poll = new_callback(poll) if poll else NO_CALLBACK

    def grow(self) -> None:
        """Replace the workspace, which a CapacityError has left in an unknown state, by a larger one."""
        capacity = self.workspace.capacity
        try:
            capacity = larger_capacity(capacity)
        finally:
            self._allocate(capacity)
            self.open(self.task)

    def recover(self) -> None:
        """After a CapacityError from a call that took the lock, and has not released it."""
        try:
            self.grow()
        finally:
            self.state.is_busy[0] = 0

    def run(self, request: Request, given: int = 0) -> None:
        while True:
            try:
                return self._run_request(self.state, request, given, False)
            except CapacityError:
                self.recover()
            except NoRetryEngineError:
                self.state.is_busy[0] = 0
                with self.deadline.paused():
                    self.workspace.add_retry_engine(self.task.loader.problems.pattern)
                self.workspace.pipeline.is_resumed = True

    def solve(self, chunk: slice) -> None:
        self.request.batch = self.task.loader.load(chunk)
        self.request.start = chunk.start
        self.request.stop = chunk.stop
        self.run(self.request)

    def close(self) -> None:
        """Let go of the call's threads and answers."""
        self.state.stop.poll = NO_CALLBACK
        self.request = Request()
        self.workspace.release()
        del self.task


def _reduced_nominal(reduction: Reduction, basis: np.ndarray, plan: SolvePlan) -> Batch:
    problem = reduction.reduce_one(reduction.problems, not plan.is_sparse)
    answers = Answers.allocate(1, problem)
    answers.basis[:] = reduction.reduce_basis(basis)
    return ChunkLoader(problem, answers).load(slice(0, 1))


class StagedSession(Session):
    """Solves small calls on the calling thread. `problem` has the numbers that a call leaves out.

    Given the problem's optimal `basis`, it serves a Solver, and calls start warm. Without, `problem` is scratch memory
    for `solve_anew`.
    """

    def __init__(
        self,
        plan: SolvePlan,
        deadline: Deadline,
        problem: Problems,
        settings: Settings,
        basis: Any,
        is_batch: bool,
        reduction: Reduction | None = None,
    ) -> None:
        super().__init__(plan, deadline)
        is_solver = basis is not None
        self.problem = problem
        self.basis = basis if is_solver else 0
        self.staged = VECTORS if is_solver or plan.has_nominal else tuple(problem.operands)
        self.stagings: dict[tuple[int, ...], Staging] = {}
        answers = Answers.allocate(1, problem)
        answers.basis[:] = self.basis
        loader = ChunkLoader(problem, answers)
        self.state.defaults = defaults = loader.load(slice(0, 1))
        nominal = (
            _reduced_nominal(reduction, basis, plan.solving) if reduction else defaults if plan.has_nominal else None
        )
        self.open(Task(loader, settings, nominal, is_solver, is_solver, is_batch, reduction=reduction))
        self.clock = Clock()
        self.watch(self.clock.flag, self.clock.poll, settings.time_limit is not None)

    def can_stage(self, count: int) -> bool:
        """Whether so many problems are better off here than on threads. No estimate holds for an integer search."""
        plan = self.plan
        pivots = min(plan.solving.m, plan.solving.n) // 4 + 1
        by_size = MAX_STAGED_VARIABLES // (plan.m + plan.n)
        by_work = 0 if plan.uses_tree else MAX_STAGED_WORK // (pivots * plan.solving.pivot_work)
        return count == 1 or 0 < count <= min(MAX_STAGED, by_size, by_work)

    def new_staging(self, batch_shape: tuple[int, ...]) -> Staging:
        staging = Staging(self.problem, batch_shape, self.staged)
        staging.answers.basis[:] = self.basis
        return staging

    def staging(self, batch_shape: tuple[int, ...]) -> Staging:
        if batch_shape not in self.stagings:
            if len(self.stagings) == MAX_STAGINGS:
                self.stagings.clear()
            self.stagings[batch_shape] = self.new_staging(batch_shape)
        return self.stagings[batch_shape]

    def solve_anew(self, problems: Problems) -> Answers:
        """Nothing carries over from earlier calls. If the plan has a nominal problem, it is the first one."""
        staging = self.staging(problems.batch_shape)
        given = BITS["offset"]
        has_nominal = self.plan.has_nominal
        for name, operand in problems.operands.items():
            numbers = operand.flat(()) if operand.shared else operand.whole()
            if not (has_nominal and operand.shared and name != "offset"):
                staging.inputs[name][...] = numbers
                given |= BITS.get(name, 0)
            if has_nominal:
                self.problem.operands[name].parts[0][...] = numbers[(0,) * (numbers.ndim - operand.rank)]
        self.state.varied = 0
        self.run(staging.request, given)
        return Answers._make([array.copy() for array in staging.answers])

    def reset(self) -> None:
        """Forget all that earlier calls have left."""
        self.state.varied = 0
        for name in History._numba_type_.fields.keys() - {"is_kept"}:
            setattr(self.state.history, name, 0)


@functools.lru_cache(maxsize=16)
def idle_sessions(kind: Hashable) -> list[Any]:
    """Allocating takes longer than solving a tiny problem, so small sessions are kept for the next call."""
    return []


def take_idle(idle: list[Any]) -> Any:
    try:
        return idle.pop()
    except IndexError:  # testing the length first would race with other threads
        return None
