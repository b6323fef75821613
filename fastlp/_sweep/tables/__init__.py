"""Scenario tables: CSV and its kin, xlsx, Parquet, DataFrames and Arrow tables, as people save them."""

import itertools
from typing import Any

import numpy as np

from ..._model.targets import Finder
from ..._support.errors import InputError, require
from .cells import decimal_marks, number, tidy
from .delimited import read_delimited
from .doubts import check_for_statistics, check_for_totals, check_percentages, check_thousands
from .frames import sheet_of_arrow, sheet_of_frame
from .headers import sort_columns
from .sheet import Sheet
from .workbooks import read_workbook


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


def is_frame(thing: Any) -> bool:
    return (hasattr(thing, "columns") and hasattr(thing, "iloc")) or hasattr(thing, "__arrow_c_stream__")


def from_frame(frame: Any, finder: Finder, reads_index: bool = True) -> Table:
    """`reads_index` lets a DataFrame's index of text give the labels, if no column does."""
    if hasattr(frame, "iloc") and hasattr(frame, "columns"):
        return _interpret(sheet_of_frame(frame, finder, reads_index), finder)
    try:
        table = require("pyarrow", "data").table(frame)
    except (ValueError, TypeError) as error:
        raise InputError(f"vary must be a table, and this {type(frame).__name__} is none: {error}") from error
    return _interpret(sheet_of_arrow("the table", table, finder), finder)


def _parquet(path: str, finder: Finder) -> Sheet:
    try:
        table = require("pyarrow.parquet", "data").read_table(path)
    except (ValueError, OSError) as error:
        raise InputError(f"{path}: the Parquet file is damaged: {error}") from error
    return sheet_of_arrow(path, table, finder)


def _interpret(sheet: Sheet, finder: Finder) -> Table:
    keyed, labels = sort_columns(sheet, finder)
    if not len(sheet.row_numbers):
        raise InputError(f"{sheet.where}: there are no scenarios below the header")
    table = Table(keyed | _from_cells(sheet, {key: it for key, it in keyed.items() if not _is_ready(it)}, finder))
    if labels is not None:
        table.labels = np.asarray(labels if sheet.is_text else [str(tidy(cell)) for cell in labels], object)
        check_for_totals(sheet, table, table.labels)
        check_for_statistics(sheet, table, table.labels)
    return table


def _is_ready(column: Any) -> bool:
    return getattr(column, "dtype", np.dtype("O")).kind in "fiu" and (column == column).all()


def _from_cells(sheet: Sheet, columns: dict[str, Any], finder: Finder) -> dict[str, np.ndarray]:
    cells = {key: [tidy(cell) for cell in column] for key, column in columns.items()}
    marks = decimal_marks(itertools.chain(*cells.values()))
    mark = next(iter(marks)) if len(marks) == 1 else sheet.mark
    numbers = {key: _numbers(sheet, key, its, mark, len(marks) == 1) for key, its in cells.items()}
    for key, its in cells.items():
        check_percentages(sheet, key, its, finder)
        if not marks:
            check_thousands(sheet.where, key, its, finder)
    return numbers


def _numbers(sheet: Sheet, key: str, cells: list[Any], mark: str, is_sure: bool) -> np.ndarray:
    values: list[float] = []
    try:
        for cell in cells:
            values.append(number(cell, mark, is_sure))
    except ValueError as error:
        raise InputError(f"{sheet.place(len(values), key)}: {error}") from None
    return np.array(values)
