import pickle

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

from fastlp import InputError, Status, least_squares
from tests.minimize.classics import CLASSICS, by_scipy

TIMES = np.linspace(0, 4, 75)


def decay(t, height, rate, floor):
    return height * np.exp(-rate * t) + floor


def misfit(p, y, t):
    return decay(t, p[0], p[1], p[2]) - y


def branching(p, y, t):
    return misfit(p, y, t) if p[0] < 1e99 else y


def jacobian(p, y, t):
    return np.stack((np.exp(-p[1] * t), -p[0] * t * np.exp(-p[1] * t), np.ones_like(t)), axis=-1)


def many(p, y, t):
    return misfit(p.T[..., None], y, t)


@pytest.mark.parametrize(
    ("fun", "jac", "evaluation"),
    [
        (misfit, None, "traced"),
        (misfit, jacobian, "traced"),
        (branching, None, "numba"),
        (branching, jacobian, "numba"),
        (many, None, "vectorized"),
        (many, lambda p, y, t: np.array([jacobian(it, y, t) for it in p]), "vectorized"),
    ],
)
def test_fits_and_covariances_are_those_of_curve_fit(rng, fun, jac, evaluation):
    series = decay(TIMES, 2, 0.7, 0.1) + rng.normal(0, 0.05, (19, len(TIMES)))
    result = least_squares(fun, [1, 1, 0], jac, args=(TIMES,), batch_args=(series,), vectorized=fun is many)
    assert result.success.all() and result.evaluation == evaluation
    for k, y in enumerate(series):
        x, covariance = scipy.optimize.curve_fit(decay, TIMES, y, [2, 0.7, 0.1], xtol=1e-13, ftol=1e-13)
        one = pickle.loads(pickle.dumps(result[k]))
        assert_allclose(one.x, x, atol=1e-6)
        assert_allclose(one.covariance, covariance, rtol=1e-4)
        assert_allclose(one.stderr, np.sqrt(covariance.diagonal()), rtol=1e-4)
        assert_allclose(one.fun, misfit(one.x, y, TIMES), atol=1e-14)
        assert one.cost == pytest.approx(one.fun @ one.fun / 2)


@pytest.mark.parametrize("name", CLASSICS)
def test_the_classic_sums_of_squares(name):
    residuals, start = CLASSICS[name]
    result = least_squares(lambda x: np.array(residuals(x)), start)
    assert result.success and result.evaluation == "traced"
    assert 2 * result.cost <= by_scipy(name).fun * (1 + 1e-6) + 1e-12


@pytest.mark.parametrize("branches", [False, True])
def test_what_the_data_do_not_determine_has_an_infinite_error(rng, branches):
    def redundant(p, y, t):
        return p[0] * p[1] * np.exp(-p[2] * t) + 0 * p[3] - y if not branches or p[0] < 1e99 else y

    series = decay(TIMES, 2, 0.7, 0) + rng.normal(0, 0.05, (20, len(TIMES)))
    result = least_squares(redundant, [1, 3, 1, 1], args=(TIMES,), batch_args=(series,))
    fixed = least_squares(misfit, [1, 1, 0], bounds=(0, [np.inf, np.inf, 0]), args=(TIMES,), batch_args=(series,))
    assert result.success.all() and np.isinf(result.stderr[:, [0, 1, 3]]).all()
    assert_allclose(result.stderr[:, 2], fixed.stderr[:, 1] * np.sqrt(73 / 71), rtol=1e-2)
    assert not fixed.stderr[:, 2].any()
    assert np.isinf(least_squares(lambda p: p - 1, [0, 0]).stderr).all()  # no degree of freedom is left


def test_an_ill_conditioned_fit_keeps_its_digits(rng):
    years = np.arange(1990.0, 2025)
    y = 0.01 * (years - 2000) ** 3 + rng.normal(0, 1, 35)
    result = least_squares(lambda p: np.polyval(p, years) - y, np.zeros(4))
    centred, covariance = np.polyfit(years - 2007, y, 3, cov=True)
    assert result.success
    assert_allclose([result.x[0], result.stderr[0]], [centred[0], np.sqrt(covariance[0, 0])], rtol=1e-4)


def test_a_pixel_of_nan_spoils_only_itself(rng):
    cube = decay(TIMES, 2, 0.7, 0.1) + rng.normal(0, 0.05, (3, 4, len(TIMES)))
    clean = least_squares(misfit, [1, 1, 0], args=(TIMES,), batch_args=(cube,), batch_ndim=2)
    spoilt = np.ma.masked_array(cube, np.arange(cube.size).reshape(cube.shape) == 100)
    with pytest.warns(RuntimeWarning, match="1 of 12"):
        result = least_squares(misfit, [1, 1, 0], args=(TIMES,), batch_args=(spoilt,), batch_ndim=2, threads=1)
    assert result.status[0, 1] == Status.INVALID and np.isnan(result.stderr[0, 1]).all()
    for field in ("x", "covariance", "nfev"):
        assert getattr(result, field)[result.success].tobytes() == getattr(clean, field)[result.success].tobytes()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"fun": lambda p: np.outer(p, p)}, r"as a vector, not with shape \(2, 2\)"),
        ({"fun": lambda p: p @ p}, "not their squares' sum"),
        ({"fun": lambda p: np.ones(2 + (p[0] > 0.5)) * (p[0] - 1)}, "at every point, fun must return 2 values"),
        ({"fun": lambda p: p[:, 0], "vectorized": True}, r"must have shape \(1, m\)"),
        ({"jac": lambda p: np.ones((3, 2))}, r"Jacobian must have shape \(2, 2\)"),
        ({"bounds": ([0, 2], [1, 1])}, r"bounds of x\[1\] cross"),
        ({"bounds": [(0, 1)] * 3}, "must be a pair"),
        ({"backend": "gpu"}, "lacks least squares"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        least_squares(**{"fun": lambda p: p - 1, "x0": [0, 0]} | arguments)
