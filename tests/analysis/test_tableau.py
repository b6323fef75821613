import itertools
from fractions import Fraction

import numpy as np
import pytest

from fastlp import InfNum, InputError, Model, Status, Tableau, solve
from tests.problems import INF, beale, degenerate, diet

M = InfNum(0, 1)


@pytest.mark.parametrize("start", ["two_phase", "big_m", "dual", ["x", "s_iron"], lambda tableau: tableau.columns[:2]])
def test_every_start_reaches_the_optimum(start):
    tableau = Tableau(diet(), start).solve()
    assert (tableau.status, tableau.objective, tableau.x, tableau.is_optimal()) == (Status.OPTIMAL, 400, [20, 10], True)


def test_the_duals_tableaux():
    for tableau in (Tableau(diet(), "dual"), Tableau(diet().dual())):
        assert [step.objective for step in list(tableau.steps())] == [0, 320, 400]


def test_big_m_stays_symbolic():
    tableau = Tableau(diet(), "big_m")
    assert tableau.columns == ["x", "y", "s_protein", "s_iron", "a_protein", "a_iron"]
    assert (tableau.reduced_costs[:2], tableau.objective) == ([12 - 2 * M, 16 - 3 * M], 70 * M)
    assert str(tableau).splitlines()[1].split() == ["a_protein", "1", "[2]", "-1", "0", "1", "0", "40"]
    assert "16-3M" in str(tableau)


@pytest.mark.parametrize("start", ["two_phase", "big_m"])
@pytest.mark.parametrize("pricer", [None, lambda tableau: tableau.candidates[-1]], ids=["default", "own"])
def test_random_models_with_every_kind_of_bound(rng, start, pricer):
    for k, model in enumerate(degenerate(rng, 120, 4, 3)):
        model = model.replace(maximize=k % 2 == 0, offset=0.5)
        tableau, expected = Tableau(model, start, pricer=pricer).solve(), solve(model)
        assert tableau.status == expected.status
        if expected.success:
            assert float(tableau.objective) == pytest.approx(expected.fun) == model.c @ tableau.x + 0.5


def test_an_artificial_variable_that_is_driven_out_does_not_come_back_for_ever():
    A = [[-2, -2, -2], [-2, -1, 0], [-1, 3, -3], [2, 0, -2]]
    model = Model([2, 0, 1], A, [-np.inf, 2, -6, 0], [4, 2, -6, np.inf], [0, -2, -1], [0, -1, 2], maximize=True)
    *_, last = itertools.islice(Tableau(model).steps(), 50)
    assert last.status == solve(model).status


def test_cycling_rules_are_rescued():
    def first_row(tableau, column):
        return min(
            (side / row[column], i) for i, (row, side) in enumerate(zip(tableau.rows, tableau.rhs)) if row[column] > 0
        )[1]

    steps = list(Tableau(beale(), ratio_test=first_row).steps())
    assert steps[6].basis == steps[0].basis and steps[-1].objective == Fraction(-1, 20)


def test_pivots_by_hand():
    tableau = Tableau(Model([2, 1], [[1, -1], [2, -1]], -INF, [10, 40], maximize=True))
    assert tableau.is_unbounded() and tableau.choose_pivot() is None
    with pytest.raises(InputError, match="would make a variable negative"):
        tableau.pivot("s_r1", "x0")
    assert tableau.pivot("s_r0", "x0").pivot(column=1).x == [30, 20]
    assert tableau.is_unbounded() and tableau.status == Status.UNBOUNDED


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Tableau(diet(), ["y", "s_iron"]), "not feasible"),
        (lambda: Tableau(diet(), ["s_iron", "a_iron"]), "singular"),
        (lambda: Tableau(diet(), ["s_irn"]), "did you mean 's_iron'"),
        (lambda: Tableau(diet().replace(maximize=True), "dual"), "needs a minimisation"),
        (lambda: Tableau(diet(), pricer=lambda tableau: "s_iron").solve(), "does not improve"),
        (lambda: str(Tableau(Model(np.ones(50), np.eye(50), -INF, 1))), "too large to print"),
        (lambda: Tableau(Model(np.ones(500), np.eye(500), -INF, 1)), "too large"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()


def test_html_escapes_names_and_marks_the_pivot():
    html = Tableau(diet().replace(col_names=["<script>", "a&b"]))._repr_html_()
    assert "<script>" not in html and "&lt;script&gt;" in html and "a&amp;b" in html and "<mark>2</mark>" in html


def test_infinite_numbers():
    assert 2 * M - M == M == M * M != 2 * M
    assert InfNum(3, 3) == (1 + 2 * M) * (3 - M)
    assert ((5 + 6 * M) / (7 + 2 * M), (4 + 6 * M) / 2, 1 / M) == (3, 2 + 3 * M, 0)
    assert -M < -1e300 < InfNum(2) <= 2 < M - 1e300 < M < M + Fraction(1, 9) < 2 * M
    assert hash(InfNum(2, 0)) == hash(2) and not M - M and abs(1 - M) == M - 1
    assert [str(it) for it in (M, -M, 3 - M * Fraction(1, 2), InfNum(4))] == ["M", "-M", "3-(1/2)M", "4"]
    with pytest.raises(ZeroDivisionError):
        M / 0
