"""Scenario tables in CSV and its kin. The start of a large file shows its dialect, and pyarrow reads the rest."""

import csv
import importlib.util
import io
import os
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._model.targets import Finder
from ..._support.errors import InputError, require
from ..._support.limits import MAX_FILE_BYTES
from ..._support.text import decode_start, normalised, read_text
from .cells import decimal_marks
from .doubts import check_thousands
from .finding import find_header, sheet_of
from .markdown import without_markdown
from .sheet import Row, Sheet

DELIMITERS = "\t;,|"
START_BYTES = 1 << 16
COMMENT_SIGN = re.compile(r"^#+ *", re.MULTILINE)  # which numpy.savetxt puts before its header


def read_delimited(path: str, finder: Finder) -> Sheet:
    return _in_bulk(path, finder) or _cell_by_cell(path, read_text(path), finder)


def _rows(path: str, text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            yield reader.line_num, [cell.strip() for cell in row]
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}") from error


def _dialect(path: str, text: str, finder: Finder) -> tuple[str, str]:
    """The text without a comment sign before its header, and the delimiter. A space is the last resort."""
    for sign in COMMENT_SIGN.finditer(text, 0, START_BYTES):
        line = text[sign.end() : sign.end() + START_BYTES].partition("\n")[0]
        if any(finder.is_key(cell) for cell in re.split(f"[{DELIMITERS} ]", line)):
            text = text[: sign.start()] + text[sign.end() :]
            break
    start = text[: 16 * START_BYTES].rpartition("\n")[0] or text
    scores = {it: find_header(_rows(path, start, it), finder)[0] for it in DELIMITERS + " "}
    best = max(DELIMITERS, key=scores.__getitem__)
    return text, " " if scores[" "][0] and not scores[best][0] else best


def _cell_by_cell(path: str, text: str, finder: Finder) -> Sheet:
    text, delimiter = _dialect(path, without_markdown(text), finder)
    sheet = sheet_of(path, list(_rows(path, text, delimiter)), finder, is_delimited=True)
    return sheet._replace(mark="," if delimiter == ";" else ".")


def _in_bulk(path: str, finder: Finder) -> Sheet | None:
    """None unless every cell is plain. Then the slow way reads the file, or finds the place of its fault."""
    if not START_BYTES < os.stat(path).st_size <= MAX_FILE_BYTES or not importlib.util.find_spec("pyarrow"):
        return None
    try:
        text, encoding = decode_start(path, START_BYTES)
        text, delimiter = _dialect(path, text, finder)
        rows = list(_rows(path, text, delimiter))
        score, place = find_header(iter(rows), finder)
        if not score[0] or len(rows) < place + 2:
            return None
        header_line, header = rows[place]
        are_keys = list(map(finder.is_key, header))
        marks = decimal_marks(cell for _, row in rows[place + 1 :] for cell, is_key in zip(row, are_keys) if is_key)
        mark = next(iter(marks)) if len(marks) == 1 else "," if delimiter == ";" else "."
        columns = _columns(path, encoding, header_line, delimiter, mark, are_keys)
    except (ValueError, OSError):
        return None
    while header and header[-1] == "":
        header.pop()
        if any(columns.pop()):
            return None
    for j in np.flatnonzero(are_keys) if not marks else ():
        check_thousands(path, header[j], [row[j] for _, row in rows[place + 1 :] if j < len(row)], finder)
    return Sheet(path, header, columns, _RowNumbers(path, finder, len(columns[0])), is_text=True)


def _columns(path: str, encoding: str, skipped: int, delimiter: str, mark: str, are_keys: list[bool]) -> list[Any]:
    arrow, reader = require("pyarrow", "data"), require("pyarrow.csv", "data")
    types = {str(j): arrow.float64() if is_key else arrow.string() for j, is_key in enumerate(are_keys)}
    batches = reader.open_csv(
        arrow.OSFile(path),
        reader.ReadOptions(skip_rows=skipped, column_names=list(types), encoding=encoding),
        reader.ParseOptions(delimiter=delimiter, newlines_in_values=not all(are_keys)),
        reader.ConvertOptions(column_types=types, decimal_point=mark, null_values=[""]),
        memory_pool=arrow.system_memory_pool(),
    )
    pieces: list[list[Any]] = [[] for _ in are_keys]
    for batch in batches:
        for piece, column in zip(pieces, batch.columns):
            piece.append(column.to_numpy(zero_copy_only=False))
            if piece[-1].dtype == float and np.count_nonzero(np.isnan(piece[-1])) > column.null_count:
                raise ValueError("a cell says nan")
    columns = [np.concatenate(pieces.pop(0)) for _ in are_keys]
    return _without_blank_rows([it if is_key else _labels(it) for it, is_key in zip(columns, are_keys)], are_keys)


def _labels(column: np.ndarray) -> np.ndarray:
    joined = "\0" + "\0".join(column) + "\0"
    if '\0 "' in joined or "\r" in joined:
        raise ValueError("pyarrow reads these quotes in another way")
    if joined.isascii() and not any(edge in joined for edge in ("\0 ", " \0", "\t")):
        return column
    return np.array([it.strip() for it in normalised(joined).split("\0")[1:-1]], object)


def _without_blank_rows(columns: list[Any], are_keys: list[bool]) -> list[Any]:
    is_blank = np.isnan(columns[are_keys.index(True)])
    for column, is_key in zip(columns, are_keys):
        if (np.isnan(column) != is_blank).any() if is_key else any(column[is_blank]):
            raise ValueError("a cell is empty")
    return [column[~is_blank] for column in columns] if is_blank.any() else columns


class _RowNumbers:
    """Only a message needs them, so they are counted, the slow way, when one asks."""

    def __init__(self, path: str, finder: Finder, count: int) -> None:
        self.path = path
        self.finder = finder
        self.count = count

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, index: int) -> int:
        return _cell_by_cell(self.path, read_text(self.path), self.finder).row_numbers[index]
