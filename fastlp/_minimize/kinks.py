"""Whether a descent that has stalled is at a minimum on a kink, where the gradient does not vanish.

It is if 0 lies in the convex hull of the gradients nearby (Goldstein's test), up to what the bounds hold. A linear
program finds the hull's nearest point to 0. Its duals give a direction of descent, where the next gradient is taken.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastlp_kernels.codes import NUMERICAL, OPTIMAL
from fastlp_kernels.cpu.runtime.threads import RunOptions
from fastlp_kernels.operand import Operand, namespace, to_host
from fastlp_kernels.smooth.problems import Functions, Minima, Settings

from .._linear.solve import solve
from .._model.model import Model

RADIUS, RADIUS_BY_DIFFERENCES = 1e-7, 4e-5  # relative to x; the second is beyond the step of a difference
MIN_SIZE = 1e-2  # of a variable, as a share of the distance that it has come
TOLERANCE = 1e-6  # of the distance from 0, relative to the largest gradient in each coordinate
MAX_VARIABLES = 40
ROUNDS = 6  # for each variable
SLAB_ENTRIES = 1 << 20  # of all the bundles that are held at a time

Solve = Callable[[Functions, Settings, Minima, RunOptions], None]


class Neighbourhoods:
    """Of some problems' last points."""

    def __init__(self, problems: Functions, chosen: np.ndarray, x: np.ndarray, radius: float) -> None:
        self.given = {name: to_host(it.take(problems.batch_shape, chosen)) for name, it in problems.operands.items()}
        self.data = [(to_host(it.take(problems.batch_shape, chosen)), it) for it in problems.data]
        sizes = np.maximum(abs(x), MIN_SIZE * abs(x - self.given["x0"]))
        self.x, self.radii = x, radius * np.where(sizes > 0, sizes, 1.0)
        self.is_at_lower = x - self.radii <= self.given.get("lower", -np.inf)
        self.is_at_upper = x + self.radii >= self.given.get("upper", np.inf)

    def problems_at(self, some: np.ndarray, directions: np.ndarray) -> Functions:
        """Their starts are at the directions (..., k, d) from those problems' points."""
        operands = {name: Operand([it[some, None]], 1) for name, it in self.given.items()}
        starts = self.x[some, None] + directions * self.radii[some, None]
        data = [Operand([array[some, None]], like.rank, dtype=like.dtype) for array, like in self.data]
        return Functions(starts.shape[:2], operands | {"x0": Operand([starts], 1)}, data)


def _nearest_in_hull(bundle: np.ndarray, is_at_lower: np.ndarray, is_at_upper: np.ndarray, threads: Any) -> Any:
    """For gradients (..., k, d): the least t with abs(their combination) <= t, and the direction of descent."""
    count, k, d = bundle.shape
    A = np.zeros((count, 2 * d + 1, k + 1))
    A[:, :-1, :-1] = np.concatenate([bundle, -bundle], axis=2).swapaxes(1, 2)
    A[:, :-1, -1], A[:, -1, :-1] = -1, 1
    upper = np.c_[np.where(np.c_[is_at_lower, is_at_upper], np.inf, 0), np.ones(count)]
    model = Model(np.eye(k + 1)[-1], A, np.r_[np.full(2 * d, -np.inf), 1], upper)
    result = solve(model, backend="cpu", threads=threads, progress=False)
    return result.fun, result.row_duals[:, :d] - result.row_duals[:, d:-1]


def _are_stationary(
    gradients: Callable[[np.ndarray, np.ndarray], np.ndarray], near: Neighbourhoods, threads: Any
) -> np.ndarray:
    count, d = near.x.shape
    some, found = np.arange(count), np.zeros(count, bool)
    bundle = gradients(some, np.r_[np.eye(d), -np.eye(d)])
    scales = abs(bundle).max(axis=1, keepdims=True).clip(1e-300)
    bundle, goes_on = bundle / scales, np.isfinite(bundle).all(axis=(1, 2))
    for _ in range(ROUNDS * d):
        some, bundle = some[goes_on], bundle[goes_on]
        if not len(some):
            break
        distances, directions = _nearest_in_hull(bundle, near.is_at_lower[some], near.is_at_upper[some], threads)
        found[some] = distances <= TOLERANCE
        steps = np.nan_to_num(directions[:, None] / scales[some] / near.radii[some, None])
        new = gradients(some, steps / abs(steps).max(axis=2, keepdims=True).clip(1e-300)) / scales[some]
        bundle = np.concatenate([bundle, new], axis=1)
        # If f still falls at the end of the step, the point is no minimum.
        goes_on = (
            ~found[some] & (np.vecdot(new[:, 0], directions) > -0.99 * distances) & np.isfinite(new).all(axis=(1, 2))
        )
    return found


@np.errstate(all="ignore")
def confirm_kinks(
    evaluate: Solve, has_derivatives: bool, problems: Functions, settings: Settings, minima: Minima, options: RunOptions
) -> None:
    """Those that are get the status OPTIMAL."""

    def gradients(some: np.ndarray, directions: np.ndarray) -> np.ndarray:
        starts = near.problems_at(some, directions)
        found = Minima.allocate(starts.count, d, no_steps)
        evaluate(starts, no_steps, found, RunOptions(options.threads))
        return found.jac.reshape(*starts.batch_shape, d)

    d, no_steps = problems.size, settings._replace(maxiter=0, prefers_forward=False)
    stalled = np.flatnonzero(to_host(minima.status) == NUMERICAL) if d <= MAX_VARIABLES else np.arange(0)
    size = SLAB_ENTRIES // ((ROUNDS + 2) * d * d + sum(np.prod(it.shape, dtype=int) for it in problems.data)) + 1
    for chosen in (stalled[first : first + size] for first in range(0, len(stalled), size)):
        if options.deadline.has_passed():
            return
        radius = RADIUS if has_derivatives else RADIUS_BY_DIFFERENCES
        near = Neighbourhoods(problems, chosen, to_host(minima.x[chosen]), radius)
        confirmed = chosen[_are_stationary(gradients, near, options.threads)]
        minima.status[namespace(minima.status).asarray(confirmed)] = OPTIMAL
