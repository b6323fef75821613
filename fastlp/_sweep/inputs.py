"""What `vary` means: for each number of the model, a distribution, an axis of a grid, or an array."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fastlp_kernels.operand import to_host

from .._model.labels import in_order
from .._model.model import Model
from .._model.targets import FACTOR, Finder, Target
from .._study.source import no_name
from .._study.study import Study
from .._support.arguments import whole
from .._support.arrays import as_array
from .._support.errors import InputError
from .distributions import is_distribution, is_random, is_relative, quantile_of
from .grids import GridAxis, axis_of

NameOf = Callable[[Any], str | None]  # gives the name of a modelling tool's object


def finder_of(source: Model | Study) -> Finder:
    return source._finder() if isinstance(source, Study) else Finder(source)


def name_finder(source: Model | Study) -> NameOf:
    return source._source.name_of if isinstance(source, Study) else no_name


def as_key(key: Any, name_of: NameOf) -> Any:
    return key if isinstance(key, str) else name_of(key) or key


def sources_of(finder: Finder, vary: Mapping[Any, Any], name_of: NameOf) -> dict[Target, Any]:
    """A key that names one number wins over a pattern, and a later pattern over an earlier one."""
    named: dict[Target, str] = {}
    sources: dict[Target, Any] = {}
    for given, value in vary.items():
        key = as_key(given, name_of)
        targets = finder.find(key, skips_zeros=is_relative(value))
        if "*" not in key and len(targets) == 1:
            if targets[0] in named:
                raise InputError(f"{named[targets[0]]!r} and {key!r} vary the same number")
            named[targets[0]] = key
        try:
            pairs = _pair(targets, value, finder.factor_shapes.get(key))
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        sources |= {target: source for target, source in pairs.items() if named.get(target, key) == key}
    if not sources:
        raise InputError("vary is empty: name at least one number to vary")
    fixed = {target.place: target.key for target in sources if target.kind == "bounds"}
    for target in sources:
        if target.kind in ("lower", "upper") and target.place in fixed:
            raise InputError(f"{fixed[target.place]!r} and {target.key!r} vary the same number")
    return sources


def _pair(targets: list[Target], value: Any, shape: tuple[int, ...] | None) -> dict[Target, Any]:
    """`shape` is that of the factor which the key names, if it names a whole one."""
    if is_relative(value) or targets[0].kind == "rhs":
        targets = [t for t in targets if math.isfinite(t.value)]
        if not targets:
            raise InputError("the model has no finite number there to vary")
    if axis := axis_of(value):
        return dict.fromkeys(targets, axis)
    if is_distribution(value):
        return {target: quantile_of(value, target.value) for target in targets}
    return dict(zip(targets, _array_columns(targets, value, shape)))


def _array_columns(targets: list[Target], value: Any, shape: tuple[int, ...] | None) -> list[np.ndarray]:
    keys = [target.key for target in targets]
    if len(getattr(value, "shape", ())) == 2:
        is_factor = targets[0].kind == FACTOR
        labels = [key.partition("[")[2][:-1] if is_factor else key.partition(":")[2] for key in keys]
        value = in_order(in_order(value, labels), keys)
    array = to_host(as_array("the array", value))
    if shape:
        if array.shape[1:] != shape:
            expected = ", ".join(map(str, shape))
            raise InputError(f"the array has shape {array.shape}; expected (scenarios, {expected})")
        return list(array.reshape(len(array), len(targets)).T)
    if array.ndim != 1 and array.shape[1:] != (len(targets),):
        raise InputError(f"the array has shape {array.shape}; expected (scenarios,) or (scenarios, {len(targets)})")
    return [array] * len(targets) if array.ndim == 1 else list(array.T)


def count_draws(sources: dict[Target, Any], n: Any) -> int:
    lengths = {target.key: len(source) for target, source in sources.items() if isinstance(source, np.ndarray)}
    if n is not None:
        lengths = {"n": whole("n", n, least=1)} | lengths
    if (
        not lengths
        and any(isinstance(it, GridAxis) for it in sources.values())
        and not any(map(is_random, sources.values()))
    ):
        return 1
    if not lengths:
        raise InputError("n, the number of scenarios, is missing")
    (first, count), *others = lengths.items()
    for key, length in others:
        if length != count:
            raise InputError(f"{first} gives {count:,} scenarios, but {key} has {length:,} values")
    if count == 0:
        raise InputError(f"{first} has no values")
    return count
