"""The solve and its backward pass as PyTorch autograd functions, with rules that make `vmap` one batched call."""

import functools
import importlib.util
import inspect
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np

from .._support.arrays import as_array
from .._support.errors import require
from .derivatives import Layer, Saved, Shape, backward, forward

torch = require("torch", "torch")

CPU = torch.device("cpu")
HOST_ARRAYS = np.ndarray, np.generic
SAVED = len(Saved._fields)


@dataclass
class Call:
    """All but the tensors. It is no tuple, which `torch.func` would take apart."""

    layer: Layer
    names: tuple[str, ...]  # of the fields that are tensors
    depth: int = 0  # how many of the first batch axes `vmap` has added
    wanted: Any = None  # in the backward pass: the shape of each gradient by name, with every batch axis


def common_dtype(tensors: Sequence[Any]) -> Any:
    floats = [tensor.dtype for tensor in tensors if tensor.is_floating_point()] or [torch.get_default_dtype()]
    return functools.reduce(torch.promote_types, floats)


def device_of(tensors: Sequence[Any]) -> Any:
    """A tensor on the CPU may go with one on a GPU."""
    return next((tensor.device for tensor in tensors if not tensor.is_cpu), CPU)


def _array(tensor: Any) -> Any:
    """The same memory, where NumPy or CuPy can view it."""
    if tensor is None:
        return None
    tensor = tensor.detach().float() if tensor.dtype is torch.bfloat16 else tensor
    if tensor.is_cuda and importlib.util.find_spec("cupy"):
        return as_array("a tensor", tensor.detach())
    return tensor.numpy(force=True)


def _view(array: Any) -> Any:
    return torch.from_numpy(np.asarray(array)) if isinstance(array, HOST_ARRAYS) else torch.from_dlpack(array)


def _tensor(array: Any, dtype: Any, device: Any) -> Any:
    tensor = _view(array)
    return tensor if device is CPU and tensor.is_cpu and tensor.dtype is dtype else tensor.to(device, dtype)


def _padded(shape: Sequence[int], rank: int) -> Shape:
    return (1,) * (rank - len(shape)) + tuple(shape)


def _mapped_first(tensor: Any, axis: int | None, rank: int = 0) -> Any:
    """With the axis of `vmap` in front, of length 1 if it has none, and at least `rank` further axes."""
    if tensor is None:
        return None
    tensor = tensor[None] if axis is None else tensor.movedim(axis, 0)
    return tensor.reshape(len(tensor), *_padded(tensor.shape[1:], rank))


def _with_signature(function: Any) -> Any:
    """`apply` asks for the signature of `forward` in every call, and to work it out takes as long as a small solve."""
    function.__signature__ = inspect.signature(function)
    return function


class Solve(torch.autograd.Function):  # type: ignore[name-defined]
    """(call, seed, *fields) -> (*Solution, *Saved)"""

    @staticmethod
    @_with_signature
    def forward(*inputs: Any) -> Any:
        call, seed, *tensors = inputs
        fields = {name: _array(tensor) for name, tensor in zip(call.names, tensors)}
        batch_shape = call.layer.batch_shape({name: array.shape for name, array in fields.items()})
        if call.depth and seed is not None:
            batch_shape = np.broadcast_shapes(batch_shape, seed.shape[:-1] + (1,) * (len(batch_shape) - call.depth))
        solution, saved = forward(call.layer, fields, batch_shape, _array(seed))
        dtype, device = common_dtype(tensors), device_of(tensors)
        numbers = [_tensor(array, dtype, device) for array in solution[:3]]
        return *numbers, _tensor(solution.status, torch.int8, device), *map(_view, saved)

    @staticmethod
    def setup_context(context: Any, inputs: Any, outputs: Any) -> None:
        context.call = inputs[0]
        context.save_for_backward(*outputs[-SAVED:], *inputs[2:])
        context.mark_non_differentiable(*outputs[3:])
        context.set_materialize_grads(False)

    @staticmethod
    @torch.compiler.disable
    def backward(context: Any, of_fun: Any, of_x: Any, of_duals: Any, *_: Any) -> Any:
        call, kept = context.call, context.saved_tensors
        fields = dict(zip(call.names, kept[SAVED:]))
        names = list(itertools.compress(fields, context.needs_input_grad[2:]))
        call.layer.refuse_absent(names, of_duals is not None)
        rank = Saved(*kept[:SAVED]).is_solved.ndim
        wanted = {name: _padded(fields[name].shape, rank + len(call.layer.core_shape(name))) for name in names}
        found = _pull_back(replace(call, wanted=wanted), (of_fun, of_x, of_duals), kept)
        by_name = {name: gradient.reshape(fields[name].shape) for name, gradient in zip(names, found)}
        return None, None, *map(by_name.get, fields)

    @staticmethod
    def jvp(*_: Any) -> NoReturn:
        raise RuntimeError("fastlp.torch.solve has no forward-mode derivative; use grad, vjp or jacrev")

    @staticmethod
    def vmap(info: Any, axes: Any, call: Call, seed: Any, *tensors: Any) -> Any:
        layer = call.layer
        moved = {name: _mapped_first(*pair) for name, pair in zip(call.names, zip(tensors, axes[2:]))}
        rank = max(len(layer.batch_shape({name: tuple(it.shape[1:]) for name, it in moved.items()})), call.depth)
        fields = []
        for name, tensor in moved.items():
            core = layer.core_shape(name)
            fields.append(_mapped_first(tensor, 0, rank + len(core)).expand(*[-1] * (1 + rank), *core))
        if not fields:  # only the seed is mapped, but some field has to carry the axis
            call = replace(call, names=("c",))
            fields = [_mapped_first(torch.tensor(layer.model.c, dtype=common_dtype(())), None, rank + 1)]
        return Solve.apply(replace(call, depth=call.depth + 1), _mapped_first(seed, axes[1]), *fields), 0


class PullBack(torch.autograd.Function):  # type: ignore[name-defined]
    """(call, the gradients in fun, x and row_duals, *Saved, *fields) -> the gradients that are wanted"""

    @staticmethod
    @_with_signature
    def forward(*inputs: Any) -> Any:
        call, of_fun, of_x, of_duals, *kept = inputs
        fields = dict(zip(call.names, kept[SAVED:]))
        gradients = _array(of_fun), _array(of_x), _array(of_duals)
        saved = Saved._make(map(_array, kept[:SAVED]))
        found = backward(call.layer, _array(fields.get("A")), saved, gradients, call.wanted)
        return tuple(_tensor(it, fields[name].dtype, device_of([fields[name]])) for name, it in found.items())

    @staticmethod
    def setup_context(context: Any, inputs: Any, outputs: Any) -> None:
        pass

    @staticmethod
    def backward(*_: Any) -> NoReturn:
        raise RuntimeError("fastlp.torch.solve cannot be differentiated twice")

    jvp = backward

    @staticmethod
    def vmap(info: Any, axes: Any, call: Call, *tensors: Any) -> Any:
        moved = [_mapped_first(*pair) for pair in zip(tensors, axes[1:])]
        if "A" in call.names:
            place = 3 + SAVED + call.names.index("A")
            moved[place] = _mapped_first(moved[place], 0, Saved(*moved[3 : 3 + SAVED]).is_solved.ndim + 1)
        wanted = {name: (info.batch_size, *shape) for name, shape in call.wanted.items()}
        return PullBack.apply(replace(call, wanted=wanted), *moved), 0


_running: dict[int, Any] = {}  # what `fastlp::pull_back` needs beside its tensors, while it runs


def _pull_back_one(key: int, output: int, of_fun: Any, of_x: Any, of_duals: Any) -> Any:
    call, kept = _running[key]
    return PullBack.forward(call, of_fun, of_x, of_duals, *kept)[output]


_SCHEMA = "(int key, int output, Tensor? of_fun, Tensor? of_x, Tensor? of_duals) -> Tensor"
_pull_back_operator = torch.library.custom_op("fastlp::pull_back", _pull_back_one, mutates_args=(), schema=_SCHEMA)


def _pull_back(call: Call, gradients: tuple[Any, ...], kept: tuple[Any, ...]) -> Sequence[Any]:
    """`jacobian(vectorize=True)` uses PyTorch's older vmap. That knows no rules, but it loops over an operator."""
    if not any(it is not None and torch._C._functorch.is_legacy_batchedtensor(it) for it in gradients):
        return PullBack.apply(call, *gradients, *kept)
    _running[id(call)] = call, kept
    try:
        return [_pull_back_operator(id(call), output, *gradients) for output in range(len(call.wanted))]
    finally:
        del _running[id(call)]
