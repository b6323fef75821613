"""Solving a batch of linear programs on the CPU: sharing its chunks out among workspaces."""

import time

import numpy as np

from ..codes import INFEASIBLE, OPTIMAL, UNBOUNDED
from ..linear import Answers, Problems, Settings, effort
from ..operand import Operand
from .basis.sparse.lines import OutOfRoomError
from .batch import Batch, Feeder
from .check.products import new_checker, set_tolerances, use_pattern
from .pipeline import check_claims, search_chunk, solve_chunk
from .plan import chunk_size, make_plan
from .shortcuts.propagation import claim_infeasible, new_propagation
from .threads import BRIEF, Chunks, Progress, run_on_threads, touching_pages
from .workspace import Workspace, idle_list, more_room, take_idle

REUSED_ENTRIES = 100_000


class Job:
    """One call. Any number of threads may `work` on it at once."""

    def __init__(self, problems: Problems, settings: Settings) -> None:
        self.problems = problems
        self.settings = settings
        self.plan = plan = make_plan(problems, settings)
        self.answers = Answers.allocate(problems.count, problems)
        self.nominal: Batch | None = None
        # A deep search may fill a lot of memory.
        is_small = (plan.m + 8) * (plan.n + 8) <= REUSED_ENTRIES and not plan.uses_tree
        self.idle = idle_list(plan) if is_small else []
        if not self.idle:  # on this thread, so that Ctrl-C can stop the compiler
            self.idle.append(Workspace(plan))

    def run(self, deadline: float | None, progress: Progress | None = None) -> Answers:
        count = self.problems.count
        if self.plan.has_nominal:
            with touching_pages(self._written_in_full(), self.settings.threads):
                self.nominal = self._solve_nominal(deadline)
        if deadline is None and _is_brief(self.problems):
            self.work(Chunks(count, count))
        else:
            chunks = Chunks(count, chunk_size(self.plan, count, self.settings.threads))
            time_limit = deadline and max(deadline - time.monotonic(), 0)
            run_on_threads(self.work, chunks, self.settings.threads, time_limit, progress)
        return self.answers

    def _written_in_full(self) -> list[np.ndarray]:
        answers = self.answers
        return [answers.x, answers.row_activity, answers.row_duals, answers.reduced_costs] * self.plan.is_sparse

    def _solve_nominal(self, deadline: float | None) -> Batch:
        """Medians can break a balance that every problem keeps, and then the first problem is the better start."""
        problem = self.problems.nominal()
        answers = Job(problem, self.settings).run(deadline)
        if answers.status[0] in (INFEASIBLE, UNBOUNDED):
            first = self.problems.first(answers.basis[0])
            if (others := Job(first, self.settings).run(deadline)).status[0] == OPTIMAL:
                problem, answers = first, others
        return Feeder(problem, answers).feed(slice(0, 1))

    def work(self, chunks: Chunks) -> None:
        feeder = Feeder(self.problems, self.answers)
        space = take_idle(self.idle) or Workspace(self.plan)
        space.open(feeder, self.settings, self.nominal, chunks.stop)
        for chunk in chunks:
            if chunks.stop[0]:
                self.answers.give_up(chunk)
                continue
            while not self._solve(space, feeder, chunk):
                space = Workspace(self.plan, more_room(space.room))
                space.open(feeder, self.settings, self.nominal, chunks.stop)
        self.idle.append(space)

    def _solve(self, space: Workspace, feeder: Feeder, chunk: slice) -> bool:
        """Returns False if the workspace was too small, and is now spoilt."""
        try:
            solve_chunk(space.pipeline, feeder.feed(chunk))
        except OutOfRoomError:
            return False
        if self.plan.uses_tree:
            search_chunk(space.pipeline, feeder.feed(chunk))
        return True


class SingleJob:
    """For one small problem after another. Copying their numbers in and out is far quicker than setting up."""

    def __init__(self, like: Problems, settings: Settings) -> None:
        operands = {name: Operand([np.zeros(it.shape)], it.rank) for name, it in like.operands.items()}
        self.problem = Problems((), operands, like.maximize, like.wants_slack)
        self.answers = Answers.allocate(1, self.problem)
        feeder = Feeder(self.problem, self.answers)
        self.batch = feeder.feed(slice(0, 1))
        self.space = Workspace(make_plan(self.problem, settings))
        self.space.open(feeder, settings, None, np.zeros(1, np.int64))

    def solve(self, problem: Problems) -> Answers:
        for name, operand in problem.operands.items():
            self.problem.flat[name][...] = operand.flat(())
        self.batch.remaining = 1
        solve_chunk(self.space.pipeline, self.batch)
        return Answers(*[array.copy() for array in self.answers])


def _solve_one(problem: Problems, settings: Settings) -> Answers:
    idle = idle_list((problem.shape, problem.maximize, problem.wants_slack, settings))
    job = take_idle(idle) or SingleJob(problem, settings)
    answers = job.solve(problem)
    idle.append(job)
    return answers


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
    return None if check_claims(checker, batch) else answers


def _is_brief(problems: Problems) -> bool:
    return problems.count * effort(*problems.shape) < BRIEF and problems.integrality is None


def solve_linear(problems: Problems, settings: Settings, progress: Progress | None = None) -> Answers:
    if problems.count == 0:
        return Answers.allocate(0, problems)
    is_plain = problems.pattern is None and "start" not in problems.operands and settings.time_limit is None
    if problems.count == 1 and is_plain and _is_brief(problems):
        return _solve_one(problems, settings)
    is_one_sparse = problems.count == 1 and problems.pattern is not None and "start" not in problems.operands
    if is_one_sparse and settings.time_limit != 0 and (answers := _refute(problems, settings)):
        return answers
    job = Job(problems, settings)
    return job.run(None if settings.time_limit is None else time.monotonic() + settings.time_limit, progress)
