"""The MPS writer: free format, since fixed has no room for full precision. COIN-OR needs that said after NAME."""

import math
import re
from collections.abc import Iterator

from .._model.fields import kinds_of
from .._model.matrix import matrix_lines
from .._model.model import Model, col_labels, row_labels
from .._support.errors import InputError
from .mps_bounds import EXACT
from .mps_lines import HEADERS
from .names import CONSTANT, NOTICE, escape, unused
from .source import digits

WORDS = "|".join([*sorted(HEADERS), "MARKER", "DELAYEDROWS", "MODELCUTS", "PWLNAM", "PWLCON"])
FORBIDDEN = re.compile(rf"[^!-~]|#|^(?=[$*'\"]|(?:{WORDS})$).", re.IGNORECASE | re.ASCII)


def mps_lines(model: Model) -> Iterator[str]:
    rows, columns = ([escape(name, FORBIDDEN) for name in names] for names in (row_labels(model), col_labels(model)))
    objective, set_name = unused("obj", rows), unused("set", rows + columns)
    forms = [_row_form(*row) for row in zip(row_labels(model), model.row_lower, model.row_upper)]
    yield from (f"* {NOTICE}", "NAME model FREE", *["OBJSENSE", "    MAX"] * model.maximize, "ROWS", f" N  {objective}")
    yield from (f" {kind}  {name}" for name, (kind, _, _) in zip(rows, forms))
    yield "COLUMNS"
    is_integer, is_semi = (it.tolist() for it in kinds_of(model.integrality, len(columns)))
    for name, cost, column, marked in zip(
        columns, model.c.tolist(), matrix_lines(model._operands["A"], by_column=True), is_integer
    ):
        yield from ["    MARKER  'MARKER'  'INTORG'"] * marked
        yield f"    {name}  {objective}  {cost}"
        yield from (f"    {name}  {rows[i]}  {value}" for i, value in column)
        yield from ["    MARKER  'MARKER'  'INTEND'"] * marked
    yield from [f"    {CONSTANT}  {objective}  {model.offset}"] * (model.offset != 0)
    yield "RHS"
    yield from (f"    {set_name}  {name}  {side}" for name, (_, side, _) in zip(rows, forms) if side != "0")
    if any(width for _, _, width in forms):  # PuLP fails on an empty section
        yield "RANGES"
    yield from (f"    {set_name}  {name}  {width}" for name, (_, _, width) in zip(rows, forms) if width)
    yield "BOUNDS"
    for name, *bounds in zip(columns, model.col_lower, model.col_upper, is_integer, is_semi):
        yield from (f" {kind}  {set_name}  {name}  {value}".rstrip() for kind, value in _bounds(*bounds))
    yield from [f" FX  {set_name}  {CONSTANT}  1"] * (model.offset != 0)
    yield "ENDATA"


def _row_form(name: str, lower: float, upper: float) -> tuple[str, str, str]:
    """Type, right-hand side and range. The range is an exact decimal difference, so that our reader gets the bits."""
    if lower > upper:
        raise InputError(f"row {name!r} has its lower bound above its upper, which MPS cannot say; write it as LP")
    if upper == math.inf:
        return "G", digits(lower), ""
    if lower in (-math.inf, upper):
        return "E" if lower == upper else "L", digits(upper), ""
    width = str(EXACT.subtract(EXACT.create_decimal(digits(upper)), EXACT.create_decimal(digits(lower))))
    return ("G", digits(lower), width) if abs(lower) <= abs(upper) else ("L", digits(upper), width)


def _bounds(lower: float, upper: float, is_integer: bool, is_semi: bool) -> Iterator[tuple[str, str]]:
    """Defaults are spelled out where readers differ on them: for integers, and below a negative upper bound."""
    if is_semi:
        yield ("MI", "") if lower == -math.inf else ("LO", digits(lower))
        yield "SI" if is_integer else "SC", digits(upper)  # HiGHS takes SC as continuous even between markers
        if upper == 0:  # which SC takes for infinity
            yield "UP", "0"
        return
    if lower == upper or (lower, upper) == (-math.inf, math.inf):
        yield ("FX", digits(lower)) if lower == upper else ("FR", "")
        return
    if is_integer and upper == math.inf:
        yield "PL", ""  # first, as PuLP resets the lower bound with it
    if lower != 0 or upper < 0 or is_integer:
        yield ("MI", "") if lower == -math.inf else ("LO", digits(lower))
    if upper < math.inf:
        yield "UP", digits(upper)
