"""Linear programs as a layer in PyTorch."""

import functools
import importlib.util
import itertools
from typing import Any

import numpy as np

from ._backends.devices import on_inputs_device
from ._linear.derivatives import Layer, Solution, backward, forward, layer_of
from ._model.model import Model
from ._support.arguments import whole
from ._support.arrays import as_array
from ._support.errors import InputError, require

torch = require("torch", "torch")

__all__ = ["Solution", "solve"]

CPU = torch.device("cpu")
HOST_ARRAYS = np.ndarray, np.generic


def _array(tensor: Any) -> Any:
    """The same memory, where NumPy or CuPy can view it."""
    tensor = tensor.detach().float() if tensor.dtype is torch.bfloat16 else tensor
    if tensor.is_cuda and importlib.util.find_spec("cupy"):
        return as_array("a tensor", tensor.detach())
    return tensor.numpy(force=True)


def _tensor(array: Any, dtype: Any, device: Any) -> Any:
    is_on_host = isinstance(array, HOST_ARRAYS)
    tensor = torch.from_numpy(np.asarray(array)) if is_on_host else torch.from_dlpack(array)
    return tensor if is_on_host and device is CPU and tensor.dtype is dtype else tensor.to(device, dtype)


class _Solve(torch.autograd.Function):  # type: ignore[name-defined]
    @staticmethod
    def forward(context: Any, layer: Layer, seed: int | None, names: tuple[str, ...], *tensors: Any) -> Any:
        fields = {name: _array(tensor) for name, tensor in zip(names, tensors)}
        batch_shape = layer.batch_shape({name: array.shape for name, array in fields.items()})
        solution, context.saved = forward(layer, fields, batch_shape, seed)
        floats = [tensor.dtype for tensor in tensors if tensor.is_floating_point()] or [torch.get_default_dtype()]
        dtype = functools.reduce(torch.promote_types, floats)
        device = _device(tensors)
        status = _tensor(solution.status, torch.int8, device)
        context.layer, context.names = layer, names
        context.save_for_backward(*tensors)
        context.mark_non_differentiable(status)
        context.set_materialize_grads(False)
        return *(_tensor(array, dtype, device) for array in solution[:3]), status

    @staticmethod
    def backward(context: Any, *gradients: Any) -> Any:
        """The guard against a second derivative takes time, and matters only while a graph is recorded."""
        step = torch.autograd.function.once_differentiable(_pull_back) if torch.is_grad_enabled() else _pull_back
        return step(context, *gradients)


def _pull_back(context: Any, of_fun: Any, of_x: Any, of_duals: Any, _: Any) -> Any:
    tensors = dict(zip(context.names, context.saved_tensors))
    wanted = itertools.compress(tensors, context.needs_input_grad[3:])
    shapes = {name: tuple(tensors[name].shape) for name in wanted}
    context.layer.refuse_absent(shapes, of_duals is not None)
    A, *gradients = [None if it is None else _array(it) for it in (tensors.get("A"), of_fun, of_x, of_duals)]
    found = backward(context.layer, A, context.saved, (gradients[0], gradients[1], gradients[2]), shapes)
    by_name = {name: _tensor(it, tensors[name].dtype, _device([tensors[name]])) for name, it in found.items()}
    return None, None, None, *map(by_name.get, tensors)


def _device(tensors: Any) -> Any:
    """A tensor on the CPU may go with one on a GPU."""
    return next((tensor.device for tensor in tensors if not tensor.is_cpu), CPU)


@on_inputs_device
def solve(
    model: Model,
    *,
    perturb: float | None = None,
    samples: int = 32,
    seed: int | None = None,
    **fields_and_options: object,
) -> Solution:
    """Solve a linear or integer program whose numbers are tensors, so that gradients flow through the answer.

    Parameters
    ----------
    model : Model
        It gives whatever is not passed as a field.
    perturb : float
        If given, the answer is the mean over `samples` cost vectors with normal noise of this standard deviation.
        Unlike x itself, that mean has a useful gradient in c.
    samples : int
        How many cost vectors are drawn for each problem.
    seed : int
        Of the noise. By default it is drawn from torch's own generator.
    **fields_and_options
        Any of `c`, `A`, `row_lower`, `row_upper`, `col_lower`, `col_upper` and `offset`, with or without batch axes;
        and the options of `fastlp.solve`.

    Returns
    -------
    Solution
        `fun`, `x`, `row_duals` and `status`, in the fields' dtype and on their device. A problem with no optimum has
        NaN there, and adds nothing to any gradient.

    Examples
    --------
    >>> import torch
    >>> c = torch.tensor([12.0, 16.0], requires_grad=True)
    >>> fastlp.torch.solve(fastlp.Model([1, 1], [[1, 2], [1, 1]], [40, 30], np.inf), c=c).fun.backward()
    >>> c.grad
    tensor([20., 10.])
    """
    layer, tensors = layer_of(model, perturb, samples, fields_and_options, torch.is_tensor)
    for name, tensor in tensors.items():
        if tensor.layout != torch.strided:
            raise InputError(f"{name} is a sparse tensor; pass a dense one, or a SciPy sparse array as a constant")
    layer.refuse_absent([name for name, it in tensors.items() if it.requires_grad and torch.is_grad_enabled()])
    if layer.perturb:
        seed = int(torch.randint(2**62, ())) if seed is None else whole("seed", seed)
    return Solution(*_Solve.apply(layer, seed, tuple(tensors), *tensors.values()))
