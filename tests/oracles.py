"""Two judges that share nothing with the product: HiGHS, and each verdict's own proof in NumPy."""

import collections
import csv
import os
from pathlib import Path

import highspy
import numpy as np
import pytest

from fastlp import Status

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("FASTLP_DATA", "")).resolve()
HAS_DATA = (DATA / "reference.csv").is_file()
needs_data = pytest.mark.needs_data


def needs_file(path):
    """For those public files that tests/public_models.py does not fetch."""
    return pytest.mark.skipif(not (DATA / path).is_file(), reason=f"FASTLP_DATA has no {path}")


def references(*folders, most_rows=np.inf):
    """The rows of the public models' table of answers, as test parameters."""
    if not HAS_DATA:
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


def _each(model):
    """Each problem's c, column bounds, row bounds, A and offset."""
    fields = {"c": 1, "col_lower": 1, "col_upper": 1, "row_lower": 1, "row_upper": 1, "A": 2, "offset": 0}
    arrays = [np.asarray(getattr(model, name)) for name in fields]
    return [
        np.broadcast_to(a, model.batch_shape + a.shape[a.ndim - rank :]) for a, rank in zip(arrays, fields.values())
    ]


def _pass_model(highs, model, *numbers):
    (*vectors, A, offset), (m, n) = numbers, numbers[-2].shape
    integers = np.zeros(n, np.int32) if model.integrality is None else model.integrality.astype(np.int32)
    rows, columns = np.nonzero(A)
    matrix = np.searchsorted(rows, np.arange(m + 1)).astype(np.int32), columns.astype(np.int32), A[rows, columns]
    highs.passModel(n, m, len(rows), 2, -1 if model.maximize else 1, float(offset), *vectors, *matrix, integers)
    return highs


def load_highs(model):
    return _pass_model(quiet_highs(), model, *_each(model))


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
    highs, arrays = quiet_highs(), _each(model)
    answers = [run_highs(_pass_model(highs, model, *(a[k] for a in arrays))) for k in np.ndindex(model.batch_shape)]
    return np.reshape(np.transpose(answers), (2, *model.batch_shape))


def assert_answers(result, status, fun):
    np.testing.assert_array_equal(result.status, status)
    np.testing.assert_allclose(result.fun, fun, rtol=1e-7, atol=1e-7)


def paths(result):
    """The codes of the kernels that gave the answers."""
    return set(np.ravel(result._answers.path).tolist())


def assert_proved(model, result):
    proofs = {Status.OPTIMAL: _optimal, Status.INFEASIBLE: _infeasible, Status.UNBOUNDED: _unbounded}
    status, fields = np.asarray(result.status), ("x", "fun", "row_activity", "row_duals", "reduced_costs", "basis")
    assert np.isin(status, list(proofs)).all()
    for code, proof in proofs.items():
        problems = Problems(*(array[status == code] for array in _each(model)), -1 if model.maximize else 1)
        found = {name: np.asarray(getattr(result, name))[status == code] for name in (*fields, "farkas", "ray")}
        applies = {Status.OPTIMAL: fields, Status.INFEASIBLE: ["farkas"], Status.UNBOUNDED: ["ray"]}[code]
        assert all(np.isnan(values).all() for name, values in found.items() if name not in (*applies, "basis"))
        proof(problems, *(found[name] for name in applies))


Problems = collections.namedtuple("Problems", "c col_lower col_upper row_lower row_upper A offset sense")


def _times(A, x):
    return (A @ x[..., None])[..., 0]


def _cleared_times(A, x):
    """With sums that are only rounding set to zero."""
    sums = _times(A, x)
    return np.where(abs(sums) <= 1e-10 * _times(abs(A), abs(x)), 0, sums)


def _least(c, lower, upper):
    """The minimum of c . v over a box."""
    return (c * np.where(c > 0, lower, np.where(c < 0, upper, 0))).sum(axis=-1)


def _optimal(p, x, fun, activity, y, reduced_costs, basis):
    tolerance = 1e-8 * _times(abs(p.A), abs(x) + 1e-4)
    assert (p.col_lower <= x).all() and (x <= p.col_upper).all()
    assert (p.row_lower - tolerance <= _times(p.A, x)).all() and (_times(p.A, x) <= p.row_upper + tolerance).all()
    assert (abs(activity - _times(p.A, x)) <= tolerance).all()
    assert (
        abs(p.c - _times(p.A.mT, y) - reduced_costs) <= 1e-8 * (abs(p.c) + _times(abs(p.A.mT), abs(y)) + 1e-4)
    ).all()
    bound = _least(p.sense * y, p.row_lower, p.row_upper) + _least(p.sense * reduced_costs, p.col_lower, p.col_upper)
    size = 1e-9 + abs(p.c * x).sum(axis=-1) + (abs(y) * _times(abs(p.A), abs(x))).sum(axis=-1)
    assert (abs(p.sense * bound + p.offset - fun) <= 1e-7 * size + 1e-12 * abs(p.offset)).all()
    assert (abs((p.c * x).sum(axis=-1) + p.offset - fun) <= 1e-12 * (size + abs(p.offset))).all()
    assert ((basis == 0).sum(axis=-1) == y.shape[-1]).all()


def _infeasible(p, y):
    is_crossed = (p.col_lower > p.col_upper).any(axis=-1) | (p.row_lower > p.row_upper).any(axis=-1)
    most = -_least(-_cleared_times(p.A.mT, y), p.col_lower, p.col_upper)
    assert np.where(is_crossed, ~y.any(axis=-1), most < _least(y, p.row_lower, p.row_upper)).all()


def _unbounded(p, ray):
    for move, lower, upper in ((ray, p.col_lower, p.col_upper), (_cleared_times(p.A, ray), p.row_lower, p.row_upper)):
        assert np.isinf(upper[move > 0]).all() and np.isinf(lower[move < 0]).all()
    assert (p.sense * (p.c * ray).sum(axis=-1) < 0).all()
