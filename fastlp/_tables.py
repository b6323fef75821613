"""Plain-text tables."""

from collections.abc import Iterable, Sequence
from typing import Any


def cell(value: Any, digits: int = 10) -> str:
    if isinstance(value, float):
        return f"{value + 0.0:.{digits}g}"
    text = str(value)
    return text if text.isprintable() else repr(text)[1:-1]  # a name must not drive the terminal


def table(header: Sequence[str], rows: Iterable[Sequence[Any]], digits: int = 10) -> str:
    """The first column is flush left, and the others flush right."""
    lines = [[cell(value, digits) for value in row] for row in (header, *rows)]
    first, *others = (max(map(len, column)) for column in zip(*lines))
    return "\n".join("  ".join([line[0].ljust(first), *map(str.rjust, line[1:], others)]).rstrip() for line in lines)
