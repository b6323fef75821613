"""Netlib and other public problems, against their reference answers."""

import csv
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastlp
from tests.oracles import DATA, HAS_DATA, assert_matches_reference, assert_proved, needs_data, needs_file, references


@pytest.mark.parametrize("row", references("netlib", "infeasible", "unbounded", "ecoli"))
def test_reference_status_and_optimum(engine, row, request):
    if "emulated" in request.fixturenames and int(row["rows"]) * int(row["cols"]) > 50_000:
        pytest.skip("too large for the emulator")
    model = fastlp.read(DATA / row["path"])
    result = fastlp.solve(model, **engine)
    assert_matches_reference(result, row)
    assert_proved(model, result)


def large_models():
    if not HAS_DATA:
        return [pytest.param(None, marks=needs_data)]
    with open(DATA / "large/optima.csv") as file:
        return [pytest.param(row, id=row["file"]) for row in csv.DictReader(file)]


@pytest.mark.parametrize("row", large_models())
def test_large_models(row):
    result = fastlp.solve(fastlp.read(DATA / "large" / row["file"]), backend="cpu")
    assert_matches_reference(result, row)


@needs_file("hard_cases.json")
@pytest.mark.parametrize("name", ["hard_cases.json", "hard_cases_2.json"])
def test_cases_that_other_solvers_got_wrong(engine, name):
    for case in json.loads((DATA / name).read_text()):
        numbers = map(case.get, ("c", "A_ub", "b_ub", "A_eq", "b_eq", "bounds"))
        options = {"integrality": case["integrality"]} if case.get("integrality") else engine
        result = fastlp.linprog(*numbers, **options)
        assert result.status == case["status"], case["id"]
        expected = np.nan if case["fun"] is None else case["fun"]
        assert_allclose(result.fun, expected, rtol=1e-6, err_msg=case["id"])


def columns_of(path):
    with open(DATA / path) as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, map(np.array, zip(*rows))))


@needs_file("ecoli/e_coli_core.mps")
def test_ecoli_knockouts(engine):
    model, known = fastlp.read(DATA / "ecoli/e_coli_core.mps"), columns_of("ecoli/knockouts_highs.csv")
    is_off = known["reaction"][:, None] == np.array(model.col_names)
    knockouts = model.replace(
        **{side: np.where(is_off, 0, getattr(model, side)) for side in ("col_lower", "col_upper")}
    )
    result = fastlp.solve(knockouts, **engine)
    assert [fastlp.Status(code).name.lower() for code in result.status] == known["status"].tolist()
    assert_allclose(result.fun, [float(growth or "nan") for growth in known["growth"]], atol=1e-8)


@needs_file("ecoli/e_coli_core.mps")
@pytest.mark.parametrize("percent", [100, 90])
def test_ecoli_flux_ranges(engine, percent):
    model, known = fastlp.read(DATA / "ecoli/e_coli_core.mps"), columns_of("ecoli/fva_highs.csv")
    least_growth = np.where(model.c != 0, fastlp.solve(model).fun * percent / 100, model.col_lower)
    fluxes = known["reaction"][:, None] == np.array(model.col_names)
    for side in ("min", "max"):
        result = fastlp.solve(model.replace(c=fluxes, col_lower=least_growth, maximize=side == "max"), **engine)
        assert_allclose(result.fun, known[f"{side}_{percent}"].astype(float), atol=1e-6)
