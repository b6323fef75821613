"""Which kernels suit a batch of linear programs, in what chunks, and the memory that they need."""

import functools
from collections.abc import Hashable
from typing import Any, NamedTuple

from ..linear import Problems, Settings
from .basis.dense.tableau import Tableau, new_tableau
from .check.products import new_checker
from .integer.tree import new_tree
from .native import WIDTH
from .shortcuts.lanes import new_lanes, try_lanes
from .shortcuts.scenarios import new_scenarios
from .shortcuts.wide import new_wide, try_wide
from .threads import CHUNK_BYTES, available_cores

LANE_ENTRIES = 2400 // WIDTH  # the lanes' tableaux must stay in the first-level cache
WIDE = 48  # the revised method costs m^2 + n for each pivot, and pays when the n is the larger part
FIRST_TRIES: dict[str, tuple[Any, Any]] = {"lanes": (new_lanes, try_lanes), "wide": (new_wide, try_wide)}
REUSED_ENTRIES = 100_000


class Plan(NamedTuple):
    """How a batch is solved. Nothing in it depends on the number of threads."""

    m: int
    n: int
    transposed: bool
    first_try: str | None  # a key of FIRST_TRIES
    uses_pool: bool
    uses_tree: bool = False


def make_plan(problems: Problems, settings: Settings) -> Plan:
    (m, n), uses_tree = problems.shape, problems.integrality is not None
    uses_pool = problems.shares_matrix and not uses_tree
    if settings.representation != "auto":
        transposed = settings.representation == "row"
    else:
        # New bounds are multiplied by T's columns, and new costs by its rows: those should be contiguous.
        transposed = problems.operands["c"].shared if uses_pool else m > 2 * n and n < 32
    is_plain = settings.leaves_rules_open and not (uses_pool or uses_tree or "start" in problems.operands)
    return Plan(
        m, n, transposed, _first_try(m, n) if is_plain and problems.count >= WIDTH else None, uses_pool, uses_tree
    )


def _first_try(m: int, n: int) -> str | None:
    if m > 0 and n >= m * m + WIDE:
        return "wide"
    return "lanes" if (m + 1) * (n + 1) <= LANE_ENTRIES else None


def chunk_size(plan: Plan, count: int, threads: int | None) -> int:
    """Chunks stay in cache between solving and checking, and are many enough to keep all threads busy."""
    if plan.uses_pool:  # here the chunks decide the pivots, so threads may not decide the chunks
        return max(min(count // 16, 2048, 4 * CHUNK_BYTES // (8 * (plan.m + plan.n))), 4 * WIDTH)
    if plan.uses_tree:  # searches differ widely in length
        return min(max(count // 256, 1), 64)
    fits = max(CHUNK_BYTES // (8 * (plan.m + 4) * (plan.n + 4)), 1)
    size = max(min(fits, count // (6 * (threads or available_cores()))), 1)
    return -(-size // WIDTH) * WIDTH if size > WIDTH or plan.first_try else size


class Workspace:
    """One thread's memory for problems of one plan."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.tableau = self._new_tableau()
        self.checker = new_checker(plan.m, plan.n)
        self.first_try = FIRST_TRIES[plan.first_try][0](plan.m, plan.n) if plan.first_try else None
        self.scenarios = new_scenarios(self.tableau) if plan.uses_pool else None
        self.tree = new_tree(self.tableau) if plan.uses_tree else None

    @functools.cached_property
    def spare_tableau(self) -> Tableau:
        """For retries, which choose their own scaling, and must leave the nominal problem's alone."""
        return self._new_tableau() if self.scenarios else self.tableau

    def _new_tableau(self) -> Tableau:
        plan = self.plan
        capacity = 8 if min(plan.m, plan.n) < 8 else 32 if plan.uses_pool else 16
        return new_tableau(plan.m, plan.n, plan.transposed, capacity)


@functools.lru_cache(maxsize=8)
def idle_list(kind: Hashable) -> list[Any]:
    """Allocating takes longer than solving a tiny problem, so small workspaces are kept for the next call."""
    return []


def take_idle(idle: list[Any]) -> Any:
    try:
        return idle.pop()
    except IndexError:  # asking first would race with other threads
        return None
