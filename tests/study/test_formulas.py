"""Factors, formulas and outputs over a Model."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastlp
from fastlp import InputError, Model, Status, Study
from fastlp._study import study as study_module
from tests.oracles import assert_answers, highs_answers
from tests.problems import INF, diet, plants


def test_formulas_drive_every_kind_of_number(rng):
    model = Model([1, 2], [[1, 1], [1, -1], [2, 1], [1, 3]], [2, -INF, 5, 4], [INF, 3, 5, 9], 0, 9)
    formulas = {
        "rhs:r0": "base + a",
        "rhs:r2": lambda base, b: base * np.exp(b / 9),
        "rhs:r3": "6 + max(a, b, 0)",
        "cost:*": "base * sqrt(1 + abs(a))",
        "cost:x1": "-b ** 2",
        "lower:x1": "min(a, 0)",
        "upper:*": "base / 3 + log(2 + b)",
        "coef:r1:*": "base * (1 + b)",
    }
    a, b = rng.uniform(-0.5, 0.5, (2, 40))
    study, zero = Study(model, {"a": 0, "b": 0}, formulas), 0 * a
    A, side, top = np.tile(model.A, (40, 1, 1)), 5 * np.exp(b / 9), 6 + np.max([a, b, zero], axis=0)
    A[:, 1] *= 1 + b[:, None]
    rows = np.c_[2 + a, zero - INF, side, top - 5], np.c_[zero + INF, zero + 3, side, top]
    bounds = np.c_[zero, np.minimum(a, 0)], np.c_[3 + np.log(2 + b), 3 + np.log(2 + b)]
    expected = Model(np.c_[np.sqrt(1 + abs(a)), -(b**2)], A, *rows, *bounds)
    for name in ("c", "A", "row_lower", "row_upper", "col_lower", "col_upper"):
        assert_allclose(getattr(study.model({"a": a, "b": b}), name), getattr(expected, name), err_msg=name)
    assert_answers(study.solve({"a": a, "b": b}), *highs_answers(expected))


def test_outputs_read_variables_duals_factors_and_each_other():
    outputs = {
        "co2": "0.4 * sum('gas*') + 0.9 * sum('coal*')",
        "price": "dual('demand_north')",
        "prices": "dual('demand*')",
        "per_unit": "fun / (load * 250)",
        "tax": "co2 * 2 + gas_north",
        "peak": lambda result, load: result.x.max(axis=1) / load,
    }
    formulas = {"cost:gas*": "gas / 0.5", "rhs:demand*": "base * load"}
    study = Study(plants(), {"gas": 30, "load": 1}, formulas, outputs)
    result = study.solve({"gas": [10, 30], "load": [1, 2]})
    assert study.factors == ("gas", "load") and study.outputs == (*outputs, *plants().col_names)
    assert_allclose(result.fun, [5000, 40 * 160 + 60 * 340])
    assert_allclose(result["co2"], [100, 0.4 * 340 + 0.9 * 160])
    assert_allclose(result["price"], [20, 60])
    assert_allclose(result["prices"], [[20, 20], [60, 60]])
    assert_allclose(result["per_unit"], result.fun / [250, 500])
    assert_allclose(result["tax"], 2 * result["co2"] + [100, 120])
    assert_allclose(result["peak"], [150, 110])
    assert result[1]["co2"] == result["co2"][1] and result[1].dual("demand_south") == pytest.approx(60)


def test_batch_axes_broadcast_and_a_factor_left_out_is_nominal():
    study = Study(diet(), {"hunger": 1, "prices": [12, 16]}, {"rhs:*": "base * hunger", "cost:*": "prices"})
    assert study.solve().fun == pytest.approx(400) and study.solve()["x"] == pytest.approx(20)
    result = study.solve({"hunger": [[1], [2], [3]], "prices": [[12, 16], [24, 32]]})
    assert_allclose(result.fun, [[400, 800], [800, 1600], [1200, 2400]])
    assert result["x"].shape == (3, 2) and result.dual("*").shape == (3, 2, 2)
    assert_allclose(study.solve({"prices[1]": [16, 12]}).fun, [400, 360])
    assert study.solve({"hunger": []})["x"].shape == (0,)


def test_a_frame_gives_the_values_and_its_labels_are_passed_over():
    nominal = pd.Series([12, 16], ["x", "y"])
    study = Study(diet(), {"hunger": 1, "prices": nominal}, {"rhs:*": "base * hunger", "cost:*": "prices"})
    frame = pd.DataFrame({"case": ["a", "b"], "hunger": [1, 2], "prices[y]": [16, 12]})
    assert_allclose(study.solve(frame).fun, [400, 720])
    assert_allclose(study.solve({"prices": pd.DataFrame({"y": [16, 12], "x": [12, 12]})}).fun, [400, 360])
    assert study.solve(frame.iloc[1, 1:].astype(float)).fun == pytest.approx(720)


def test_a_formula_that_gives_nan_spoils_only_its_scenario():
    study = Study(diet(), {"f": 1}, {"rhs:iron": "30 * sqrt(f)"}, {"bags": "sum('*')", "two": "2"})
    with pytest.warns(RuntimeWarning, match="1 of 3 problems"):
        result = study.solve({"f": [1, -1, 4]})
    assert result.status.tolist() == [0, Status.INVALID, 0]
    assert_allclose([result["bags"], result["two"]], [[30, np.nan, 60], [2, np.nan, 2]])


@pytest.mark.parametrize("key", ["rhs:iron", "cost:x", "coef:iron:x", "lower:x"])
@pytest.mark.parametrize("values", [{"f": -1}, {"f": -1, "g": [1, 2]}])
@pytest.mark.filterwarnings("ignore:.*status INVALID")
def test_so_does_a_nan_that_all_scenarios_share(key, values):
    study = Study(diet(), {"f": 1, "g": 1}, {key: "sqrt(f)", "rhs:protein": "g"})
    assert np.all(study.solve(values).status == Status.INVALID)


def test_large_fields_are_made_a_chunk_at_a_time_with_the_same_bits(rng, monkeypatch):
    study = Study(plants(), {"gas": 30, "load": 1}, {"cost:gas*": "2 * gas", "coef:*:coal*": "base / load"})
    values = {"gas": rng.uniform(10, 40, (30, 1)), "load": rng.uniform(1, 2, 20)}
    whole = study.solve(values)
    monkeypatch.setattr(study_module, "MAX_FIELD_BYTES", 0)
    assert_array_equal(study.solve(values).x, whole.x)
    assert_array_equal(fastlp.solve(study.model(values)).fun, whole.fun)


def test_results_do_not_change_when_the_callers_arrays_do():
    study = Study(diet(), {"f": 1}, {"rhs:*": "base * f"}, {"each": "fun / f"})
    result = study.solve({"f": (values := np.array([1.0, 2]))})
    values[:] = 9
    assert_allclose(pickle.loads(pickle.dumps(result))["each"], 400)


def test_integers_and_options_pass_through():
    study = Study(diet().replace(integrality=1), {"f": 0}, {"rhs:protein": "base + f"})
    assert_allclose(study.solve({"f": [0, 0.5]}, threads=1).fun, [400, 404])
    assert study.solve(maxiter=0).status == Status.LIMIT


def test_text_as_it_is_pasted():
    study = Study(diet(), {"f": 2}, {" RHS : iron": "\xa0base \u00d7 f\n \u2212 20"}, {"x2": "sum(\u2018x\u2019)"})
    assert study.solve()["x2"] == pytest.approx(40)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("__import__('os').getcwd()", "is not arithmetic"),
        ("f.real", "is not arithmetic"),
        ("f if f else 1", "is not arithmetic"),
        ("[f][0]", "is not arithmetic"),
        ("f ^ 2", r"write \*\* for a power"),
        ("f # * 2", "is not arithmetic"),
        ("1,5 * f", "is not arithmetic"),
        ("", "is not arithmetic"),
        ("sum('x')", "is not arithmetic"),
        ("exp(f, 2)", "takes one number"),
        ("bsae * f", "did you mean 'base'"),
        ("(" * 500 + "f" + ")" * 500, "too many|not arithmetic"),
        ("f+" * 4000 + "f", "too many terms"),
        ("f" * 20_000, "the limit is 10,000"),
        ("f * three", "has shape .3,., or 3 numbers, but the key matches 2"),
        (lambda load: load, "argument 'load' is no factor"),
        (lambda f: max(f, 1), "use NumPy's functions"),
        (lambda f: f - f.mean(), "depends on the others"),
        (None, "expected text or a function"),
    ],
)
def test_a_formula_is_refused_with_the_cause(formula, message):
    with pytest.raises(InputError, match=rf"formula 'rhs:\*': .*({message})"):
        Study(diet(), {"f": 1, "three": [1, 2, 3]}, {"rhs:*": formula})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({"f": 1}, {"rhs:z*": "f"}), "matches no row"),
        (({"f": 1}, {"iron": "f"}), "did you mean 'rhs:iron'"),
        (({"f": 1}, {"upper:x": "base * f"}), "no finite number"),
        (({"f": 1}, {"rhs:iron": "f", "RHS:iron": "f"}), "drive the same number"),
        (({"f": 1}, {"bounds:x": "f", "lower:*": "f"}), "drive the same number"),
        (({"base": 1},), "cannot be the name of a factor"),
        (({"f": np.nan},), "needs a number"),
        (({"f": "a lot"},), "factor 'f'"),
        ((["f"],), "factors must be a dict"),
        (({}, {}, {"o": "sum('z')"}), "output 'o': there is no column named 'z'"),
        (({}, {}, {"o": "dual(iron)"}), "one name in quotes"),
        (({}, {}, {"x": "fun"}), "already has an output"),
    ],
)
def test_a_study_is_refused_with_the_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        Study(diet(), *arguments)


@pytest.mark.parametrize(("source", "message"), [("diet.mps", "fastlp.read"), (diet().replace(c=np.eye(2)), "a batch")])
def test_a_source_is_refused_with_the_cause(source, message):
    with pytest.raises(InputError, match=message):
        Study(source)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"hungre": 1}, "no factor named 'hungre'; did you mean 'hunger'"),
        ({"prices": [1, 2, 3]}, r"factor 'prices' has shape \(3,\)"),
        ({"prices": 1}, r"factor 'prices' has shape \(\)"),
        ({"prices[2]": 1}, "no factor named"),
        ({"hunger": [1, 2, 3], "prices": np.ones((2, 2))}, "hunger"),
        ([1, 2], "values must be a dict"),
    ],
)
def test_values_are_refused_with_the_cause(values, message):
    study = Study(diet(), {"hunger": 1, "prices": [12, 16]}, {"rhs:*": "base * hunger", "cost:*": "prices"})
    with pytest.raises(InputError, match=message):
        study.solve(values)


def test_a_factor_that_drives_nothing_warns_and_an_unknown_output_is_a_key_error():
    with pytest.warns(UserWarning, match="'f' drives nothing"):
        result = Study(diet(), {"f": 1}, outputs={"bags": "sum('*')"}).solve({"f": [1, 2]})
    assert_allclose(result["bags"], [30, 30])
    with pytest.raises(KeyError, match="did you mean 'bags'"):
        result["bag"]
