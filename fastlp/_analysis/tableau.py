"""One small linear program in exact fractions, pivot by pivot, as a textbook shows it."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Any

from .._exact import rational
from .._model.model import Model, check_continuous, check_single
from .._support.arguments import choice
from .._support.errors import InputError, suggestion
from .._support.status import Status
from .display import as_html, as_text, is_printable
from .infnum import InfNum
from .standard_form import StandardForm

STARTS = ("two_phase", "dual", "big_m")
MAX_ENTRIES = 40_000


class Tableau:
    """A simplex tableau in canonical form and exact fractions, to follow pivot by pivot.

    A negative reduced cost marks a column that improves the objective. Bland's rule takes over while a basis repeats.
    A column, or the row of a basic one, is given by number or by name.

    Parameters
    ----------
    model : Model
        One small continuous problem.
    start : {"two_phase", "big_m", "dual"}, list or callable
        "dual" is for a minimisation with costs and variables of 0 or more. A list names a feasible basis, and a
        function of the tableau returns one.
    pricer : callable
        ``pricer(tableau)`` returns one of `candidates`; by default the most negative.
    ratio_test : callable
        ``ratio_test(tableau, column)`` returns a row; by default that of the least ratio.

    Attributes
    ----------
    columns : list of str
        The columns' names. Slacks are ``s_ROW``, and artificial variables ``a_ROW``.
    phase : int
        1 while there are artificial variables, and then 2.

    Examples
    --------
    >>> model = fastlp.Model([12, 16], [[1, 2], [1, 1]], row_lower=[40, 30], row_upper=np.inf)
    >>> tableau = fastlp.Tableau(model).solve()
    >>> tableau.objective, tableau.x
    (Fraction(400, 1), [Fraction(20, 1), Fraction(10, 1)])
    """

    def __init__(
        self,
        model: Model,
        start: str | Iterable[int | str] | Callable[[Tableau], Iterable[int | str]] = "two_phase",
        *,
        pricer: Callable[[Tableau], int | str] | None = None,
        ratio_test: Callable[[Tableau, int], int | str] | None = None,
    ) -> None:
        check_single(model, "Tableau")
        check_continuous(model, "Tableau")
        m, n = model._shape
        if (m + n) * n + m * m > MAX_ENTRIES:
            raise InputError(f"a tableau of {m} rows and {n} columns is too large to follow by hand; use solve_exact")
        kind = choice("start", start, STARTS) if isinstance(start, str) else "basis"
        self._is_dual = kind == "dual"
        self._is_big_m = kind == "big_m"
        self._pricer = pricer
        self._ratio_test = ratio_test
        model = _transposed(model) if self._is_dual else model
        self._form = StandardForm(model)
        self._sense = -1 if model.maximize else 1
        self.columns, self._basis, self._rows = self._form.columns, self._form.basis, [*self._form.rows, []]
        self.phase = 1
        self._seen = set[frozenset[int]]()
        self._is_cycling = False
        if kind == "basis":
            self._install(start)
        self._price()
        self._end_phase_one()

    @property
    def basis(self) -> list[str]:
        """The basic variable of each row."""
        return [self.columns[j] for j in self._basis]

    @property
    def rows(self) -> list[list[Fraction]]:
        """The entries of the constraints' rows."""
        return [row[:-1] for row in self._rows[:-1]]

    @property
    def rhs(self) -> list[Fraction]:
        """The value of each row's basic variable."""
        return [row[-1] for row in self._rows[:-1]]

    @property
    def reduced_costs(self) -> list[Fraction | InfNum]:
        """The last row."""
        return self._rows[-1][:-1]

    @property
    def objective(self) -> Fraction | InfNum:
        """In the model's own sense; in the first of two phases, the sum of the artificial variables."""
        value: Any = -self._rows[-1][-1] * (1 if self.phase == 1 and not self._is_big_m else self._sense)
        return Fraction(value.real) if isinstance(value, InfNum) and not value.inf else value

    @property
    def x(self) -> list[Fraction]:
        """The model's variables at this basis. After a dual start they are read from the last row."""
        if self._is_dual:
            return [self._rows[-1][j] for j in self._form.slacks]
        values = dict(zip(self._basis, self.rhs))
        return [
            sum((sign * values.get(j, Fraction(0)) for j, sign in it.parts.items()), it.origin)
            for it in self._form.variables
        ]

    @property
    def candidates(self) -> list[int]:
        """The columns that improve the objective. While M is in it, only those that lower M's multiple."""
        costs: list[Any] = self._rows[-1][:-1]
        if self._is_big_m and self._is_artificial():
            costs = [cost.inf for cost in costs]
        return [j for j, cost in enumerate(costs) if cost < 0]

    @property
    def status(self) -> Status | None:
        """The model's, or None while there are pivots to make."""
        if self.is_optimal():
            return Status.OPTIMAL
        if self.is_unbounded():
            return Status.INFEASIBLE if self._is_dual else Status.UNBOUNDED
        return Status.INFEASIBLE if self._is_artificial() and not self.candidates else None

    def is_optimal(self) -> bool:
        """Whether the basis is feasible, and no column improves the objective."""
        return not self.candidates and not self._is_artificial() and (self.phase == 2 or self._is_big_m)

    def is_unbounded(self) -> bool:
        """Whether some improving column has no positive entry."""
        return any(all(row[j] <= 0 for row in self._rows[:-1]) for j in self.candidates)

    def choose_pivot(self) -> tuple[int, int] | None:
        """The next row and column, or None at the end."""
        if self.status is not None:
            return None
        # An artificial variable may still be basic, at zero. Pivots that drive it out are not covered by Bland's rule.
        is_feasible = self.phase == 1 and not self._is_big_m and not self._is_artificial()
        if not self.candidates or (self._is_cycling and is_feasible):
            return next(self._ways_out())
        if self._is_cycling:
            return self._least_ratio(self.candidates[0]), self.candidates[0]
        most_negative = min(self.candidates, key=self._rows[-1].__getitem__)
        column = _index(self._pricer(self), self.columns, "column") if self._pricer else most_negative
        if column not in self.candidates:
            raise InputError(f"the pricer chose {self.columns[column]!r}, which does not improve the objective")
        row = (
            _index(self._ratio_test(self, column), self.basis, "row") if self._ratio_test else self._least_ratio(column)
        )
        return row, column

    def pivot(self, row: int | str | None = None, column: int | str | None = None) -> Tableau:
        """Pivot in place, and return the tableau.

        Parameters
        ----------
        row, column : int or str
            By default, where `choose_pivot` says. With only a column, the row is that of the least ratio.

        Examples
        --------
        >>> fastlp.Tableau(fastlp.Model([1], [[2]], -np.inf, 6, maximize=True)).pivot(column="x0").rhs
        [Fraction(3, 1)]
        """
        if row is None and column is None:
            if (chosen := self.choose_pivot()) is None:
                raise InputError("there is no pivot left to make")
            row, column = chosen
        j = _index(column, self.columns, "column")
        i = self._least_ratio(j) if row is None else _index(row, self.basis, "row")
        entry, side = self._rows[i][j], self._rows[i][-1]
        if not entry or side / entry < 0 or any(other[-1] < other[j] * side / entry for other in self._rows[:-1]):
            cause = "would make a variable negative" if entry else "is zero"
            raise InputError(f"the pivot in row {self.basis[i]!r} and column {self.columns[j]!r} {cause}")
        self._seen = self._seen | {frozenset(self._basis)} if side == 0 else set()
        self._exchange(i, j)
        self._is_cycling = side == 0 and (self._is_cycling or frozenset(self._basis) in self._seen)
        self._end_phase_one()
        return self

    def steps(self) -> Iterator[Tableau]:
        """Pivot to the end, and yield a copy of each tableau on the way, the first and the last too."""
        while True:
            yield (snapshot := copy.copy(self))
            self._rows = [row.copy() for row in snapshot._rows]
            self._basis = snapshot._basis.copy()
            if self.status is not None:
                return
            self.pivot()

    def solve(self) -> Tableau:
        """Pivot to the end. Returns the tableau."""
        while self.status is None:
            self.pivot()
        return self

    def __str__(self) -> str:
        return as_text(self)

    def __repr__(self) -> str:
        return (
            as_text(self) if is_printable(self) else f"<Tableau: {len(self._basis)} rows, {len(self.columns)} columns>"
        )

    def _repr_html_(self) -> str:
        return as_html(self)

    def _exchange(self, row: int, column: int) -> None:
        rational.pivot(self._rows, row, column)
        self._basis[row] = column

    def _least_ratio(self, column: int) -> int:
        ratios = [(r[-1] / r[column], j, i) for i, (r, j) in enumerate(zip(self._rows, self._basis)) if r[column] > 0]
        if not ratios:
            raise InputError(f"column {self.columns[column]!r} has no positive entry to pivot on")
        return min(ratios)[2]

    def _is_artificial(self) -> bool:
        return any(j >= self._form.first_artificial and row[-1] for j, row in zip(self._basis, self._rows))

    def _ways_out(self) -> Iterator[tuple[int, int]]:
        first = self._form.first_artificial
        return ((i, j) for i, k in enumerate(self._basis) if k >= first for j in range(first) if self._rows[i][j])

    def _price(self) -> None:
        """Write the last row for the current phase."""
        form = self._form
        width = len(self.columns)
        real = [*(self._sense * cost for cost in form.costs[:width]), -self._sense * form.constant]
        penalty = [Fraction(form.first_artificial <= j < width) for j in range(width + 1)]
        self._rows[-1] = real if self.phase == 2 else list(map(InfNum, real, penalty)) if self._is_big_m else penalty
        for row, column in enumerate(self._basis):
            self._exchange(row, column)

    def _end_phase_one(self) -> None:
        """Once the artificial variables are out, drop their columns, and the redundant rows that they still hold."""
        first = self._form.first_artificial
        is_needed = self._is_artificial() or any(self._ways_out()) or (self._is_big_m and first < len(self.columns))
        if self.phase == 1 and not is_needed:
            kept = [i for i, j in enumerate(self._basis) if j < first]
            self._rows = [[*self._rows[i][:first], self._rows[i][-1]] for i in kept] + [[]]
            self.columns, self._basis, self.phase = self.columns[:first], [self._basis[i] for i in kept], 2
            self._is_big_m = False
            self._price()

    def _install(self, start: Any) -> None:
        self._price()
        given = start(self) if callable(start) else start
        if not hasattr(given, "__iter__"):
            raise InputError(f"start must be one of {', '.join(STARTS)}, or a basis, not {given!r:.40}")
        wanted = [_index(name, self.columns, "column") for name in given]
        for column in wanted:
            rows = [i for i, j in enumerate(self._basis) if j not in wanted and self._rows[i][column]]
            if column not in self._basis:
                if not rows:
                    raise InputError(f"the starting basis is singular: {self.columns[column]!r} depends on the others")
                self._exchange(max(rows, key=self._basis.__getitem__), column)
        if negative := [name for name, value in zip(self.basis, self.rhs) if value < 0]:
            raise InputError(f"the starting basis is not feasible: {negative[0]!r} would be negative")


def _index(which: Any, names: list[str], what: str) -> int:
    if isinstance(which, str) and which in names:
        return names.index(which)
    if not hasattr(which, "__index__") or not 0 <= which < len(names):
        raise InputError(f"there is no {what} {which!r}{suggestion(str(which), names)}")
    return int(which)


def _transposed(model: Model) -> Model:
    if model.maximize or (model.c < 0).any() or model.col_lower.any() or (model.col_upper < math.inf).any():
        raise InputError("the dual start needs a minimisation with costs of 0 or more, and x >= 0 as the only bounds")
    return model.dual()
