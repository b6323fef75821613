"""A model being put together by name, entry by entry. Every reader fills one."""

import math
from collections.abc import Callable

import numpy as np

from .._model.model import Model
from .._support.errors import InputError
from .._support.limits import MOST_ENTRIES, check_size
from .source import Source

OBJECTIVE = -1  # the row number of the costs


class Draft:
    def __init__(self, source: Source) -> None:
        self.source, self.maximize, self.offset = source, False, 0.0
        self.rows: dict[str, int] = {}
        self.columns: dict[str, int] = {}
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []
        self.col_lower: list[float] = []
        self.col_upper: list[float] = []
        self.integers: set[int] = set()
        self.entries: list[tuple[int, int, float]] = []  # row, column, value; repeats add up

    def add_row(self, name: str, lower: float, upper: float, offset: int) -> int:
        if name in self.rows:
            raise self.source.error(offset, f"there is already a row named {name!r}")
        self.rows[name] = len(self.rows)
        self.row_lower.append(lower)
        self.row_upper.append(upper)
        self._check_size(offset)
        return self.rows[name]

    def column(self, name: str, offset: int) -> int:
        """A column's number. It is created, non-negative, when first mentioned."""
        if name not in self.columns:
            self.columns[name] = len(self.columns)
            self.col_lower.append(0.0)
            self.col_upper.append(math.inf)
            self._check_size(offset)
        return self.columns[name]

    def check_bounds(self, lower: float, upper: float, offset: int) -> None:
        if not (lower < math.inf and upper > -math.inf):
            raise self.source.error(offset, "no value can meet this infinite bound")

    def _check_size(self, offset: int) -> None:
        if len(self.rows) * len(self.columns) > MOST_ENTRIES:
            try:
                check_size(len(self.rows), len(self.columns), "up to here, the model")
            except InputError as error:
                raise self.source.error(offset, str(error)) from None

    def finish(self, spell: Callable[[str], str] = str) -> Model:
        if not self.columns:
            raise InputError(f"{self.source.path}: the model has no variables")
        table = np.zeros((len(self.rows) + 1, len(self.columns)))
        if self.entries:
            rows, columns, values = map(np.array, zip(*self.entries))
            with np.errstate(all="ignore"):  # a sum that overflows is refused below
                np.add.at(table, (rows, columns), values)
        try:
            return Model(
                table[OBJECTIVE],
                table[:OBJECTIVE],
                self.row_lower,
                self.row_upper,
                self.col_lower,
                self.col_upper,
                maximize=self.maximize,
                offset=self.offset,
                integrality=[j in self.integers for j in range(len(self.columns))],
                row_names=map(spell, self.rows),
                col_names=map(spell, self.columns),
            )
        except InputError as error:
            raise InputError(f"{self.source.path}: {error}") from None
