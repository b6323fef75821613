"""Solving a batch of linear programs on the CPU: the steps that each chunk goes through."""

import time

import numpy as np

from ..linear import Answers, Problems, Settings, effort
from ..operand import Operand
from .attempts import NO_LIMIT, RETRIES, first_rules, retry_rules
from .batch import Batch, Feeder
from .check.points import check_points
from .check.products import share_matrix
from .check.verdicts import check_chunk
from .integer.search import search_chunk
from .integer.tree import Tree
from .native import prepare
from .plan import FIRST_TRIES, REUSED_ENTRIES, Workspace, chunk_size, idle_list, make_plan, take_idle
from .shortcuts.scenarios import solve_scenarios
from .simplex.driver import solve_chunk
from .simplex.rules import LAST_BASIS, Rules
from .threads import BRIEF, Chunks, Progress, run_on_threads


class Job:
    """One call. Any number of threads may `work` on it at once."""

    def __init__(self, problems: Problems, settings: Settings) -> None:
        self.problems, self.settings, self.plan = problems, settings, make_plan(problems, settings)
        self.answers = Answers.allocate(problems.count, problems)
        self.nominal: Batch | None = None

    def solve_nominal(self) -> None:
        """The basis that the pool starts from."""
        problem = self.problems.nominal()
        self.nominal = Feeder(problem, solve_linear(problem, self.settings)).feed(slice(0, 1))

    def work(self, chunks: Chunks) -> None:
        idle = idle_list(self.plan) if (self.plan.m + 8) * (self.plan.n + 8) <= REUSED_ENTRIES else []
        space = take_idle(idle) or Workspace(self.plan)
        self._open(space, chunks.stop)
        feeder = Feeder(self.problems, self.answers)
        rules = self._rules(chunks.stop)
        for chunk in chunks:
            if chunks.stop[0]:
                self.answers.give_up(chunk)
            else:
                self._solve(space, feeder.feed(chunk), rules)
                if space.tree:
                    self._search(space, space.tree, feeder.feed(chunk), rules)
        if not space.tree:  # a deep search may have filled a lot of memory
            idle.append(space)

    def _rules(self, stop: np.ndarray) -> Rules:
        rules = first_rules(self.settings, "start" in self.problems.operands, stop)
        rules.is_polished = self.problems.count == 1  # beside the cost of the call, the last digits are free
        return rules

    def _open(self, space: Workspace, stop: np.ndarray) -> None:
        check = space.checker
        check.feasibility_tol, check.optimality_tol = self.settings.feasibility_tol, self.settings.optimality_tol
        if space.tree:
            space.tree.is_integer = check.is_integer = np.array(self.problems.integrality, np.int64)
            space.tree.node_limit = min(self.settings.node_limit, NO_LIMIT)
            space.tree.relative_gap = self.settings.mip_rel_gap
        if (scenarios := space.scenarios) and self.nominal:
            share_matrix(check, self.problems.flat["A"])
            varies = {name for name, operand in self.problems.operands.items() if not operand.shared}
            scenarios.pool.costs_vary, scenarios.pool.bounds_vary = "c" in varies, bool(varies - {"c", "offset"})
            scenarios.nominal, scenarios.nominal_rules = self.nominal, self._resuming(stop)
            scenarios.has_tableau = False

    def _solve(self, space: Workspace, batch: Batch, rules: Rules) -> None:
        """Each step leaves to the next what the check has rejected."""
        first_try, check = self.plan.first_try, space.checker
        if first_try and not FIRST_TRIES[first_try][1](space.first_try, check, batch, rules):
            return
        if space.scenarios:
            rejected = solve_scenarios(space.tableau, space.scenarios, check, batch, rules)
        else:
            solve_chunk(space.tableau, batch, rules)
            rejected = check_chunk(check, batch)
        for retry in RETRIES:
            if not rejected:
                return
            solve_chunk(space.spare_tableau, batch, retry_rules(self.settings, retry, rules.stop))
            rejected = check_chunk(check, batch)

    def _search(self, space: Workspace, tree: Tree, batch: Batch, rules: Rules) -> None:
        search_chunk(space.tableau, tree, batch, self._resuming(rules.stop))
        check_points(space.checker, batch)

    def _resuming(self, stop: np.ndarray) -> Rules:
        resuming = first_rules(self.settings, False, stop)
        resuming.start = LAST_BASIS
        return resuming


class SingleJob(Job):
    """A job for one small problem after another. Copying their numbers in and out is far quicker than setting up."""

    def __init__(self, like: Problems, settings: Settings) -> None:
        operands = {name: Operand([np.zeros(it.shape)], it.rank) for name, it in like.operands.items()}
        super().__init__(Problems((), operands, like.maximize, like.wants_slack), settings)
        self.space, self.batch = Workspace(self.plan), Feeder(self.problems, self.answers).feed(slice(0, 1))
        self.rules = self._rules(np.zeros(1, np.int64))
        self._open(self.space, self.rules.stop)

    def solve(self, problem: Problems) -> Answers:
        for name, operand in problem.operands.items():
            self.problems.flat[name][...] = operand.flat(())
        self.batch.remaining = 1
        self._solve(self.space, self.batch, self.rules)
        return Answers(*[array.copy() for array in self.answers])


def _solve_one(problem: Problems, settings: Settings) -> Answers:
    idle = idle_list((problem.shape, problem.maximize, problem.wants_slack, settings))
    job = take_idle(idle) or SingleJob(problem, settings)
    answers = job.solve(problem)
    idle.append(job)
    return answers


def solve_linear(problems: Problems, settings: Settings, progress: Progress | None = None) -> Answers:
    count, is_plain = problems.count, problems.integrality is None and "start" not in problems.operands
    if count == 1 and is_plain and settings.time_limit is None and effort(*problems.shape) < BRIEF:
        return _solve_one(problems, settings)
    job = Job(problems, settings)
    plan, time_limit = job.plan, settings.time_limit
    if count == 0:
        return job.answers
    prepare(solve_chunk, check_chunk)
    if plan.first_try:
        prepare(FIRST_TRIES[plan.first_try][1])
    if plan.uses_tree:
        prepare(search_chunk, check_points)
    if plan.uses_pool:
        prepare(solve_scenarios)
        started = time.monotonic()
        job.solve_nominal()
        time_limit = time_limit and max(time_limit - (time.monotonic() - started), 0)
    if count * effort(plan.m, plan.n) < BRIEF and time_limit is None and not plan.uses_tree:
        job.work(Chunks(count, count))
    else:
        chunks = Chunks(count, chunk_size(plan, count, settings.threads))
        run_on_threads(job.work, chunks, settings.threads, time_limit, progress)
    return job.answers
