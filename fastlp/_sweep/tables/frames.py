"""Tables that come as columns: DataFrames, and Arrow's."""

from typing import Any

import numpy as np

from ..._model.targets import Finder
from .cells import tidy
from .finding import sheet_of
from .sheet import HEADER_WITHIN, Sheet


def sheet_of_frame(frame: Any, finder: Finder, reads_index: bool) -> Sheet:
    header, columns = list(map(tidy, frame.columns)), [frame.iloc[:, j].to_numpy() for j in range(frame.shape[1])]
    are_keys = list(map(finder.is_key, header))
    if frame.index.inferred_type == "string" and (not any(are_keys) or (reads_index and all(are_keys))):
        header, columns = ["", *header], [frame.index.to_numpy(), *columns]
    return _upright(Sheet("the table", header, columns, frame.index), finder)


def sheet_of_arrow(where: str, table: Any, finder: Finder) -> Sheet:
    columns = [column.to_numpy() for column in table.columns]
    return _upright(Sheet(where, list(map(tidy, table.column_names)), columns, range(1, len(table) + 1)), finder)


def _upright(sheet: Sheet, finder: Finder) -> Sheet:
    """If no header is a key, they may be among the cells, as in a transposed or a long table."""
    cells = (cell for column in sheet.columns if column.dtype.kind in "OU" for cell in column[:HEADER_WITHIN])
    if any(map(finder.is_key, sheet.header)) or not any(map(finder.is_key, cells)):
        return sheet
    rows = zip(*(np.asarray(column, object).tolist() for column in sheet.columns))
    numbered = [(i, ["" if _is_missing(cell) else tidy(cell) for cell in row]) for i, row in enumerate(rows, 1)]
    return sheet_of(sheet.where, [(0, sheet.header), *numbered], finder)


def _is_missing(cell: Any) -> bool:
    return type(cell).__name__ == "NAType" or cell != cell
