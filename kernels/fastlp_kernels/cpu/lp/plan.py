"""Which kernels suit a batch of linear programs, and in what chunks."""

from typing import NamedTuple

import numpy as np

from ...codes import LOCKSTEP, PROPAGATION, WIDE
from ...lp.problems import Problems, Settings
from ..native import WIDTH
from ..runtime.chunks import CHUNK_BYTES, Chunks

LOCKSTEP_ENTRIES = 600  # the tableaux of a group must about fit in the L1 cache
WIDE_EXCESS = 48  # a revised simplex pivot costs m^2 + n, and pays when n is the larger part
NOMINAL_THREADS = 8  # that chunks are sized for, where they must not depend on the real number
UNRELATED = 0.15  # the relative difference in the costs from which a warm start stops paying


class SolvePlan(NamedTuple):
    """How a batch is solved. Nothing in it depends on the number of threads."""

    m: int
    n: int
    transposed: bool = False
    shortcut: int | None = None  # LOCKSTEP, WIDE or PROPAGATION
    has_nominal: bool = False  # the problems start from a nominal one's basis
    uses_tree: bool = False
    nonzeros: int | None = None  # for the sparse engine
    has_engine: bool = True  # otherwise, what the shortcut does not answer is left NUMERICAL
    reduced: "SolvePlan | None" = None  # for the presolved problems. This plan's own engine then serves the retries.

    @property
    def solving(self) -> "SolvePlan":
        """The plan of the first attempt."""
        return self.reduced or self

    @property
    def is_sparse(self) -> bool:
        return self.nonzeros is not None

    @property
    def entries(self) -> int:
        """A measure of the memory that solving touches: those of the tableau, or their like for sparse factors."""
        return (self.m + 8) * (self.n + 8) if self.nonzeros is None else 4 * (self.m + self.n) + self.nonzeros

    @property
    def pivot_work(self) -> int:
        """Roughly how many numbers one pivot reads."""
        return 500 + self.m + self.n + (self.m * self.n // 4 if self.nonzeros is None else self.nonzeros)


def make_plan(problems: Problems, settings: Settings, may_share: bool = True) -> SolvePlan:
    m, n = problems.shape
    start = problems.operands.get("start")
    uses_tree = problems.integrality is not None
    if problems.pattern is not None:
        has_nominal = problems.count > 1 and (start is None or start.shared)
        shortcut = PROPAGATION if problems.count == 1 and start is None and not uses_tree else None
        return SolvePlan(m, n, False, shortcut, has_nominal, uses_tree, len(problems.pattern))
    has_nominal = may_share and warm_start_pays(problems)
    if settings.representation != "auto":
        transposed = settings.representation == "row"
    else:
        # New bounds are multiplied by T's columns, and new costs by its rows: those should be contiguous.
        transposed = problems.operands["c"].shared if has_nominal else m > 2 * n and n < 32
    is_plain = settings.has_default_rules and not (has_nominal or uses_tree or start)
    shortcut = _shortcut(m, n) if is_plain and problems.count >= WIDTH else None
    return SolvePlan(m, n, transposed, shortcut, has_nominal, uses_tree)


def presolved_plan(problems: Problems, reduced: SolvePlan) -> SolvePlan:
    """Propagation has been tried before the analysis."""
    reduced = reduced._replace(shortcut=None) if reduced.is_sparse else reduced
    m, n = problems.shape
    return SolvePlan(m, n, nonzeros=problems.operands["A"].shape[0], reduced=reduced)


def warm_start_pays(problems: Problems) -> bool:
    """Whether to start dense problems from a nominal one's basis. For unrelated ones a cold shortcut is quicker."""
    if not problems.shares_matrix or problems.integrality is not None:
        return False
    operands = problems.operands
    has_shortcut = problems.count >= WIDTH and "start" not in operands and _shortcut(*problems.shape)
    if not has_shortcut or operands["c"].shared or (operands["row_lower"].shared and operands["row_upper"].shared):
        return True
    costs = operands["c"].take(problems.batch_shape, slice(0, WIDTH))
    with np.errstate(all="ignore"):
        return not abs(costs[1:] - costs[0]).sum() > UNRELATED * abs(costs[1:]).sum()


def _shortcut(m: int, n: int) -> int | None:
    if m > 0 and n >= m * m + WIDE_EXCESS:
        return WIDE
    return LOCKSTEP if (m + 1) * (n + 1) <= LOCKSTEP_ENTRIES else None


def chunks_for(plan: SolvePlan, count: int, threads: int | None, least: int = 1) -> Chunks:
    """Chunks stay in cache between solving and checking, and are many enough to keep all threads busy."""
    solving = plan.solving
    if solving.has_nominal and not solving.is_sparse:  # the pool is per chunk, so chunks must not depend on the threads
        return Chunks(count, max(min(count // 16, 2048, 4 * CHUNK_BYTES // (8 * (plan.m + plan.n))), 4 * WIDTH))
    if plan.uses_tree:  # searches differ widely in length
        return Chunks(count, min(max(count // 256, 1), 64))
    numbers = (plan.m + 4) * (plan.n + 4) if plan.nonzeros is None else plan.m + plan.n + plan.nonzeros
    fits = max(CHUNK_BYTES // (8 * numbers), least)
    # The shortcuts and the check take a vector of problems at a time.
    granule = WIDTH if solving.shortcut or (count >= 8 * WIDTH and (fits >= WIDTH or plan.is_sparse)) else 1
    if solving.has_nominal:  # how a scenario starts depends on those before it in its chunk
        granule, threads = max(granule, 4 if count >= 16 else 1), NOMINAL_THREADS
    return Chunks(count, -(-fits // granule) * granule, granule, threads)


def solver_plan(problem: Problems, settings: Settings) -> SolvePlan:
    """The plan of a Solver, whose own model is the nominal problem."""
    plan = make_plan(problem, settings)
    return plan._replace(shortcut=None, has_nominal=not plan.uses_tree)
