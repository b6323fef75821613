"""Ranging a batch of solved linear programs."""

import numpy as np

from ..linear import Answers, Problems, Settings
from .attempts import first_rules
from .basis.dense import Tableau, new_tableau
from .batch import Feeder
from .native import prepare
from .simplex.ranging import Ranges, range_chunk
from .simplex.rules import GIVEN_BASIS, Rules
from .threads import CHUNK_BYTES, Chunks, run_on_threads


def _rules(stop: np.ndarray) -> Rules:
    """The check has accepted these bases, so only one that belongs to another model should fail here."""
    rules = first_rules(Settings(maxiter=0, feasibility_tol=1e-3, optimality_tol=1e-3), GIVEN_BASIS, stop)
    rules.is_retry = True
    return rules


def find_ranges(problems: Problems, status: np.ndarray) -> dict[str, np.ndarray]:
    """The bases are the problems' starts. `status` is updated as by `range_chunk`."""
    (m, n), count = problems.shape, problems.count
    sizes = {"cost_lower": n, "cost_upper": n, "rhs_lower": m, "rhs_upper": m}
    arrays = {name: np.full((count, size), np.nan) for name, size in sizes.items()}
    answers = Answers.allocate(0, problems)._replace(status=status, nit=np.zeros(count, np.int64))

    def work(chunks: Chunks) -> None:
        tableau, feeder, ranges = new_tableau(m, n, False, 8), Feeder(problems, answers), Ranges(**arrays)
        rules = _rules(chunks.stop)
        for chunk in chunks:
            range_chunk(tableau, feeder.feed(chunk), rules, ranges)

    prepare(range_chunk, Tableau)
    run_on_threads(work, Chunks(count, max(CHUNK_BYTES // (8 * (m + 4) * (n + 4)), 1)), None)
    return arrays
