"""Tables whose keys run down a column: transposed ones, and long ones with a row for each number."""

import re
from typing import Any

from ..._model.targets import Finder
from ..._support.errors import InputError, warn
from .cells import is_number
from .headers import NAMES_SCENARIOS
from .margins import without_footer
from .sheet import HEADER_WITHIN, Row, Sheet

SCENARIO = re.compile(r"(?:s[cz][eé]nario|case|fall)\W*(?:name|id)?", re.IGNORECASE)


def _cell(row: list[Any], j: int) -> Any:
    return row[j] if j < len(row) else ""


def column_of_keys(rows: list[Row], place: int, finder: Finder) -> int | None:
    """If the keys run down a column. A lone one does if it has numbers beside it, and none below."""
    first = rows[place][1]
    keys = [j for j, cell in enumerate(first) if finder.is_key(cell)]
    if len(keys) > 1:
        return None
    cells = [_cell(row, keys[0]) for _, row in rows[: place + HEADER_WITHIN]]
    is_lone = any(map(is_number, first)) and not any(map(is_number, cells[place:]))
    return keys[0] if is_lone or sum(map(finder.is_key, cells)) > 1 else None


def with_keys_in_rows(where: str, rows: list[Row], column: int, finder: Finder) -> Sheet:
    """A long table repeats its keys, or has a column of scenarios. Any other is transposed."""
    width = max(len(row) for _, row in rows)
    rows = [(i, row + [""] * (width - len(row))) for i, row in rows]
    first = next(i for i, (_, row) in enumerate(rows) if finder.is_key(row[column]))
    rows[first:] = without_footer(rows[first:], range(width))
    numeric = [j for j in range(width) if j != column and any(is_number(row[j]) for _, row in rows[first:])]
    while first > 1 and numeric and all(row[j] != "" for _, row in rows[first - 2 : first] for j in numeric):
        first -= 1  # the row above is no header, but one whose key is mistyped
    header, body = rows[first - 1][1] if first else [""] * width, rows[first:]
    keys = [str(row[column]) for _, row in body]
    naming = [j for j, name in enumerate(header) if j != column and SCENARIO.fullmatch(str(name))]
    if len(set(keys)) < len(keys) or any(len({row[j] for _, row in body}) > 1 for j in naming if j not in numeric):
        return _from_long(where, body, header, column, naming, numeric)
    used = [j for j in numeric if j > column or not NAMES_SCENARIOS.fullmatch(str(header[j]))]
    columns = [[row[j] for j in used] for _, row in body]
    if any(header[j] != "" for j in used):
        keys, columns = ["", *keys], [[header[j] for j in used], *columns]
    return Sheet(where, keys, columns, [j + 1 for j in used], words=("column", "row"))


def _from_long(
    where: str, body: list[Row], header: list[Any], column: int, naming: list[int], numeric: list[int]
) -> Sheet:
    """Unless a header says which column has the scenarios, it is the first of text, or else the first of numbers."""
    others = [j for j in range(len(header)) if j != column and any(row[j] != "" for _, row in body)]
    names = next(iter(naming or [j for j in others if j not in numeric] or others), column)
    values = [j for j in numeric if j != names and (header[j] != "" or j == numeric[-1])]
    if len(values) != 1:
        layout = "a long table needs one column each of scenarios, keys and values"
        raise InputError(f"{where}: column {column + 1} has a key more than once, but {layout}")
    table: dict[Any, dict[Any, Any]] = {}
    for i, row in body:
        if row[names] in (cells := table.setdefault(row[column], {})):
            raise InputError(f"{where}, row {i}: scenario {row[names]!r} has a second value for {row[column]!r}")
        cells[row[names]] = row[values[0]]
    labels = list(dict.fromkeys(row[names] for _, row in body))
    for key, label in ((key, label) for key, cells in table.items() for label in labels if label not in cells):
        raise InputError(f"{where}: scenario {label!r} has no row for {key!r}")
    if ignored := [header[j] for j in others if j not in (names, *values) and header[j] != ""]:
        warn(f"{where}: these columns of a long table are ignored: {ignored}")
    columns = [[cells[label] for label in labels] for cells in table.values()]
    return Sheet(where, ["", *table], [labels, *columns], list(map(repr, labels)), words=("scenario", "key"))
