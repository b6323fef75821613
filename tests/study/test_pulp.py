"""PuLP with HiGHS is the reference."""

import pulp
import pytest
from numpy.testing import assert_allclose

import fastlp
from fastlp import InputError, Study

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def shop(sense=pulp.LpMinimize, category="Continuous", iron=30):
    problem = pulp.LpProblem("shop", sense)
    a, b, free = pulp.LpVariable("a", 0, cat=category), pulp.LpVariable("b", 0, 99), pulp.LpVariable("free")
    problem += sense * (12 * a + 16 * b + free + 5)
    rows = a + 2 * b >= 40.5, -a - b + 1 <= 1 - iron, free == a - 3
    problem += rows[0], "protein"
    problem += rows[1]
    problem += rows[2], "link"
    return problem, rows


@pytest.mark.parametrize("sense", [pulp.LpMinimize, pulp.LpMaximize])
@pytest.mark.parametrize("category", ["Continuous", "Integer"])
def test_variables_and_duals_are_pulps(sense, category, lacks):
    problem, rows = shop(sense, category)
    result = Study(problem).solve()
    assert [it.value() for it in problem.variables()] == [None] * 3
    if not (cbc := pulp.COIN_CMD(msg=False)).available():
        lacks("programs", "cbc is not installed")
    problem.solve(cbc)
    assert result.fun == pytest.approx(problem.objective.value())
    assert_allclose([result[it] for it in problem.variables()], [it.value() for it in problem.variables()])
    if category == "Continuous":
        assert_allclose([result.dual(it) for it in rows], [it.pi for it in rows])


def test_formulas_and_a_function_agree():
    driven = Study(shop()[0], {"iron": 30}, {"rhs:_C1": "-iron"}).solve({"iron": [25, 50]})
    assert_allclose(Study(lambda iron: shop(iron=iron)[0], {"iron": 30}).solve({"iron": [25, 50]}).fun, driven.fun)


def test_solve_points_to_study_and_special_ordered_sets_are_refused():
    problem, _ = shop()
    with pytest.raises(InputError, match=r"fastlp\.Study\(model\)"):
        fastlp.solve(problem)
    problem.sos1[0] = dict.fromkeys(problem.variables(), 1)
    with pytest.raises(InputError, match="special ordered sets"):
        Study(problem)
