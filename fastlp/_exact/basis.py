"""A basis of a linear program in GMP's rationals, with the bounded-variable simplex method on it.

Variables are the columns, then the rows' activities. Row i says that the sum of rows[i][v] * x[v] is zero, and has
1 for the variable basic[i]. The last row holds the reduced costs of the minimisation.
"""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

from fastlp_kernels import codes
from fastlp_kernels.operand import to_host

from .._model.model import Model
from .._support.status import Status
from .rational import exactly, pivot

Direction = dict[int, Any]  # the nonzero rates, by variable


class Basis:
    def __init__(
        self, model: Model, states: Any, in_binary: bool = False, poll: Callable[[], None] = lambda: None
    ) -> None:
        """`poll` is called before each pivot, and may raise."""
        self.poll = poll
        from gmpy2 import mpq

        read = functools.partial(exactly, kind=mpq, in_binary=in_binary)
        m, n = model._shape
        zero = mpq(0)
        states = to_host(states).tolist()
        self.n = n
        self.sense = -1 if model.maximize else 1
        self.offset = read(model.offset)
        self.lower = read(model.col_lower) + read(model.row_lower)
        self.upper = read(model.col_upper) + read(model.row_upper)
        self.costs = read(self.sense * model.c) + [zero] * m
        self.rows = [row + [mpq(i == k) for k in range(m)] for i, row in enumerate(read(-model.A))]
        self.rows.append(self.costs.copy())
        self.basic = list(range(n, n + m))
        for column in (j for j in range(n) if states[j] == codes.BASIC):
            rows = [i for i, v in enumerate(self.basic) if states[v] != codes.BASIC and self.rows[i][column]]
            if rows:  # the sparsest fills the least
                self.exchange(min(rows, key=lambda i: sum(map(bool, self.rows[i]))), column)
        self.x = [self._starting_value(v, state) + zero for v, state in enumerate(states)]
        for row, variable in zip(self.rows, self.basic):
            self.x[variable] = zero - sum(a * x for v, (a, x) in enumerate(zip(row, self.x)) if a and v != variable)

    def _starting_value(self, variable: int, state: int) -> Any:
        lower, upper = self.lower[variable], self.upper[variable]
        choices = {codes.AT_UPPER: (upper, lower), codes.FREE: (min(max(0, lower), upper),)}.get(state, (lower, upper))
        return next((bound for bound in choices if abs(bound) != math.inf), 0)

    @property
    def reduced_costs(self) -> list[Any]:
        return self.rows[len(self.basic)]

    @property
    def objective(self) -> Any:
        return self.sense * sum(cost * x for cost, x in zip(self.costs, self.x)) + self.offset

    def states(self) -> list[int]:
        """The basis codes."""
        basic = set(self.basic)
        sides = {(True, True): codes.FIXED, (True, False): codes.AT_LOWER, (False, True): codes.AT_UPPER}
        return [
            codes.BASIC if v in basic else sides.get((x == self.lower[v], x == self.upper[v]), codes.FREE)
            for v, x in enumerate(self.x)
        ]

    def nonbasic(self) -> list[int]:
        return sorted(set(range(len(self.x))) - set(self.basic))

    def can_move(self, variable: int, rate: Any) -> bool:
        x = self.x[variable]
        return bool(rate) and (x < self.upper[variable] if rate > 0 else x > self.lower[variable])

    def exchange(self, row: int, column: int) -> None:
        self.poll()
        pivot(self.rows, row, column)
        self.basic[row] = column

    def edge(self, column: int, rate: Any) -> Direction:
        """How all variables move when a nonbasic one does."""
        return {v: -rate * row[column] for v, row in zip(self.basic, self.rows) if row[column]} | {column: rate}

    def blocking(self, direction: Direction) -> tuple[Any, int] | None:
        """The longest step, and the lowest-numbered variable that ends it; None if none does."""
        bounds = ((v, rate, self.upper[v] if rate > 0 else self.lower[v]) for v, rate in direction.items())
        return min(
            (((bound - self.x[v]) / rate, v) for v, rate, bound in bounds if abs(bound) != math.inf), default=None
        )

    def move(self, direction: Direction, step: Any) -> None:
        for variable, rate in direction.items():
            self.x[variable] += step * rate

    def slide(self, column: int, rate: int) -> bool:
        """Move a nonbasic variable as far as it goes, and pivot. Returns False if nothing stops it."""
        if not (found := self.blocking(direction := self.edge(column, rate))):
            return False
        self.move(direction, found[0])
        if found[1] != column:
            self.exchange(self.basic.index(found[1]), column)
        return True

    def _violated(self) -> Iterator[int]:
        return (v for v in sorted(self.basic) if not self.lower[v] <= self.x[v] <= self.upper[v])

    def solve(self) -> tuple[Status, list[Any]]:
        """By Bland's rule, which always ends. Also returns the Farkas vector or the ray, if there is one."""
        if any(lower > upper for lower, upper in zip(self.lower, self.upper)):
            return Status.INFEASIBLE, [0] * len(self.basic)
        if (farkas := self._reach_feasibility()) is not None:
            return Status.INFEASIBLE, farkas
        while improving := [v for v, cost in enumerate(self.reduced_costs) if self.can_move(v, -cost)]:
            column = improving[0]
            if not self.slide(column, rate := 1 if self.reduced_costs[column] < 0 else -1):
                ray = self.edge(column, rate)
                return Status.UNBOUNDED, [ray.get(j, 0) for j in range(self.n)]
        return Status.OPTIMAL, []

    def _reach_feasibility(self) -> list[Any] | None:
        """The dual simplex, on a copy of the reduced costs in which those of the wrong sign are zero."""
        shifted = [0 * cost if self.can_move(v, -cost) else cost for v, cost in enumerate(self.reduced_costs)]
        self.rows.append(shifted)
        while (leaving := next(self._violated(), None)) is not None:
            row = self.rows[position := self.basic.index(leaving)]
            must_rise = self.x[leaving] < self.lower[leaving]
            sign, bound = (1, self.lower[leaving]) if must_rise else (-1, self.upper[leaving])
            helpers = [v for v, entry in enumerate(row) if v != leaving and self.can_move(v, -sign * entry)]
            if not helpers:
                return [sign * entry for entry in row[self.n :]]
            column = min(helpers, key=lambda v: abs(shifted[v] / row[v]))
            self.move(self.edge(column, 1), (self.x[leaving] - bound) / row[column])
            self.exchange(position, column)
        self.rows.pop()
        return None
