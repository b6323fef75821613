"""One thread's memory for the problems of one plan, wired into a pipeline."""

import functools
from collections.abc import Hashable
from typing import Any

import numpy as np

from ...codes import DENSE, LANES, SPARSE, WIDE
from ...lp import tolerances
from ...lp.problems import Settings
from ...lp.sparse import as_sparse
from ...memory import FactorsTooLargeError, memory_limit
from ..native import Routine, bind, prepare
from ..runtime.sources import Source
from .basis.dense import new_tableau
from .basis.sparse import new_revised, set_pattern
from .batch import Batch, Feeder
from .check.products import new_checker, set_tolerances, use_pattern
from .check.sums import new_sums
from .integer.search import search
from .integer.tree import new_tree
from .pipeline import Pipeline, search_chunk, solve_chunk
from .plan import Plan
from .retries import NO_LIMIT, first_rules
from .rules import COLD, GIVEN_BASIS, LAST_BASIS, Rules
from .shortcuts.dense_scenarios import new_scenarios, solve_scenarios
from .shortcuts.lockstep import new_lanes, try_lanes
from .shortcuts.sparse_scenarios import new_warm_starts, solve_warm
from .shortcuts.wide import new_wide, try_wide
from .simplex.driver import solve_group

SHORTCUTS: dict[int, tuple[Any, Any]] = {LANES: (new_lanes, try_lanes), WIDE: (new_wide, try_wide)}
FIRST_ROOM = 16  # entries of a factor for each one of the matrix
GROWTH = 8
ROOM_BYTES = 128  # what an entry of room costs, over all the arrays that it sizes


class Workspace:
    """Making one compiles all that it needs."""

    scenarios: Any

    def __init__(self, plan: Plan, room: int | None = None) -> None:
        self.plan = plan
        self.room = room or first_room(plan)
        self.engines: list[Any] = []
        lp = self._new_engine()
        self.pipeline = pipeline = _plain_pipeline(plan, lp)
        prepare(solve_chunk)
        if plan.shortcut:
            new_state, routine = SHORTCUTS[plan.shortcut]
            pipeline.shortcut = bind(routine, new_state(plan.m, plan.n))
            pipeline.shortcut_path = plan.shortcut
        # Retries choose their own scaling, so scenarios have another engine.
        if plan.has_nominal and plan.is_sparse:
            self.scenarios = new_warm_starts(self._new_engine(), lp, self.room)
            pipeline.engine = bind(solve_warm, self.scenarios)
        elif plan.has_nominal:
            self.scenarios = new_scenarios(self._new_engine(), lp.sums)
            pipeline.engine = bind(solve_scenarios, self.scenarios)
        if plan.uses_tree:
            self.nodes = _plain_pipeline(plan, self._new_engine())
            self.tree = new_tree(lp, bind(solve_chunk, self.nodes), self.nodes.sums)
            pipeline.search = bind(search, self.tree)
            prepare(search_chunk)

    def _new_engine(self) -> Any:
        self.engines.append(new_engine(self.plan, self.room))
        return self.engines[-1]

    def open(
        self, feeder: Feeder, settings: Settings, nominal: Batch | None, stop: np.ndarray, is_matrix_fixed: bool = True
    ) -> None:
        """Get ready for one call's problems."""
        problems, pipeline, checker = feeder.problems, self.pipeline, self.pipeline.checker
        pipeline.rules = first_rules(settings, GIVEN_BASIS if "start" in problems.operands else COLD, stop)
        pipeline.rules.is_polished = problems.count == 1  # beside the cost of the call, the last digits are free
        self.set_tolerances(settings)
        if self.plan.uses_tree:
            pipeline.search_rules = first_rules(settings, LAST_BASIS, stop)
            self.tree.is_integer = checker.is_integer = np.array(problems.integrality, np.int64)
            self.nodes.rules = first_rules(settings, LAST_BASIS, stop)
            self.nodes.rules.is_polished = True
            self.tree.feasibility_tol = settings.feasibility_tol
            self.tree.node_limit = min(settings.node_limit, NO_LIMIT)
            self.tree.relative_gap = settings.mip_rel_gap
        if problems.pattern is not None:
            use_pattern(checker, problems.pattern, feeder.batch.A)
            for lp in self.engines:
                set_pattern(lp, problems.pattern)
            if not nominal:
                pipeline.rules.first_margin = tolerances.WIDE_MARGIN
        elif nominal and is_matrix_fixed:
            matrix = as_sparse(problems.operands["A"])
            use_pattern(checker, matrix.pattern, Source(data=matrix.values.flat(())))
        if nominal:
            self.scenarios.nominal = nominal
            self.scenarios.nominal_rules = first_rules(settings, LAST_BASIS, stop)
            self.scenarios.history.has_nominal = False

    def set_tolerances(self, settings: Settings) -> None:
        set_tolerances(self.pipeline.checker, settings)
        if self.plan.uses_tree:
            set_tolerances(self.nodes.checker, settings)

    def solve(self, feeder: Feeder, chunk: slice) -> None:
        """If the factors run out of room, this raises, and the workspace is spoilt."""
        solve_chunk(self.pipeline, feeder.feed(chunk))
        if self.plan.uses_tree:
            search_chunk(self.pipeline, feeder.feed(chunk))


def _plain_pipeline(plan: Plan, lp: Any) -> Pipeline:
    checker = new_checker(plan.m, plan.n)
    lp.sums = new_sums(checker, plan.m, plan.n)
    engine = bind(solve_group, lp)
    return Pipeline(
        checker=checker,
        sums=lp.sums,
        shortcut=Routine(),
        engine=engine,
        engine_path=SPARSE if plan.is_sparse else DENSE,
        retry=engine,
        retry_rules=Rules(),
    )


def new_engine(plan: Plan, room: int) -> Any:
    if plan.nonzeros is not None:
        return new_revised(plan.m, plan.n, plan.nonzeros, room)
    size = min(plan.m, plan.n)
    # A scenario does best to end before its tableau is ever written.
    capacity = 8 if size < 8 else min(max(size * 2 // 3, 32), 96) if plan.has_nominal else 16
    return new_tableau(plan.m, plan.n, plan.transposed, capacity)


def first_room(plan: Plan) -> int:
    """Memory that the factors do not reach is never touched, so the guess is generous."""
    return min(FIRST_ROOM * (plan.nonzeros or 0), 1 << 22) + 40 * plan.m + 4000


def more_room(room: int) -> int:
    most = int(min(memory_limit() / ROOM_BYTES / 2, 2**30 - 1))
    if room >= most:
        raise FactorsTooLargeError(
            f"the problem is too large: the factors of a basis fill in beyond {room:,} entries, "
            "which is all that there is memory for"
        )
    return min(GROWTH * room, most)


@functools.lru_cache(maxsize=16)
def idle_list(kind: Hashable) -> list[Any]:
    """Allocating takes longer than solving a tiny problem, so small workspaces are kept for the next call."""
    return []


def take_idle(idle: list[Any]) -> Any:
    try:
        return idle.pop()
    except IndexError:  # asking first would race with other threads
        return None
