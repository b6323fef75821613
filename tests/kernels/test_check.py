"""The check rejects corrupted answers, on each of its ways to multiply."""

import numpy as np
import pytest

from fastlp import Model, Status, solve
from fastlp_kernels import codes
from fastlp_kernels.cpu.batch import Feeder, Source
from fastlp_kernels.cpu.check.precise import check_precisely
from fastlp_kernels.cpu.check.products import new_checker, set_tolerances, use_pattern
from fastlp_kernels.cpu.check.sums import new_sums
from fastlp_kernels.cpu.check.verdicts import check_group
from fastlp_kernels.cpu.native import entry
from fastlp_kernels.cpu.simplex.driver import solve_group
from fastlp_kernels.linear import Answers, Problems, Settings
from fastlp_kernels.sparse import as_sparse
from tests.faults import inject
from tests.oracles import paths
from tests.problems import INF, diet


@entry
def check_one(sums, batch):
    check_precisely(sums, batch, 0)


@entry
def check_chunk(checker, batch):
    check_group(checker, batch, 0)


@pytest.fixture(params=["across", "along", "sparse", "precise"])
def judge(request):
    def judge(model, status, **claims):
        if request.param == "along":
            model = model.replace(col_names=None, **{name: widened(getattr(model, name)) for name in BY_COLUMN})
            claims |= {name: widened(claims[name]) for name in ("x", "ray") if name in claims}
        problems = Problems((), model._operands, model.maximize)
        answers, checker = Answers.allocate(1, problems), new_checker(*problems.shape)
        set_tolerances(checker, Settings())
        if request.param == "sparse":
            matrix = as_sparse(model._operands["A"])
            use_pattern(checker, matrix.pattern, Source(data=matrix.values.flat(())))
        for name, value in (claims | {"status": status}).items():
            getattr(answers, name)[0] = value
        batch = Feeder(problems, answers).feed(slice(0, 1))
        if request.param == "precise":
            sums = new_sums(checker, *problems.shape)
            sums.low[:] = answers.row_duals[answers.status != Status.OPTIMAL] = 0
            check_one(sums, batch)
        else:
            check_chunk(checker, batch)
        return answers.status[0]

    return judge


BY_COLUMN = ("c", "A", "col_lower", "col_upper")


def widened(array):
    return np.concatenate([np.zeros((*np.shape(array)[:-1], 41)), array], axis=-1)


@pytest.mark.parametrize(
    ("x", "y"),
    [
        ([20, 10 - 1e-5], [4, 8]),  # infeasible
        ([20, 10 + 1e-5], [4, 8]),  # feasible, but a priced row is slack
        ([20, 10], [4, 8 + 1e-5]),  # a reduced cost is not zero
        ([40, 0], [12, 0]),  # a vertex, with a reduced cost of the wrong sign
        ([0, 30], [0, 16]),
        ([20, np.nan], [4, 8]),
        ([20, 10], [np.nan, 8]),
        ([20, INF], [4, 8]),
    ],
)
def test_a_wrong_optimum_is_rejected(judge, x, y):
    assert judge(diet(), Status.OPTIMAL, x=[20, 10], row_duals=[4, 8]) == Status.OPTIMAL
    assert judge(diet(), Status.OPTIMAL, x=x, row_duals=y) == Status.NUMERICAL


def test_a_point_outside_its_bounds_or_a_dual_of_the_wrong_sign_is_rejected(judge):
    assert judge(diet().replace(col_upper=[19, INF]), Status.OPTIMAL, x=[20, 10], row_duals=[4, 8]) == Status.NUMERICAL
    assert judge(diet().replace(c=[4, 0]), Status.OPTIMAL, x=[20, 10], row_duals=[-4, 8]) == Status.NUMERICAL


def test_tolerances_shrink_with_the_row(judge):
    tiny = diet().replace(A=diet().A * 1e-12, row_lower=diet().row_lower * 1e-12)
    assert judge(tiny, Status.OPTIMAL, x=[0, 0], row_duals=[0, 0]) == Status.NUMERICAL


def test_a_huge_point_does_not_excuse_a_wrong_objective(judge):
    model = Model([1, -1], [[1, -1]], 5, INF, 0, 1e18)
    assert judge(model, Status.OPTIMAL, x=[1e18, 1e18], row_duals=[1]) == Status.NUMERICAL
    assert solve(model).fun == 5


def test_huge_duals_do_not_excuse_a_suboptimal_point(judge):
    twice_the_same_row = Model([1, 2], [[1, 1], [1, 1]], 1, 1)
    assert judge(twice_the_same_row, Status.OPTIMAL, x=[0, 1], row_duals=[1e15, 2 - 1e15]) == Status.NUMERICAL


@pytest.mark.parametrize("farkas", [[0, 0], [-1, 0], [1, -1], [np.nan, 1], [INF, 0]])
def test_a_wrong_farkas_vector_is_rejected(judge, farkas):
    model = diet().replace(col_upper=5)
    assert judge(model, Status.INFEASIBLE, farkas=[1, 0]) == Status.INFEASIBLE
    assert judge(model, Status.INFEASIBLE, farkas=farkas) == Status.NUMERICAL
    assert judge(diet(), Status.INFEASIBLE, farkas=[1, 0]) == Status.NUMERICAL


@pytest.mark.parametrize(
    ("x", "ray"),
    [([0, 0], [0, 0]), ([0, 0], [1, 0]), ([0, 0], [-0.1, 1]), ([0, 0], [np.nan, 1]), ([11, 0], [1, 2])],
)
def test_a_wrong_ray_or_one_from_no_feasible_point_is_rejected(judge, x, ray):
    model = Model([2, 1], [[1, -1], [2, -1]], -INF, [10, 40], maximize=True)
    assert judge(model, Status.UNBOUNDED, x=[0, 0], ray=[1, 2]) == Status.UNBOUNDED
    assert judge(model, Status.UNBOUNDED, x=x, ray=ray) == Status.NUMERICAL


def test_a_rejected_answer_is_retried_and_never_returned(monkeypatch):
    for times, path in ((2, codes.RETRY + 1), (100, codes.EXACT)):
        inject(monkeypatch, solve_group, 1, [1, 0], times)
        result = solve(diet(), backend="cpu")
        assert result.x.tolist() == [20, 10] and result.row_duals.tolist() == [4, 8] and paths(result) == {path}
    monkeypatch.setattr("fastlp._linear.last_resort.MOST_ENTRIES", 0)
    result = solve(diet(), backend="cpu")
    assert result.status == Status.NUMERICAL and np.isnan(result.x).all()
