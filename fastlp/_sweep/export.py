"""Every scenario of a sweep as one table, in the format that the file's name says."""

import csv
import gzip
import importlib.util
import io
import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._support.errors import InputError, require
from .._support.files import replacing
from .._support.status import Status
from .part import columns
from .store import Store

BULK_CELLS = 100_000  # from so many on, importing pyarrow pays
EXCEL_ROWS, EXCEL_COLUMNS, EXCEL_CHARACTERS = 1_048_576, 16_384, 32_767
OTHER_FORMATS = (".xls", ".xlsm", ".xlsb", ".ods", ".json", ".html", ".pdf", ".feather", ".zip", ".bz2", ".xz", ".zst")
FORMULA_SIGNS = ("=", "+", "-", "@")
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
STATUSES = np.array([status.name.lower() for status in Status], object)


def check_table_path(path: Path, scenarios: int, width: int = 0) -> None:
    suffix = path.suffix.lower()
    if suffix in OTHER_FORMATS:
        raise InputError(f"cannot write {path}: the name must end in .csv, .tsv, .csv.gz, .xlsx or .parquet")
    if suffix == ".xlsx" and (scenarios >= EXCEL_ROWS or width > EXCEL_COLUMNS):
        found = f"{scenarios:,} scenarios" if scenarios >= EXCEL_ROWS else f"{width:,} columns"
        limits = f"{EXCEL_ROWS - 1:,} rows below its header and {EXCEL_COLUMNS:,} columns"
        raise InputError(f"cannot write {path}: there are {found}, and a sheet holds {limits}; write .csv or .parquet")
    if suffix in (".xlsx", ".parquet"):
        require("openpyxl" if suffix == ".xlsx" else "pyarrow", "data")


def write_table(store: Store, path: Path) -> None:
    check_table_path(path, store.count(), len(_header(store)))
    name = path.name.lower()
    delimiter = "\t" if name.removesuffix(".gz").endswith((".tsv", ".tab")) else ","
    writers: dict[str, Callable[..., None]] = {
        ".xlsx": _workbook,
        ".parquet": _parquet,
        ".gz": partial(_packed, delimiter),
    }
    with replacing(path) as file:
        writers.get(path.suffix.lower(), partial(_delimited, delimiter))(store, file)


def _header(store: Store) -> list[str]:
    return [name for names in store.schema.headers.values() for name in ([names] if isinstance(names, str) else names)]


def _tables(store: Store) -> Iterator[dict[str, np.ndarray]]:
    for part in store.read(*store.schema.headers):
        part |= {"status": STATUSES[part["status"]], "binding": part["binding"].astype(np.int8)}
        yield columns(part, store.schema.headers)


def _guarded(table: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """An apostrophe keeps a spreadsheet from taking a label for a formula."""
    if "label" not in table:
        return table
    labels = [f"'{it}" if it.lstrip().startswith(FORMULA_SIGNS) else it for it in table["label"].tolist()]
    return table | {"label": np.array(labels, object)}


def _lines(rows: Any, delimiter: str) -> bytes:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def _delimited(delimiter: str, store: Store, file: IO[bytes]) -> None:
    header = _header(store)
    file.write("\ufeff".encode() + _lines([header], delimiter))
    is_bulk = store.count() * len(header) >= BULK_CELLS and importlib.util.find_spec("pyarrow")
    for table in map(_guarded, _tables(store)):
        if is_bulk:
            writer = require("pyarrow.csv", "data")
            writer.write_csv(_as_arrow(table), file, writer.WriteOptions(include_header=False, delimiter=delimiter))
        else:
            cells = (np.where(it == it, it.astype(object), "").tolist() for it in table.values())
            file.write(_lines(zip(*cells), delimiter))


def _packed(delimiter: str, store: Store, file: IO[bytes]) -> None:
    with gzip.GzipFile("", "wb", 3, file, mtime=0) as packed:
        _delimited(delimiter, store, packed)  # type: ignore[arg-type]


def _as_arrow(table: dict[str, np.ndarray]) -> Any:
    """NaN becomes an empty cell."""
    arrow = require("pyarrow", "data")
    return arrow.table({name: arrow.array(column, from_pandas=True) for name, column in table.items()})


def _parquet(store: Store, file: IO[bytes]) -> None:
    tables = map(_as_arrow, _tables(store))
    first = next(tables, _as_arrow(dict.fromkeys(_header(store), np.empty(0))))
    with require("pyarrow.parquet", "data").ParquetWriter(file, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def _workbook(store: Store, file: IO[bytes]) -> None:
    book = require("openpyxl", "data").Workbook(write_only=True)
    sheet = book.create_sheet("scenarios")
    sheet.freeze_panes = "A2"
    as_cell = partial(_cell, partial(require("openpyxl.cell", "data").WriteOnlyCell, sheet))
    try:
        sheet.append(list(map(as_cell, _header(store))))
        for table in _tables(store):
            for row in zip(*(column.tolist() for column in table.values())):
                sheet.append(list(map(as_cell, row)))
    finally:
        book.save(file)  # which also removes openpyxl's own temporary file


def _cell(new_cell: Callable[[str], Any], value: Any) -> Any:
    """A workbook has no NaN and no infinity, and openpyxl would take some texts for formulas or errors."""
    if not isinstance(value, str):
        return value if math.isfinite(value) else None if math.isnan(value) else str(value)
    if len(value) > EXCEL_CHARACTERS or NOT_IN_XML.search(value):
        raise InputError(f"a workbook's cell cannot hold the text {value!r:.40}; write .csv or .parquet")
    cell = new_cell(value)
    cell.data_type = "s"
    return cell
