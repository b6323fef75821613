"""The dual, and `simplify`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastlp import Model, Status, simplify, solve
from tests.formats.samples import assert_same
from tests.oracles import assert_answers, assert_proved
from tests.problems import INF, degenerate, diet


def test_the_textbook_dual_and_its_dual():
    names = {"row_names": ["x", "y"], "col_names": ["protein", "iron"]}
    assert_same(diet().dual(), Model([40, 30], [[1, 1], [2, 1]], -INF, [12, 16], maximize=True, **names))
    assert_same(diet().dual().dual(), diet())
    assert diet().replace(c=np.ones((9, 2))).dual().A.shape == (2, 2)
    assert solve(Model([1], np.empty((0, 1)), [], []).dual()).fun == 0


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("shape", [(0, 2), (4, 6), (7, 3)], ids=str)
def test_strong_duality_with_every_kind_of_bound(rng, shape, maximize):
    model = degenerate(rng, 400, *shape).replace(maximize=maximize, offset=2)
    primal, dual = solve(model), solve(model.dual())
    assert_allclose(dual.fun, primal.fun, atol=1e-8)
    assert (dual.status[primal.status == Status.UNBOUNDED] == Status.INFEASIBLE).all()
    assert_allclose([solve(one.dual()).fun for one in model[:40]], primal.fun[:40], atol=1e-8)


def test_each_kind_of_removal_leads_to_the_next():
    A = [[1, 2, 1, 0], [1, 1, 0, 1], [0, 0, 0, 0], [0, 0, 2, 0], [0, 0, 1, 1], [1, 1, 0, 0], [1, 0, 0, 0]]
    sides = np.array([[43, 32, -1, 6, 5, -5, 0], [43, 32, -1, 6, 5, -5, 25]])
    model = Model([12, 16, 1, 1], A, sides, [INF, INF, 1, 6, 5, INF, INF])
    simplified = simplify(model)
    assert (simplified.model.row_names, simplified.model.col_names) == (("r0", "r1"), ("x0", "x1"))
    result = simplified.restore(small := solve(simplified.model))
    assert_allclose(result.x, [[20, 10, 3, 2], [25, 7.5, 3, 2]])
    assert_allclose(result.row_duals, solve(model).row_duals)
    assert_allclose([small.fun, small.nit], [result.fun, result.nit])


@pytest.mark.parametrize("maximize", [False, True])
def test_restored_results_carry_their_own_proofs_with_no_further_pivot(rng, maximize):
    removed = 0
    for base in degenerate(rng, 120, 5, 4):
        model = base.replace(c=base.c + rng.integers(-1, 2, (4, 4)), maximize=maximize)
        model = model.replace(row_upper=base.row_upper + rng.integers(0, 2, (4, 5)) * (rng.random(5) < 0.3))
        simplified, expected = simplify(model), solve(model)
        result = simplified.restore(small := solve(simplified.model))
        assert_answers(small, expected.status, expected.fun)
        assert_answers(result, expected.status, expected.fun)
        assert_proved(model, result)
        removed += 5 - simplified.model.A.shape[0]
    assert removed > 150
