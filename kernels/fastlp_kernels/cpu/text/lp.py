"""Terms, rows and bounds of CPLEX LP and lp_solve LP, with variables on the left and a number on the right."""

import math

from ..native import entry_with_gil, inline, kernel
from ..native.objects import dict_size, new_int
from .numbers import LOWER_CASE, MINUS, PLUS, take_number, take_sign
from .scanner import (
    CAPACITY,
    IN_NAME,
    NEWLINE,
    OPENS_INDEX,
    STARTS_NAME,
    UNKNOWN,
    VISIBLE,
    Scanner,
    accept,
    add_row,
    checked,
    find,
    find_or_add,
    report,
    skip_blanks,
    skip_class,
    skip_space,
    word,
)

LESS, GREATER, EQUAL, STAR, COLON, SEMICOLON, LEFT_BRACKET, RIGHT_BRACKET = b"<>=*:;[]"
INF, INFINITY, INFINITE, FREE = (int.from_bytes(it) for it in (b"inf", b"infinity", b"infinite", b"free"))
HUGE = 1e20  # a bound this large is none


@inline
def _keyword(s: Scanner, start: int) -> int:
    """The word from there to the cursor, as the integer of its bytes in lower case. 0 if it is too long for that."""
    packed = 0
    for at in range(start, s.at if s.at - start <= 8 else start):
        packed = packed << 8 | s.codes[at] | LOWER_CASE
    return packed


@inline
def _skip_index(s: Scanner) -> None:
    """From an opening bracket. If it is closed before any space, the signs in between are part of the name."""
    s.at += 1
    at = s.at
    while s.classes[at] & VISIBLE and s.codes[at] != LEFT_BRACKET and s.codes[at] != RIGHT_BRACKET:
        at += 1
    if s.codes[at] == RIGHT_BRACKET:
        s.at = at + 1


@kernel
def _take_name(s: Scanner) -> bool:
    start = s.at
    if not s.classes[start] & STARTS_NAME:
        return False
    skip_class(s, IN_NAME)
    while s.classes[s.at] & OPENS_INDEX:
        _skip_index(s)
        skip_class(s, IN_NAME)
    return _keyword(s, start) not in (INF, INFINITY, INFINITE)


@inline
def _at_sign(s: Scanner) -> bool:
    skip_space(s)
    return s.codes[s.at] == PLUS or s.codes[s.at] == MINUS


@kernel
def _take_term(s: Scanner, k: int) -> bool:
    """As the k-th, all on one line. Its name is left to `_add_columns`, as the rest may not be plain."""
    if k == CAPACITY:
        return False
    sign = take_sign(s)
    skip_blanks(s)
    number = take_number(s)
    value = 1.0 if math.isnan(number) else number
    skip_blanks(s)
    s.values[k] = -value if sign < 0 else value
    s.starts[k] = s.at
    is_named = _take_name(s)
    s.ends[k] = s.at
    return is_named and value < math.inf


@kernel
def _add_columns(s: Scanner, first: int, end: int, row: int) -> None:
    for k in range(first, end):
        s.rows[k] = row
        s.columns[k] = find_or_add(s.column_names, word(s, s.starts[k], s.ends[k]))


@kernel
def _take_side(s: Scanner) -> float:
    """A bound, with its sign. NaN if there is none."""
    skip_blanks(s)
    sign = take_sign(s)
    start = s.at
    value = take_number(s)
    if math.isnan(value):
        skip_class(s, IN_NAME)
        value = math.inf if _keyword(s, start) in (INF, INFINITY) else value
    value = math.inf if value >= HUGE else value
    return 0.0 - value if sign < 0 else value


@kernel
def _take_comparison(s: Scanner, k: int) -> bool:
    """A relation and a number, as the bounds of the k-th statement. A side that it does not give is left as it is."""
    relation = s.codes[s.at]
    if not (accept(s, LESS) or accept(s, GREATER) or accept(s, EQUAL)):
        return False
    accept(s, EQUAL)
    side = _take_side(s)
    if relation != LESS:
        s.lower[k] = side
    if relation != GREATER:
        s.upper[k] = side
    return (relation == LESS or side < math.inf) and (relation == GREATER or side > -math.inf)


@kernel
def _ends_statement(s: Scanner, has_semicolons: int) -> bool:
    """Without those, a statement ends with its line, unless the next line goes on with a relation or a product."""
    if has_semicolons:
        skip_space(s)
        return accept(s, SEMICOLON)
    skip_blanks(s)
    end = s.at
    skip_space(s)
    is_new = s.classes[s.at] & VISIBLE != 0 and s.codes[s.at] not in (LESS, GREATER, EQUAL, STAR)
    s.at = end
    return is_new and s.codes[end] == NEWLINE


@entry_with_gil
def scan_terms(s: Scanner, offset: int) -> int:
    """Terms that start with a sign and are followed by one. It adds their columns."""
    s.at = offset
    count = 0
    while _at_sign(s) and _take_term(s, count) and _at_sign(s):
        count += 1
        offset = s.ends[count - 1]
    _add_columns(s, 0, count, 0)
    report(s, 0, count)
    return offset


@inline
def _take_label(s: Scanner) -> tuple[int, int]:
    """Its start and its end, which are equal if there is none."""
    skip_space(s)
    start = s.at
    is_named = _take_name(s)
    end = s.at
    skip_blanks(s)
    if is_named and accept(s, COLON):
        return start, end
    s.at = start
    return start, start


@inline
def _take_sum(s: Scanner, count: int) -> int:
    """As terms after the first `count`. Returns how many there are then, or 0 if it is not plain."""
    start = s.at
    if not _at_sign(s):  # a name that starts a line may be a keyword, so stay on this line
        s.at = start
    while _take_term(s, count):
        count += 1
        if not _at_sign(s):
            return count
    return 0


@entry_with_gil
def scan_constraints(s: Scanner, offset: int, most: int, has_semicolons: int) -> int:
    """Rows, which it adds with their columns. One with no label is filed under its number.

    Such a row must have two terms, or it could be a bound, and not start with a name, which could be a keyword.
    """
    s.at = offset
    rows = terms = 0
    while rows < min(most, CAPACITY):
        start, end = _take_label(s)
        if start == end and s.classes[start] & STARTS_NAME:
            break
        count = _take_sum(s, terms)
        s.lower[rows], s.upper[rows] = -math.inf, math.inf
        if count <= terms + (start == end) or not (_take_comparison(s, rows) and _ends_statement(s, has_semicolons)):
            break
        row = dict_size(s.row_names)
        if not add_row(s, word(s, start, end) if end > start else checked(new_int(row))):
            break
        _add_columns(s, terms, count, row)
        rows, terms, offset = rows + 1, count, s.at
    report(s, rows, terms)
    return offset


@inline
def _take_lower_end(s: Scanner, k: int) -> bool:
    """`number <=` before a variable, if a number is there."""
    s.lower[k] = s.upper[k] = math.nan
    if s.classes[s.at] & STARTS_NAME:
        return True
    s.lower[k] = _take_side(s)
    skip_blanks(s)
    is_plain = s.lower[k] < math.inf and accept(s, LESS) and accept(s, EQUAL)
    skip_blanks(s)
    return is_plain


@inline
def _take_free(s: Scanner, k: int) -> bool:
    start = s.at
    s.lower[k] = -math.inf
    s.kinds[k] = 1
    return _take_name(s) and _keyword(s, start) == FREE


@inline
def _take_bound_end(s: Scanner, k: int, has_semicolons: int) -> bool:
    """What follows the variable."""
    skip_blanks(s)
    s.kinds[k] = 0
    if not math.isnan(s.lower[k]):
        return s.codes[s.at] != LESS or _take_comparison(s, k)
    if s.classes[s.at] & STARTS_NAME:
        return not has_semicolons and _take_free(s, k)
    return _take_comparison(s, k)


@entry_with_gil
def scan_column_bounds(s: Scanner, offset: int, has_semicolons: int) -> int:
    """Bounds on known columns, as statements of one term. A side that is not given is NaN. `x free` is of kind 1."""
    s.at = offset
    count = 0
    while count < CAPACITY:
        skip_space(s)
        s.offsets[count] = s.at
        if not _take_lower_end(s, count):
            break
        start = s.at
        s.columns[count] = find(s, s.column_names, start, s.at) if _take_name(s) else UNKNOWN
        if s.columns[count] == UNKNOWN:
            break
        if not (_take_bound_end(s, count, has_semicolons) and _ends_statement(s, has_semicolons)):
            break
        count += 1
        offset = s.at
    report(s, count, count)
    return offset
