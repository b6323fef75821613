"""Farkas vectors and rays, by variable: a row or a column of T in which the ratio test found no pivot.

`side` is the side of the ratio test. That is the nonbasic one for a Farkas vector, whose unknowns are the multipliers
of the rows and whose equations are the columns. For a ray it is the basic one, and rows and columns change places.
"""

import math

from ....lp import tolerances
from ...native import Floats, inline, kernel
from ..basis.interface import compute_alpha, matrix_entries, matrix_entry, multiply
from ..basis.iterative_refinement import accurate_product
from ..basis.state import Side, Simplex, fill
from .ratio import feasible_direction, limit_toward

MAX_POLISHING_ROUNDS = 40  # each reaches entries some ten orders of magnitude smaller
CANCELLED = 1e-3  # an entry that a correction reduces to this share was noise


@kernel
def spread_certificate(lp: Simplex, side: Side, other: Side, target: Floats) -> None:
    """The row or column of T that had no pivot, with the sign that reduces its violation."""
    direction = feasible_direction(other, lp.unblocked)
    compute_alpha(lp, side, other, lp.unblocked)
    for i in range(side.size):
        target[side.variable[i]] = direction * side.alpha[i]
    for i in range(other.size):
        target[other.variable[i]] = 0.0
    target[other.variable[lp.unblocked]] = -direction if other.is_basic else direction


@kernel
def clear_certificate(lp: Simplex, entries: Floats, is_ray: bool, noise: float) -> None:
    """Zero the entries too small to be pivots: a ray must meet no bound, and a Farkas vector use no infinite one."""
    for v in range(lp.basic.size + lp.nonbasic.size):
        is_open = abs(lp.upper[v] if entries[v] > 0.0 else lp.lower[v]) == math.inf
        if abs(entries[v]) < noise or is_open != is_ray:
            entries[v] = 0.0


@inline
def _is_equation(lp: Simplex, side: Side, v: int) -> bool:
    return (v >= lp.nonbasic.size) == (side.is_basic != 0)


@kernel
def _residual(lp: Simplex, A: Floats, v: int, entries: Floats, own: float, rtol: float) -> float:
    """own + variable v's row or column of A times the entries; or 0 if that cancels to within `rtol` of its terms."""
    terms = abs(own)
    for e in matrix_entries(lp, v):
        other, entry = matrix_entry(lp, A, v, e)
        terms += abs(entry * entries[other])
    residual = accurate_product(lp, A, v, entries, own)
    return residual if abs(residual) > rtol * terms else 0.0


@kernel
def polish_certificate(lp: Simplex, A: Floats, side: Side, other: Side, entries: Floats) -> None:
    """Make a certificate accurate in every component, however small.

    Each equation must cancel relative to its own terms. In a network, the entries decay with the distance from the
    conflict, far below the drop tolerance. So the residuals that are still too large are scaled up to 1 for each solve.
    """
    sign, rtol = -1.0 if side.is_basic else 1.0, tolerances.ENGINE_SHARE * tolerances.STRICT_RTOL
    for _ in range(MAX_POLISHING_ROUNDS):
        peak = 0.0
        fill(other, other.alpha, 0.0)
        for i in range(other.size):
            v = other.variable[i]
            if _is_equation(lp, side, v):
                other.alpha[i] = -_residual(lp, A, v, entries, sign * entries[v], rtol)
                peak = max(peak, abs(other.alpha[i]))
        if not peak > 0.0:
            return
        for i in range(other.size):
            other.alpha[i] /= peak
        multiply(lp, side, other)
        for i in range(side.size):
            v = side.variable[i]
            corrected = entries[v] + peak * side.alpha[i]
            entries[v] = corrected if abs(corrected) > CANCELLED * abs(entries[v]) else 0.0


@kernel
def has_hidden_pivot(lp: Simplex, A: Floats, side: Side, other: Side) -> bool:
    """Whether the certificate fails by an entry that is too small for a pivot, and yet is no rounding error."""
    entries = lp.primal if side.is_basic else lp.dual
    spread_certificate(lp, side, other, entries)
    polish_certificate(lp, A, side, other, entries)
    is_blocked = False
    for i in range(side.size):
        v = side.variable[i]
        if _is_equation(lp, side, v):
            rate = _residual(lp, A, v, entries, 0.0, tolerances.STRICT_RTOL)
        else:
            rate = entries[v] if side.is_basic else -entries[v]
        is_blocked |= rate != 0.0 and abs(limit_toward(side, i, rate)) < math.inf
    return is_blocked
