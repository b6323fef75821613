"""Every optimal vertex, by a walk over the edges of the optimal face, in exact arithmetic.

At a degenerate vertex one basis does not show all edges, and there can be millions of bases. So the edges are found
as the extreme rays of the cone of feasible directions, by the double description method.
"""

import itertools
import math
import random
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._exact.basis import Basis, Direction
from .._linear.solve import solve
from .._model.model import Model, check_continuous, check_dense, check_single
from .._support.arguments import whole
from .._support.status import Status

TIE = 1e-12  # a reduced cost this small beside its terms is the data's rounding, as in 0.1 * 3 against 0.3
MAX_WORK = 3e7  # comparisons for the edges of one vertex; past that the list is left incomplete


class OptimalFace(NamedTuple):
    """What `optimal_vertices` returns.

    Attributes
    ----------
    status : Status
        The model's.
    fun : float
        The optimum.
    vertices : ndarray, (k, n)
        The optimal vertices.
    rays : ndarray, (k, n)
        The directions in which the optimal face is unbounded, each scaled to a largest entry of 1.
    complete : bool
        False if there are more than the limit, or if a vertex is too degenerate for all its edges to be found.
    """

    status: Status
    fun: float
    vertices: np.ndarray
    rays: np.ndarray
    complete: bool


def optimal_vertices(model: Model, limit: int = 1000) -> OptimalFace:
    """Every optimal vertex, and the rays along which the optimal face is unbounded, found in exact arithmetic.

    A face that holds a whole line has no vertex. Then the line is given as two opposite rays, and the vertices are
    those of a cut across it.

    Parameters
    ----------
    model : Model
        One continuous problem.
    limit : int
        The most vertices, and the most rays, to find.

    Returns
    -------
    OptimalFace

    Examples
    --------
    >>> sorted(fastlp.optimal_vertices(fastlp.Model([1, 1], [[1, 1]], 2, np.inf)).vertices.tolist())
    [[0.0, 2.0], [2.0, 0.0]]
    """
    check_single(model, "optimal_vertices")
    check_continuous(model, "optimal_vertices")
    check_dense(model, "optimal_vertices")
    limit = whole("limit", limit, least=1)
    result = solve(model, backend="cpu")
    n = model._shape[1]
    if (status := Status(int(result.status))) != Status.OPTIMAL:
        return OptimalFace(status, math.nan, np.empty((0, n)), np.empty((0, n)), status != Status.NUMERICAL)
    basis = Basis(model, result.basis)
    _confine_to_face(basis)
    rays = {_rounded(_as_ray(line, n)): _as_ray(line, n) for line in _reach_a_vertex(basis)}
    _retire_fixed(basis)
    vertices, is_complete = _walk(basis, rays, limit)
    arrays = (np.array(list(found.values())[:limit]).reshape(-1, n) for found in (vertices, rays))
    return OptimalFace(status, float(result.fun), next(arrays), next(arrays), is_complete)


def _confine_to_face(basis: Basis) -> None:
    """Fix each variable whose reduced cost is not zero. The basis passed the check, so violations are rounding."""
    for v in basis.nonbasic():
        cost = basis.reduced_costs[v]
        terms = abs(basis.costs[v]) + sum(abs(basis.costs[k] * row[v]) for k, row in zip(basis.basic, basis.rows))
        if abs(cost) > TIE * terms and not basis.can_move(v, -cost):
            basis.lower[v] = basis.upper[v] = basis.x[v]
    for v in basis.basic:
        lower = basis.lower[v]
        upper = basis.upper[v]
        x = basis.x[v]
        basis.lower[v], basis.upper[v] = (x, x) if lower == upper else (min(lower, x), max(upper, x))


def _is_inside(basis: Basis, variable: int) -> bool:
    return basis.lower[variable] < basis.x[variable] < basis.upper[variable]


def _reach_a_vertex(basis: Basis) -> list[Direction]:
    """Send each nonbasic variable that is at no bound as far as it goes. Returns the lines along which it cannot."""
    lines = []
    for v in basis.nonbasic():
        if _is_inside(basis, v) and not basis.slide(v, 1) and not basis.slide(v, -1):
            lines += [basis.edge(v, 1), basis.edge(v, -1)]
            basis.lower[v] = basis.upper[v] = basis.x[v]
    return lines


def _rounded(numbers: list[float]) -> tuple[float, ...]:
    """Points that only the data's rounding sets apart are listed once."""
    peak = max(map(abs, numbers))
    return tuple(float(f"{x:.13g}") if abs(x) > 1e-15 * peak else 0.0 for x in numbers)


def _as_ray(direction: Direction, n: int) -> list[float]:
    peak = max(abs(direction.get(j, 0)) for j in range(n))
    return [float(direction.get(j, 0) / peak) for j in range(n)]


def _walk(basis: Basis, rays: dict[Any, list[float]], limit: int) -> tuple[dict[Any, list[float]], bool]:
    n = basis.n
    waiting = []
    seen = set()
    vertices: dict[Any, list[float]] = {}

    def discover(x: list[Any]) -> None:
        if (key := tuple(x[:n])) not in seen:
            seen.add(key)
            waiting.append(x)
            vertices.setdefault(_rounded(point := list(map(float, key))), point)

    discover(basis.x)
    while waiting:
        _go_to(basis, waiting.pop())
        edges, are_all = _edges(basis)
        for edge in edges:
            if found := basis.blocking(edge):
                discover([x + found[0] * edge[v] if v in edge else x for v, x in enumerate(basis.x)])
            else:
                rays.setdefault(_rounded(ray := _as_ray(edge, n)), ray)
            if max(len(vertices), len(rays), len(seen) // 100) > limit:
                return vertices, False
        if not are_all:
            for edge in itertools.islice(_wander(basis), 100 + 2 * limit):
                discover(basis.x.copy())
                if edge:
                    rays.setdefault(_rounded(ray := _as_ray(edge, n)), ray)
                if len(vertices) >= limit:
                    break
            return vertices, False
    return vertices, True


def _wander(basis: Basis) -> Iterator[Direction]:
    """Random pivots, which find more vertices where the edges are too many to list. Yields the rays met."""
    choose = random.Random(0).choice
    while moves := [(v, sign) for v in basis.nonbasic() for sign in (1, -1) if basis.can_move(v, sign)]:
        move = choose(moves)
        yield {} if basis.slide(*move) else basis.edge(*move)


def _go_to(basis: Basis, vertex: list[Any]) -> None:
    basis.x = vertex
    for v in basis.nonbasic():
        if _is_inside(basis, v):
            basis.exchange(
                next(i for i, k in enumerate(basis.basic) if basis.rows[i][v] and not _is_inside(basis, k)), v
            )


def _retire_fixed(basis: Basis) -> None:
    """Make fixed variables nonbasic where possible. Each takes a dimension off the cone, at no cost in cuts."""
    is_fixed = [lower == upper for lower, upper in zip(basis.lower, basis.upper)]
    for i, row in enumerate(basis.rows[:-1]):
        if is_fixed[basis.basic[i]] and (movable := [v for v, entry in enumerate(row) if entry and not is_fixed[v]]):
            basis.exchange(i, movable[0])


def _edges(basis: Basis) -> tuple[list[Direction], bool]:
    """Start from the basis's own edges, and cut their cone by each basic variable that is at a bound."""
    rays = [basis.edge(v, sign) for v in basis.nonbasic() for sign in (1, -1) if basis.can_move(v, sign)]
    moved = [1 << i for i in range(len(rays))]  # for each ray, the constraints so far that it leaves, as bits
    cuts = [(v, sign) for v in basis.basic for sign in (1, -1) if not basis.can_move(v, -sign)]
    bit = 1 << len(rays)
    work = 0

    def pairs(cut: tuple[int, int]) -> int:
        rates = [ray[cut[0]] for ray in rays if cut[0] in ray]
        return (rising := sum(rate > 0 for rate in rates)) * (len(rates) - rising)

    while cuts := [(v, sign) for v, sign in cuts if any(sign * ray.get(v, 0) < 0 for ray in rays)]:
        v, sign = cut = min(cuts, key=pairs)
        if (work := work + pairs(cut) * len(rays)) > MAX_WORK:
            return [ray for ray in rays if all(sign * ray.get(v, 0) >= 0 for v, sign in cuts)], False
        rays, moved = _cut(rays, moved, [sign * ray.get(v, 0) for ray in rays], bit)
        bit <<= 1
    return rays, True


def _cut(rays: list[Direction], moved: list[int], rates: list[Any], bit: int) -> tuple[list[Direction], list[int]]:
    """Keep the rays with a rate of 0 or more, and add one of rate 0 between each adjacent pair across the cut."""
    inside, outside = ([i for i, rate in enumerate(rates) if sign * rate > 0] for sign in (1, -1))
    kept = [(ray, bits | bit if rate else bits) for ray, bits, rate in zip(rays, moved, rates) if rate >= 0]
    for p in inside:
        for q in outside:
            both = moved[p] | moved[q]
            if not any(bits | both == both and i != p and i != q for i, bits in enumerate(moved)):
                share = -rates[q] / rates[p]
                blend = {v: share * rays[p].get(v, 0) + rays[q].get(v, 0) for v in rays[p].keys() | rays[q].keys()}
                kept.append(({v: rate for v, rate in blend.items() if rate}, both))
    return [ray for ray, _ in kept], [bits for _, bits in kept]
