"""Distributions, each as its quantile function. Text is parsed, never evaluated."""

import math
import numbers
import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._support.errors import InputError, suggestion, warn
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


def _pert(low: float, mode: float, high: float, u: np.ndarray) -> np.ndarray:
    from scipy.special import betaincinv

    skew = (mode - low) / (high - low) if high > low else 0.5
    return low + (high - low) * betaincinv(1 + 4 * skew, 5 - 4 * skew, u)


def _poisson(mean: float, u: np.ndarray) -> np.ndarray:
    """By a table of the distribution function, which reaches beyond the smallest tails that are drawn."""
    from scipy.special import pdtr

    reach = 9 * math.sqrt(mean) + 30
    counts = np.arange(max(math.floor(mean - reach), 0), math.ceil(mean + reach), dtype=float)
    return counts.take(np.searchsorted(pdtr(counts, mean), u), mode="clip")


def _choice(values: np.ndarray, u: np.ndarray) -> np.ndarray:
    return values.take((u * len(values)).astype(np.int64), mode="clip")


class Family(NamedTuple):
    quantile: Callable[..., np.ndarray]
    parameters: tuple[str, ...]
    condition: str
    holds: Callable[..., bool]


def _is_ordered(*numbers: float) -> bool:
    return list(numbers) == sorted(numbers)


THREE_POINTS = ("low", "mode", "high")
FAMILIES = {
    "normal": Family(_normal, ("mean", "sd"), "sd >= 0", lambda mean, sd: sd >= 0),
    "lognormal": Family(_lognormal, ("mu", "sigma"), "sigma >= 0", lambda mu, sigma: sigma >= 0),
    "uniform": Family(_uniform, ("low", "high"), "low <= high", _is_ordered),
    "triangular": Family(_triangular, THREE_POINTS, "low <= mode <= high", _is_ordered),
    "pert": Family(_pert, THREE_POINTS, "low <= mode <= high", _is_ordered),
    "poisson": Family(_poisson, ("mean",), "0 <= mean <= 1e9", lambda mean: 0 <= mean <= 1e9),
}


def is_distribution(value: Any) -> bool:
    return isinstance(value, str | numbers.Real) or hasattr(value, "ppf") or hasattr(value, "icdf")


def is_random(source: Any) -> bool:
    """Of a quantile function, or of anything else."""
    return callable(source) and not (getattr(source, "func", None) is _choice and len(source.args[0]) == 1)


def is_relative(value: Any) -> bool:
    """Whether it refers to the model's own number. In normal(260, 10%), the percentage refers to 260."""
    return isinstance(value, str) and "%" in value and all("%" in word for word in value.split(","))


def quantile_of(value: Any, nominal: float) -> Quantile:
    """`nominal` is the model's own number, which a percentage refers to."""
    if isinstance(value, numbers.Real):
        return partial(_choice, np.array([float(value)]))
    if not isinstance(value, str):
        return _from_scipy(value)
    text = value.translate(MINUS_SIGNS).strip().lower()
    if PERCENTAGE.fullmatch(text):
        text = f"uniform({text})"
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
    given = _with_percentages(family, match[2], nominal, value) if "%" in text else numbers_in(match[2], value)
    if len(given) != len(family.parameters) or not family.holds(*given):
        raise InputError(
            f"expected {match[1]}({', '.join(family.parameters)}) with {family.condition}, not {value!r:.80}"
        )
    if family.quantile is _lognormal:
        _check_lognormal(given[0], given[1], nominal)
    return partial(family.quantile, *given)


def _with_percentages(family: Family, listed: str, nominal: float, whole: str) -> list[float]:
    """The parameters that these stand for; none if the family takes no such percentages."""
    words = [word.strip() for word in listed.split(",")]
    if family.parameters == ("mean", "sd") and len(words) < 3 and "%" not in "".join(words[:-1]):
        mean = numbers_in(words[0], whole)[0] if len(words) == 2 else nominal
        return [mean, _reach(words[-1], mean, whole)]
    if family.parameters[0] != "low":
        return []
    if len(words) == 1:
        reach = _reach(words[0], nominal, whole)
        return [{"low": nominal - reach, "mode": nominal, "high": nominal + reach}[it] for it in family.parameters]
    if len(words) == 3 and "%" not in words[1]:
        nominal, words[1] = numbers_in(words[1], whole)[0], "0%"
    if not all(word.endswith("%") for word in words):
        raise InputError(f"give every limit as a percentage, or none, in {whole!r:.80}")
    changes = numbers_in(", ".join(word[:-1] for word in words), whole)
    if changes[0] > 0 and not words[0].startswith("+"):
        meant = f"{1 + changes[0] / 100:g} to {1 + changes[-1] / 100:g} times the number"
        warn(
            f"{whole!r} is read as changes, from {meant}; write + before each to confirm, or as in uniform(-10%, +20%)"
        )
    return sorted(nominal + nominal * change / 100 for change in changes) if _is_ordered(*changes) else []


def _reach(word: str, nominal: float, whole: str) -> float:
    if not (percentage := PERCENTAGE.fullmatch(word)):
        raise InputError(f"expected a percentage, not {word!r:.40}, in {whole!r:.80}")
    if word[0] in "+-" and percentage.start(1) == 0:
        raise InputError(f"a percentage goes both ways and takes no sign: {whole!r}")
    return abs(nominal * numbers_in(percentage[1], whole)[0] / 100)


def _check_lognormal(mu: float, sigma: float, nominal: float) -> None:
    """Its parameters are those of the logarithm. A mean and a deviation are often typed in their place."""
    is_the_number = nominal / 2 < mu < 2 * nominal and mu > math.log(2 * nominal)
    if mu > 0 and (is_the_number or mu > 25 or sigma > 5):
        variance = math.log1p(min(sigma / mu, 1e100) ** 2)
        meant = f"lognormal({math.log(mu) - variance / 2:.5g}, {math.sqrt(variance):.5g})"
        warn(
            f"lognormal({mu:g}, {sigma:g}) takes the mean and the sd of the logarithm, so its median is e^{mu:g}; "
            f"for a mean of {mu:g} and an sd of {sigma:g}, write {meant}"
        )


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
