"""The cuts that a round has found: making each safe, and choosing those that enter the problem."""

import math

import numpy as np

from ....native import Floats, Indices, Ints, Record, inline, kernel, power_of_two
from ...basis.sparse.storage import CompressedMatrix, entries, indices, new_matrix, put
from ..problem import Problem, is_finite, set_bounds
from .covers import sort_falling
from .sums import Inequality, coefficient_rounding, side_rounding

MAX_FOUND = 2000
MIN_EFFICACY = 1e-4
MIN_SHARE = 1e-6  # of the largest coefficient: a smaller one is relaxed away, if its column has the bound for that
MAX_PARALLELISM = 0.8  # the cosine between two cuts of a round
SMALL_BOX = 1e3  # within such bounds, a coefficient's error goes to the side, and it stays as it is


class Pool(Record):
    count: int
    max_length: int  # of a cut
    cuts: CompressedMatrix
    sides: Floats
    efficacies: Floats
    norms: Floats
    signatures: Ints  # a bit for each of 63 classes of columns
    order: Indices
    scale: Floats  # by column: its unit, by which angles and distances are measured
    scattered: Floats  # zero between steps


def new_pool(n: int, nonzeros: int) -> Pool:
    return Pool(
        cuts=new_matrix(MAX_FOUND, nonzeros + n),
        signatures=np.empty(MAX_FOUND, np.int64),
        order=indices(MAX_FOUND),
        scale=np.ones(n),
        scattered=np.zeros(n),
        **{name: np.empty(MAX_FOUND) for name in ("sides", "efficacies", "norms")},
    )


@inline
def _largest(pool: Pool, p: Problem, cut: Inequality) -> float:
    largest = 0.0
    for k in range(cut.count):
        j = cut.index[k]
        largest = max(largest, abs(cut.value[j]) * pool.scale[j] if p.lower[j] < p.upper[j] else 0.0)
    return largest


@inline
def _weakened(p: Problem, j: int, value: float, error: float, is_small: bool) -> tuple[float, float]:
    """A coefficient that is safe whatever its error, and what that adds to the side; infinity if there is none."""
    lower, upper = p.lower[j], p.upper[j]
    reach = max(abs(lower), abs(upper))
    if lower == upper or (is_small and is_finite(reach)):
        return 0.0, error * reach - value * (lower if value > 0.0 else upper)
    if reach <= SMALL_BOX:
        return value, error * reach
    direction, bound = (1.0, lower) if abs(lower) <= abs(upper) else (-1.0, upper)
    safe = value - direction * error
    if is_small and direction * safe > 0.0:
        safe = 0.0
    return safe, error * abs(bound) + (safe - value) * bound if is_finite(bound) else math.inf


@kernel
def offer_cut(pool: Pool, p: Problem, point: Floats, cut: Inequality) -> bool:
    """Keep it if it is still violated once it is safe, and is not too long."""
    cuts, start = pool.cuts, pool.cuts.starts[pool.count] + 0
    largest = _largest(pool, p, cut)
    if pool.count == MAX_FOUND or start + cut.count > len(cuts.index) or not 1e-100 < largest < 1e100:
        return False
    unit, rounding = power_of_two(1.0 / largest), coefficient_rounding(cut, p)
    side, side_size = cut.side, cut.side_size
    end, signature = start, 0
    activity = norm = 0.0
    for k in range(cut.count):
        j = cut.index[k] + 0
        is_small = abs(cut.value[j]) * pool.scale[j] < MIN_SHARE * largest
        value, shift = _weakened(p, j, cut.value[j], rounding * cut.size[j], is_small)
        side += shift
        side_size += abs(shift)
        if value != 0.0:
            put(cuts, end, j, value * unit)
            end += 1
            signature |= 1 << j % 63
            activity += value * point[j]
            norm += (value * pool.scale[j]) ** 2
    side += side_rounding(cut, p) * side_size
    efficacy = (activity - side) / math.sqrt(norm)
    if not (efficacy > MIN_EFFICACY and start < end <= start + pool.max_length and is_finite(side * unit)):
        return False
    pool.sides[pool.count], pool.norms[pool.count] = side * unit, math.sqrt(norm) * unit
    pool.efficacies[pool.count], pool.signatures[pool.count] = efficacy, signature
    pool.count += 1
    cuts.starts[pool.count] = end
    return True


@inline
def _append_row(pool: Pool, p: Problem, cut: int) -> None:
    end = p.rows.starts[p.m] + 0
    for e in entries(pool.cuts, cut):
        put(p.rows, end, pool.cuts.index[e], pool.cuts.value[e])
        end += 1
    p.rows.starts[p.m + 1] = end
    p.is_integer[p.n + p.m] = False
    set_bounds(p, p.n + p.m, -math.inf, pool.sides[cut])
    p.m += 1


@inline
def _strike_parallel(pool: Pool, place: int) -> None:
    """Of the cuts that come later in the order."""
    cuts, chosen = pool.cuts, pool.order[place]
    for e in entries(cuts, chosen):
        pool.scattered[cuts.index[e]] = cuts.value[e] * pool.scale[cuts.index[e]] ** 2
    for later in range(place + 1, pool.count):
        other = pool.order[later]
        if pool.efficacies[other] > 0.0 and pool.signatures[other] & pool.signatures[chosen]:
            product = 0.0
            for e in entries(cuts, other):
                product += cuts.value[e] * pool.scattered[cuts.index[e]]
            if product > MAX_PARALLELISM * pool.norms[chosen] * pool.norms[other]:
                pool.efficacies[other] = 0.0
    for e in entries(cuts, chosen):
        pool.scattered[cuts.index[e]] = 0.0


@kernel
def choose_cuts(pool: Pool, p: Problem, max_rows: int, max_entries: int) -> None:
    """Add the deepest ones that are not nearly parallel, while the problem stays within these sizes."""
    for cut in range(pool.count):
        pool.order[cut] = cut
    sort_falling(pool.order, pool.efficacies, pool.count)
    for place in range(pool.count):
        cut = pool.order[place] + 0
        has_room = p.m < max_rows and p.rows.starts[p.m] + len(entries(pool.cuts, cut)) <= max_entries
        if has_room and pool.efficacies[cut] > 0.0:
            _append_row(pool, p, cut)
            _strike_parallel(pool, place)
    pool.count = 0
