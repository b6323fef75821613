"""What `keep` means: the results that a sweep stores."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from .._model.model import Model, col_labels, row_labels
from .._model.targets import Finder, Names
from .._support.errors import InputError, library_of, suggestion


class Kept(NamedTuple):
    """The numbers of the columns and the rows whose results are stored."""

    columns: list[int]
    rows: list[int]


def names_to_keep(keep: Any, name_of: Callable[[Any], str | None]) -> list[str] | None:
    """`name_of` knows a modelling tool's objects."""
    if keep is None:
        return None
    is_one = isinstance(keep, str) or library_of(keep) or not isinstance(keep, Iterable)
    names = [it if isinstance(it, str) else name_of(it) for it in ([keep] if is_one else keep)]
    if None in names:
        raise InputError(f"keep must be a list of names or patterns, not {keep!r:.40}")
    return list(map(str, names))


def find_kept(finder: Finder, names: Sequence[str], outputs: Sequence[str] = ()) -> Kept:
    """A name may also be meant for one of a study's `outputs`."""
    columns, rows, known_outputs = set[int](), set[int](), Names(outputs, "output")
    for name in names:
        found = finder.columns.match(name), finder.rows.match(name)
        if not any(found) and not known_outputs.match(name):
            hint = suggestion(name, [*outputs, *finder.columns.names, *finder.rows.names])
            raise InputError(f"keep: {name!r} matches {'no output, ' if outputs else ''}no column and no row{hint}")
        columns.update(found[0])
        rows.update(found[1])
    return Kept(sorted(columns), sorted(rows))


def kept_names(model: Model, kept: Kept | None) -> tuple[tuple[str, ...], tuple[str, ...]]:
    columns = col_labels(model)
    rows = row_labels(model)
    return (tuple(columns[j] for j in kept.columns), tuple(rows[i] for i in kept.rows)) if kept else (columns, rows)
