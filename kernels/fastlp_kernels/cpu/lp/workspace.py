"""One thread's memory for the problems of one plan, wired into a pipeline."""

from typing import Any, NamedTuple

import numpy as np

from ...codes import DENSE, LOCKSTEP, PROPAGATION, SPARSE, WIDE
from ...lp import tolerances
from ...lp.problems import Problems, Settings
from ...lp.sparse import Pattern, as_sparse
from ...memory import FactorsTooLargeError, memory_limit
from ..native import WIDTH, Routine, bind
from ..runtime.polling import Stop
from ..runtime.sources import OperandView
from .basis.dense import new_tableau
from .basis.sparse import new_revised, set_pattern
from .basis.state import new_iterate
from .batch import Batch, ChunkLoader, Refined, Tolerances, set_tolerances
from .check.products import new_checker, use_pattern
from .check.single import new_single_checker
from .check.sums import new_precise_sums
from .integer.search import MAX_DENSE_ENTRIES, new_search, search
from .pipeline import IntegerPipeline, Pipeline, search_chunk, solve_chunk
from .plan import SolvePlan
from .presolve.mapping import Presolver, solve_presolved
from .presolve.reduction import Reduction
from .retries import NO_LIMIT, first_rules
from .rules import COLD, GIVEN_BASIS, LAST_BASIS, Rules
from .shortcuts.dense_scenarios import new_scenarios, solve_scenarios
from .shortcuts.history import History
from .shortcuts.lockstep import new_lockstep, try_lockstep
from .shortcuts.propagation import new_propagation, set_rows, try_propagation
from .shortcuts.sparse_scenarios import new_warm_starts, solve_warm
from .shortcuts.wide import new_wide, try_wide
from .simplex.driver import solve_group

SHORTCUTS: dict[int, tuple[Any, Any]] = {
    LOCKSTEP: (new_lockstep, try_lockstep),
    WIDE: (new_wide, try_wide),
    PROPAGATION: (new_propagation, try_propagation),
}
INITIAL_FILL = 16  # entries of a factor for each one of the matrix
LOADED_PER_PIVOT = 8  # variables that a cold start scales and crashes in the time of a pivot
GROWTH = 8
BYTES_PER_ENTRY = 128  # of capacity, over all the arrays that it sizes


class Task(NamedTuple):
    """The problems that a workspace is to solve, and how they start."""

    loader: ChunkLoader
    settings: Settings
    nominal: Batch | None = None  # the problem whose optimal basis the others start from, if the plan has one
    is_nominal_solved: bool = True  # its basis is given, and its matrix never changes
    keeps_bases: bool = False  # from call to call, as a Solver does
    is_batch: bool = True  # a lone problem gets iterative refinement, which costs little beside the call itself
    cold_pivots: int = 0  # that the nominal problem took from a cold start, if that is known
    reduction: Reduction | None = None  # if the plan has reduced problems; `nominal` is then one of those
    reduced_answers: Batch | None = None  # if they have been solved elsewhere


class Workspace:
    """Making one compiles all the kernels that its plan needs."""

    scenarios: Any
    shortcut: Any

    def __init__(self, plan: SolvePlan, capacity: int) -> None:
        self.plan = plan
        self.capacity = capacity
        self.engines: list[Any] = []  # those of plan.solving
        self.presolvers: list[Presolver] = []
        self.history = History()
        self.tolerances = Tolerances()
        self.node_tolerances = Tolerances()
        lp, self.pipeline = self._new_pipeline(self.tolerances)
        self.retry_engine = None if plan.reduced else lp
        self.solve = bind(solve_chunk, self.pipeline)
        if plan.solving.shortcut:
            self._add_shortcut(plan.solving.shortcut)
        if plan.solving.has_nominal:
            self._add_warm_starts(lp)
        self.pipeline.engine = self._after_presolve(self.pipeline.engine)
        if plan.uses_tree:
            self._add_search()

    def _new_engine(self, plan: SolvePlan, tolerances: Tolerances) -> Any:
        lp = new_engine(plan, self.capacity)
        lp.iterate = new_iterate(plan.m, plan.n, tolerances, Refined(low=np.empty(plan.m + plan.n)))
        if plan is self.plan.solving:
            self.engines.append(lp)
        return lp

    def _new_pipeline(self, tolerances: Tolerances) -> tuple[Any, Pipeline]:
        routines = {name: Routine() for name in ("shortcut", "engine", "retry", "integers")}
        pipeline = Pipeline(
            checker=new_checker(self.plan.m, self.plan.n, tolerances, self.plan.nonzeros, self.plan.has_engine),
            engine_path=SPARSE if self.plan.solving.is_sparse else DENSE,
            retry_rules=Rules(),
            **routines,
        )
        if not self.plan.has_engine:
            return None, pipeline
        lp = self._new_engine(self.plan.solving, tolerances)
        pipeline.engine = bind(solve_group, lp)
        if not self.plan.reduced:
            self._add_retries(pipeline, lp, pipeline.engine)
        return lp, pipeline

    def _add_retries(self, pipeline: Pipeline, lp: Any, retry: Routine) -> None:
        pipeline.refined = lp.iterate.refined
        pipeline.precise = new_precise_sums(pipeline.checker, self.plan.m, self.plan.n)
        pipeline.retry = retry

    def add_retry_engine(self, pattern: Any) -> None:
        """For problems as they are before presolve. It is large, and seldom needed."""
        lp = self._new_engine(self.plan, self.tolerances)
        set_pattern(lp, pattern)
        self._add_retries(self.pipeline, lp, bind(solve_group, lp))
        self.retry_engine = lp

    def _after_presolve(self, solver: Routine) -> Routine:
        if not self.plan.reduced:
            return solver
        self.presolvers.append(Presolver(solve=solver))
        return bind(solve_presolved, self.presolvers[-1])

    def _add_shortcut(self, path: int) -> None:
        new_state, routine = SHORTCUTS[path]
        self.shortcut = new_state(self.plan.solving.m, self.plan.solving.n)
        self.pipeline.shortcut = self._after_presolve(bind(routine, self.shortcut))
        self.pipeline.shortcut_path = path

    def _add_warm_starts(self, cold: Any) -> None:
        """They get an engine of their own, as retries change the scaling."""
        plan = self.plan.solving
        lp = self._new_engine(plan, self.tolerances)
        self.scenarios = new_warm_starts(lp, cold, self.capacity) if plan.is_sparse else new_scenarios(lp)
        self.history = self.scenarios.history
        self.pipeline.engine = bind(solve_warm if plan.is_sparse else solve_scenarios, self.scenarios)

    def _add_search(self) -> None:
        """A node that the search cannot settle goes through a second pipeline."""
        _, self.nodes = self._new_pipeline(self.node_tolerances)
        fallback = bind(solve_chunk, self.nodes)
        self.search = new_search(self.plan, self.capacity, fallback, self.tolerances, self.node_tolerances)
        self.integers = IntegerPipeline(search=bind(search, self.search), precise=self.pipeline.precise)
        self.pipeline.integers = bind(search_chunk, self.integers)

    def configure(self, task: Task, stop: Stop) -> None:
        problems = task.loader.problems
        start = GIVEN_BASIS if "start" in problems.operands else COLD
        self.pipeline.rules = first_rules(task.settings, start, stop)
        self.pipeline.rules.refines_optimum = not task.is_batch
        self.set_tolerances(task.settings)
        chains = self.pipeline.checker.chains
        chains.is_known = False
        chains.is_kept = task.is_nominal_solved
        if problems.pattern is not None:
            self._configure_pattern(task, problems.pattern)
        solved = self._configure_presolve(task, task.reduction) if task.reduction else problems
        if solved.pattern is not None:
            self._configure_sparse(task, solved.pattern)
        if task.nominal:
            self._configure_warm_starts(task, solved, stop)
        if self.plan.uses_tree:
            self._configure_search(task, stop)
        elif task.keeps_bases:  # not in a batch, whose groups, and so the last bits of `fun`, depend on the threads
            self.pipeline.single = new_single_checker(self.pipeline.checker)
            self.pipeline.checks_singly = True

    def release(self) -> None:
        """Let go of the caller's arrays."""
        if self.plan.is_sparse:
            self.pipeline.checker.entries = OperandView()
        for presolver in self.presolvers:
            presolver.answers = presolver.mapping.reduced

    def set_tolerances(self, settings: Settings) -> None:
        set_tolerances(self.tolerances, settings)
        if self.plan.uses_tree:
            set_tolerances(self.node_tolerances, settings)

    def _configure_pattern(self, task: Task, pattern: Pattern) -> None:
        use_pattern(self.pipeline.checker, pattern, task.loader.batch.A)
        if task.reduction and self.retry_engine:
            set_pattern(self.retry_engine, pattern)
        elif task.reduction and task.keeps_bases:  # a Solver may be called from compiled code
            self.add_retry_engine(pattern)
        if self.plan.shortcut:
            set_rows(self.shortcut, pattern, self.tolerances)

    def _configure_presolve(self, task: Task, reduction: Reduction) -> Problems:
        """Returns the reduced problems of a group."""
        mapping, reduced = reduction.new_mapping(is_dense=not self.plan.solving.is_sparse)
        if task.loader.order is not None:
            mapping.reduced.is_near = np.zeros(WIDTH, np.int8)
        for presolver in self.presolvers:
            presolver.mapping = mapping
            presolver.is_solved = task.reduced_answers is not None
            presolver.answers = task.reduced_answers or mapping.reduced
        return reduced

    def _configure_sparse(self, task: Task, pattern: Pattern) -> None:
        for lp in self.engines:
            set_pattern(lp, pattern)
        if not task.nominal:
            self.pipeline.rules.first_margin = tolerances.WIDE_MARGIN

    def _configure_warm_starts(self, task: Task, solved: Problems, stop: Stop) -> None:
        self.scenarios.nominal = task.nominal
        self.scenarios.nominal_rules = (
            first_rules(task.settings, LAST_BASIS, stop) if task.is_nominal_solved else self.pipeline.rules
        )
        if solved.pattern is not None:
            self.scenarios.is_presolved = task.reduction is not None
            self.scenarios.cold_pivots = task.cold_pivots and task.cold_pivots + sum(solved.shape) // LOADED_PER_PIVOT
        self.history.has_nominal = False
        self.history.is_kept = task.keeps_bases
        if task.is_nominal_solved and solved.pattern is None:  # a shared dense A is often mostly zeros
            matrix = as_sparse(solved.operands["A"])
            tableau = self.scenarios.tableau
            tableau.row_starts = matrix.pattern.row_starts
            tableau.entry_columns = matrix.pattern.columns
            tableau.entries = matrix.values.flat(())
            if not task.reduction:
                use_pattern(self.pipeline.checker, matrix.pattern, OperandView(data=tableau.entries))

    def _configure_search(self, task: Task, stop: Stop) -> None:
        settings = task.settings
        if task.keeps_bases:
            self.pipeline.rules.start = LAST_BASIS
        self.integers.rules = first_rules(settings, LAST_BASIS, stop)
        self.nodes.rules = first_rules(settings, LAST_BASIS, stop)
        self.nodes.rules.refines_optimum = True
        problems, tree = task.loader.problems, self.search.tree
        tree.presolve.integrality = self.pipeline.checker.is_integer = np.array(problems.integrality, np.int64)
        tree.node_limit = min(settings.node_limit, NO_LIMIT)
        tree.relative_gap = settings.mip_rel_gap
        tree.relaxation.max_dense_entries = 0 if settings.engine == "sparse" else MAX_DENSE_ENTRIES
        self.search.reduces = settings.presolve
        if problems.pattern is not None:
            tree.presolve.row_starts, tree.presolve.entry_columns = (
                problems.pattern.row_starts,
                problems.pattern.columns,
            )
            use_pattern(self.nodes.checker, problems.pattern, tree.fallback.node.A)


def new_engine(plan: SolvePlan, capacity: int) -> Any:
    if plan.nonzeros is not None:
        return new_revised(plan.m, plan.n, plan.nonzeros, capacity)
    size = min(plan.m, plan.n)
    # With enough deferred pivots, most scenarios end before the tableau has to be written at all.
    expected_pivots = min(plan.m + plan.n, 4 * size) // 3
    deferred = 8 if size < 8 else min(max(expected_pivots, 32), 96) if plan.has_nominal else 16
    return new_tableau(plan.m, plan.n, plan.transposed, deferred)


def initial_capacity(plan: SolvePlan) -> int:
    """Memory that the factors do not reach is never touched, so the guess is generous."""
    return min(INITIAL_FILL * (plan.nonzeros or 0), 1 << 22) + 40 * plan.m + 4000


def larger_capacity(capacity: int) -> int:
    most = int(min(memory_limit() / BYTES_PER_ENTRY / 2, 2**30 - 1))
    if capacity >= most:
        raise FactorsTooLargeError(
            f"the problem is too large: the factors of a basis fill in beyond {capacity:,} entries, "
            "which is all that there is memory for"
        )
    return min(GROWTH * capacity, most)
