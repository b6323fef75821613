"""Files exchanged with glpsol, cbc, lp_solve and PuLP, and the habits of other writers."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import pulp
import pytest

import fastlp
from tests.formats import programs
from tests.formats.samples import assert_same
from tests.formats.test_writers import random_models

CASES = Path(__file__).parent / "cases"


@pytest.fixture(params=programs.PROGRAMS)
def program(request, lacks):
    if not shutil.which(request.param):
        lacks("programs", f"{request.param} is not installed (Debian's glpk-utils, coinor-cbc and lp-solve)")
    return request.param


def solved_models(rng):
    """With short names too, which COIN-OR takes for fixed format."""
    plain = fastlp.Model([-3, -2], [[2, 1], [1, 3]], -np.inf, [10, 15], 0, [2, 9], offset=5, col_names=["E", "e"])
    for model in (plain, plain.replace(integrality=[1, 1], col_upper=np.inf), *random_models(rng, 80, digits=1)):
        if (result := fastlp.solve(model)).success:
            yield model, result.fun


def exchanges(program, model):
    """glpsol and cbc take no maximisation from an MPS file, and lp_solve has its own LP format."""
    return ["mps"] if program == "lp_solve" else ["lp"] if model.maximize else ["mps", "lp"]


@pytest.mark.pins_draws  # on some other models glpsol misses the optimum that HiGHS and cbc agree on
def test_they_read_what_we_write(tmp_path, rng, program):
    for model, fun in solved_models(rng):
        for suffix in exchanges(program, model):
            fastlp.write(model, path := tmp_path / f"model.{suffix}")
            assert programs.optimum(program, path) == pytest.approx(fun, abs=1e-5)


def test_we_read_what_they_write(tmp_path, rng, program):
    for model, fun in solved_models(rng):
        if model.maximize and program != "lp_solve":
            continue
        fastlp.write(model.replace(row_names=None, col_names=None), path := tmp_path / "model.mps")
        for theirs in programs.rewritten(program, path):
            found = fastlp.solve(fastlp.read(theirs)).fun
            assert found == pytest.approx(fun, rel=1e-4, abs=1e-3), theirs.name  # cbc writes five decimals


@pytest.mark.parametrize("sense", ["min", "max"])
def test_lp_solves_own_constants_and_senses(tmp_path, lacks, sense):
    if not shutil.which("lp_solve"):
        lacks("programs", "lp_solve is not installed")
    (tmp_path / "a.lp").write_text(f"{sense}: 2 x + 10;\na: x + y <= 7.5;\nb: x - y >= 2.5;\nint x;\n")
    for flag in ("-wfmps", "-wmps"):
        programs._run("lp_solve", tmp_path / "a.lp", flag, tmp_path / "a.mps")
        assert fastlp.solve(fastlp.read(tmp_path / "a.mps")).fun == {"min": 16, "max": 24}[sense]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_pulp_reads_our_mps(tmp_path, rng):
    """It knows no ranges."""
    for model, _ in solved_models(rng):
        is_ranged = np.isfinite(model.row_upper) & (model.row_lower < model.row_upper)
        model = model.replace(row_lower=np.where(is_ranged, -np.inf, model.row_lower), row_names=None, col_names=None)
        fastlp.write(model, tmp_path / "ours.mps")
        pulp.LpProblem.fromMPS(tmp_path / "ours.mps", sense=-1 if model.maximize else 1)[1].writeLP(tmp_path / "its.lp")
        assert fastlp.solve(fastlp.read(tmp_path / "its.lp")).fun == pytest.approx(fastlp.solve(model).fun, nan_ok=True)


@pytest.mark.parametrize(
    ("name", "fun", "warning"),
    [
        ("fixed_binary.mps", -2, None),
        ("en_dash_name.lp", 12, None),
        ("hyphen_name_gurobi.lp", 12, None),
        ("constant_lp_solve.mps", 16, None),
        ("constant_glpsol.mps", 16, None),
        ("coin_upper_then_free.lp", -2, "upper bound before Free"),
        ("unused_column.mps", 6, "'spare' is added"),
        ("variable_named_inf.lp", 30, None),
        ("square_metres_name.lp", 12, "read as a name"),
        ("lpsolve_infinite.lp", -4, None),
        ("lpsolve_integer_keyword.lp", 2, None),
        ("lpsolve_free_after_bound.lp", 10, "drops the earlier bounds"),
        ("lpsolve_zero_bound.lp", 10, None),
        ("lpsolve_same_label.lp", 6, "already a row"),
        ("written_short_names.mps", -44 / 3, None),
        ("written_constant.lp", -29 / 3, None),
        ("written_name_E.lp", -17, None),
    ],
)
def test_the_habits_of_other_writers_and_our_earlier_files(tmp_path, name, fun, warning):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = fastlp.read(CASES / name)
    assert [warning in str(it.message) for it in caught] == [True] * bool(warning)
    assert fastlp.solve(model).fun == pytest.approx(fun)
    fastlp.write(model, tmp_path / "again.lp")
    assert_same(fastlp.read(tmp_path / "again.lp"), model)


def read(tmp_path, text):
    (tmp_path / "model").write_text(text)
    return fastlp.read(tmp_path / "model")


def test_where_the_writer_is_unknown_a_doubtful_reading_warns(tmp_path):
    with pytest.warns(UserWarning, match="constant is taken as -10"):
        assert read(tmp_path, (CASES / "constant_lp_solve.mps").read_text().partition("\n")[2]).offset == -10
    with pytest.warns(UserWarning, match="'t-shirt' is read as a difference"):
        read(tmp_path, (CASES / "hyphen_name_gurobi.lp").read_text().replace("browsing", ""))
    with pytest.warns(UserWarning, match="read as an expression"):
        assert read(tmp_path, "max\n x + y\nst\n x\u2013y <= 1\nend").A.tolist() == [[1, -1]]
    with pytest.raises(fastlp.InputError, match="quadratic"):
        read(tmp_path, "min\n x\xb2 + x\nst\n x >= 1\nend")


def test_inf_is_a_name_or_a_number_by_its_place(tmp_path):
    bounds = "-inf <= inf <= +inf\n -Inf <= x\n x <= inf\n Infinity <= 4"
    model = read(tmp_path, f"min\n inf - x\nst\n inf: -inf <= x + 2 Infinity <= 3\n inf >= 2\nbounds\n {bounds}\nend")
    assert (model.col_names, model.row_names) == (("inf", "x", "Infinity"), ("inf", "R2"))
    assert (model.col_lower.tolist(), model.col_upper.tolist()) == ([-np.inf, -np.inf, 0], [np.inf, np.inf, 4])
