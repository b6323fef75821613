"""Scenario tables in xlsx workbooks."""

import re
import zipfile
from typing import Any

from ..._model.targets import Finder
from ..._support.errors import InputError, require, warn
from ..._support.limits import MAX_FILE_BYTES
from .cells import Formula, Percentage, tidy
from .finding import find_header, sheet_of
from .sheet import Sheet

LITERAL = re.compile(r'"[^"]*"|[\\_*].')  # in a number format, where a % does not scale the number
HIDDEN = re.compile(rb'<(?:\w+:)?(?:row|col) [^>]*hidden="(?:1|true)"')


def read_workbook(path: str, finder: Finder) -> Sheet:
    openpyxl = require("openpyxl", "data")
    try:
        sheets = _sheets(openpyxl, path)
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"{path}: cannot read it as an xlsx workbook: {error}") from error
    found = [title for title, rows in sheets.items() if find_header(iter(rows), finder)[0][0]]
    if len(found) > 1:
        raise InputError(f"{path}: sheets {' and '.join(map(repr, found))} all hold scenarios; keep one")
    title = found[0] if found else next(iter(sheets), "")
    sheet = sheet_of(f"{path}, sheet {title!r}", sheets.get(title, []), finder)
    if found:
        _warn_of_hidden(openpyxl, path, title, sheet, finder)
    return sheet


def _warn_of_hidden(openpyxl: Any, path: str, title: str, sheet: Sheet, finder: Finder) -> None:
    """Only a workbook that is loaded whole tells what is hidden or filtered out, so first see whether anything is."""
    with zipfile.ZipFile(path) as archive:
        if not any(HIDDEN.search(archive.read(name)) for name in archive.namelist() if name.endswith(".xml")):
            return
    with open(path, "rb") as file:
        loaded = openpyxl.load_workbook(file, data_only=True)[title]
    hidden = {
        "row": [i for i, it in loaded.row_dimensions.items() if it.hidden],
        "column": [j for it in loaded.column_dimensions.values() if it.hidden for j in range(it.min, it.max + 1)],
    }
    for kind, numbers in hidden.items():
        lines = dict(enumerate(getattr(loaded, f"iter_{kind[:3]}s")(values_only=True), 1))
        scenarios = set(sheet.row_numbers if kind == sheet.words[0] else ())
        if used := sorted(i for i in numbers if i in scenarios or any(map(finder.is_key, lines.get(i, ())))):
            listed = ", ".join(map(str, used[:10])) + (", ..." if len(used) > 10 else "")
            warn(f"{sheet.where}: hidden {kind}s are run too ({listed}); delete them to leave them out")


def _cells(openpyxl: Any, path: str, data_only: bool) -> dict[str, list[Any]]:
    sheets = {}
    with open(path, "rb") as file:
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=data_only).worksheets:
            sheet.reset_dimensions()  # some writers record them wrongly
            sheets[sheet.title] = list(sheet.rows)
    return sheets


def _sheets(openpyxl: Any, path: str) -> dict[str, list[tuple[int, list[Any]]]]:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise ValueError(f"it is larger than {MAX_FILE_BYTES >> 20} MiB, unpacked")
        books = [archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml")]
    # XlsxWriter stores 0 for every formula, and asks the spreadsheet to calculate.
    placeholders = (None, 0) if any(b'fullCalcOnLoad="1"' in book for book in books) else (None,)

    def value(typed: Any, stored: Any) -> Any:
        if typed.data_type == "f" and stored.value in placeholders and stored.data_type != "str":
            return Formula(str(getattr(typed.value, "text", typed.value)))
        if type(stored.value) in (int, float) and "%" in LITERAL.sub("", stored.number_format or ""):
            return Percentage(stored.value)
        return tidy(stored.value)

    typed = _cells(openpyxl, path, data_only=False)
    has_formulas = any(cell.data_type == "f" for rows in typed.values() for row in rows for cell in row)
    stored = _cells(openpyxl, path, data_only=True) if has_formulas else typed
    return {
        title: [(i, list(map(value, *pair))) for i, pair in enumerate(zip(rows, stored[title]), 1)]
        for title, rows in typed.items()
    }
