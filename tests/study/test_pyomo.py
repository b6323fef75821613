"""Pyomo with HiGHS is the reference."""

import numpy as np
import pyomo.environ as pyo
import pytest
from numpy.testing import assert_allclose

from benchmarks import tool_models
from fastlp import InputError, Status, Study, sweep


def assert_as_pyomo(model, values, outputs=(), has_unique_duals=False):
    result = Study(model).solve(values)
    if has_unique_duals:
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    for i in range(len(result.fun)):
        for name, column in values.items():
            for parameter, value in zip(model.find_component(name).values(), np.atleast_1d(column[i])):
                parameter.value = value
        pyo.SolverFactory("appsi_highs").solve(model)
        assert result.fun[i] == pytest.approx(pyo.value(next(model.component_data_objects(pyo.Objective, active=True))))
        for it in outputs:
            assert_allclose(np.ravel(result[it][i]), [pyo.value(element) for element in it.values()], atol=1e-6)
        for it in model.component_objects(pyo.Constraint, active=True) if has_unique_duals else ():
            assert_allclose(np.ravel(result.dual(it)[i]), [model.dual[row] for row in it.values()], atol=1e-6)


@pytest.mark.parametrize("name", tool_models.OF_PYOMO)
def test_the_benchmarks_studies(rng, name):
    model, values = tool_models.OF_PYOMO[name](rng, 3)
    assert_as_pyomo(model, values, [model.output])


@pytest.mark.parametrize("sign", [1, -1])
def test_blocks_fixed_variables_ranges_bounds_and_duals(rng, sign):
    m = pyo.ConcreteModel()
    m.a, m.b = pyo.Param(initialize=2, mutable=True), pyo.Param(initialize=0, mutable=True)
    m.plain = pyo.Param(initialize=3)
    m.site = pyo.Block(["south", "north"])
    for i, site in enumerate(m.site.values()):
        site.need = pyo.Param([3, 1], initialize={3: 4 + i, 1: 1}, mutable=True)
        site.x = pyo.Var([3, 1], bounds=(-m.a, 50 + m.b))
        site.meet = pyo.Constraint([3, 1], rule=lambda it, k: m.a * it.x[k] / (1 + m.b**2) >= it.need[k] + m.b)
    m.y, m.z, m.w, m.fixed = pyo.Var(), pyo.Var(), pyo.Var(bounds=(m.b - m.a, None)), pyo.Var(initialize=1.5)
    m.fixed.fix()
    m.ranged = pyo.Constraint(expr=(m.b, m.y + m.a, 9 * m.a))
    m.equal = pyo.Constraint(expr=pyo.exp(m.b) == m.fixed * m.z - m.fixed)
    m.off = pyo.Constraint(expr=m.y >= 99)
    m.off.deactivate()
    m.total = pyo.Expression(expr=sum((k + 1) * site.x[k] for site in m.site.values() for k in (1, 3)))
    m.curved = pyo.Expression([1, 2], rule=lambda m, k: m.y**k * m.a + pyo.sqrt(m.z))
    cost = m.plain * m.total - (m.a + m.b) * m.y + 2 * m.z + m.w + m.a * m.fixed + pyo.log(m.a)
    m.cost = pyo.Objective(expr=sign * cost, sense=pyo.minimize if sign > 0 else pyo.maximize)
    values = {"a": rng.uniform(1, 3, 3), "b": rng.random(3), "site[north].need": rng.uniform(1, 5, (3, 2))}
    assert_as_pyomo(m, values, [m.site["north"].x, m.y, m.w, m.fixed, m.total, m.curved], has_unique_duals=True)


def knapsack():
    m = pyo.ConcreteModel()
    m.room = pyo.Param(initialize=10, mutable=True)
    m.worth = pyo.Param(["a", "b"], [1, 2], initialize=lambda m, k, j: 3 * j + (k == "a"), mutable=True)
    m.take, m.loose = pyo.Var(["a", "b"], [1, 2], within=pyo.Binary), pyo.Var(within=pyo.NonNegativeIntegers)
    m.fits = pyo.Constraint(expr=sum((2 + j) * m.take[k, j] for k, j in m.take) + 2 * m.loose <= m.room)
    m.value = pyo.Objective(expr=pyo.sum_product(m.worth, m.take) + 1.1 * m.loose, sense=pyo.maximize)
    return m


def test_integers(rng):
    assert_as_pyomo(knapsack(), {"room": rng.uniform(3, 20, 5), "worth": rng.uniform(1, 9, (5, 4))})


def test_a_dict_by_index_sets_those_elements():
    study = Study(knapsack())
    by_index = study.solve({"worth": {("b", 2): [1, 20], ("a", 1): 9}})
    assert_allclose(by_index.fun, study.solve({"worth": [[9, 7, 3, 1], [9, 7, 3, 20]]}).fun)
    with pytest.raises(InputError, match=r"no factor named 'worth\[c,1\]'"):
        study.solve({"worth": {("c", 1): 9}})
    with pytest.raises(InputError, match="given twice"):
        study.solve({"worth": {("a", 1): 9}, "worth[a,1]": 8})
    assert Study(knapsack(), {"worth": {("b", 2): 20, ("a", 1): 9}}).solve().fun == by_index.fun[1]


def test_a_function_whose_factor_is_a_dict_gets_one():
    def build(worth):
        model = knapsack()
        model.worth.store_values(worth)
        return model

    study = Study(build, {"worth": {("b", 2): 20.0, ("a", 1): 9.0}})
    given = {"worth": {("b", 2): [1, 20], ("a", 1): 9}}
    assert_allclose(study.solve(given).fun, Study(knapsack()).solve(given).fun)
    with pytest.raises(InputError, match="one number for each key"):
        Study(build, {"worth": {("b", 2): [1, 2]}})


def test_components_and_their_elements_are_keys_and_the_model_is_not_changed():
    m = knapsack()
    study = Study(m)
    result = study.solve(pyo.ComponentMap([(m.room, [4, 3]), (m.worth["b", 2], 20)]))
    assert_allclose(result[m.take], [[0, 0, 0, 1], [1, 0, 0, 0]])
    assert_allclose(result[m.take["b", 2]], [1, 0])
    assert m.room.value == 10 and m.take["a", 1].value is None and study.factors == ("room", "worth")
    assert sweep(study, {"room": [4, 3], m.worth: "0%"}).outputs["take[a,2]"].tolist() == [1, 0]


def test_a_quotient_by_zero_and_a_condition():
    m = pyo.ConcreteModel()
    m.p, m.x = pyo.Param(initialize=1, mutable=True), pyo.Var()
    m.row = pyo.Constraint(expr=m.x >= pyo.Expr_if(m.p >= 2, 10, 1))
    m.cost = pyo.Objective(expr=m.x / m.p)
    with pytest.warns(RuntimeWarning, match="INVALID"):
        result = Study(m).solve({"p": [1, 2, 0]})
    assert result.status[2] == Status.INVALID and result.fun[:2].tolist() == [1, 5]


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda m: pyo.Constraint(expr=m.loose * m.take["a", 1] <= 1), "constraint 'more': it is not linear"),
        (lambda m: pyo.Constraint(expr=pyo.exp(m.loose) <= 9), "constraint 'more': it is not linear"),
        (lambda m: pyo.Objective(expr=m.loose), "are both active"),
        (lambda m: pyo.SOSConstraint(var=m.take, sos=1), "SOSConstraint 'more'"),
    ],
)
def test_what_is_not_linear_is_named(add, message):
    m = knapsack()
    m.more = add(m)
    with pytest.raises(InputError, match=message):
        Study(m)


def test_an_abstract_model_and_a_parameter_with_no_value():
    with pytest.raises(InputError, match="create_instance"):
        Study(pyo.AbstractModel())
    m = knapsack()
    m.least = pyo.Param(mutable=True)
    m.more = pyo.Constraint(expr=m.loose >= m.least)
    assert Study(m).solve({"least": 5})["loose"] == 5
    with pytest.raises(InputError, match="'least' has no nominal value"):
        sweep(Study(m), {"room": [1, 2]})
    assert sweep(Study(m), {"least": [1, 2]}).summary()["base"] is None
