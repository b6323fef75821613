"""Removing what no problem of a batch needs: fixed columns, and empty, singleton and redundant rows."""

from typing import Any, NamedTuple

import numpy as np

from fastlp_kernels.codes import AT_LOWER, AT_UPPER, BASIC, FIXED
from fastlp_kernels.lp.sparse import as_sparse
from fastlp_kernels.operand import to_host

from .._backends.devices import on_inputs_device
from .._linear.result import Result, check_result
from .._linear.solve import solve
from .._model.matrix import from_entries, vectors_of
from .._model.model import Model, check_continuous, col_labels, row_labels

ROUNDING = 1e-14  # of a sum's terms


class Singletons(NamedTuple):
    """Rows that each became bounds on a different column, and for which problems each tightened them."""

    entries: np.ndarray
    gave_lower: np.ndarray
    gave_upper: np.ndarray


def _everywhere(holds: np.ndarray) -> Any:
    return holds.all(axis=tuple(range(holds.ndim - 1)))


def _sums(terms: np.ndarray, lines: np.ndarray, count: int) -> np.ndarray:
    """Sum `terms`, one for each entry, over each row or column. `lines` gives each entry's, and is sorted."""
    used, firsts = np.unique(lines, return_index=True)
    sums = np.zeros((*terms.shape[:-1], count))
    sums[..., used] = np.add.reduceat(terms, firsts, axis=-1)
    return sums


def _replaced(array: np.ndarray, columns: np.ndarray, values: np.ndarray) -> np.ndarray:
    batch_shape = np.broadcast_shapes(array.shape[:-1], values.shape[:-1])
    array = np.broadcast_to(array, (*batch_shape, array.shape[-1])).copy()
    array[..., columns] = values
    return array


class Simplified:
    """What `simplify` returns.

    Attributes
    ----------
    model : Model
        The smaller model.
    """

    @np.errstate(all="ignore")  # a problem may be invalid; then nothing is removed on its account
    def __init__(self, original: Model) -> None:
        self._c, self._row_lower, self._row_upper, self._lower, self._upper, self._offset = vectors_of(
            original._operands
        )
        matrix = as_sparse(original._operands["A"])
        self._pattern = matrix.pattern
        self._values = matrix.values.whole()
        self._is_used = ~_everywhere(self._values == 0)
        self._original = original
        self._singletons: list[Singletons] = []
        self._rows, self._columns = (np.ones(size, bool) for size in original._shape)
        while self._fix_columns() | self._drop_redundant_rows() | self._absorb_singletons():
            pass
        self.model = self._reduced()

    def _row_sums(self, terms: np.ndarray) -> np.ndarray:
        return _sums(terms, self._pattern.rows, len(self._rows))

    def _fix_columns(self) -> bool:
        is_fixed = self._columns & _everywhere((self._lower == self._upper) & np.isfinite(self._lower))
        if (is_fixed == self._columns).all():  # a model needs a column
            is_fixed[is_fixed.argmax()] = False
        self._columns &= ~is_fixed
        return bool(is_fixed.any())

    def _fixed_values(self) -> np.ndarray:
        return np.where(self._columns, 0, self._lower) if not self._columns.all() else np.zeros(len(self._columns))

    def _remaining_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows' bounds, less what the fixed columns contribute."""
        fixed = self._fixed_values()
        if not fixed.any():
            return self._row_lower, self._row_upper
        terms = self._values * fixed[..., self._pattern.columns]
        rest = self._row_sums(terms)
        # A remainder that is only rounding would make an empty row, or a column's bound, impossible to meet.
        noise = ROUNDING * self._row_sums(abs(terms))
        lower, upper = (
            np.where(abs(side - rest) <= noise, 0.0, side - rest) for side in (self._row_lower, self._row_upper)
        )
        return lower, upper

    def _reach(self, if_rising: np.ndarray, if_falling: np.ndarray) -> np.ndarray:
        """Each row's activity over the columns that are left, at the bounds that the signs of its entries pick."""
        columns = self._pattern.columns
        terms = self._values * np.where(self._values > 0, if_rising[..., columns], if_falling[..., columns])
        return self._row_sums(np.where((self._values == 0) | ~self._columns[columns], 0, terms))

    def _drop_redundant_rows(self) -> bool:
        """Those that the columns' bounds cannot violate, which includes the empty ones that hold."""
        lower, upper = self._remaining_bounds()
        holds = (self._reach(self._lower, self._upper) >= lower) & (self._reach(self._upper, self._lower) <= upper)
        is_redundant = self._rows & _everywhere(holds)
        self._rows &= ~is_redundant
        return bool(is_redundant.any())

    def _absorb_singletons(self) -> bool:
        """A row that would cross its column's bounds stays, to be the proof of infeasibility."""
        rows, columns = self._pattern.rows, self._pattern.columns
        is_left = self._is_used & self._rows[rows] & self._columns[columns]
        entries = np.flatnonzero(is_left & (np.bincount(rows[is_left], minlength=len(self._rows)) == 1)[rows])
        i = rows[entries]
        j = columns[entries]
        entry = self._values[..., entries]
        ends = [side[..., i] / entry for side in self._remaining_bounds()]
        low, high = np.where(entry > 0, *ends), np.where(entry > 0, *ends[::-1])
        lower, upper = np.maximum(low, self._lower[..., j]), np.minimum(high, self._upper[..., j])
        fitting = np.flatnonzero(_everywhere((entry != 0) & (lower <= upper)))
        taken = fitting[np.unique(j[fitting], return_index=True)[1]]
        if not len(taken):
            return False
        gave = (low > self._lower[..., j])[..., taken], (high < self._upper[..., j])[..., taken]
        self._singletons.append(Singletons(entries[taken], *gave))
        self._lower = _replaced(self._lower, j[taken], lower[..., taken])
        self._upper = _replaced(self._upper, j[taken], upper[..., taken])
        self._rows[i[taken]] = False
        return True

    def _reduced(self) -> Model:
        rows, columns, pattern, original = self._rows, self._columns, self._pattern, self._original
        is_kept = rows[pattern.rows] & columns[pattern.columns]
        numbers = (rows.cumsum() - 1)[pattern.rows[is_kept]], (columns.cumsum() - 1)[pattern.columns[is_kept]]
        row_lower, row_upper = self._remaining_bounds()
        return Model(
            self._c[..., columns],
            from_entries((int(rows.sum()), int(columns.sum())), *numbers, self._values[..., is_kept]),
            row_lower[..., rows],
            row_upper[..., rows],
            self._lower[..., columns],
            self._upper[..., columns],
            maximize=original.maximize,
            offset=self._offset + (self._c * self._fixed_values()).sum(axis=-1),
            row_names=np.array(row_labels(original), object)[rows],
            col_names=np.array(col_labels(original), object)[columns],
        )

    def restore(self, result: Result) -> Result:
        """The original model's result. It is solved from the smaller one's basis, and checked like any other.

        Parameters
        ----------
        result : Result
            That of the smaller model.

        Examples
        --------
        >>> smaller = fastlp.simplify(fastlp.Model([1, 1], [[2, 0], [1, 1]], [4, 3], np.inf))
        >>> smaller.restore(fastlp.solve(smaller.model)).fun
        3.0
        """
        check_result(self.model, result)
        restored = solve(self._original, basis=self._full_basis(result), backend=result.backend)
        restored._answers.nit[...] += result.nit
        return restored

    def _reduced_costs(self, duals: np.ndarray) -> np.ndarray:
        """Of the minimisation."""
        pattern = self._pattern
        terms = (self._values * duals[..., pattern.rows])[..., pattern.column_order]
        return self._sense * self._c - _sums(terms, pattern.transposed.rows, len(self._columns))

    @property
    def _sense(self) -> int:
        return -1 if self._original.maximize else 1

    @np.errstate(all="ignore")
    def _full_basis(self, result: Result) -> np.ndarray:
        """A column that rests on a bound which came from a row becomes basic, and that row takes over its price."""
        m, n = self._original._shape
        batch_shape = self._original.batch_shape
        states = np.full((*batch_shape, n + m), BASIC, np.int8)
        duals = np.zeros((*batch_shape, m))
        states[..., :n] = FIXED
        states[..., np.concatenate([self._columns, self._rows])] = to_host(result.basis)
        duals[..., self._rows] = self._sense * np.nan_to_num(to_host(result.row_duals))
        for entries, gave_lower, gave_upper in reversed(self._singletons):
            i = self._pattern.rows[entries]
            j = self._pattern.columns[entries]
            entry = self._values[..., entries]
            costs = self._reduced_costs(duals)[..., j]
            state = np.where(states[..., j] == FIXED, np.where(costs >= 0, AT_LOWER, AT_UPPER), states[..., j])
            is_moved = (state == AT_LOWER) & gave_lower | (state == AT_UPPER) & gave_upper
            row_state = np.where((state == AT_LOWER) == (entry > 0), AT_LOWER, AT_UPPER)
            states[..., n + i] = np.where(is_moved, row_state, BASIC)
            states[..., j] = np.where(is_moved, BASIC, state)
            duals[..., i] = np.where(is_moved, costs / entry, 0)
        return states


@on_inputs_device
def simplify(model: Model) -> Simplified:
    """Remove the fixed columns, and the empty, singleton and redundant rows, that all problems of a batch have.

    Parameters
    ----------
    model : Model
        One continuous problem, or a batch.

    Returns
    -------
    Simplified

    Examples
    --------
    >>> fastlp.simplify(fastlp.Model([1, 1], [[2, 0], [1, 1]], [4, 3], np.inf)).model
    <Model: minimize, 1 rows, 2 columns>
    """
    check_continuous(model, "simplify")
    return Simplified(model)
