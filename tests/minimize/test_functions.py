import numba
import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

from fastlp import InputError, Status, minimize
from fastlp_kernels.operand import namespace
from tests.minimize.classics import CLASSICS, by_fastlp, by_scipy

every_method = pytest.mark.parametrize("method", ["bfgs", "dfp", "frcg"])


def rosenbrock(x):
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2


def branching(x):
    return rosenbrock(x) if x[0] < 1e99 else np.inf


def rosenbrock_gradient(x):
    return np.array([-400 * x[0] * (x[1] - x[0] ** 2) - 2 * (1 - x[0]), 200 * (x[1] - x[0] ** 2)])


@pytest.mark.parametrize("name", CLASSICS)
def test_bfgs_succeeds_wherever_scipys_does(backend, name):
    ours, theirs = by_fastlp(name, "bfgs", backend), by_scipy(name)
    assert ours.success or not theirs.success
    assert ours.fun <= theirs.fun * (1 + 1e-6) + 1e-8


@every_method
@pytest.mark.parametrize("jac", [None, rosenbrock_gradient])
@pytest.mark.parametrize(("fun", "evaluation"), [(rosenbrock, "traced"), (branching, "numba")])
def test_many_starts_with_a_plain_function(rng, method, jac, fun, evaluation):
    result = minimize(fun, rng.uniform(-2, 2, (5, 40, 2)), method=method, jac=jac)
    assert result.evaluation == evaluation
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
    assert result.success.all() and max(sizes) == 11 > sizes[-1]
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
        return (x[0] - centre[0]) ** 2 if x[0] < 99 else np.inf

    assert minimize(fun, [0]).evaluation == "numba"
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
        ({"fun": lambda x: x}, "one number"),
        ({"bounds": [(0, 1), (3, 2)]}, r"bounds of x\[1\] cross"),
        ({"bounds": [(0, 1)] * 3}, "x0 has 2 variables"),
        ({"bounds": [0, 1, 2]}, r"expected \(..., d, 2\)"),
        ({"bounds": [(0, np.nan)]}, "upper bound"),
        ({"options": {"maxitre": 1}}, "did you mean 'maxiter'"),
        ({"bounds": [(0, 1)], "backend": "gpu"}, "lacks bounds"),
        ({"fun": 3}, "fun must be a function"),
        ({"jac": lambda x: np.zeros(3)}, "must have 2 entries"),
        ({"jac": "5-point"}, "jac must be"),
        ({"method": "newton"}, "method must be"),
        ({"x0": []}, "x0 is empty"),
        ({"batch_args": (5,)}, "shared data goes in args"),
        ({"x0": np.ones((3, 2)), "batch_args": (np.ones(4),)}, "do not broadcast"),
        ({"fun": lambda x: x, "vectorized": True}, r"value must have shape \(1,\)"),
        ({"fun": branching, "backend": "gpu"}, "branches on a value.*vectorized=True"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        minimize(**{"fun": rosenbrock, "x0": [0, 0]} | arguments)


both_paths = pytest.mark.parametrize("branches", [False, True], ids=["traced", "numba"])


@both_paths
def test_an_index_past_the_end_raises(branches):
    def beyond_x(x):
        return x[2] ** 2 if not branches or x[0] < 9 else 0.0

    def beyond_data(x, y):
        return x[0] ** 2 + y[3] if not branches or x[0] < 9 else 0.0

    with pytest.raises(IndexError):
        minimize(beyond_x, [1, 1])
    with pytest.raises(IndexError):
        minimize(beyond_data, [1], batch_args=(np.ones((5, 3)),))


def test_an_index_that_strays_only_later_raises_too():
    @numba.njit
    def pick(table, x):
        return table[int(x[0])]

    with pytest.raises(IndexError):
        minimize(lambda x, table: pick(table, x) - x[0], [0.5], args=(np.zeros(4),))


@both_paths
def test_a_function_may_write_to_x(branches):
    def fun(x):
        x[0] -= 3
        return x[0] ** 2 if not branches or x[0] < 1e99 else 0.0

    assert minimize(fun, [6]).x == pytest.approx(3)
    assert minimize(fun, [6], jac=lambda x: 2 * (x - 3)).x == pytest.approx(3)


@pytest.mark.parametrize(
    "fun", [rosenbrock, branching, lambda x: rosenbrock(x.T)], ids=["traced", "numba", "vectorized"]
)
def test_a_jac_that_disagrees_is_reported_and_set_aside(fun):
    vectorized = fun not in (rosenbrock, branching)
    with pytest.warns(RuntimeWarning, match=r"jac disagrees with fun.*x\[1\]"):
        result = minimize(fun, [-1.2, 1], jac=lambda x: rosenbrock_gradient(x.T).T * [1, -1], vectorized=vectorized)
    assert result.success and result.x == pytest.approx(1)


@pytest.mark.filterwarnings("error")
def test_a_right_jac_is_not_reported_at_a_minimum_a_kink_or_in_tiny_units():
    minimize(rosenbrock, [1, 1], jac=rosenbrock_gradient)
    minimize(lambda x: abs(x[0]), [0], jac=np.sign)
    minimize(lambda x: np.tanh(1e9 * x[0]), [0], jac=lambda x: 1e9 / np.cosh(1e9 * x) ** 2, maxiter=0)


@pytest.mark.parametrize("d", [3, 23])
@pytest.mark.parametrize("bounds", [None, [(-0.5, 0.8)]])
@every_method
def test_bits_depend_on_neither_neighbours_nor_threads(rng, d, bounds, method):
    def fun(x, weight):
        return np.sum(weight * (x[1:] - x[:-1] ** 2) ** 2 + np.log1p((1 - x[:-1]) ** 2))

    def bits(chosen, threads):
        arguments = {"batch_args": (weights[chosen],), "bounds": bounds, "threads": threads}
        result = minimize(fun, starts[chosen], method=method, **arguments)
        return [getattr(result, field) for field in ("x", "fun", "jac", "nfev", "status", "hess_inv")][
            : 6 - (method == "frcg")
        ]

    starts, weights, order = rng.uniform(-2, 2, (70, d)), rng.uniform(1, 100, 70), rng.permutation(70)
    together = bits(slice(None), 1)
    for chosen in (order, order[:1]):
        assert [it.tobytes() for it in bits(chosen, 3)] == [it[chosen].tobytes() for it in together]


@pytest.mark.parametrize("method", [None, "L-BFGS-B", "BFGS", "CG"])
def test_calls_as_scipys_users_write_them(method):
    result = minimize(
        scipy.optimize.rosen, [1.3, 0.7, 0.8], method=method, jac="2-point", tol=1e-8, options={"disp": False}
    )
    assert result.success and result.x == pytest.approx(1)
    assert minimize(rosenbrock, [-1, 1], method=method, options={"maxiter": 2}).nit == 2
    assert minimize(rosenbrock, [-1, 2], tol=0.01).nfev < minimize(rosenbrock, [-1, 2]).nfev
    with pytest.warns(UserWarning, match="maxcor"):
        assert np.linalg.norm(minimize(rosenbrock, [0, 0], options={"gtol": 1e-3, "maxcor": 5}).jac) <= 1e-3


def test_an_image_cube_with_one_start_is_a_problem_for_each_pixel(rng):
    cube = rng.random((4, 5, 7))
    result = minimize(lambda x, y: np.sum((x[0] - y) ** 2), [0], batch_args=(cube,), batch_ndim=2)
    assert_allclose(result.x[..., 0], cube.mean(axis=2))
    assert minimize(rosenbrock, np.empty((0, 2))).x.shape == (0, 2)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_time_limit_leaves_the_rest_at_limit_and_progress_is_shown(capsys, vectorized):
    result = minimize(
        lambda x: rosenbrock(x.T), np.full((50, 2), -1.0), time_limit=0, progress=True, vectorized=vectorized
    )
    assert set(result.status) == {Status.LIMIT} and (result.x == -1).all()
    assert "100%" in capsys.readouterr().err


@both_paths
def test_a_start_on_an_infinite_slope(branches):
    def fun(x):
        return x[0] - 2 * np.sqrt(x[0]) if not branches or x[0] < 1e99 else 0.0

    assert minimize(fun, [0]).x == pytest.approx(1)
