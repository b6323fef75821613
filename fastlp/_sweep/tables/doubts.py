"""Tables that can be read, but perhaps not as they were meant. Each gets a warning, or is refused."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._model.targets import Finder
from ..._support.errors import InputError, warn
from .cells import Percentage
from .sheet import Sheet

TOTALS = "(?:sub|grand|zwischen|end|gesamt|teil|sous)?[ -]?(?:total[es]?|totaal|sum[sa]?|s[ou]mme|gesamt|ergebnis)"
DEVIATION = r"st(?:and(?:ard)?|d)?[ ._-]*(?:dev(?:iation)?|abw(?:eichung)?)(?:[ ._][sp])?|[ée]cart[ -]type"
# By what a row holds: the labels that it may have, and how it follows from the scenarios.
STATISTICS: dict[str, tuple[str, Sequence[Callable[..., Any]]]] = {
    "standard deviation": (f"{DEVIATION}|std|sd|sigma", [np.std, partial(np.std, ddof=1)]),
    "variance": ("var(?:ian[cz]e?)?", [np.var, partial(np.var, ddof=1)]),
    "count": ("count|n|anzahl", [len]),
    "mean": ("averages?|avg|means?|mittelwert|durchschnitt|moyenne", [np.mean]),
    "median": ("m[eé]diane?", [np.median]),
    "minimum": ("min(?:imum)?", [np.min]),
    "maximum": ("max(?:imum)?", [np.max]),
}
NEVER_SCENARIOS = ("standard deviation", "variance", "count")
ANY_STATISTIC = re.compile(rf"^\W*?(?:{'|'.join(names for names, _ in STATISTICS.values())})[.:* ]*$", re.I | re.M)
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")
Columns = Mapping[str, np.ndarray]


def _sums_up(table: Columns, row: int) -> bool:
    """Whether a row is the sum of those above it."""
    return row > 0 and all(np.isclose(it[row], it[:row].sum(), rtol=1e-3) for it in table.values())


def check_for_totals(sheet: Sheet, table: Columns, labels: np.ndarray) -> None:
    last = len(labels) - 1
    for row in range(1, last + 1) if re.search("tota|sum|somme|gesamt|ergebnis", "\n".join(labels).lower()) else ():
        if re.search(rf"\b{TOTALS}\b", labels[row], re.IGNORECASE) and (
            re.fullmatch(rf"{TOTALS}[\W\d]*", labels[row], re.IGNORECASE) or _sums_up(table, row)
        ):
            raise InputError(f"{sheet.place(row)}: {labels[row]!r} looks like no scenario; {_advice(sheet)}")
    if last > 1 and labels[last] in ("", "nan") and labels[0] != labels[last] and _sums_up(table, last):
        raise InputError(f"{sheet.place(last)} has no label, and is the sum of the others; delete it")


def _advice(sheet: Sheet) -> str:
    return f"delete the {sheet.words[0]}, or rename it if it is one"


def _statistic_named(label: str) -> str:
    return next(what for what, (names, _) in STATISTICS.items() if re.fullmatch(rf"\W*(?:{names})\W*", label, re.I))


def _holds(what: str, row: int, table: Columns, others: np.ndarray) -> bool:
    """To the few digits that a spreadsheet may have shown."""

    def is_near(column: np.ndarray, function: Callable[..., Any]) -> bool:
        size = abs(column[row])
        rounding = min(0.5 if size % 1 == 0 else 0.05, 0.05 * size)
        return abs(function(column[others]) - column[row]) <= rounding + 1e-3 * size

    return any(all(is_near(column, function) for column in table.values()) for function in STATISTICS[what][1])


@np.errstate(all="ignore")
def check_for_statistics(sheet: Sheet, table: Columns, labels: np.ndarray) -> None:
    """A row of means or of extremes could be meant as a scenario, and is run. One of deviations is not."""
    if not ANY_STATISTIC.search("\n".join(labels)):
        return
    named = {row: _statistic_named(label) for row, label in enumerate(labels) if ANY_STATISTIC.fullmatch(label)}
    others = np.setdiff1d(np.arange(len(labels)), list(named))
    found = {row: what for row, what in named.items() if len(others) > 1 and _holds(what, row, table, others)}
    for row, what in named.items():
        if (row in found and what in NEVER_SCENARIOS) or re.fullmatch(DEVIATION, labels[row], re.IGNORECASE):
            raise InputError(f"{sheet.place(row)}: {labels[row]!r} is a {what}, and no scenario; {_advice(sheet)}")
    for row, what in found.items():
        warn(f"{sheet.place(row)}: {labels[row]!r} is the {what} of the others, and is run as a scenario")


def _nominal(key: str, finder: Finder) -> float:
    return finder.find(key, skips_zeros=True)[0].value


def check_thousands(where: str, key: str, cells: Sequence[Any], finder: Finder) -> None:
    """Where no cell shows the decimal mark, 1.700 may be 1700. The model's own number tells which is likelier."""
    texts = [cell for cell in cells if isinstance(cell, str) and cell]
    if not (dotted := [text for text in texts if THOUSANDS.fullmatch(text)]):
        return
    nominal, typical = abs(_nominal(key, finder)), float(np.median([abs(float(text)) for text in dotted]))
    if nominal > math.sqrt(1000) * typical if 0 < nominal < math.inf else len(dotted) < len(texts):
        reading = f"{dotted[0]} is read as {float(dotted[0]):g}, not as {dotted[0].replace('.', '')}"
        warn(f"{where}, under {key!r}: {reading}; if the point marks thousands, save the table without groups")


def check_percentages(sheet: Sheet, key: str, cells: Sequence[Any], finder: Finder) -> None:
    """Where the model's number is 1, a share of it and a plain number are the same."""
    row = next((i for i, cell in enumerate(cells) if isinstance(cell, Percentage)), None)
    if row is not None and _nominal(key, finder) != 1:
        shown = f"{100 * cells[row]:g}%"
        warn(
            f"{sheet.place(row, key)}: the cell shows {shown}, and is run as {cells[row]:g}, not as {shown} of the "
            "model's number; for that, type the numbers themselves, or use a factor in a formula"
        )
