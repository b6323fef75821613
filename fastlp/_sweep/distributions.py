"""Distributions, each as its quantile function. Text is parsed, never evaluated."""

import math
import numbers
import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._support.errors import InputError, suggestion
from .._support.text import MINUS_SIGNS

Quantile = Callable[[np.ndarray], np.ndarray]
NUMBER = r"[+-]?(?:\d++\.?\d*+|\.\d++)(?:e[+-]?\d++)?"
PERCENTAGE = re.compile(rf"(?:±|\+/?-)?\s*({NUMBER})\s*%")
COMMAS = "commas go between numbers, never within one"
CALL = re.compile(r"([a-z]+)\s*\((.*)\)", re.DOTALL)


def _normal(mean: float, deviation: float, u: np.ndarray) -> np.ndarray:
    from scipy.special import ndtri

    return mean + deviation * ndtri(u)


def _lognormal(mean: float, deviation: float, u: np.ndarray) -> np.ndarray:
    return np.exp(_normal(mean, deviation, u))


def _uniform(low: float, high: float, u: np.ndarray) -> np.ndarray:
    return low + (high - low) * u


def _triangular(low: float, mode: float, high: float, u: np.ndarray) -> np.ndarray:
    width = high - low
    rising, falling = low + np.sqrt(u * width * (mode - low)), high - np.sqrt((1 - u) * width * (high - mode))
    return np.where(u * width < mode - low, rising, falling)


def _choice(values: np.ndarray, u: np.ndarray) -> np.ndarray:
    return values.take((u * len(values)).astype(np.int64), mode="clip")


class Family(NamedTuple):
    quantile: Callable[..., np.ndarray]
    parameters: str
    condition: str
    holds: Callable[..., bool]
    around: Callable[[float, float], list[float]] | None = None  # its parameters for a percentage of the model's number


FAMILIES = {
    "normal": Family(_normal, "mean, sd", "sd >= 0", lambda mean, sd: sd >= 0, lambda at, by: [at, by]),
    "lognormal": Family(_lognormal, "mu, sigma", "sigma >= 0", lambda mu, sigma: sigma >= 0),
    "uniform": Family(
        _uniform, "low, high", "low <= high", lambda low, high: low <= high, lambda at, by: [at - by, at + by]
    ),
    "triangular": Family(
        _triangular,
        "low, mode, high",
        "low <= mode <= high",
        lambda a, b, c: a <= b <= c,
        lambda at, by: [at - by, at, at + by],
    ),
}


def is_distribution(value: Any) -> bool:
    return isinstance(value, str | numbers.Real) or hasattr(value, "ppf") or hasattr(value, "icdf")


def is_random(source: Any) -> bool:
    """Of a quantile function, or of anything else."""
    return callable(source) and not (getattr(source, "func", None) is _choice and len(source.args[0]) == 1)


def is_relative(value: Any) -> bool:
    return isinstance(value, str) and "%" in value


def quantile_of(value: Any, nominal: float) -> Quantile:
    """`nominal` is the model's own number, which a percentage refers to."""
    if isinstance(value, numbers.Real):
        return partial(_choice, np.array([float(value)]))
    if not isinstance(value, str):
        return _from_scipy(value)
    text = value.translate(MINUS_SIGNS).strip().lower()
    if match := PERCENTAGE.fullmatch(text):
        reach = _reach(match, nominal, value)
        return partial(_uniform, nominal - reach, nominal + reach)
    if re.fullmatch(NUMBER, text):
        return partial(_choice, np.array(numbers_in(text, value)))
    if not (match := CALL.fullmatch(text)):
        raise InputError(f"cannot read {value!r:.80}; expected something like normal(100, 10), choice(1, 2) or 10%")
    if match[1] == "choice":
        return partial(_choice, listed_numbers(match[2], value))
    if match[1] not in FAMILIES:
        known = [*FAMILIES, "choice", "grid", "values"]
        raise InputError(f"unknown distribution {match[1]!r}{suggestion(match[1], known) or '; try ' + str(known)}")
    family = FAMILIES[match[1]]
    if family.around and (percentage := PERCENTAGE.fullmatch(match[2].strip())):
        given = family.around(nominal, _reach(percentage, nominal, value))
    else:
        given = numbers_in(match[2], value)
    if len(given) != family.parameters.count(",") + 1 or not family.holds(*given):
        raise InputError(f"expected {match[1]}({family.parameters}) with {family.condition}, not {value!r:.80}")
    return partial(family.quantile, *given)


def _reach(percentage: re.Match[str], nominal: float, whole: str) -> float:
    if percentage[0][0] in "+-" and percentage.start(1) == 0:
        raise InputError(f"a percentage goes both ways and takes no sign: {whole!r}")
    return abs(nominal * numbers_in(percentage[1], whole)[0] / 100)


def listed_numbers(listed: str, whole: str) -> np.ndarray:
    """Any count of them will do, so a comma within a number would go unnoticed."""
    if re.search(r"\d,\d", listed) and re.search(r",\s", listed):
        raise InputError(f"{whole!r:.80} is ambiguous: {COMMAS}")
    return np.array(numbers_in(listed.strip().removeprefix("[").removesuffix("]"), whole))


def numbers_in(listed: str, whole: str) -> list[float]:
    if re.search(r"\d,0\d\d(?!\d)", listed):
        raise InputError(f"{whole!r:.80} is ambiguous: {COMMAS}")
    words = [word.strip() for word in listed.split(",")]
    for word in words:
        if not re.fullmatch(NUMBER, word) or not math.isfinite(float(word)):
            raise InputError(f"expected a finite number, not {word!r:.40}, in {whole!r:.80}")
    return [float(word) for word in words]


def _from_scipy(distribution: Any) -> Quantile:
    quantile = distribution.ppf if hasattr(distribution, "ppf") else distribution.icdf
    try:
        median = np.asarray(quantile(0.5), float)
    except (TypeError, ValueError) as error:
        raise InputError(f"the distribution needs its parameters, as in scipy.stats.gamma(2): {error}") from error
    if median.ndim or not np.isfinite(median):
        raise InputError(f"the distribution must be of one real number, with valid parameters; its median is {median}")
    return quantile
