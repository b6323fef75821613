"""Solve, check, retry. This is the only caller of the check, and no answer leaves it unchecked.

Each solver is a routine that writes candidate answers for one group of problems, given (batch, first, rules). The group
is checked while it is still in cache, and whatever the check rejects stays on the batch's list for the next solver.
Retries refine one problem at a time, and are checked in double-double arithmetic.
"""

from ...codes import NUMERICAL, PROPAGATION, RETRY
from ..native import WIDTH, Record, Routine, call, entry, inline, kernel, throw
from .batch import Batch, Refined, group_size, list_problems, prefetch_answers, prefetch_problems
from .check.points import check_point
from .check.precise import check_precisely
from .check.products import Checker
from .check.single import SingleChecker, accept_singly
from .check.sums import PreciseSums
from .check.verdicts import check_group
from .retries import RETRIES, set_retry_rules
from .rules import Rules


class NoRetryEngineError(Exception):
    """The caller is to provide one, and to call again with `is_resumed`."""


class Pipeline(Record):
    checker: Checker
    checks_singly: int
    single: SingleChecker
    shortcut: Routine
    shortcut_path: int
    engine: Routine
    engine_path: int
    rules: Rules
    retry: Routine
    is_resumed: int  # the batch lists the problems that are left for the retries
    retry_rules: Rules
    refined: Refined  # where the retries leave their extra digits
    precise: PreciseSums
    integers: Routine  # `search_chunk`, if there are integer variables


class IntegerPipeline(Record):
    search: Routine
    rules: Rules
    precise: PreciseSums


@inline
def _keep_rejected(batch: Batch) -> None:
    """Leave on the list only the problems that ended NUMERICAL."""
    rejected = 0
    for i in range(batch.remaining):
        if batch.status[batch.todo[i]] == NUMERICAL:
            batch.todo[rejected] = batch.todo[i]
            rejected += 1
    if rejected:
        (batch.todo + rejected).vectors[0] = batch.todo[rejected - 1]
    batch.remaining = rejected


@kernel
def _attempt(pipeline: Pipeline, batch: Batch, solver: Routine, rules: Rules, path: int) -> None:
    is_streaming = batch.remaining > 4 * WIDTH  # a shorter batch is in the cache already
    for first in range(0, batch.remaining, WIDTH):
        for i in range(group_size(batch, first)):
            batch.path[batch.todo[first + i]] = path
        if is_streaming:
            prefetch_answers(batch, batch.todo[first])
        call(solver, batch, first, rules)
        if path == PROPAGATION and batch.status[batch.todo[0]] == NUMERICAL:  # no candidate, so nothing to check
            return
        if is_streaming:
            prefetch_problems(batch, batch.todo[first] + WIDTH)
        if not (pipeline.checks_singly and accept_singly(pipeline.single, batch, first)):
            check_group(pipeline.checker, batch, first)
    _keep_rejected(batch)


@inline
def _retry(pipeline: Pipeline, batch: Batch, path: int) -> None:
    for i in range(batch.remaining):
        batch.path[batch.todo[i]] = path
        call(pipeline.retry, batch, i, pipeline.retry_rules)
        check_precisely(pipeline.precise, batch, batch.todo[i], pipeline.refined)
    _keep_rejected(batch)


@entry
def solve_chunk(pipeline: Pipeline, batch: Batch, start: int, stop: int) -> None:
    if not pipeline.is_resumed:
        list_problems(batch, start, stop)
        if pipeline.shortcut.address:
            _attempt(pipeline, batch, pipeline.shortcut, pipeline.rules, pipeline.shortcut_path)
        if not pipeline.engine.address:
            return
        _attempt(pipeline, batch, pipeline.engine, pipeline.rules, pipeline.engine_path)
    pipeline.is_resumed = False
    if batch.remaining and not pipeline.retry.address:
        throw(NoRetryEngineError)
    for i in range(len(RETRIES)):
        if batch.remaining:
            set_retry_rules(pipeline.retry_rules, pipeline.rules, RETRIES[i])
            _retry(pipeline, batch, RETRY + i)
    if pipeline.integers.address:
        call(pipeline.integers, batch, start, stop)


@entry
def search_chunk(pipeline: IntegerPipeline, batch: Batch, start: int, stop: int) -> None:
    """Branch and bound, from relaxations that have been solved and checked."""
    for k in range(start, stop):
        call(pipeline.search, batch, k, pipeline.rules)
        check_point(pipeline.precise, batch, k)
