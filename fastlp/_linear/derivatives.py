"""The derivatives of a linear program's answer, for any framework. Arrays here may have any leading axes.

With the optimal basis, x solves the active rows for the basic columns, and the duals y solve the transposed system for
the basic costs. So the vector-Jacobian product of each is one solve with the other's matrix. That of `fun` needs only x
and the duals.
"""

import math
from collections.abc import Callable, Collection, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastlp_kernels import codes
from fastlp_kernels.operand import namespace, to_host

from .._model.fields import FORMS
from .._model.labels import BY_ROW
from .._model.model import Model, check_model
from .._support.arguments import number, whole
from .._support.arrays import batch_shape_of, check_shape
from .._support.errors import InputError
from .basis_solves import solve_with_bases
from .options import settings_from
from .solve import solve, with_batch_axes

Shape = tuple[int, ...]
COSTS = ("c", "offset")


class Solution(NamedTuple):
    """What `fastlp.torch.solve` and `fastlp.jax.solve` return, as that framework's arrays.

    Attributes
    ----------
    fun : (...)
        The optimum. Like `x` and `row_duals`, it is NaN where there is none.
    x : (..., n)
        The point found.
    row_duals : (..., m)
        NaN for an integer model.
    status : (...)
        The codes of `Status`.
    """

    fun: Any
    x: Any
    row_duals: Any
    status: Any


class Saved(NamedTuple):
    """For the backward pass. The last axis but one counts the samples. A problem with no optimum has zeros."""

    x: Any
    row_duals: Any
    reduced_costs: Any
    basis: Any
    noise: Any  # with no entries if the costs are not perturbed
    is_solved: Any  # without those two axes


class Layer(NamedTuple):
    """All of a call but its tensors."""

    model: Model
    options: dict[str, Any]
    perturb: float | None
    samples: int

    def core_shape(self, name: str) -> Shape:
        m, n = self.model._shape
        return {"A": (m, n), "offset": ()}.get(name, (m,) if name in BY_ROW else (n,))

    def batch_shape(self, shapes: dict[str, Shape]) -> Shape:
        for name, shape in shapes.items():
            if shape or name in ("c", "A"):
                check_shape(name, shape, self.core_shape(name), "as in the model")
        own = {name: (it.batch_shape, 0) for name, it in self.model._operands.items() if it.batch_shape}
        return batch_shape_of(own | {name: (shape, FORMS[name][0]) for name, shape in shapes.items()})

    def refuse_absent(self, fields: Collection[str], of_duals: bool = False) -> None:
        """Raise if a derivative is asked for that does not exist."""
        if self.model.integrality is not None:
            for name in (it for it in fields if it not in COSTS):
                raise InputError(f"an integer optimum has no derivative in {name}; detach it, or use model.relaxed()")
            if of_duals:
                raise InputError("an integer model has no row_duals to differentiate")


def layer_of(
    model: Any, perturb: Any, samples: Any, given: dict[str, Any], is_tensor: Callable[[Any], bool], stack: Any
) -> tuple[Layer, dict[str, Any]]:
    """The layer, and the fields that are tensors, or lists of them for `stack`. The model gets the other fields."""
    check_model(model)
    fields = {name: value for name, value in given.items() if name in FORMS and value is not None}
    options = {name: value for name, value in given.items() if name not in FORMS}
    settings_from({name: it for name, it in options.items() if name not in ("backend", "basis", "progress")})
    tensors = {
        name: value if is_tensor(value) else _stacked(name, value, stack)
        for name, value in fields.items()
        if any(map(is_tensor, leaves(value)))
    }
    if constants := {name: value for name, value in fields.items() if name not in tensors}:
        model = model.replace(**constants)
    if perturb is not None:
        perturb = float(number("perturb", perturb, lambda v: 0 < v < math.inf, "a positive number, or None"))
    return Layer(model, options, perturb, whole("samples", samples, least=1) if perturb else 1), tensors


def leaves(value: Any) -> Iterator[Any]:
    """The items of nested lists and tuples."""
    if isinstance(value, list | tuple):
        for item in value:
            yield from leaves(item)
    else:
        yield value


def _stacked(name: str, items: Any, stack: Callable[[Any], Any]) -> Any:
    try:
        return stack(items)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{name} is a list that holds tensors, but its items do not make one array: {error}") from None


def seed_words(seed: object) -> np.ndarray:
    """A whole number as the 32-bit words from which NumPy's generator draws the same numbers."""
    value = whole("seed", seed)
    return np.array([value >> shift & 0xFFFFFFFF for shift in range(0, max(value.bit_length(), 64), 32)], np.uint32)


def forward(layer: Layer, fields: dict[str, Any], batch_shape: Shape, seeds: Any) -> tuple[Solution, Saved]:
    """The last axis of `seeds` holds a seed's words. Any others are the first batch axes, which `vmap` has added."""
    fields = fields if "c" in fields else fields | {"c": layer.model.c}
    if layer.perturb:
        solution, saved = _perturbed(layer, fields, batch_shape, seeds)
    else:
        solution, saved = _exact(layer, fields, batch_shape)
    if saved.is_solved.all():
        return solution, saved
    arrays = namespace(solution.x)
    masks = saved.is_solved, saved.is_solved[..., None], saved.is_solved[..., None]
    shown = [arrays.where(mask, it, math.nan) for mask, it in zip(masks, solution)]
    kept = [arrays.where(saved.is_solved[..., None, None], it, 0) for it in saved[:3]]
    return Solution._make([*shown, solution.status]), Saved._make([*kept, *saved[3:]])


def _exact(layer: Layer, fields: dict[str, Any], batch_shape: Shape) -> tuple[Solution, Saved]:
    """The solution is a copy, which the caller may write to."""
    c = fields["c"]
    shape = (*(batch_shape or (1,)), c.shape[-1])  # in a batch, NaN is INVALID and not an error
    c = c if c.shape == shape else namespace(c).broadcast_to(c, shape)
    found = solve(layer.model.replace(**fields | {"c": c}), **layer.options)._answers
    found = found if batch_shape else with_batch_axes(found, ())
    kept = [it[..., None, :] for it in (found.x, found.row_duals, found.reduced_costs, found.basis)]
    saved = Saved._make([*kept, np.empty((*batch_shape, 1, 0)), found.status == codes.OPTIMAL])
    return Solution(found.fun, found.x.copy(), found.row_duals.copy(), found.status), saved


def _noise(layer: Layer, batch_shape: Shape, seeds: Any) -> np.ndarray:
    """Each seed draws what it would in a call of its own, so that `vmap` equals a loop. None draws afresh."""
    shape = (layer.samples, *batch_shape, layer.model._shape[1])
    if seeds is None or seeds.ndim == 1:
        return np.random.default_rng(seeds).standard_normal(shape)
    own = (layer.samples, *shape[seeds.ndim :])
    draws = [np.random.default_rng(words).standard_normal(own) for words in seeds.reshape(-1, seeds.shape[-1])]
    noise = np.moveaxis(np.reshape(draws, seeds.shape[:-1] + own), seeds.ndim - 1, 0)
    return np.broadcast_to(noise, shape).copy()


def _perturbed(layer: Layer, fields: dict[str, Any], batch_shape: Shape, seeds: Any) -> tuple[Solution, Saved]:
    """The samples are a further batch axis, in front. One that fails makes its problem fail."""
    noise = namespace(fields["c"]).asarray(_noise(layer, batch_shape, seeds))
    found = solve(layer.model.replace(**fields | {"c": fields["c"] + layer.perturb * noise}), **layer.options)._answers
    status = found.status.max(axis=0)
    means = [it.mean(axis=0) for it in (found.fun, found.x, found.row_duals)]
    inward = (*range(1, len(batch_shape) + 1), 0, -1)
    kept = [it.transpose(inward) for it in (found.x, found.row_duals, found.reduced_costs, found.basis, noise)]
    return Solution._make([*means, status]), Saved._make([*kept, status == codes.OPTIMAL])


def _summed_to(array: np.ndarray, shape: Shape) -> np.ndarray:
    """Sum over the axes along which an operand of that shape was broadcast."""
    if array.size == math.prod(shape) > 0:
        return array.reshape(shape)
    extra = array.ndim - len(shape)
    axes = (*range(extra), *(extra + i for i, size in enumerate(shape) if size == 1))
    return array.sum(axis=axes).reshape(shape)


def _outer_summed_to(left: np.ndarray, right: np.ndarray, shape: Shape) -> np.ndarray:
    """Outer products, summed to `shape` without forming each one."""
    wanted = (1,) * (left.ndim + 1 - len(shape)) + shape[:-2]
    summed = [i for i, size in enumerate(wanted) if size == 1]
    kept = [i for i in range(len(wanted)) if i not in summed]
    sizes = [math.prod(left.shape[i] for i in axes) for axes in (kept, summed)]
    left, right = (it.transpose(*kept, *summed, -1).reshape(*sizes, it.shape[-1]) for it in (left, right))
    return (left.swapaxes(1, 2) @ right).reshape(shape)


def _by_side(gradients: np.ndarray, states: np.ndarray, duals: np.ndarray, side: str) -> np.ndarray:
    """The gradient in the lower or the upper bounds. Of two equal ones, the sign of the dual picks the active."""
    if side == "lower":
        return np.where((states == codes.AT_LOWER) | (states == codes.FIXED) & (duals >= 0), gradients, 0.0)
    return np.where((states == codes.AT_UPPER) | (states == codes.FIXED) & (duals < 0), gradients, 0.0)


class _Pullback:
    """One backward pass. Its arrays have the samples in front and all batch axes, and are made when first needed."""

    def __init__(self, layer: Layer, A: Any, saved: Saved, gradients: tuple[Any, Any, Any]) -> None:
        self.layer = layer
        self.A = A
        self.saved = saved
        self.is_solved = to_host(saved.is_solved)[..., None]
        self.of_fun = self._masked(np.zeros(1) if gradients[0] is None else gradients[0][..., None])
        self.of_x, self.of_y = (None if it is None else self._masked(it) for it in gradients[1:])
        shapes = [it.shape[:-1] for it in (self.of_fun, self.of_x, self.of_y) if it is not None]
        self.batch_shape = shapes[0] if len(set(shapes)) == 1 else np.broadcast_shapes(*shapes)

    def _masked(self, gradient: Any) -> np.ndarray:
        masked = np.where(self.is_solved, to_host(gradient), 0.0)
        return masked / self.layer.samples if self.layer.perturb else masked

    def _whole(self, name: str) -> np.ndarray:
        array = to_host(getattr(self.saved, name))
        if array.shape[:-2] != self.batch_shape:
            array = np.broadcast_to(array, self.batch_shape + array.shape[-2:])
        return array.transpose(-2, *range(len(self.batch_shape)), -1)

    @cached_property
    def _through_basis(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The gradients in the active row and column bounds, from that in x; and in the costs, from that in y."""
        model, (m, n) = self.layer.model, self.layer.model._shape
        matrix = (model if self.A is None else model.replace(A=to_host(self.A)))._operands["A"].on_host()
        states = np.where(self.is_solved, self._whole("basis"), [codes.AT_LOWER] * n + [codes.BASIC] * m)
        on_x, on_y = np.zeros((*states.shape[:-1], n)), np.zeros((*states.shape[:-1], m))
        on_x += 0.0 if self.of_x is None else self.of_x
        on_y += 0.0 if self.of_y is None else self.of_y
        return solve_with_bases(matrix, states, on_x, on_y)

    def _in_active_bounds(self, is_by_row: bool) -> np.ndarray:
        gradients = self.of_fun * self._whole("row_duals" if is_by_row else "reduced_costs")
        return gradients if self.of_x is None else gradients + self._through_basis[0 if is_by_row else 1]

    def _through_noise(self, of_x: np.ndarray) -> np.ndarray:
        """The score-function estimator of the gradient in c, with the leave-one-out mean as its baseline."""
        gains = (self._whole("x") * of_x).sum(axis=-1, keepdims=True)
        samples = self.layer.samples
        if samples > 1:
            gains = (gains - gains.mean(axis=0)) * (samples / (samples - 1))
        return gains * self._whole("noise") / self.layer.perturb

    def in_costs(self) -> np.ndarray:
        gradients = self.of_fun * self._whole("x")
        if self.of_y is not None:
            gradients += self._through_basis[2]
        if self.layer.perturb and self.of_x is not None:
            gradients += self._through_noise(self.of_x)
        return gradients

    def in_matrix(self, shape: Shape) -> np.ndarray:
        gradients = -_outer_summed_to(self._in_active_bounds(True), self._whole("x"), shape)
        if self.of_y is not None:
            gradients -= _outer_summed_to(self._whole("row_duals"), self._through_basis[2], shape)
        return gradients

    def in_bound(self, name: str) -> np.ndarray:
        model = self.layer.model
        is_by_row = name in BY_ROW
        states = np.split(self._whole("basis"), [model._shape[1]], axis=-1)[is_by_row]
        duals = (-1 if model.maximize else 1) * self._whole("row_duals" if is_by_row else "reduced_costs")
        return _by_side(self._in_active_bounds(is_by_row), states, duals, name.partition("_")[2])

    def gradient(self, name: str, shape: Shape) -> np.ndarray:
        if name == "A":
            return self.in_matrix(shape)
        if name == "offset":
            return _summed_to(self.of_fun[..., 0] * np.ones((self.layer.samples, *self.batch_shape)), shape)
        return _summed_to(self.in_costs() if name == "c" else self.in_bound(name), shape)


def backward(
    layer: Layer, A: Any, saved: Saved, gradients: tuple[Any, Any, Any], shapes: dict[str, Shape]
) -> dict[str, Any]:
    """The gradient in each field of `shapes`, from those in fun, x and row_duals, of which any may be None.

    `A` is the tensor's value, or None for the model's own.
    """
    pullback = _Pullback(layer, A, saved, gradients)
    return {name: pullback.gradient(name, shape) for name, shape in shapes.items()}
