"""The tape: the steps that reduce any problem of a batch, in order."""

import math

import numpy as np

from ...native import Bytes, Floats, Indices, Record, inline, kernel, reserved

# The kinds of step.
FIXED_COLUMN, EMPTY_ROW, DROPPED_ROW, SINGLETON_ROW, DUPLICATE_ROW, FORCING_ROW = range(6)
PIVOT_COLUMN, PIVOT_ROW, SPLIT_PART, UPPER_COPY, DUAL_ROW, DUAL_COLUMN, KEPT_ROW, KEPT_COLUMN = range(6, 14)

CONSTANT = -1  # as a slot
# Accessors add 0 to widen a 32-bit index, so that each kernel is compiled for one type of integer.

# An entry of the matrix: its value and CONSTANT, or NaN and the slot in which a Group has its values.
Coefficient = tuple[float, int]


class Terms(Record):
    """A list of variables with coefficients."""

    count: int
    variable: Indices
    value: Floats
    slot: Indices


class Tape(Record):
    length: int
    kind: Bytes
    subject: Indices  # the variable that the step removes or changes
    side: Bytes  # a basis code, for the steps that concern one bound; for UPPER_COPY, the subject's role
    starts: Indices  # of each step's terms
    terms: Terms
    is_read: Bytes  # by variable: postsolve needs its value. That of a row is otherwise left to the check.
    needs_multiplier: Bytes  # likewise. The reduced cost of a kept column is otherwise left to the check.

    # The entries that vary. The first slots are copied from these entries of the pattern.
    sources: Indices
    # Each later slot is a + b * c, for the next three of these terms.
    operands: Terms


def new_terms(capacity: int) -> Terms:
    return Terms(variable=reserved(capacity, np.int32), value=reserved(capacity), slot=reserved(capacity, np.int32))


def new_tape(variables: int, terms: int, operations: int, sources: np.ndarray) -> Tape:
    steps = 6 * variables  # no reduction takes more for each variable that it removes
    return Tape(
        kind=reserved(steps, np.int8),
        subject=reserved(steps, np.int32),
        side=reserved(steps, np.int8),
        starts=reserved(steps + 1, np.int32),
        terms=new_terms(terms),
        is_read=np.zeros(variables, np.int8),
        needs_multiplier=np.zeros(variables, np.int8),
        sources=sources.astype(np.int32),
        operands=new_terms(3 * operations),
    )


@inline
def constant(value: float) -> Coefficient:
    return value, CONSTANT + 0


@inline
def _append(terms: Terms, variable: int, coefficient: Coefficient) -> None:
    terms.variable[terms.count] = variable
    terms.value[terms.count], terms.slot[terms.count] = coefficient
    terms.count += 1


@kernel
def add_step(tape: Tape, kind: int, subject: int, side: int) -> int:
    t = tape.length
    tape.kind[t] = kind
    tape.subject[t] = subject
    tape.side[t] = side
    tape.starts[t] = tape.starts[t + 1] = tape.terms.count
    tape.length += 1
    return t


@kernel
def add_term(tape: Tape, variable: int, coefficient: Coefficient) -> None:
    """To the last step."""
    _append(tape.terms, variable, coefficient)
    tape.starts[tape.length] = tape.terms.count


@inline
def subject_of(tape: Tape, t: int) -> int:
    return tape.subject[t] + 0


@inline
def first_term(tape: Tape, t: int) -> int:
    return tape.starts[t] + 0


@inline
def terms_of(tape: Tape, t: int, skipped: int) -> range:
    return range(first_term(tape, t) + skipped, first_term(tape, t + 1))


@inline
def variable_of(tape: Tape, term: int) -> int:
    return tape.terms.variable[term] + 0


@inline
def coefficient_of(tape: Tape, term: int) -> Coefficient:
    return tape.terms.value[term], tape.terms.slot[term] + 0


@kernel
def varying_sum(tape: Tape, addend: Coefficient, first: Coefficient, second: Coefficient) -> Coefficient:
    """addend + first * second, of which some vary, in a new slot."""
    for operand in (addend, first, second):
        _append(tape.operands, 0, operand)
    return math.nan, len(tape.sources) + tape.operands.count // 3 - 1
