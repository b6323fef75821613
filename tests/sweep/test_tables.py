from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import fastlp
from fastlp import InputError, sweep
from tests.oracles import ROOT
from tests.problems import diet

EXPECTED = {"rhs:protein": [40.5, 1234.5], "cost:x": [-12, 0.25]}
CLEAN = "rhs:protein,cost:x\n40.5,-12\n1234.5,0.25\n"


def read(path):
    return {key: values.tolist() for key, values in sweep(diet(), path).inputs.items()}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t").replace("\n", "\r"),
        "sep=;\nrhs:protein;cost:x\n40,5;\u201312\n1.234,5;0,25\n",
        'Cost: März, été\n\ncase, RHS : Protein , Cost:X ,\nlow, 40.5 ,-12,\n,,,\n\nhigh,"1,234.5",.25,\n',
        ";rhs:protein;cost:x\n1;40.5;-1.2E1\n2;1\xa0234.5;0.25",
    ],
)
def test_text_tables_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "table.csv").write_bytes(text.encode(encoding))
    assert read(tmp_path / "table.csv") == EXPECTED


def test_frames_parquet_and_workbooks(tmp_path):
    frame = pd.DataFrame({"case": ["low", "high"]} | EXPECTED)
    frame.to_parquet(tmp_path / "table.parquet")
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("runs")
    for row in (["Title"], [], [None, *frame], [None, "low", "40,5", -12], [], [None, "high", 1234.5, 0.25]):
        sheet.append(row)
    book.save(tmp_path / "table.xlsx")
    for table in (frame, tmp_path / "table.parquet", tmp_path / "table.xlsx"):
        assert read(table) == EXPECTED
        assert sweep(diet(), table).to_pandas()["label"].tolist() == ["low", "high"]
    book.copy_worksheet(sheet)
    book.save(tmp_path / "table.xlsx")
    with pytest.raises(InputError, match="all hold scenarios"):
        read(tmp_path / "table.xlsx")
    with pytest.raises(InputError, match="row 1, column 'cost:x': the cell is empty"):
        read(frame.assign(**{"cost:x": [1, None]}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("0.25", ""), "row 3, column 'cost:x': the cell is empty"),
        (CLEAN.replace("-12", "n/a"), "row 2, column 'cost:x': 'n/a' is not a number"),
        (CLEAN.replace("-12", "nan"), "'nan' is not a number"),
        (CLEAN.replace("-12", "10%"), "'10%' is not a number"),
        (CLEAN.replace("-12", '"1,5"'), "row 2, column 'cost:x': '1,5' has another decimal mark"),
        (CLEAN.replace("40.5", "40,5"), "row 2: '-12' is beyond the last header"),
        ("rhs:iron\tcost:x\n1,234\t2\n", "row 2, column 'rhs:iron': '1,234' is ambiguous"),
        ("rhs:iron;cost:x\n1.234;2\n", "'1.234' is ambiguous"),
        (CLEAN.replace("protein", "protien"), "did you mean 'protein'"),
        (CLEAN.replace("rhs:", "rsh:"), "did you mean 'rhs'"),
        (CLEAN.replace("rhs:", ""), "did you mean 'rhs:protein'"),
        ("cost:x,cost:x\n1,2\n", "appears twice"),
        ("case,cost:x\na,1\nTotal,1\n", "row 3: 'Total'"),
        ("cost:x\n", "no scenarios"),
        ("a,b\n1,2\n", "no header is like"),
        ("", "no header is like"),
        ("PK\3\4 broken", "cannot read it as an xlsx"),
        ("PAR1 broken", "Parquet file is damaged"),
    ],
)
def test_what_is_unclear_is_refused_with_its_place(tmp_path, text, message):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "table.csv")


CASES = Path(__file__).parent / "cases"


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("mistyped_header.csv", "did you mean 'rhs:flour'"),
        ("formulas_not_cached.xlsx", "the formula =.* has no stored value"),
        ("subtotal_row.csv", "row 4: 'Subtotal'"),
        ("nbsp_thousands.xlsx", [1957.482]),
        ("savetxt_header.csv", [1854.431]),
        ("mean_scenario.csv", [1736.977, 1913.427, 1836.16]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*the mean of the others")
def test_tables_from_other_programs(name, expected):
    model = fastlp.read(ROOT / "examples" / "bakery.mps")
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            sweep(model, CASES / name)
    else:
        assert sweep(model, CASES / name).fun == pytest.approx(expected, abs=1e-2)


@pytest.mark.parametrize("header", ["rhs.iron", "RHS iron", "rhs\uff1airon", "iron_rhs", "iron (rhs)", "rhs[iron]"])
def test_a_mistyped_key_is_never_a_label(header):
    with pytest.raises(InputError, match="did you mean 'rhs:iron'"):
        read(pd.DataFrame({header: [1], "cost:x": [2]}))


def test_totals_are_known_by_their_label_or_their_numbers():
    for labels in (["a", "b", "North total", "c"], ["a", "b", "Zwischensumme", "c"]):
        with pytest.raises(InputError, match="row 2"):
            read(pd.DataFrame({"name": labels, "cost:x": [1, 2, 3, 4]}))
    assert read(pd.DataFrame({"name": ["a", "summer", "total loss"], "cost:x": [1, 1, 0]})) == {"cost:x": [1, 1, 0]}


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("count", [2, 5000])
def test_what_numpy_saves(tmp_path, rng, delimiter, count):
    np.savetxt(
        tmp_path / "t.txt", values := rng.random((count, 2)), delimiter=delimiter, header=delimiter.join(EXPECTED)
    )
    assert read(tmp_path / "t.txt") == dict(zip(EXPECTED, values.T.tolist()))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(("sep", "decimal"), [(",", "."), (";", ","), (";", "."), ("\t", ",")])
def test_a_large_file_is_read_in_bulk_with_the_same_result(tmp_path, rng, monkeypatch, encoding, sep, decimal):
    frame = pd.DataFrame(
        {"name": [f" März, {i}" for i in range(3000)], **{it: rng.normal(9, 4, 3000) for it in EXPECTED}}
    )
    text = "A title\n\n" + frame.to_csv(index=False, sep=sep, decimal=decimal) + f"{sep}{sep}\n"
    (tmp_path / "t.csv").write_text(text, encoding, newline="\r\n")
    with monkeypatch.context() as patch:
        patch.delattr("fastlp._sweep.tables.delimited._cell_by_cell")
        found = sweep(diet(), tmp_path / "t.csv").to_pandas()
    assert found["label"].tolist() == frame["name"].str.strip().tolist() and found[[*EXPECTED]].equals(
        frame[[*EXPECTED]]
    )
    for last, message in (
        (f"a{sep}nan{sep}1", "'nan' is not"),
        (f"a{sep}{sep}1", "empty"),
        (f"Total{sep}1{sep}1", "no scenario"),
    ):
        (tmp_path / "t.csv").write_text(text + last, encoding)
        with pytest.raises(InputError, match=f"row 3005.*{message}"):
            read(tmp_path / "t.csv")
