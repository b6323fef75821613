"""The CPLEX LP writer."""

import math
import re
from collections.abc import Iterable, Iterator

import numpy as np

from .._model.fields import kinds_of
from .._model.matrix import matrix_lines
from .._model.model import Model, col_labels, row_labels
from .cplex_reader import SECTIONS, SENSE, UPPER_HALF
from .names import CONSTANT, NOTICE, escape, unused
from .source import digits

WORDS = "|".join([SENSE, "free", *(re.escape(word) for keyword in SECTIONS for word in keyword.split())])
# Besides odd characters: a start that could be read as a number, and a whole name that is a keyword.
FORBIDDEN = re.compile(
    rf"""[^\w!"$%&(),.?@'{{}}|]|^(?=[\d.,]|e[\de]|e$|inf|nan|(?:{WORDS})$).""", re.IGNORECASE | re.ASCII
)
TERMS_PER_LINE = 4


def cplex_lines(model: Model) -> Iterator[str]:
    rows, columns = ([escape(name, FORBIDDEN) for name in names] for names in (row_labels(model), col_labels(model)))
    yield f"\\ {NOTICE}"
    yield "Maximize" if model.maximize else "Minimize"
    # Zero costs are written too, which fixes the order of the columns.
    constant = f" {_signed(float(model.offset))} {CONSTANT}" if model.offset else ""
    yield f" {unused('obj', rows)}: {_sum(zip(model.c, columns))}{constant}"
    yield "Subject To"
    for name, row, lower, upper in zip(rows, matrix_lines(model._operands["A"]), model.row_lower, model.row_upper):
        terms = _sum((value, columns[j]) for j, value in row) or f"0 {columns[0]}"
        if lower == upper:
            yield f" {name}: {terms} = {digits(lower)}"
        elif lower == -math.inf and upper < math.inf:
            yield f" {name}: {terms} <= {digits(upper)}"
        else:
            yield f" {name}: {terms} >= {digits(lower)}"
            if upper < math.inf:  # the format has no ranges, so one becomes two rows, which our reader joins
                yield f" {name}{UPPER_HALF}: {terms} <= {digits(upper)}"
    yield "Bounds"
    for name, lower, upper in zip(columns, model.col_lower, model.col_upper):
        if (lower, upper) != (0, math.inf):
            low, high = "-inf" if lower == -math.inf else digits(lower), "+inf" if upper == math.inf else digits(upper)
            yield f" {low} <= {name} <= {high}"
    yield from [f" {CONSTANT} = 1"] * (model.offset != 0)
    for section, is_listed in zip(("Generals", "Semi-Continuous"), kinds_of(model.integrality, len(columns))):
        if is_listed.any():
            yield section
            yield from (f" {columns[j]}" for j in np.flatnonzero(is_listed))
    yield "End"


def _signed(value: float) -> str:
    return f"{'-' if value < 0 else '+'} {repr(abs(float(value))).removesuffix('.0')}"


def _sum(terms: Iterable[tuple[float, str]]) -> str:
    words = [f"{_signed(value)} {name}" for value, name in terms]
    return "\n   ".join(" ".join(words[i : i + TERMS_PER_LINE]) for i in range(0, len(words), TERMS_PER_LINE))
