"""Scenario tables: CSV, TSV, xlsx, Parquet and DataFrames, as people save them."""

import itertools
import re
from typing import Any

import numpy as np

from .._support.errors import InputError, require, warn
from .cells import decimal_marks, number, tidy
from .delimited import read_delimited
from .sheets import Sheet
from .targets import FORMS, KINDS, Finder
from .workbooks import read_workbook

TOTALS = "(?:sub|grand|zwischen|end|gesamt|teil|sous)?[ -]?(?:total[es]?|totaal|sum[sa]?|s[ou]mme|gesamt|ergebnis)"
MEANS = re.compile("averages?|avg|means?|mittelwert|durchschnitt|moyenne", re.IGNORECASE)
KIND_WORD = re.compile(rf"(?<![a-z])(?:{'|'.join(KINDS)})(?![a-z])", re.IGNORECASE)


class Table(dict[str, Any]):
    """Values by key, and a label for each scenario if there was a column of them."""

    labels: np.ndarray | None = None


def read_table(path: str, finder: Finder) -> Table:
    try:
        with open(path, "rb") as file:
            magic = file.read(4)
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}") from error
    if magic == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: this is an .xls or a locked workbook; save it as .xlsx or CSV")
    reader = {b"PAR1": _parquet, b"PK\3\4": read_workbook}.get(magic, read_delimited)
    return _interpret(reader(path, finder), finder)


def from_frame(frame: Any, finder: Finder) -> Table:
    columns = [frame.iloc[:, j].to_numpy() for j in range(frame.shape[1])]
    return _interpret(Sheet("the table", list(map(tidy, frame.columns)), columns, frame.index), finder)


def _parquet(path: str, finder: Finder) -> Sheet:
    try:
        table = require("pyarrow.parquet", "data").read_table(path)
    except (ValueError, OSError) as error:
        raise InputError(f"{path}: the Parquet file is damaged: {error}") from error
    columns = [column.to_numpy() for column in table.columns]
    return Sheet(path, list(map(tidy, table.column_names)), columns, range(1, len(table) + 1))


def _interpret(sheet: Sheet, finder: Finder) -> Table:
    keyed, others = _sort_columns(sheet, finder)
    if not len(sheet.row_numbers):
        raise InputError(f"{sheet.where}: there are no scenarios below the header")
    table = Table()
    is_ready = {key for key, c in keyed.items() if getattr(c, "dtype", np.dtype("O")).kind in "fiu" and (c == c).all()}
    texts = {key: [tidy(cell) for cell in column] for key, column in keyed.items() if key not in is_ready}
    marks = decimal_marks(itertools.chain(*texts.values()))
    mark = next(iter(marks)) if len(marks) == 1 else sheet.mark
    for key, column in keyed.items():
        table[key] = column if key in is_ready else _numbers(sheet, key, texts[key], mark, len(marks) == 1)
    if others:
        table.labels = (
            np.asarray(others[0], object)
            if sheet.is_text
            else np.array([str(tidy(cell)) for cell in others[0]], object)
        )
        _check_for_totals(sheet, table, table.labels)
    return table


def _sums_up(table: Table, row: int, combine: Any) -> bool:
    """Whether a row is the sum, or the mean, of those above it."""
    return row > 0 and all(np.isclose(it[row], combine(it[:row]), rtol=1e-3) for it in table.values())


def _check_for_totals(sheet: Sheet, table: Table, labels: np.ndarray) -> None:
    """A row of means could be meant as a scenario, and is run. A row of totals is not."""
    last = len(labels) - 1
    text = "\n".join(labels).lower()
    for row in range(1, last + 1) if re.search("tota|sum|somme|gesamt|ergebnis", text) else ():
        if re.search(rf"\b{TOTALS}\b", labels[row], re.IGNORECASE) and (
            re.fullmatch(rf"{TOTALS}[\W\d]*", labels[row], re.IGNORECASE) or _sums_up(table, row, np.sum)
        ):
            advice = "delete the row, or rename it if it is one"
            raise InputError(
                f"{sheet.where}, row {sheet.row_numbers[row]}: {labels[row]!r} looks like no scenario; {advice}"
            )
    if last > 1 and labels[last] in ("", "nan") and labels[0] != labels[last] and _sums_up(table, last, np.sum):
        raise InputError(
            f"{sheet.where}, row {sheet.row_numbers[last]} has no label, and is the sum of the others; delete it"
        )
    if MEANS.fullmatch(labels[last]) and _sums_up(table, last, np.mean):
        warn(f"{sheet.where}: the last row, {labels[last]!r}, is the mean of the others, and is run as a scenario")


def _numbers(sheet: Sheet, key: str, cells: list[Any], mark: str, is_sure: bool) -> np.ndarray:
    values: list[float] = []
    try:
        for cell in cells:
            values.append(number(cell, mark, is_sure))
    except ValueError as error:
        raise InputError(f"{sheet.where}, row {sheet.row_numbers[len(values)]}, column {key!r}: {error}") from None
    return np.array(values)


def _sort_columns(sheet: Sheet, finder: Finder) -> tuple[dict[str, Any], list[Any]]:
    """The columns that have keys, and the rest. A header that may be a mistyped key is not passed over."""
    keyed = {}
    others = []
    for name, column in zip(map(str, sheet.header), sheet.columns):
        if name in keyed:
            raise InputError(f"{sheet.where}: column {name!r} appears twice")
        if ":" in name.rstrip(":") and not name.startswith("Unnamed:"):
            try:
                finder.find(name)
            except InputError as error:
                raise InputError(f"{sheet.where}, column {error}") from None
            keyed[name] = column
        elif meant := finder.meant_by(name):
            raise InputError(f"{sheet.where}: column {name!r} does not say what to vary; did you mean {meant!r}?")
        elif name or any(tidy(cell) != "" for cell in column):
            others.append((name, column))
    if not keyed:
        raise InputError(f"{sheet.where}: no header is like one of {FORMS}")
    if others and KIND_WORD.search(others[0][0]):
        warn(f"{sheet.where}: column {others[0][0]!r} names nothing to vary, and is taken for the scenarios' labels")
    if others[1:]:
        warn(f"{sheet.where}: columns that name nothing to vary are ignored: {[name for name, _ in others[1:]]}")
    return keyed, [column for _, column in others]
