"""The device's check gets the corrupted answers that the CPU's gets, and needs each of its clauses for them."""

import functools

import pytest

from fastlp import Status
from fastlp_kernels.cuda import launch
from fastlp_kernels.cuda.lp import solve as linear
from fastlp_kernels.lp.problems import Answers, Problems, Settings
from tests.kernels.candidates import RIGHT, WRONG

# The shipped kernel, with the engine cut out: it judges the answers that it finds.
ONLY_CHECKS = {
    "solve_problem(t, problem, Rules{kept, start_from, scaling, maxiter, budget});": "status[k];\n  Crew::sync();",
    "  write_answer(t, problem, candidate);\n": "",
}
CLAUSES = {
    "below a row": ("above >= -margin", "true"),
    "above a row": ("below >= -margin", "true"),
    "below a bound": ("value >= lower &&", ""),
    "above a bound": ("value <= upper &&", ""),
    "a reduced cost of the wrong sign": ("wrong <= margin", "true"),
    "a gap": ("fabs(fun - bound) + EPSILON * sensitivity <=", "0 <="),
    "a conflict that is none": ("return gap > batch.feasibility_tol", "return 1 || gap > batch.feasibility_tol"),
    "a blocked ray": ("!is_blocked &&", ""),
    "a ray that gains nothing": ("!is_blocked && 0.0 >", "!is_blocked && 1.0 >"),
    "a ray from no feasible point": ("if (!check_point(", "if (candidate == OPTIMAL && !check_point("),
}


def judge_with(cupy, monkeypatch, changes):
    source = launch.source("lp/solve.cu")
    for before, after in changes.items():
        assert source.count(before) == 1
        source = source.replace(before, after)
    monkeypatch.setattr(launch, "source", lambda name: source)
    monkeypatch.setattr(launch, "_function", functools.cache(launch._function.__wrapped__))

    def judge(model, status, fields):
        problems = Problems((), model._operands, model.maximize)
        answers = Answers.allocate(1, problems)
        for name, value in (fields | {"status": status}).items():
            getattr(answers, name)[0] = value
        arrays = {name: cupy.asarray(it) for name, it in (problems.flat | linear._outputs(answers)).items()}
        linear._run(cupy, launch.Layout(8, True), 1, linear._arguments(cupy, problems, Settings()) | arrays)
        return arrays["status"].item()

    return judge


def test_it_accepts_right_answers_and_rejects_corrupted_ones(cupy, monkeypatch):
    judge = judge_with(cupy, monkeypatch, ONLY_CHECKS)
    assert [judge(*candidate) for candidate in RIGHT] == [status for _, status, _ in RIGHT]
    assert [name for name, candidate in WRONG.items() if judge(*candidate) != Status.NUMERICAL] == []


@pytest.mark.parametrize("name", CLAUSES)
def test_without_any_one_clause_a_wrong_answer_gets_through(emulated, monkeypatch, name):
    judge = judge_with(emulated, monkeypatch, ONLY_CHECKS | dict([CLAUSES[name]]))
    assert judge(*WRONG[name]) == WRONG[name][1]
