"""What a back end is given to solve linear programs, and what it returns.

Variables are numbered columns first: 0..n-1 are x, and n..n+m-1 are the rows' activities.
"""

import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..codes import AT_LOWER, BASIC, LIMIT, UNSOLVED
from ..operand import Operand, namespace
from . import tolerances
from .sparse import Pattern, as_sparse

Allocator = Callable[..., Any]

ENGINES = ("auto", "dense", "sparse")
METHODS = ("auto", "primal", "dual")
PRICINGS = ("auto", "dantzig", "devex", "steepest", "bland")
RATIO_TESTS = ("auto", "textbook", "harris", "bound_flipping")
REPRESENTATIONS = ("auto", "column", "row")
ROW_BOUNDS, COLUMN_BOUNDS = ("row_lower", "row_upper"), ("col_lower", "col_upper")
BOUNDS = (*ROW_BOUNDS, *COLUMN_BOUNDS)
OPERANDS = ("c", "A", *BOUNDS, "offset")
MAX_DENSE_ENTRIES = 30_000_000  # rows times columns


def flop_estimate(m: int, n: int) -> int:
    """A rough count for one cold solve. A CPU core does about 5e9 of them in a second."""
    return (m + 8) * (n + 8) * (min(m, n) + 4)


SEARCH_FIELDS = 3  # of `Answers.search`
AT_TIME, AT_NODES, AT_ITERATIONS, AT_MEMORY = range(1, 5)  # the limit that a search has met


class Settings(NamedTuple):
    method: str = "auto"
    pricing: str = "auto"
    ratio_test: str = "auto"
    representation: str = "auto"
    scaling: bool = True
    feasibility_tol: float = tolerances.FEASIBILITY
    optimality_tol: float = tolerances.OPTIMALITY
    maxiter: int | None = None
    time_limit: float | None = None
    threads: int | None = None
    mip_rel_gap: float = 0.0
    node_limit: int = 10_000_000
    engine: str = "auto"
    presolve: bool = True
    primal_rounding: float = tolerances.COMPUTED  # the machine epsilon of the coarsest dtype among A and the bounds
    dual_rounding: float = tolerances.COMPUTED  # the same among A and the costs

    @property
    def farkas_margin(self) -> float:
        """The relative margin by which a Farkas certificate must hold for no rounding of the data to overturn it."""
        return max(tolerances.CERTIFICATE, 16 * tolerances.DATA_ROUNDING * self.primal_rounding)

    @property
    def ray_margin(self) -> float:
        """The same for the improvement of the objective along a ray, which must also exceed optimality_tol."""
        return max(tolerances.CERTIFICATE, 16 * tolerances.DATA_ROUNDING * self.dual_rounding, 2 * self.optimality_tol)

    @property
    def has_default_rules(self) -> bool:
        return self.method == self.pricing == self.ratio_test == self.representation == "auto"


@dataclass
class Series:
    """What batches that vary one problem have in common, as the chunks of a sweep do."""

    nominal: "Problems"
    prefers_gpu: bool = False  # decided once, for all the batches
    cold_pivots: int = 0  # that the nominal problem took, if the batches start from its basis
    tableau: Any = None  # the nominal problem's, once the GPU has it


@dataclass
class Problems:
    batch_shape: tuple[int, ...]
    operands: dict[str, Operand]  # by the names in OPERANDS, and "start" where a basis is given
    maximize: bool
    wants_slack: bool = False
    integrality: np.ndarray | None = None
    pattern: Pattern | None = None  # for the sparse engine; the operand "A" then holds its values
    series: Series | None = None

    @property
    def count(self) -> int:
        return math.prod(self.batch_shape)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.operands["A"].shape if self.pattern is None else self.pattern.shape

    @functools.cached_property
    def flat(self) -> dict[str, Any]:
        return {name: operand.flat(self.batch_shape) for name, operand in self.operands.items()}

    def sample(self, most: int) -> np.ndarray:
        """The numbers of some evenly spaced problems."""
        return np.linspace(0, self.count - 1, min(self.count, most)).astype(np.int64)

    def subset(self, numbers: np.ndarray) -> "Problems":
        operands = {name: operand.subset(self.batch_shape, numbers) for name, operand in self.operands.items()}
        return replace(self, batch_shape=(len(numbers),), operands=operands)

    def nominal(self) -> "Problems":
        """The entrywise median of a sample. Unlike a mean, it is not disturbed by infinite bounds or a few NaNs."""
        sample = self.sample(63 if self.count > 500 else 23)
        operands = {}
        for name, operand in self.operands.items():
            typical = self.flat[name] if operand.shared else _median(operand.take(self.batch_shape, sample))
            operands[name] = Operand([typical], operand.rank)
        return Problems((), operands, self.maximize, pattern=self.pattern)

    def first(self) -> "Problems":
        taken = {name: operand.take(self.batch_shape, slice(0, 1))[0, ...] for name, operand in self.operands.items()}
        operands = {name: Operand([array], array.ndim) for name, array in taken.items()}
        return Problems((), operands, self.maximize, pattern=self.pattern)

    def starting_from(self, basis: np.ndarray) -> "Problems":
        return replace(self, operands=self.operands | {"start": Operand([basis], 1)})

    def for_sparse_engine(self) -> "Problems":
        matrix = as_sparse(self.operands["A"])
        return replace(self, operands=self.operands | {"A": matrix.values}, pattern=matrix.pattern)

    @property
    def shares_matrix(self) -> bool:
        """Whether the problems can be started from a nominal one's basis."""
        return self.count > 1 and all(self.operands[name].shared for name in ("A", "start") if name in self.operands)


def _median(sample: Any) -> Any:
    """Over the first axis. Only the numbers that vary are sorted."""
    varies = (sample != sample[0]).any(axis=0)
    median = sample[0, ...].copy()
    median[varies] = namespace(sample).sort(sample[:, varies], axis=0)[len(sample) // 2]
    return median


class Answers(NamedTuple):
    """One row for each problem of the flattened batch. A certificate is written only where it applies."""

    status: Any
    nit: Any
    fun: Any
    x: Any
    row_activity: Any
    row_duals: Any
    reduced_costs: Any
    basis: Any
    farkas: Any
    ray: Any
    slack: Any  # row_upper - row_activity, if wanted
    search: Any  # for integer problems: the dual bound, the number of nodes, and the limit that was met or 0
    min_violation: Any  # where infeasible: a lower bound on the largest row violation of any x
    path: Any  # which kernel gave the answer

    def give_up(self, chunk: slice | np.ndarray) -> None:
        """Mark problems that time ran out for before they were started."""
        self.status[chunk] = LIMIT
        self.nit[chunk] = 0
        self.path[chunk] = UNSOLVED
        self.basis[chunk] = AT_LOWER
        self.basis[chunk, self.x.shape[1] :] = BASIC
        for array in (self.fun, self.x, self.row_activity, self.row_duals, self.reduced_costs, self.slack):
            array[chunk] = np.nan
        self.search[chunk] = (np.nan, 0, AT_TIME)[: self.search.shape[1]]

    @classmethod
    def allocate(cls, count: int, problems: Problems, arrays: Any = np, new: Allocator | None = None) -> "Answers":
        """`new` stands in for `arrays.empty` in the solutions and the bases."""
        m, n = problems.shape
        new = new or arrays.empty
        x, row_activity, row_duals, reduced_costs, slack = _blocks(count, (n, m, m, n, m * problems.wants_slack), new)
        return cls(
            status=arrays.empty(count, np.int8),
            nit=arrays.empty(count, np.int64),
            fun=arrays.empty(count),
            x=x,
            row_activity=row_activity,
            row_duals=row_duals,
            reduced_costs=reduced_costs,
            basis=new((count, n + m), np.int8),
            farkas=arrays.empty((count, m)),
            ray=arrays.empty((count, n)),
            slack=slack,
            search=arrays.empty((count, SEARCH_FIELDS * (problems.integrality is not None))),
            min_violation=arrays.empty(count),
            path=arrays.empty(count, np.int8),
        )


def _blocks(count: int, widths: tuple[int, ...], new: Allocator) -> list[Any]:
    """NumPy asks for huge pages from 4 MiB on, and faulting in small ones takes longer than solving tiny problems.
    So arrays of middling size share one allocation."""
    size = count * sum(widths)
    if not 1 << 17 < size < 1 << 22:
        return [new((count, width)) for width in widths]
    memory = new((size,))
    starts = itertools.accumulate(widths, initial=0)
    return [memory[count * start :][: count * width].reshape(count, width) for start, width in zip(starts, widths)]
