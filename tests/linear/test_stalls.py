"""Where the dual simplex makes no headway, the primal method takes over."""

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse

from fastlp import Model, Status, solve
from fastlp_kernels import codes
from fastlp_kernels.cpu.lp import workspace
from tests.oracles import assert_answers, assert_proved, highs_answers, paths
from tests.problems import degenerate, klee_minty, power_flow


def least_violation(model):
    """The least total by which the rows must be missed, by HiGHS."""
    m, n = model.A.shape
    A = scipy.sparse.hstack([model.A, scipy.sparse.eye_array(m), -scipy.sparse.eye_array(m)])
    bounds = np.r_[model.col_lower, np.zeros(2 * m)], np.r_[model.col_upper, np.full(2 * m, np.inf)]
    rows = scipy.optimize.LinearConstraint(A, model.row_lower, model.row_upper)
    return scipy.optimize.milp(np.r_[np.zeros(n), np.ones(2 * m)], constraints=rows, bounds=bounds).fun


def assert_settled(model, **options):
    result = solve(model, maxiter=12 * sum(model.A.shape), **options)
    assert result.status == (Status.INFEASIBLE if least_violation(model) > 1e-6 else Status.OPTIMAL)


@pytest.mark.pins_draws
@pytest.mark.parametrize("engine_name", ["dense", "sparse"])
def test_the_grid_on_which_the_dual_simplex_diverges(engine_name):
    model = power_flow(np.random.default_rng(5), 300, 65)
    assert least_violation(model) == pytest.approx(52, abs=0.1)
    assert_settled(model, engine=engine_name)


@pytest.mark.parametrize(("buses", "load"), [(300, 80), (600, 70)])
def test_overloaded_grids(rng, buses, load):
    for _ in range(4):
        assert_settled(power_flow(rng, buses, load))


def test_scenarios_of_a_grid_on_both_sides_of_its_limit(rng):
    model = power_flow(rng, 300, 60)
    factors = np.where(np.arange(750) < 300, np.linspace(0.3, 2, 12)[:, None], 1)
    loads = model.replace(row_lower=factors * model.row_lower, row_upper=factors * model.row_upper)
    expected = [Status.INFEASIBLE if least_violation(one) > 1e-6 else Status.OPTIMAL for one in loads]
    assert solve(loads).status.tolist() == expected and Status.INFEASIBLE in expected


@pytest.mark.parametrize("engine_name", ["dense", "sparse"])
def test_phase_one_proves_infeasibility(rng, monkeypatch, engine_name):
    """The first attempt is made to confirm each infeasible verdict by it."""
    first_rules = workspace.first_rules

    def confirming(*arguments):
        rules = first_rules(*arguments)
        rules.confirms_infeasible = True
        return rules

    monkeypatch.setattr(workspace, "first_rules", confirming)
    model = degenerate(rng, 400, 9, 11)
    result = solve(model, engine=engine_name, method="dual", backend="cpu")
    assert_answers(result, *highs_answers(model))
    assert_proved(model, result)
    assert max(paths(result)) < codes.RETRY


@pytest.mark.parametrize("engine_name", ["dense", "sparse"])
def test_a_feasible_problem_goes_on_to_its_optimum(engine_name):
    """By Dantzig's rule, the dual simplex would visit all 2^12 vertices of the cube that this is the dual of."""
    cube = klee_minty(12)
    model = Model(cube.row_upper, cube.A.T, cube.c, np.inf)
    result = solve(model, engine=engine_name, pricing="dantzig", scaling=False, backend="cpu")
    assert result.fun == pytest.approx(5**12) and 200 < result.nit < 2**11
    assert_proved(model, result)
