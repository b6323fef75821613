"""Iterative refinement against the original data, with residuals summed in twice the working precision."""

from ..basis.dense.tableau import Tableau, multiply
from ..native import Floats, inline, kernel

ROUNDS = 2


@inline
def _split(number: float) -> tuple[float, float]:
    spread = 134217729.0 * number
    high = spread - (spread - number)
    return high, number - high


@kernel
def _exact_dot(start: float, entries: Floats, stride: int, scales: Floats, values: Floats, count: int) -> float:
    """start + the sum of entries * scales * values, by Dekker's product and Knuth's sum. Scales are powers of two."""
    total, error = start, 0.0
    for i in range(count):
        entry, value = entries[i * stride], scales[i] * values[i]
        if entry != 0.0 and value != 0.0:
            product = entry * value
            (a, b), (c, d) = _split(entry), _split(value)
            before, total = total, total + product
            absorbed = total - before
            error += (a * c - product + a * d + b * c + b * d) + (before - (total - absorbed) + (product - absorbed))
    return total + error


@kernel
def refine_primal(t: Tableau, A: Floats) -> None:
    """Correct the basic entries of t.primal so that the rows' activities equal A x."""
    basic, nonbasic, m, n = t.basic, t.nonbasic, t.basic.size, t.nonbasic.size
    for _ in range(ROUNDS):
        for j in range(n):
            t.residual[j] = 0.0
        for i in range(m):
            activity = t.primal[n + i] * t.scale[n + i]
            t.residual[n + i] = _exact_dot(-activity, A + i * n, 1, t.scale, t.primal, n) * t.inverse_scale[n + i]
        for b in range(nonbasic.blocks):
            nonbasic.line.vectors[b] = t.residual[nonbasic.variable.vectors[b]]
        multiply(t, basic, nonbasic)
        for i in range(m):
            t.primal[basic.variable[i]] += t.residual[basic.variable[i]] - basic.line[i]


@kernel
def refine_dual(t: Tableau, A: Floats, cost_weight: float) -> None:
    """Correct the nonbasic entries of t.dual so that the columns' entries equal cost_weight * c - A'y."""
    basic, nonbasic, m, n = t.basic, t.nonbasic, t.basic.size, t.nonbasic.size
    for _ in range(ROUNDS):
        for j in range(n):
            wanted = (t.dual[j] - cost_weight * t.cost[j]) * t.inverse_scale[j]
            t.residual[j] = -_exact_dot(wanted, A + j, n, t.inverse_scale + n, t.dual + n, m) * t.scale[j]
        for i in range(m):
            t.residual[n + i] = 0.0
        for b in range(basic.blocks):
            basic.line.vectors[b] = t.residual[basic.variable.vectors[b]]
        multiply(t, nonbasic, basic)
        for j in range(n):
            t.dual[nonbasic.variable[j]] += t.residual[nonbasic.variable[j]] + nonbasic.line[j]


@inline
def spread_values(t: Tableau) -> None:
    """Copy both sides' values to t.primal and t.dual."""
    basic, nonbasic = t.basic, t.nonbasic
    for i in range(basic.size):
        t.primal[basic.variable[i]], t.dual[basic.variable[i]] = basic.value[i], 0.0
    for j in range(nonbasic.size):
        t.primal[nonbasic.variable[j]], t.dual[nonbasic.variable[j]] = t.point[j], nonbasic.value[j]


@kernel
def refine_values(t: Tableau, A: Floats) -> None:
    spread_values(t)
    refine_primal(t, A)
    refine_dual(t, A, 1.0)
    for i in range(t.basic.size):
        t.basic.value[i] = t.primal[t.basic.variable[i]]
    for j in range(t.nonbasic.size):
        t.nonbasic.value[j] = t.dual[t.nonbasic.variable[j]]
