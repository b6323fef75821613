"""Running the tape for a group of problems: forwards to presolve, and backwards to postsolve."""

from ....codes import AT_LOWER, AT_UPPER, BASIC, FIXED
from ...native import Bytes, Record, entry, inline, kernel
from . import tape as steps
from .group import Group, add, coefficients, compute_value, reduced_cost, set_multiplier
from .rules.columns import apply_fixed, undo_fixed
from .rules.dualisation import apply_dual, apply_upper_copy, undo_dual, undo_upper_copy
from .rules.duplicates import apply_duplicate
from .rules.pivots import apply_pivot_to_costs, apply_pivot_to_shifts
from .rules.rows import apply_empty, undo_dropped, undo_empty, undo_forcing
from .rules.singletons import apply_singleton, undo_singleton
from .rules.splitting import apply_part, undo_part
from .tape import Tape, first_term, subject_of, variable_of


@kernel
def compute_entries(g: Group) -> None:
    """Those that pivots make from entries that vary."""
    operands, first = g.tape.operands, len(g.tape.sources)
    for k in range(operands.count // 3):
        product = coefficients(g, operands, 3 * k + 1) * coefficients(g, operands, 3 * k + 2)
        g.slots[first + k] = add(coefficients(g, operands, 3 * k), product)


@inline
def _apply_to_bounds(g: Group, t: int, kind: int) -> None:
    if kind == steps.SINGLETON_ROW:
        apply_singleton(g, t)
    elif kind == steps.FIXED_COLUMN:
        apply_fixed(g, t)
    elif kind == steps.PIVOT_COLUMN:
        apply_pivot_to_shifts(g, t)
    elif kind == steps.EMPTY_ROW:
        apply_empty(g, t)
    elif kind == steps.DUPLICATE_ROW:
        apply_duplicate(g, t)
    elif kind == steps.SPLIT_PART:
        apply_part(g, t)
    elif kind == steps.UPPER_COPY:
        apply_upper_copy(g, t)
    elif kind in (steps.DUAL_ROW, steps.DUAL_COLUMN):
        apply_dual(g, t, kind == steps.DUAL_COLUMN)


@kernel
def apply_steps(g: Group, to_costs: bool, to_bounds: bool) -> None:
    """Unless the tape dualises, the costs and the bounds do not affect each other."""
    for t in range(g.tape.length):
        kind = g.tape.kind[t] + 0
        if kind == steps.PIVOT_ROW:
            if to_costs:
                apply_pivot_to_costs(g, t)
        elif to_bounds:
            _apply_to_bounds(g, t, kind)


@kernel
def undo_steps(g: Group) -> None:
    """From the reduced problem's x, duals and basis."""
    for t in range(g.tape.length - 1, -1, -1):
        kind, v = g.tape.kind[t] + 0, subject_of(g.tape, t)
        if kind in (steps.SINGLETON_ROW, steps.DUPLICATE_ROW):
            undo_singleton(g, t)
        elif kind == steps.KEPT_COLUMN:
            if g.tape.needs_multiplier[v]:
                set_multiplier(g, v, reduced_cost(g, t, v))
        elif kind == steps.KEPT_ROW:
            if g.tape.is_read[v]:
                compute_value(g, t, v)
        elif kind == steps.FIXED_COLUMN:
            undo_fixed(g, t)
        elif kind == steps.DROPPED_ROW:
            undo_dropped(g, t)
        elif kind == steps.EMPTY_ROW:
            undo_empty(g, t)
        elif kind == steps.FORCING_ROW:
            undo_forcing(g, t)
        elif kind == steps.SPLIT_PART:
            undo_part(g, t)
        elif kind == steps.UPPER_COPY:
            undo_upper_copy(g, t)
        elif kind in (steps.DUAL_ROW, steps.DUAL_COLUMN):
            undo_dual(g, t, kind == steps.DUAL_COLUMN)


class StartingBasis(Record):
    tape: Tape
    state: Bytes  # by variable


@inline
def _opposite(side: int) -> int:
    return AT_LOWER if side == AT_UPPER else AT_UPPER if side == AT_LOWER else side


@entry
def reduce_basis(basis: StartingBasis) -> None:
    """Carry a basis to the reduced problem. Where it does not suit a reduction, the engine repairs it."""
    tape, state = basis.tape, basis.state
    for t in range(tape.length):
        kind, v, term = tape.kind[t] + 0, subject_of(tape, t), first_term(tape, t)
        if kind in (steps.SINGLETON_ROW, steps.DUPLICATE_ROW, steps.SPLIT_PART):
            target = variable_of(tape, term)
            if state[v] != BASIC and state[target] == BASIC:
                state[target] = _opposite(state[v] + 0) if tape.terms.value[term] < 0.0 else state[v]
                state[v] = BASIC
        elif kind == steps.UPPER_COPY:
            is_at_upper = state[v] == AT_UPPER
            state[variable_of(tape, term)] = AT_UPPER if is_at_upper else BASIC
            state[v] = BASIC if is_at_upper else state[v]
        elif kind in (steps.DUAL_ROW, steps.DUAL_COLUMN):
            side = _opposite(tape.side[t] + 0) if kind == steps.DUAL_COLUMN else tape.side[t]
            state[variable_of(tape, term)] = BASIC if state[v] != BASIC else side if side < FIXED else FIXED
