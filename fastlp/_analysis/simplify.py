"""Removing what no problem of a batch needs: fixed columns, and empty, singleton and redundant rows."""

from typing import Any, NamedTuple

import numpy as np

from fastlp_kernels.codes import AT_LOWER, AT_UPPER, BASIC, FIXED
from fastlp_kernels.operand import to_host

from .._linear.result import Result, check_result
from .._linear.solve import solve
from .._model.model import Model, check_continuous, col_labels, row_labels


class Singleton(NamedTuple):
    """A row that became bounds on its one column, and for which problems it tightened each."""

    row: int
    column: int
    gave_lower: np.ndarray
    gave_upper: np.ndarray


def _everywhere(holds: np.ndarray, rank: int = 1) -> Any:
    return holds.all(axis=tuple(range(holds.ndim - rank)))


def _product(A: np.ndarray, x: np.ndarray) -> np.ndarray:
    return (A @ x[..., None])[..., 0]


def _replaced(array: np.ndarray, j: int, values: np.ndarray) -> np.ndarray:
    return np.where(np.arange(array.shape[-1]) == j, values[..., None], array)


class Simplified:
    """`model` is the smaller batch. `restore` turns its result into the original's."""

    @np.errstate(all="ignore")  # a problem may be invalid; then nothing is removed on its account
    def __init__(self, original: Model) -> None:
        arrays = [to_host(operand.whole()) for operand in original._operands.values()]
        self._c, self._A, self._row_lower, self._row_upper, self._lower, self._upper, self._offset = arrays
        self._original, self._singletons = original, list[Singleton]()
        self._rows, self._columns = (np.ones(size, bool) for size in original._shape)
        self._pattern = ~_everywhere(self._A == 0, 2)
        while self._fix_columns() | self._drop_redundant_rows() | self._absorb_singletons():
            pass
        self.model = self._reduced()

    def _fix_columns(self) -> bool:
        is_fixed = self._columns & _everywhere((self._lower == self._upper) & np.isfinite(self._lower))
        if (is_fixed == self._columns).all():  # a model needs a column
            is_fixed[is_fixed.argmax()] = False
        self._columns &= ~is_fixed
        return bool(is_fixed.any())

    def _fixed_values(self) -> np.ndarray:
        return np.where(self._columns, 0, self._lower) if not self._columns.all() else np.zeros(len(self._columns))

    def _drop_redundant_rows(self) -> bool:
        """Those that the columns' bounds cannot violate, which includes the empty ones that hold."""
        rising, falling, reaches = np.maximum(self._A, 0), np.minimum(self._A, 0), []
        for near, far, infinity in ((self._lower, self._upper, -np.inf), (self._upper, self._lower, np.inf)):
            finite = sum(_product(part, np.where(np.isinf(x), 0, x)) for part, x in ((rising, near), (falling, far)))
            is_open = _product(rising, np.isinf(near)) - _product(falling, np.isinf(far)) > 0
            reaches.append(np.where(is_open, infinity, finite))
        is_redundant = self._rows & _everywhere((reaches[0] >= self._row_lower) & (reaches[1] <= self._row_upper))
        self._rows &= ~is_redundant
        return bool(is_redundant.any())

    def _absorb_singletons(self) -> bool:
        """A row that would cross its column's bounds stays, to be the proof of infeasibility."""
        pattern, before, fixed = self._pattern & self._columns, len(self._singletons), self._fixed_values()
        for i in np.flatnonzero(self._rows & (pattern.sum(axis=1) == 1)):
            j = int(pattern[i].argmax())
            entry, rest = self._A[..., i, j], (self._A[..., i, :] * fixed).sum(axis=-1)
            ends = (self._row_lower[..., i] - rest) / entry, (self._row_upper[..., i] - rest) / entry
            low, high = np.where(entry > 0, *ends), np.where(entry > 0, *ends[::-1])
            lower, upper = np.maximum(low, self._lower[..., j]), np.minimum(high, self._upper[..., j])
            if np.all((entry != 0) & (lower <= upper)):
                self._singletons.append(Singleton(int(i), j, low > self._lower[..., j], high < self._upper[..., j]))
                self._lower, self._upper = _replaced(self._lower, j, lower), _replaced(self._upper, j, upper)
                self._rows[i] = False
        return len(self._singletons) > before

    def _reduced(self) -> Model:
        rows, columns, fixed, original = self._rows, self._columns, self._fixed_values(), self._original
        A = self._A[..., rows, :]
        rest = _product(A, fixed) if fixed.any() else 0
        offset = self._offset + (self._c * fixed).sum(axis=-1)
        return Model(
            self._c[..., columns],
            A[..., columns],
            self._row_lower[..., rows] - rest,
            self._row_upper[..., rows] - rest,
            self._lower[..., columns],
            self._upper[..., columns],
            maximize=original.maximize,
            offset=offset,
            row_names=np.array(row_labels(original), object)[rows],
            col_names=np.array(col_labels(original), object)[columns],
        )

    def restore(self, result: Result) -> Result:
        """The basis is mapped back, and the original is solved from it. So the answer is checked like any other."""
        check_result(self.model, result)
        restored = solve(self._original, basis=self._full_basis(result), backend=result.backend)
        restored._answers.nit[...] += result.nit
        return restored

    def _full_basis(self, result: Result) -> np.ndarray:
        """A column that rests on a bound which came from a row becomes basic, and that row takes over its price."""
        (m, n), batch_shape = self._original._shape, self._original.batch_shape
        states, duals = np.full((*batch_shape, n + m), BASIC, np.int8), np.zeros((*batch_shape, m))
        states[..., :n] = FIXED
        states[..., np.concatenate([self._columns, self._rows])] = to_host(result.basis)
        duals[..., self._rows] = np.nan_to_num(to_host(result.row_duals))
        costs = (self._c - _product(self._A.mT, duals)) * (-1 if self._original.maximize else 1)
        for i, j, gave_lower, gave_upper in reversed(self._singletons):
            state = np.where(states[..., j] == FIXED, np.where(costs[..., j] >= 0, AT_LOWER, AT_UPPER), states[..., j])
            is_moved = (state == AT_LOWER) & gave_lower | (state == AT_UPPER) & gave_upper
            entry: Any = self._A[..., i, j]
            states[..., n + i] = np.where(
                is_moved, np.where((state == AT_LOWER) == (entry > 0), AT_LOWER, AT_UPPER), BASIC
            )
            states[..., j] = np.where(is_moved, BASIC, state)
            costs = costs - np.where(is_moved, costs[..., j] / entry, 0)[..., None] * self._A[..., i, :]
        return states


def simplify(model: Model) -> Simplified:
    """Remove the fixed columns, and the empty, singleton and redundant rows, that all problems of a batch have."""
    check_continuous(model, "simplify")
    return Simplified(model)
