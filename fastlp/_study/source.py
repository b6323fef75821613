"""What a study needs to know of a model, whichever tool it was written in."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from fastlp_kernels.lp import tolerances

from .._model.model import Model, col_labels
from .factors import Factor

Arrays = Mapping[str, np.ndarray]  # factors' values by name, each (scenarios, elements) or (1, elements)
ABSENT = -1  # in place of a column or a row


class Dependence(NamedTuple):
    """How some numbers of one field follow from the factors."""

    field: str
    places: np.ndarray  # for A, row * n + column
    factors: frozenset[str]
    compute: Callable[[Arrays], np.ndarray]  # gives (scenarios, places)


class Output(NamedTuple):
    compute: Callable[[Any], np.ndarray]  # from a StudyResult with one batch axis
    labels: Sequence[str] | None = None  # as a Factor's
    factors: frozenset[str] = frozenset()  # that it reads
    is_named: bool = True  # by the user, and not by the tool
    is_expression: bool = False  # of the tool's, and not a variable
    text: str | None = None  # of its formula


def no_name(thing: object) -> None:
    return None


@dataclass
class Source:
    """It holds no object of the tool's, so later changes to the user's model do not reach it."""

    model: Model  # the numbers that depend on factors are placeholders
    outputs: dict[str, Output]
    factors: dict[str, Factor] = field(default_factory=dict)
    dependences: list[Dependence] = field(default_factory=list)
    constraints: dict[str, np.ndarray] = field(default_factory=dict)  # the rows of each, in its own shape
    dual_signs: np.ndarray | None = None  # by row: the tool's dual over ours
    name_of: Callable[[Any], str | None] = no_name  # for one of the tool's objects
    unused: Sequence[str] = ()  # a function's arguments that could be factors, but are not


def selected(numbers: np.ndarray, places: np.ndarray, absent: float = np.nan) -> np.ndarray:
    """(scenarios, *places.shape)."""
    if not numbers.shape[1]:
        return np.full((len(numbers), *places.shape), absent)
    chosen = numbers.take(places, axis=1)
    return np.where(places == ABSENT, absent, chosen) if (places == ABSENT).any() else chosen


def _variable(columns: np.ndarray, absent: float, result: Any) -> np.ndarray:
    return selected(result.x, columns, absent)


def variable(columns: Any, labels: Sequence[str] | None = None, absent: float = np.nan) -> Output:
    """The output that is these columns of x, in their shape."""
    return Output(partial(_variable, np.asarray(columns), absent), labels)


def from_model(model: Model) -> Source:
    is_named = model.col_names is not None
    return Source(model, {name: variable(j)._replace(is_named=is_named) for j, name in enumerate(col_labels(model))})


def distinct(names: Iterable[str]) -> list[str]:
    """A name that comes again gets #2, #3, ..."""
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return numbered


def _gathered(elements: np.ndarray, slopes: np.ndarray, values: np.ndarray) -> np.ndarray:
    terms = values.take(elements, axis=1, mode="clip")
    return np.multiply(terms, slopes, out=terms)


def _multiplied(matrix: Any, values: np.ndarray) -> np.ndarray:
    return (matrix @ values.T).T


def _product_with(matrix: Any) -> Callable[[np.ndarray], np.ndarray]:
    """Gives values @ matrix.T. Most often each number follows one element, and then nothing need be transposed."""
    if (np.diff(matrix.indptr) == 1).all():
        return partial(_gathered, matrix.indices.astype(np.intp), matrix.data)
    return partial(_multiplied, matrix)


@np.errstate(all="ignore")
def _affine(intercept: np.ndarray, products: dict[str, Any], values: Arrays) -> np.ndarray:
    """A sum that cancels is 0. Else a bound such as 100 - 100 * outage could cross the other by its rounding."""
    total = reduce(np.add, (product(values[name]) for name, product in products.items()))
    if intercept.any():
        total += intercept
        total[abs(total) < tolerances.CANCELLATION * abs(intercept)] = 0.0
    return total


def affine(field: str, places: np.ndarray, intercept: np.ndarray, slopes: dict[str, Any]) -> list[Dependence]:
    """numbers = intercept + the sum of slopes[factor] @ factor, by CSR matrices. Constant ones are left out."""
    slopes = {name: matrix for name, matrix in slopes.items() if matrix.nnz}
    if not slopes:
        return []
    driven = np.flatnonzero(sum(np.diff(matrix.indptr) for matrix in slopes.values()))
    compute = partial(
        _affine, intercept[driven], {name: _product_with(matrix[driven]) for name, matrix in slopes.items()}
    )
    return [Dependence(field, places[driven], frozenset(slopes), compute)]
