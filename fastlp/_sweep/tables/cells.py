"""Reading the numbers of a table as spreadsheets write them, and refusing those that could be read two ways."""

import math
import numbers
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from ..._support.text import INVISIBLE, MINUS_SIGNS, SPACES


def _form(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+|\d+)"
    return re.compile(
        rf"[+-]?(?:(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?|inf|infinity)", re.I | re.A
    )


FORMS = {".": _form(".", ","), ",": _form(",", ".")}  # by decimal mark
DIGITS_ONLY = {mark: dict.fromkeys(map(ord, " '\u2019,.")) | {ord(mark): "."} for mark in FORMS}


class Formula(NamedTuple):
    """A cell of a workbook that was saved without being calculated."""

    text: str


class Percentage(float):
    """A workbook's number that is shown as a percentage: 1.1 as 110%."""


def tidy(cell: Any) -> Any:
    if isinstance(cell, str):
        return (cell if cell.isascii() else cell.translate(SPACES | INVISIBLE)).strip()
    return "" if cell is None else cell


def is_number(cell: Any) -> bool:
    """Whether it is meant as one, with whichever decimal mark, and even as a percentage."""
    if isinstance(cell, str):
        text = cell.translate(MINUS_SIGNS).removesuffix("%").strip()
        return any(form.fullmatch(text) for form in FORMS.values())
    return isinstance(cell, Formula) or (isinstance(cell, numbers.Real) and not isinstance(cell, bool) and cell == cell)


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that some cell can only be read with."""
    marks: set[str] = set()
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or ("." in cell and "." not in marks)):
            fits = [mark for mark, form in FORMS.items() if form.fullmatch(cell.translate(MINUS_SIGNS))]
            marks.update(fits if len(fits) == 1 else ())
    return marks


def number(cell: Any, mark: str, is_sure: bool) -> float:
    """Raises ValueError with the cause. `is_sure` says whether the table has shown that `mark` is its decimal mark."""
    if isinstance(cell, Formula):
        raise ValueError(
            f"the formula {cell.text:.40} has no stored value; open the workbook in a spreadsheet and save it"
        )
    if isinstance(cell, str) and cell:
        text = cell if cell.isascii() else cell.translate(MINUS_SIGNS)
        if not FORMS[mark].fullmatch(text):
            if any(form.fullmatch(text) for form in FORMS.values()):
                raise ValueError(f"{cell!r} has another decimal mark than the {mark!r} of other cells")
            raise ValueError(f"{cell!r:.40} is not a number")
        if not is_sure and (other := "," if mark == "." else ".") in text:
            raise ValueError(
                f"{cell!r} is ambiguous: {other!r} could mark decimals or thousands; save it without groups"
            )
        return float(text.translate(DIGITS_ONLY[mark]))
    if isinstance(cell, numbers.Number) and not isinstance(cell, bool | complex):
        if not math.isnan(value := float(cell)):  # type: ignore[arg-type]
            return value
    elif not isinstance(cell, str) and type(cell).__name__ != "NAType":
        raise ValueError(f"{cell!s:.40} is not a number")
    raise ValueError("the cell is empty")
