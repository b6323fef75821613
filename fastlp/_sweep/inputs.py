"""What `vary` means: for each number of the model, a distribution, an axis of a grid, or an array."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastlp_kernels.operand import to_host

from .._model.labels import in_order
from .._support.arguments import whole
from .._support.arrays import as_array
from .._support.errors import InputError
from .distributions import is_distribution, is_random, is_relative, quantile_of
from .grids import GridAxis, axis_of
from .targets import Finder, Target


def sources_of(finder: Finder, vary: Mapping[Any, Any]) -> dict[Target, Any]:
    """A key that names one number wins over a pattern, and a later pattern over an earlier one."""
    named: dict[Target, str] = {}
    sources: dict[Target, Any] = {}
    for key, value in vary.items():
        targets = finder.find(key, skips_zeros=is_relative(value))
        if "*" not in key:
            if targets[0] in named:
                raise InputError(f"{named[targets[0]]!r} and {key!r} vary the same number")
            named[targets[0]] = key
        try:
            pairs = _pair(targets, value)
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


def _pair(targets: list[Target], value: Any) -> dict[Target, Any]:
    if is_relative(value) or targets[0].kind == "rhs":
        targets = [t for t in targets if math.isfinite(t.value)]
        if not targets:
            raise InputError("the model has no finite number there to vary")
    if axis := axis_of(value):
        return dict.fromkeys(targets, axis)
    if is_distribution(value):
        return {target: quantile_of(value, target.value) for target in targets}
    names = [target.key.partition(":")[2] for target in targets]
    if len(getattr(value, "shape", ())) == 2:
        value = in_order(in_order(value, names), [target.key for target in targets])
    array = to_host(as_array("the array", value))
    if array.ndim != 1 and array.shape[1:] != (len(targets),):
        raise InputError(f"the array has shape {array.shape}; expected (scenarios,) or (scenarios, {len(targets)})")
    return {target: array if array.ndim == 1 else array[:, i] for i, target in enumerate(targets)}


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
