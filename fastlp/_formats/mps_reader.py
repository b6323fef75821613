"""The MPS reader. docs/files.md lists the conventions taken where programs differ."""

import itertools
import math
import re
from collections.abc import Container

import numpy as np

from .._model.model import Model
from .._support.errors import suggestion
from .._support.text import MINUS_SIGNS
from .authors import author
from .draft import NO_ROW, OBJECTIVE, Draft
from .mps_bounds import NEEDING_VALUES, TYPES, Entries, Section, set_column_bounds, set_row_bounds
from .mps_lines import data_lines
from .names import is_ours, spelling
from .scanning import Scan
from .source import FileError, ModelText

NUMBER = re.compile(r"[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[+-]?\d++)?|inf(?:inity)?)", re.ASCII | re.IGNORECASE)
FORTRAN = MINUS_SIGNS | {ord("D"): "e", ord("d"): "e"}
SENSES = {"MAX": True, "MAXIMIZE": True, "MAXIMISE": True, "MIN": False, "MINIMIZE": False, "MINIMISE": False}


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
        self.rows = self.draft.rows
        self.letters = bytearray()  # the rows' types
        self.objective = ""
        self.author = author(source)
        self.is_integer = False
        self.sections = {title: Section(title) for title in ("RHS", "RANGES", "BOUNDS")}
        self.unknown_columns: dict[str, int] = {}  # that BOUNDS names
        self.scan = Scan(self.draft, source.text)

    def read(self, is_fixed: bool) -> Model:
        for section, fields, self.offset in data_lines(self.source, is_fixed, self._scan):  # noqa: B020
            if section == "COLUMNS":
                self._column(_uncommented(fields, 2, self.rows))
            elif section in ("ROWS", "LAZYCONS", "USERCUTS"):
                self._row(_uncommented(fields, 2, ()))
            elif section in ("RHS", "RANGES"):
                self._row_values(self.sections[section], _uncommented(fields, 2, self.rows))
            elif section == "BOUNDS":
                self._bound(_uncommented(fields, 2, self.draft.columns))
            elif section == "OBJSENSE":
                self._sense(fields[0].upper())
            else:
                self._name_objective(" ".join(_uncommented(fields, 1, ())))
        return self._finish()

    def _scan(self, section: str, start: int) -> int:
        """Add the plain lines that start here. Returns the offset after them."""
        scan, draft = self.scan, self.draft
        end = start
        if section == "ROWS":
            if (end := scan.run("scan_rows", start, draft.spare_rows)) > start:
                self.letters += scan.statements("kinds")[0].astype(np.uint8).tobytes()
        elif section == "COLUMNS":
            if (end := scan.run("scan_pairs", start, draft.columns)) > start:
                self._add_scanned_columns(start)
        elif section == "BOUNDS":
            bounds = self.sections[section]
            if (end := scan.run("scan_bounds", start, TYPES, NEEDING_VALUES, bounds.sets)) > start:
                bounds.add_many(*scan.terms("rows", "columns", "kinds", "values", "offsets"))
        elif section in self.sections and (end := scan.run("scan_pairs", start, self.sections[section].sets)) > start:
            self._add_scanned_sides(self.sections[section])
        return end

    def _add_scanned_columns(self, offset: int) -> None:
        rows, columns, values = self.scan.terms("rows", "columns", "values")
        self.draft.describe_new_columns(offset)
        self.draft.add_entries(rows, columns, values)
        if self.is_integer:
            self.draft.integers.update(columns.tolist())

    def _add_scanned_sides(self, section: Section) -> None:
        sets, rows, values, offsets, starts, ends = self.scan.terms(
            "columns", "rows", "values", "offsets", "starts", "ends"
        )
        section.add_many(sets, rows, np.zeros_like(rows), values, offsets)
        text = self.source.text
        section.texts += [text[start:end] for start, end in zip(starts.tolist(), ends.tolist())]

    def _error(self, cause: str) -> FileError:
        return self.source.error(self.offset, cause)

    def _number(self, text: str) -> str:
        """The text in a form that both float and Decimal read."""
        if not NUMBER.fullmatch(text) and not NUMBER.fullmatch(text := text.translate(FORTRAN)):
            raise self._error("expected a number, with a point for decimals")
        return text

    def _row_number(self, name: str) -> int:
        if name not in self.rows:
            raise self._error(f"unknown row {name!r}{suggestion(name, self.rows).replace('?', '')}")
        return self.rows[name]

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
        letter, name = fields[0].upper(), fields[1]
        if letter == "N":
            self.objective = self.objective or name
            self.draft.free_rows += 1
        self.draft.add_row(name, self.offset)
        self.letters += letter.encode()

    def _marker(self, word: str) -> None:
        if word not in ("INTORG", "INTEND"):
            is_set = word.startswith("SOS")
            raise self._error("special ordered sets (SOS) are not supported" if is_set else "unknown marker")
        self.is_integer = word == "INTORG"

    def _column(self, fields: list[str]) -> None:
        words = [field.strip("'\"").upper() for field in fields[-2:]]
        if words[0] == "MARKER" and fields[-2] not in self.rows:
            return self._marker(words[1])
        if len(fields) % 2 == 0:
            raise self._error("expected a column's name, then pairs of a row's name and a number")
        column = self.draft.column(fields[0], self.offset)
        if self.is_integer:
            self.draft.integers.add(column)
        for name, text in zip(fields[1::2], fields[2::2]):
            row = self._row_number(name)
            if not math.isfinite(value := float(self._number(text))):
                raise self._error("a coefficient must be finite")
            self.draft.entry_rows.append(row)
            self.draft.entry_columns.append(column)
            self.draft.entry_values.append(value)

    def _row_values(self, section: Section, fields: list[str]) -> None:
        if len(fields) == 2 and fields[1] in self.rows and fields[0] not in self.rows:
            raise self._error(f"expected a number after row {fields[1]!r}")
        set_name = fields.pop(0) if len(fields) % 2 else ""
        for name, text in zip(fields[::2], fields[1::2]):
            row, number = self._row_number(name), self._number(text)
            section.add(set_name, row, 0, number, self.offset)
            section.texts.append(number)

    def _bound(self, fields: list[str]) -> None:
        kind = TYPES.get(fields[0].upper())
        rest = fields[1:]
        if kind is None:
            raise self._error(f"unknown bound type {fields[0]!r}")
        has_value = kind < NEEDING_VALUES or len(rest) == 3
        has_value |= len(rest) == 2 and rest[1] not in self.draft.columns and rest[0] in self.draft.columns
        if not 1 <= len(rest) - has_value <= 2:
            raise self._error("expected a bound's type, set, column and value")
        number = self._number(rest.pop()) if has_value else "0"
        name = rest.pop()
        column = self.draft.columns.get(name)
        if column is None:
            column = ~self.unknown_columns.setdefault(name, len(self.unknown_columns))
        self.sections["BOUNDS"].add("".join(rest), column, kind, number, self.offset)

    def _set_constant(self, sides: Entries) -> None:
        """From the objective's last entry in RHS. lp_solve negates the constant of a maximisation."""
        is_plus = self.author == "glpsol" or (self.author == "lp_solve" and not self.draft.maximize)
        for k in np.flatnonzero(sides.places == self.rows.get(self.objective, NO_ROW))[-1:]:
            self.draft.offset = float(sides.values[k] if is_plus else 0.0 - sides.values[k])
            if self.draft.offset and not self.author:
                cause = "as in most programs; glpsol and lp_solve give it the other sign"
                self.source.warn(
                    sides.offsets[k], f"the objective's constant is taken as {self.draft.offset:g}, {cause}"
                )

    def _drop_free_rows(self, is_free: np.ndarray) -> None:
        """Renumber the entries' rows, without those of type N."""
        numbers = np.where(is_free, NO_ROW, np.cumsum(~is_free) - 1)
        if self.objective:
            if self.objective not in self.rows or not is_free[self.rows[self.objective]]:
                raise self.source.error(self.objective_offset, f"there is no N row named {self.objective!r}")
            numbers[self.rows[self.objective]] = OBJECTIVE
        rows = np.asarray(self.draft.entry_rows)
        rows[:] = numbers[rows]

    def _finish(self) -> Model:
        draft, letters = self.draft, np.frombuffer(self.letters, "S1")
        self._drop_free_rows(letters == b"N")
        if self.author == "lp_solve" and "origsense='MAX'" in self.source.text[:1000] and not draft.maximize:
            draft.negate_costs()  # as its fixed format has no OBJSENSE
        sides, ranges, bounds = (section.chosen(self.source) for section in self.sections.values())
        self._set_constant(sides)
        set_row_bounds(draft, letters, sides, ranges)
        set_column_bounds(draft, self.author, bounds, list(self.unknown_columns))
        if is_ours(self.source):
            draft.fold_constant()
        return draft.finish(list(itertools.compress(self.rows, (letters != b"N").tolist())), spelling(self.source))


def _uncommented(fields: list[str], first: int, names: Container[str]) -> list[str]:
    """From the field `first` on, $ or * starts a comment, unless it starts a known name."""
    for i in range(first, len(fields)):
        if fields[i][0] in "$*" and fields[i] not in names:
            return fields[:i]
    return fields
