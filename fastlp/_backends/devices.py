"""A call runs on the GPU that holds its arrays. CuPy would copy them to the current one without waiting for them."""

import functools
import sys
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

from .._support.errors import InputError, require

Function = TypeVar("Function", bound=Callable[..., Any])
CUDA_DEVICES = (2, 13)  # DLPack's codes for device and managed memory


def _devices(thing: Any) -> Iterator[int]:
    if type(thing) in (list, tuple):
        for item in () if set(map(type, thing)) <= {int, float} else thing:
            yield from _devices(item)
    elif hasattr(thing, "_arrays"):
        yield from _devices(list(thing._arrays()))
    elif hasattr(thing, "is_cuda"):  # a PyTorch tensor, which refuses DLPack's question under vmap
        yield from [thing.device.index] if thing.is_cuda else []
    elif hasattr(thing, "__dlpack_device__") and type(thing).__module__ != "numpy":
        kind, number = thing.__dlpack_device__()
        if kind in CUDA_DEVICES:
            yield int(number)


def _may_have_devices() -> bool:
    cuda = sys.modules.get("torch.cuda")
    return "cupy" in sys.modules or "jax" in sys.modules or (cuda is not None and cuda.is_initialized())


def has_device_arrays(thing: Any) -> bool:
    return _may_have_devices() and next(_devices(thing), None) is not None


def on_inputs_device(function: Function) -> Function:
    @functools.wraps(function)
    def placed(*arguments: Any, **keywords: Any) -> Any:
        if not _may_have_devices():
            return function(*arguments, **keywords)
        devices = {device for it in (*arguments, *keywords.values()) for device in _devices(it)}
        if not devices:
            return function(*arguments, **keywords)
        if len(devices) > 1:
            raise InputError(f"the arrays are on GPUs {' and '.join(map(str, sorted(devices)))}; move them to one")
        with require("cupy", "cuda13").cuda.Device(*devices):
            return function(*arguments, **keywords)

    return cast(Function, placed)
