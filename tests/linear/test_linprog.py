import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

from fastlp import InputError, linprog


def problem(rng, count):
    x, A_ub, A_eq = rng.random((count, 6)), rng.standard_normal((count, 4, 6)), rng.standard_normal((2, 6))
    rows = {"A_ub": A_ub, "b_ub": np.einsum("kmn,kn->km", A_ub, x) + 0.3, "A_eq": A_eq, "b_eq": x @ A_eq.T}
    return {"c": rng.standard_normal((count, 6)), **rows, "bounds": np.stack([x - 1, x + 1], axis=-1)}


def test_scipys_fields_have_scipys_values_and_signs(backend, rng):
    batch = problem(rng, 10)
    results = linprog(**batch, backend=backend)
    for k in range(10):
        theirs = scipy.optimize.linprog(**{name: part if name == "A_eq" else part[k] for name, part in batch.items()})
        for field in ("x", "fun", "slack", "con"):
            assert_allclose(results[k][field], theirs[field], atol=1e-8)
        for field in ("ineqlin", "eqlin", "lower", "upper"):
            assert_allclose(results[k][field].marginals, theirs[field].marginals, atol=1e-8)
            assert_allclose(results[field].residual[k], theirs[field].residual, atol=1e-8)


def test_a_result_outlives_changes_to_its_inputs(rng):
    batch = problem(rng, 10)
    first, second = linprog(**batch), linprog(**batch)
    expected = first.slack.copy(), first.lower.residual
    for array in batch.values():
        array[:] = 0
    assert_allclose(second.slack, expected[0])
    assert_allclose(second.lower.residual, expected[1])


@pytest.mark.parametrize(
    ("bounds", "x"),
    [
        (None, [0, 4]),
        ((1, 3), [1, 3]),
        ([(1, None)], [1, 3]),
        ([(-1, np.nan), (None, 2)], [-1, 2]),
        (scipy.optimize.Bounds(1, 2), [1, 2]),
        (scipy.optimize.Bounds([[0, 0], [1, 0]], np.inf), [[0, 4], [1, 3]]),
        ([[(0, None), (0, 1)], [(2, None), (None, None)]], [[0, 1], [2, 2]]),
        ([[(0, 1)], [(1, 2)]], [[0, 1], [1, 2]]),
    ],
)
def test_every_way_to_give_bounds(bounds, x):
    assert_allclose(linprog([1, -1], [[1, 1]], 4, bounds=bounds).x, x)


@pytest.mark.parametrize("method", ["highs", "HiGHS-DS", "simplex", "revised simplex"])
def test_scipys_simplex_methods_and_options_are_accepted(method):
    options = {"maxiter": 50, "disp": False, "tol": 1e-9, "bland": True, "primal_feasibility_tolerance": 1e-7}
    assert linprog([-1], [[2]], [1], method=method, options=options).fun == -0.5


@pytest.mark.parametrize(
    "extra", [{"method": "interior-point"}, {"options": {"rr": True}}, {"x0": [0]}, {"callback": print}]
)
def test_what_has_no_meaning_warns(extra):
    with pytest.warns(scipy.optimize.OptimizeWarning, match="no meaning"):
        assert linprog([-1], [[2]], [1], **extra).fun == -0.5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"A_ub": [[1, 1]]}, "b_ub is missing"),
        ({"b_eq": [1]}, "A_eq is missing"),
        ({"A_ub": [[1, 1, 1]], "b_ub": [1]}, r"A_ub has shape \(1, 3\)"),
        ({"A_eq": [[1, 1]], "b_eq": [1, 2]}, r"b_eq has shape \(2,\)"),
        ({"A_eq": [[1, 1]], "b_eq": [np.inf]}, r"b_eq\[0\] is inf"),
        ({"bounds": [(0, 1)] * 3}, r"bounds has shape \(3, 2\)"),
        ({"bounds": (np.inf, None)}, r"bounds \(lower\)\[0\] is inf"),
        ({"bounds": ("a", 1)}, "bounds must hold real numbers"),
        ({"method": "newton"}, "method must be one of"),
        ({"options": {"colour": 1}}, "unknown option 'colour'"),
    ],
)
def test_bad_input_is_named_as_the_caller_named_it(arguments, message):
    with pytest.raises(InputError, match=message):
        linprog([1, 1], **arguments)
