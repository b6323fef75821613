"""The numbers of a model that a sweep can vary, found by name."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._model.model import Model, col_labels, row_labels
from .._support.errors import InputError, suggestion

KINDS = ("rhs", "cost", "lower", "upper", "coef")
KEY = re.compile(rf"\s*({'|'.join(KINDS)})\s*:(.*)", re.IGNORECASE | re.DOTALL)
COLUMN_FIELDS = {"cost": "c", "lower": "col_lower", "upper": "col_upper"}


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
        listed = f"; the model has {', '.join(self.names[:5])}" + ", ..." * (len(self.names) > 5)
        raise InputError(f"there is no {self.what} named {text!r}{suggestion(text, self.names) or listed}")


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


class Finder:
    def __init__(self, model: Model) -> None:
        self.rows, self.columns = _Names(row_labels(model), "row"), _Names(col_labels(model), "column")
        self.values = {kind: getattr(model, field) for kind, field in COLUMN_FIELDS.items()}
        self.values |= {"coef": model.A, "rhs": np.where(model.row_upper < math.inf, model.row_upper, model.row_lower)}

    def find(self, key: Any) -> list[Target]:
        match = KEY.fullmatch(key) if isinstance(key, str) else None
        if not match:
            hint = suggestion(str(key).partition(":")[0], KINDS)
            raise InputError(f"{key!r} is none of rhs:ROW, cost:COL, lower:COL, upper:COL and coef:ROW:COL{hint}")
        kind, names = match[1].lower(), match[2]
        try:
            places = self._entries(names) if kind == "coef" else [(i,) for i in self._axes(kind)[0].find(names)]
        except InputError as error:
            raise InputError(f"{key.strip()}: {error}") from None
        return [self._target(kind, place) for place in places]

    def knows(self, key: Any) -> bool:
        try:
            return bool(isinstance(key, str) and KEY.match(key) and self.find(key))
        except InputError:
            return False

    def _axes(self, kind: str) -> tuple[_Names, ...]:
        return (self.rows, self.columns) if kind == "coef" else (self.rows,) if kind == "rhs" else (self.columns,)

    def _target(self, kind: str, place: tuple[int, ...]) -> Target:
        key = ":".join([kind, *(axis.names[i] for axis, i in zip(self._axes(kind), place))])
        return Target(key, kind, place, float(self.values[kind][place]))

    def _entries(self, names: str) -> list[tuple[int, ...]]:
        """Names may hold colons too, so each colon is tried as the divider."""
        errors = []
        for colon in re.finditer(":", names):
            try:
                rows, columns = self.rows.find(names[: colon.start()]), self.columns.find(names[colon.end() :])
                return [(i, j) for i in rows for j in columns]
            except InputError as error:
                errors.append(error)
        raise errors[0] if errors else InputError("expected coef:ROW:COL")


def scenario_model(model: Model, targets: Sequence[Target], inputs: np.ndarray) -> Model:
    """The batch in which each target takes its row of `inputs`."""
    fields: dict[str, Any] = {}

    def assign(field: str, place: tuple[int, ...], values: np.ndarray) -> None:
        if field not in fields:
            fields[field] = np.repeat(getattr(model, field)[None], len(values), axis=0)
        fields[field][:, *place] = values

    row_lower, row_upper = model.row_lower, model.row_upper
    for (_, kind, place, _), values in zip(targets, inputs):
        if kind != "rhs":
            assign(COLUMN_FIELDS.get(kind, "A"), place, values)
        elif row_upper[place] == math.inf:
            assign("row_lower", place, values)
        else:
            assign("row_upper", place, values)
            if row_lower[place] > -math.inf:
                assign("row_lower", place, values - (row_upper[place] - row_lower[place]))
    return model.replace(**fields)
