"""Linear programs as a function in JAX. They are solved in a callback, so `vmap` adds an axis to one batched call."""

import warnings
from collections.abc import Callable, Hashable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ._linear.derivatives import Layer, Saved, Solution, backward, forward, layer_of, seed_words
from ._model.model import Model
from ._support.errors import require

jax = require("jax", "jax")

__all__ = ["Solution", "solve"]

Shape = tuple[int, ...]
NO_SEED = (
    "perturb is given with no seed inside jit, scan or a loop, where JAX may use one draw of the noise many times; "
    "pass a new key as `seed` at each step"
)


class _Call:
    """What is fixed when a call is traced. All its fields have `batch_shape`'s number of batch axes.

    In a callback every array has one more leading axis for each `vmap`, of length 1 if it is not mapped.
    """

    def __init__(self, layer: Layer, batch_shape: Shape, forms: dict[str, Any]) -> None:
        self.layer = layer
        self.batch_shape = batch_shape
        self.forms = forms
        self.results = _result_forms(
            layer, batch_shape, jax.numpy.result_type(float, *(it.dtype for it in forms.values()))
        )

    def solve(self, fields: dict[str, Any], seed: Any) -> tuple[Solution, Saved]:
        return _on_host(self._solve, self.results, fields, seed)

    def pull_back(self, wanted: dict[str, None], A: Any, saved: Saved, gradients: tuple[Any, ...]) -> dict[str, Any]:
        return _on_host(self._pull_back, {name: self.forms[name] for name in wanted}, wanted, A, saved, gradients)

    def _solve(self, fields: dict[str, Any], seed: Any) -> Any:
        mapped = [it.shape[: it.ndim - self.forms[name].ndim] for name, it in fields.items()]
        shape = np.broadcast_shapes(seed.shape[:-1], *mapped) + self.batch_shape
        arrays = {name: _numbers(it) for name, it in fields.items()}
        found = forward(self.layer, arrays, shape, np.asarray(seed) if seed.size else None)
        return jax.tree.map(lambda array, form: np.asarray(array, form.dtype), found, self.results)

    def _pull_back(self, wanted: dict[str, None], A: Any, saved: Saved, gradients: tuple[Any, Any, Any]) -> Any:
        A, saved, gradients = jax.tree.map(_numbers, (A, saved, gradients))
        depth = saved.is_solved.ndim - len(self.batch_shape)
        mapped = np.broadcast_shapes(*(it.shape[:depth] for it in jax.tree.leaves((saved, gradients))))
        found = backward(self.layer, A, saved, gradients, {name: mapped + self.forms[name].shape for name in wanted})
        return {name: np.asarray(it, self.forms[name].dtype) for name, it in found.items()}


def _result_forms(layer: Layer, batch_shape: Shape, dtype: Any) -> tuple[Solution, Saved]:
    def form(dtype: Any, *core: int) -> Any:
        return jax.ShapeDtypeStruct(batch_shape + core, dtype)

    m, n = layer.model._shape
    sampled = partial(form, jax.numpy.result_type(float), layer.samples)
    basis, noise = form(np.int8, layer.samples, m + n), sampled(n if layer.perturb else 0)
    solution = Solution(form(dtype), form(dtype, n), form(dtype, m), form(np.int8))
    return solution, Saved(sampled(n), sampled(m), sampled(n), basis, noise, form(bool))


def _call_for(layer: Layer, batch_shape: Shape, fields: dict[str, Any]) -> _Call:
    """Outside `jit`, JAX compiles each new callback and keeps it. So calls of one kind share their callbacks."""
    forms = {name: jax.ShapeDtypeStruct(it.shape, it.dtype) for name, it in fields.items()}
    options = tuple((name, it if isinstance(it, str | int | float) else id(it)) for name, it in layer.options.items())
    kind = id(layer.model), options, layer.perturb, layer.samples, tuple(forms.items()), jax.numpy.result_type(float)
    kept = _recent_calls(kind)
    if not kept:
        kept.append(_Call(layer, batch_shape, forms))  # which keeps the objects alive whose ids are in `kind`
    return kept[0]


@lru_cache(maxsize=8)
def _recent_calls(kind: Hashable) -> list[_Call]:
    return []


def _is_staging() -> bool:
    """Whether operations are being recorded, as by `jit` or `scan`, and not run."""
    return isinstance(jax.lax.neg(0), jax.core.Tracer)


def _on_host(function: Callable[..., Any], forms: Any, *arguments: Any) -> Any:
    """Plain arrays on the default device need no callback."""
    is_traced = any(
        isinstance(it, jax.core.Tracer) or getattr(it, "committed", False) for it in jax.tree.leaves(arguments)
    )
    if is_traced or _is_staging():
        return jax.pure_callback(function, forms, *arguments, vmap_method="expand_dims")
    return jax.device_put(function(*arguments))


def _is_array(value: Any) -> bool:
    return isinstance(value, jax.Array)


def _numbers(array: Any) -> np.ndarray:
    return np.asarray(array, np.float32 if array.dtype == jax.numpy.bfloat16 else None)


@partial(jax.custom_vjp, nondiff_argnums=(0,))
def _solve(call: _Call, fields: dict[str, Any], seed: Any) -> Solution:
    return call.solve(fields, seed)[0]


def _forward(call: _Call, fields: dict[str, Any], seed: Any) -> Any:
    wanted = dict.fromkeys(name for name, it in fields.items() if it.perturbed)
    call.layer.refuse_absent(wanted)
    values = {name: it.value for name, it in fields.items()}
    solution, saved = call.solve(values, seed.value)
    return solution, (wanted, values.get("A"), saved)


def _backward(call: _Call, kept: Any, gradients: Solution) -> Any:
    wanted, A, saved = kept
    given = tuple(None if isinstance(it, jax.custom_derivatives.SymbolicZero) else it for it in gradients[:3])
    call.layer.refuse_absent(wanted, given[2] is not None)
    return dict.fromkeys(call.forms) | call.pull_back(wanted, A, saved, given), None


_solve.defvjp(_forward, _backward, symbolic_zeros=True)


def _seed_words(seed: Any) -> Any:
    if seed is None:
        return np.empty(0, np.uint32)
    if not isinstance(seed, jax.Array):
        return seed_words(seed)[:2]
    is_key = jax.dtypes.issubdtype(seed.dtype, jax.dtypes.prng_key)
    return (jax.random.key_data(seed) if is_key else seed).astype(np.uint32).ravel()


def solve(
    model: Model, *, perturb: float | None = None, samples: int = 32, seed: object = None, **fields_and_options: object
) -> Solution:
    """Solve a linear or integer program whose numbers are JAX arrays, so that gradients flow through the answer.

    Parameters
    ----------
    model : Model
        It gives whatever is not passed as a field.
    perturb : float
        If given, the answer is the mean over `samples` cost vectors with normal noise of this standard deviation.
        Unlike x itself, that mean has a useful gradient in c.
    samples : int
        How many cost vectors are drawn for each problem.
    seed : int, or a JAX integer or key
        Of the noise. By default each call draws its own, but `jit` and `scan` may reuse one draw: give them a key.
    **fields_and_options
        Any of `c`, `A`, `row_lower`, `row_upper`, `col_lower`, `col_upper` and `offset`, with or without batch axes;
        and the options of `fastlp.solve`.

    Returns
    -------
    Solution
        `fun`, `x`, `row_duals` and `status`, in the fields' dtype. A problem with no optimum has NaN there, and
        adds nothing to any gradient.

    Examples
    --------
    >>> import jax
    >>> model = fastlp.Model([1, 1], [[1, 2], [1, 1]], [40, 30], np.inf)
    >>> jax.grad(lambda c: fastlp.jax.solve(model, c=c).fun)(jax.numpy.array([12.0, 16.0])).tolist()
    [20.0, 10.0]
    """
    layer, fields = layer_of(model, perturb, samples, fields_and_options, _is_array, jax.numpy.asarray)
    if layer.perturb and seed is None and _is_staging():
        warnings.warn(NO_SEED, stacklevel=2)
    batch_shape = layer.batch_shape({name: it.shape for name, it in fields.items()})
    for name, field in fields.items():
        core = layer.core_shape(name)
        own = field.shape[: max(field.ndim - len(core), 0)]
        fields[name] = jax.numpy.broadcast_to(field, (1,) * (len(batch_shape) - len(own)) + own + core)
    return _solve(_call_for(layer, batch_shape, fields), fields, _seed_words(seed))
