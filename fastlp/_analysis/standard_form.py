"""A model as textbooks want it: equations in non-negative variables, with non-negative right-hand sides."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

from .._exact.rational import exactly
from .._formats.names import unused
from .._model.model import Model, col_labels, row_labels


class Substitution(NamedTuple):
    """One of the model's variables is origin + the sum of sign * column over its parts."""

    origin: Fraction
    parts: dict[int, int]


class StandardForm:
    """Columns are the variables, then slacks, then artificials. Each row ends with its right-hand side."""

    def __init__(self, model: Model) -> None:
        self.columns: list[str] = []
        self.taken = set(col_labels(model))
        names = col_labels(model)
        lower = exactly(model.col_lower)
        upper = exactly(model.col_upper)
        self.variables = [self._substitute(*variable) for variable in zip(names, lower, upper)]
        constraints = list(zip(row_labels(model), exactly(model.A), exactly(model.row_lower), exactly(model.row_upper)))
        for j, name in enumerate(names):
            if lower[j] > -math.inf and upper[j] < math.inf:
                constraints.append((name, [Fraction(k == j) for k in range(len(names))], -math.inf, upper[j]))
        equations = [equation for constraint in constraints for equation in self._equations(*constraint)]
        costs, constant = self._in_columns(exactly(model.c))

        slacks = {i: self._add(f"s_{name}") for i, (name, _, _, sign) in enumerate(equations) if sign}
        self.first_artificial = len(self.columns)
        artificials = {i: self._add(f"a_{name}") for i, (name, _, _, sign) in enumerate(equations) if sign != 1}
        zeros = [Fraction(0)] * (len(self.columns) - len(costs))
        self.costs = costs + zeros
        self.constant = constant + exactly(model.offset)
        self.rows = [[*entries, *zeros, side] for _, entries, side, _ in equations]
        self.basis = [artificials.get(i, slacks.get(i, -1)) for i in range(len(equations))]
        for i, column in slacks.items():
            self.rows[i][column] = Fraction(equations[i][3])
        for i, column in artificials.items():
            self.rows[i][column] = Fraction(1)
        self.slacks = list(slacks.values())

    def _add(self, name: str) -> int:
        self.columns.append(unused(name, self.taken))
        self.taken.add(self.columns[-1])
        return len(self.columns) - 1

    def _substitute(self, name: str, lower: Any, upper: Any) -> Substitution:
        if lower == 0:
            self.columns.append(name)
            return Substitution(lower, {len(self.columns) - 1: 1})
        if lower > -math.inf:
            return Substitution(lower, {self._add(f"{name}'"): 1})
        if upper < math.inf:
            return Substitution(upper, {self._add(f"{name}'"): -1})
        return Substitution(Fraction(0), {self._add(f"{name}+"): 1, self._add(f"{name}-"): -1})

    def _in_columns(self, factors: list[Fraction]) -> tuple[list[Fraction], Fraction]:
        entries = [sign * factor for factor, it in zip(factors, self.variables) for sign in it.parts.values()]
        return entries, sum((factor * it.origin for factor, it in zip(factors, self.variables)), Fraction(0))

    def _equations(self, name: str, factors: list[Fraction], lower: Any, upper: Any) -> list[tuple[Any, ...]]:
        """For each side: name, entries, right-hand side, and the sign of the slack."""
        entries, constant = self._in_columns(factors)
        equations = []
        for bound, sign in [(lower, 0)] if lower == upper else [(lower, -1), (upper, 1)]:
            if abs(bound) != math.inf:
                turn = -1 if bound < constant or (bound == constant and sign < 0) else 1
                equations.append((name, [turn * entry for entry in entries], turn * (bound - constant), turn * sign))
        return equations
