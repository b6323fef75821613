"""Ranging a batch of solved linear programs."""

import numpy as np

from ...lp.problems import Answers, Problems, Settings
from ..native import prepare
from ..runtime.threads import CHUNK_BYTES, Chunks, run_on_threads
from .basis.dense import Tableau
from .basis.sparse import Revised, set_pattern
from .basis.sparse.storage import OutOfRoomError
from .batch import Batch, Feeder
from .plan import Plan
from .retries import first_rules
from .rules import GIVEN_BASIS, Rules
from .simplex.ranging import Ranges, range_chunk
from .workspace import first_room, more_room, new_engine


def _rules(stop: np.ndarray) -> Rules:
    """The check has accepted these bases, so only one that belongs to another model should fail here."""
    rules = first_rules(Settings(maxiter=0), GIVEN_BASIS, stop)
    rules.is_retry = True
    rules.feasibility_tol = rules.optimality_tol = 1e-4
    return rules


class _Ranger:
    """One thread's engine, which grows if its factors need more room."""

    def __init__(self, problems: Problems) -> None:
        self.pattern = problems.pattern
        m, n = problems.shape
        self.plan = Plan(m, n, nonzeros=None if self.pattern is None else len(self.pattern))
        self._allocate(first_room(self.plan))

    def _allocate(self, room: int) -> None:
        self.room = room
        self.lp = new_engine(self.plan, room)
        if self.pattern is not None:
            set_pattern(self.lp, self.pattern)

    def run(self, batch: Batch, rules: Rules, ranges: Ranges) -> None:
        while True:
            try:
                return range_chunk(self.lp, batch, rules, ranges)
            except OutOfRoomError:
                self._allocate(more_room(self.room))


def find_ranges(problems: Problems, status: np.ndarray, threads: int | None) -> dict[str, np.ndarray]:
    """The bases are the problems' starts. `status` is updated as by `range_chunk`."""
    (m, n), count = problems.shape, problems.count
    sizes = {"cost_lower": n, "cost_upper": n, "rhs_lower": m, "rhs_upper": m}
    arrays = {name: np.full((count, size), np.nan) for name, size in sizes.items()}
    answers = Answers.allocate(0, problems)._replace(status=status, nit=np.zeros(count, np.int64))

    def work(chunks: Chunks) -> None:
        ranger = _Ranger(problems)
        feeder = Feeder(problems, answers)
        ranges = Ranges(**arrays)
        for chunk in chunks:
            ranger.run(feeder.feed(chunk), _rules(chunks.stop), ranges)

    prepare(range_chunk, Tableau if problems.pattern is None else Revised)
    run_on_threads(work, Chunks(count, max(CHUNK_BYTES // (8 * (m + 4) * (n + 4)), 1)), threads)
    return arrays
