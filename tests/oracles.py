"""Two judges that share nothing with the product: HiGHS, and each verdict's own proof in NumPy."""

import csv
from pathlib import Path

import highspy
import numpy as np
import pytest
import scipy.sparse

from fastlp import Status

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public models in ../shared/data are absent")


def references(*folders, most_rows=np.inf):
    """The rows of the public models' table of answers, as test parameters."""
    if not DATA.is_dir():
        return [pytest.param(None, marks=needs_data)]
    with open(DATA / "reference.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["path"].startswith(folders)]
    return [pytest.param(row, id=row["path"]) for row in rows if int(row["rows"]) <= most_rows]


def assert_matches_reference(result, row):
    assert result.status.name.lower() == row["status"]
    if row["objective"]:
        assert result.fun == pytest.approx(float(row["objective"]), rel=1e-6, abs=1e-9)


def quiet_highs():
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "presolve": "off", "mip_rel_gap": 0.0, "threads": 1}.items():
        highs.setOptionValue(option, value)
    return highs


def load_highs(model):
    (m, n), A, highs = model.A.shape, scipy.sparse.csr_array(model.A), quiet_highs()
    integers = np.zeros(n, np.int32) if model.integrality is None else model.integrality.astype(np.int32)
    columns = model.c, model.col_lower, model.col_upper
    rows = model.row_lower, model.row_upper, A.indptr, A.indices, A.data
    highs.passModel(n, m, A.nnz, 2, -1 if model.maximize else 1, model.offset, *columns, *rows, integers)
    return highs


def run_highs(highs):
    """Status and optimum. HiGHS may not tell infeasible from unbounded, so feasibility is asked apart."""
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        return Status.OPTIMAL, highs.getObjectiveValue()
    n = highs.getNumCol()
    highs.changeColsCost(n, np.arange(n, dtype=np.int32), np.zeros(n))
    highs.clearSolver()
    highs.run()
    is_feasible = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return Status.UNBOUNDED if is_feasible else Status.INFEASIBLE, np.nan


def highs_answers(model):
    indices = np.ndindex(model.batch_shape)
    answers = [run_highs(load_highs(model[index] if index else model)) for index in indices]
    return np.reshape(np.transpose(answers), (2, *model.batch_shape))


def assert_answers(result, status, fun):
    np.testing.assert_array_equal(result.status, status)
    np.testing.assert_allclose(result.fun, fun, rtol=1e-7, atol=1e-7)


def assert_proved(model, result):
    for index in np.ndindex(model.batch_shape):
        one, answer = (model[index], result[index]) if index else (model, result)
        {Status.OPTIMAL: _optimal, Status.INFEASIBLE: _infeasible, Status.UNBOUNDED: _unbounded}[answer.status](
            one, answer
        )


def _least(slopes, lower, upper):
    """The minimum of slopes . v over a box."""
    return slopes[slopes > 0] @ lower[slopes > 0] + slopes[slopes < 0] @ upper[slopes < 0]


def _optimal(model, result):
    A, x, y, sense = model.A, result.x, result.row_duals, -1 if model.maximize else 1
    leeway = 1e-8 * (abs(A) @ (abs(x) + 1e-4))
    assert (model.col_lower <= x).all() and (x <= model.col_upper).all()
    assert (model.row_lower - leeway <= A @ x).all() and (A @ x <= model.row_upper + leeway).all()
    assert (abs(result.row_activity - A @ x) <= leeway).all()
    assert (abs(model.c - y @ A - result.reduced_costs) <= 1e-8 * (abs(model.c) + (abs(y) + 1e-4) @ abs(A))).all()
    bound = _least(sense * y, model.row_lower, model.row_upper)
    bound += _least(sense * result.reduced_costs, model.col_lower, model.col_upper)
    size = 1e-9 + abs(model.c) @ abs(x) + abs(y) @ abs(A) @ abs(x)
    assert abs(sense * bound + model.offset - result.fun) <= 1e-7 * size + 1e-12 * abs(model.offset)
    assert result.fun == pytest.approx(model.c @ x + model.offset, abs=1e-12 * size)
    assert np.count_nonzero(result.basis == 0) == len(A)


def _infeasible(model, result):
    assert np.isnan(result.x).all() and np.isnan(result.fun) and np.isnan(result.ray).all()
    y = result.farkas
    if (model.col_lower > model.col_upper).any() or (model.row_lower > model.row_upper).any():
        assert not y.any()
        return
    slopes = y @ model.A
    slopes[abs(slopes) <= 1e-10 * (abs(y) @ abs(model.A))] = 0
    assert -_least(-slopes, model.col_lower, model.col_upper) < _least(y, model.row_lower, model.row_upper)


def _unbounded(model, result):
    assert np.isnan(result.x).all() and np.isnan(result.fun) and np.isnan(result.farkas).all()
    ray = result.ray
    moves = model.A @ ray
    moves[abs(moves) <= 1e-10 * (abs(model.A) @ abs(ray))] = 0
    for move, lower, upper in ((ray, model.col_lower, model.col_upper), (moves, model.row_lower, model.row_upper)):
        assert np.isinf(upper[move > 0]).all() and np.isinf(lower[move < 0]).all()
    assert (-1 if model.maximize else 1) * model.c @ ray < 0
