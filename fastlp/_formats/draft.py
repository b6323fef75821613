"""A model being put together by name, entry by entry. Every reader fills one."""

import itertools
import math
from array import array
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from .._model.matrix import from_entries
from .._model.model import Model
from .._support.errors import InputError, suggestion
from .._support.limits import MAX_COLUMNS, MAX_ROWS, check_size
from .names import CONSTANT
from .source import ModelText

OBJECTIVE = -1  # the row number of the costs
NO_ROW = -2  # and of entries that are dropped
PLACEHOLDERS = ("__dummy", "ONE_VAR_CONSTANT")  # that PuLP and Pyomo write
MAX_SUGGESTED = 10_000  # names that are searched for a similar one


def _spelled(names: Collection[str], spell: Callable[[str], str]) -> list[str]:
    """Only escapes and masked characters need it, and most files have none."""
    joined = "".join(names)
    return list(names if joined.isascii() and "#" not in joined else map(spell, names))


def extend(own: array, more: np.ndarray) -> None:
    own.frombytes(more.astype(own.typecode, copy=False).tobytes())


class Draft:
    def __init__(self, source: ModelText) -> None:
        self.source = source
        self.maximize = False
        self.offset = 0.0
        self.rows: dict[Any, int] = {}  # by name; one that has none, by its number
        self.free_rows = 0  # how many of them are of type N in MPS, and will be dropped
        self.columns: dict[str, int] = {}
        self.row_lower = array("d")
        self.row_upper = array("d")
        self.col_lower = array("d")
        self.col_upper = array("d")
        self.integers: set[int] = set()
        self.semicontinuous: set[int] = set()
        self.first_mentions = array("q")  # of the columns, as offsets in the text
        # The entries. Repeats add up.
        self.entry_rows = array("q")
        self.entry_columns = array("q")
        self.entry_values = array("d")

    @property
    def spare_rows(self) -> int:
        return MAX_ROWS + self.free_rows - len(self.rows)

    def add_row(self, name: str | None, offset: int) -> int:
        if name in self.rows:
            raise self.source.error(offset, f"there is already a row named {name!r}")
        row = len(self.rows)
        self.rows[row if name is None else name] = row
        if self.spare_rows < 0:
            self._check_size(offset)
        return row

    def column(self, name: str, offset: int) -> int:
        """A column's number. It is created, non-negative, when first mentioned."""
        if name not in self.columns:
            self.columns[name] = len(self.columns)
            self.describe_new_columns(offset)
        return self.columns[name]

    def describe_new_columns(self, offset: int) -> None:
        count = len(self.columns) - len(self.col_lower)
        self.first_mentions += array("q", [offset]) * count
        self.col_lower += array("d", [0.0]) * count
        self.col_upper += array("d", [math.inf]) * count
        if len(self.columns) > MAX_COLUMNS:
            self._check_size(offset)

    def add_entries(self, rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> None:
        extend(self.entry_rows, rows)
        extend(self.entry_columns, columns)
        extend(self.entry_values, values)

    def last_row_terms(self) -> tuple[array, array]:
        """Its columns and values, if rows have been added with their entries."""
        start = len(self.entry_rows)
        while start and self.entry_rows[start - 1] == len(self.rows) - 1:
            start -= 1
        return self.entry_columns[start:], self.entry_values[start:]

    def warn_of_unused(self) -> None:
        """In an LP file, a name that is mistyped among the bounds or the integers makes a new variable."""
        is_used, names = np.bincount(self.entry_columns, minlength=len(self.columns)) > 0, list(self.columns)
        if unused := [j for j in np.flatnonzero(~is_used) if names[j] not in PLACEHOLDERS]:
            more = f", as are {len(unused) - 1:,} more" if len(unused) > 1 else ""
            hint = suggestion(names[unused[0]], itertools.islice(itertools.compress(names, is_used), MAX_SUGGESTED))
            cause = f"{names[unused[0]]!r} is in no row and not in the objective{more}{hint}"
            self.source.warn(self.first_mentions[unused[0]], cause)

    def check_bounds(self, lower: float, upper: float, offset: int) -> None:
        if not (lower < math.inf and upper > -math.inf):
            raise self.source.error(offset, "no value can meet this infinite bound")

    def negate_costs(self) -> None:
        """Negate the costs, and reverse the sense."""
        self.maximize = not self.maximize
        np.asarray(self.entry_values)[np.asarray(self.entry_rows) == OBJECTIVE] *= -1

    def fold_constant(self) -> None:
        """Our writers' column for the objective's constant, unless the file has been edited to use it otherwise."""
        column = self.columns.get(CONSTANT)
        if column != len(self.columns) - 1 or (self.col_lower[-1], self.col_upper[-1]) != (1, 1):
            return
        places = np.flatnonzero(np.asarray(self.entry_columns) == column).tolist()
        if all(self.entry_rows[place] == OBJECTIVE for place in places):
            for place in places:
                self.offset += self.entry_values[place]
                self.entry_rows[place] = NO_ROW
            del self.columns[CONSTANT], self.col_lower[-1], self.col_upper[-1]

    def _check_size(self, offset: int) -> None:
        try:
            check_size(len(self.rows) - self.free_rows, len(self.columns), 0, "up to here, the model")
        except InputError as error:
            raise self.source.error(offset, str(error)) from None

    def finish(self, row_names: list[str], spell: Callable[[str], str] = str) -> Model:
        if not self.columns:
            raise InputError(f"{self.source.path}: the model has no variables")
        rows, columns, values = map(np.asarray, (self.entry_rows, self.entry_columns, self.entry_values))
        is_cost = rows == OBJECTIVE
        is_entry = rows >= 0
        shape = (len(row_names), len(self.columns))
        is_integer, is_semi = (np.isin(np.arange(shape[1]), list(it)) for it in (self.integers, self.semicontinuous))
        try:
            return Model(
                np.bincount(columns[is_cost], values[is_cost], shape[1]),
                from_entries(shape, rows[is_entry], columns[is_entry], values[is_entry]),
                self.row_lower,
                self.row_upper,
                self.col_lower,
                self.col_upper,
                maximize=self.maximize,
                offset=self.offset,
                integrality=is_integer + 2 * is_semi,
                row_names=_spelled(row_names, spell),
                col_names=_spelled(self.columns, spell),
            )
        except InputError as error:
            raise InputError(f"{self.source.path}: {error}") from None
