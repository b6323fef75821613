"""The bounds of an MPS file's rows and columns, from the entries of RHS, RANGES and BOUNDS."""

import decimal
import itertools
import math
from array import array
from typing import NamedTuple

import numpy as np

from .._support.errors import suggestion
from .draft import Draft, extend
from .source import INFINITE, ModelText, as_bound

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
NEEDING_VALUES = TYPES["FR"]  # the types before it must have a number on their line
SEMICONTINUOUS = ("SC", "SI")
EXACT = decimal.Context(prec=800, traps=[])


class Entries(NamedTuple):
    places: np.ndarray  # of rows or of columns
    types: np.ndarray
    values: np.ndarray
    offsets: np.ndarray
    texts: list[str]  # of the values, for rows only


class Section:
    """The entries of RHS, RANGES or BOUNDS. They are kept until it is known which sets the file has."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.sets: dict[str, int] = {}
        self.fields: list[array] = [array(code) for code in "qqqdq"]
        self.texts: list[str] = []

    def add(self, set_name: str, place: int, kind: int, text: str, offset: int) -> None:
        number = self.sets.setdefault(set_name, len(self.sets))
        for own, value in zip(self.fields, (number, place, kind, float(text), offset)):
            own.append(value)

    def add_many(self, *fields: np.ndarray) -> None:
        """As `add`, with numbers for the sets' names and the texts."""
        for own, more in zip(self.fields, fields):
            extend(own, more)

    def chosen(self, source: ModelText) -> Entries:
        """Sets that give the same thing a value are alternatives, and the first is taken. Others add up."""
        sets, places, types, values, offsets = map(np.asarray, self.fields)
        fields = places, types, values, offsets
        if len(self.sets) > 1:
            _, firsts, things = np.unique(places * len(TYPES) + types, return_index=True, return_inverse=True)
            for offset in offsets[sets != sets[firsts][things]]:
                first = next(iter(self.sets))
                source.warn(offset, f"{self.title} has several sets; only the first, {first!r}, is used")
                texts = list(itertools.compress(self.texts, sets == 0))
                return Entries._make([*(field[sets == 0] for field in fields), texts])
        return Entries(*fields, self.texts)


def _as_bounds(values: np.ndarray) -> np.ndarray:
    return np.where(abs(values) >= INFINITE, np.copysign(np.inf, values), values)


def _check(draft: Draft, lower: np.ndarray, upper: np.ndarray, offsets: np.ndarray) -> None:
    for k in np.flatnonzero(~((lower < np.inf) & (upper > -np.inf))):
        draft.check_bounds(lower[k], upper[k], offsets[k])


def _other_side(side: str, width: str, kind: bytes) -> tuple[bool, float]:
    """Whether a range gives the upper bound, and that bound. In decimal: 0.1 with a range of 0.2 ends at 0.3."""
    start, span = EXACT.create_decimal(side), EXACT.create_decimal(width)
    is_upper = kind == b"G" or (kind == b"E" and span >= 0)
    return is_upper, as_bound(float((EXACT.add if is_upper else EXACT.subtract)(start, span.copy_abs())))


def set_row_bounds(draft: Draft, letters: np.ndarray, sides: Entries, ranges: Entries) -> None:
    """`letters` has each row's type. The rows of type N are left out."""
    values = np.zeros(len(letters))
    values[sides.places] = _as_bounds(sides.values)
    is_kept = letters != b"N"
    lower = np.where(is_kept & (letters != b"L"), values, -np.inf)
    upper = np.where(is_kept & (letters != b"G"), values, np.inf)
    texts = dict(zip(sides.places.tolist(), sides.texts)) if ranges.texts else {}
    for row, width in dict(zip(ranges.places.tolist(), ranges.texts)).items():
        if is_kept[row]:
            is_upper, bound = _other_side(texts.get(row, "0"), width, letters[row])
            (upper if is_upper else lower)[row] = bound
    _check(draft, lower[sides.places], upper[sides.places], sides.offsets)
    extend(draft.row_lower, lower[is_kept])
    extend(draft.row_upper, upper[is_kept])


def _declare_unused(draft: Draft, author: str | None, named: list[tuple[str, int]]) -> None:
    """Some writers name a column that is in no row only here. It could be a slip of the pen, too."""
    unknown = {name: offset for name, offset in named if name not in draft.columns}
    if unknown and author not in ("lp_solve", "OR-Tools"):
        name = next(iter(unknown))
        others = f", like {len(unknown) - 1:,} more" if len(unknown) > 1 else ""
        hint = suggestion(name, draft.columns).replace("?", "")
        draft.source.warn(unknown[name], f"unknown column {name!r} is added, in no row{others}{hint}")
    for name, offset in unknown.items():
        draft.column(name, offset)


def _columns(draft: Draft, author: str | None, entries: Entries, unknown: list[str]) -> np.ndarray:
    """The entries' columns. A negative place, ~k, stands for the k-th name that was unknown when it was read."""
    columns = entries.places.copy()
    is_unknown = columns < 0
    names = [unknown[~place] for place in columns[is_unknown].tolist()]
    _declare_unused(draft, author, list(zip(names, entries.offsets[is_unknown].tolist())))
    columns[is_unknown] = [draft.columns[name] for name in names]
    return columns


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


def _apply(bounds: np.ndarray, columns: np.ndarray, new: np.ndarray, is_binary: np.ndarray) -> np.ndarray:
    """The last entry wins. Returns, for each column, whether that one is BV."""
    ends_binary = np.zeros(len(bounds), bool)
    is_set = ~np.isnan(new)
    bounds[columns[is_set]] = new[is_set]
    ends_binary[columns[is_set | is_binary]] = is_binary[is_set | is_binary]
    return ends_binary


def set_column_bounds(draft: Draft, author: str | None, entries: Entries, unknown: list[str]) -> None:
    columns, types, values = _columns(draft, author, entries, unknown), entries.types, _as_bounds(entries.values)
    _bound_bare_integers(draft, author, columns)
    is_semi, is_binary = _is_of(types, *SEMICONTINUOUS), _is_of(types, "BV")
    values[is_semi & (values == 0)] = math.inf  # as in lp_solve
    new_lower, new_upper = _sides(types, values, 0), _sides(types, values, 1)
    has_lower = np.isin(columns, columns[~np.isnan(new_lower) | is_binary])
    lacks_lower = _is_of(types, "UP", "UI") & (values < 0) & ~has_lower
    names = list(draft.columns) if lacks_lower.any() else []
    for k in np.flatnonzero(lacks_lower):
        cause = "has a negative upper bound and no lower one, which is taken as -inf"
        draft.source.warn(entries.offsets[k], f"{names[columns[k]]!r} {cause}")
        new_lower[k] = -math.inf
    _check(draft, np.fmax(new_lower, -np.inf), np.fmin(new_upper, np.inf), entries.offsets)
    # Gurobi and Xpress write BV after the FX of a fixed binary.
    lower, upper = np.asarray(draft.col_lower), np.asarray(draft.col_upper)
    np.maximum(lower, 0.0, out=lower, where=_apply(lower, columns, new_lower, is_binary))
    np.minimum(upper, 1.0, out=upper, where=_apply(upper, columns, new_upper, is_binary))
    draft.semicontinuous.update(columns[is_semi].tolist())
    draft.integers.update(columns[_is_of(types, "LI", "UI", "BV", "SI")].tolist())
