"""Linear programs as a function in JAX. They are solved in a callback, so `vmap` adds an axis to one batched call."""

from functools import partial
from typing import Any

import numpy as np

from ._linear.derivatives import Layer, Saved, Solution, backward, forward, layer_of
from ._model.model import Model
from ._support.arguments import whole
from ._support.errors import require

jax = require("jax", "jax")

__all__ = ["Solution", "solve"]

Shape = tuple[int, ...]


class _Call:
    """What is fixed when a call is traced. All its fields have `batch_shape`'s number of batch axes.

    In a callback every array has one more leading axis for each `vmap`, of length 1 if it is not mapped.
    """

    def __init__(self, layer: Layer, batch_shape: Shape, fields: dict[str, Any]) -> None:
        self.layer, self.batch_shape = layer, batch_shape
        self.dtype = jax.numpy.result_type(float, *fields.values())
        self.forms = {name: jax.ShapeDtypeStruct(it.shape, it.dtype) for name, it in fields.items()}

    def _form(self, *core: int, dtype: Any = None) -> Any:
        return jax.ShapeDtypeStruct(self.batch_shape + core, dtype or self.dtype)

    def solve(self, fields: dict[str, Any], seed: Any) -> tuple[Solution, Saved]:
        m, n = self.layer.model._shape
        samples = self.layer.samples
        form = self._form
        solution = Solution(form(), form(n), form(m), form(dtype=np.int8))
        floats = partial(form, samples, dtype=jax.numpy.result_type(float))
        saved = Saved(
            floats(n),
            floats(m),
            floats(n),
            form(samples, m + n, dtype=np.int8),
            floats(n * bool(self.layer.perturb)),
            form(dtype=bool),
        )

        def on_host(fields: dict[str, Any], seed: Any) -> Any:
            mapped = [it.shape[: it.ndim - self.forms[name].ndim] for name, it in fields.items()]
            shape = np.broadcast_shapes(seed.shape[:-1], *mapped) + self.batch_shape
            arrays = {name: _numbers(it) for name, it in fields.items()}
            found = forward(self.layer, arrays, shape, np.asarray(seed).ravel() if seed.size else None)
            return jax.tree.map(lambda array, form: np.asarray(array, form.dtype), found, (solution, saved))

        return jax.pure_callback(on_host, (solution, saved), fields, seed, vmap_method="expand_dims")

    def pull_back(self, names: list[str], A: Any, saved: Saved, gradients: tuple[Any, ...]) -> dict[str, Any]:
        forms = {name: self.forms[name] for name in names}

        def on_host(A: Any, saved: Saved, gradients: tuple[Any, Any, Any]) -> Any:
            A, saved, gradients = jax.tree.map(_numbers, (A, saved, gradients))
            depth = saved.is_solved.ndim - len(self.batch_shape)
            mapped = np.broadcast_shapes(*(it.shape[:depth] for it in jax.tree.leaves((saved, gradients))))
            found = backward(self.layer, A, saved, gradients, {name: mapped + it.shape for name, it in forms.items()})
            return {name: np.asarray(found[name], it.dtype) for name, it in forms.items()}

        return jax.pure_callback(on_host, forms, A, saved, gradients, vmap_method="expand_dims")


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
    return dict.fromkeys(call.forms) | call.pull_back(list(wanted), A, saved, given), None


_solve.defvjp(_forward, _backward, symbolic_zeros=True)


def _seed_words(seed: Any) -> Any:
    if seed is None:
        return np.empty(0, np.uint32)
    if not isinstance(seed, jax.Array):
        return np.array(divmod(whole("seed", seed) % 2**64, 2**32)[::-1], np.uint32)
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
        Of the noise. By default each run draws its own. Under `jit`, pass an array to change it without tracing again.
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
    layer, fields = layer_of(model, perturb, samples, fields_and_options, lambda it: isinstance(it, jax.Array))
    batch_shape = layer.batch_shape({name: it.shape for name, it in fields.items()})
    for name, field in fields.items():
        core = layer.core_shape(name)
        own = field.shape[: max(field.ndim - len(core), 0)]
        fields[name] = jax.numpy.broadcast_to(field, (1,) * (len(batch_shape) - len(own)) + own + core)
    return _solve(_Call(layer, batch_shape, fields), fields, _seed_words(seed))
