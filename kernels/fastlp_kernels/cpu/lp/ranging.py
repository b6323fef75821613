"""Ranging a batch of solved linear programs."""

import numpy as np

from ...lp.problems import Answers, Problems, Settings
from ..native import prepare
from ..runtime.chunks import CHUNK_BYTES, Chunks
from ..runtime.polling import NO_POLLING, Stop
from ..runtime.threads import RunOptions, run_on_threads
from .basis.dense import Tableau
from .basis.sparse import Revised, set_pattern
from .basis.sparse.storage import CapacityError
from .batch import Batch, ChunkLoader
from .plan import SolvePlan
from .retries import first_rules
from .rules import GIVEN_BASIS, Rules
from .simplex.ranging import Ranges, range_chunk
from .workspace import initial_capacity, larger_capacity, new_engine


def _rules(stop: np.ndarray) -> Rules:
    """Loose tolerances: the check has accepted these bases, so only one from another model should fail here."""
    rules = first_rules(Settings(maxiter=0), GIVEN_BASIS, Stop(flag=stop, period=NO_POLLING))
    rules.is_retry = True
    rules.drops_huge_bounds = False
    rules.feasibility_tol = rules.optimality_tol = 1e-4
    return rules


class _Ranger:
    """One thread's engine, which grows if its factors outgrow their memory."""

    def __init__(self, problems: Problems) -> None:
        self.pattern = problems.pattern
        m, n = problems.shape
        self.plan = SolvePlan(m, n, nonzeros=None if self.pattern is None else len(self.pattern))
        self._allocate(initial_capacity(self.plan))

    def _allocate(self, capacity: int) -> None:
        self.capacity = capacity
        self.lp = new_engine(self.plan, capacity)
        if self.pattern is not None:
            set_pattern(self.lp, self.pattern)

    def run(self, batch: Batch, rules: Rules, ranges: Ranges, chunk: slice) -> None:
        while True:
            try:
                return range_chunk(self.lp, batch, rules, ranges, chunk.start, chunk.stop)
            except CapacityError:
                self._allocate(larger_capacity(self.capacity))


def find_ranges(problems: Problems, status: np.ndarray, threads: int | None) -> dict[str, np.ndarray]:
    """The bases are in the operand "start". A problem's `status` is changed if its basis is not optimal."""
    (m, n), count = problems.shape, problems.count
    sizes = {"cost_lower": n, "cost_upper": n, "rhs_lower": m, "rhs_upper": m}
    arrays = {name: np.full((count, size), np.nan) for name, size in sizes.items()}
    answers = Answers.allocate(0, problems)._replace(status=status, nit=np.zeros(count, np.int64))

    def work(chunks: Chunks) -> None:
        ranger = _Ranger(problems)
        loader = ChunkLoader(problems, answers)
        ranges = Ranges(**arrays)
        for chunk in chunks:
            ranger.run(loader.load(chunk), _rules(chunks.stop), ranges, chunk)

    prepare(range_chunk, Tableau if problems.pattern is None else Revised)
    run_on_threads(work, Chunks(count, max(CHUNK_BYTES // (8 * (m + 4) * (n + 4)), 1)), RunOptions(threads))
    return arrays
