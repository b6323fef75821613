"""The cells of a scenario table, below the row that looks most like its header."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from .._support.errors import InputError
from .targets import KEY, Finder

HEADER_WITHIN = 50  # rows
Rows = Iterator[tuple[int, list[Any]]]  # each with its number in the file


class Sheet(NamedTuple):
    where: str
    header: list[Any]
    columns: Sequence[Any]
    row_numbers: Any  # a sequence
    mark: str = "."  # the decimal mark, unless the cells show another
    is_text: bool = False  # all cells that are not numbers are tidy text


def find_header(rows: Rows, finder: Finder) -> tuple[tuple[int, int, int], int]:
    """The best score of an early row, by its known keys, its would-be keys and its width; and its place."""
    scores = [(0, 0, 0)]
    for _, row in itertools.islice(rows, HEADER_WITHIN):
        keys = [cell for cell in row if isinstance(cell, str) and KEY.match(cell)]
        scores.append((sum(map(finder.knows, keys)), len(keys), len(row) * bool(keys)))
    return max(scores), scores.index(max(scores)) - 1


def sheet_of(where: str, rows: list[tuple[int, list[Any]]], finder: Finder) -> Sheet:
    place = find_header(iter(rows), finder)[1]
    rows = [(i, row) for i, row in rows[max(place, 0) :] if any(cell != "" for cell in row)]
    header = rows[0][1] if rows else []
    body = rows[1:]
    while header and header[-1] == "":
        header.pop()
    for i, row in body if place >= 0 else ():
        if extra := [cell for cell in row[len(header) :] if cell != ""]:
            raise InputError(f"{where}, row {i}: {extra[0]!r:.40} is beyond the last header; is it a decimal comma?")
    columns = [[row[j] if j < len(row) else "" for _, row in body] for j in range(len(header))]
    return Sheet(where, header, columns, [i for i, _ in body])
