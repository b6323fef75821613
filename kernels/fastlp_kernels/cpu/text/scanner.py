"""A cursor in a text, the dictionaries of the names in it, and the tables that a scan fills."""

import numpy as np

from ..native import Bytes, Floats, Ints, Record, inline, kernel, throw
from ..native.objects import PyObject, as_int, decref, dict_item, dict_size, is_null, new_int, set_item, substring

CAPACITY = 1 << 14  # of each table
UNKNOWN = -1  # the number of a name that is not in its dictionary
SPACE, TAB, NEWLINE = b" \t\n"
# The flags of a character's class.
VISIBLE, STARTS_NAME, IN_NAME, OPENS_INDEX = 1, 2, 4, 8


class Scanner(Record):
    text: PyObject
    codes: Bytes  # a byte for each character, with "?" for those outside ASCII, and then a zero
    classes: Bytes  # likewise
    at: int
    # Dictionaries, from a name to its place among the keys.
    row_names: PyObject
    column_names: PyObject
    # What a scan found: statements, and the terms in them. `counts` has how many of each.
    counts: Ints
    offsets: Ints
    kinds: Ints
    lower: Floats
    upper: Floats
    rows: Ints
    columns: Ints
    values: Floats
    starts: Ints  # of a word in each term
    ends: Ints


def new_scanner(text: str, codes: bytes, classes: bytes, row_names: dict, column_names: dict) -> Scanner:
    return Scanner(
        text=text,
        codes=np.frombuffer(codes + b"\0", np.int8),
        classes=np.frombuffer(classes + b"\0", np.int8),
        row_names=row_names,
        column_names=column_names,
        counts=np.zeros(2, np.int64),
        **{name: np.empty(CAPACITY, np.int64) for name in ("offsets", "kinds", "rows", "columns", "starts", "ends")},
        **{name: np.empty(CAPACITY) for name in ("lower", "upper", "values")},
    )


@inline
def report(s: Scanner, statements: int, terms: int) -> None:
    s.counts[0] = statements
    s.counts[1] = terms


@inline
def accept(s: Scanner, code: int) -> bool:
    """Pass the next character, if it is that one."""
    is_there = s.codes[s.at] == code
    s.at += is_there
    return is_there


@inline
def skip_blanks(s: Scanner) -> bool:
    """Within the line. Returns whether there were any."""
    start = at = s.at
    while s.codes[at] == SPACE or s.codes[at] == TAB:
        at += 1
    s.at = at
    return at > start


@inline
def skip_space(s: Scanner) -> None:
    """Over line ends too."""
    skip_blanks(s)
    while accept(s, NEWLINE):
        skip_blanks(s)


@inline
def skip_class(s: Scanner, flag: int) -> None:
    at = s.at
    while s.classes[at] & flag:
        at += 1
    s.at = at


@inline
def checked(instance: PyObject) -> PyObject:
    if is_null(instance):
        throw(MemoryError)
    return instance


@inline
def word(s: Scanner, start: int, end: int) -> PyObject:
    """A new reference."""
    return checked(substring(s.text, start, end))


@kernel
def find(s: Scanner, names: PyObject, start: int, end: int) -> int:
    name = word(s, start, end)
    number = dict_item(names, name)
    decref(name)
    return UNKNOWN if is_null(number) else as_int(number)


@kernel
def find_or_add(names: PyObject, name: PyObject) -> int:
    """It takes over the reference to the name."""
    known = dict_item(names, name)
    number = dict_size(names) if is_null(known) else as_int(known)
    if is_null(known):
        boxed = checked(new_int(number))
        has_failed = set_item(names, name, boxed) < 0
        decref(boxed)
        if has_failed:
            throw(MemoryError)
    decref(name)
    return number


@inline
def add_row(s: Scanner, name: PyObject) -> bool:
    """Returns whether the name was new."""
    count = dict_size(s.row_names)
    return find_or_add(s.row_names, name) == count
