"""The outputs that a study's author defines, by text or by a function of the result."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from .._model.targets import Finder
from .._support.errors import InputError
from .arithmetic import Arithmetic, Query
from .factors import Factor
from .formulas import named_arguments
from .source import Output

FUN = "fun"


def _answer(query: Query, places: np.ndarray, result: Any) -> np.ndarray:
    """`take` puts each scenario's terms side by side, so that their sum does not depend on the length of the batch."""
    if query.function == "sum":
        return result.x.take(places, axis=1).sum(axis=1, keepdims=True)
    return result._duals(places)


def _of_text(text: Arithmetic, factors: frozenset[str], places: dict[Query, np.ndarray], result: Any) -> np.ndarray:
    count = len(result.fun)
    variables: dict[Any, np.ndarray] = {query: _answer(query, its, result) for query, its in places.items()}
    for name in text.names:
        value = result.fun if name == FUN else result._factor(name) if name in factors else result[name]
        variables[name] = value.reshape(count, int(np.prod(value.shape[1:])))
    if len(sizes := {array.shape[1] for array in variables.values()} - {1}) > 1:
        raise InputError(f"{text.text!r} combines arrays of {' and '.join(map(str, sorted(sizes)))} numbers")
    values = text(variables)
    values = np.broadcast_to(values, (count, values.shape[1]))
    return values if sizes else values[:, 0]


def _of_function(function: Callable[..., Any], factors: frozenset[str], result: Any) -> np.ndarray:
    values = np.asarray(function(result, **{name: result._factor(name) for name in factors}), float)
    if values.shape[:1] != result.batch_shape:
        count = result.batch_shape[0]
        raise InputError(f"it gives shape {values.shape} for {count:,} scenarios; its first axis has to count them")
    return values


def _output_of(given: Any, finder: Finder, factors: Mapping[str, Factor], earlier: Mapping[str, Output]) -> Output:
    if callable(given):
        used = named_arguments(given, factors, skipped=1)
        return Output(partial(_of_function, given, used), factors=used)
    if not isinstance(given, str):
        raise InputError(f"expected text or a function of the result, not {type(given).__name__}")
    text = Arithmetic(given, dict.fromkeys([*factors, FUN, *earlier]), ("sum", "dual"))
    lines = {"sum": finder.columns, "dual": finder.rows}
    places = {query: np.array(lines[query.function].find(query.text)) for query in text.queries}
    used = frozenset(name for name in text.names - {FUN} if name in factors)
    return Output(partial(_of_text, text, used, places), factors=used, text=text.text)


def read_outputs(
    given: Mapping[Any, Any], finder: Finder, factors: Mapping[str, Factor], of_tool: Mapping[str, Output]
) -> dict[str, Output]:
    """Text may use the tool's outputs, and those that come before it."""
    outputs: dict[str, Output] = {}
    for name, value in given.items():
        if not isinstance(name, str) or not name.strip() or name == FUN:
            raise InputError(f"{name!r} cannot be the name of an output")
        if name in of_tool:
            raise InputError(f"output {name!r}: the model already has an output of that name")
        try:
            outputs[name] = _output_of(value, finder, factors, {**of_tool, **outputs})
        except InputError as error:
            raise InputError(f"output {name!r}: {error}") from None
    return outputs
