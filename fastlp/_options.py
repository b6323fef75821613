"""Checking the options of a solve."""

import math
import numbers
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import numpy as np

from fastlp_kernels.linear import METHODS, PRICINGS, RATIO_TESTS, REPRESENTATIONS, Settings

from ._errors import InputError, suggestion


def choice(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value.lower() not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r:.40}")
    return value.lower()


def flag(name: str, value: Any) -> bool:
    """A switch that is on unless it is turned off."""
    if isinstance(value, str) and value == "auto":
        return True
    if not isinstance(value, bool | np.bool_ | numbers.Integral) or value not in (0, 1):
        raise InputError(f"{name} must be True or False, not {value!r:.40}")
    return bool(value)


def number(name: str, value: Any, is_valid: Callable[[Any], bool], expected: str) -> Any:
    if not isinstance(value, numbers.Real) or isinstance(value, bool) or not is_valid(value):
        raise InputError(f"{name} must be {expected}, not {value!r:.40}")
    return value


def whole(name: str, value: Any, least: int = 0) -> int:
    return int(number(name, value, lambda v: least <= v < math.inf and v == int(v), f"a whole number, {least} or more"))


def non_negative(name: str, value: Any) -> float:
    return float(number(name, value, lambda v: v >= 0, "a number, 0 or more"))


def _tolerance(name: str, value: Any) -> float:
    return float(number(name, value, lambda v: 0 < v < 1, "a number between 0 and 1"))


DEFAULTS = Settings()
CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "method": partial(choice, choices=METHODS),
    "pricing": partial(choice, choices=PRICINGS),
    "ratio_test": partial(choice, choices=RATIO_TESTS),
    "representation": partial(choice, choices=REPRESENTATIONS),
    "scaling": flag,
    "feasibility_tol": _tolerance,
    "optimality_tol": _tolerance,
    "maxiter": whole,
    "time_limit": non_negative,
    "mip_rel_gap": non_negative,
    "node_limit": whole,
    "threads": partial(whole, least=1),
}


def settings_from(options: dict[str, Any]) -> Settings:
    """None stands for an option's default."""
    if not options:
        return DEFAULTS
    for name in options.keys() - CHECKS.keys():
        known = [*CHECKS, "progress"]
        raise InputError(f"unknown option {name!r}{suggestion(str(name), known) or '; there are ' + ', '.join(known)}")
    return Settings(**{name: CHECKS[name](name, value) for name, value in options.items() if value is not None})
