"""The numbers of a model that a sweep or a formula can vary, and the factors of a study, found by key."""

import functools
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support.errors import InputError, suggestion
from .._support.limits import check_dense_size
from .matrix import matrix_lines
from .model import Model, col_labels, row_labels
from .overlay import Change, Values, as_changed, part_of

KINDS = ("rhs", "cost", "lower", "upper", "bounds", "coef")
FACTOR = "factor"
FORMS = "rhs:ROW, cost:COL, lower:COL, upper:COL, bounds:COL and coef:ROW:COL"
ABSENT = 1e20  # a bound this large stands in for none, and is not a row's right-hand side
KEY = re.compile(rf"\s*({'|'.join(KINDS)})\s*:(.*)", re.IGNORECASE | re.DOTALL)
COLUMN_FIELDS = {"cost": ["c"], "lower": ["col_lower"], "upper": ["col_upper"], "bounds": ["col_lower", "col_upper"]}


class Target(NamedTuple):
    key: str  # spelled as in the model
    kind: str  # one of KINDS, or FACTOR
    place: tuple[int, ...]
    value: float  # in the model; for a ranged row, its upper bound


class Names:
    def __init__(self, names: Sequence[str], what: str) -> None:
        self.names, self.what = names, what
        self.numbers = {name: i for i, name in enumerate(names)}

    def find(self, text: str) -> list[int]:
        """An exact name, or all of name[...]; or else those that fit as a pattern, if need be in any letter case."""
        for name in (text, text := unicodedata.normalize("NFC", text.strip())):
            if name in self.numbers:
                return [self.numbers[name]]
        if text in self.indexed:
            return self.indexed[text]
        for fold in (str, str.casefold):
            if found := [i for i, name in enumerate(self.names) if _fits(fold(name), fold(text).split("*"))]:
                if len(found) > 1 and "*" not in text:
                    raise InputError(f"{text!r} could be {' or '.join(repr(self.names[i]) for i in found)}")
                return found
        if len(stems := [stem for stem in self.indexed if stem.casefold() == text.casefold()]) == 1:
            return self.indexed[stems[0]]
        if "*" in text:
            raise InputError(f"the pattern {text!r} matches no {self.what}")
        listed = f"; the model has {', '.join(self.names[:5])}" + (", ..." if len(self.names) > 5 else "")
        hint = suggestion(text, self.names if "[" in text else self.stems)
        raise InputError(f"there is no {self.what} named {text!r}{hint or listed}")

    @functools.cached_property
    def indexed(self) -> dict[str, list[int]]:
        """For each name that comes before a [, the numbers of all name[...]."""
        found: dict[str, list[int]] = {}
        for i, name in enumerate(self.names):
            if name.endswith("]") and "[" in name:
                found.setdefault(name[: name.rindex("[")], []).append(i)
        return found

    @property
    def stems(self) -> list[str]:
        """The names without their indices."""
        return list(dict.fromkeys(name.partition("[")[0] for name in self.names))

    def match(self, text: str) -> list[int]:
        """As `find`, but with nothing in place of an error."""
        try:
            return self.find(text) if self.names else []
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
    """For a study: `factors` has the nominal value of each element by name, and `factor_shapes` is by factor."""

    def __init__(
        self,
        model: Model,
        factors: Mapping[str, float] | None = None,
        factor_shapes: Mapping[str, tuple[int, ...]] | None = None,
    ) -> None:
        self.factors = Names(list(factors or ()), "factor")
        self.factor_shapes = factor_shapes or {}
        self._nominal = list((factors or {}).values())
        self._factor_words = {name.casefold() for name in (*self.factors.names, *self.factor_shapes)}
        self.rows = Names(row_labels(model), "row")
        self.columns = Names(col_labels(model), "column")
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
            return [Target(self.factors.names[i], FACTOR, (i,), self._nominal[i]) for i in self._find_factors(key)]
        kind = match[1].lower()
        names = match[2]
        try:
            places = (
                self._entries(names, skips_zeros) if kind == "coef" else [(i,) for i in self._axes(kind)[0].find(names)]
            )
        except InputError as error:
            raise InputError(f"{key.strip()}: {error}") from None
        return [self._target(kind, place) for place in places]

    def _find_factors(self, key: Any) -> list[int]:
        if found := isinstance(key, str) and self.factors.match(key):
            return found
        meant = self.meant_by(str(key))
        hint = f"; did you mean {meant!r}?" if meant else suggestion(str(key), self.factor_names(str(key)))
        hint = hint or suggestion(str(key).partition(":")[0], KINDS)
        raise InputError(f"{key!r} is none of {self.forms}{hint}")

    @property
    def forms(self) -> str:
        """What a key may be."""
        return f"the factors ({', '.join(list(self.factor_shapes)[:8])}), {FORMS}" if self.factor_shapes else FORMS

    def factor_names(self, like: str) -> Sequence[str]:
        """Those of elements, or of whole factors."""
        return self.factors.names if "[" in like else list(self.factor_shapes)

    def is_key(self, text: Any) -> bool:
        """Whether it names a factor, or has the form of a key."""
        if not isinstance(text, str):
            return False
        if KEY.match(text) or unicodedata.normalize("NFC", text.strip()).casefold() in self._factor_words:
            return True
        return "*" in text and bool(text.strip("* ") and self.factors.match(text))

    def knows(self, key: Any) -> bool:
        try:
            return self.is_key(key) and bool(self.find(key, skips_zeros=True))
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

    def _axes(self, kind: str) -> tuple[Names, ...]:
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


class Group:
    """Targets of one kind, as places in the model's fields."""

    def __init__(self, model: Model, targets: Sequence[Target]) -> None:
        self.kind = targets[0].kind
        self.own = np.array([target.value for target in targets])
        indices = np.array([target.place for target in targets], np.int64)
        self.places = indices[:, 0] * model._shape[1] + indices[:, 1] if self.kind == "coef" else indices[:, 0]
        self.widths = np.zeros(len(targets))  # a ranged row keeps its width
        # The targets that each field has. Of several fields, a target's own number is in the first.
        self.members = dict.fromkeys(COLUMN_FIELDS.get(self.kind, ["A"]), np.ones(len(targets), bool))
        if self.kind == "rhs":
            lower, upper = model.row_lower[self.places], model.row_upper[self.places]
            has_lower, has_upper = moving_sides(lower, upper)
            self.members = {"row_upper": has_upper, "row_lower": has_lower}
            self.widths = np.subtract(upper, lower, out=self.widths, where=has_upper & has_lower)

    def after(self, changes: Sequence[Change]) -> tuple[Values, bool]:
        """The targets' numbers after these changes, and whether all scenarios share them."""
        fields = np.select(list(self.members.values()), list(self.members), "")
        return as_changed(self.own, fields, self.places, changes)

    def is_changed_by(self, changes: Sequence[Change]) -> np.ndarray:
        """For each target."""
        is_changed = np.zeros(len(self.places), bool)
        for change in changes:
            is_changed |= self.members.get(change.field, False) & np.isin(self.places, change.places)
        return is_changed

    def changes(self, values: Values, is_shared: bool, is_set: np.ndarray | bool = True) -> list[Change]:
        """That give these values to the targets, or to some of them."""
        by_field = dict.fromkeys(self.members, values)
        if self.widths.any():
            by_field["row_lower"] = functools.partial(_less, values, self.widths)
        chosen = {field: members & is_set for field, members in self.members.items()}
        return [
            Change(field, self.places[mask], part_of(by_field[field], mask), is_shared)
            for field, mask in chosen.items()
            if mask.any()
        ]


def _less(values: Values, widths: np.ndarray, scenarios: np.ndarray) -> np.ndarray:
    return values(scenarios) - widths
