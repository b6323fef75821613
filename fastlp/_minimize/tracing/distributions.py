"""The common distributions of scipy.stats, as formulas in the standardised variable z and the shape parameters."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special as sp

from .symbols import holds_symbols

Formula = Callable[..., Any]
LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
METHODS = ("pdf", "logpdf", "pmf", "logpmf", "cdf", "logcdf", "sf", "logsf")
UNTRACED = {"vonmises": METHODS[4:], "skewnorm": ("logcdf", "logsf")}  # SciPy sums a series, or integrates a tail


class Family(NamedTuple):
    """The formulas need hold only within the support."""

    log_density: Formula
    cdf: Formula | None
    sf: Formula | None
    support: Formula = lambda *shapes: (-math.inf, math.inf)
    is_valid: Formula | None = None  # of the shapes; by default all must be positive
    logcdf: Formula | None = None
    logsf: Formula | None = None


def _positive(*shapes: Any) -> tuple[float, float]:
    return 0.0, math.inf


def _log1p_over(c: Any, z: Any) -> Any:
    """log(1 + c z) / c, with the right derivative at c = 0 too."""
    product = c * z
    series = z * (1 - product * (1 / 2 - product * (1 / 3 - product / 4)))
    return np.where(abs(product) < 1e-4, series, np.log1p(product) / c)


def _by_hazard(log_hazard: Formula, cumulative: Formula, *more: Any) -> Family:
    """One whose survival function is exp(-cumulative)."""
    return Family(
        lambda *it: log_hazard(*it) - cumulative(*it),
        lambda *it: -np.expm1(-cumulative(*it)),
        lambda *it: np.exp(-cumulative(*it)),
        *more,
    )._replace(logsf=lambda *it: -cumulative(*it))


def _extreme_value(exponent: Formula, log_slope: Formula, *more: Any) -> Family:
    """One whose cdf is exp(-exp(exponent)); `log_slope` is that of -exp(exponent)."""
    return Family(
        lambda *it: log_slope(*it) - np.exp(exponent(*it)),
        lambda *it: np.exp(-np.exp(exponent(*it))),
        lambda *it: -np.expm1(-np.exp(exponent(*it))),
        *more,
    )._replace(logcdf=lambda *it: -np.exp(exponent(*it)))


def _symmetric(log_density: Formula, cdf: Formula, logcdf: Formula | None = None) -> Family:
    logsf = logcdf and (lambda z, *shapes: logcdf(-z, *shapes))
    return Family(log_density, cdf, lambda z, *shapes: cdf(-z, *shapes), logcdf=logcdf, logsf=logsf)


def _normal(z: Any) -> Any:
    return -0.5 * z * z - LOG_ROOT_TWO_PI


def _gamma(z: Any, a: Any) -> Any:
    return sp.xlogy(a - 1, z) - z - sp.gammaln(a)


def _student(z: Any, df: Any) -> Any:
    return -sp.betaln(df / 2, 0.5) - 0.5 * np.log(df) - (df + 1) / 2 * np.log1p(z * z / df)


def _exponnorm_tail(z: Any, K: Any) -> Any:
    return (0.5 / K - z) / K + sp.log_ndtr(z - 1 / K)


def _log_binomial(n: Any, k: Any) -> Any:
    return sp.gammaln(n + 1) - sp.gammaln(k + 1) - sp.gammaln(n - k + 1)


def _is_share(p: Any) -> Any:
    return (p >= 0) & (p <= 1)


def _is_finite(c: Any) -> Any:
    return np.isfinite(c)


FAMILIES = {
    "norm": _symmetric(_normal, sp.ndtr, sp.log_ndtr),
    "t": _symmetric(_student, lambda z, df: sp.stdtr(df, z)),
    "cauchy": _symmetric(lambda z: -math.log(math.pi) - np.log1p(z * z), lambda z: np.arctan2(1, -z) / math.pi),
    "logistic": _symmetric(lambda z: sp.log_expit(z) + sp.log_expit(-z), sp.expit, sp.log_expit),
    "laplace": _symmetric(
        lambda z: -abs(z) - math.log(2), lambda z: np.where(z > 0, 1 - 0.5 * np.exp(-z), 0.5 * np.exp(z))
    ),
    "uniform": Family(lambda z: 0 * z, lambda z: z, lambda z: 1 - z, lambda: (0.0, 1.0)),
    "halfnorm": Family(
        lambda z: _normal(z) + math.log(2), lambda z: sp.erf(z / math.sqrt(2)), lambda z: 2 * sp.ndtr(-z), _positive
    ),
    "lognorm": Family(
        lambda z, s: np.where(z == 0, -math.inf, _normal(np.log(z) / s) - np.log(s * z)),
        lambda z, s: sp.ndtr(np.log(z) / s),
        lambda z, s: sp.ndtr(-np.log(z) / s),
        _positive,
        logcdf=lambda z, s: sp.log_ndtr(np.log(z) / s),
        logsf=lambda z, s: sp.log_ndtr(-np.log(z) / s),
    ),
    "skewnorm": Family(
        lambda z, a: math.log(2) + _normal(z) + sp.log_ndtr(a * z),
        lambda z, a: sp.ndtr(z) - 2 * sp.owens_t(z, a),
        lambda z, a: sp.ndtr(-z) + 2 * sp.owens_t(z, a),
        is_valid=_is_finite,
    ),
    "exponnorm": Family(
        lambda z, K: _exponnorm_tail(z, K) - np.log(K),
        lambda z, K: sp.ndtr(z) - np.exp(_exponnorm_tail(z, K)),
        lambda z, K: sp.ndtr(-z) + np.exp(_exponnorm_tail(z, K)),
    ),
    "vonmises": Family(lambda z, kappa: kappa * (np.cos(z) - 1) - np.log(2 * math.pi * sp.i0e(kappa)), None, None),
    "gamma": Family(_gamma, lambda z, a: sp.gammainc(a, z), lambda z, a: sp.gammaincc(a, z), _positive),
    "chi2": Family(
        lambda z, df: _gamma(z / 2, df / 2) - math.log(2),
        lambda z, df: sp.gammainc(df / 2, z / 2),
        lambda z, df: sp.gammaincc(df / 2, z / 2),
        _positive,
    ),
    "invgamma": Family(
        lambda z, a: np.where(z == 0, -math.inf, _gamma(1 / z, a) - 2 * np.log(z)),
        lambda z, a: sp.gammaincc(a, 1 / z),
        lambda z, a: sp.gammainc(a, 1 / z),
        _positive,
    ),
    "beta": Family(
        lambda z, a, b: sp.xlogy(a - 1, z) + sp.xlog1py(b - 1, -z) - sp.betaln(a, b),
        lambda z, a, b: sp.betainc(a, b, z),
        lambda z, a, b: sp.betainc(b, a, 1 - z),
        lambda a, b: (0.0, 1.0),
    ),
    "fisk": Family(
        lambda z, c: np.log(c) + sp.xlogy(c - 1, z) - 2 * np.log1p(z**c),
        lambda z, c: sp.expit(c * np.log(z)),
        lambda z, c: sp.expit(-c * np.log(z)),
        _positive,
    ),
    "expon": _by_hazard(lambda z: 0.0, lambda z: z, _positive),
    "rayleigh": _by_hazard(np.log, lambda z: 0.5 * z * z, _positive),
    "weibull_min": _by_hazard(lambda z, c: np.log(c) + sp.xlogy(c - 1, z), lambda z, c: z**c, _positive),
    "pareto": _by_hazard(lambda z, b: np.log(b / z), lambda z, b: b * np.log(z), lambda b: (1.0, math.inf)),
    "genpareto": _by_hazard(
        lambda z, c: -np.log1p(c * z),
        lambda z, c: _log1p_over(c, z),
        lambda c: (0.0, np.where(c < 0, -1 / c, math.inf)),
        _is_finite,
    ),
    "gumbel_l": _by_hazard(lambda z: z, np.exp),
    "gumbel_r": _extreme_value(np.negative, np.negative),
    "genextreme": _extreme_value(
        lambda z, c: _log1p_over(c, -z),
        lambda z, c: (1 - c) * _log1p_over(c, -z),
        lambda c: (np.where(c < 0, 1 / c, -math.inf), np.where(c > 0, 1 / c, math.inf)),
        _is_finite,
    ),
    "poisson": Family(
        lambda k, mu: sp.xlogy(k, mu) - mu - sp.gammaln(k + 1),
        lambda k, mu: sp.gammaincc(k + 1, mu),
        lambda k, mu: sp.gammainc(k + 1, mu),
        _positive,
        lambda mu: mu >= 0,
    ),
    "bernoulli": Family(
        lambda k, p: np.log(np.where(k == 0, 1 - p, p)),
        lambda k, p: 1 - p,
        lambda k, p: p,
        lambda p: (0.0, 1.0),
        _is_share,
    ),
    "binom": Family(
        lambda k, n, p: _log_binomial(n, k) + sp.xlogy(k, p) + sp.xlog1py(n - k, -p),
        lambda k, n, p: sp.betainc(n - k, k + 1, 1 - p),
        lambda k, n, p: sp.betainc(k + 1, n - k, p),
        lambda n, p: (0.0, n),
        lambda n, p: (n >= 0) & (n == np.floor(n)) & _is_share(p),
    ),
    "nbinom": Family(
        lambda k, n, p: _log_binomial(k + n - 1, k) + n * np.log(p) + sp.xlog1py(k, -p),
        lambda k, n, p: sp.betainc(n, k + 1, p),
        lambda k, n, p: sp.betainc(k + 1, n, 1 - p),
        _positive,
        lambda n, p: (n > 0) & (p > 0) & (p <= 1),
    ),
    "geom": Family(
        lambda k, p: sp.xlog1py(k - 1, -p) + np.log(p),
        lambda k, p: -np.expm1(k * np.log1p(-p)),
        lambda k, p: np.exp(k * np.log1p(-p)),
        lambda p: (1.0, math.inf),
        lambda p: (p > 0) & (p <= 1),
    ),
}


def _outside(condition: Callable[[Any], Any], end: Any, value: float, inside: Any) -> Any:
    return inside if type(end) is float and math.isinf(end) else np.where(condition(end), value, inside)


class Distribution:
    """The stand-in for one of SciPy's, which may be frozen at these arguments."""

    def __init__(self, original: Any, *arguments: Any, **keywords: Any) -> None:
        self.original, self.arguments, self.keywords = original, arguments, keywords
        self.family, self.is_discrete = FAMILIES[original.name], hasattr(original, "pmf")

    def __call__(self, *arguments: Any, **keywords: Any) -> "Distribution":
        return Distribution(self.original, *arguments, **keywords)

    def __getattr__(self, name: str) -> Any:
        is_frozen = self.arguments or self.keywords
        if name not in METHODS or name in UNTRACED.get(self.original.name, ()):
            return getattr(self.original(*self.arguments, **self.keywords) if is_frozen else self.original, name)

        def method(x: Any, *arguments: Any, **keywords: Any) -> Any:
            arguments, keywords = self.arguments + arguments, self.keywords | keywords
            if holds_symbols((x, arguments, list(keywords.values()))):
                return self.evaluate(name, x, *arguments, **keywords)
            return getattr(self.original, name)(x, *arguments, **keywords)

        return method

    def evaluate(self, method: str, x: Any, *arguments: Any, **keywords: Any) -> Any:
        names = [*(self.original.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = {"loc": 0.0, "scale": 1.0} | dict(zip(names, arguments)) | keywords
        x, *shapes, loc, scale = (_as_operand(it) for it in (x, *(given[name] for name in names)))
        z = (x - loc) / scale
        if "p" in method:
            result = self._log_density(z, shapes) - np.log(scale)
            result = result if method.startswith("log") else np.exp(result)
        else:
            result = self._probability(method, np.floor(z) if self.is_discrete else z, shapes)
        tests = [self.family.is_valid(*shapes)] if self.family.is_valid else [it > 0 for it in shapes]
        return result * np.where(math.prod(tests, start=scale > 0), 1.0, math.nan)

    def _log_density(self, z: Any, shapes: list[Any]) -> Any:
        low, high = self.family.support(*shapes)
        result = self.family.log_density(z, *shapes)
        result = np.where(z > np.floor(z), -math.inf, result) if self.is_discrete else result
        return _outside(lambda end: z < end, low, -math.inf, _outside(lambda end: z > end, high, -math.inf, result))

    def _probability(self, method: str, z: Any, shapes: list[Any]) -> Any:
        plain = method.removeprefix("log")
        formula = getattr(self.family, method)
        result = formula(z, *shapes) if formula else np.log(getattr(self.family, plain)(z, *shapes))
        below, above = (0.0, 1.0) if method == plain else (-math.inf, 0.0)
        below, above = (below, above) if plain == "cdf" else (above, below)
        low, high = self.family.support(*shapes)
        result = _outside(lambda end: z < end if self.is_discrete else z <= end, low, below, result)
        return _outside(lambda end: z >= end, high, above, result)


def _as_operand(value: Any) -> Any:
    if isinstance(value, list | tuple) and holds_symbols(value):
        return np.stack(value)
    return value if holds_symbols(value) else np.asarray(value, float)[()]


def distribution_for(thing: Any) -> Distribution | None:
    """For an object of scipy.stats."""
    original = getattr(thing, "dist", thing)
    if getattr(original, "name", None) not in FAMILIES or type(original).__name__ != f"{original.name}_gen":
        return None
    return Distribution(original) if original is thing else Distribution(original, *thing.args, **thing.kwds)
