"""Plain-text numbers, sums and tables."""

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


def shortened(items: Sequence[Any], most: int) -> tuple[Sequence[Any], list[str]]:
    """The first few, and a line about the rest if there are any."""
    return items[:most], [f"... and {len(items) - most:,} more"] if len(items) > most else []


def number_text(value: Any) -> str:
    """A batch of numbers is shown by its ends."""
    flat = value.ravel() if hasattr(value, "ravel") else [value]
    if len(flat) == 1:
        return cell(float(flat[0]))
    return f"[{cell(float(flat[0]), 4)} .. {cell(float(flat[-1]), 4)}]" if len(flat) else "[]"


def format_sum(terms: Sequence[tuple[Any, str]], constant: Any = 0.0) -> str:
    shown, more = shortened(terms, 12)
    words = [{"1": "", "-1": "-"}.get(text := number_text(value), f"{text} ") + cell(name) for value, name in shown]
    words += more + [number_text(constant)] * (number_text(constant) != "0" or not words)
    return words[0] + "".join(f" - {word[1:]}" if word.startswith("-") else f" + {word}" for word in words[1:])
