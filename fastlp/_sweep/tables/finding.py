"""Finding a scenario table among the rows of a file. Its header is the row that looks most like one."""

import itertools
from collections.abc import Iterator

from ..._model.targets import Finder
from .margins import without_footer, without_notes
from .sheet import HEADER_WITHIN, Row, Sheet
from .sideways import column_of_keys, with_keys_in_rows


def find_header(rows: Iterator[Row], finder: Finder) -> tuple[tuple[int, int, int], int]:
    """The best score of an early row, by its known keys, its would-be keys and its width; and its place."""
    scores = [(0, 0, 0)]
    for _, row in itertools.islice(rows, HEADER_WITHIN):
        keys = list(filter(finder.is_key, row))
        scores.append((sum(map(finder.knows, keys)), len(keys), len(row) * bool(keys)))
    return max(scores), scores.index(max(scores)) - 1


def sheet_of(where: str, rows: list[Row], finder: Finder, is_delimited: bool = False) -> Sheet:
    """`is_delimited` says that a stray delimiter could have moved a cell."""
    rows = [(i, row) for i, row in rows if any(cell != "" for cell in row)]
    place = find_header(iter(rows), finder)[1]
    if place < 0:
        header = rows[0][1] if rows else []
        return Sheet(where, header, [[]] * len(header), [])
    if (column := column_of_keys(rows, place, finder)) is not None:
        return with_keys_in_rows(where, rows, column, finder)
    header = rows[place][1]
    keys = [j for j, name in enumerate(header) if finder.is_key(name)]
    body = without_footer(rows[place + 1 :], keys)
    header, body = without_notes(where, header, body, keys, is_delimited)
    return Sheet(where, header, [[row[j] for _, row in body] for j in range(len(header))], [i for i, _ in body])
