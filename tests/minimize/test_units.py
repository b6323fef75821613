"""The default stopping rule, first steps and difference steps have no units."""

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

from fastlp import least_squares, minimize
from fastlp_kernels.operand import namespace
from tests.minimize.classics import CLASSICS, by_fastlp, by_scipy

every_method = pytest.mark.parametrize("method", ["bfgs", "dfp", "frcg"])
TIMES = np.linspace(0, 3, 12)
SERIES = 2 * np.exp(-0.7 * TIMES) + 0.3 + 0.02 * np.sin(40 * TIMES)


def misfit(x, units, height):
    p = x / units
    return height * (p[0] * np.exp(-p[1] * TIMES) + p[2] - SERIES)


def squares(x, units, height):
    return np.sum(misfit(x, units, 1.0) ** 2) * height


def branching_squares(x, units, height):
    return squares(x, units, height) if height > 0 else 0.0


def branching_misfit(x, units, height):
    return misfit(x, units, abs(height) if height < 0 else height)


def rescalings(rng, count, start):
    units, heights = 10.0 ** rng.uniform(-9, 9, (count, 3)), 10.0 ** rng.uniform(-9, 9, count)
    return np.multiply(start, units), units, heights


@pytest.fixture(scope="module")
def best():
    return scipy.optimize.leastsq(misfit, [2, 0.7, 0.3], (1, 1), xtol=1e-14, ftol=1e-14)[0]


@every_method
@pytest.mark.parametrize("start", [[1, 1, 1], [1, 1, 0], [0, 1, 0], [0, 1, 1], [1e-12, 1, 1], [1e-12, 1, 0]])
@pytest.mark.parametrize("fun", [squares, branching_squares])
def test_rescaling_x_or_f_changes_neither_status_nor_answer(rng, best, method, start, fun):
    x0, units, heights = rescalings(rng, 300, start)
    result = minimize(fun, x0, method=method, batch_args=(units, heights))
    assert result.success.all()
    assert_allclose(result.x / units, np.tile(best, (300, 1)), rtol=1e-3 if method == "frcg" else 1e-6)


def own_gains(p):
    """What the amplitude, or the offset, could still gain on its own, as a share of f. Both enter linearly."""
    decay = np.exp(-p[:, 1:2] * TIMES)
    residuals = p[:, :1] * decay + p[:, 2:] - SERIES
    columns = np.stack([decay, np.ones_like(decay)])
    return (columns * residuals).sum(-1) ** 2 / (columns**2).sum(-1) / (residuals**2).sum(-1)


@every_method
@pytest.mark.parametrize("fun", [squares, branching_squares])
def test_no_variable_is_left_behind_at_a_saddle(rng, best, method, fun):
    x0, units, heights = rescalings(rng, 1000, [0, 0, 0])
    result = minimize(fun, x0, method=method, batch_args=(units, heights))
    assert result.success.mean() > 0.98
    assert np.isclose(result.x / units, best, rtol=1e-3).all(axis=1).mean() > 0.9
    # A slope goes untested once it is 1e-5 of the first, which here leaves up to 3e-6 of f.
    assert own_gains((result.x / units)[result.success]).max() < 4e-6


@pytest.mark.parametrize("fun", [squares, branching_squares])
def test_no_variable_is_left_behind_by_noise_in_its_slope(rng, best, fun):
    x0, units, heights = rescalings(rng, 3000, [1, 0, 0.5])
    result = minimize(fun, x0, method="frcg", batch_args=(units, heights))
    found = (result.x / units)[result.success]
    is_far = abs(found[:, 0]) > 100  # down the valley where the curve is a straight line
    assert result.success.mean() > 0.95 and is_far.mean() < 0.03
    assert_allclose(found[~is_far], np.tile(best, ((~is_far).sum(), 1)), rtol=1e-3)


@every_method
def test_differences_find_a_rate_whose_amplitude_starts_at_0(best, method):
    result = minimize(branching_squares, [0, 1, 0], method=method, batch_args=([1.0], [1.0]))
    assert result.success.all() and result.evaluation == "numba"
    assert_allclose(result.x[0], best, rtol=1e-5)


def test_differences_leave_a_variable_alone_where_f_is_flat(backend):
    def fun(x):
        return 1 + (x[:, 0] - 1) ** 2 + (x[:, 1] - 5).clip(0, None) ** 2

    result = minimize(fun, [3, 0.5], vectorized=True, backend=backend)
    assert result.success
    assert_allclose(result.x, [1, 0.5], atol=1e-6)


def test_a_derivative_that_is_only_rounding_gives_no_scale(backend, rng):
    """The intercept's derivative at the start is noise, which differs with the last bits of the data."""
    series = SERIES * (1 + rng.integers(-2, 3, (500 if backend == "cpu" else 20, 12)) * 2.0**-53)

    def fun(x, y):
        return np.sum((x[0] + x[1] * (TIMES - TIMES.mean()) - y) ** 2)

    result = minimize(fun, [0, 0], batch_args=(series - series.mean(axis=1, keepdims=True),), backend=backend)
    assert result.success.all() and result.nfev.max() < 50
    assert abs(result.x - [0, np.polyfit(TIMES, SERIES, 1)[0]]).max() < 1e-9


@every_method
def test_likewise_on_the_gpu(cupy, rng, best, method):
    x0, units, heights = rescalings(rng, 4, [[1, 1, 0], [0, 1, 0], [0, 1, 1], [1e-12, 1, 1]])
    for fun, vectorized in ((squares, False), (many_squares, True)):
        result = minimize(fun, x0, method=method, batch_args=(units, heights), backend="gpu", vectorized=vectorized)
        assert result.success.all() and result.backend == "gpu"
        assert_allclose(result.x / units, np.tile(best, (4, 1)), rtol=1e-3 if method == "frcg" else 1e-6)


@pytest.mark.parametrize("vectorized", [False, True])
def test_no_variable_is_left_behind_on_the_gpu(cupy, rng, vectorized):
    units = 10.0 ** (rng.uniform(-0.5, 0.5, (6, 3)) + np.array([8.3, -6.3, 0]))
    fun = many_squares if vectorized else squares
    result = minimize(fun, 0 * units, batch_args=(units, np.ones(6)), backend="gpu", vectorized=vectorized)
    assert result.success.any() and result.backend == "gpu"
    assert own_gains((result.x / units)[result.success]).max() < 1e-6


def many_squares(x, units, height):
    p, arrays = x / units, namespace(x)
    return ((p[:, :1] * arrays.exp(-p[:, 1:2] * arrays.asarray(TIMES)) + p[:, 2:] - arrays.asarray(SERIES)) ** 2).sum(
        1
    ) * height


@pytest.mark.parametrize("start", [[1, 1, 1], [1, 1, 0], [0, 1, 0], [0, 0, 0], [1e-12, 1, 1], [1e-3, 1, 0]])
@pytest.mark.parametrize("fun", [misfit, branching_misfit])
def test_likewise_for_least_squares(rng, best, start, fun):
    x0, units, heights = rescalings(rng, 300, start)
    result = least_squares(fun, x0, batch_args=(units, heights))
    assert result.success.all()
    assert_allclose(result.x / units, np.tile(best, (300, 1)), rtol=1e-6)
    assert_allclose(
        result.stderr / units, np.tile(least_squares(misfit, best, args=(1, 1)).stderr, (300, 1)), rtol=1e-4
    )


@every_method
def test_a_start_of_zeros_in_any_units(rng, method):
    def fun(x, units, height):
        p = x / units - np.array([1, -2, 0.5])
        return height * (np.sum(np.cosh(p)) + (p[0] + p[1]) ** 2)

    _, units, heights = rescalings(rng, 300, 0)
    result = minimize(fun, np.zeros(3), method=method, batch_args=(units, heights))
    assert result.success.mean() >= (0.97 if method == "frcg" else 1)  # it has no matrix to learn the units in
    assert abs(result.x / units - [1, -2, 0.5])[result.success].max() < 1e-4


@pytest.mark.parametrize("counts", [5, 5e4, 5e8])
def test_a_large_likelihood_stops_at_its_minimum_with_a_sound_inverse_hessian(rng, counts):
    X = np.c_[np.ones(50), rng.normal(0, 0.5, (50, 2))]
    Y = rng.poisson(counts * np.exp(X[:, 1:] @ [0.4, -0.3]), (100, 50))
    result = minimize(lambda w, y: np.sum(np.exp(X @ w) - y * (X @ w)), np.zeros(3), batch_args=(Y,))
    covariance = np.linalg.inv(np.einsum("kn,ni,nj->kij", np.exp(result.x @ X.T), X, X))
    assert result.success.all() and np.median(result.nfev) < 100
    # What a Newton step would still gain is negligible, or is lost in the rounding of the sum.
    gain = np.einsum("ki,kij,kj->k", result.jac, covariance, result.jac) / 2
    assert (gain < np.maximum(5e-5, len(X) * np.finfo(float).eps * abs(result.fun))).all()
    assert np.median(abs(np.log(result.hess_inv.diagonal(0, 1, 2) / covariance.diagonal(0, 1, 2)))) < 0.5


@every_method
@pytest.mark.parametrize(
    ("fun", "minimum"),
    [
        (lambda x: 1e12 + np.sum((x - 1) ** 2 + (x - 1) ** 4), 1),
        (lambda x: np.sum(x**2 - 2 * x + 1) + (x[0] - x[1]) ** 2, 1),
        (lambda x: np.sum(np.cosh(x) - 1), 0),
        (lambda x: np.sum(x**4), 0),
    ],
    ids=["offset", "cancellation", "cancellation at 0", "singular"],
)
def test_minima_that_rounding_hides(rng, method, fun, minimum):
    result = minimize(fun, rng.uniform(-2, 2, (200, 2)), method=method)
    least = fun(np.full(2, minimum, float))
    assert (result.fun[result.success] <= least + max(np.spacing(least), 1e-12)).all()
    is_near = result.success & (abs(result.x - minimum).max(axis=1) <= 1e-4)
    # On the offset, 1 in 1,000 runs of DFP stops as soon as f no longer shows any progress.
    assert is_near.mean() >= (0.98 if method == "dfp" else 1)
    again = minimize(fun, result.x[is_near], method=method)
    assert again.success.all() or method == "frcg"
    assert_allclose(again.x, minimum, atol=1e-4)


@every_method
@pytest.mark.parametrize("vectorized", [False, True])
def test_a_start_at_a_minimum_of_0_is_not_taken_for_a_kink(rng, method, vectorized):
    def fun(x):
        return 100 * (x[..., 1] - x[..., 0] ** 2) ** 2 + (1 - x[..., 0]) ** 2

    first = minimize(fun, rng.uniform(0.2, 1.5, (40, 2)), method=method, vectorized=vectorized)
    again = minimize(fun, first.x, method=method, vectorized=vectorized)
    assert again.success.all()
    assert_allclose(again.x, 1, atol=1e-6)


def test_variables_that_are_only_near_their_minimum_keep_the_usual_scale(rng):
    result = minimize(lambda x: np.sum(x**4), rng.random((20, 43)))
    assert result.success.all() and result.nfev.mean() < 140


def test_a_kink_is_no_proof_of_a_minimum(rng):
    X, y = rng.standard_normal((20, 4)), rng.standard_normal(20)
    result = minimize(lambda w: np.sum(abs(X @ w - y)), rng.standard_normal((200, 4)))
    assert (result.fun[result.success] <= result.fun.min() * (1 + 1e-6)).all()


def test_the_classic_functions_take_about_as_many_evaluations_as_with_scipy():
    ratios = [by_fastlp(name, "bfgs").nfev / by_scipy(name).nfev for name in CLASSICS]
    assert max(ratios) < 2 and np.exp(np.mean(np.log(ratios))) < 1.1
