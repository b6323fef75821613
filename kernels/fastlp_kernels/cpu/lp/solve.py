"""Solving a batch of linear programs on the CPU: choosing its plan, its chunks and its threads."""

from collections.abc import Callable

import numpy as np

from ...codes import INFEASIBLE, OPTIMAL, UNBOUNDED
from ...lp.problems import Answers, Problems, Settings, flop_estimate
from ...lp.screening import may_presolve
from ...operand import Operand
from ..native import WIDTH, prepare
from ..runtime.chunks import Chunks
from ..runtime.deadline import NEVER, Deadline
from ..runtime.threads import MIN_PARALLEL_WORK, Poll, RunOptions, run_alongside, run_on_threads, touching_pages
from .batch import Batch, ChunkLoader
from .padding import is_padded, padded_solver
from .plan import SolvePlan, chunks_for, make_plan, presolved_plan, solver_plan, warm_start_pays
from .presolve.finding import reduce_for_solver
from .presolve.reduction import Reduction
from .session import MAX_STAGED, Session, StagedSession, idle_sessions, take_idle
from .shortcuts.tour import Tour, order_window, plan_tour
from .workspace import Task

MAX_IDLE_ENTRIES = 100_000  # `SolvePlan.entries` of a session that is kept for the next call
MAX_CALLER_WORK = 1e8  # flops of a call in which the calling thread works too; one step of more could delay Ctrl-C
WARM_SPEEDUP = 20  # of a scenario over a cold solve, roughly
ANSWER_WORK = 50  # flops for each variable, of writing and checking an answer
MIN_SHARED_WORK = 200_000  # flops of a batch from which a nominal basis is worth loading
MIN_TOUR_ENTRIES, MIN_TOUR_WORK = 20_000, 4_000_000  # of one tableau, and of all
PADDED_CHUNK = 512
SOLVER_CALLS = 100  # that a Solver is expected to get

EngineChoice = Callable[[Problems], bool]


def solve_linear(problems: Problems, settings: Settings, options: RunOptions, is_nominal: bool = False) -> Answers:
    if problems.count == 0:
        return Answers.allocate(0, problems)
    if answers := _solve_staged(problems, settings, options.deadline):
        return answers
    plan = make_plan(problems, settings)
    if is_nominal:  # propagation would leave no basis to start from
        plan = plan._replace(shortcut=None)
    return _BatchRun(problems, settings, options, plan).run()


def propagate(problem: Problems, settings: Settings, options: RunOptions) -> Answers | None:
    """The answer to one sparse problem, if bound propagation proves it infeasible. That is quicker than presolve."""
    plan = make_plan(problem, settings)._replace(has_engine=False)
    answers = _BatchRun(problem, settings, options._replace(progress=None), plan).run()
    return answers if answers.status[0] == INFEASIBLE else None


def solve_presolved(reduction: Reduction, reduced: Problems, settings: Settings, options: RunOptions) -> Answers:
    """`reduced` are the reduction's problems, in the form for the engine that is to solve them."""
    plan = presolved_plan(reduction.problems, make_plan(reduced, settings))
    run = _BatchRun(reduction.problems, settings, options, plan)
    run.reduction = reduction
    return run.run()


def postsolve(reduction: Reduction, answers: Answers, settings: Settings, options: RunOptions) -> Answers:
    """From answers to the reduced problems that were found elsewhere."""
    if reduction.problems.count == 0:
        return Answers.allocate(0, reduction.problems)
    m, n = reduction.shape
    plan = presolved_plan(reduction.problems, SolvePlan(m, n, nonzeros=reduction.nonzeros))
    run = _BatchRun(reduction.problems, settings, options, plan)
    run.reduction, run.reduced_answers = reduction, Batch(**answers._asdict())
    return run.run()


def open_solver(problem: Problems, settings: Settings, basis: np.ndarray, is_sparse: EngineChoice) -> StagedSession:
    """The session of a Solver, given its problem's optimal basis."""
    reduction = (
        reduce_for_solver(problem.for_sparse_engine()) if may_presolve(problem, settings, SOLVER_CALLS) else None
    )
    solved = reduction.reduced if reduction else problem
    plan = solver_plan(solved.for_sparse_engine() if is_sparse(solved) else solved, settings)
    if reduction:
        plan = presolved_plan(reduction.problems, plan)
    if plan.is_sparse:
        problem = problem.for_sparse_engine()
    return StagedSession(plan, NEVER, problem, settings, basis, False, reduction)


def _solve_staged(problems: Problems, settings: Settings, deadline: Deadline) -> Answers | None:
    """None unless the call is small enough to be copied in and out, and to be done by one thread."""
    count = problems.count
    has_integers = problems.integrality is not None
    if count > (1 if has_integers else MAX_STAGED) or problems.pattern is not None or deadline.has_passed():
        return None
    work = count * flop_estimate(*problems.shape)
    may_share = work >= MIN_SHARED_WORK and warm_start_pays(problems)
    if work >= MIN_PARALLEL_WORK * (WARM_SPEEDUP if may_share else 1):
        return None
    integers = None if problems.integrality is None else problems.integrality.tobytes()
    kind = problems.shape, problems.maximize, problems.wants_slack, len(problems.operands), integers
    layout = count == 1, count < WIDTH, may_share, may_share and problems.operands["c"].shared
    idle = idle_sessions((kind, layout, settings))
    session = take_idle(idle) or _new_staged_session(problems, settings, deadline, may_share)
    if deadline is not NEVER:
        session.clock.start(deadline)
    answers = session.solve_anew(problems)
    idle.append(session)
    return answers


def _new_staged_session(like: Problems, settings: Settings, deadline: Deadline, may_share: bool) -> StagedSession:
    operands = {name: Operand([np.zeros(it.shape)], it.rank) for name, it in like.operands.items()}
    scratch = Problems((), operands, like.maximize, like.wants_slack, like.integrality)
    return StagedSession(make_plan(like, settings, may_share), deadline, scratch, settings, None, like.count > 1)


class _BatchRun:
    """One call that is solved in place. Each of its threads has a Session."""

    def __init__(self, problems: Problems, settings: Settings, options: RunOptions, plan: SolvePlan) -> None:
        self.problems = problems
        self.settings = settings
        self.options = options
        self.plan = plan
        self.is_padded = is_padded(problems)
        self.answers = Answers.allocate(problems.count, problems, as_zeros=self.is_padded)
        self.nominal: Batch | None = None
        self.cold_pivots = problems.series.cold_pivots if problems.series else 0
        self.tour: Tour | None = None
        self.reduction: Reduction | None = None
        self.reduced_answers: Batch | None = None
        self.flops = problems.count * self._flops_of_one()
        is_small = plan.entries + (plan.reduced.entries if plan.reduced else 0) <= MAX_IDLE_ENTRIES
        may_fill_memory = plan.uses_tree and self.flops >= MIN_PARALLEL_WORK  # with the nodes of a deep search
        self.idle = idle_sessions(plan) if is_small and not may_fill_memory else []
        if not self.idle:  # on this thread, so that Ctrl-C can stop the compiler
            self.idle.append(Session(plan, options.deadline))

    def _flops_of_one(self) -> float:
        """For an integer problem, that of its relaxation."""
        plan = self.plan.solving
        solving = flop_estimate(plan.m, plan.n) / (WARM_SPEEDUP if plan.has_nominal else 1)
        return max(solving, ANSWER_WORK * (self.plan.m + self.plan.n + 8))

    def run(self) -> Answers:
        count, answers, options = self.problems.count, self.answers, self.options
        if self.plan.solving.has_nominal:
            outputs = [answers.x, answers.row_activity, answers.row_duals, answers.reduced_costs]
            with touching_pages(outputs if self.plan.is_sparse else [], options.threads):
                self.nominal = self._solve_nominal()
                self.tour = self._plan_tour()
        is_short = self.flops < MIN_PARALLEL_WORK
        if self.tour:
            chunks = Chunks(count, self.tour.chunk_size)
        elif is_short and not self.plan.uses_tree:
            chunks = Chunks(count, count)
        else:
            chunks = chunks_for(self.plan, count, options.threads, PADDED_CHUNK if self.is_padded else 1)
        if self.flops < MAX_CALLER_WORK:
            run_alongside(self._work, chunks, options, is_short)
        else:
            run_on_threads(self._work, chunks, options)
        return answers

    def _plan_tour(self) -> Tour | None:
        """Small problems take less time to solve than to order."""
        entries = self.plan.solving.m * self.plan.solving.n
        if entries < MIN_TOUR_ENTRIES or self.problems.count * entries < MIN_TOUR_WORK:
            return None
        with self.options.deadline.paused():
            prepare(order_window)
        return plan_tour(self.problems)

    def _as_solved(self, problem: Problems) -> Problems:
        return self.reduction.reduce_one(problem, not self.plan.solving.is_sparse) if self.reduction else problem

    def _solve_nominal(self) -> Batch:
        """The median problem. Medians can break a balance that every problem keeps; then it is the first problem."""
        options = self.options._replace(progress=None)
        problem = self._as_solved(self.problems.nominal())
        answers = solve_linear(problem, self.settings, options, is_nominal=True)
        if "start" not in problem.operands and answers.status[0] == OPTIMAL:
            self.cold_pivots = int(answers.nit[0])
        if answers.status[0] in (INFEASIBLE, UNBOUNDED):
            first = self._as_solved(self.problems.first()).starting_from(answers.basis[0])
            if (others := solve_linear(first, self.settings, options, is_nominal=True)).status[0] == OPTIMAL:
                problem, answers = first, others
        return ChunkLoader(problem, answers).load(slice(0, 1))

    def _work(self, chunks: Chunks, poll: Poll | None = None) -> None:
        deadline = self.options.deadline

        def opened(session: Session, loader: ChunkLoader) -> Session:
            session.deadline = deadline
            session.watch(chunks.stop, poll, deadline is not NEVER)
            task = Task(
                loader, self.settings, self.nominal, is_batch=self.problems.count > 1, cold_pivots=self.cold_pivots
            )
            session.open(task._replace(reduction=self.reduction, reduced_answers=self.reduced_answers))
            return session

        def open_compact(loader: ChunkLoader) -> Session:
            return opened(Session(make_plan(loader.problems, self.settings), deadline), loader)

        loader = ChunkLoader(self.problems, self.answers)
        if self.tour:
            loader.follow(self.tour.order, self.tour.is_near)
        session = opened(take_idle(self.idle) or Session(self.plan, deadline), loader)
        solve = padded_solver(loader, open_compact, deadline) if self.is_padded else session.solve
        for chunk in chunks:
            if chunks.stop[0]:
                self.answers.give_up(self.tour.order[chunk] if self.tour else chunk)
            else:
                solve(chunk)
        session.close()
        self.idle.append(session)
