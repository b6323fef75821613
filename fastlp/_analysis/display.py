"""A Tableau as text and as HTML, with its next pivot marked."""

import html
from typing import Any

from .._support.errors import InputError
from .._support.printing import cell, table

MAX_ROWS, MAX_COLUMNS = 40, 80


def is_printable(tableau: Any) -> bool:
    return len(tableau.basis) <= MAX_ROWS and len(tableau.columns) <= MAX_COLUMNS


def _cells(tableau: Any) -> tuple[list[list[str]], tuple[int, int] | None]:
    """The table's cells, header first, and the position of the pivot among them."""
    if not is_printable(tableau):
        size = f"{len(tableau.basis)} rows and {len(tableau.columns)} columns"
        raise InputError(f"a tableau of {size} is too large to print; the limit is {MAX_ROWS} by {MAX_COLUMNS}")
    is_phase_one = tableau.phase == 1 and not tableau._is_big_m
    lines = [["basis", *tableau.columns, "rhs"]]
    lines += [[name, *row, side] for name, row, side in zip(tableau.basis, tableau.rows, tableau.rhs)]
    lines += [["phase 1" if is_phase_one else "objective", *tableau.reduced_costs, tableau.objective]]
    pivot = tableau.choose_pivot()
    return [list(map(cell, line)) for line in lines], pivot and (pivot[0] + 1, pivot[1] + 1)


def as_text(tableau: Any) -> str:
    cells, pivot = _cells(tableau)
    if pivot:
        cells[pivot[0]][pivot[1]] = f"[{cells[pivot[0]][pivot[1]]}]"
    return table(cells[0], cells[1:])


def as_html(tableau: Any) -> str:
    cells, pivot = _cells(tableau)

    def element(i: int, j: int) -> str:
        text, tag = html.escape(cells[i][j]).replace("$", "<span>$</span>"), "td" if i and j else "th"  # no TeX either
        return f"<{tag}><mark>{text}</mark></{tag}>" if (i, j) == pivot else f"<{tag}>{text}</{tag}>"

    rows = ("".join(element(i, j) for j in range(len(line))) for i, line in enumerate(cells))
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"
