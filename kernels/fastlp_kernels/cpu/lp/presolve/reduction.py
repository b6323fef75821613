"""A finished analysis as Python sees it: the reduced problems, and the memory with which a thread maps to them."""

import copy
import functools
import math
import threading
from typing import Any

import numpy as np

from ....codes import BASIC
from ....lp import tolerances
from ....lp.problems import COLUMN_BOUNDS, ROW_BOUNDS, Answers, Problems
from ....lp.sparse import Pattern, SparseOperand, stable_order
from ....operand import LazyOperand, Operand
from ...native import WIDTH, aligned
from ...runtime.chunks import CHUNK_BYTES
from ..batch import ChunkLoader
from .analysis import Sizes
from .group import NO_CONFLICT, new_group
from .intervals import Intervals
from .mapping import Mapping, presolve_only
from .replay import StartingBasis, reduce_basis
from .state import Analysis
from .tape import CONSTANT, KEPT_COLUMN, KEPT_ROW

MIN_CHUNK, MAX_CHUNK = 1024, CHUNK_BYTES // 8  # problems to allow for: a Solver's calls have more than its model
NOTHING_TAKEN: tuple[np.ndarray, dict[str, np.ndarray]] = np.array([-1]), {}


class Reduction:
    """`problems` are the caller's, in the form for the sparse engine. Threads share one Reduction."""

    def __init__(self, problems: Problems, analysis: Analysis, sizes: Sizes) -> None:
        self.problems = problems
        self.tape = tape = analysis.tape
        self.variables, self.steps, self.slots, first_dual_step = sizes.counts.tolist()
        self.first_dual_step = NO_CONFLICT if first_dual_step < 0 else float(first_dual_step)
        kinds, subjects = tape.kind[: self.steps], tape.subject[: self.steps]
        self.rows, self.columns = subjects[kinds == KEPT_ROW], subjects[kinds == KEPT_COLUMN]
        self.shape = len(self.rows), len(self.columns)
        self.nonzeros = int(tape.starts[self.steps] - tape.starts[self.steps - len(self.columns)])
        self._envelope, self._shift = analysis.envelope, analysis.shift
        self._lock = threading.Lock()
        self._last = NOTHING_TAKEN

    @functools.cached_property
    def _entries(self) -> tuple[Pattern, np.ndarray, np.ndarray]:
        """The reduced matrix, from the last steps of the tape: its pattern, and each entry's value and slot."""
        m, n = self.shape
        starts = self.tape.starts[self.steps - n : self.steps + 1]
        terms, kept = self.tape.terms, slice(starts[0], starts[-1])
        numbers = np.empty(self.variables, np.int32)
        numbers[self.rows] = np.arange(m)
        rows, columns = numbers[terms.variable[kept]], np.repeat(np.arange(n), np.diff(starts))
        order = stable_order(rows, m)
        return Pattern(self.shape, rows[order], columns[order]), terms.value[kept][order], terms.slot[kept][order]

    @functools.cached_property
    def constants(self) -> dict[str, np.ndarray]:
        """The reduced operands that are the same in every problem. Both bounds of a kind are, or neither."""
        envelope, (_, values, slots) = self._envelope, self._entries
        shift = _constant(self._shift, self.rows)
        sides = envelope.lower, envelope.upper
        groups = (
            {"c": _constant(envelope.cost, self.columns) * (-1 if self.problems.maximize else 1)},
            {name: _constant(side, self.columns) for name, side in zip(COLUMN_BOUNDS, sides)},
            {name: _less(_constant(side, self.rows), shift) for name, side in zip(ROW_BOUNDS, sides)},
            {"A": np.where(slots == CONSTANT, values, math.nan)},
        )
        kept = [it for it in groups if not any(np.isnan(array).any() for array in it.values())]
        return {name: array for group in kept for name, array in group.items()}

    def _shapes(self) -> dict[str, tuple[int, ...]]:
        m, n = self.shape
        vectors = dict.fromkeys(("c", *COLUMN_BOUNDS), (n,)) | dict.fromkeys(ROW_BOUNDS, (m,))
        return vectors | {"A": (self.nonzeros,), "offset": ()}

    @functools.cached_property
    def _shared(self) -> dict[str, Operand]:
        """The reduced operands that all problems share."""
        operands = {name: Operand([array], 1) for name, array in self.constants.items()}
        if "A" in operands:
            operands["A"] = SparseOperand(self._entries[0], operands["A"])
        if start := self.problems.operands.get("start"):
            operands["start"] = Operand([self.reduce_basis(start.flat(()))], 1)
        return operands | {"offset": Operand([np.zeros(())], 0)}

    def _as_problems(self, batch_shape: tuple[int, ...], varying: dict[str, Operand]) -> Problems:
        if "A" in varying:
            varying["A"] = SparseOperand(self._entries[0], varying["A"])
        return Problems(batch_shape, self._shared | varying, self.problems.maximize)

    def _varying_shapes(self) -> dict[str, tuple[int, ...]]:
        return {name: shape for name, shape in self._shapes().items() if name not in self._shared}

    @property
    def reduced(self) -> Problems:
        """What varies in them is computed when it is taken. Their offset is 0."""
        batch_shape = self.problems.batch_shape
        varying: dict[str, Operand] = {
            name: LazyOperand(batch_shape, shape, functools.partial(self._take, name))
            for name, shape in self._varying_shapes().items()
        }
        return self._as_problems(batch_shape, varying)

    def of_subset(self, numbers: np.ndarray) -> "Reduction":
        """The same reduction, of some of the problems."""
        part = copy.copy(self)
        part.problems, part._last = self.problems.subset(numbers), NOTHING_TAKEN
        return part

    def reduce_basis(self, codes: np.ndarray) -> np.ndarray:
        state = np.full(self.variables, BASIC, np.int8)
        state[: len(codes)] = codes
        reduce_basis(StartingBasis(tape=self.tape, state=state))
        return state[np.concatenate([self.columns, self.rows])]

    def new_mapping(self, is_dense: bool) -> tuple[Mapping, Problems]:
        """Also returns the reduced problems of its group, which are views of its memory."""
        pattern, values, slots = self._entries
        places = pattern.rows * self.shape[1] + pattern.columns if is_dense else np.arange(len(pattern), dtype=np.int32)
        operands = {
            name: Operand([self.constants[name] if name in self.constants else np.zeros((WIDTH, *shape))], len(shape))
            for name, shape in self._shapes().items()
        }
        if "A" not in self.constants:
            matrix = pattern.spread(values) if is_dense else values
            operands["A"] = Operand([np.repeat(matrix[None], WIDTH, axis=0)], matrix.ndim)
        elif is_dense:
            operands["A"] = self._shared["A"]
        operands = self._shared | operands
        group = Problems((WIDTH,), operands, self.problems.maximize, pattern=None if is_dense else pattern)
        longest_chunk = min(max(self.problems.count, MIN_CHUNK), MAX_CHUNK)
        batch = ChunkLoader(group, Answers.allocate(WIDTH, group)).load(slice(0, longest_chunk))
        mapping = Mapping(
            group=new_group(self.tape, self.variables, self.steps, self.slots),
            rows=self.rows,
            columns=self.columns,
            varying_places=places[slots != CONSTANT],
            varying_slots=slots[slots != CONSTANT],
            first_dual_step=self.first_dual_step,
            scratch=aligned(len(self.rows) * WIDTH),
            reduced=batch,
            writes_costs="c" not in self.constants,
            writes_row_bounds="row_lower" not in self.constants,
            writes_column_bounds="col_lower" not in self.constants,
        )
        return mapping, group

    def presolve(self, problems: Problems) -> dict[str, np.ndarray]:
        """For problems of the batch: the reduced operands that vary, the change in "offset", and "is_infeasible"."""
        mapping, group = self.new_mapping(is_dense=False)
        varying = {name: group.flat[name] for name in self._varying_shapes()}
        varying |= {"offset": mapping.group.offset, "conflict": mapping.group.conflict}
        found = {name: np.empty((problems.count, *array.shape[1:])) for name, array in varying.items()}
        for start in range(0, problems.count, WIDTH):
            some = problems.subset(np.arange(start, min(start + WIDTH, problems.count)))
            presolve_only(mapping, ChunkLoader(some, Answers.allocate(0, some)).load(slice(0, some.count)), some.count)
            for name, array in varying.items():
                found[name][start : start + WIDTH] = array[: some.count]
        found["offset"] *= -1 if self.problems.maximize else 1
        return found | {"is_infeasible": found.pop("conflict") < NO_CONFLICT}

    def reduce_one(self, problem: Problems, is_dense: bool) -> Problems:
        """One of the batch, or their nominal problem."""
        varying = self._varying_shapes()
        found = self.presolve(problem) if varying else {}
        reduced = self._as_problems((), {name: Operand([found[name][0]], 1) for name in varying})
        return reduced if is_dense else reduced.for_sparse_engine()

    def _take(self, name: str, picks: np.ndarray) -> np.ndarray:
        """Callers take one operand after another for the same problems."""
        with self._lock:
            if not np.array_equal(self._last[0], picks):
                self._last = picks, self.presolve(self.problems.subset(picks))
            return self._last[1][name]


def _constant(intervals: Intervals, variables: np.ndarray) -> np.ndarray:
    """NaN where they vary."""
    least = intervals.least[variables]
    return np.where(least == intervals.greatest[variables], least, math.nan)


def _less(bounds: np.ndarray, shift: np.ndarray) -> Any:
    """As `group.add` subtracts."""
    with np.errstate(all="ignore"):
        rest = np.where(np.isinf(bounds), bounds, bounds - shift)
        return np.where(abs(rest) < tolerances.CANCELLATION * abs(shift), 0.0, rest)
