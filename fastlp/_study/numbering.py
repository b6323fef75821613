"""All the numbers of a model as one vector, in the same order for every model of its shape."""

import numpy as np

from fastlp_kernels.lp.problems import OPERANDS
from fastlp_kernels.lp.sparse import as_sparse

from .._model.model import Model, col_labels, row_labels

VECTORS = [name for name in OPERANDS if name != "A"]
KINDS = {"c": "cost", "row_lower": "rhs", "row_upper": "rhs", "col_lower": "lower", "col_upper": "upper"}


class Numbering:
    """The entries of A come last. Tools drop zeros, so a later model may add entries to the end."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.entries = np.empty(0, np.int64)  # row * n + column

    def difference(self, other: Model) -> str | None:
        """In anything but the numbers."""
        model = self.model
        if other._shape != model._shape:
            return "it has {} rows and {} columns, not {} and {}".format(*other._shape, *model._shape)
        if (row_labels(other), col_labels(other)) != (row_labels(model), col_labels(model)):
            return "its rows or columns have other names, or come in another order"
        if other.maximize != model.maximize or not np.array_equal(other.integrality, model.integrality):  # type: ignore[arg-type]
            return "it has another sense, or other integer variables"
        return None

    def numbers(self, model: Model) -> np.ndarray:
        matrix = as_sparse(model._operands["A"])
        entries = matrix.pattern.rows.astype(np.int64) * model._shape[1] + matrix.pattern.columns
        self.entries = np.concatenate([self.entries, np.setdiff1d(entries, self.entries, assume_unique=True)])
        order = np.argsort(self.entries, kind="stable")
        values = np.zeros(len(self.entries))
        values[order[np.searchsorted(self.entries, entries, sorter=order)]] = matrix.values.flat(())
        return np.concatenate([*(np.ravel(getattr(model, name)) for name in VECTORS), values])

    def fields(self) -> dict[str, tuple[slice, np.ndarray]]:
        """For each: its part of the vector, and those numbers' places in the field."""
        places = {name: np.arange(np.size(getattr(self.model, name))) for name in VECTORS} | {"A": self.entries}
        ends = np.cumsum([len(it) for it in places.values()]).tolist()
        return {name: (slice(end - len(it), end), it) for (name, it), end in zip(places.items(), ends)}

    def key(self, number: int) -> str:
        """As a sweep would name it."""
        field, (span, places) = next(item for item in self.fields().items() if number < item[1][0].stop)
        place, rows, columns = places[number - span.start], row_labels(self.model), col_labels(self.model)
        if field == "A":
            return f"coef:{rows[place // len(columns)]}:{columns[place % len(columns)]}"
        if field == "offset":
            return "the objective's constant"
        return f"{KINDS[field]}:{(rows if KINDS[field] == 'rhs' else columns)[place]}"


def first_invalid(model: Model) -> str | None:
    """In words, the first number that is NaN, or infinite where it may not be."""
    numbering = Numbering(model)
    numbers = numbering.numbers(model)
    for field, (span, _) in numbering.fields().items():
        allowed = {"lower": -np.inf, "upper": np.inf}.get(field[-5:], 0.0)
        for place in span.start + np.flatnonzero(~np.isfinite(numbers[span]) & (numbers[span] != allowed)):
            return f"{numbering.key(place)} is {numbers[place]}"
    return None
