"""Solving a batch of linear programs on the CPU: sharing its chunks out among workspaces."""

import time

import numpy as np

from ..linear import Answers, Problems, Settings, effort
from ..operand import Operand
from .batch import Batch, Feeder
from .pipeline import search_chunk, solve_chunk
from .plan import chunk_size, make_plan
from .threads import BRIEF, Chunks, Progress, run_on_threads
from .workspace import Workspace, idle_list, take_idle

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

    def solve_nominal(self) -> None:
        """The basis that the scenarios start from."""
        problem = self.problems.nominal()
        self.nominal = Feeder(problem, solve_linear(problem, self.settings)).feed(slice(0, 1))

    def work(self, chunks: Chunks) -> None:
        space = take_idle(self.idle) or Workspace(self.plan)
        space.open(self.problems, self.settings, self.nominal, chunks.stop)
        feeder = Feeder(self.problems, self.answers)
        for chunk in chunks:
            if chunks.stop[0]:
                self.answers.give_up(chunk)
                continue
            solve_chunk(space.pipeline, feeder.feed(chunk))
            if self.plan.uses_tree:
                search_chunk(space.pipeline, feeder.feed(chunk))
        self.idle.append(space)


class SingleJob:
    """For one small problem after another. Copying their numbers in and out is far quicker than setting up."""

    def __init__(self, like: Problems, settings: Settings) -> None:
        operands = {name: Operand([np.zeros(it.shape)], it.rank) for name, it in like.operands.items()}
        self.problem = Problems((), operands, like.maximize, like.wants_slack)
        self.answers = Answers.allocate(1, self.problem)
        self.batch = Feeder(self.problem, self.answers).feed(slice(0, 1))
        self.space = Workspace(make_plan(self.problem, settings))
        self.space.open(self.problem, settings, None, np.zeros(1, np.int64))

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


def solve_linear(problems: Problems, settings: Settings, progress: Progress | None = None) -> Answers:
    count, time_limit = problems.count, settings.time_limit
    if count == 0:
        return Answers.allocate(0, problems)
    is_brief = count * effort(*problems.shape) < BRIEF and time_limit is None and problems.integrality is None
    if count == 1 and is_brief and "start" not in problems.operands:
        return _solve_one(problems, settings)
    job = Job(problems, settings)
    if job.plan.uses_pool:
        started = time.monotonic()
        job.solve_nominal()
        time_limit = time_limit and max(time_limit - (time.monotonic() - started), 0)
    if is_brief:
        job.work(Chunks(count, count))
    else:
        chunks = Chunks(count, chunk_size(job.plan, count, settings.threads))
        run_on_threads(job.work, chunks, settings.threads, time_limit, progress)
    return job.answers
