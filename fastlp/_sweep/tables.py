"""Scenario tables: CSV, TSV, xlsx, Parquet and DataFrames, as people save them."""

import csv
import io
import itertools
import re
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support.errors import InputError, require, warn
from .._support.limits import MOST_FILE_BYTES
from .._support.text import read_text
from .cells import decimal_marks, number, tidy
from .targets import KEY, Finder

DELIMITERS = "\t;,|"
HEADER_WITHIN = 50  # rows
TOTALS = re.compile(r"(grand )?(total|sum|summe|gesamt|average|mean)s?:?", re.IGNORECASE)
Rows = Iterator[tuple[int, list[Any]]]  # each with its number in the file


class Table(dict[str, Any]):
    """Values by key, and a label for each scenario if there was a column of them."""

    labels: np.ndarray | None = None


class Grid(NamedTuple):
    where: str
    header: list[Any]
    columns: Sequence[Any]
    row_numbers: Sequence[Any]
    mark: str = "."  # the decimal mark, unless the cells show another


def read_table(path: str, finder: Finder) -> Table:
    try:
        with open(path, "rb") as file:
            magic = file.read(4)
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}") from error
    if magic == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: this is an .xls or a locked workbook; save it as .xlsx or CSV")
    reader = {b"PAR1": _parquet, b"PK\3\4": _workbook}.get(magic, _delimited)
    return _interpret(reader(path, finder), finder)


def from_frame(frame: Any, finder: Finder) -> Table:
    columns = [frame.iloc[:, j].to_numpy() for j in range(frame.shape[1])]
    return _interpret(Grid("the table", list(map(tidy, frame.columns)), columns, frame.index), finder)


def _parquet(path: str, finder: Finder) -> Grid:
    try:
        table = require("pyarrow.parquet", "data").read_table(path)
    except (ValueError, OSError) as error:
        raise InputError(f"{path}: the Parquet file is damaged: {error}") from error
    columns = [column.to_numpy() for column in table.columns]
    return Grid(path, list(map(tidy, table.column_names)), columns, range(1, len(table) + 1))


def _workbook(path: str, finder: Finder) -> Grid:
    openpyxl = require("openpyxl", "data")
    try:
        with zipfile.ZipFile(path) as archive, open(path, "rb") as file:
            if sum(member.file_size for member in archive.infolist()) > MOST_FILE_BYTES:
                raise ValueError(f"it is larger than {MOST_FILE_BYTES >> 20} MiB, unpacked")
            sheets = {}
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some writers record them wrongly
                sheets[sheet.title] = [(i, list(map(tidy, row))) for i, row in enumerate(sheet.values, 1)]
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"{path}: cannot read it as an xlsx workbook: {error}") from error
    found = [title for title, rows in sheets.items() if _find_header(iter(rows), finder)[0][0]]
    if len(found) > 1:
        raise InputError(f"{path}: sheets {' and '.join(map(repr, found))} all hold scenarios; keep one")
    title = found[0] if found else next(iter(sheets), "")
    return _grid(f"{path}, sheet {title!r}", sheets.get(title, []), finder)


def _delimited(path: str, finder: Finder) -> Grid:
    text = read_text(path)

    def rows(delimiter: str) -> Rows:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            for row in reader:
                yield reader.line_num, [cell.strip() for cell in row]
        except csv.Error as error:
            raise InputError(f"{path}, row {reader.line_num}: {error}") from error

    delimiter = max(DELIMITERS, key=lambda delimiter: _find_header(rows(delimiter), finder)[0])
    return _grid(path, list(rows(delimiter)), finder)._replace(mark="," if delimiter == ";" else ".")


def _find_header(rows: Rows, finder: Finder) -> tuple[tuple[int, int, int], int]:
    """The best score of an early row, by its known keys, its would-be keys and its width; and its place."""
    scores = [(0, 0, 0)]
    for _, row in itertools.islice(rows, HEADER_WITHIN):
        keys = [cell for cell in row if isinstance(cell, str) and KEY.match(cell)]
        scores.append((sum(map(finder.knows, keys)), len(keys), len(row) * bool(keys)))
    return max(scores), scores.index(max(scores)) - 1


def _grid(where: str, rows: list[tuple[int, list[Any]]], finder: Finder) -> Grid:
    place = _find_header(iter(rows), finder)[1]
    rows = [(i, row) for i, row in rows[max(place, 0) :] if any(cell != "" for cell in row)]
    header, body = (rows[0][1] if rows else []), rows[1:]
    while header and header[-1] == "":
        header.pop()
    for i, row in body if place >= 0 else ():
        if extra := [cell for cell in row[len(header) :] if cell != ""]:
            raise InputError(f"{where}, row {i}: {extra[0]!r:.40} is beyond the last header; is it a decimal comma?")
    columns = [[row[j] if j < len(row) else "" for _, row in body] for j in range(len(header))]
    return Grid(where, header, columns, [i for i, _ in body])


def _interpret(grid: Grid, finder: Finder) -> Table:
    keyed, others = _sort_columns(grid, finder)
    if not len(grid.row_numbers):
        raise InputError(f"{grid.where}: there are no scenarios below the header")
    table = Table()
    if others:
        table.labels = np.array([str(tidy(cell)) for cell in others[0]], object)
        if TOTALS.fullmatch(table.labels[-1]) and len(table.labels) > 1:
            raise InputError(f"{grid.where}, row {grid.row_numbers[-1]}: {table.labels[-1]!r} looks like no scenario")
    is_ready = {key for key, c in keyed.items() if getattr(c, "dtype", np.dtype("O")).kind in "fiu" and (c == c).all()}
    texts = {key: [tidy(cell) for cell in column] for key, column in keyed.items() if key not in is_ready}
    marks = decimal_marks(itertools.chain(*texts.values()))
    mark = next(iter(marks)) if len(marks) == 1 else grid.mark
    for key, column in keyed.items():
        table[key] = column if key in is_ready else _numbers(grid, key, texts[key], mark, len(marks) == 1)
    return table


def _numbers(grid: Grid, key: str, cells: list[Any], mark: str, is_sure: bool) -> np.ndarray:
    values: list[float] = []
    try:
        for cell in cells:
            values.append(number(cell, mark, is_sure))
    except ValueError as error:
        raise InputError(f"{grid.where}, row {grid.row_numbers[len(values)]}, column {key!r}: {error}") from None
    return np.array(values)


def _sort_columns(grid: Grid, finder: Finder) -> tuple[dict[str, Any], list[Any]]:
    """The columns that have keys, and the rest. A header that may be a mistyped key is not passed over."""
    keyed, others = {}, []
    for name, column in zip(map(str, grid.header), grid.columns):
        if name in keyed:
            raise InputError(f"{grid.where}: column {name!r} appears twice")
        if ":" in name.rstrip(":") and not name.startswith("Unnamed:"):
            try:
                finder.find(name)
            except InputError as error:
                raise InputError(f"{grid.where}, column {error}") from None
            keyed[name] = column
        elif meant := [key for key in (f"rhs:{name}", f"cost:{name}") if "*" not in name and finder.knows(key)]:
            raise InputError(f"{grid.where}: column {name!r} does not say what to vary; did you mean {meant[0]!r}?")
        elif name or any(tidy(cell) != "" for cell in column):
            others.append((name, column))
    if not keyed:
        raise InputError(f"{grid.where}: no header is like rhs:ROW, cost:COL, lower:COL, upper:COL or coef:ROW:COL")
    if others[1:]:
        warn(f"{grid.where}: columns that name nothing to vary are ignored: {[name for name, _ in others[1:]]}")
    return keyed, [column for _, column in others]
