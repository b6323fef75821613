import openpyxl
import pandas as pd
import pytest

from fastlp import InputError, sweep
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
