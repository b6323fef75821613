"""CVXPY's own solve is the reference."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks import tool_models
from fastlp import InputError, Status, Study, sweep


def assert_as_cvxpy(problem, values, has_unique_duals=False):
    """The variables, put back into the user's problem, are feasible and reach its optimum."""
    result = Study(problem).solve(values)
    for i in range(len(result.fun)):
        for parameter, column in values.items():
            parameter.value = column[i]
        optimum = problem.solve(solver="HIGHS", warm_start=False, mip_rel_gap=0)
        assert result.fun[i] == pytest.approx(optimum, rel=1e-6, abs=1e-7)
        for row in problem.constraints if has_unique_duals else ():
            assert result.dual(row)[i].shape == row.shape
            assert_allclose(result.dual(row)[i], row.dual_value, atol=1e-6, err_msg=str(row))
        for variable in problem.variables():
            assert result[variable][i].shape == variable.shape
            variable.save_value(np.asarray(result[variable][i]))
        assert all(np.max(row.residual) <= 1e-7 for row in problem.constraints)
        assert problem.objective.value == pytest.approx(optimum, rel=1e-6, abs=1e-7)
    return result


@pytest.mark.parametrize("name", tool_models.OF_CVXPY)
@pytest.mark.filterwarnings("ignore::RuntimeWarning:cvxpy")
def test_the_benchmarks_studies(rng, name):
    assert_as_cvxpy(*tool_models.OF_CVXPY[name](rng, 3))


@pytest.mark.parametrize("sense", ["Minimize", "Maximize"])
def test_duals_have_cvxpys_signs_and_shapes_whichever_way_a_row_is_written(rng, sense):
    X, y, p = cp.Variable((2, 3)), cp.Variable(6), cp.Parameter((2, 3))
    rows = [p <= X, y[0] == p[0, 0], p[0, 1] == y[1], cp.Constant(2) == y[2], -y[3] <= 1, cp.NonNeg(y[4] - p[1, 1])]
    rows.append(cp.Zero(y[5] - 3))
    cost = cp.sum(cp.multiply(rng.uniform(1, 2, (2, 3)), X)) + np.array([1, -2, 3, 4, 5, 6]) @ y + p[1, 2] + 7
    objective = cp.Minimize(cost) if sense == "Minimize" else cp.Maximize(-cost)
    assert_as_cvxpy(cp.Problem(objective, rows), {p: rng.normal(size=(3, 2, 3))}, has_unique_duals=True)


@pytest.mark.parametrize(
    "attribute",
    [
        {"nonneg": True},
        {"nonpos": True},
        {"symmetric": True},
        {"diag": True},
        {"boolean": True},
        {"integer": True},
        {"boolean": ([0, 1], [2, 0])},
        {"integer": ([0, 2], [1, 1])},
        {"bounds": [-1, np.arange(9.0).reshape(3, 3)]},
        {"sparsity": ([0, 2, 1], [1, 0, 2])},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:.*sparse")
def test_variables_come_back_with_their_attributes(rng, attribute):
    X, goal, weights = cp.Variable((3, 3), **attribute), cp.Parameter((3, 3)), rng.uniform(1, 2, (3, 3))
    problem = cp.Problem(cp.Minimize(cp.sum(cp.multiply(weights, cp.abs(X - goal)))))
    result = Study(problem).solve({goal: (goals := rng.normal(0, 2, (3, 3, 3)))})
    for found, goal.value in zip(result[X], goals):
        problem.solve(solver="HIGHS", mip_rel_gap=0)
        assert_allclose(found, X.value.toarray() if hasattr(X.value, "toarray") else X.value, atol=1e-7)


@pytest.mark.parametrize("attribute", ["symmetric", "diag", "nonneg"])
@pytest.mark.filterwarnings("ignore:.*sparse")
def test_parameters_with_attributes_in_the_matrix(rng, attribute):
    x, P = cp.Variable(3, nonneg=True), cp.Parameter((3, 3), **{attribute: True})
    values = rng.uniform(1, 2, (3, 3, 3))
    values = {"symmetric": values + values.swapaxes(1, 2), "diag": values * np.eye(3), "nonneg": values}[attribute]
    assert_as_cvxpy(cp.Problem(cp.Maximize(np.array([3, 2, 4]) @ x), [P @ x <= [4, 5, 6]]), {P: values})


def test_three_axes_piecewise_atoms_and_bounds_that_are_parameters(rng):
    top, T = cp.Parameter(nonneg=True), cp.Parameter((2, 3, 2))
    X, y = cp.Variable((2, 3, 2)), cp.Variable(2, bounds=[0, top])
    cost = cp.sum(cp.maximum(X - T, 2 * (T - X))) + 2 * cp.norm_inf(y - 3) + cp.sum_largest(y, 1) / 9
    assert_as_cvxpy(
        cp.Problem(cp.Minimize(cost), [X <= 1]), {top: rng.uniform(1, 4, 3), T: rng.normal(size=(3, 2, 3, 2))}
    )


def test_a_value_that_a_parameters_attributes_forbid_is_invalid():
    x, weight = cp.Variable(name="x"), cp.Parameter(nonneg=True, name="weight")
    study = Study(cp.Problem(cp.Minimize(weight * cp.abs(x - 1)), [x >= 2, x <= 3]))
    with pytest.warns(RuntimeWarning, match="factor 'weight' has a value that its attributes"):
        result = study.solve({weight: [2, -2]})
    assert result.status.tolist() == [0, Status.INVALID] and result.fun[0] == pytest.approx(2)
    with pytest.raises(InputError, match="'weight' has no nominal value"):
        study.solve()


def shop():
    x, need = cp.Variable(2, nonneg=True, name="x"), cp.Parameter(2, name="need", value=[40, 30])
    price = cp.Parameter(name="price", value=12)
    return cp.Problem(cp.Minimize(price * x[0] + 16 * x[1]), [np.array([[1, 2], [1, 1]]) @ x >= need])


def test_the_users_problem_is_not_changed_and_later_changes_do_not_reach_the_study():
    problem = shop()
    study = Study(problem, outputs={"bags": "sum('x')"})
    assert study.solve({"need": [[50, 30]]})["bags"] == pytest.approx([30])
    assert problem.var_dict["x"].value is None and problem.param_dict["need"].value.tolist() == [40, 30]
    problem.param_dict["price"].value = 99
    assert study.solve().fun == pytest.approx(400) and set(study.factors) == {"need", "price"}


def test_a_sweep_takes_cvxpys_own_objects():
    problem = shop()
    (x,), need, price = problem.variables(), problem.param_dict["need"], problem.param_dict["price"]
    study = Study(problem, {price: 13})
    runs = sweep(study, {need: "20%", price: "5%"}, n=50, seed=1, correlation={(need, price): 0.3}, keep=[x])
    assert_allclose(runs.outputs[x], study.solve({need: runs.inputs[need], price: runs.inputs[price]})[x], atol=1e-9)
    assert runs.summary(of="x[1]")["base"] == pytest.approx(10) and runs.inputs["price"].min() > 12.3


def test_names_that_repeat_or_are_made_up():
    a, b, c = cp.Variable(name="x"), cp.Variable(name="x"), cp.Variable()
    p, q = cp.Parameter(name="p", value=1), cp.Parameter(name="p", value=2)
    study = Study(cp.Problem(cp.Minimize(a + b + c), [a >= p, b >= q, c >= 0]))
    result = study.solve({q: 5})
    assert (result[a], result[b], result[c]) == (1, 5, 0)
    assert list(sweep(study, {p: [1, 2]}).outputs) == ["x", "x#2"]
    with pytest.raises(KeyError, match="not one of the study's variables"):
        result[cp.Variable(name="x")]


def test_infeasible_and_unbounded_scenarios():
    x, low, cost = cp.Variable(), cp.Parameter(), cp.Parameter()
    y = cp.Variable(nonneg=True)
    result = Study(cp.Problem(cp.Minimize(x + cost * y), [x >= low, x <= 1])).solve({low: [0, 2, 0], cost: [1, 1, -1]})
    assert result.status.tolist() == [0, Status.INFEASIBLE, Status.UNBOUNDED]
    assert_allclose(result[x], [0, np.nan, np.nan])


@pytest.mark.parametrize(
    ("cost", "row", "message"),
    [
        (lambda x, p, q: cp.sum_squares(x), lambda x, p, q: x >= p, "the objective.*is not linear"),
        (lambda x, p, q: x[0], lambda x, p, q: cp.norm(x) <= p, "constraint 1, .*is not linear"),
        (lambda x, p, q: x[0], lambda x, p, q: cp.abs(x) >= p, "constraint 1, .*nor convex"),
        (lambda x, p, q: x[0], lambda x, p, q: p * q * x >= 1, "constraint 1, .*not DPP in 'p' and 'q'"),
        (lambda x, p, q: x[0] / p, lambda x, p, q: x >= q, "the objective.*not DPP in 'p'"),
        (lambda x, p, q: x[0], lambda x, p, q: x >= cp.exp(p), "constraint 1, "),
        (lambda x, p, q: cp.trace(cp.Variable((2, 2), PSD=True, name="S")), lambda x, p, q: x >= p, "'S' is semi"),
    ],
)
def test_what_is_not_linear_or_not_dpp_is_named(cost, row, message):
    leaves = cp.Variable(2, name="x"), cp.Parameter(name="p", value=1), cp.Parameter(name="q", value=1)
    with pytest.raises(InputError, match=message):
        Study(cp.Problem(cp.Minimize(cost(*leaves)), [leaves[0] <= 9, row(*leaves)]))
