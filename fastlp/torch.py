"""Linear programs as a layer in PyTorch."""

from typing import Any

from ._backends.devices import on_inputs_device
from ._linear.derivatives import Solution, layer_of, leaves, seed_words
from ._linear.in_torch import Call, Solve, common_dtype, device_of, torch
from ._model.model import Model
from ._support.errors import InputError

__all__ = ["Solution", "solve"]


def _stack(items: Any) -> Any:
    """One tensor from nested lists of tensors and numbers."""
    tensors = [it for it in leaves(items) if torch.is_tensor(it)]
    dtype, device = common_dtype(tensors), device_of(tensors)

    def stacked(item: Any) -> Any:
        if isinstance(item, list | tuple):
            return torch.stack([stacked(it) for it in item])
        return item.to(device, dtype) if torch.is_tensor(item) else torch.tensor(item, dtype=dtype, device=device)

    return stacked(items)


def _seed(seed: object) -> Any:
    """As a tensor of words, so that `vmap` can draw one for each element."""
    if seed is None:
        return torch.randint(2**62, (1,), device="cpu")
    return torch.tensor(seed_words(seed).tolist(), device="cpu")


@torch.compiler.disable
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
    layer, tensors = layer_of(model, perturb, samples, fields_and_options, torch.is_tensor, _stack)
    for name, tensor in tensors.items():
        if tensor.layout != torch.strided:
            raise InputError(f"{name} is a sparse tensor; pass a dense one, or a SciPy sparse array as a constant")
    layer.refuse_absent([name for name, it in tensors.items() if it.requires_grad and torch.is_grad_enabled()])
    outputs = Solve.apply(Call(layer, tuple(tensors)), _seed(seed) if layer.perturb else None, *tensors.values())
    return Solution._make(outputs[: len(Solution._fields)])
