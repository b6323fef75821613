import itertools

import numpy as np
import pytest

import fastlp
from fastlp import InputError, Status, solve
from fastlp._linear.last_resort import finish_exactly
from fastlp_kernels.cpu.runtime.deadline import Deadline
from fastlp_kernels.lp.problems import Settings
from tests.oracles import DATA, assert_answers, assert_matches_reference, highs_answers, references
from tests.problems import beale, degenerate, diet, gaussian, klee_minty, market_split

CHOICES = {
    "engine": ["dense", "sparse"],
    "method": ["primal", "dual"],
    "pricing": ["dantzig", "devex", "steepest", "bland"],
    "ratio_test": ["textbook", "harris", "bound_flipping"],
    "representation": ["column", "row"],
    "scaling": [True, False],
}


def test_every_combination_of_rules_gives_the_same_answers(rng):
    model = degenerate(rng, 80, 13, 18)
    expected = highs_answers(model)
    for values in itertools.product(*CHOICES.values()):
        options = dict(zip(CHOICES, values))
        assert_answers(solve(model, **options), *expected)
        assert solve(beale(), **options).fun == pytest.approx(-1 / 20)
        assert solve(klee_minty(13), **options).fun == pytest.approx(5**13)


@pytest.mark.parametrize("row", references("netlib/a", "netlib/b", "netlib/degen", "infeasible/k", "unbounded"))
def test_each_rule_solves_public_models(row):
    model = fastlp.read(DATA / row["path"])
    for name, values in CHOICES.items():
        for value in values:
            for engine in CHOICES["engine"]:
                assert_matches_reference(solve(model, **{"engine": engine, name: value}), row)


def test_the_rules_really_differ(rng):
    model = gaussian(rng, 20, 30, 30).replace(col_upper=1)
    for name in ("method", "pricing"):
        assert len({solve(model.replace(col_upper=np.inf), **{name: v}).nit.tobytes() for v in CHOICES[name]}) > 1
    assert solve(model, ratio_test="bound_flipping").nit.sum() < solve(model, ratio_test="harris").nit.sum()
    assert solve(klee_minty(8), pricing="dantzig", scaling=False).nit == 2**8 - 1


def test_an_iteration_limit_gives_limit_and_no_point(engine, rng):
    result = solve(gaussian(rng, 9, 12, 12), maxiter=2, **engine)
    assert (result.status == Status.LIMIT).all() and (result.nit == 2).all()
    assert np.isnan(result.x).all() and np.isnan(result.fun).all()


def test_a_limit_that_just_suffices_is_not_reported(engine):
    assert solve(diet(), maxiter=solve(diet(), **engine).nit, **engine).success


def test_a_time_limit_stops_the_batch(rng, clock):
    assert (solve(gaussian(rng, 500, 5, 5), time_limit=0).status == Status.LIMIT).all()
    stopped = solve(market_split(rng), time_limit=5)
    assert stopped.status == Status.LIMIT and stopped.nit > 0
    assert solve(diet(), time_limit=60).success


def test_a_start_from_the_optimal_basis_takes_no_pivot(engine, rng):
    model = degenerate(rng, 50, 7, 9)
    cold = solve(model, **engine)
    warm = solve(model, basis=cold.basis, **engine)
    assert_answers(warm, cold.status, cold.fun)
    assert not warm.nit[cold.success].any()


def test_a_singular_or_misshapen_basis_is_repaired(engine, rng):
    model = degenerate(rng, 50, 7, 9)
    expected = highs_answers(model)
    for basis in (np.zeros(16), np.full(16, 2), rng.integers(0, 5, (50, 16))):
        assert_answers(solve(model, basis=basis, **engine), *expected)


def test_progress_goes_to_standard_error_only_when_asked(rng, capsys):
    solve(diet())
    assert capsys.readouterr() == ("", "")
    solve(gaussian(rng, 100, 5, 5), progress=True)
    printed = capsys.readouterr()
    assert "100%" in printed.err and not printed.out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pricng": "devex"}, "unknown option 'pricng'; did you mean 'pricing'"),
        ({"pricing": "fast"}, "pricing must be one of"),
        ({"maxiter": -1}, "maxiter must be a whole number"),
        ({"maxiter": 2.5}, "maxiter must be a whole number"),
        ({"threads": 0}, "threads must be a whole number, 1 or more"),
        ({"feasibility_tol": np.nan}, "feasibility_tol must be"),
        ({"time_limit": "1"}, "time_limit must be"),
        ({"scaling": "no"}, "scaling must be True or False"),
        ({"backend": "tpu"}, "backend must be one of"),
        ({"basis": [0, 0, 1]}, r"basis has shape \(3,\); expected \(..., 4\)"),
        ({"basis": [0, 0, 1, 9]}, "basis must hold the codes"),
        ({"basis": np.zeros((2, 4))}, "basis has batch shape"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        solve(diet(), **options)


def test_an_option_is_checked_even_if_an_equal_one_has_passed():
    assert solve(diet(), threads=1).success
    with pytest.raises(InputError, match="threads must be a whole number"):
        solve(diet(), threads=True)


def test_the_time_limit_holds_in_exact_arithmetic_too(clock):
    model = fastlp.Model(-np.ones(30), np.eye(30), 0, 1)
    answers = fastlp.solve(model, maxiter=0, presolve=False)._answers
    answers = answers._make(np.array(array)[None] for array in answers)
    answers.status[:], answers.basis[0] = Status.NUMERICAL, [1] * 30 + [0] * 30
    finish_exactly(model, answers, Settings(), Deadline(9))
    assert answers.status[0] == Status.LIMIT
