"""pandas labels that are the expected names in another order put their numbers in that order. Others are ignored."""

from collections.abc import Sequence
from typing import Any

Names = Sequence[str] | None
BY_ROW, BY_COLUMN = ("row_lower", "row_upper"), ("c", "col_lower", "col_upper", "integrality")


def labels_of(value: Any, axis: int = -1) -> tuple[str, ...] | None:
    """Along an axis of a Series or a DataFrame."""
    if not hasattr(value, "iloc") or not hasattr(value, "axes") or len(value.axes) < -axis:
        return None
    return tuple(map(str, value.axes[axis]))


def in_order(value: Any, names: Names, axis: int = -1) -> Any:
    labels = labels_of(value, axis) if names else None
    if names is None or labels is None or labels == tuple(names):
        return value
    places = {label: i for i, label in enumerate(labels)}
    if not len(places) == len(labels) == len(names) or places.keys() != set(names):
        return value
    return value.take([places[name] for name in names], axis=value.ndim + axis)


def aligned(fields: dict[str, Any], row_names: Names, col_names: Names) -> dict[str, Any]:
    """A model's fields. Where it has no names, the labels of c and of A stand in for them."""
    if not any(hasattr(value, "iloc") for value in fields.values()):
        return fields
    rows = row_names or labels_of(fields.get("A"), -2)
    columns = col_names or labels_of(fields.get("c")) or labels_of(fields.get("A"))
    names = dict.fromkeys(BY_ROW, rows) | dict.fromkeys((*BY_COLUMN, "A"), columns)
    fields = {name: in_order(value, names.get(name)) for name, value in fields.items()}
    return fields | {"A": in_order(fields["A"], rows, -2)} if "A" in fields else fields
