"""The results of some scenarios, as arrays and as the columns of a table."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from .._model.model import Model, col_labels, row_labels
from .targets import Kept


class Part(NamedTuple):
    """One row for each scenario."""

    scenario: Any
    label: Any  # None unless the scenarios came from a table with labels
    inputs: Any
    status: Any
    fun: Any
    x: Any
    row_duals: Any
    binding: Any


Headers = dict[str, str | list[str]]  # for each field of a Part, its column or columns


def kept_names(model: Model, kept: Kept | None) -> tuple[tuple[str, ...], tuple[str, ...]]:
    columns = col_labels(model)
    rows = row_labels(model)
    return (tuple(columns[j] for j in kept.columns), tuple(rows[i] for i in kept.rows)) if kept else (columns, rows)


def headers(model: Model, keys: Sequence[str], has_labels: bool, kept: Kept | None) -> Headers:
    """The prefixes keep a name from colliding with another, and from being taken for a spreadsheet's formula."""
    columns, rows = kept_names(model, kept)
    return {
        "scenario": "scenario",
        **({"label": "label"} if has_labels else {}),
        "inputs": list(keys),
        "status": "status",
        "fun": "fun",
        "x": [f"x:{name}" for name in columns],
        "row_duals": [f"dual:{name}" for name in rows],
        "binding": [f"binding:{name}" for name in rows],
    }


def columns(fields: dict[str, Any], headers: Headers) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for field, names in headers.items():
        table |= {names: fields[field]} if isinstance(names, str) else dict(zip(names, fields[field].T))
    return table
