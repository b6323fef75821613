"""Each kind of batch is answered by the kernel that is meant for it, and not by a slower one behind it."""

import numpy as np
import pytest

from fastlp import Model, Status, solve
from fastlp._bench.workloads import covering, mixed, packing
from fastlp_kernels import codes
from tests.oracles import assert_answers, highs_answers, paths
from tests.problems import degenerate, diet


def share(result, path):
    return np.mean(result._answers.path == path)


@pytest.mark.parametrize(
    ("family", "shape", "path"),
    [
        (packing, (5, 5), codes.LOCKSTEP),
        (mixed, (10, 10), codes.LOCKSTEP),
        (covering, (10, 400), codes.WIDE),
        (mixed, (40, 40), codes.DENSE),
    ],
)
def test_independent_problems(rng, family, shape, path):
    assert share(solve(family(rng, 200, *shape), backend="cpu"), path) > 0.97


def test_what_a_shortcut_cannot_prove_goes_on_to_the_engine(rng):
    result = solve(degenerate(rng, 200, 5, 5), backend="cpu")
    assert paths(result[~result.success]) == {codes.DENSE}
    assert codes.LOCKSTEP in paths(result[result.success])


def test_chosen_rules_bypass_the_shortcuts(rng):
    assert paths(solve(packing(rng, 200, 5, 5), pricing="devex")) == {codes.DENSE}


def test_scenarios_of_a_small_model_come_from_the_pool(rng):
    result = solve(diet().replace(row_lower=rng.uniform(0, 100, (5000, 2))), backend="cpu")
    assert paths(result) == {codes.POOL, codes.DENSE} and share(result, codes.POOL) > 0.95


@pytest.mark.parametrize("count", [120, 3000])
def test_problems_that_share_only_their_matrix_take_the_shortcut(rng, count):
    model = packing(rng, count, 10, 10)
    unrelated = model.replace(A=model.A[0])
    assert share(solve(unrelated, backend="cpu"), codes.LOCKSTEP) > 0.97
    related = unrelated.replace(c=model.c[0] + 1e-5 * model.c, row_upper=1 + 1e-5 * model.row_upper)
    assert share(solve(related, backend="cpu"), codes.POOL) > 0.8


def test_the_gpu_and_a_time_limit_are_recorded(rng, emulated):
    assert paths(solve(packing(rng, 9, 5, 5), backend="gpu")) == {codes.GPU}
    assert paths(solve(packing(rng, 9, 5, 5), time_limit=0)) == {codes.UNSOLVED}


@pytest.mark.parametrize(
    ("count", "engine", "path"), [(16, "dense", "WIDE"), (1, "dense", "DENSE"), (1, "sparse", "SPARSE")]
)
def test_hundreds_of_bound_flips_take_few_pivots(rng, count, engine, path):
    values, weights = rng.uniform(1, 9, (count, 600)), rng.uniform(1, 9, (count, 2, 600))
    model = Model(values, weights, -np.inf, [900, 1100], 0, 1, maximize=True)
    result = solve(model, engine=engine, backend="cpu")
    assert_answers(result, *highs_answers(model))
    assert np.median(result._answers.path) == getattr(codes, path) and result.nit.max() < 40
    assert (
        solve(model.replace(row_lower=[9000, 0], row_upper=np.inf), engine=engine).status == Status.INFEASIBLE
    ).all()
