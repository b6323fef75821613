"""A function that builds a model."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from fastlp import InputError, Model, Study
from fastlp._study import probing
from tests.problems import INF

FIELDS = ("c", "A", "row_lower", "row_upper", "col_lower", "col_upper", "offset")


def hourly(price=2.0, load=1.0, wind=(0.0, 0.5, 1.0)):
    """Gas and wind in three hours. At the nominal values, one entry of A is 0."""
    wind = np.asarray(wind)
    A = np.c_[np.eye(3), wind]
    return Model([price] * 3 + [0.1], A, load * np.array([8.0, 9, 7]), INF, 0, [INF] * 3 + [5 + load], offset=price - 1)


def assert_same_models(build, study, values):
    batch = study.model(values)
    for i in range(batch.batch_shape[0]):
        built = build(**{name: it[i] for name, it in values.items()})
        for field in FIELDS:
            assert_allclose(getattr(batch[i], field), getattr(built, field), rtol=1e-12, atol=1e-12, err_msg=field)


def counting(function):
    calls = []
    return calls, lambda **factors: calls.append(factors) or function(**factors)


def test_the_map_is_found_in_a_few_calls(rng):
    calls, build = counting(hourly)
    study = Study(build, {"price": 2, "load": 1, "wind": [0, 0.5, 1]})
    assert len(calls) == 1 + (1 + 1 + 2) + len(probing.TEST_RANGES)
    assert_same_models(hourly, study, {"price": rng.normal(size=9), "load": rng.random(9), "wind": rng.random((9, 3))})


def test_the_calls_do_not_grow_with_an_array_whose_elements_drive_their_own_numbers(rng):
    order, sizes = rng.permutation(5000), 10 ** rng.uniform(-3, 3, 5000)
    calls, build = counting(lambda w: Model(np.ones(5000), np.ones((1, 5000)), 1, INF, 0, sizes * w.ravel()[order]))
    study = Study(build, {"w": rng.random((50, 100))})
    assert len(calls) == 6
    assert_same_models(build, study, {"w": rng.random((2, 50, 100))})


@pytest.mark.parametrize("mix", [np.cumsum, lambda w: np.diff(w, prepend=0), lambda w: w.mean() + 0 * w])
def test_elements_that_share_a_number_are_probed_one_by_one(rng, mix):
    def build(w):
        return Model([1, 1, 1], np.eye(3), mix(w), INF)

    assert_same_models(build, Study(build, {"w": np.ones(3)}), {"w": rng.normal(size=(4, 3))})


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_the_units_of_a_factor_do_not_matter(rng, scale):
    def build(f):
        return Model([1 / 3 + f / scale], [[1]], 1e6 + f / scale / 7, INF)

    study = Study(build, {"f": 3 * scale})
    values = {"f": scale * rng.uniform(1, 9, 5)}
    assert_allclose(study.solve(values).fun, (1 / 3 + values["f"] / scale) * (1e6 + values["f"] / scale / 7), rtol=1e-9)


def test_a_pandas_factor_stays_one_and_formulas_may_have_further_factors():
    def build(need):
        return Model([1, 1], np.eye(2), need[["a", "b"]].to_numpy(), INF)

    study = Study(build, {"need": pd.Series({"b": 2, "a": 1}), "price": 1}, {"cost:x0": "price"})
    assert_allclose(study.solve({"need[a]": [1, 5], "price": 10}).fun, [12, 52])


def test_progress_is_shown_once_it_takes_a_while(monkeypatch, capsys):
    monkeypatch.setattr("fastlp._support.progress.DELAY", 0)
    Study(hourly, {"price": 2})
    assert "models" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda a, b: hourly(price=a**2, load=b), "not linear in 'a', as at cost:x0"),
        (lambda a, b: hourly(price=a, load=1 / b), "not linear in 'b', as at rhs:r0"),
        (lambda a, b: hourly(price=a * b), "not linear in 'a' and 'b' together"),
        (lambda a, b: hourly(price=min(a, 8), load=b), "not linear in 'a'"),
        (lambda a, b: hourly(price=max(a, 2.5), load=b), "not linear in 'a'"),
        (lambda a, b: hourly(price=a + 1e-6 * a**2, load=b), "not linear in 'a'"),
        (lambda a, b: hourly().replace(col_upper=INF if b > 3 else b), "not linear in 'b'"),
        (lambda a, b: Model(np.ones(int(a)), np.ones((1, int(a))), b, INF), "shape changes with 'a'"),
        (lambda a, b: hourly().replace(maximize=b > 3), "shape changes with 'b'"),
        (lambda a, b, c: hourly(), "nominal value for the function's argument 'c'"),
        (lambda a, b: None, "what the function returns must be"),
        (lambda a, b: hourly(price=1 / (a - 5)), "raised ZeroDivisionError.*at the nominal values"),
    ],
)
def test_it_is_refused_with_the_factors_that_cause_it(build, message):
    with pytest.raises(InputError, match=message):
        Study(build, {"a": 5, "b": 3})


def test_a_mistyped_argument_is_named():
    with pytest.raises(InputError, match="did you mean 'price'"):
        Study(hourly, {"prize": 2})
