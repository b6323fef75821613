import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastlp import InputError, Model, solve, variables
from tests.formats.samples import assert_same
from tests.problems import INF, diet

x, y = variables("x, y")


def test_algebra_builds_the_same_model_as_arrays():
    constraints = {"protein": 20 <= (x + 2 * y) / 2, "iron": y - 10 >= 20 - x}  # noqa: SIM300
    built = Model.build(minimize=np.dot([16, 12], (y, x)), subject_to=constraints)
    assert_same(built, diet().replace(A=[[0.5, 1], [1, 1]], row_lower=[20, 30]))


def test_bounds_integrality_equalities_and_constants():
    z, w = variables("z", None, 4), variables("w", 1, 9, integer=True)
    model = Model.build(maximize=sum([z, w, -z * 3]) + 5, subject_to=(it for it in [z == w]))
    assert (model.c.tolist(), model.offset, model.maximize, model.integrality.tolist()) == ([-2, 1], 5, True, [0, 1])
    assert (*model.col_lower, *model.col_upper, *model.row_lower, *model.row_upper) == (-INF, 1, 4, 9, 0, 0)


def test_an_array_makes_a_batch_and_what_is_shared_stays_shared():
    prices, needs = np.array([12, 20]), np.array([[40], [50], [60]])
    model = Model.build(minimize=prices * x + 16 * y, subject_to=[x + 2 * y >= needs, x + y >= 30])
    result = solve(model)
    assert (model.batch_shape, model.A.shape) == ((3, 2), (2, 2))
    assert_allclose(result.fun, [[400, 480], [440, 480], [480, 480]])
    assert_allclose(result[prices * x + 16 * y], result.fun)
    assert (x + 2 * y >= needs).holds(result).all() and "[12 .. 20] x + 16 y" in str(model)


def test_values_by_name():
    result = solve(diet())
    assert (result["x"], result[y], result[x - y]) == pytest.approx((20, 10, 10))
    assert result.by_name("row_duals") == pytest.approx({"protein": 4, "iron": 8})
    assert (2 * x - y + 1).evaluate({x: 3, "y": 4}) == 3
    point = {"x": 0.1, "y": 0.2}
    assert [it.holds(point) for it in (x + y == 0.3, x >= y, x <= y, x == y)] == [True, False, True, False]
    with pytest.raises(KeyError, match="did you mean 'x'"):
        result["X"]


def test_models_and_results_print_readably():
    assert repr(3 - x + 2.5 * y <= 1) == "-x + 2.5 y <= -2"
    assert str(diet().replace(row_upper=[INF, 50], col_lower=[0, -INF])).splitlines() == [
        "minimize",
        "  12 x + 16 y",
        "subject to",
        "  protein: x + 2 y >= 40",
        "  iron: 30 <= x + y <= 50",
        "bounds",
        "  x >= 0",
        "  y free",
    ]
    assert ["protein", "40", "4"] in map(str.split, str(solve(diet())).splitlines())
    assert "conflicting row" in str(solve(diet().replace(col_upper=1)))
    assert len(str(Model(np.ones(500), np.ones((300, 500)), 0, 1))) < 4000


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: x * y, "quadratic"),
        (lambda: x**2, "quadratic"),
        (lambda: 1 / x, "divisor must be a number"),
        (lambda: x / 0, "other than 0"),
        (lambda: x < 1, "use <="),
        (lambda: 1 <= x <= 2, "two constraints"),
        (lambda: x + "1", "real numbers"),
        (lambda: x * [1, 2] + x * [1, 2, 3], "do not broadcast"),
        (lambda: x.evaluate({"y": 1}), "no value is given for 'x'"),
        (lambda: variables("a a"), "none twice"),
        (lambda: Model.build(subject_to=[x >= 1]), "one of minimize"),
        (lambda: Model.build(minimize=x, subject_to=[True]), r"subject_to\[0\] is True"),
        (lambda: Model.build(minimize=x + variables("x")), "'x' more than once"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()
