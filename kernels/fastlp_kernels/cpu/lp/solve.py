"""Solving a batch of linear programs on the CPU: sharing its chunks out among workspaces."""

import math
import time

import numpy as np

from ...codes import INFEASIBLE, NUMERICAL, OPTIMAL, PROPAGATION, UNBOUNDED
from ...lp.problems import Answers, Problems, Settings, effort
from ...operand import Operand
from ..native import WIDTH, Routine
from ..runtime.threads import BRIEF, Chunks, Progress, run_on_threads, run_unwatched, touching_pages
from .basis.sparse.storage import OutOfRoomError
from .batch import Batch, Feeder
from .check.products import new_checker, set_tolerances, use_pattern
from .padding import is_padded, padded_solver
from .pipeline import Pipeline, solve_chunk
from .plan import chunks_for, make_plan, sharing_pays
from .session import Session
from .shortcuts.propagation import claim_infeasible, new_propagation
from .workspace import Workspace, idle_list, more_room, take_idle

REUSED_ENTRIES = 100_000
MOST_STAGED = 128  # problems that are copied in and out, where a larger batch is worked on in place
UNWATCHED = 1e8  # the `effort` up to which a call needs no thread to watch for Ctrl-C
WARM_GAIN = 20  # about how much less a scenario takes than a cold solve
ANSWERING = 50  # the `effort`, for each variable, of writing and checking an answer
SHARING_PAYS = 200_000  # the `effort` of a batch from which a nominal basis is worth loading
PADDED_CHUNK = 512


class Job:
    """One call. Any number of threads may `work` on it at once."""

    def __init__(self, problems: Problems, settings: Settings) -> None:
        self.problems = problems
        self.settings = settings
        self.plan = plan = make_plan(problems, settings)
        self.is_padded = is_padded(problems)
        self.answers = Answers.allocate(problems.count, problems, as_zeros=self.is_padded)
        self.nominal: Batch | None = None
        # A deep search may fill a lot of memory.
        is_small = (plan.m + 8) * (plan.n + 8) <= REUSED_ENTRIES and not plan.uses_tree
        self.idle = idle_list(plan) if is_small else []
        if not self.idle:  # on this thread, so that Ctrl-C can stop the compiler
            self.idle.append(Workspace(plan))

    def run(self, deadline: float | None, progress: Progress | None = None) -> Answers:
        count = self.problems.count
        threads = self.settings.threads
        if self.plan.has_nominal:
            with touching_pages(self._written_in_full(), threads):
                self.nominal = self._solve_nominal(deadline)
        time_limit = deadline and max(deadline - time.monotonic(), 0)
        chunks = chunks_for(self.plan, count, threads, PADDED_CHUNK if self.is_padded else 1)
        work = count * self._effort()
        if work < (UNWATCHED if count == 1 else BRIEF) and _has_time(time_limit):
            self.work(Chunks(count, count))
        elif work < UNWATCHED and time_limit is None:
            run_unwatched(self.work, chunks, threads)
        else:
            run_on_threads(self.work, chunks, threads, time_limit, progress)
        return self.answers

    def _effort(self) -> float:
        """Of one problem. That of an integer search cannot be told."""
        m, n = self.problems.shape
        if self.plan.uses_tree:
            return math.inf
        return max(effort(m, n) / WARM_GAIN, ANSWERING * (m + n + 8)) if self.plan.has_nominal else effort(m, n)

    def _written_in_full(self) -> list[np.ndarray]:
        answers = self.answers
        return [answers.x, answers.row_activity, answers.row_duals, answers.reduced_costs] * self.plan.is_sparse

    def _solve_nominal(self, deadline: float | None) -> Batch:
        """Medians can break a balance that every problem keeps, and then the first problem is the better start."""
        problem = self.problems.nominal()
        answers = _solve_by(problem, self.settings, deadline)
        if answers.status[0] in (INFEASIBLE, UNBOUNDED):
            first = self.problems.first(answers.basis[0])
            if (others := _solve_by(first, self.settings, deadline)).status[0] == OPTIMAL:
                problem, answers = first, others
        return Feeder(problem, answers).feed(slice(0, 1))

    def work(self, chunks: Chunks) -> None:
        feeder = Feeder(self.problems, self.answers)
        space = take_idle(self.idle) or Workspace(self.plan)
        space.open(feeder, self.settings, self.nominal, chunks.stop)

        def solve_whole(chunk: slice) -> None:
            nonlocal space
            while True:
                try:
                    space.solve(feeder, chunk)
                    return
                except OutOfRoomError:
                    space = Workspace(self.plan, more_room(space.room))
                    space.open(feeder, self.settings, self.nominal, chunks.stop)

        solve = padded_solver(feeder, self.settings, chunks.stop) if self.is_padded else solve_whole
        for chunk in chunks:
            if chunks.stop[0]:
                self.answers.give_up(chunk)
            else:
                solve(chunk)
        self.idle.append(space)


def _has_time(time_limit: float | None) -> bool:
    """Enough for work that cannot be stopped."""
    return time_limit is None or time_limit >= 1


def _new_session(like: Problems, settings: Settings, may_share: bool) -> Session:
    operands = {name: Operand([np.zeros(it.shape)], it.rank) for name, it in like.operands.items()}
    problem = Problems((), operands, like.maximize, like.wants_slack, like.integrality)
    session = Session(problem, settings, make_plan(like, settings, may_share))
    session.space.pipeline.rules.is_polished = like.count == 1
    return session


def _solve_staged(problems: Problems, settings: Settings) -> Answers | None:
    """None if it is too much work for a call that nothing can interrupt."""
    count = problems.count
    work = problems.count * effort(*problems.shape)
    if count > MOST_STAGED or problems.pattern is not None:
        return None
    may_share = work >= SHARING_PAYS and sharing_pays(problems)
    if work >= (WARM_GAIN * BRIEF if may_share else BRIEF):
        return None
    integers = None if problems.integrality is None else problems.integrality.tobytes()
    kind = problems.shape, problems.maximize, problems.wants_slack, len(problems.operands), integers
    layout = count == 1, count < WIDTH, may_share, may_share and problems.operands["c"].shared
    idle = idle_list((kind, layout, settings))
    session = take_idle(idle) or _new_session(problems, settings, may_share)
    answers = session.solve_anew(problems)
    idle.append(session)
    return answers


def _solve_by(
    problems: Problems, settings: Settings, deadline: float | None, progress: Progress | None = None
) -> Answers:
    if _has_time(deadline and deadline - time.monotonic()) and (answers := _solve_staged(problems, settings)):
        return answers
    started = time.monotonic()
    job = Job(problems, settings)
    return job.run(deadline and deadline + (time.monotonic() - started), progress)  # compiling does not count


def _refute(problem: Problems, settings: Settings) -> Answers | None:
    """Try to prove one sparse problem infeasible, before the engine takes its memory."""
    assert problem.pattern is not None
    answers = Answers.allocate(1, problem)
    batch = Feeder(problem, answers).feed(slice(0, 1))
    if not claim_infeasible(new_propagation(problem.pattern), batch, settings.feasibility_tol):
        return None
    checker = new_checker(*problem.shape)
    use_pattern(checker, problem.pattern, batch.A)
    set_tolerances(checker, settings)
    nothing = Routine()
    solve_chunk(
        Pipeline(checker=checker, shortcut=nothing, engine=nothing, engine_path=PROPAGATION, retry=nothing), batch
    )
    return None if answers.status[0] == NUMERICAL else answers


def solve_linear(problems: Problems, settings: Settings, progress: Progress | None = None) -> Answers:
    if problems.count == 0:
        return Answers.allocate(0, problems)
    is_one_sparse = problems.count == 1 and problems.pattern is not None and "start" not in problems.operands
    if is_one_sparse and settings.time_limit != 0 and (answers := _refute(problems, settings)):
        return answers
    deadline = None if settings.time_limit is None else time.monotonic() + settings.time_limit
    return _solve_by(problems, settings, deadline, progress)
