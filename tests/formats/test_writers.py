"""Round trips, and files exchanged with HiGHS and PuLP."""

import numpy as np
import pulp
import pytest

import fastlp
from fastlp import InputError
from tests.formats.samples import FIELDS, MODEL, assert_same
from tests.oracles import DATA, assert_answers, assert_matches_reference, load_highs, quiet_highs, references, run_highs
from tests.problems import INF, degenerate

every_suffix = pytest.mark.parametrize("suffix", ["mps", "lp"])
ODD_NAMES = [
    "a b",
    "",
    "1x",
    "e5",
    "inflow",
    "End",
    "RHS",
    "st",
    "obj",
    "set",
    "$a",
    "*",
    "#41",
    "x~upper",
    "é≤-+:[",
    "\\\n",
]


def random_models(rng, count=25, digits=17):
    """With odd names and numbers that need all their digits. Every other one is boxed and partly integer."""
    for k, model in enumerate(degenerate(rng, count, 16, 16)):
        units = rng.uniform(0.1, 3, 16).round(digits)
        model = model.replace(
            A=model.A * units[:, None], row_lower=model.row_lower * units, row_upper=model.row_upper * units
        )
        model = model.replace(c=model.c / 3, maximize=k % 3 == 0, offset=rng.standard_normal())
        if k % 2:
            box = {"col_lower": model.col_lower.clip(-9), "col_upper": model.col_upper.clip(max=9)}
            model = model.replace(integrality=rng.random(16) < 0.4, **box)
        yield model.replace(row_names=rng.permutation(ODD_NAMES), col_names=rng.permutation(ODD_NAMES))


@pytest.mark.parametrize("name", ["m.mps", "m.lp", "M.MPS.gz", "m.lp.gz"])
def test_a_round_trip_loses_nothing(tmp_path, rng, name):
    extremes = MODEL.replace(
        c=[5e-324, 1e300, 0], row_lower=[-INF, -1e-30, 1 / 3], row_upper=[INF, 1e19, 2 / 3], col_upper=-2
    )
    for model in (MODEL, extremes, *random_models(rng)):
        fastlp.write(model, tmp_path / name)
        assert_same(fastlp.read(tmp_path / name), model)
    fastlp.write(bare := fastlp.Model([1], np.empty((0, 1)), [], []), tmp_path / name)
    assert_same(fastlp.read(tmp_path / name), bare, FIELDS)


@every_suffix
def test_highs_reads_what_we_write(tmp_path, rng, suffix):
    for model in random_models(rng):
        fastlp.write(model, path := tmp_path / f"model.{suffix}")
        highs = quiet_highs()
        assert highs.readModel(str(path)).name != "kError" and highs.getNumCol() == 17  # with the constant
        np.testing.assert_allclose(run_highs(highs), run_highs(load_highs(model)), atol=1e-6)


@every_suffix
def test_we_read_what_highs_writes(tmp_path, rng, suffix):
    for model in random_models(rng):
        highs = load_highs(model)
        highs.writeModel(str(path := tmp_path / f"model.{suffix}"))
        np.testing.assert_allclose(run_highs(load_highs(fastlp.read(path))), run_highs(highs), atol=1e-6)


@every_suffix
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_we_read_what_pulp_writes(tmp_path, rng, suffix):
    for model in random_models(rng):
        problem = pulp.LpProblem("test", pulp.LpMaximize if model.maximize else pulp.LpMinimize)
        kinds = np.zeros(16, int) if model.integrality is None else model.integrality
        x = [
            pulp.LpVariable(f"x_{j}", *(b if np.isfinite(b) else None for b in bounds), ("Continuous", "Integer")[kind])
            for j, (kind, *bounds) in enumerate(zip(kinds, model.col_lower, model.col_upper))
        ]
        problem += pulp.lpDot(model.c.tolist(), x)
        for row, lower, upper in zip(model.A.tolist(), model.row_lower, model.row_upper):
            problem.extend([pulp.lpDot(row, x) >= lower] if lower > -INF else [])
            problem.extend([pulp.lpDot(row, x) <= upper] if upper < INF else [])
        (problem.writeMPS if suffix == "mps" else problem.writeLP)(path := tmp_path / f"model.{suffix}")
        expected = run_highs(load_highs(model.replace(offset=0)))
        np.testing.assert_allclose(run_highs(load_highs(fastlp.read(path))), expected, atol=1e-6)


@pytest.mark.parametrize("row", references("formats"))
def test_public_files_reach_their_reference_also_after_a_round_trip(tmp_path, row):
    model = fastlp.read(DATA / row["path"])
    assert model.A.shape == (int(row["rows"]), int(row["cols"]))
    assert_matches_reference(result := fastlp.solve(model), row)
    for name in ("model.mps", "model.lp"):
        fastlp.write(model, tmp_path / name)
        assert_answers(fastlp.solve(fastlp.read(tmp_path / name)), result.status, result.fun)


@pytest.mark.parametrize(
    ("model", "name", "message"),
    [
        (MODEL, "old.txt", "cannot tell a format"),
        (MODEL, "absent/old.lp", "there is no folder"),
        (MODEL.replace(offset=[1, 2]), "old.mps", "takes one problem"),
        (MODEL.replace(row_upper=-1), "old.mps", "MPS cannot say"),
    ],
)
def test_a_refused_write_leaves_the_old_file(tmp_path, model, name, message):
    (tmp_path / "old.mps").write_text("old")
    with pytest.raises(InputError, match=message):
        fastlp.write(model, tmp_path / name)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
