"""A study's factors, and their values in a batch of scenarios."""

import itertools
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fastlp_kernels.operand import Operand, to_host

from .._model.labels import in_order
from .._model.targets import Names
from .._support.arrays import as_array, batch_shape_of, check_shape
from .._support.errors import InputError, suggestion


class Factor(NamedTuple):
    nominal: np.ndarray  # NaN where it has no value
    labels: Sequence[str] | None = None  # of its elements, in row-major order; by default their indices
    # Given (scenarios, elements), the scenarios in which the modelling tool would accept them.
    allows: Callable[[np.ndarray], np.ndarray] | None = None

    @property
    def has_value(self) -> bool:
        return not np.isnan(self.nominal).any()


def labels_from(axes: Sequence[Any]) -> list[str]:
    """One for each element of an array with these labels along its axes."""
    return [",".join(parts) for parts in itertools.product(*([label_of(it) for it in axis] for axis in axes))]


def label_of(index: Any) -> str:
    return ",".join(map(str, index)) if isinstance(index, tuple) else str(index)


def element_names(name: str, shape: tuple[int, ...], labels: Sequence[str] | None = None) -> list[str]:
    if not shape:
        return [name]
    return [f"{name}[{label}]" for label in labels or labels_from([range(size) for size in shape])]


def as_numbers(name: str, value: Any) -> np.ndarray:
    return to_host(as_array(f"factor {name!r}", value))


def new_factor(name: str, value: Any, like: Factor | None = None) -> Factor:
    """With this nominal value. `like` is the modelling tool's factor of that name."""
    if isinstance(value, Mapping) and like is None:
        if any(np.ndim(element) for element in value.values()):
            raise InputError(f"factor {name!r} is a dict, so it needs one number for each key")
        return new_factor(name, list(value.values()))._replace(labels=list(map(label_of, value)))
    if isinstance(value, Mapping) and like is not None:
        value = read_values({name: like}, {name: value}).operands[name].whole()
    nominal = as_numbers(name, in_order(value, like and like.labels)).astype(float)
    if np.isnan(nominal).any() or not nominal.size:
        raise InputError(f"factor {name!r} needs a number, or an array of numbers, as its nominal value")
    if like is None:
        labels = labels_from(value.axes) if hasattr(value, "iloc") else None
        return Factor(nominal, labels if labels and len(set(labels)) == len(labels) else None)
    if nominal.shape != like.nominal.shape:
        raise InputError(f"factor {name!r} has shape {nominal.shape}; expected {like.nominal.shape}")
    return like._replace(nominal=nominal)


def nominal_elements(factors: Mapping[str, Factor]) -> dict[str, float]:
    """Of all factors in turn, by name."""
    return {
        element: value
        for name, factor in factors.items()
        for element, value in zip(element_names(name, factor.nominal.shape, factor.labels), factor.nominal.flat)
    }


def _as_slice(scenarios: np.ndarray) -> slice | np.ndarray:
    """Consecutive ones can be viewed, and not copied."""
    is_range = len(scenarios) and (np.diff(scenarios) == 1).all()
    return slice(int(scenarios[0]), int(scenarios[-1]) + 1) if is_range else scenarios


class FactorValues(NamedTuple):
    """Of every factor, in every scenario of a batch."""

    batch_shape: tuple[int, ...]
    operands: dict[str, Operand]
    given: frozenset[str]  # the others have their nominal values

    def take(self, name: str, scenarios: np.ndarray) -> np.ndarray:
        """(scenarios, elements), or one row if all scenarios share it."""
        operand = self.operands[name]
        numbers = operand.take(self.batch_shape, _as_slice(scenarios)) if operand.batch_shape else operand.flat(())
        return numbers.reshape(-1, math.prod(operand.shape))

    def of(self, names: Collection[str], scenarios: np.ndarray) -> dict[str, np.ndarray]:
        return {name: self.take(name, scenarios) for name in names}

    def are_shared(self, names: Collection[str]) -> bool:
        return not any(self.operands[name].batch_shape for name in names)


def values_of(
    factors: Mapping[str, Factor], arrays: Mapping[str, np.ndarray], least: tuple[int, ...] = ()
) -> FactorValues:
    """`arrays` have the right shapes. The batch has at least the shape `least`."""
    shapes = {name: (array.shape, factors[name].nominal.ndim) for name, array in arrays.items()}
    operands = {name: Operand([arrays.get(name, it.nominal)], it.nominal.ndim) for name, it in factors.items()}
    return FactorValues(np.broadcast_shapes(batch_shape_of(shapes), least), operands, frozenset(arrays))


def with_elements(
    factors: Mapping[str, Factor], arrays: Mapping[str, np.ndarray], elements: Mapping[int, np.ndarray]
) -> dict[str, np.ndarray]:
    """Set some elements, which are numbered as in `nominal_elements`. The others keep their values."""
    merged, start = dict(arrays), 0
    for name, factor in factors.items():
        own = {i - start: column for i, column in elements.items() if 0 <= i - start < factor.nominal.size}
        start += factor.nominal.size
        if own:
            whole = merged.get(name, factor.nominal)
            shapes = {f"{name}'s element {i}": (column.shape, 0) for i, column in own.items()}
            batch_shape = batch_shape_of(shapes | {name: (whole.shape, factor.nominal.ndim)})
            merged[name] = np.array(np.broadcast_to(whole, batch_shape + factor.nominal.shape), float, order="C")
            for i, column in own.items():
                merged[name].reshape(*batch_shape, factor.nominal.size)[..., i] = column
    return merged


def read_values(factors: Mapping[str, Factor], given: Mapping[str, Any]) -> FactorValues:
    """From what the caller gives, by the names of factors or of their elements."""
    given = _with_dicts_spread(factors, given)
    arrays = {name: _shaped(name, factors[name], value) for name, value in given.items() if name in factors}
    if others := [name for name in given if name not in factors]:
        names = Names(list(nominal_elements(factors)), "factor")
        places = [_element(name, names, factors) for name in others]
        arrays = with_elements(factors, arrays, {i: as_numbers(it, given[it]) for i, it in zip(places, others)})
    check_complete(factors, arrays)
    return values_of(factors, arrays)


def _with_dicts_spread(factors: Collection[str], given: Mapping[str, Any]) -> dict[str, Any]:
    """A dict by index, as Pyomo takes an indexed Param's data, sets those elements."""
    by_index = {name: value for name, value in given.items() if name in factors and isinstance(value, Mapping)}
    spread = {name: value for name, value in given.items() if name not in by_index}
    for name, elements in by_index.items():
        for index, value in elements.items():
            element = f"{name}[{label_of(index)}]"
            if element in spread:
                raise InputError(f"factor {element!r} is given twice")
            spread[element] = value
    return spread


def _shaped(name: str, factor: Factor, value: Any) -> np.ndarray:
    array = as_numbers(name, in_order(value, factor.labels))
    check_shape(f"factor {name!r}", array.shape, factor.nominal.shape, "the batch and then the factor's own shape")
    return array


def _element(name: str, elements: Names, factors: Collection[str]) -> int:
    if name in elements.numbers:
        return elements.numbers[name]
    hint = suggestion(name, elements.names if "[" in name else factors)
    listed = f"; the study has {', '.join(list(factors)[:8])}" if factors else "; the study has none"
    raise InputError(f"there is no factor named {name!r}{hint or listed}")


def check_complete(factors: Mapping[str, Factor], given: Collection[str]) -> None:
    for name, factor in factors.items():
        if name not in given and not factor.has_value:
            raise InputError(f"factor {name!r} has no nominal value, so its values have to be given")
