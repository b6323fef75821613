import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal

from fastlp import Status, least_squares, minimize


def boxes(rng, count, d):
    lower = rng.choice([-np.inf, -0.5, 0, 0.2], (count, d))
    return lower, np.maximum(lower, 0) + rng.choice([np.inf, 0, 0.3, 1], (count, d))


def misfit(x, A, b):
    z = A @ x
    return z + 0.3 * np.tanh(z) - b


def cost(x, A, b):
    return 0.5 * np.sum(misfit(x, A, b) ** 2)


@pytest.mark.parametrize("d", [1, 4, 24])
@pytest.mark.parametrize("method", ["bfgs", "dfp", "frcg", "lm"])
def test_bounded_problems_agree_with_scipy(rng, d, method):
    data = rng.standard_normal((40, 2 * d + 3, d)), rng.standard_normal((40, 2 * d + 3))
    (lower, upper), x0 = boxes(rng, 40, d), rng.standard_normal((40, d))
    if method == "lm":
        result = least_squares(misfit, x0, bounds=(lower, upper), batch_args=data)
    else:
        result = minimize(cost, x0, method=method, bounds=np.stack([lower, upper], -1), batch_args=data)
    assert result.success.all() and (lower <= result.x).all() and (result.x <= upper).all()
    for x, A, b, *box in zip(result.x, *data, lower, upper):
        options = {"ftol": 1e-15, "gtol": 1e-9}
        theirs = scipy.optimize.minimize(cost, np.clip(0, *box), (A, b), bounds=list(zip(*box)), options=options)
        assert cost(x, A, b) <= theirs.fun * (1 + 1e-10)
        assert_allclose(x, theirs.x, atol=1e-4)


@pytest.mark.parametrize("solver", [minimize, least_squares])
def test_fun_is_never_called_outside_the_bounds_even_for_differences(rng, solver):
    lower, upper = boxes(rng, 60, 3)
    lower[:5, 0], upper[:5, 0] = 0.1, 0.1 + 1e-9

    def fun(x, centre, lower, upper):
        assert ((lower <= x) & (x <= upper)).all()
        return np.sinh(x - centre) if solver is least_squares else np.cosh(x - centre).sum(axis=1)

    centres, bounds = rng.standard_normal((60, 3)), scipy.optimize.Bounds(lower, upper)
    result = solver(fun, np.full(3, 5), bounds=bounds, batch_args=(centres, lower, upper), vectorized=True)
    assert result.success.all()
    assert_allclose(result.x, centres.clip(lower, upper), atol=1e-6)
    assert_array_equal(result.x[lower == upper], lower[lower == upper])


def test_none_is_no_bound_and_gtol_is_of_the_projected_gradient():
    result = minimize(lambda x: np.sum((x - 2) ** 2), [0, 0, 0], bounds=[(None, 1), (3, None), (None, None)], gtol=1e-9)
    assert result.success
    assert_allclose([*result.x, *result.jac], [1, 3, 2, -2, 2, 0], atol=1e-9)


def test_an_infinite_slope_at_a_bound():
    result = minimize(lambda x: np.sqrt(x[0]) + (x[1] - 1) ** 2, [[1, 0], [0, 3]], bounds=[(0, None)])
    fitted = least_squares(lambda x: np.array([np.sqrt(x[0]) + 1, x[1] - 1]), [[1, 0], [0, 3]], bounds=(0, np.inf))
    for it in (result, fitted):
        assert it.success.all()
        assert_allclose(it.x, [[0, 1], [0, 1]], atol=1e-7)


def test_a_problems_own_crossed_bounds_spoil_only_it():
    with pytest.warns(RuntimeWarning, match="2 of 3"):
        result = minimize(lambda x: x[0] ** 2, [1], bounds=[[(2, 1)], [(1, 2)], [(np.nan, 2)]])
    assert result.status.tolist() == [Status.INVALID, Status.OPTIMAL, Status.INVALID] and result.x[1] == 1


def test_a_step_that_the_bounds_turn_uphill_is_no_stall(rng):
    data = rng.standard_normal((1000, 51, 24)), rng.standard_normal((1000, 51))
    assert least_squares(
        misfit, rng.standard_normal((1000, 24)), bounds=boxes(rng, 1000, 24), batch_args=data
    ).success.all()
