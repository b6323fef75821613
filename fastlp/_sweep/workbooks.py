"""Scenario tables in xlsx workbooks."""

import zipfile
from typing import Any

from .._support.errors import InputError, require
from .._support.limits import MAX_FILE_BYTES
from .cells import Formula, tidy
from .sheets import Sheet, find_header, sheet_of
from .targets import Finder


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
    return sheet_of(f"{path}, sheet {title!r}", sheets.get(title, []), finder)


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
        return tidy(stored.value)

    typed = _cells(openpyxl, path, data_only=False)
    has_formulas = any(cell.data_type == "f" for rows in typed.values() for row in rows for cell in row)
    stored = _cells(openpyxl, path, data_only=True) if has_formulas else typed
    return {
        title: [(i, list(map(value, *pair))) for i, pair in enumerate(zip(rows, stored[title]), 1)]
        for title, rows in typed.items()
    }
