"""What each column of a scenario table is: a key's values, the labels, or something to pass over."""

import difflib
import re
from typing import Any

import numpy as np

from ..._model.targets import KINDS, Finder
from ..._support.errors import InputError, warn
from .cells import is_number, tidy
from .sheet import HEADER_WITHIN, Sheet

KIND_WORD = re.compile(rf"(?<![a-z])(?:{'|'.join(KINDS)})(?![a-z])", re.IGNORECASE)
NAMING = "s[cz]enario|sc[eé]nario|case|fall|cas|label|name|id|index|n[or]|number|run|trial|sample|year|jahr|date|day"
NAMES_SCENARIOS = re.compile(rf"[\W_]*(?:(?:{NAMING})s?[\W_]*)*|unnamed: \d+|__index_level_\d+__", re.IGNORECASE)
MISTYPED = 0.75  # the likeness from which a header is taken for a factor's name


def sort_columns(sheet: Sheet, finder: Finder) -> tuple[dict[str, Any], Any]:
    """The columns that have keys, and that of the labels or None. A header that may be a mistyped key is refused."""
    keyed: dict[str, Any] = {}
    others = []
    for name, column in zip(map(str, sheet.header), sheet.columns):
        if name in keyed:
            raise InputError(f"{sheet.where}: {sheet.words[1]} {name!r} appears twice")
        if _is_key(sheet, name, column, finder):
            keyed[name] = column
        elif name or any(tidy(cell) != "" for cell in column):
            others.append((name, column))
    for name, column in others:
        _check_not_mistyped(sheet, name, column, [it for it in finder.factor_names(name) if it not in keyed])
    if not keyed:
        raise InputError(f"{sheet.where}: no header is like one of {finder.forms}")
    return keyed, _labels(sheet, others)


def _is_key(sheet: Sheet, name: str, column: Any, finder: Finder) -> bool:
    """Or an error, if it is meant as one."""
    has_colon = ":" in name.rstrip(":") and not name.startswith("Unnamed:")
    if finder.is_key(name) or (has_colon and (not len(column) or _has_numbers(column))):
        try:
            return bool(finder.find(name))
        except InputError as error:
            raise InputError(f"{sheet.where}, {sheet.words[1]} {error}") from None
    if meant := finder.meant_by(name):
        raise InputError(f"{sheet.where}: {sheet.words[1]} {name!r} does not say what to vary; did you mean {meant!r}?")
    return False


def _has_numbers(column: Any) -> bool:
    """Mostly."""
    cells = [cell for cell in map(tidy, column[:HEADER_WITHIN]) if not isinstance(cell, str) or cell]
    return 2 * sum(map(is_number, cells)) > len(cells)


def _check_not_mistyped(sheet: Sheet, name: str, column: Any, factors: list[str]) -> None:
    by_case = {factor.casefold(): factor for factor in factors}
    word = name.partition(" (")[0].casefold()  # without a unit
    if not NAMES_SCENARIOS.fullmatch(name) and (not len(column) or _has_numbers(column)):
        for close in difflib.get_close_matches(word, by_case, 1, MISTYPED):
            raise InputError(f"{sheet.where}: there is no factor named {name!r}; did you mean {by_case[close]!r}?")


def _is_data(name: str, column: Any) -> bool:
    """Whether it has numbers that, by their header and their values, do not just count the scenarios."""
    if NAMES_SCENARIOS.fullmatch(name) or not _has_numbers(column):
        return False
    first = [str(cell).removesuffix(".0") for cell in column[:HEADER_WITHIN]]
    return first not in (list(map(str, np.arange(len(first)) + start)) for start in (0, 1)) or len(first) == 1


def _labels(sheet: Sheet, others: list[tuple[str, Any]]) -> Any:
    if not others:
        return None
    place = next((j for j, it in enumerate(others) if not _is_data(*it)), 0)
    name, column = others[place]
    if KIND_WORD.search(name) or _is_data(name, column):
        warn(f"{sheet.where}: {sheet.words[1]} {name!r} names nothing to vary, and is taken for the scenarios' labels")
    if ignored := [name for j, (name, _) in enumerate(others) if j != place]:
        warn(f"{sheet.where}: {sheet.words[1]}s that name nothing to vary are ignored: {ignored}")
    return column
