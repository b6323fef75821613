"""Building the tableau of a basis from the original data."""

from .....codes import BASIC
from .....lp import tolerances
from ....native import WIDTH, Floats, all_of, implements, inline, kernel, largest, load_first, maximum
from ....runtime.polling import should_stop
from ...rules import UNSCALED, Rules
from .. import interface
from ..scaling import is_well_scaled, reset_scales
from ..state import fill
from .scaling import apply_scales, choose_scales
from .tableau import Tableau, compute_alpha, exchange, flush, set_base

MAX_AGE = 200  # pivots, after which a change of basis starts from the original data


@inline
def _copy_lines(t: Tableau, A: Floats) -> bool:
    """Copy A into the table, unless it is there already, transposed. Returns whether it is well scaled."""
    along, across = t.along, t.across
    peaks = along.alpha.vectors
    last = along.blocks - 1
    is_fine = True
    fill(along, along.alpha, 0.0)
    for i in range(across.size):
        line = (t.table + i * across.stride).vectors
        source = line if along.is_basic else (A + i * along.size).vectors
        line[last] = load_first(source + last * WIDTH, along.size - last * WIDTH)
        peak = abs(line[last])
        peaks[last] = maximum(peak, peaks[last])
        for b in range(last):
            line[b] = entries = source[b]
            peak = maximum(abs(entries), peak)
            peaks[b] = maximum(abs(entries), peaks[b])
        is_fine &= is_well_scaled(largest(peak))
    for b in range(along.blocks):
        is_fine &= all_of(is_well_scaled(peaks[b]))
    return is_fine


@kernel
def _copy_matrix(t: Tableau, A: Floats) -> bool:
    """T = A, unscaled, with the rows basic. Returns whether A is well scaled as it is."""
    along, across = t.along, t.across
    m, n = t.basic.size, t.nonbasic.size
    if along.is_basic:
        for j in range(n):
            for i in range(m):
                t.table[j * across.stride + i] = A[i * n + j]
    is_fine = along.size == 0 or _copy_lines(t, A)
    for i in range(across.size, across.blocks * WIDTH):  # a NaN in an earlier problem may have reached the padding
        fill(along, t.table + i * across.stride, 0.0)
    for j in range(n):
        t.nonbasic.variable[j] = j
    for i in range(m):
        t.basic.variable[i] = n + i
    set_base(t, t.table)
    t.age, t.has_weights = 0, False
    return is_fine


@implements(interface.load_matrix)
@inline
def load_matrix(t: Tableau, A: Floats, rules: Rules) -> None:
    needs_no_scaling = _copy_matrix(t, A)
    t.unfetched = t.basic.size * t.nonbasic.size
    t.next_matrix = A + t.unfetched
    t.is_scaled = rules.scaling != UNSCALED and (rules.is_retry != 0 or not needs_no_scaling)
    if t.is_scaled:
        choose_scales(t, rules.scaling)
        apply_scales(t)
    else:
        reset_scales(t)


@inline
def _row_to_replace(t: Tableau) -> int:
    """Partial pivoting among the rows whose variable should not be basic; -1 if the column depends on the others."""
    basic = t.basic
    chosen = -1
    best = tolerances.SINGULAR
    for i in range(basic.size):
        if abs(basic.alpha[i]) > best and t.state[basic.variable[i]] != BASIC:
            chosen = i
            best = abs(basic.alpha[i])
    return chosen


@kernel
def _pivot_to_state(t: Tableau, rules: Rules) -> int:
    """Bring in each variable that is basic in t.state. Returns the number of pivots."""
    pivots = 0
    for column in range(t.nonbasic.size):
        if t.state[t.nonbasic.variable[column]] == BASIC and not should_stop(rules.stop, 1):
            compute_alpha(t, t.basic, t.nonbasic, column)
            row = _row_to_replace(t)
            if row >= 0:
                compute_alpha(t, t.nonbasic, t.basic, row)
                exchange(t, row, column, 0.0, 0.0)
                pivots += 1
                if t.deferred == t.capacity:
                    flush(t)
    return pivots


@implements(interface.rebuild)
@kernel
def rebuild(t: Tableau, A: Floats, rules: Rules) -> None:
    _copy_matrix(t, A)
    if t.is_scaled:
        apply_scales(t)
    _pivot_to_state(t, rules)


@implements(interface.change_basis)
@inline
def change_basis(t: Tableau, A: Floats, rules: Rules) -> None:
    if t.age > MAX_AGE:
        rebuild(t, A, rules)
    else:
        t.age += _pivot_to_state(t, rules)
