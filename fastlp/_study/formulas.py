"""Formulas, which drive some numbers of the model by the factors."""

import inspect
import numbers
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._model.model import Model
from .._model.overlay import Change, Values
from .._model.targets import FORMS, Finder, Group, Target
from .._support.errors import InputError, suggestion
from .arithmetic import Arithmetic
from .factors import Factor, FactorValues
from .source import Arrays

BASE = "base"


def named_arguments(
    function: Callable[..., Any],
    known: Collection[str],
    skipped: int = 0,
    missing: str = "its argument {!r} is no factor",
) -> frozenset[str]:
    """Those of its arguments that are `known`, after the first few. Any other needs a default, or is `missing`."""
    try:
        parameters = list(inspect.signature(function).parameters.values())[skipped:]
    except (TypeError, ValueError) as error:
        raise InputError(f"its arguments have no names: {error}") from None
    for it in parameters:
        if it.name not in known and it.default is it.empty and it.kind not in (it.VAR_POSITIONAL, it.VAR_KEYWORD):
            raise InputError(missing.format(it.name) + suggestion(it.name, known))
    takes_all = any(it.kind == it.VAR_KEYWORD for it in parameters)
    return frozenset(known if takes_all else (it.name for it in parameters if it.name in known))


class _Function:
    """A formula that is a Python function. A scalar factor comes as (scenarios, 1), so that it broadcasts."""

    text = None

    def __init__(self, function: Callable[..., Any], factors: Mapping[str, Factor]) -> None:
        self.function = function
        self.names = named_arguments(function, [*factors, BASE])
        self.shapes = {name: it.nominal.shape or (1,) for name, it in factors.items()} | {BASE: (-1,)}
        self.is_by_scenario = False  # it gives (scenarios,), and not (numbers,)

    @np.errstate(all="ignore")
    def call(self, variables: Arrays) -> np.ndarray:
        arguments = {name: variables[name].reshape(len(variables[name]), *self.shapes[name]) for name in self.names}
        return np.asarray(self.function(**{name: array.copy() for name, array in arguments.items()}), float)

    def __call__(self, variables: Arrays) -> np.ndarray:
        values = self.call(variables)
        if values.ndim < 2:
            return values.reshape((-1, 1) if self.is_by_scenario else (1, -1))
        return values.reshape(len(values), -1)

    def try_out(self, nominal: Arrays, count: int) -> None:
        """Find what its one axis means, by a batch that is not as long as the numbers that it drives."""
        steps = np.arange(3 if count == 2 else 2)[:, None]
        variables = {name: np.nan_to_num(nominal[name], nan=1.0) * (1 + 0.25 * steps) for name in self.names}
        try:
            self.is_by_scenario = self.call(variables).shape == (len(steps),)
            together, alone = self(variables), self({name: array[:1] for name, array in variables.items()})
        except Exception as error:
            advice = "it gets arrays, so use NumPy's functions, such as np.maximum and np.where"
            raise InputError(f"it raised {type(error).__name__}: {error}; {advice}") from error
        if len(together) not in (1, len(steps)) or together.shape[1] not in (1, count):
            raise InputError(f"it gives shape {together.shape} for {len(steps)} scenarios of {count:,} numbers")
        if alone.shape != together[:1].shape or not np.allclose(alone, together[:1], atol=0, equal_nan=True):
            raise InputError("its value in one scenario depends on the others; the first axis counts the scenarios")


class Formula:
    """`is_set` marks the targets that it drives. It is computed for all, so that an array lines up with them."""

    def __init__(self, key: str, given: Any, model: Model, finder: Finder, factors: Mapping[str, Factor]) -> None:
        self.key = key
        self.function = _function_of(given, factors)
        self.factors = self.function.names - {BASE}
        self.uses_base = BASE in self.function.names
        self.targets = finder.find(key, skips_zeros=self.uses_base)
        self.group = Group(model, self.targets)
        self.is_set = np.isfinite(self.group.own) | (not self.uses_base and self.group.kind != "rhs")
        if not self.is_set.any():
            raise InputError("the model has no finite number there to drive")
        self._check_shapes(factors)

    def _check_shapes(self, factors: Mapping[str, Factor]) -> None:
        count = len(self.targets)
        if isinstance(self.function, _Function):
            nominal = {name: factors[name].nominal.reshape(1, -1) for name in self.factors}
            self.function.try_out(nominal | {BASE: self.group.own[None]}, count)
            return
        for name in sorted(self.factors):
            if (size := factors[name].nominal.size) not in (1, count):
                shape = factors[name].nominal.shape
                raise InputError(
                    f"factor {name!r} has shape {shape}, or {size:,} numbers, but the key matches {count:,}"
                )

    def _compute(self, values: FactorValues, base: Values, scenarios: np.ndarray) -> np.ndarray:
        variables = values.of(self.factors, scenarios)
        return self.function(variables | {BASE: base(scenarios)} if self.uses_base else variables)

    def changes(self, values: FactorValues, earlier: Sequence[Change]) -> list[Change]:
        """`base` is what the earlier changes leave."""
        base, is_base_shared = self.group.after(earlier if self.uses_base else ())
        is_shared = is_base_shared and values.are_shared(self.factors)
        return self.group.changes(partial(self._compute, values, base), is_shared, self.is_set)


def _function_of(given: Any, factors: Mapping[str, Factor]) -> Arithmetic | _Function:
    if isinstance(given, str | numbers.Real):
        return Arithmetic(str(given), [*factors, BASE])
    if callable(given):
        return _Function(given, factors)
    raise InputError(f"expected text or a function, not {type(given).__name__}")


def read_formulas(given: Mapping[Any, Any], model: Model, factors: Mapping[str, Factor]) -> list[Formula]:
    """As in a sweep, a key that names one number wins over a pattern, and a later pattern over an earlier one."""
    finder, formulas = Finder(model), []
    for key, value in given.items():
        if not finder.is_key(key):
            meant = finder.meant_by(str(key))
            raise InputError(
                f"formula {key!r}: its key is none of {FORMS}" + (f"; did you mean {meant!r}?" if meant else "")
            )
        try:
            formulas.append(Formula(key, value, model, finder, factors))
        except InputError as error:
            cause = str(error).removeprefix(f"{key.strip()}: ")
            raise InputError(f"formula {key!r}: {cause}") from error.__cause__
    _give_each_number_one_formula(formulas)
    return formulas


def _is_by_name(formula: Formula) -> bool:
    return len(formula.targets) == 1 and "*" not in formula.key


def _give_each_number_one_formula(formulas: list[Formula]) -> None:
    owners: dict[Target, Formula] = {}
    for formula in sorted(formulas, key=_is_by_name):
        if _is_by_name(formula) and (rival := owners.get(formula.targets[0])) and _is_by_name(rival):
            raise InputError(f"formulas {rival.key!r} and {formula.key!r} drive the same number")
        owners |= {target: formula for target, is_set in zip(formula.targets, formula.is_set) if is_set}
    for formula in formulas:
        formula.is_set = np.array([owners.get(target) is formula for target in formula.targets])
    fixed = {target.place: owner.key for target, owner in owners.items() if target.kind == "bounds"}
    for target, owner in owners.items():
        if target.kind in ("lower", "upper") and target.place in fixed:
            raise InputError(f"formulas {fixed[target.place]!r} and {owner.key!r} drive the same number")
