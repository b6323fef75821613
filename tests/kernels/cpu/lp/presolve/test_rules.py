"""Each reduction by itself: it fires, and its undo gives a proof and an optimal basis with no retry."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastlp import Model, Status, solve
from fastlp_kernels import codes
from fastlp_kernels.cpu.lp.presolve import tape
from tests.oracles import assert_answers, assert_proved, highs_answers, paths
from tests.problems import INF
from tests.redundancy import assert_basis_is_optimal, tall_model


def with_core(rows, sides, costs=(), bounds=(), c=(12, 16, 30), core_bounds=((0, INF),) * 3):
    """Three rows and columns that no rule reduces, and more of each."""
    core = [[1, 2, 4], [1, 1, 3], [3, 1, 2]]
    A = [row + [0] * (3 + len(costs) - len(row)) for row in [*core, *rows]]
    row_sides = np.transpose([(40, INF), (30, INF), (50, INF), *sides])
    return Model([*c, *costs], A, *row_sides, *np.transpose([*core_bounds, *bounds]))


def kinds(reduction):
    return set(reduction.tape.kind[: reduction.steps].tolist())


def assert_postsolved(model):
    result = solve(model, engine="dense", backend="cpu")
    assert_answers(result, *highs_answers(model))
    assert_proved(model, result)
    assert_basis_is_optimal(model, result)
    assert max(paths(result)) < codes.RETRY and codes.EXACT not in paths(result)
    return result


def with_column(model, entries):
    A = model.A.copy()
    A[:3, 3] = entries
    return model.replace(A=A)


BOXED = ((0, 15), (-3, 40), (0, 9))
CASES = {
    "empty row": (tape.EMPTY_ROW, with_core([[]], [(-1, 0)])),
    "singleton row that binds": (tape.SINGLETON_ROW, with_core([[0, 0, 2]], [(-INF, 3)])),
    "singleton row with a negative entry": (tape.SINGLETON_ROW, with_core([[0, -2]], [(-INF, -9)])),
    "singleton rows that tie": (tape.SINGLETON_ROW, with_core([[0, 1], [0, 2]], [(4, INF), (8, INF)])),
    "redundant row": (tape.DROPPED_ROW, with_core([[1, 5, 1]], [(-1, INF)])),
    "duplicate row that binds": (tape.DUPLICATE_ROW, with_core([[-2, -4, -8]], [(-INF, -100)])),
    "duplicate row that makes an equation": (tape.DUPLICATE_ROW, with_core([[0.3, 0.1, 0.2]], [(-INF, 5)])),
    "fixed column": (tape.FIXED_COLUMN, with_column(with_core([], [], [5], [(2, 2)]), [1, -1, 2])),
    "dominated column": (tape.FIXED_COLUMN, with_column(with_core([], [], [5], [(1, 7)]), [-1, -1, 0])),
    "column that only helps": (tape.FIXED_COLUMN, with_column(with_core([], [], [0], [(1, 7)]), [1, 1, 0])),
    "forcing row": (
        tape.FORCING_ROW,
        with_column(with_core([[0, 0, 0, 1, -2]], [(-INF, -3)], [1, 3], [(1, 5), (0, 2)]), [1, 1, 1]),
    ),
    "doubleton equation": (tape.PIVOT_ROW, with_column(with_core([[0, 0, 2, 3]], [(9, 9)], [1], [(1, 2)]), [0, 1, 0])),
    "free column singleton": (tape.PIVOT_ROW, with_core([[1, 2, 1, 4]], [(3, 3)], [2], [(-INF, INF)])),
    "implied free column singleton": (tape.PIVOT_ROW, with_core([[1, 2, 1, -1]], [(-3, -3)], [2], [(0, INF)])),
    "free column in an inequality": (tape.PIVOT_ROW, with_core([[1, -2, 1, 1]], [(3, INF)], [2], [(-INF, INF)])),
    "absolute value": (
        tape.SPLIT_PART,
        with_core([[1, 0, 0, 1], [-1, 0, 0, 1]], [(5, INF), (-5, INF)], [0.5], [(-INF, INF)], core_bounds=BOXED),
    ),
    "absolute value at a bound of its column": (
        tape.SPLIT_PART,
        with_core([[1, 0, 0, 1], [-1, 0, 0, 1]], [(5, INF), (-5, INF)], [1], [(-INF, INF)], (2, 16, 30), BOXED),
    ),
}


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("name", CASES)
def test_each_rule_leaves_only_the_core(reductions, name, maximize):
    kind, model = CASES[name]
    result = assert_postsolved(model.replace(c=-model.c, maximize=True) if maximize else model)
    assert result.success and kind in kinds(reductions[-1])
    assert reductions[-1].shape[0] == 3


def test_a_slack_column_becomes_its_rows_bounds(reductions):
    assert assert_postsolved(with_core([[1, 5, 2, 2]], [(60, 60)], [0], [(1, 3)])).success
    assert reductions[-1].shape == (4, 3)


@pytest.mark.parametrize(
    "model",
    [
        with_core([[]], [(1, 2)]),
        with_core([[0, 2], [0, -1]], [(8, INF), (-3, INF)]),
        with_core([[0, 2]], [(-INF, -1)]),
        with_core([[2, 4, 8]], [(-INF, 70)]),
        with_core([[1, 1, 0]], [(-INF, -1)]),
        with_core([[0, 0, 1, 1]], [(-2, -2)], [1], [(0, 1)]),
        with_core([[1], [0, 1], [0, 0, 1]], [(0, 5), (0, 5), (0, 5)]),
    ],
    ids=["empty", "singletons", "singleton and bound", "duplicate", "forcing", "doubleton", "left to the engine"],
)
def test_each_conflict_gives_a_farkas_vector(reductions, model):
    assert assert_postsolved(model).status == Status.INFEASIBLE


def test_a_ray_is_carried_through_a_substitution(reductions):
    model = with_core([[1, 2, 1, -1]], [(-3, -3)], [-13], [(-INF, INF)])
    assert assert_postsolved(model).status == Status.UNBOUNDED and tape.PIVOT_ROW in kinds(reductions[-1])


def test_bounds_that_cross_only_by_rounding_meet(reductions):
    result = solve(with_core([[0.1], [1]], [(-INF, 0.3), (3, INF)]), engine="dense")
    assert result.x[0] == pytest.approx(3) and paths(result) == {codes.DENSE}


def test_singleton_rows_whose_sides_and_entries_vary(reductions):
    base = with_core([[0, 0, 1]], [(-INF, 1)])
    A = np.tile(base.A, (7, 1, 1))
    A[:, 3, 2] = [1, 2, -1, 0, 1e-3, 1, 0]
    assert_postsolved(base.replace(A=A, row_upper=np.c_[np.full((7, 3), INF), [1, 1, -20, 0, 5, -1, -1]]))
    assert reductions[-1].shape == (3, 3)


def test_a_reduction_that_fails_in_one_problem_is_not_made(reductions):
    model, upper = CASES["fixed column"][1], np.full((500, 4), [INF, INF, INF, 2])
    upper[333, 3] = 9
    assert_postsolved(model.replace(col_upper=upper))
    assert reductions[-1].shape == (3, 4)


def test_a_tall_model_is_solved_as_its_dual(reductions, rng):
    statuses = set()
    for _ in range(60):
        model = tall_model(rng)
        result = solve(model, engine="dense")
        assert_proved(model, result)
        assert_allclose(result.fun, highs_answers(model)[1], atol=1e-8)
        if tape.DUAL_ROW in kinds(reductions[-1]) and max(paths(result)) < codes.RETRY:
            assert reductions[-1].shape[0] <= 3
            statuses.add(result.status)
    assert Status.OPTIMAL in statuses


def test_an_unbounded_dual_gives_a_farkas_vector(reductions, rng):
    A = np.r_[
        np.c_[rng.normal(size=(40, 3)), np.eye(40)], np.pad([[1, 1, 1], [-1, 1, 0], [0, -2, -1]], ((0, 0), (0, 40)))
    ]
    model = Model(np.r_[0, 0, 0, np.ones(40)], A, np.ones(43), INF, np.r_[-5, -5, -5, np.zeros(40)])
    assert assert_postsolved(model).status == Status.INFEASIBLE and tape.DUAL_ROW in kinds(reductions[-1])
