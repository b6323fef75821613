"""The results of some scenarios, as arrays and as the columns of a table."""

from typing import Any, NamedTuple


class Part(NamedTuple):
    """One row for each scenario, and a footer about them all."""

    scenario: Any
    label: Any  # None unless the scenarios came from a table with labels
    inputs: Any
    status: Any
    fun: Any
    outputs: Any  # the elements of a study's outputs, side by side
    x: Any
    row_duals: Any
    binding: Any
    footer: dict[str, Any]  # "conflicts", and for a stored study "digest"


Headers = dict[str, str | list[str]]  # for each field of a Part, its column or columns


def columns(fields: dict[str, Any], headers: Headers) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for field, names in headers.items():
        table |= {names: fields[field]} if isinstance(names, str) else dict(zip(names, fields[field].T))
    return table
