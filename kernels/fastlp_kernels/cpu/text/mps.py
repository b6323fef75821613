"""Lines of free MPS that are indented, have no comment, and refer to known names."""

import math

from ..native import entry_with_gil, inline, kernel
from ..native.objects import PyObject
from .numbers import take_number, take_sign
from .scanner import (
    CAPACITY,
    NEWLINE,
    UNKNOWN,
    VISIBLE,
    Scanner,
    accept,
    add_row,
    find,
    find_or_add,
    report,
    skip_blanks,
    skip_class,
    word,
)

LESS, GREATER, EQUAL, STAR, NOT_ASCII = b"LGE*?"


@inline
def _field(s: Scanner) -> tuple[int, int]:
    """The start and the end of the next one on this line. They are equal if there is none."""
    is_apart = skip_blanks(s)
    start = s.at
    if is_apart:
        skip_class(s, VISIBLE)
    return start, s.at


@inline
def _known_field(s: Scanner, names: PyObject) -> int:
    start, end = _field(s)
    return find(s, names, start, end)


@inline
def _signed_number(s: Scanner) -> float:
    return -take_number(s) if take_sign(s) < 0 else take_number(s)


@inline
def _ends_line(s: Scanner) -> bool:
    """The cursor moves only if it does."""
    start = s.at
    skip_blanks(s)
    if accept(s, NEWLINE):
        return True
    s.at = start
    return False


@inline
def _repeats(s: Scanner, field: tuple[int, int], earlier: tuple[int, int]) -> bool:
    """Whether two fields are certainly the same name. Most lines start as the last did, which saves a look-up."""
    length = field[1] - field[0]
    is_same = length == earlier[1] - earlier[0]
    for k in range(length if is_same else 0):
        code = s.codes[field[0] + k]
        is_same &= code == s.codes[earlier[0] + k] and code != NOT_ASCII
    return is_same


@entry_with_gil
def scan_rows(s: Scanner, offset: int, most: int) -> int:
    """Lines of ROWS, as statements whose kind is their letter. It adds their names."""
    s.at = offset
    count = 0
    while count < min(most, CAPACITY):
        kind_start, kind_end = _field(s)
        kind = s.codes[kind_start]
        start, end = _field(s)
        is_plain = kind_end == kind_start + 1 and kind in (LESS, GREATER, EQUAL) and end > start
        if not (is_plain and _ends_line(s) and add_row(s, word(s, start, end))):
            break
        s.kinds[count] = kind
        count += 1
        offset = s.at
    report(s, count, 0)
    return offset


@kernel
def _pairs(s: Scanner, count: int) -> int:
    """The rest of a line, as terms after the first `count`. Returns their new count, or 0 if it is not plain."""
    while count < CAPACITY:
        s.rows[count] = _known_field(s, s.row_names)
        if s.rows[count] == UNKNOWN or not skip_blanks(s):
            break
        s.starts[count] = s.at
        s.values[count] = _signed_number(s)
        s.ends[count] = s.at
        if not math.isfinite(s.values[count]):
            break
        count += 1
        if _ends_line(s):
            return count
    return 0


@entry_with_gil
def scan_pairs(s: Scanner, offset: int, names: PyObject) -> int:
    """Lines of COLUMNS, RHS or RANGES: a name, which it adds to `names`, and then pairs of a row and a number.

    Each pair is a statement of one term, whose column is the number of that name, and whose word is the number's text.
    """
    s.at = offset
    count = column = 0
    last = (0, 0)
    while True:
        first = _field(s)
        if first[0] == first[1] or s.codes[first[0]] == STAR:
            break
        end = _pairs(s, count)
        if end == 0:
            break
        if not _repeats(s, first, last):
            column = find_or_add(names, word(s, first[0], first[1]))
        for k in range(count, end):
            s.columns[k] = column
            s.offsets[k] = offset
        count, offset, last = end, s.at, first
    report(s, count, count)
    return offset


@entry_with_gil
def scan_bounds(s: Scanner, offset: int, kinds: PyObject, needing_values: int, sets: PyObject) -> int:
    """Lines of BOUNDS, as statements of one term, whose row is the number of their set. It adds the sets' names.

    `kinds` numbers the types of bound, and those below `needing_values` must have a value. That of the others is 0.
    """
    s.at = offset
    count = row = 0
    last = (0, 0)
    while count < CAPACITY:
        kind = _known_field(s, kinds)
        name = _field(s)
        column = _known_field(s, s.column_names)
        if kind == UNKNOWN or column == UNKNOWN:
            break
        value = 0.0
        if kind < needing_values or not _ends_line(s):
            value = _signed_number(s) if skip_blanks(s) else math.nan
            if math.isnan(value) or not _ends_line(s):
                break
        if not _repeats(s, name, last):
            row = find_or_add(sets, word(s, name[0], name[1]))
        s.offsets[count], s.kinds[count] = offset, kind
        s.rows[count], s.columns[count], s.values[count] = row, column, value
        count, offset, last = count + 1, s.at, name
    report(s, count, count)
    return offset
