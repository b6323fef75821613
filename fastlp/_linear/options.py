"""Checking the options of a solve."""

from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any

from fastlp_kernels.lp.problems import ENGINES, METHODS, PRICINGS, RATIO_TESTS, REPRESENTATIONS, Settings

from .._support.arguments import choice, flag, non_negative, number, whole
from .._support.errors import InputError, suggestion


def _tolerance(name: str, value: Any) -> float:
    return float(number(name, value, lambda v: 0 < v < 1, "a number between 0 and 1"))


DEFAULTS = Settings()
CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "engine": partial(choice, choices=ENGINES),
    "method": partial(choice, choices=METHODS),
    "pricing": partial(choice, choices=PRICINGS),
    "ratio_test": partial(choice, choices=RATIO_TESTS),
    "representation": partial(choice, choices=REPRESENTATIONS),
    "presolve": flag,
    "scaling": flag,
    "feasibility_tol": _tolerance,
    "optimality_tol": _tolerance,
    "maxiter": whole,
    "time_limit": non_negative,
    "mip_rel_gap": non_negative,
    "node_limit": whole,
    "threads": partial(whole, least=1),
}


def suit_precision(settings: Settings, options: dict[str, Any], roundings: dict[str, float]) -> Settings:
    """Allow for the rounding of float32 and float16 operands, unless the caller has given a tolerance."""
    for option, field, spared in (
        ("feasibility_tol", "primal_rounding", {"c", "offset"}),
        ("optimality_tol", "dual_rounding", roundings.keys() - {"c", "A"}),
    ):
        if options.get(option) is None and (names := roundings.keys() - spared):
            changes: dict[str, Any] = {field: max(roundings[name] for name in names)}
            settings = settings._replace(**changes)
    return settings


def settings_from(options: Mapping[str, Any]) -> Settings:
    """None stands for an option's default."""
    if not options:
        return DEFAULTS
    if {type(it) for it in options.values()} <= {str, int, float, bool}:
        return _remembered(*options, *options.values())
    return _checked(options)


@lru_cache(maxsize=64, typed=True)
def _remembered(*names_then_values: Any) -> Settings:
    """A loop passes the same options every time, and checking them takes longer than a tiny solve."""
    count = len(names_then_values) // 2
    return _checked(dict(zip(names_then_values[:count], names_then_values[count:])))


def _checked(options: Mapping[str, Any]) -> Settings:
    for name in options.keys() - CHECKS.keys():
        known = [*CHECKS, "progress"]
        raise InputError(f"unknown option {name!r}{suggestion(str(name), known) or '; there are ' + ', '.join(known)}")
    return Settings(**{name: CHECKS[name](name, value) for name, value in options.items() if value is not None})
