import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

from fastlp import InputError, Status, curve_fit, least_squares

T = np.linspace(0, 5, 30)
START = [80, 1, 5]
TIGHT = {"method": "trf", "xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14, "jac": "3-point"}


def decay(t, height, rate, floor):
    return height * np.exp(-rate * t) + floor


def branching(t, height, rate, floor):
    return decay(t, height, rate, floor) if height < 1e99 else t


def opaque(t, height, rate, floor):
    return decay(t, float(f"{height:.17g}"), rate, floor)


def jacobian(t, height, rate, floor):
    return np.stack((np.exp(-rate * t), -height * t * np.exp(-rate * t), np.ones_like(t)), axis=-1)


ROUTES = {"traced": decay, "numba": branching, "python": opaque}
every_route = pytest.mark.parametrize("route", ROUTES)


def noisy(rng, count=7, sigma=1.0):
    return decay(T, 100, 0.7, 10) + sigma * rng.standard_normal((count, len(T)))


def assert_scipys(fit, calls, rtol=1e-3):
    """Within a thousandth of a standard error. Each call is SciPy's x, y and options."""
    assert np.all(fit.success)
    for x, covariance, (t, y, options) in zip(fit.x, fit.covariance, calls, strict=True):
        expected, spread = scipy.optimize.curve_fit(decay, t, y, x * 1.01, **TIGHT | options)
        errors = np.sqrt(spread.diagonal())
        assert (abs(x - expected) <= 1e-3 * errors).all()
        assert_allclose(covariance / np.outer(errors, errors), spread / np.outer(errors, errors), atol=rtol)


@every_route
@pytest.mark.parametrize("absolute_sigma", [False, True])
@pytest.mark.parametrize("jac", [None, jacobian])
def test_weights_and_missing_points(rng, route, absolute_sigma, jac):
    sigma = rng.uniform(0.5, 3, (7, 30))
    Y = np.where(rng.random(sigma.shape) < 0.3, np.nan, noisy(rng, 7, sigma))
    fit = curve_fit(ROUTES[route], T, Y, START, sigma, absolute_sigma, jac=jac, nan_policy="omit")
    assert fit.evaluation == route
    options = {"absolute_sigma": absolute_sigma, "nan_policy": "omit"}
    assert_scipys(fit, [(T, y, options | {"sigma": own}) for y, own in zip(Y, sigma)])


def test_every_way_to_leave_a_point_out_gives_the_same_fit(rng):
    Y, is_out = noisy(rng), rng.random((7, 30)) < 0.3
    expected = curve_fit(decay, T, np.where(is_out, np.nan, Y), START, nan_policy="omit")
    ways = [
        curve_fit(decay, T, np.ma.masked_array(np.where(is_out, np.inf, Y), is_out), START),
        curve_fit(decay, T, list(np.ma.masked_array(Y, is_out)), START),
        curve_fit(decay, T, np.where(is_out, np.nan, Y), START, np.where(is_out, np.inf, 1)),
        curve_fit(decay, T, Y, START, np.where(is_out, np.nan, 1), nan_policy="omit"),
        curve_fit(decay, np.where(is_out, np.nan, T), Y, START, batch_xdata=True, nan_policy="omit"),
        curve_fit(decay, np.ma.masked_array(T + 0 * Y, is_out), Y, START, batch_xdata=True),
    ]
    for fit in ways:
        assert_allclose(np.c_[fit.x, fit.stderr], np.c_[expected.x, expected.stderr], rtol=1e-7)


@every_route
@pytest.mark.parametrize("loss", ["soft_l1", "huber", "cauchy", "arctan"])
def test_robust_losses(rng, route, loss):
    Y = noisy(rng) + 60 * (rng.random((7, 30)) < 0.1) * (T > 1)
    fit = curve_fit(ROUTES[route], T, Y, [99, 0.7, 10], loss=loss, f_scale=3)
    assert_scipys(fit, [(T, y, {"loss": loss, "f_scale": 3}) for y in Y], rtol=2e-2)


@every_route
@pytest.mark.parametrize("height", [40, 3000])
def test_poisson_counts_get_the_likeliest_fit_and_fishers_errors(rng, route, height):
    counts = rng.poisson(decay(T, height, 0.7, height / 4), (9, 30)).astype(np.uint16)
    fit = curve_fit(ROUTES[route], T, counts, [height, 1, 1], loss="poisson")
    assert fit.success.all()
    for x, covariance, y in zip(fit.x, fit.covariance, counts):
        J, mean = jacobian(T, *x), decay(T, *x)
        score, information = (1 - y / mean) @ J, J.T / mean @ J
        assert score @ np.linalg.solve(information, score) < 1e-7
        assert_allclose(covariance.diagonal(), np.linalg.inv(information).diagonal(), rtol=1e-3)


def test_a_poisson_background_can_end_at_zero(rng):
    counts = rng.poisson(decay(T, 50, 3, 0), (50, 30))
    fit = curve_fit(decay, T, counts, [40, 1, 1], bounds=(0, np.inf), loss="poisson")
    assert fit.success.all() and (fit.x[:, 2] == 0).any()
    assert_allclose(decay(T, *fit.x.T[..., None]).sum(1), counts.sum(1), rtol=1e-5)  # a likelihood equation


@pytest.mark.parametrize("is_pointwise", [True, False])
def test_curves_of_different_lengths(rng, is_pointwise):
    def centred(t, height, rate, floor):
        return decay(t - t.mean(), height, rate, floor)

    times = [np.sort(rng.uniform(0, 5, n)) for n in (25, 12, 30, 19)]
    sigmas = [1 + t for t in times]
    curves = [decay(t, 100, 0.7, 10) + rng.normal(0, 1, len(t)) for t in times]
    fit = curve_fit(decay if is_pointwise else centred, times, curves, START, sigmas)
    assert fit.evaluation == ("traced" if is_pointwise else "python")
    assert_scipys(fit, [(t - (not is_pointwise) * t.mean(), y, {"sigma": s}) for t, y, s in zip(times, curves, sigmas)])


@pytest.mark.parametrize("share_missing", [0, 0.2])
def test_correlated_errors(rng, share_missing):
    covariance = 0.6 ** abs(np.subtract.outer(np.arange(30), np.arange(30)))
    Y = np.where(rng.random((7, 30)) < share_missing, np.nan, noisy(rng))
    fit = curve_fit(decay, T, Y, START, covariance, nan_policy="omit")
    assert_scipys(fit, [(T, y, {"sigma": covariance, "nan_policy": "omit"}) for y in Y])


def test_a_curve_with_too_few_points_is_invalid_and_spoils_no_other(rng):
    Y = noisy(rng, 4)
    Y[1, 2:] = Y[2, np.arange(30) % 10 > 0] = Y[3] = np.nan
    with pytest.warns(RuntimeWarning, match=r"2 of 4 fits, the first at \[1\].*fewer points"):
        fit = curve_fit(decay, T, Y, START, nan_policy="omit")
    assert fit.status.tolist() == [0, 5, 0, 5] and np.isinf(fit.stderr[2]).all() and np.isnan(fit.x[1]).all()
    assert fit.x[0].tobytes() == curve_fit(decay, T, Y[0], START).x.tobytes()
    with pytest.warns(RuntimeWarning, match="nan_policy='omit'"):
        assert curve_fit(decay, T, Y, START).status.tolist() == [0, 5, 5, 5]


def test_it_is_called_and_unpacked_as_scipys(rng):
    y = noisy(rng, 1)[0]
    popt, pcov = fit = pickle.loads(pickle.dumps(curve_fit(decay, pd.Series(T), list(y), maxfev=10_000, xtol=1e-10)))
    assert popt is fit[0] is fit.x and pcov.shape == (3, 3) and fit.status == Status.OPTIMAL
    assert fit.cost == pytest.approx(np.sum((decay(T, *popt) - y) ** 2) / 2)
    assert curve_fit(lambda t, level: level, T, y)[0] == pytest.approx(y.mean())
    assert curve_fit(lambda d, a, b: a * d["t"] + b, {"t": T}, 2 * T + 1).x == pytest.approx([2, 1])
    assert curve_fit(lambda xy, a, b: a * xy[0] + b * xy[1], (T, T**2), T - T**2).x == pytest.approx([1, -1])
    with pytest.warns(RuntimeWarning, match="no optimum"):
        assert curve_fit(decay, T, y, maxfev=3).nfev == 3


def test_batch_axes_of_all_arguments_broadcast(rng):
    Y = noisy(rng, 6).reshape(2, 3, 30)
    ceilings = np.array([[np.inf] * 3, [np.inf, np.inf, 5]])[:, None]
    fit = curve_fit(
        decay, np.tile(T, (1, 3, 1)), Y, [START] * 3, np.ones((3, 1)), bounds=(0, ceilings), batch_xdata=True
    )
    assert_allclose(fit.x[0], curve_fit(decay, T, Y[0], START).x, rtol=1e-6)
    assert (fit.x[1, :, 2] == 5).all() and curve_fit(decay, T, Y[:0], START).x.shape == (0, 3, 3)


def test_it_adds_little_more_than_its_results(rng):
    counts = np.ma.masked_equal(rng.poisson(decay(np.linspace(0, 5, 128), 90, 1, 9), (100_000, 128)).astype("u2"), 9)
    curve_fit(decay, np.linspace(0, 5, 128), counts[:9], START)
    tracemalloc.start()
    curve_fit(decay, np.linspace(0, 5, 128), counts, START, threads=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.5 * 8 * counts.size


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"ydata": np.r_[T[1:], np.nan]}, r"ydata\[29\] is nan.*nan_policy='omit'"),
        ({"ydata": [T, T + np.inf], "check_finite": True}, r"ydata\[1, 0\] is inf"),
        ({"ydata": [T, T * np.nan], "nan_policy": "raise"}, r"ydata\[1, 0\] is nan"),
        ({"xdata": T * np.nan, "ydata": [T, T]}, r"xdata\[0\] is nan"),
        ({"nan_policy": "propagate"}, "nan_policy must be"),
        ({"ydata": np.ones((30, 4))}, "f returns 30 values, but each curve of ydata has 4 points"),
        ({"ydata": []}, "at least one point"),
        ({"ydata": T * 1j}, "real numbers"),
        ({"sigma": [1, 2]}, "sigma has shape"),
        ({"sigma": np.ones((30, 30))}, "positive definite"),
        ({"sigma": 2, "loss": "poisson"}, "takes no sigma"),
        ({"loss": "l1"}, "loss must be"),
        ({"f_scale": 0}, "f_scale must be"),
        ({"f": lambda t, *p: t}, "give p0"),
        ({"batch_xdata": True, "ydata": [T, T]}, "batch axes of ydata"),
        ({"xdata": [T, T[1:]], "ydata": [T, T[2:]]}, "of the same length"),
        ({"maxfve": 9}, "unknown option"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        curve_fit(**{"f": decay, "xdata": T, "ydata": T} | arguments)


@every_route
def test_least_squares_omits_and_takes_scipys_options(rng, route):
    f = ROUTES[route]

    def misfit(p, y, t, unit=1.0):
        return (f(t, *p) - y) / unit

    Y = np.where(rng.random((5, 30)) < 0.4, np.nan, noisy(rng, 5))
    options = {"loss": "huber", "nan_policy": "omit", "ftol": 1e-9, "xtol": None, "max_nfev": 900, "x_scale": "jac"}
    fit = least_squares(misfit, START, args=(T,), batch_args=(Y,), kwargs={"unit": 2.0}, **options)
    assert fit.evaluation == route
    assert_scipys(fit, [(T, y, {"loss": "huber", "sigma": 2, "nan_policy": "omit"}) for y in Y], rtol=2e-2)
    assert_allclose(fit.fun, (decay(T, *fit.x.T[..., None]) - Y) / 2, atol=1e-12)


def test_a_nan_that_comes_from_the_start_is_not_taken_for_missing_data():
    with pytest.warns(RuntimeWarning, match="INVALID"):
        least_squares(lambda p: np.sqrt(T - p[0]) - np.sqrt(T + 1), [1], nan_policy="omit")


@pytest.mark.parametrize("bounds", [[(0, 5), (0, 5)], ((0, 5), (0, 9)), [(0, None), (0, None)]])
def test_pairs_as_bounds_are_pointed_out(bounds):
    with pytest.warns(UserWarning, match="minimize's form"):
        least_squares(lambda p: p - 2, [1, 1], bounds=bounds)


@pytest.mark.filterwarnings("error")
def test_a_parameter_that_is_fixed_on_purpose_is_not():
    assert least_squares(lambda p: p - 2, [0, 1], bounds=([0, 1], [0, 5])).x == pytest.approx([0, 2])
