"""The selector: the only module that knows which back ends there are."""

from collections.abc import Callable
from typing import Any

from fastlp_kernels.linear import Answers, Problems, Settings

from ._errors import InputError
from ._options import choice


def check_backend(backend: Any) -> str:
    return choice("backend", backend, ("auto", "cpu", "gpu"))


def solve_linear(
    problems: Problems, settings: Settings, backend: Any, progress: Callable[[int], None] | None
) -> tuple[Answers, str]:
    """The answers, and the name of the back end that gave them."""
    if check_backend(backend) == "gpu":
        raise InputError("backend='gpu': there is no GPU back end")
    from fastlp_kernels.cpu import linear

    return linear.solve_linear(problems, settings, progress), "cpu"
