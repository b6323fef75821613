"""Padding, labels, masks and keywords."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastlp
from fastlp import InputError, Model, Status, linprog, solve
from fastlp_kernels import codes
from tests.oracles import assert_answers, assert_proved, paths
from tests.problems import INF, degenerate, diet


def padded(rng, count=300, m=70):
    """Free rows anywhere among the others, some zero and some not; and one problem that uses all."""
    model = degenerate(rng, count, m, 4)
    is_free = rng.random((count, m)) < rng.uniform(0.8, 1, (count, 1))
    is_free[0] = False
    A = np.where(is_free[..., None] & (np.arange(count) % 2 == 0)[:, None, None], 0, model.A)
    lower, upper = np.where(is_free, -INF, model.row_lower), np.where(is_free, INF, model.row_upper)
    return model.replace(A=A, row_lower=lower, row_upper=upper, offset=np.arange(count))


def test_padded_problems_are_solved_at_their_own_size(rng):
    model = padded(rng)
    result, alone = solve(model, backend="cpu"), [solve(one) for one in model]
    assert_answers(result, [one.status for one in alone], [one.fun for one in alone])
    assert_proved(model, result)
    assert codes.LOCKSTEP in paths(result)  # which 70 rows are too many for
    assert_array_equal(solve(model, backend="cpu", threads=3).x, result.x)


def test_padding_has_the_results_of_free_rows_whatever_the_memory_held(rng):
    model = padded(rng)
    is_free = np.isinf(model.row_lower) & np.isinf(model.row_upper)
    solve(degenerate(rng, 300, 70, 4), backend="cpu")  # its freed arrays have the same sizes
    result = solve(model, backend="cpu")
    assert 0 < result.success.sum() < 300
    assert_allclose(result.row_activity, np.einsum("kmn,kn->km", model.A, result.x), atol=1e-9)
    assert_array_equal(result.row_duals[is_free], np.where(result.success[:, None], 0 * is_free, np.nan)[is_free])
    assert (result.basis[:, 4:][is_free] == codes.BASIC).all()


@pytest.mark.filterwarnings("ignore:.*INVALID")
def test_padding_with_integers_slack_and_nan(rng):
    A, b = rng.integers(1, 9, (80, 40, 3)).astype(float), np.where(np.arange(40) < 3, 20.5, INF)
    A[5, 30, 1] = np.nan
    options = {"A_eq": [[1, -1, 0]], "b_eq": [0], "integrality": 1, "maximize": True, "backend": "cpu"}
    result, small = linprog([1, 2, 3], A, b, **options), linprog([1, 2, 3], A[:, :3], b[:3], **options)
    is_valid = np.arange(80) != 5
    assert result.status[5] == Status.INVALID and np.isnan(result.x[5]).all()
    assert_array_equal(result.fun[is_valid], small.fun[is_valid])
    assert_allclose(result.slack[is_valid], (b - np.einsum("kmn,kn->km", A, result.x))[is_valid])


def test_a_ragged_array_is_told_how_to_pad():
    for A in ([np.ones((2, 2)), np.ones((3, 2))], np.array([np.ones((2, 2)), np.ones((3, 2)), None], object)[:2]):
        with pytest.raises(InputError, match="pad them with free rows"):
            linprog([1, 1], A, [1, 1])


def test_labels_in_another_order_are_aligned():
    c, sides = pd.Series({"y": 16, "x": 12}), pd.Series({"iron": 30, "protein": 40})
    A = pd.DataFrame({"y": [1, 2], "x": [1, 1]}, ["iron", "protein"])
    assert solve(diet().replace(c=c, A=A, row_lower=sides)).x.tolist() == [20, 10]
    assert fastlp.Solver(diet()).solve(c=c.to_frame().T, row_lower=sides, A=A).fun == [400]
    assert solve(Model(c[::-1], A, sides[::-1], INF)).x.tolist() == [20, 10]
    assert linprog(c[::-1], -A, -sides[::-1]).x.tolist() == [20, 10]
    assert fastlp.sweep(diet(), {"cost:*": c.to_frame().T}).fun == [400]
    assert solve(diet().replace(c=pd.Series({"b": 12, "a": 16}))).fun == 400  # other labels are only places


@pytest.mark.filterwarnings("ignore:.*INVALID")
def test_masks_are_honoured_in_lists_and_object_arrays():
    masked, objects = np.ma.array([12, 16], mask=[0, 1]), np.array([[12, 16], [12, None]])
    objects[1, 1] = np.ma.masked
    whole = np.ma.array([[12, 16]] * 2, object, mask=[[0, 0], [0, 1]])
    for c in ([[12, 16], masked], [[12, 16], [12, np.ma.masked]], objects, whole):
        assert solve(diet().replace(c=c)).status.tolist() == [Status.OPTIMAL, Status.INVALID]


def test_linprog_takes_options_as_keywords():
    assert linprog([12, 16], [[-1, -2], [-1, -1]], [-40, -30], threads=1, maxiter=1).status == Status.LIMIT
    with pytest.raises(InputError, match="did you mean 'threads'"):
        linprog([1], thread=1)
    with pytest.raises(InputError, match="both"):
        linprog([1], threads=1, options={"threads": 2})


@pytest.mark.parametrize("call", [fastlp.solve, fastlp.linprog])
def test_another_librarys_model_gets_a_hint(call):
    with pytest.raises(fastlp.InputError, match=r"for a pulp object, write it"):
        call(pytest.importorskip("pulp").LpProblem())
