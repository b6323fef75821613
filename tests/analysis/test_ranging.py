import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastlp import InputError, ranging, solve
from tests.oracles import load_highs
from tests.problems import degenerate, diet, gaussian, rescaled


def test_the_diet_problem():
    assert_allclose(ranging(diet(), solve(diet())), [[8, 12], [16, 24], [30, 20], [60, 40]])


@pytest.mark.parametrize("maximize", [False, True])
def test_ranges_match_highs_on_nondegenerate_problems(rng, maximize):
    model = gaussian(rng, 12, 6, 8).replace(col_upper=2, maximize=maximize)
    result = solve(model)
    ranges = ranging(model, result)
    for k in range(12):
        highs = load_highs(model[k])
        highs.run()
        theirs, binds = highs.getRanging()[1], result.basis[k, 8:] != 0
        assert_allclose(ranges.cost_lower[k], theirs.col_cost_dn.value_[:8], atol=1e-7)
        assert_allclose(ranges.cost_upper[k], theirs.col_cost_up.value_[:8], atol=1e-7)
        assert_allclose(ranges.rhs_lower[k, binds], np.array(theirs.row_bound_dn.value_)[binds], atol=1e-7)
        assert_allclose(ranges.rhs_upper[k, binds], np.array(theirs.row_bound_up.value_)[binds], atol=1e-7)


def test_the_basis_predicts_the_optimum_just_inside_each_range(rng):
    model = rescaled(rng, degenerate(rng, 300, 5, 6), most=6)
    result = solve(model)
    ranges = ranging(model, result)
    assert np.isnan(ranges.cost_lower[~result.success]).all()
    model, ranges, result = model[result.success], [it[result.success] for it in ranges], result[result.success]
    for end in ranges[:2]:
        for move in np.eye(6)[:, None] * 0.999 * (end - model.c).clip(-50, 50):
            assert_allclose(
                solve(model.replace(c=model.c + move)).fun, result.fun + (move * result.x).sum(1), atol=1e-7
            )
    lower, upper = model.row_lower, model.row_upper
    is_lower = (result.basis[:, 6:] == 1) | (upper == np.inf)
    side = np.nan_to_num(np.where(is_lower, lower, upper), neginf=0)
    for end in ranges[2:]:
        for move in np.eye(5)[:, None] * 0.999 * (end - side).clip(-50, 50):
            moved = {"row_lower": lower + move * (is_lower | (lower == upper)), "row_upper": upper + move * ~is_lower}
            assert_allclose(solve(model.replace(**moved)).fun, result.fun + (move * result.row_duals).sum(1), atol=1e-7)


def test_another_models_result_and_integers_are_refused():
    result = solve(diet())
    for model in (diet().replace(c=[1, 9]), diet().replace(offset=[1, 2])):
        with pytest.raises(InputError, match="not of this model"):
            ranging(model, result)
    with pytest.raises(InputError, match="integer"):
        ranging(diet().replace(integrality=1), result)
