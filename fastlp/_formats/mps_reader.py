"""The MPS reader. docs/files.md lists the conventions taken where programs differ."""

import decimal
import math
import re
from collections.abc import Container
from typing import NamedTuple

from .._model.model import Model
from .._support.errors import suggestion
from .._support.text import MINUS_SIGNS
from .draft import OBJECTIVE, Draft
from .mps_lines import data_lines
from .names import spelling
from .source import FileError, Source, as_bound

NUMBER = re.compile(r"[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[+-]?\d++)?|inf(?:inity)?)", re.ASCII | re.IGNORECASE)
FORTRAN = MINUS_SIGNS | {ord("D"): "e", ord("d"): "e"}
SENSES = {"MAX": True, "MAXIMIZE": True, "MAXIMISE": True, "MIN": False, "MINIMIZE": False, "MINIMISE": False}
BOUNDS_WITH_VALUE, BOUNDS_WITHOUT = ("LO", "UP", "FX", "LI", "UI"), ("FR", "MI", "PL", "BV")
EXACT = decimal.Context(prec=800, traps=[])


class Entry(NamedTuple):
    """A line of RHS, RANGES or BOUNDS, kept until it is known which sets the file has."""

    set_name: str
    name: str
    kind: str
    number: str
    offset: int


def read_mps(source: Source) -> Model:
    if not re.search("ENDATA", source.text, re.IGNORECASE):
        raise source.truncated("the file has no ENDATA")
    try:
        return _Reader(source).read(is_fixed=False)
    except FileError as free_error:
        try:
            return _Reader(source).read(is_fixed=True)
        except FileError as fixed_error:
            raise max(free_error, fixed_error, key=lambda error: error.offset) from None


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source, self.draft = source, Draft(source)
        self.draft.maximize = source.text[:20].upper().startswith("*SENSE:MAX")  # all that PuLP says of it
        self.kinds: dict[str, str] = {}  # of every row, the free ones too
        self.objective = ""
        self.is_integer = False
        self.entries: dict[str, list[Entry]] = {"RHS": [], "RANGES": [], "BOUNDS": []}

    def read(self, is_fixed: bool) -> Model:
        for section, fields, self.offset in data_lines(self.source, is_fixed):  # noqa: B020
            if section == "COLUMNS":
                self._column(_uncommented(fields, 2, self.kinds))
            elif section in ("ROWS", "LAZYCONS", "USERCUTS"):
                self._row(_uncommented(fields, 2, ()))
            elif section in ("RHS", "RANGES"):
                self._row_values(section, _uncommented(fields, 2, self.kinds))
            elif section == "BOUNDS":
                self._bound(_uncommented(fields, 2, self.draft.columns))
            elif section == "OBJSENSE":
                self._sense(fields[0].upper())
            else:
                self._name_objective(" ".join(_uncommented(fields, 1, ())))
        if self.objective and self.kinds.get(self.objective) != "N":
            raise self.source.error(self.objective_offset, f"there is no N row named {self.objective!r}")
        self._set_row_bounds()
        self._set_column_bounds()
        return self.draft.finish(spelling(self.source))

    def _error(self, cause: str) -> FileError:
        return self.source.error(self.offset, cause)

    def _number(self, text: str) -> str:
        """The text in a form that both float and Decimal read."""
        if not NUMBER.fullmatch(text) and not NUMBER.fullmatch(text := text.translate(FORTRAN)):
            raise self._error("expected a number, with a point for decimals")
        return text

    def _known(self, name: str, names: dict[str, int] | dict[str, str], what: str) -> str:
        if name not in names:
            raise self._error(f"unknown {what} {name!r}{suggestion(name, names).replace('?', '')}")
        return name

    def _sense(self, word: str) -> None:
        if word not in SENSES:
            raise self._error("OBJSENSE must be MIN or MAX")
        self.draft.maximize = SENSES[word]

    def _name_objective(self, name: str) -> None:
        if self.draft.columns:
            raise self._error("OBJNAME must come before COLUMNS")
        self.objective, self.objective_offset = name, self.offset

    def _row(self, fields: list[str]) -> None:
        if len(fields) != 2 or fields[0].upper() not in ("N", "L", "G", "E"):
            raise self._error("expected a row's type (N, L, G or E) and its name")
        kind, name = fields[0].upper(), fields[1]
        if name in self.kinds:
            raise self._error(f"there is already a row named {name!r}")
        self.kinds[name] = kind
        if kind != "N":
            self.draft.add_row(name, -math.inf, math.inf, self.offset)
        elif not self.objective:
            self.objective = name

    def _column(self, fields: list[str]) -> None:
        words = [field.strip("'\"").upper() for field in fields[-2:]]
        if words[0] == "MARKER" and fields[-2] not in self.kinds:
            if words[1] not in ("INTORG", "INTEND"):
                is_set = words[1].startswith("SOS")
                raise self._error("special ordered sets (SOS) are not supported" if is_set else "unknown marker")
            self.is_integer = words[1] == "INTORG"
            return
        if len(fields) % 2 == 0:
            raise self._error("expected a column's name, then pairs of a row's name and a number")
        draft = self.draft
        column = draft.column(fields[0], self.offset)
        if self.is_integer:
            draft.integers.add(column)
        for name, text in zip(fields[1::2], fields[2::2]):
            self._known(name, self.kinds, "row")
            if not math.isfinite(value := float(self._number(text))):
                raise self._error("a coefficient must be finite")
            if name == self.objective or name in draft.rows:
                draft.entries.append((draft.rows.get(name, OBJECTIVE), column, value))

    def _row_values(self, section: str, fields: list[str]) -> None:
        if len(fields) == 2 and fields[1] in self.kinds and fields[0] not in self.kinds:
            raise self._error(f"expected a number after row {fields[1]!r}")
        set_name = fields.pop(0) if len(fields) % 2 else ""
        for name, text in zip(fields[::2], fields[1::2]):
            self._known(name, self.kinds, "row")
            self.entries[section].append(Entry(set_name, name, "", self._number(text), self.offset))

    def _bound(self, fields: list[str]) -> None:
        kind, rest = fields[0].upper(), fields[1:]
        if kind in ("SC", "SI"):
            raise self._error("semi-continuous variables are not supported")
        if kind not in BOUNDS_WITH_VALUE + BOUNDS_WITHOUT:
            raise self._error(f"unknown bound type {fields[0]!r}")
        has_value = kind in BOUNDS_WITH_VALUE or len(rest) == 3
        has_value |= len(rest) == 2 and rest[1] not in self.draft.columns and rest[0] in self.draft.columns
        if not 1 <= len(rest) - has_value <= 2:
            raise self._error("expected a bound's type, set, column and value")
        number = self._number(rest.pop()) if has_value else "0"
        name = self._known(rest.pop(), self.draft.columns, "column")
        self.entries["BOUNDS"].append(Entry("".join(rest), name, kind, number, self.offset))

    def _chosen(self, section: str) -> list[Entry]:
        """Sets that give the same thing a value are alternatives, and the first is taken. Others add up."""
        entries = self.entries[section]
        owners: dict[tuple[str, str], str] = {}
        for entry in entries:
            if owners.setdefault((entry.name, entry.kind), entry.set_name) != entry.set_name:
                first = entries[0].set_name
                self.source.warn(entry.offset, f"{section} has several sets; only the first, {first!r}, is used")
                return [entry for entry in entries if entry.set_name == first]
        return entries

    def _set_row_bounds(self) -> None:
        draft = self.draft
        sides, ranges = ({entry.name: entry for entry in self._chosen(section)} for section in ("RHS", "RANGES"))
        if self.objective in sides:
            draft.offset = 0.0 - float(sides[self.objective].number)
        for name, row in draft.rows.items():
            kind, side = self.kinds[name], sides[name].number if name in sides else "0"
            value = as_bound(float(side))
            lower, upper = -math.inf if kind == "L" else value, math.inf if kind == "G" else value
            if name in ranges:
                # In decimal, so that 0.1 with a range of 0.2 ends at 0.3.
                start, width = EXACT.create_decimal(side), EXACT.create_decimal(ranges[name].number)
                if kind == "G" or (kind == "E" and width >= 0):
                    upper = as_bound(float(EXACT.add(start, width.copy_abs())))
                else:
                    lower = as_bound(float(EXACT.subtract(start, width.copy_abs())))
            draft.check_bounds(lower, upper, sides[name].offset if name in sides else 0)
            draft.row_lower[row], draft.row_upper[row] = lower, upper

    def _set_column_bounds(self) -> None:
        draft, entries = self.draft, self._chosen("BOUNDS")
        for column in draft.integers - {draft.columns[entry.name] for entry in entries}:
            draft.col_upper[column] = 1.0
        has_lower = {entry.name for entry in entries if entry.kind not in ("UP", "UI", "PL")}
        for _, name, kind, number, offset in entries:
            column, value = draft.columns[name], as_bound(float(number))
            lower = {"LO": value, "LI": value, "FX": value, "FR": -math.inf, "MI": -math.inf, "BV": 0.0}
            upper = {"UP": value, "UI": value, "FX": value, "FR": math.inf, "PL": math.inf, "BV": 1.0}
            if kind in ("UP", "UI") and value < 0 and name not in has_lower:
                self.source.warn(
                    offset, f"{name!r} has a negative upper bound and no lower one, which is taken as -inf"
                )
                lower[kind] = -math.inf
            draft.col_lower[column] = lower.get(kind, draft.col_lower[column])
            draft.col_upper[column] = upper.get(kind, draft.col_upper[column])
            draft.check_bounds(draft.col_lower[column], draft.col_upper[column], offset)
            if kind in ("LI", "UI", "BV"):
                draft.integers.add(column)


def _uncommented(fields: list[str], first: int, names: Container[str]) -> list[str]:
    """From the field `first` on, $ or * starts a comment, unless it starts a known name."""
    for i in range(first, len(fields)):
        if fields[i][0] in "$*" and fields[i] not in names:
            return fields[:i]
    return fields
