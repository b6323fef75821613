import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow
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


def saved(folder, content):
    """Text as a file, or rows as a workbook."""
    if isinstance(content, str):
        (folder / "table.txt").write_text(content, "utf-8")
        return folder / "table.txt"
    book = content if isinstance(content, openpyxl.Workbook) else workbook(content)
    book.save(folder / "table.xlsx")
    return folder / "table.xlsx"


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


NAMED = "case,rhs:protein,cost:x\nlow,40.5,-12\nhigh,1234.5,0.25\n"
ROWS = [["case", *EXPECTED], ["low", 40.5, -12], ["high", 1234.5, 0.25]]
LONG = "low,rhs:protein,40.5\nlow,cost:x,-12\nhigh,cost:x,0.25\nhigh,rhs:protein,1234.5\n"
FRAME = pd.DataFrame({"case": ["low", "high"]} | EXPECTED)


@pytest.mark.parametrize(
    "content",
    [
        "parameter,low,high\nrhs:protein,40.5,1234.5\ncost:x,-12,0.25\n",
        "A title\n\n;unit;low;high\nrhs:protein;g;40,5;1.234,5\ncost:x;EUR;-12;0,25\n\nSource: our books\n",
        "scenario,key,value\n" + LONG,
        LONG,
        "low,key,high\n40.5,rhs:protein,1234.5\n-12,cost:x,0.25\n",
        FRAME.melt("case")[["value", "variable", "case"]].to_csv(),
        NAMED + "Source: Statistics Office, 2024\n",
        NAMED + "\nPrepared by accounts\nlast week\n",
        NAMED + "* provisional\n",
        NAMED + "All of these prices exclude tax,,\n",
        "case,rhs:protein,cost:x,,Note: prices in EUR\nlow,40.5,-12,,as of May\nhigh,1234.5,0.25\n,,,,ask Kim\n",
        NAMED.replace("-12", "-12,check this one"),
        f"Here is the table:\n\n```csv\n{NAMED}```\nIt has 2 cases, low and high.\n",
        "| case | `rhs:protein` | **cost:x** |\n|:--|--:|---|\n| low | 40.5 | -12 |\n| **high** | 1,234.5 | 0.25 |\n",
        [[*ROWS[0], None, "Note: see below"], [*ROWS[1], "checked"], ROWS[2], [], ["Source: our books"]],
        list(zip(*ROWS)),
        pyarrow.Table.from_pandas(FRAME),
        FRAME.set_index("case").T,
        FRAME.melt("case"),
    ],
)
def test_other_layouts_and_what_people_write_around_a_table(tmp_path, content):
    with warnings.catch_warnings(action="error"):
        runs = sweep(diet(), content if hasattr(content, "columns") else saved(tmp_path, content))
    assert {key: it.tolist() for key, it in runs.inputs.items()} == EXPECTED
    assert runs.to_pandas()["label"].tolist() == ["low", "high"]


STATISTICS = "case,rhs:iron\na,260\nb,100\nc,150\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STATISTICS + "Min,100\nMax,260\nStdev,81.85\n", "row 7: 'Stdev' is a standard deviation"),
        (STATISTICS + "SD,67\n", "row 5: 'SD' is a standard deviation"),
        (STATISTICS + "Count,3\n", "row 5: 'Count' is a count"),
        (NAMED + "last,,\n", "row 4, column 'rhs:protein': the cell is empty"),
        (NAMED + "\nlast,,\n", "row 5, column 'rhs:protein': the cell is empty"),
        ("key,a,b\nrhs:iron,1,2\ncost:x,3,n/a\n", "column 3, row 'cost:x': 'n/a' is not a number"),
        ("key,a,b\nrhs:iron,1,2\ncosts:x,3,4\n", "did you mean 'cost"),
        (LONG.replace("40.5", "n/a"), "scenario 'low', key 'rhs:protein': 'n/a' is not a number"),
        (LONG + "mid,cost:x,1\n", "scenario 'mid' has no row for 'rhs:protein'"),
        (LONG + "low,cost:x,1\n", "row 5: scenario 'low' has a second value for 'cost:x'"),
        ("scenario,key,value\na,cost:x,1\nb,rhs:iron,2\n", "scenario 'b' has no row for 'cost:x'"),
        ("cost:x,1\ncost:x,2\n", "a long table needs"),
    ],
)
def test_what_is_no_table_of_scenarios_is_refused_with_the_true_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, text))


def with_percentages():
    book = workbook([["case", "rhs:iron"], ["more", 1.1]])
    book.active["B2"].number_format = "0%"
    return book


def with_hidden(row=None, column=None):
    book = workbook(ROWS)
    (book.active.row_dimensions[row] if row else book.active.column_dimensions[column]).hidden = True
    return book


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("rhs:iron,oven minutes\n260,400\n100,500\n", "'oven minutes' names nothing to vary, and is taken for"),
        ("rhs:iron,oven minutes,case\n260,400,a\n100,500,b\n", r"ignored: \['oven minutes'\]"),
        ("key,a,b\nwages,1,7\nrhs:iron,3,4\n", r"rows that name nothing to vary are ignored: \['wages'\]"),
        ("rhs:iron,,\n260,,400\n", "'400' is in a column with no header"),
        (with_percentages(), "row 2, column 'rhs:iron': the cell shows 110%, and is run as 1.1"),
        ("Fall\trhs:protein\nA\t1.100\nB\t1.250\nC\t950\n", "1.100 is read as 1.1, not as 1100"),
        ("lower:x\n1.700\n950\n", "1.700 is read as 1.7, not as 1700"),
        ("lower:x\n" + "1.700\n950\n" * 9000, "1.700 is read as 1.7, not as 1700"),
        (STATISTICS + "Min,100\n", "row 5: 'Min' is the minimum of the others"),
        (STATISTICS.replace("\na", "\nMaximum:,260\na"), "row 2: 'Maximum:' is the maximum of the others"),
        (with_hidden(row=3), r"hidden rows are run too \(3\)"),
        (with_hidden(column="C"), r"hidden columns are run too \(3\)"),
    ],
    ids=lambda it: str(it)[:30] if isinstance(it, str) else "workbook",
)
def test_what_may_be_misread_gets_a_warning(tmp_path, content, message):
    with pytest.warns(UserWarning, match=message):
        read(saved(tmp_path, content))


@pytest.mark.parametrize(
    "content",
    [
        "year,rhs:iron\n2030,1\n2040,2\n",
        "draw,rhs:iron\n1,5\n2,6\n",
        "case,rhs:iron\nmin,10\nbase,30\nlikely,35\nmax,50\n",
        "case,cost:x\nND,1\nNE,2\nSD,3\n",
        "case\tcost:x\na\t11.125\nb\t12.500\n",
        "case,rhs:iron,cost:x\nrhs:iron,31,12\ncost:x,30,13\n",
        "case,rhs:iron\na,1\n*b,2\n",
        with_hidden(row=9),
    ],
)
def test_a_table_that_only_looks_so_gets_none(tmp_path, content):
    with warnings.catch_warnings(action="error"):
        assert len(sweep(diet(), saved(tmp_path, content))) >= 2
