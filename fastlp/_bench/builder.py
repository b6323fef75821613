"""Writing an integer model row by row, and then letting some of its numbers vary."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._model.matrix import from_entries
from .._model.model import Model

Term = tuple[ArrayLike, ArrayLike]  # coefficients, and their columns


class Builder:
    def __init__(self) -> None:
        self._columns: list[tuple[float, float, float, bool]] = []
        self._sides: list[tuple[float, float]] = []
        self._entries: list[tuple[int, int, float]] = []

    def columns(
        self, cost: ArrayLike, lower: ArrayLike = 0, upper: ArrayLike = np.inf, whole: bool = False
    ) -> np.ndarray:
        """One for each cost. Returns their numbers, in the shape of `cost`."""
        numbers = np.broadcast_arrays(cost, lower, upper, whole)
        first = len(self._columns)
        self._columns += zip(*(it.flat for it in numbers))
        return np.arange(first, len(self._columns)).reshape(numbers[0].shape)

    def binaries(self, cost: ArrayLike) -> np.ndarray:
        return self.columns(cost, 0, 1, whole=True)

    def row(self, *terms: Term, lower: float = -np.inf, upper: float = np.inf) -> int:
        """Returns its number."""
        for values, columns in (np.broadcast_arrays(*term) for term in terms):
            self._entries += [(len(self._sides), j, value) for j, value in zip(columns.flat, values.flat) if value]
        self._sides.append((lower, upper))
        return len(self._sides) - 1

    def equation(self, *terms: Term, equals: float = 0) -> int:
        return self.row(*terms, lower=equals, upper=equals)

    def model(self) -> Model:
        c, lower, upper, is_whole = np.array(self._columns, float).T
        rows, columns, values = zip(*self._entries)
        A = from_entries((len(self._sides), len(c)), np.array(rows), np.array(columns), np.array(values, float))
        row_lower, row_upper = np.array(self._sides, float).T
        return Model(c, A, row_lower, row_upper, lower, upper, integrality=is_whole > 0)


def varying(model: Model, places: np.ndarray, **values: np.ndarray) -> Model:
    """These places of the named vectors get the values, whose first axis is the scenario."""
    fields: dict[str, Any] = {}
    for name, new in values.items():
        old = getattr(model, name)
        fields[name] = np.array(np.broadcast_to(old, (len(new), old.shape[-1])))
        fields[name][:, places] = new
    return model.replace(**fields)
