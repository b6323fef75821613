import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastlp import InputError, Status, bfgs, dfp, frcg

A, B, X0 = np.array([[1, 0.5], [0.5, 1.5]]), [-3, -4], [0, 1]
every_method = pytest.mark.parametrize("method", [bfgs, dfp, frcg])


def conditioned(rng, count, d, condition):
    rotations = np.linalg.qr(rng.standard_normal((count, d, d))).Q
    return rotations * np.geomspace(1, condition, d) @ rotations.mT / np.sqrt(condition)


@pytest.mark.parametrize(("method", "after_two"), [(bfgs, [11 / 9, 7 / 9]), (dfp, [7 / 6, 5 / 6]), (frcg, [9, 3])])
def test_the_textbook_example(backend, method, after_two):
    for step_size in (None, -1):
        result = method(A, B, x0=X0, step_size=step_size, backend=backend)
        assert (result.status, result.nit, result.backend) == (Status.OPTIMAL, 2, backend)
        assert_allclose([*result.x, result.fun], [1, 1, -3.5])
    if method is frcg:
        assert result.hess_inv is None
    else:
        assert_allclose(result.hess_inv, np.linalg.inv(2 * A))
    fixed = method(A, B, 5, X0, step_size=1, maxiter=2, backend=backend)
    assert (fixed.status, fixed.nit) == (Status.LIMIT, 2)
    assert_allclose(fixed.x, after_two)
    assert_allclose([fixed.fun, *fixed.jac], [fixed.x @ A @ fixed.x + fixed.x @ B + 5, *(2 * A @ fixed.x + B)])


@every_method
@pytest.mark.parametrize(("d", "condition"), [(1, 1), (3, 1e8), (7, 1e4), (19, 1e8), (60, 1e3)])
def test_random_quadratics_agree_with_a_direct_solve(backend, rng, method, d, condition):
    skew, x = rng.standard_normal((3, d, d)), rng.standard_normal((3, d))
    matrices = conditioned(rng, 3, d, condition) + skew - skew.mT
    b = -np.einsum("kij,kj->ki", matrices + matrices.mT, x)
    result = method(matrices, b, gtol=1e-10, backend=backend)
    assert result.success.all()
    assert_allclose(result.x, np.linalg.solve(matrices + matrices.mT, -b[..., None])[..., 0], atol=1e-6)
    assert (np.linalg.norm(result.jac, axis=1) <= 1e-10).all()


@every_method
def test_several_hundred_variables_and_broadcasting(rng, method):
    matrices, b = conditioned(rng, 2, 301, 1e4), rng.standard_normal((3, 1, 301))
    result = method(matrices, b)
    expected = np.linalg.solve(matrices, -b[..., None] / 2)[..., 0]
    assert_allclose(result.x, expected, atol=1e-10 * 1e4 * abs(expected).max())  # tol times the condition number
    assert result[2, 1].success


def test_the_true_hessian_or_its_inverse_gives_one_step(backend):
    for result in (
        bfgs(A, B, H0=2 * A, backend=backend),
        dfp(A, [B, B], B0=[np.linalg.inv(2 * A)] * 2, backend=backend),
    ):
        assert_array_equal(result.nit, 1)


@every_method
def test_each_problem_gets_its_own_verdict(backend, method):
    cases = [
        (A, B, Status.OPTIMAL),
        (-A, B, Status.UNBOUNDED),
        ([[1, 0], [0, 0]], [1, 1], Status.UNBOUNDED),
        ([[1, 1], [1, 1]], [2, 2], Status.OPTIMAL),
        ([[1, 0], [0, -1]], [0, 0], Status.UNBOUNDED),  # starts at a saddle
        ([[1, 0], [0, -1]], [1, 0], Status.UNBOUNDED),  # walks into one
        ([[0, 1], [0, 0]], [0, 0], Status.UNBOUNDED),
        ([[0, 0], [0, 0]], [0, 0], Status.OPTIMAL),
        ([[1, np.nan], [0, 1]], B, Status.INVALID),
        (A, [np.inf, 0], Status.INVALID),
        (A, B, Status.OPTIMAL),
    ]
    matrices, vectors, statuses = zip(*cases)
    with pytest.warns(RuntimeWarning, match="2 of 11"):
        result = method(matrices, vectors, backend=backend)
    assert result.status.tolist() == list(statuses)
    assert np.isnan(result.x[8]).all() and result.x[10].tolist() == result.x[0].tolist()


@every_method
def test_success_is_never_claimed_for_a_gradient_that_only_the_updates_believe(backend, rng, method):
    matrices, b = conditioned(rng, 4, 6, 100), 1e12 * rng.standard_normal((4, 6))
    result = method(matrices, b, gtol=1e-8, backend=backend)
    assert set(result.status) <= {Status.NUMERICAL, Status.LIMIT}
    assert_allclose(result.x, np.linalg.solve(matrices, -b[..., None] / 2)[..., 0], rtol=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"A": np.ones((2, 3))}, "A must be square"),
        ({"A": None}, "A is missing"),
        ({"b": [1, 2, 3]}, r"b has shape \(3,\)"),
        ({"x0": [0, np.nan]}, r"x0\[1\] is nan"),
        ({"b": np.ones((3, 2)), "x0": np.ones((4, 2))}, "do not broadcast"),
        ({"H0": [[1, 2], [2, 1]]}, "H0 is not symmetric positive definite"),
        ({"H0": [[1, 0.5], [0, 1]]}, "H0 is not symmetric"),
        ({"H0": [np.eye(2), np.zeros((2, 2))]}, r"H0\[1\] is not"),
        ({"step_size": 0}, "step_size must be positive"),
        ({"gtol": -1}, "gtol must be"),
        ({"maxiter": -1}, "maxiter must be"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        bfgs(**{"A": A, "b": B} | arguments)


@every_method
@pytest.mark.parametrize("d", [4, 25])
def test_units_change_neither_the_status_nor_the_answer(backend, rng, method, d):
    matrices, x = conditioned(rng, 6, d, 100), rng.standard_normal((6, d))
    units, heights = 10.0 ** rng.integers(-9, 10, (6, d)), 10.0 ** rng.integers(-9, 10, (6, 1))
    b = -2 * np.einsum("kij,kj->ki", matrices, x) * heights / units
    result = method(matrices * heights[..., None] / units[:, None] / units[..., None], b, backend=backend, threads=2)
    assert result.success.all()
    assert_allclose(result.x / units, x, atol=1e-7)
