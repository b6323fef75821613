"""The MPS reader. docs/files.md lists the conventions taken where programs differ."""

import functools
import itertools
import math
import re
from collections.abc import Callable, Container

import numpy as np

from .._model.model import Model
from .._support.errors import suggestion
from .._support.text import MINUS_SIGNS
from .authors import author
from .draft import NO_ROW, OBJECTIVE, Draft
from .mps_bounds import BOUND_SIDES, GIVEN, SEMICONTINUOUS, Entries, chosen_set, set_column_bounds, set_row_bounds
from .mps_lines import data_lines
from .names import is_ours, spelling
from .source import FileError, ModelText

NUMBER = re.compile(r"[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[+-]?\d++)?|inf(?:inity)?)", re.ASCII | re.IGNORECASE)
FORTRAN = MINUS_SIGNS | {ord("D"): "e", ord("d"): "e"}
SENSES = {"MAX": True, "MAXIMIZE": True, "MAXIMISE": True, "MIN": False, "MINIMIZE": False, "MINIMISE": False}
PLAIN_BOUND = re.compile(r"(\S++)[ \t]++(\S++)[ \t]++(\S++)[ \t]*+(\S*+)")


def read_mps(source: ModelText) -> Model:
    if "ENDATA" not in source.text[-100:] and not re.search("ENDATA", source.text, re.IGNORECASE):
        raise source.truncated("the file has no ENDATA")
    try:
        return _Reader(source).read(is_fixed=False)
    except FileError as free_error:
        try:
            return _Reader(source).read(is_fixed=True)
        except FileError as fixed_error:
            raise max(free_error, fixed_error, key=lambda error: error.offset) from None


class _Reader:
    def __init__(self, source: ModelText) -> None:
        self.source = source
        self.draft = Draft(source)
        self.draft.maximize = source.text[:20].upper().startswith("*SENSE:MAX")  # all that PuLP says of it
        self.kinds: dict[str, str] = {}  # of every row, the free ones too
        self.row_numbers: dict[str, int] = {}  # likewise
        self.objective = ""
        self.author = author(source)
        self.is_integer = False
        self.entries = {section: Entries.empty() for section in ("RHS", "RANGES", "BOUNDS")}

    def read(self, is_fixed: bool) -> Model:
        plain_readers = {
            "plain ROWS": self._plain_rows,
            "plain COLUMNS": self._plain_columns,
            "plain RHS": self._plain_sides,
            "plain BOUNDS": self._plain_bounds,
        }
        for section, fields, self.offset in data_lines(self.source, is_fixed):  # noqa: B020
            if section in plain_readers:
                plain_readers[section](fields[0])
            elif section == "COLUMNS":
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
        if self.author == "lp_solve" and "origsense='MAX'" in self.source.text[:1000] and not self.draft.maximize:
            self.draft.negate_costs()  # as its fixed format has no OBJSENSE
        self._set_bounds()
        if is_ours(self.source):
            self.draft.fold_constant()
        return self.draft.finish(spelling(self.source))

    def _error(self, cause: str) -> FileError:
        return self.source.error(self.offset, cause)

    def _number(self, text: str) -> str:
        """The text in a form that both float and Decimal read."""
        if not NUMBER.fullmatch(text) and not NUMBER.fullmatch(text := text.translate(FORTRAN)):
            raise self._error("expected a number, with a point for decimals")
        return text

    def _check_row(self, name: str) -> None:
        if name not in self.kinds:
            raise self._error(f"unknown row {name!r}{suggestion(name, self.kinds).replace('?', '')}")

    def _sense(self, word: str) -> None:
        if word not in SENSES:
            raise self._error("OBJSENSE must be MIN or MAX")
        self.draft.maximize = SENSES[word]

    def _name_objective(self, name: str) -> None:
        if self.draft.columns:
            raise self._error("OBJNAME must come before COLUMNS")
        self.objective, self.objective_offset = name, self.offset
        free = (row for row, kind in self.kinds.items() if kind == "N")
        self.row_numbers |= {row: OBJECTIVE if row == name else NO_ROW for row in free}

    def _row(self, fields: list[str]) -> None:
        if len(fields) != 2 or fields[0].upper() not in ("N", "L", "G", "E"):
            raise self._error("expected a row's type (N, L, G or E) and its name")
        kind = fields[0].upper()
        name = fields[1]
        if name in self.kinds:
            raise self._error(f"there is already a row named {name!r}")
        self.kinds[name] = kind
        if kind != "N":
            self.row_numbers[name] = self.draft.add_row(name, -math.inf, math.inf, self.offset)
        else:
            self.objective = self.objective or name
            self.row_numbers[name] = OBJECTIVE if name == self.objective else NO_ROW

    def _marker(self, word: str) -> None:
        if word not in ("INTORG", "INTEND"):
            is_set = word.startswith("SOS")
            raise self._error("special ordered sets (SOS) are not supported" if is_set else "unknown marker")
        self.is_integer = word == "INTORG"

    def _column(self, fields: list[str]) -> None:
        words = [field.strip("'\"").upper() for field in fields[-2:]]
        if words[0] == "MARKER" and fields[-2] not in self.kinds:
            return self._marker(words[1])
        if len(fields) % 2 == 0:
            raise self._error("expected a column's name, then pairs of a row's name and a number")
        column = self.draft.column(fields[0], self.offset)
        if self.is_integer:
            self.draft.integers.add(column)
        for name, text in zip(fields[1::2], fields[2::2]):
            self._check_row(name)
            if not math.isfinite(value := float(self._number(text))):
                raise self._error("a coefficient must be finite")
            self.draft.entry_rows.append(self.row_numbers[name])
            self.draft.entry_columns.append(column)
            self.draft.entry_values.append(value)

    def _plain_rows(self, text: str) -> None:
        fields = text.split()
        kinds = dict(zip(fields[1::2], fields[::2]))
        if 2 * len(kinds) < len(fields) or not self.kinds.keys().isdisjoint(kinds):
            return self._line_by_line(text, self._row, ())
        self.kinds |= kinds
        self.row_numbers.update(zip(kinds, itertools.count(len(self.draft.rows))))
        self.draft.add_rows(kinds, [-math.inf] * len(kinds), [math.inf] * len(kinds), self.offset)

    def _plain_columns(self, text: str) -> None:
        """Lines whose numbers are known to be good."""
        columns, rows, numbers = _triples(text)
        try:
            row_numbers = np.fromiter(map(self.row_numbers.__getitem__, rows), np.int64, len(rows))
        except KeyError:
            return self._line_by_line(text, self._column, self.kinds)
        places = self.draft.column_numbers(columns, self.offset)
        if self.is_integer:
            self.draft.integers.update(places.tolist())
        self.draft.add_entries(row_numbers, places, np.fromiter(map(float, numbers), float, len(numbers)))

    def _plain_sides(self, text: str) -> None:
        sets, rows, numbers = _triples(text)
        if not self.draft.rows.keys() >= set(rows):
            return self._line_by_line(text, functools.partial(self._row_values, "RHS"), self.kinds)
        self.entries["RHS"].add(sets, rows, [""] * len(rows), numbers, [self.offset] * len(rows))

    def _plain_bounds(self, text: str) -> None:
        parts = PLAIN_BOUND.split(text)
        kinds, sets, columns, numbers = (parts[group::5] for group in range(1, 5))
        if not self.draft.columns.keys() >= set(columns):
            return self._line_by_line(text, self._bound, self.draft.columns)
        offsets = itertools.accumulate(map(len, text.splitlines(keepends=True)[:-1]), initial=self.offset)
        self.entries["BOUNDS"].add(sets, columns, kinds, (number or "0" for number in numbers), offsets)

    def _line_by_line(self, text: str, read: Callable[[list[str]], None], names: Container[str]) -> None:
        """To find the comment, or the mistake, in a run that looked plain."""
        for line in text.split("\n")[:-1]:
            read(_uncommented(line.split(), 2, names))
            self.offset += len(line) + 1

    def _row_values(self, section: str, fields: list[str]) -> None:
        if len(fields) == 2 and fields[1] in self.kinds and fields[0] not in self.kinds:
            raise self._error(f"expected a number after row {fields[1]!r}")
        set_name = fields.pop(0) if len(fields) % 2 else ""
        for name, text in zip(fields[::2], fields[1::2]):
            self._check_row(name)
            self.entries[section].add([set_name], [name], [""], [self._number(text)], [self.offset])

    def _bound(self, fields: list[str]) -> None:
        kind = fields[0].upper()
        rest = fields[1:]
        if kind not in BOUND_SIDES:
            raise self._error(f"unknown bound type {fields[0]!r}")
        has_value = (GIVEN in BOUND_SIDES[kind] and kind not in SEMICONTINUOUS) or len(rest) == 3
        has_value |= len(rest) == 2 and rest[1] not in self.draft.columns and rest[0] in self.draft.columns
        if not 1 <= len(rest) - has_value <= 2:
            raise self._error("expected a bound's type, set, column and value")
        number = self._number(rest.pop()) if has_value else "0"
        name = rest.pop()
        self.entries["BOUNDS"].add(["".join(rest)], [name], [kind], [number], [self.offset])

    def _set_constant(self, side: str, offset: int) -> None:
        """lp_solve negates the constant of a maximisation."""
        is_plus = self.author == "glpsol" or (self.author == "lp_solve" and not self.draft.maximize)
        self.draft.offset = float(side) if is_plus else 0.0 - float(side)
        if self.draft.offset and not self.author:
            cause = "as in most programs; glpsol and lp_solve give it the other sign"
            self.source.warn(offset, f"the objective's constant is taken as {self.draft.offset:g}, {cause}")

    def _set_bounds(self) -> None:
        draft = self.draft
        sides, ranges, bounds = (chosen_set(draft, *section) for section in self.entries.items())
        if self.objective in sides.names:
            last = len(sides.names) - 1 - sides.names[::-1].index(self.objective)
            self._set_constant(sides.numbers[last], sides.offsets[last])
        set_row_bounds(draft, "".join(self.kinds.values()).replace("N", ""), self.row_numbers, sides, ranges)
        set_column_bounds(draft, self.author, bounds)


def _triples(text: str) -> tuple[list[str], list[str], list[str]]:
    """From lines of a name and one or two pairs: for each pair, its line's name, its row and its number."""
    fields = text.split()
    if len(fields) == 3 * text.count("\n"):
        return fields[::3], fields[1::3], fields[2::3]
    firsts = _first_fields(text)
    pairs = np.diff(firsts, append=len(fields)) // 2
    table = np.fromiter(fields, object, len(fields))
    rest = np.delete(table, firsts)
    return table[firsts].repeat(pairs).tolist(), rest[::2].tolist(), rest[1::2].tolist()


def _first_fields(text: str) -> np.ndarray:
    """For indented lines: how many fields come before each."""
    characters = np.frombuffer(f"\n{text[:-1]}".encode(errors="replace"), np.uint8)
    is_line_end = characters == ord("\n")
    is_space = is_line_end | (characters == ord(" ")) | (characters == ord("\t"))
    return np.flatnonzero(is_space[:-1] & ~is_space[1:]).searchsorted(np.flatnonzero(is_line_end))


def _uncommented(fields: list[str], first: int, names: Container[str]) -> list[str]:
    """From the field `first` on, $ or * starts a comment, unless it starts a known name."""
    for i in range(first, len(fields)):
        if fields[i][0] in "$*" and fields[i] not in names:
            return fields[:i]
    return fields
