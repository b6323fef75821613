"""Seeded random problems, judged by HiGHS and by each verdict's own proof."""

import pytest

from fastlp import Status, solve
from tests.oracles import assert_answers, assert_proved, highs_answers
from tests.problems import degenerate, gaussian, redundant, rescaled

SHAPES = [(0, 3), (1, 1), (3, 2), (5, 5), (4, 13), (17, 3), (11, 14), (33, 21), (3, 70)]


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_degenerate_problems_with_every_kind_of_bound(engine, rng, shape):
    model = degenerate(rng, 61, *shape).replace(maximize=shape[1] % 2 == 0, offset=3.5)
    expected = highs_answers(model)
    for variant in (model, rescaled(rng, model)):
        result = solve(variant, **engine)
        assert_answers(result, *expected)
        assert_proved(variant, result)


def test_the_degenerate_family_reaches_every_verdict(rng):
    assert set(solve(degenerate(rng, 61, 5, 5)).status) == {Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED}


@pytest.mark.parametrize("family", [gaussian, redundant])
@pytest.mark.parametrize("shape", [(6, 9), (30, 41), (4, 90)], ids=str)
def test_real_valued_problems(engine, rng, family, shape):
    model = family(rng, 19, *shape)
    expected = highs_answers(model)
    for variant in (model, rescaled(rng, model)):
        result = solve(variant, **engine)
        assert_answers(result, *expected)
        assert_proved(variant, result)


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 7, 8, 9, 17])
def test_batches_that_do_not_fill_a_vector(engine, rng, count):
    for shape in ((3, 5), (2, 301)):
        model = degenerate(rng, count, *shape)
        assert_answers(solve(model, **engine), *highs_answers(model))


def in_other_units(model, unit):
    bounds = {name: getattr(model, name) * unit for name in ("row_lower", "row_upper", "col_lower", "col_upper")}
    return model.replace(c=model.c / unit, **bounds)


def with_huge_bounds(model):
    return model.replace(col_lower=model.col_lower.clip(-1e18), row_upper=model.row_upper.clip(max=1e18))


@pytest.mark.parametrize("family", [degenerate, redundant])
@pytest.mark.parametrize("name", ["dense", "sparse"])
def test_extreme_magnitudes_change_no_answer(rng, family, name):
    model = family(rng, 20_000, 6, 8)
    plain = solve(model, engine="dense")
    for variant in (rescaled(rng, model, most=25), in_other_units(model, 1e-12), in_other_units(model, 1e11)):
        assert_answers(solve(variant, engine=name), plain.status, plain.fun)
    bounded = plain.status != Status.UNBOUNDED
    result = solve(with_huge_bounds(model[bounded]), engine=name)
    assert_answers(result, plain.status[bounded], plain.fun[bounded])
