"""Tables whose keys run down a column: transposed ones, and long ones with a row for each number."""

from typing import Any

from ..._model.targets import Finder
from ..._support.errors import InputError, warn
from .cells import is_number
from .margins import without_footer
from .sheet import HEADER_WITHIN, Row, Sheet


def _cell(row: list[Any], j: int) -> Any:
    return row[j] if j < len(row) else ""


def column_of_keys(rows: list[Row], place: int, finder: Finder) -> int | None:
    """If the keys run down a column. A lone one does if it has numbers beside it, and none below."""
    first = rows[place][1]
    keys = [j for j, cell in enumerate(first) if finder.is_key(cell)]
    if len(keys) > 1 or not any(map(is_number, first[keys[0] + 1 :])):
        return None
    below = [_cell(row, keys[0]) for _, row in rows[place + 1 : place + 1 + HEADER_WITHIN]]
    return None if any(map(is_number, below)) else keys[0]


def with_keys_in_rows(where: str, rows: list[Row], column: int, finder: Finder) -> Sheet:
    """A long table repeats its keys, or has a column of scenarios and one of values. Any other is transposed."""
    first = next(i for i, (_, row) in enumerate(rows) if finder.is_key(_cell(row, column)))
    width = max(len(row) for _, row in rows)
    rows = [(i, row + [""] * (width - len(row))) for i, row in rows]
    body = without_footer(rows[first:], range(column + 1, width))
    above = rows[first - 1][1] if first else [""] * width
    keys = [str(row[column]) for _, row in body]
    if len(set(keys)) < len(keys) or (len(keys) > 1 and _is_long_with_one_key_each(body, above, column)):
        return _from_long(where, body, above, column)
    used = [j for j in range(column + 1, width) if any(is_number(row[j]) for _, row in body)]
    columns = [[row[j] for j in used] for _, row in body]
    if any(labels := [above[j] for j in used]) or 0 in labels:
        keys, columns = ["", *keys], [labels, *columns]
    return Sheet(where, keys, columns, [j + 1 for j in used], words=("column", "row"))


def _is_long_with_one_key_each(body: list[Row], above: list[Any], column: int) -> bool:
    """Then each row is a scenario of its own, and must not be taken for one number of a single scenario."""
    names = (j for j, name in enumerate(above) if j != column and str(name).casefold() in ("scenario", "case"))
    return any(len({row[j] for _, row in body}) > 1 for j in names)


def _from_long(where: str, body: list[Row], above: list[Any], column: int) -> Sheet:
    """The last column of numbers has the values, and the first other column the scenarios."""
    others = [j for j in range(len(above)) if j != column and any(row[j] != "" for _, row in body)]
    numeric = [j for j in others if any(is_number(row[j]) for _, row in body)]
    values = numeric[-1]
    names = [j for j in others if j != values]
    if not names or (len(numeric) > 1 and numeric[-2] != names[0]):
        layout = "a long table needs one column each of scenarios, keys and values"
        raise InputError(f"{where}: column {column + 1} has a key more than once, but {layout}")
    table: dict[Any, dict[Any, Any]] = {}
    for i, row in body:
        if row[names[0]] in (cells := table.setdefault(row[column], {})):
            raise InputError(f"{where}, row {i}: scenario {row[names[0]]!r} has a second value for {row[column]!r}")
        cells[row[names[0]]] = row[values]
    labels = list(dict.fromkeys(row[names[0]] for _, row in body))
    for key, label in ((key, label) for key, cells in table.items() for label in labels if label not in cells):
        raise InputError(f"{where}: scenario {label!r} has no row for {key!r}")
    if ignored := [above[j] or j + 1 for j in names[1:]]:
        warn(f"{where}: these columns of a long table are ignored: {ignored}")
    columns = [[cells[label] for label in labels] for cells in table.values()]
    return Sheet(where, ["", *table], [labels, *columns], list(map(repr, labels)), words=("scenario", "key"))
