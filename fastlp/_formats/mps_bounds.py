"""The bounds of an MPS file's rows and columns, from the entries of RHS, RANGES and BOUNDS."""

import decimal
import itertools
import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple, Self

import numpy as np

from .._support.errors import suggestion
from .draft import Draft
from .source import INFINITE, as_bound

GIVEN, KEPT = "given", "kept"  # the number on the line, and the bound as it was
# For each type of bound, what it makes the lower and the upper one. BV also keeps them within 0 and 1.
BOUND_SIDES: dict[str, tuple[float | str, float | str]] = {
    "LO": (GIVEN, KEPT),
    "LI": (GIVEN, KEPT),
    "UP": (KEPT, GIVEN),
    "UI": (KEPT, GIVEN),
    "FX": (GIVEN, GIVEN),
    "FR": (-math.inf, math.inf),
    "MI": (-math.inf, KEPT),
    "PL": (KEPT, math.inf),
    "BV": (KEPT, KEPT),
    "SC": (KEPT, GIVEN),
    "SI": (KEPT, GIVEN),
}
TYPES = {kind: code for code, kind in enumerate(BOUND_SIDES)}
SEMICONTINUOUS = ("SC", "SI")
EXACT = decimal.Context(prec=800, traps=[])


class Entries(NamedTuple):
    """The lines of one section, field by field. They are kept until it is known which sets the file has."""

    sets: list[str]
    names: list[str]
    kinds: list[str]
    numbers: list[str]
    offsets: list[int]

    @classmethod
    def empty(cls) -> Self:
        return cls([], [], [], [], [])

    def add(self, *fields: Iterable[str | int]) -> None:
        for own, more in zip(self, fields):
            own.extend(more)  # type: ignore[attr-defined]

    def values(self) -> np.ndarray:
        values = np.fromiter(map(float, self.numbers), float, len(self.numbers))
        return np.where(abs(values) >= INFINITE, np.copysign(np.inf, values), values)

    def places(self, numbers: Mapping[str, int]) -> np.ndarray:
        return np.fromiter(map(numbers.__getitem__, self.names), np.int64, len(self.names))


def chosen_set(draft: Draft, section: str, entries: Entries) -> Entries:
    """Sets that give the same thing a value are alternatives, and the first is taken. Others add up."""
    if len(set(entries.sets)) < 2:
        return entries
    owners: dict[tuple[str, str], str] = {}
    for set_name, name, kind, _, offset in zip(*entries):
        if owners.setdefault((name, kind), set_name) != set_name:
            first = entries.sets[0]
            draft.source.warn(offset, f"{section} has several sets; only the first, {first!r}, is used")
            is_first = [it == first for it in entries.sets]
            return Entries._make(list(itertools.compress(field, is_first)) for field in entries)
    return entries


def _check(draft: Draft, lower: np.ndarray, upper: np.ndarray, offsets: list[int]) -> None:
    for k in np.flatnonzero(~((lower < np.inf) & (upper > -np.inf))):
        draft.check_bounds(lower[k], upper[k], offsets[k])


def _other_side(side: str, width: str, kind: str) -> tuple[bool, float]:
    """Whether a range gives the upper bound, and that bound. In decimal: 0.1 with a range of 0.2 ends at 0.3."""
    start, span = EXACT.create_decimal(side), EXACT.create_decimal(width)
    is_upper = kind == "G" or (kind == "E" and span >= 0)
    return is_upper, as_bound(float((EXACT.add if is_upper else EXACT.subtract)(start, span.copy_abs())))


def set_row_bounds(draft: Draft, kinds: str, numbers: Mapping[str, int], sides: Entries, ranges: Entries) -> None:
    """`kinds` has a letter for each row. `numbers` is negative for the rows that are dropped."""
    rows = sides.places(numbers)
    is_kept = rows >= 0
    values, letters = np.zeros(len(kinds)), np.frombuffer(kinds.encode(), "S1")
    values[rows[is_kept]] = sides.values()[is_kept]
    lower, upper = np.where(letters == b"L", -np.inf, values), np.where(letters == b"G", np.inf, values)
    texts = dict(zip(sides.names, sides.numbers)) if ranges.names else {}
    for name, width in dict(zip(ranges.names, ranges.numbers)).items():
        if (row := numbers[name]) >= 0:
            is_upper, bound = _other_side(texts.get(name, "0"), width, kinds[row])
            (upper if is_upper else lower)[row] = bound
    _check(draft, lower[rows[is_kept]], upper[rows[is_kept]], list(itertools.compress(sides.offsets, is_kept.tolist())))
    draft.row_lower, draft.row_upper = lower.tolist(), upper.tolist()


def _declare_unused(draft: Draft, author: str | None, entries: Entries) -> None:
    """Some writers name a column that is in no row only here. It could be a slip of the pen, too."""
    if draft.columns.keys() >= set(entries.names):
        return
    unknown = {name: offset for name, offset in zip(entries.names, entries.offsets) if name not in draft.columns}
    if author not in ("lp_solve", "OR-Tools"):
        name = next(iter(unknown))
        others = f", like {len(unknown) - 1:,} more" if len(unknown) > 1 else ""
        hint = suggestion(name, draft.columns).replace("?", "")
        draft.source.warn(unknown[name], f"unknown column {name!r} is added, in no row{others}{hint}")
    for name, offset in unknown.items():
        draft.column(name, offset)


def _bound_bare_integers(draft: Draft, author: str | None, bounded: np.ndarray) -> None:
    bare = draft.integers and draft.integers - set(bounded.tolist())
    for column in bare if author != "lp_solve" else ():
        draft.col_upper[column] = 1.0
    if bare and not author:
        cause = "are taken as binary, as in most programs; lp_solve gives them no upper bound"
        draft.source.warn(draft.source.text.find("MARKER"), f"marked integers with no entry in BOUNDS {cause}")


def _is_of(types: np.ndarray, *kinds: str) -> np.ndarray:
    return np.array([kind in kinds for kind in TYPES])[types]


def _sides(types: np.ndarray, values: np.ndarray, side: int) -> np.ndarray:
    """What each entry makes the lower bound (side 0) or the upper one; NaN where it keeps it."""
    rules = [sides[side] for sides in BOUND_SIDES.values()]
    constants = np.array([math.nan if rule in (GIVEN, KEPT) else rule for rule in rules])
    return np.where(np.array([rule == GIVEN for rule in rules])[types], values, constants[types])


def _applied(bounds: list[float], columns: np.ndarray, new: np.ndarray, is_binary: np.ndarray) -> list[np.ndarray]:
    """The bounds after the entries, of which the last wins; and for each column, whether that one is BV."""
    result, ends_binary = np.array(bounds), np.zeros(len(bounds), bool)
    is_set = ~np.isnan(new)
    result[columns[is_set]] = new[is_set]
    ends_binary[columns[is_set | is_binary]] = is_binary[is_set | is_binary]
    return [result, ends_binary]


def set_column_bounds(draft: Draft, author: str | None, entries: Entries) -> None:
    _declare_unused(draft, author, entries)
    columns, values = entries.places(draft.columns), entries.values()
    _bound_bare_integers(draft, author, columns)
    types = np.fromiter(map(TYPES.__getitem__, entries.kinds), np.int64, len(columns))
    is_semi, is_binary = _is_of(types, *SEMICONTINUOUS), _is_of(types, "BV")
    values[is_semi & (values == 0)] = math.inf  # as in lp_solve
    new_lower, new_upper = _sides(types, values, 0), _sides(types, values, 1)
    has_lower = np.isin(columns, columns[~np.isnan(new_lower) | is_binary])
    for k in np.flatnonzero(_is_of(types, "UP", "UI") & (values < 0) & ~has_lower):
        cause = "has a negative upper bound and no lower one, which is taken as -inf"
        draft.source.warn(entries.offsets[k], f"{entries.names[k]!r} {cause}")
        new_lower[k] = -math.inf
    _check(draft, np.fmax(new_lower, -np.inf), np.fmin(new_upper, np.inf), entries.offsets)
    # Gurobi and Xpress write BV after the FX of a fixed binary.
    lower, ends_binary = _applied(draft.col_lower, columns, new_lower, is_binary)
    draft.col_lower = np.where(ends_binary, np.maximum(lower, 0.0), lower).tolist()
    upper, ends_binary = _applied(draft.col_upper, columns, new_upper, is_binary)
    draft.col_upper = np.where(ends_binary, np.minimum(upper, 1.0), upper).tolist()
    draft.semicontinuous.update(columns[is_semi].tolist())
    draft.integers.update(columns[_is_of(types, "LI", "UI", "BV", "SI")].tolist())
