"""The check rejects corrupted answers, on each of its ways to multiply."""

import numpy as np
import pytest

from fastlp import Status, solve
from fastlp_kernels import codes
from fastlp_kernels.cpu.lp.batch import ChunkLoader, Refined, Tolerances, list_problems, set_tolerances
from fastlp_kernels.cpu.lp.check.precise import check_precisely
from fastlp_kernels.cpu.lp.check.products import new_checker, use_pattern
from fastlp_kernels.cpu.lp.check.single import accept_singly, new_single_checker
from fastlp_kernels.cpu.lp.check.sums import new_precise_sums
from fastlp_kernels.cpu.lp.check.verdicts import check_group, load_problems
from fastlp_kernels.cpu.lp.simplex.driver import solve_group
from fastlp_kernels.cpu.native import entry
from fastlp_kernels.cpu.runtime.sources import OperandView
from fastlp_kernels.lp.problems import Answers, Problems, Settings
from fastlp_kernels.lp.sparse import as_sparse
from tests.kernels.candidates import RIGHT, WRONG
from tests.kernels.faults import inject
from tests.oracles import paths
from tests.problems import diet


@entry
def check_one(sums, batch, refined):
    check_precisely(sums, batch, 0, refined)


@entry
def check_chunk(checker, batch):
    list_problems(batch, 0, 1)
    check_group(checker, batch, 0)


@entry
def check_singly(checker, batch):
    list_problems(batch, 0, 1)
    load_problems(checker.group, batch, 0)
    batch.is_continuation = True
    is_accepted = accept_singly(checker, batch, 0)
    if not is_accepted and batch.status[0] == codes.OPTIMAL:
        batch.status[0] = codes.NUMERICAL
    elif not is_accepted:
        check_group(checker.group, batch, 0)


@pytest.fixture(params=["across", "along", "sparse", "single", "single and wide", "precise"])
def judge(request):
    def judge(model, status, **fields):
        if request.param in ("along", "single and wide"):
            model = model.replace(col_names=None, **{name: widened(getattr(model, name)) for name in BY_COLUMN})
            fields |= {name: widened(fields[name]) for name in ("x", "ray") if name in fields}
        problems = Problems((), model._operands, model.maximize)
        answers, checker = Answers.allocate(1, problems), new_checker(*problems.shape, Tolerances())
        set_tolerances(checker.tolerances, Settings())
        if request.param in ("sparse", "single", "single and wide"):
            matrix = as_sparse(model._operands["A"])
            use_pattern(checker, matrix.pattern, OperandView(data=matrix.values.flat(())))
        for name, value in (fields | {"status": status}).items():
            getattr(answers, name)[0] = value
        batch = ChunkLoader(problems, answers).load(slice(0, 1))
        if request.param == "precise":
            sums = new_precise_sums(checker, *problems.shape)
            answers.row_duals[answers.status != Status.OPTIMAL] = 0
            check_one(sums, batch, Refined(low=np.zeros(sum(problems.shape))))
        elif request.param.startswith("single"):
            check_singly(new_single_checker(checker), batch)
        else:
            check_chunk(checker, batch)
        return answers.status[0]

    return judge


BY_COLUMN = ("c", "A", "col_lower", "col_upper")


def widened(array):
    return np.concatenate([np.zeros((*np.shape(array)[:-1], 41)), array], axis=-1)


def test_right_answers_are_accepted(judge):
    assert [judge(model, status, **fields) for model, status, fields in RIGHT] == [status for _, status, _ in RIGHT]


def test_corrupted_answers_are_rejected(judge):
    assert [
        name for name, (model, status, fields) in WRONG.items() if judge(model, status, **fields) != Status.NUMERICAL
    ] == []


def test_a_huge_point_does_not_hide_the_optimum():
    assert solve(WRONG["a huge point"][0]).fun == 5


def test_a_rejected_answer_is_retried_and_never_returned(monkeypatch):
    for times, path in ((2, codes.RETRY + 1), (100, codes.EXACT)):
        inject(monkeypatch, solve_group, 1, [1, 0], times)
        result = solve(diet(), backend="cpu")
        assert result.x.tolist() == [20, 10] and result.row_duals.tolist() == [4, 8] and paths(result) == {path}
    monkeypatch.setattr("fastlp._linear.last_resort.MAX_ENTRIES", 0)
    result = solve(diet(), backend="cpu")
    assert result.status == Status.NUMERICAL and np.isnan(result.x).all()
