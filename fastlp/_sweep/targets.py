"""The numbers of a model that a sweep can vary, found by name."""

import functools
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._model.matrix import matrix_lines
from .._model.model import Model, col_labels, row_labels
from .._support.errors import InputError, suggestion
from .._support.limits import check_dense_size

KINDS = ("rhs", "cost", "lower", "upper", "bounds", "coef")
FORMS = "rhs:ROW, cost:COL, lower:COL, upper:COL, bounds:COL and coef:ROW:COL"
ABSENT = 1e20  # a bound this large stands in for none, and is not a row's right-hand side
KEY = re.compile(rf"\s*({'|'.join(KINDS)})\s*:(.*)", re.IGNORECASE | re.DOTALL)
COLUMN_FIELDS = {"cost": ["c"], "lower": ["col_lower"], "upper": ["col_upper"], "bounds": ["col_lower", "col_upper"]}


class Target(NamedTuple):
    key: str  # spelled as in the model
    kind: str
    place: tuple[int, ...]
    value: float  # in the model; for a ranged row, its upper bound


class _Names:
    def __init__(self, names: Sequence[str], what: str) -> None:
        self.names, self.what = names, what
        self.numbers = {name: i for i, name in enumerate(names)}

    def find(self, text: str) -> list[int]:
        """An exact name; or else those that fit as a pattern, in the same letter case or failing that in any."""
        for name in (text, text := unicodedata.normalize("NFC", text.strip())):
            if name in self.numbers:
                return [self.numbers[name]]
        for fold in (str, str.casefold):
            if found := [i for i, name in enumerate(self.names) if _fits(fold(name), fold(text).split("*"))]:
                if len(found) > 1 and "*" not in text:
                    raise InputError(f"{text!r} could be {' or '.join(repr(self.names[i]) for i in found)}")
                return found
        if "*" in text:
            raise InputError(f"the pattern {text!r} matches no {self.what}")
        listed = f"; the model has {', '.join(self.names[:5])}" + (", ..." if len(self.names) > 5 else "")
        raise InputError(f"there is no {self.what} named {text!r}{suggestion(text, self.names) or listed}")

    def match(self, text: str) -> list[int]:
        """As `find`, but with nothing in place of an error."""
        try:
            return self.find(text)
        except InputError:
            return []


def _fits(name: str, pieces: list[str]) -> bool:
    """Whether a name is these pieces with anything between them."""
    if len(pieces) == 1 or not name.startswith(pieces[0]):
        return [name] == pieces
    start = len(pieces[0])
    for piece in pieces[1:-1]:
        if (start := name.find(piece, start)) < 0:
            return False
        start += len(piece)
    return name[start:].endswith(pieces[-1])


def moving_sides(lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which of each row's bounds move with its right-hand side."""
    has_upper = (upper < ABSENT) | ((upper < math.inf) & (lower <= -ABSENT)) | (upper == lower)
    return (lower > -ABSENT) | ~has_upper, has_upper


class Finder:
    def __init__(self, model: Model) -> None:
        self.rows = _Names(row_labels(model), "row")
        self.columns = _Names(col_labels(model), "column")
        self.values = {kind: getattr(model, fields[0]) for kind, fields in COLUMN_FIELDS.items()}
        self.values["rhs"] = np.where(
            moving_sides(model.row_lower, model.row_upper)[1], model.row_upper, model.row_lower
        )
        self.values["bounds"] = np.where(model.col_lower == model.col_upper, model.col_lower, math.inf)
        self.matrix = model._operands["A"]

    @functools.cached_property
    def _coefficients(self) -> list[dict[int, float]]:
        return [dict(row) for row in matrix_lines(self.matrix)]

    def find(self, key: Any, skips_zeros: bool = False) -> list[Target]:
        """`skips_zeros` leaves out the coefficients that are 0, unless all are; then it gives the first."""
        match = KEY.fullmatch(key) if isinstance(key, str) else None
        if not match:
            meant = self.meant_by(str(key))
            hint = f"; did you mean {meant!r}?" if meant else suggestion(str(key).partition(":")[0], KINDS)
            raise InputError(f"{key!r} is none of {FORMS}{hint}")
        kind = match[1].lower()
        names = match[2]
        try:
            places = (
                self._entries(names, skips_zeros) if kind == "coef" else [(i,) for i in self._axes(kind)[0].find(names)]
            )
        except InputError as error:
            raise InputError(f"{key.strip()}: {error}") from None
        return [self._target(kind, place) for place in places]

    def knows(self, key: Any) -> bool:
        try:
            return bool(isinstance(key, str) and KEY.match(key) and self.find(key, skips_zeros=True))
        except InputError:
            return False

    def meant_by(self, text: str) -> str | None:
        """The key that a bare name stands for, or one with its kind in the wrong place or another sign for a colon."""
        keys = [f"rhs:{text}", f"cost:{text}"]
        for kind in KINDS:
            for form in (rf"\W*{kind}[\W_]*(.+?)[)\]]?", rf"(.+?)[\W_]*{kind}\W*"):
                if match := re.fullmatch(form, text, re.IGNORECASE):
                    name = match[1]
                    keys += [
                        f"{kind}:{name}",
                        *(f"{kind}:{name[: it.start()]}:{name[it.end() :]}" for it in re.finditer(r"[\W_]", name)),
                    ]
        return next((key for key in keys if text.strip("*") and self.knows(key)), None)

    def _axes(self, kind: str) -> tuple[_Names, ...]:
        return (self.rows, self.columns) if kind == "coef" else (self.rows,) if kind == "rhs" else (self.columns,)

    def _target(self, kind: str, place: tuple[int, ...]) -> Target:
        key = ":".join([kind, *(axis.names[i] for axis, i in zip(self._axes(kind), place))])
        value = self._coefficients[place[0]].get(place[1], 0.0) if kind == "coef" else self.values[kind][place]
        return Target(key, kind, place, float(value))

    def _entries(self, names: str, skips_zeros: bool) -> list[tuple[int, ...]]:
        """Names may hold colons too, so each colon is tried as the divider."""
        errors = []
        for colon in re.finditer(":", names):
            try:
                rows, columns = self.rows.find(names[: colon.start()]), self.columns.find(names[colon.end() :])
            except InputError as error:
                errors.append(error)
                continue
            if not skips_zeros:
                check_dense_size(len(rows), len(columns), "the block that it names", "vary it by a percentage")
                return [(i, j) for i in rows for j in columns]
            wanted = set(columns)
            return [(i, j) for i in rows for j in self._coefficients[i] if j in wanted] or [(rows[0], columns[0])]
        raise errors[0] if errors else InputError("expected coef:ROW:COL")


class Kept(NamedTuple):
    """The numbers of the columns and the rows whose results are stored."""

    columns: list[int]
    rows: list[int]


def find_kept(model: Model, keep: Any) -> Kept | None:
    if keep is None:
        return None
    names = list(keep) if isinstance(keep, Iterable) and not isinstance(keep, str) else [keep]
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"keep must be a list of names or patterns, not {keep!r:.40}")
    finder = Finder(model)
    columns = set[int]()
    rows = set[int]()
    for name in names:
        found = finder.columns.match(name), finder.rows.match(name)
        if not any(found):
            hint = suggestion(name, [*finder.columns.names, *finder.rows.names])
            raise InputError(f"keep: {name!r} matches no column and no row{hint}")
        columns.update(found[0])
        rows.update(found[1])
    return Kept(sorted(columns), sorted(rows))
