"""What curve fitters call: each is traced to the library's own values, with exact derivatives."""

import cmath
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, ndimage, signal, special, stats

from fastlp._minimize.tracing.distributions import FAMILIES, UNTRACED
from tests.minimize.traces import assert_exact, traced

X = np.array([0.3, 1.45, 0.7])
T = np.linspace(0.05, 4, 47)
UNEVEN = T**2
KERNEL = np.array([0, 0, 1, 3, 2, 0.5, 0])
pdf = stats.norm.pdf


def parts(z):
    return np.r_[np.real(z), z.imag]


def circuit(x):
    z = np.zeros(len(T), complex)
    z += x[0] + 1 / (1 / x[1] + (1j * T) ** x[2])
    z[0] = complex(x[0], x[1]) * cmath.exp(1j * x[2])
    return z.view(float)


def late_import(x):
    from scipy.stats import expon

    return expon.sf(T, scale=x[1])


def rising(x):
    y = 0 * T
    late = T > x[0]  # noqa: SIM300
    y[late] = x[1] * np.sqrt(T[late] - x[0])
    y[~late] -= x[2]
    return y


def censored(x):
    kept = T[x[0] < T]
    return [
        np.log(kept - x[0]).sum(),
        np.mean(kept * x[1]),
        (kept * x[2]).max(),
        len(kept),
        stats.norm.cdf(kept, *x[1:]).std(),
    ]


CALLS = {
    "complex arithmetic": lambda x: parts(
        (x[0] + 1j * T) ** 2 / (2 - 1j * x[1]) - np.conj(x[2] * np.exp(1j * T)) ** -3
    ),
    "complex functions": lambda x: parts(
        sum(f(x[0] * (T - 2) + 1j * (x[1] - T)) for f in (np.sqrt, np.log, np.sin, np.cos, np.tanh, np.sinh, np.tan))
    ),
    "complex arrays": lambda x: parts(
        np.concatenate([np.exp(1j * np.outer(T, x)) @ (x + 1j), np.array([x[0], 1j * x[1]]), [np.sum(x * 1j)]])
    ),
    "modulus and phase": lambda x: abs(x[0] + 1j * T) + np.angle(x[1] - 1j * T, deg=True) + (2 ** (1j * x[2])).real,
    "a circuit": circuit,
    "voigt": lambda x: special.voigt_profile(8 * T - 9 - x[0], x[1], x[2]),
    "voigt, nearly Lorentzian": lambda x: special.voigt_profile(T - x[0], x[1] / 200, x[2]),
    "faddeeva": lambda x: parts(special.wofz(T - x[1] + 1j * x[0] * (T - 1))),
    "meshgrid": lambda x: np.multiply(*np.meshgrid(T[:5] - x[0], x)) + np.meshgrid(x, T[:5], indexing="ij")[0],
    "interp": lambda x: np.interp(x[1] * T - x[0], T, np.sin(T)) + np.interp(x[1] * T, UNEVEN, T * x[2], left=x[0]),
    "interp between moving knots": lambda x: np.interp(T, [x[0], x[2], x[1], 3], [0, x[1], 1, x[0]]),
    "convolve": lambda x: np.concatenate(
        [np.convolve(*pair, mode) for mode in ("full", "same", "valid") for pair in ((KERNEL, T ** x[0]), (T, x[:2]))]
    ),
    "correlate": lambda x: np.r_[np.correlate(T * x[0], x), np.correlate(x[:2], T, "same"), np.correlate(x, T, "full")],
    "fftconvolve": lambda x: np.r_[signal.fftconvolve(x, T, mode="same"), signal.convolve(T * x[0], KERNEL, "same")],
    "filters": lambda x: signal.lfilter([1, x[0]], [x[1], -x[2]], T) + signal.lfilter(x[:1], [2, x[0], x[2]], T),
    "smoothing": lambda x: ndimage.gaussian_filter1d(T ** x[0], 2) + np.gradient(T ** x[1], UNEVEN),
    "piecewise": lambda x: np.piecewise(
        T, [x[0] > T, x[1] < T], [lambda t: t * x[2], x[0], lambda t: np.exp(t - x[1])]
    ),
    "piecewise at fixed places": lambda x: np.piecewise(T, [T < 1], [lambda t: t * x[2], lambda t: x[0] / t]),
    "select": lambda x: np.select([x[0] > T, x[1] > T], [T * x[2], x[0]], default=x[1]),
    "quadrature": lambda x: np.r_[
        np.trapezoid(T ** x[0], UNEVEN),
        integrate.trapezoid(np.outer(x, T), dx=x[1]),
        integrate.simpson(T ** x[0], x=T),
        integrate.cumulative_trapezoid(np.exp(-x[2] * T), T, initial=0),
    ],
    "running": lambda x: np.r_[np.cumsum(T * x[0]), np.cumprod(1 - x[2] / 9 * T), x.cumprod(), np.prod(T / 9 + x[2])],
    "nan_to_num": lambda x: np.nan_to_num(np.log(T - x[1]), nan=2) + np.nan_to_num(x[0] / (T > 1), posinf=3),
    "sinc": lambda x: np.sinc(x[1] * (T - T[3])) + np.sinc(x[0] / 200),
    "heaviside": lambda x: np.heaviside(T - x[1], 0.5) * x[0] + np.heaviside(0 * x[0], x[2]) + np.copysign(x[0], 1 - T),
    "outer": lambda x: np.subtract.outer(T, x) * np.multiply.outer(T, x) + np.outer(T, [x[0], x[1], 1]),
    "grids": lambda x: np.r_[np.linspace(x[0], x[1], 4), np.pad(x, 2), np.pad(x, (0, 2), "reflect")],
    "polynomials": lambda x: np.polynomial.polynomial.polyval(T, x) + np.polyval([x[0], 1], T),
    "gamma": lambda x: (
        special.gamma(T - x[1]) / 1e2 + math.gamma(x[0]) + special.factorial(x[2]) + special.digamma(x[1])
    ),
    "frozen": lambda x: stats.gamma(x[1], scale=x[2]).pdf(T) + pdf(T, x[0]) + stats.t(3).cdf(T * x[0]),
    "a late import": late_import,
}
UNARY = (
    "erfcx dawsn erfinv erfcinv ndtri log_ndtr exp1 expi j0 j1 y0 y1 i0 i1 k0 k1 i0e i1e k0e k1e rgamma exprel ellipk"
)
BINARY = "jv yv iv kv ive kve beta betaln gammainc gammaincc binom"
CALLS |= {it: lambda x, it=it: getattr(special, it)(x[0] + x[2] * T / 8) for it in UNARY.split()}
CALLS |= {
    it: lambda x, it=it: getattr(special, it)(x[1], x[0] + T) + getattr(special, it)(1, x[2] + T)
    for it in BINARY.split()
}
CALLS["betainc"] = lambda x: special.betainc(x[0], x[1], x[2] * T / 4)


@pytest.mark.parametrize("name", CALLS)
def test_it_is_traced_exactly(name):
    with np.errstate(all="ignore"):
        assert_exact(CALLS[name], X)


@pytest.mark.parametrize("function", [rising, censored, *CALLS.values()], ids=["rising", "censored", *CALLS])
def test_also_with_symbols_for_plain_arrays(function):
    with np.errstate(all="ignore"):
        assert_exact(function, X, lifts=True)


def test_the_voigt_profile_over_many_scales(rng):
    points = np.r_[
        10 ** rng.uniform(-4, 3, (3000, 3)), [[1, 0, 1], [1, 1, 0], [5, 1, 0], [0, 1, 1], [1, -1, 1], [1, 1, -1]]
    ]
    found = traced(lambda x: special.voigt_profile(*x), points)[0][:, 0]
    peak = special.voigt_profile(0, *points.T[1:])
    assert (abs(found - special.voigt_profile(*points.T)) <= 1e-13 * abs(peak)).all()


SHAPES = {
    "genextreme": [[-0.3], [0], [0.4]],
    "genpareto": [[-0.3], [0], [0.4]],
    "skewnorm": [[-2.0], [1.5]],
    "bernoulli": [[0.3], [1.5]],
    "geom": [[0.3], [-1]],
    "binom": [[5, 0.3], [5.5, 0.3]],
    "nbinom": [[2.5, 0.3], [2.5, 2]],
}


@pytest.mark.parametrize("name", FAMILIES)
def test_distributions_have_scipys_values_and_slopes(name):
    family = getattr(stats, name)
    is_discrete = hasattr(family, "pmf")
    at = np.r_[np.arange(-2.0, 8), 1.5] if is_discrete else np.linspace(-3.1, 6, 14)
    methods = ["pmf", "logpmf"] if is_discrete else ["pdf", "logpdf"]
    methods += [it for it in ("cdf", "sf", "logcdf", "logsf") if it not in UNTRACED.get(name, ())]
    for shapes in SHAPES.get(name, [[2.5] * family.numargs, [-1.0] * family.numargs]):
        x = np.array(shapes + ([] if is_discrete else [0.2, 1.3]), float)
        for method in methods:
            function = lambda x, method=method: getattr(family, method)(at, *x)  # noqa: E731
            with np.errstate(all="ignore"):
                expected, step = function(x), 1e-6 * np.eye(len(x))
                slopes = np.transpose([(function(x + it) - function(x - it)) / 2e-6 for it in step])
                values, jacobian = (it[0] for it in traced(function, x[None]))
            if np.isnan(getattr(family, methods[0])(at, *x)).all():  # the parameters are invalid
                expected = expected * np.nan
            assert_allclose(values, expected, rtol=1e-9, atol=1e-14)
            is_smooth = np.isfinite(slopes) & (abs(expected) < 20)[:, None]
            assert_allclose(jacobian[is_smooth], slopes[is_smooth], rtol=1e-5, atol=1e-6)
