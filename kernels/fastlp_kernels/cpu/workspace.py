"""One thread's memory for the problems of one plan, wired into a pipeline."""

import functools
from collections.abc import Hashable
from typing import Any

import numpy as np

from ..codes import DENSE, LANES, WIDE
from ..linear import Problems, Settings
from .attempts import NO_LIMIT, first_rules
from .basis.dense import Tableau, new_tableau
from .batch import Batch
from .check.products import new_checker, share_matrix
from .integer.search import search_group
from .integer.tree import new_tree
from .native import Routine, bind, prepare
from .pipeline import Pipeline, search_chunk, solve_chunk
from .plan import Plan
from .shortcuts.lanes import new_lanes, try_lanes
from .shortcuts.scenarios import new_scenarios, solve_scenarios
from .shortcuts.wide import new_wide, try_wide
from .simplex.driver import solve_group
from .simplex.rules import COLD, GIVEN_BASIS, LAST_BASIS, Rules

SHORTCUTS: dict[int, tuple[Any, Any]] = {LANES: (new_lanes, try_lanes), WIDE: (new_wide, try_wide)}


class Workspace:
    """Making one compiles all that it needs."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        tableau = self._new_tableau()
        engine = bind(solve_group, tableau)
        checker = new_checker(plan.m, plan.n)
        self.pipeline = pipeline = Pipeline(
            checker=checker, shortcut=Routine(), engine=engine, engine_path=DENSE, retry=engine, retry_rules=Rules()
        )
        prepare(solve_chunk)
        if plan.shortcut:
            new_state, routine = SHORTCUTS[plan.shortcut]
            pipeline.shortcut = bind(routine, new_state(plan.m, plan.n))
            pipeline.shortcut_path = plan.shortcut
        if plan.uses_pool:
            # Retries choose their own scaling, and must leave the nominal problem's alone.
            self.scenarios = new_scenarios(self._new_tableau())
            pipeline.engine = bind(solve_scenarios, self.scenarios)
        if plan.uses_tree:
            self.tree = new_tree(tableau)
            pipeline.search = bind(search_group, self.tree)
            prepare(search_chunk)

    def _new_tableau(self) -> Tableau:
        plan = self.plan
        capacity = 8 if min(plan.m, plan.n) < 8 else 32 if plan.uses_pool else 16
        return new_tableau(plan.m, plan.n, plan.transposed, capacity)

    def open(self, problems: Problems, settings: Settings, nominal: Batch | None, stop: np.ndarray) -> None:
        """Get ready for one call's problems."""
        pipeline, checker = self.pipeline, self.pipeline.checker
        pipeline.rules = first_rules(settings, GIVEN_BASIS if "start" in problems.operands else COLD, stop)
        pipeline.rules.is_polished = problems.count == 1  # beside the cost of the call, the last digits are free
        checker.feasibility_tol = settings.feasibility_tol
        checker.optimality_tol = settings.optimality_tol
        if self.plan.uses_tree:
            pipeline.search_rules = first_rules(settings, LAST_BASIS, stop)
            self.tree.is_integer = checker.is_integer = np.array(problems.integrality, np.int64)
            self.tree.node_limit = min(settings.node_limit, NO_LIMIT)
            self.tree.relative_gap = settings.mip_rel_gap
        if nominal:
            share_matrix(checker, problems.flat["A"])
            varies = {name for name, operand in problems.operands.items() if not operand.shared}
            scenarios = self.scenarios
            scenarios.pool.costs_vary = "c" in varies
            scenarios.pool.bounds_vary = bool(varies - {"c", "offset"})
            scenarios.nominal = nominal
            scenarios.nominal_rules = first_rules(settings, LAST_BASIS, stop)
            scenarios.has_tableau = False


@functools.lru_cache(maxsize=8)
def idle_list(kind: Hashable) -> list[Any]:
    """Allocating takes longer than solving a tiny problem, so small workspaces are kept for the next call."""
    return []


def take_idle(idle: list[Any]) -> Any:
    try:
        return idle.pop()
    except IndexError:  # asking first would race with other threads
        return None
