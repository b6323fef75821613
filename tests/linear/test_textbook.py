"""Problems whose answers are known by hand or from the literature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastlp import Model, Status, linprog, solve
from tests.oracles import assert_proved
from tests.problems import INF, beale, diet, klee_minty


def test_diet_problem(backend):
    result = solve(diet(), backend=backend)
    assert (result.status, result.success, result.backend) == (Status.OPTIMAL, True, backend)
    assert result.fun == pytest.approx(400)
    assert_allclose(result.x, [20, 10])
    assert_allclose(result.row_duals, [4, 8])
    assert_allclose(result.row_activity, [40, 30])
    assert result.reduced_costs.tolist() == [0, 0]
    assert result.basis.tolist() == [0, 0, 1, 1]


def test_maximisation(backend):
    result = linprog([2, -3, 1], [[1, 1, 1], [4, -3, 1], [2, 1, -1]], [10, 3, 10], maximize=True, backend=backend)
    assert result.fun == pytest.approx(3)


def test_fractional_optimum(backend):
    assert linprog([-2, 3], [[3, 4], [7, 4]], [24, 16], backend=backend).fun == pytest.approx(-32 / 7)


def test_unbounded_problem_has_a_ray(backend):
    model = Model([2, 1], [[1, -1], [2, -1]], -INF, [10, 40], maximize=True)
    result = solve(model, backend=backend)
    assert result.status == Status.UNBOUNDED
    assert_proved(model, result)


def test_infeasible_problem_has_a_farkas_vector(backend):
    model = diet().replace(col_upper=5)
    result = solve(model, backend=backend)
    assert result.status == Status.INFEASIBLE
    assert_proved(model, result)


def test_an_improving_ray_does_not_hide_infeasibility(backend):
    assert linprog([-1, -1], [[1, -1], [-1, 1]], [-1, -1], backend=backend).status == Status.INFEASIBLE


@pytest.mark.parametrize("crossed", [{"col_lower": [0, 3], "col_upper": 2}, {"row_upper": [50, 29]}])
def test_crossed_bounds_are_infeasible_with_a_zero_proof(backend, crossed):
    result = solve(diet().replace(**crossed), backend=backend)
    assert result.status == Status.INFEASIBLE
    assert result.farkas.tolist() == [0, 0]


def test_duals_and_offset_are_in_the_models_own_sense(backend):
    result = solve(diet().replace(c=[-12, -16], maximize=True, offset=7), backend=backend)
    assert result.fun == pytest.approx(-393)
    assert_allclose(result.row_duals, [-4, -8])


def test_beales_example_does_not_cycle(backend):
    assert solve(beale(), backend=backend).fun == pytest.approx(-1 / 20)


@pytest.mark.parametrize("n", [3, 8, 15, 24])
def test_klee_minty_cube(backend, n):
    assert solve(klee_minty(n), backend=backend).fun == pytest.approx(5.0**n, rel=1e-12)


def test_no_rows(backend):
    result = linprog([[1, -1], [-1, -1]], bounds=[(2, None), (0, 3)], backend=backend)
    assert result.status.tolist() == [Status.OPTIMAL, Status.UNBOUNDED]
    assert result.x[0].tolist() == [2, 3]
    assert result.ray[1].tolist() == [1, 0]


def test_empty_batch(backend):
    result = linprog(np.ones((0, 3)), np.ones((2, 3)), [1, 1], backend=backend)
    assert (result.x.shape, result.fun.shape, result.slack.shape) == ((0, 3), (0,), (0, 2))
    assert result.message == "0 problems."
