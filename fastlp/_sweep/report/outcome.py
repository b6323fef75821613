"""The number that a report is about: the optimum, an output, a variable or a shadow price."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._model.model import Model
from ..._study.study import Study
from ..._support.errors import InputError, suggestion
from ..._support.status import Status
from ..inputs import finder_of
from ..kept import kept_names
from ..plan import stored_by
from ..schema import Schema, elements_of
from ..store import Store


class Outcome(NamedTuple):
    name: str = "optimum"
    field: str = "fun"  # of a Part
    column: int = 0

    def read(self, store: Store) -> Iterator[np.ndarray]:
        """Of each part. It is NaN where the figures leave a scenario out: it has no optimum, or no finite value."""
        for part in store.read("status", self.field, columns=slice(self.column, self.column + 1)):
            values = part[self.field].ravel()
            yield np.where((part["status"] == Status.OPTIMAL) & np.isfinite(values), values, np.nan)

    def known(self, store: Store) -> Iterator[np.ndarray]:
        return (values[~np.isnan(values)] for values in self.read(store))


def find_outcome(schema: Schema, of: Any) -> Outcome:
    """A column's header in the stored table names it too."""
    if of is None:
        return Outcome()
    if not isinstance(of, str):
        raise InputError(f"of must be the name of an output, not {of!r:.40}")
    columns, _ = kept_names(schema.model, schema.kept)
    lists = [("outputs", schema.output_elements), ("x", columns), ("fun", ["fun"])]
    lists += [(field, schema.headers[field]) for field in ("outputs", "x", "row_duals")]
    for field, names in lists:
        if of in names:
            return Outcome() if field == "fun" else Outcome(of, field, names.index(of))
    for entry in (it for it in schema.outputs if it["name"] == of):
        raise InputError(
            f"of: output {of!r} is an array; name one element, such as {next(iter(elements_of(entry)), of)!r}"
        )
    known = [*schema.output_elements, *columns]
    hint = suggestion(of, known) or (f"; it has {', '.join(known[:8])}" if known else "")
    raise InputError(f"of: the sweep has stored no output or variable named {of!r}{hint}")


def check_outcome(source: Model | Study, keep: Any, of: str | None) -> None:
    """Before a sweep is run, that it will store what `of` names."""
    if of is not None:
        kept, scenarios = stored_by(source, [], keep, finder_of(source))
        find_outcome(Schema(scenarios.model, [], False, kept, {}, [], scenarios.outputs, None), of)
