"""Solving a batch in place: its nominal problem, its order, its chunks and its threads."""

import math
import time
from collections.abc import Callable

import numpy as np

from ...codes import INFEASIBLE, OPTIMAL, UNBOUNDED
from ...lp.problems import Answers, Problems, Settings, flop_estimate
from ..native import prepare
from ..runtime.chunks import Chunks
from ..runtime.deadline import NEVER
from ..runtime.recycling import recycled
from ..runtime.threads import MIN_PARALLEL_WORK, Poll, RunOptions, run_alongside, run_on_threads, touching_pages
from .batch import Batch, ChunkLoader
from .padding import is_padded, padded_solver
from .plan import SolvePlan, chunks_for, make_plan
from .presolve.reduction import Reduction
from .session import Session, idle_sessions, take_idle
from .shortcuts.tour import Tour, order_window, plan_tour
from .workspace import Task

MAX_IDLE_ENTRIES = 100_000  # `SolvePlan.entries` of a session that is kept for the next call
MAX_CALLER_WORK = 1e8  # flops of a call in which the calling thread works too; one step of more could delay Ctrl-C
MAX_FACTORISATION_WORK = 1e9  # flops on the calling thread, even if the basis fills in completely
WARM_SPEEDUP = 20  # of a scenario over a cold solve, roughly
ANSWER_WORK = 50  # flops for each variable, of writing and checking an answer
MIN_TOUR_ENTRIES, MIN_TOUR_WORK = 20_000, 4_000_000  # of one tableau, and of all
PADDED_CHUNK = 512
MAX_SERIAL_SEARCH = 5e-4  # seconds after which the other threads join, as no estimate holds for a search

SolveOne = Callable[[Problems, Settings, RunOptions], Answers]


class BatchRun:
    """One call that is solved in place. Each of its threads has a Session."""

    def __init__(
        self,
        problems: Problems,
        settings: Settings,
        options: RunOptions,
        plan: SolvePlan,
        reduction: Reduction | None = None,
        reduced_answers: Batch | None = None,
    ) -> None:
        self.problems = problems
        self.settings = settings
        self.options = options
        self.plan = plan
        self.is_padded = is_padded(problems)
        self.answers = Answers.allocate(problems.count, problems, new=np.zeros if self.is_padded else recycled)
        self.nominal: Batch | None = None
        self.cold_pivots = problems.series.cold_pivots if problems.series else 0
        self.tour: Tour | None = None
        self.reduction = reduction
        self.reduced_answers = reduced_answers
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
        return max(solving if plan.has_engine else 0, ANSWER_WORK * (self.plan.m + self.plan.n + 8))

    def run(self, solve_one: SolveOne | None = None) -> Answers:
        """`solve_one` is for the nominal problem, if the plan has one."""
        count, answers, options = self.problems.count, self.answers, self.options
        if solve_one and self.plan.solving.has_nominal:
            outputs = [answers.x, answers.row_activity, answers.row_duals, answers.reduced_costs]
            with touching_pages(outputs if self.plan.is_sparse else [], options.threads):
                self.nominal = self._solve_nominal(solve_one)
                self.tour = self._plan_tour()
        self.parallel_from = time.perf_counter() + MAX_SERIAL_SEARCH if self.plan.uses_tree else math.inf
        is_short = self.flops < MIN_PARALLEL_WORK
        if self.tour:
            chunks = Chunks(count, self.tour.chunk_size)
        elif is_short and not self.plan.uses_tree:
            chunks = Chunks(count, count)
        else:
            chunks = chunks_for(self.plan, count, options.threads, PADDED_CHUNK if self.is_padded else 1)
        if self.flops < MAX_CALLER_WORK or self._has_short_steps():
            run_alongside(self._work, chunks, options, is_short)
        else:
            run_on_threads(self._work, chunks, options)
        return answers

    def _has_short_steps(self) -> bool:
        """One sparse LP polls at least after every factorisation, and may be done before a thread has warmed up."""
        is_lone = self.problems.count == 1 and self.plan.solving.is_sparse and not self.plan.uses_tree
        return is_lone and self.plan.m**3 / 3 < MAX_FACTORISATION_WORK

    def _plan_tour(self) -> Tour | None:
        """Small problems take less time to solve than to order. Searches vary in length, so need short chunks."""
        entries = self.plan.solving.m * self.plan.solving.n
        if entries < MIN_TOUR_ENTRIES or self.problems.count * entries < MIN_TOUR_WORK or self.plan.uses_tree:
            return None
        with self.options.deadline.paused():
            prepare(order_window)
        return plan_tour(self.problems)

    def _as_solved(self, problem: Problems) -> Problems:
        return self.reduction.reduce_one(problem, not self.plan.solving.is_sparse) if self.reduction else problem

    def _solve_nominal(self, solve_one: SolveOne) -> Batch:
        """The median problem. Medians can break a balance that every problem keeps; then it is the first problem."""
        options = self.options._replace(progress=None)
        problem = self._as_solved(self.problems.nominal())
        answers = solve_one(problem, self.settings, options)
        if "start" not in problem.operands and answers.status[0] == OPTIMAL:
            self.cold_pivots = int(answers.nit[0])
        if answers.status[0] in (INFEASIBLE, UNBOUNDED):
            first = self._as_solved(self.problems.first()).starting_from(answers.basis[0])
            if (others := solve_one(first, self.settings, options)).status[0] == OPTIMAL:
                problem, answers = first, others
        return ChunkLoader(problem, answers).load(slice(0, 1))

    def _task(self, loader: ChunkLoader) -> Task:
        task = Task(loader, self.settings, self.nominal, is_batch=self.problems.count > 1, cold_pivots=self.cold_pivots)
        return task._replace(reduction=self.reduction, reduced_answers=self.reduced_answers)

    def _work(self, chunks: Chunks, poll: Poll | None = None) -> None:
        deadline = self.options.deadline

        def opened(session: Session, loader: ChunkLoader) -> Session:
            session.deadline = deadline
            session.watch(chunks.stop, poll, deadline is not NEVER)
            session.open(self._task(loader))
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
            if poll and time.perf_counter() > self.parallel_from:
                poll()
        session.close()
        self.idle.append(session)
