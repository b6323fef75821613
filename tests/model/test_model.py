import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

from fastlp import InputError, Model, Status, solve
from tests.problems import INF, diet, gaussian


def test_batch_axes_broadcast_like_a_loop(backend, rng):
    base = gaussian(rng, 3, 4, 5)
    model = base.replace(row_upper=base.row_upper + rng.random((2, 1, 4)), offset=[[0], [10]])
    result = solve(model, backend=backend)
    assert model.batch_shape == result.fun.shape == (2, 3)
    for index in np.ndindex(2, 3):
        assert_allclose(result[index].x, solve(model[index]).x, atol=1e-9)
        assert result[index].fun == pytest.approx(solve(model[index]).fun)


@pytest.mark.parametrize("index", [1, -1, slice(1, None), (..., 0), (0, 2), [1, 0], np.array([True, False])], ids=str)
def test_models_and_results_are_indexed_by_batch_axes_only(index):
    model = diet().replace(c=np.arange(1, 13).reshape(2, 3, 2), A=np.broadcast_to(diet().A, (3, 2, 2)))
    result = solve(model)
    assert_array_equal(result[index].fun, result.fun[index])
    assert_allclose(solve(model[index]).fun, result.fun[index])
    assert result[index].farkas.shape == (*np.shape(result.fun[index]), 2)
    with pytest.raises(IndexError):
        result[0, 0, 0]


def test_one_problem_gives_scalars():
    result = solve(diet())
    assert [type(v) for v in (result.fun, result.status, result.success, result.nit)] == [float, Status, bool, int]


def test_a_model_is_immutable_and_detached_from_shared_inputs():
    c = np.array([12.0, 16.0])
    model = diet().replace(c=c)
    c[0] = 0
    assert model.c.tolist() == [12, 16]
    with pytest.raises(AttributeError, match="immutable"):
        model.c = c
    with pytest.raises(ValueError, match="read-only"):
        model.A[0, 0] = 5
    assert solve(pickle.loads(pickle.dumps(model))).fun == pytest.approx(400)


def unaligned(array):
    copy = np.frombuffer(bytearray(array.nbytes + 1), float, offset=1).reshape(array.shape)
    copy[:] = array
    return copy


def test_every_kind_of_array_gives_the_same_bits(backend, rng, tmp_path):
    model = gaussian(rng, 9, 4, 5)
    A = model.A.round(1) * 10 // 1
    np.save(tmp_path / "A.npy", A)
    forms = [A.tolist(), A.astype(np.int16), A.astype(np.float32), A.astype(">f8"), np.asfortranarray(A), unaligned(A)]
    forms += [A.repeat(2, axis=-1)[..., ::2], np.load(tmp_path / "A.npy", mmap_mode="r"), A.astype(object)]
    expected = solve(model.replace(A=A), backend=backend).x
    for form in forms:
        assert_array_equal(solve(model.replace(A=form), backend=backend).x, expected)
        assert_array_equal(form, A)


def test_sparse_pandas_and_exact_numbers():
    A = diet().A
    for form in (
        scipy.sparse.csr_matrix(A),
        scipy.sparse.coo_array(A),
        pd.DataFrame(A),
        pd.DataFrame(A, dtype="Int64"),
    ):
        model = diet().replace(A=form, c=pd.Series([12, 16]), row_lower=[Fraction(40), 30])
        assert solve(model).fun == pytest.approx(400)


@pytest.mark.parametrize("shares_A", [False, True])
@pytest.mark.parametrize("shape", [(3, 4), (20, 41)], ids=str)
def test_a_bad_number_spoils_only_its_own_problem(backend, rng, shape, shares_A):
    clean = gaussian(rng, 13, *shape).replace(col_upper=np.full((13, shape[1]), 9.0), offset=np.zeros(13))
    clean = clean.replace(A=clean.A[0]) if shares_A else clean
    expected = solve(clean, backend=backend)
    faults = [("c", np.nan), ("c", -INF), ("row_upper", np.nan), ("row_upper", -INF), ("col_upper", np.nan)]
    for name, value in [*faults, ("offset", INF), *([] if shares_A else [("A", np.nan), ("A", INF)])]:
        array = getattr(clean, name).copy()
        array.reshape(13, -1)[[0, 6], -1] = value
        with pytest.warns(RuntimeWarning, match=r"2 of 13 .* first is at \[0\]") as caught:
            result = solve(clean.replace(**{name: array}), backend=backend)
        is_bad = np.isin(np.arange(13), [0, 6])
        assert len(caught) == 1 and caught[0].filename == __file__
        assert_array_equal(result.status, np.where(is_bad, Status.INVALID, expected.status))
        assert_allclose(result.fun, np.where(is_bad, np.nan, expected.fun), rtol=1e-9)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"c": None}, "c is missing"),
        ({"c": []}, "c is empty"),
        ({"c": ["1", "2"]}, "c must hold real numbers, not text"),
        ({"c": [1j, 2]}, "c must hold real numbers, not complex"),
        ({"c": [1, None]}, r"c\[1\] must be a real number"),
        ({"c": [1, 10**400]}, r"c\[1\] must be a real number"),
        ({"c": [1, np.nan]}, r"c\[1\] is nan; expected a finite number"),
        ({"c": np.ones((5, 2)), "A": [[1, 2], [INF, 1]]}, r"A\[1, 0\] is inf"),
        ({"A": [[1, 2], [3]]}, "A is ragged"),
        ({"A": [1, 2]}, r"A has shape \(2,\); expected \(..., m, 2\)"),
        ({"row_lower": [1, 2, 3]}, r"row_lower has shape \(3,\); expected \(..., 2\), one for each row"),
        ({"col_lower": INF}, r"col_lower\[0\] is inf; expected a finite number or -inf"),
        (
            {"c": np.ones((5, 2)), "row_lower": np.ones((4, 2))},
            r"do not broadcast together: c \(5,\), row_lower \(4,\)",
        ),
        ({"maximize": "yes"}, "maximize must be True or False"),
        ({"integrality": [0, 4]}, "integrality"),
        ({"col_names": ["x", "x"]}, "col_names has 'x' more than once"),
        ({"row_names": ["a"]}, "row_names has 1 names; expected 2"),
        ({"cost": [1, 2]}, "no field 'cost'"),
    ],
)
def test_bad_input_is_named(fields, message):
    with pytest.raises(InputError, match=message):
        diet().replace(**fields)


def test_oversize_problems_and_results_are_refused_before_allocating():
    with pytest.raises(InputError, match="A is too large"):
        Model(np.ones(10**5), np.broadcast_to(1.0, (10**5, 10**5)), 0, 1)
    with pytest.raises(InputError, match="GB of memory"):
        solve(diet().replace(c=np.broadcast_to([1.0, 1.0], (10**12, 2))))
