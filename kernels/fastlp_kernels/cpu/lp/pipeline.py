"""Solve, check, retry. This is the only caller of the check, and no answer leaves it unchecked.

Each solver is a routine that claims answers for one group of problems, given (batch, first, rules). The group is
checked while it is still in cache, and whatever the check rejects stays on the batch's list for the next solver.
Retries refine one problem at a time, and get the precise check.
"""

from ...codes import NUMERICAL, RETRY
from ..native import WIDTH, Record, Routine, call, entry, inline, kernel
from .batch import Batch, group_size, prefetch_answers, prefetch_problems
from .check.points import check_point
from .check.precise import check_precisely
from .check.products import Checker
from .check.sums import Sums
from .check.verdicts import check_group
from .retries import RETRIES, set_retry_rules
from .rules import Rules


class Pipeline(Record):
    checker: Checker
    sums: Sums
    shortcut: Routine
    shortcut_path: int
    engine: Routine
    engine_path: int
    rules: Rules
    retry: Routine
    retry_rules: Rules
    search: Routine
    search_rules: Rules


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
    is_streaming = batch.remaining > 4 * WIDTH  # or else its numbers are in the cache already
    for first in range(0, batch.remaining, WIDTH):
        for i in range(group_size(batch, first)):
            batch.path[batch.todo[first + i]] = path
        if is_streaming:
            prefetch_answers(batch, batch.todo[first])
        if solver.address:  # or else the claims have been written already
            call(solver, batch, first, rules)
        if is_streaming:
            prefetch_problems(batch, batch.todo[first] + WIDTH)
        check_group(pipeline.checker, batch, first)
    _keep_rejected(batch)


@inline
def _retry(pipeline: Pipeline, batch: Batch, path: int) -> None:
    for i in range(batch.remaining):
        batch.path[batch.todo[i]] = path
        call(pipeline.retry, batch, i, pipeline.retry_rules)
        check_precisely(pipeline.sums, batch, batch.todo[i])
    _keep_rejected(batch)


@entry
def solve_chunk(pipeline: Pipeline, batch: Batch) -> None:
    if pipeline.shortcut.address:
        _attempt(pipeline, batch, pipeline.shortcut, pipeline.rules, pipeline.shortcut_path)
    _attempt(pipeline, batch, pipeline.engine, pipeline.rules, pipeline.engine_path)
    for i in range(len(RETRIES)):
        if not (batch.remaining and pipeline.retry.address):
            return
        set_retry_rules(pipeline.retry_rules, pipeline.rules, RETRIES[i])
        _retry(pipeline, batch, RETRY + i)


@entry
def search_chunk(pipeline: Pipeline, batch: Batch) -> None:
    """For integer problems whose relaxations have been through `solve_chunk`."""
    for i in range(batch.remaining):
        call(pipeline.search, batch, batch.todo[i], pipeline.search_rules)
        check_point(pipeline.sums, batch, batch.todo[i])
