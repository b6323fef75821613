import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastlp import InputError, Status, minimize
from fastlp_kernels.operand import namespace
from tests.descent.classics import CLASSICS, by_fastlp, by_scipy

every_method = pytest.mark.parametrize("method", ["bfgs", "dfp", "frcg"])


def rosenbrock(x):
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2


def rosenbrock_gradient(x):
    return np.array([-400 * x[0] * (x[1] - x[0] ** 2) - 2 * (1 - x[0]), 200 * (x[1] - x[0] ** 2)])


@pytest.mark.parametrize("name", CLASSICS)
def test_bfgs_succeeds_wherever_scipys_does(backend, name):
    ours, theirs = by_fastlp(name, "bfgs", backend), by_scipy(name)
    assert ours.success or not theirs.success
    assert ours.fun <= theirs.fun * (1 + 1e-6) + 1e-8


@every_method
@pytest.mark.parametrize("jac", [None, rosenbrock_gradient])
def test_many_starts_with_a_compiled_function(rng, method, jac):
    result = minimize(rosenbrock, rng.uniform(-2, 2, (5, 40, 2)), method=method, jac=jac)
    assert result.success.all() and (result.nfev > result.nit).all()
    assert_allclose(result.x, 1, atol=1e-4)


@every_method
@pytest.mark.parametrize("has_gradient", [False, True])
def test_vectorized_functions_see_only_unfinished_points_with_their_own_data(backend, rng, method, has_gradient):
    centres, sizes = rng.standard_normal((11, 3)), []

    def fun(x, centre, power, weights):
        sizes.append(len(x))
        assert (namespace(x, centre) is np) == (backend == "cpu")
        return (weights * (x - centre) ** 2).sum(axis=1) + (x - centre)[:, 0] ** power

    def jac(x, centre, power, weights):
        gradient = 2 * weights * (x - centre)
        gradient[:, 0] += power * (x - centre)[:, 0] ** (power - 1)
        return gradient

    arguments = {"batch_args": (centres, 2 + 2 * np.arange(11)), "vectorized": True, "backend": backend}
    result = minimize(fun, np.zeros(3), (np.array([1, 5, 20]),), method, jac if has_gradient else None, **arguments)
    assert result.success.all() and sizes[0] == 11 > sizes[-1]
    assert_allclose(result.x, centres, atol=1e-6)


def test_batch_args_keep_their_type_and_jac_may_come_with_the_value(rng):
    @numba.njit
    def fun(x, centre, which, weights, lift):
        return weights[which] * np.sum((x - centre) ** 2) + lift, 2 * weights[which] * (x - centre)

    centres = rng.standard_normal((6, 4))
    result = minimize(fun, np.zeros(4), ([1.0, 3.0], 7), jac=True, batch_args=(centres, np.arange(6) % 2))
    assert_allclose(result.x, centres, atol=1e-6)
    assert_allclose(result.fun, 7)


def test_a_function_is_compiled_again_only_if_what_it_reads_has_changed():
    centre = np.array([1.0])

    def fun(x):
        return (x[0] - centre[0]) ** 2

    minimize(fun, [0])
    with numba.core.event.install_recorder("numba:compile") as recorder:
        assert minimize(fun, [[0], [5]], method="dfp").x == pytest.approx(1)
    assert not recorder.buffer
    centre[0] = 2
    assert minimize(fun, [0]).x == pytest.approx(2)


def run_one(backend, method, f, slope, x0, **options):
    """Of one variable. `f` and `slope` also get the array module."""
    fun, jac = lambda x: f(x[:, 0], namespace(x)), lambda x: slope(x, namespace(x))
    return minimize(fun, x0, method=method, jac=jac, vectorized=True, backend=backend, **options)


@every_method
class TestFaultsThatOtherLibrariesHaveHad:
    def test_a_nan_objective_is_no_success_even_with_a_zero_gradient(self, backend, method):
        with pytest.warns(RuntimeWarning):
            assert run_one(backend, method, lambda x, _: x * np.nan, lambda x, _: 0 * x, [1]).status == Status.INVALID
        hole = run_one(backend, method, lambda x, xp: xp.where(x < 1, np.nan, x * x), lambda x, _: 2 * x, [3])
        assert not hole.success and hole.fun >= 1

    def test_a_start_that_is_not_finite_ends_at_once(self, backend, method):
        with pytest.warns(RuntimeWarning, match="2 of 3"):
            result = run_one(backend, method, lambda x, _: x * x, lambda x, _: 2 * x, [[np.nan], [np.inf], [1]])
        assert result.status.tolist() == [5, 5, 0] and result.nfev[:2].tolist() == [1, 1]

    def test_no_step_goes_uphill(self, method):
        starts = np.random.default_rng(0).uniform(-3, 3, (300, 2))
        values = [minimize(rosenbrock, starts, (), method, rosenbrock_gradient, maxiter=k).fun for k in range(40)]
        assert (np.diff(values, axis=0) <= 0).all()

    def test_a_huge_first_gradient(self, backend, method):
        result = run_one(backend, method, lambda x, xp: xp.cosh(x), lambda x, xp: xp.sinh(x), [[30], [400]])
        assert result.success.all()
        assert_allclose(result.x, 0, atol=1e-6)

    def test_equal_successive_gradients_and_no_curvature(self, backend, method):
        huber = lambda x, xp: xp.where(abs(x) < 1, x * x / 2, abs(x) - 0.5)  # noqa: E731
        assert run_one(backend, method, huber, lambda x, _: x.clip(-1, 1), [1e6]).success
        wall = run_one(backend, method, lambda x, xp: xp.where(x > 0, x, np.nan), lambda x, _: 0 * x + 1, [5])
        assert not wall.success and 0 < wall.x[0] < 1e-6 and wall.nit > 0
        assert method == "frcg" or np.isfinite(wall.hess_inv).all()
        assert run_one(backend, method, lambda x, _: x, lambda x, _: 0 * x + 1, [0]).status == Status.UNBOUNDED

    def test_a_start_where_f_is_zero_is_not_taken_for_the_end(self, backend, method):
        assert run_one(backend, method, lambda x, _: x * x - 4 * x, lambda x, _: 2 * x - 4, [0]).x == pytest.approx(2)

    def test_a_trial_outside_the_domain(self, backend, method):
        result = run_one(backend, method, lambda x, xp: 100 * x - xp.log(x), lambda x, _: 100 - 1 / x, [[0.5], [90]])
        assert result.success.all()
        assert_allclose(result.x, 0.01, rtol=1e-6)


def test_dividing_by_zero_spoils_only_its_own_problem():
    with pytest.warns(RuntimeWarning, match="1 of 2"):
        result = minimize(numba.njit(lambda x: x[0] + 1 / x[0]), [[0], [2]])
    assert result.status.tolist() == [Status.INVALID, Status.OPTIMAL]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"fun": lambda x: float(open("x").read())}, r"^numba cannot compile.{1,250}vectorized=True$"),  # noqa: SIM115
        ({"fun": np.sum}, "vectorized=True"),
        ({"fun": 3}, "fun must be a function"),
        ({"jac": lambda x: np.zeros(3)}, "must have 2 entries"),
        ({"jac": "2-point"}, "jac must be"),
        ({"method": "newton"}, "method must be"),
        ({"x0": []}, "x0 is empty"),
        ({"batch_args": (5,)}, "shared data goes in args"),
        ({"x0": np.ones((3, 2)), "batch_args": (np.ones(4),)}, "do not broadcast"),
        ({"fun": lambda x: x, "vectorized": True}, r"value must have shape \(1,\)"),
        ({"backend": "gpu"}, "vectorized=True"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        minimize(**{"fun": rosenbrock, "x0": [0, 0]} | arguments)
