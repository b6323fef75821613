"""Every scenario as one table."""

import stat
import sys

import openpyxl
import pandas as pd
import pytest

import fastlp
from fastlp import InputError, sweep
from fastlp._sweep import export, plan
from tests.problems import diet

LABELS = ["=1+1", 'a "b", c\nd', "März", "#N/A"]


@pytest.fixture
def runs(monkeypatch):
    monkeypatch.setattr(plan, "MAX_PER_CHUNK", 2)
    return sweep(diet(), pd.DataFrame({"case": LABELS, "cost:x": [1 / 3, -1, 1e-7, 16], "upper:y": float("inf")}))


def expected(runs):
    frame = runs.to_pandas()
    return frame.assign(status=["optimal", "unbounded", "optimal", "optimal"], **frame.filter(like="binding") * 1)


@pytest.mark.parametrize("bulk_cells", [0, 10**9], ids=["pyarrow", "python"])
@pytest.mark.parametrize(("name", "delimiter"), [("r.csv", ","), ("r", ","), ("r.TSV", "\t"), ("r.csv.gz", ",")])
def test_text_reads_back_exactly(runs, tmp_path, monkeypatch, bulk_cells, name, delimiter):
    monkeypatch.setattr(export, "BULK_CELLS", bulk_cells)
    runs.to_csv(tmp_path / name)
    options = {"keep_default_na": False, "na_values": [""], "float_precision": "round_trip"}
    found = pd.read_csv(tmp_path / name, sep=delimiter, encoding="utf-8-sig", **options)
    guarded = expected(runs).assign(label=["'=1+1", *LABELS[1:]])
    pd.testing.assert_frame_equal(found, guarded, check_dtype=False, check_exact=True)


def test_a_workbook_and_a_parquet_file_are_what_their_names_say(runs, tmp_path):
    runs.to_csv(tmp_path / "r.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "r.parquet"), expected(runs), check_dtype=False)
    runs.to_csv(tmp_path / "r.xlsx")
    header, *rows = openpyxl.load_workbook(tmp_path / "r.xlsx").active
    assert [it.value for it in header] == list(expected(runs))
    assert [(row[1].value, row[1].data_type) for row in rows] == [(label, "s") for label in LABELS]
    assert [it.value for it in rows[1][2:6]] == [-1, "inf", "unbounded", None]


def test_what_a_format_cannot_hold_is_refused_and_the_old_file_kept(runs, tmp_path, monkeypatch):
    (tmp_path / "r.xlsx").write_text("mine")
    with pytest.raises(InputError, match="cell cannot hold"):
        sweep(diet(), pd.DataFrame({"case": ["a\x01"], "cost:x": [1]})).to_csv(tmp_path / "r.xlsx")
    monkeypatch.setattr(export, "EXCEL_ROWS", 4)
    with pytest.raises(InputError, match="there are 4 scenarios, and a sheet holds 3 rows"):
        runs.to_csv(tmp_path / "r.xlsx")
    with pytest.raises(InputError, match="the name must end in"):
        runs.to_csv(tmp_path / "r.xls")
    assert [(it.name, it.read_text()) for it in tmp_path.iterdir()] == [("r.xlsx", "mine")]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX modes")
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755])
def test_a_file_that_is_replaced_keeps_its_mode(runs, tmp_path, mode):
    for name, write in (("m.mps", lambda path: fastlp.write(diet(), path)), ("r.csv", runs.to_csv)):
        (path := tmp_path / name).touch()
        path.chmod(mode)
        write(path)
        assert stat.S_IMODE(path.stat().st_mode) == mode and path.stat().st_size
