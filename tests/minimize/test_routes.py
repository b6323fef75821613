"""Whatever SciPy can call is fitted: traced, compiled by numba, or else as plain Python."""

import math
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
from numpy.testing import assert_allclose
from scipy.integrate import quad

from benchmarks.curve_models import MODELS
from fastlp import Status, least_squares, minimize

T = np.linspace(0, 5, 12)
Y = 2 * np.exp(-0.7 * T)


def integrated(p, y):
    areas = [quad(lambda s: p[1] * math.exp(-p[1] * s), 0, t)[0] for t in T]
    return p[0] * (1 - np.array(areas)) - y


def test_one_warning_names_the_call_and_its_line():
    with pytest.warns(UserWarning) as caught:
        result = least_squares(integrated, [1, 1], batch_args=([Y, 2 * Y],))
    (warning,) = caught
    line = integrated.__code__.co_firstlineno + 1
    assert f"it calls quad (test_routes.py, line {line}: areas = " in str(warning.message)
    assert warning.filename == __file__ and result.evaluation == "python"
    assert_allclose(result.x, [[2, 0.7], [4, 0.7]], rtol=1e-6)


def test_numba_is_announced_once_and_takes_stars_and_defaults():
    def model(t, height, rate, floor=0.0):
        return height * np.exp(-rate * t) + floor if rate < 99 else t

    def total(t, *pairs):
        return model(t, *pairs[:2])

    def misfit(p, y):
        return model(T, *p) + total(T, *(p + 0)) + model(T, *p[:1], p[1]) - 3 * y

    with pytest.warns(UserWarning, match=r"branches on a value \(test_routes.py, line.*takes seconds"):
        result = least_squares(misfit, [1, 1], batch_args=([Y],))
    assert result.evaluation == "numba" and result.x[0] == pytest.approx([2, 0.7])
    with warnings.catch_warnings(action="error"):
        least_squares(misfit, [1, 1], batch_args=([Y],))


def test_a_point_where_python_raises_is_outside_the_domain():
    def fun(x, lift):
        return float(f"{100 * x[0] - math.log(x[0] + lift):.17g}")

    with pytest.warns(RuntimeWarning, match="1 of 2"):
        result = minimize(fun, [5], batch_args=([0, -9],))
    assert result.status.tolist() == [0, Status.INVALID] and result.x[0] == pytest.approx(0.01, rel=1e-4)


def test_a_fault_in_the_function_is_raised_as_it_is():
    with pytest.raises(FileNotFoundError):
        minimize(lambda x: float(open("no such file").read()), [0])  # noqa: SIM115


def test_a_time_limit_holds_in_plain_python(clock):
    result = least_squares(integrated, [1, 1], batch_args=(np.tile(Y, (5000, 1)),), bounds=(1.5, 9), time_limit=2)
    assert (result.status == Status.LIMIT).all() and (result.x[-1] == 1.5).all() and result.nfev[-1] == 0


@pytest.mark.parametrize(
    ("fun", "evaluation"),
    [
        (lambda p, s: (p[0] - s[0]) ** 2 + (p[1] - s.std()) ** 2, "traced"),
        (lambda p, s: (p[0] - s[0]) ** 2 + (p[1] - s.std()) ** 2 if p[0] < 99 else 0.0, "python"),
        (lambda p, s: np.sum((p[0] * s.values - p[1]) ** 2 + (s * p[1] - 1) ** 2), "traced"),
        (lambda p, s: np.sum((p[0] * s - p[1]) ** 2 + (s * p[1] - 1) ** 2) if p[0] < 99 else 0.0, "numba"),
    ],
)
def test_pandas_objects_mean_what_they_do_in_scipy(fun, evaluation):
    series = pd.Series([1.0, 4.0, 9.0], index=[2, 1, 0])
    result = minimize(fun, [1, 1], args=(series,))
    assert result.evaluation == evaluation
    assert_allclose(result.x, scipy.optimize.minimize(fun, [1, 1], args=(series,)).x, atol=1e-4)


def test_a_function_that_takes_only_plain_arrays_still_gets_them():
    frame = pd.DataFrame({"t": T, "y": Y})
    assert least_squares(lambda p, d: p[0] * np.exp(-p[1] * d[:, 0]) - d[:, 1], [1, 1], args=(frame,)).success
    assert least_squares(lambda p, d: p[0] * np.exp(-p[1] * d.t) - d["y"], [1, 1], args=(frame,)).evaluation == "traced"


def test_masked_and_scratch_arrays_in_args():
    def scratching(p, out):
        np.subtract(p, 3, out=out)
        return out @ out

    assert minimize(lambda p, y: np.sum((y - p[0]) ** 2), [0], (np.ma.masked_less([1, 3, 5], 2),)).x == pytest.approx(4)
    assert minimize(scratching, np.zeros((99, 2)), (np.empty(2),)).x == pytest.approx(3, rel=1e-5)


@pytest.mark.parametrize("branches", [False, True])
def test_a_function_may_drop_missing_points_itself(rng, branches):
    def misfit(p, y):
        is_known = ~np.isnan(y)
        return p[0] * np.exp(-p[1] * T[is_known]) - y[is_known] if not branches or p[0] < 99 else y

    curves = np.where(rng.random((9, 12)) < 0.3, np.nan, Y + rng.normal(0, 0.01, (9, 12)))
    curves[:, :3] = Y[:3]
    result = least_squares(misfit, [1, 1], batch_args=(curves,))
    expected = least_squares(lambda p, y: p[0] * np.exp(-p[1] * T) - y, [1, 1], batch_args=(curves,), nan_policy="omit")
    assert result.evaluation == ("python" if branches else "traced")
    assert_allclose(np.c_[result.x, result.stderr], np.c_[expected.x, expected.stderr], rtol=1e-4)


@pytest.mark.parametrize("name", MODELS)
def test_the_benchmark_models_are_traced_and_fit_as_well_as_scipys(name):
    model = MODELS[name]
    curves = model.curves(6)
    result = model.fit(curves)
    assert result.evaluation == "traced" and result.success.all()
    assert np.mean(result.cost <= model.scipy_costs(curves) * (1 + 1e-5)) > 0.8
