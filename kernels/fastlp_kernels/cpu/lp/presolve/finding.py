"""Analysing a batch, and deciding whether the result is worth using."""

import math

import numpy as np

from ....lp.problems import Answers, Problems, Settings
from ...native import new_callback, prepare
from ...runtime.chunks import CHUNK_BYTES
from ...runtime.deadline import NEVER, Deadline
from ...runtime.polling import Clock, Stop
from ..batch import ChunkLoader
from .analysis import Sizes, analyse
from .envelope import Envelope, empty_envelope, include_chunk, open_to_any_vectors
from .mapping import presolve_only
from .reduction import Reduction
from .replay import reduce_basis
from .state import new_analysis

SAMPLE = 16  # problems that show whether to read a larger batch whole
ANALYSIS_COST = 300  # for each variable and entry, in numbers that the envelope reads in that time
POLL_ENTRIES = 100_000  # that the analysis visits between polls: some milliseconds
MAX_SHARE = 0.8  # of its work that a reduced problem may keep
MAX_LONE_SHARE = 0.95  # a cold solve takes so many pivots that mapping costs nothing beside them
MAX_SOLVER_SHARE = 0.5  # a Solver maps one problem at a time, at the cost of a group


def _envelope(problems: Problems, deadline: Deadline) -> Envelope | None:
    """None if time runs out."""
    envelope = empty_envelope(problems)
    loader = ChunkLoader(problems, Answers.allocate(0, problems))
    is_in_place = not loader.views.staged
    size = max((16 if is_in_place else 1) * CHUNK_BYTES // (8 * (sum(problems.shape) + len(envelope.entries.least))), 1)
    for start in range(0, problems.count, size):
        if deadline.has_passed():
            return None
        stop = min(start + size, problems.count)
        include_chunk(envelope, loader.load(slice(start, stop)), start, stop)
    return envelope


def _stop_at(deadline: Deadline) -> Stop:
    clock = Clock()
    clock.start(deadline)
    return Stop(flag=clock.flag, poll=new_callback(clock.poll), period=POLL_ENTRIES)


def _analysed(
    problems: Problems, envelope: Envelope, keeps_roles: bool, may_dualise: bool, deadline: Deadline
) -> Reduction:
    assert problems.pattern is not None
    analysis = new_analysis(problems.pattern, envelope, keeps_roles, may_dualise)
    analysis.stop = _stop_at(deadline)
    sizes = Sizes(counts=np.zeros(4, np.int64))
    m, n = problems.shape
    analyse(analysis, m, n, sizes)
    return Reduction(problems, analysis, sizes)


def _work(m: int, n: int, nonzeros: int) -> int:
    """Roughly, for the simplex method: a row adds to the number of pivots as well as to the cost of each."""
    return 12 * m + 4 * n + nonzeros


def _share_left(reduction: Reduction) -> float:
    problems = reduction.problems
    return _work(*reduction.shape, reduction.nonzeros) / _work(*problems.shape, *problems.operands["A"].shape)


def _reduce(problems: Problems, settings: Settings, deadline: Deadline) -> Reduction | None:
    """The dual would swap the methods, so it is used only if the caller has chosen none."""
    envelope = _envelope(problems, deadline)
    reduction = envelope and _analysed(problems, envelope, False, settings.has_default_rules, deadline)
    return (
        reduction
        if reduction and _share_left(reduction) <= (MAX_SHARE if problems.count > 1 else MAX_LONE_SHARE)
        else None
    )


def _is_long_to_read(problems: Problems) -> bool:
    sizes = {name: math.prod(operand.shape) for name, operand in problems.operands.items()}
    varying = sum(size for name, size in sizes.items() if not problems.operands[name].shared)
    return problems.count * varying > ANALYSIS_COST * (sum(problems.shape) + sizes["A"])


def reduce_batch(problems: Problems, settings: Settings, deadline: Deadline) -> Reduction | None:
    """None if presolve does not pay. What does not hold in a sample cannot hold in the batch."""
    with deadline.paused():
        for step in (include_chunk, analyse, presolve_only, reduce_basis):
            prepare(step)
    if _is_long_to_read(problems) and not _reduce(problems.subset(problems.sample(SAMPLE)), settings, deadline):
        return None
    return _reduce(problems, settings, deadline)


def reduce_for_solver(problem: Problems) -> Reduction | None:
    """With the reductions that hold for any costs and bounds."""
    envelope = _envelope(problem, NEVER)
    assert envelope
    open_to_any_vectors(envelope, sum(problem.shape))
    reduction = _analysed(problem, envelope, True, False, NEVER)
    return reduction if _share_left(reduction) <= MAX_SOLVER_SHARE else None


def reduce_keeping_roles(problems: Problems) -> Reduction:
    """The reduced problems have only rows and columns of the caller's."""
    envelope = _envelope(problems, NEVER)
    assert envelope
    return _analysed(problems, envelope, True, False, NEVER)
