"""Checking scalar arguments."""

import math
import numbers
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from .errors import InputError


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
