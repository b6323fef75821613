"""Numbers with an infinite part: the symbolic M of the big-M method."""

import functools
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .._support.errors import InputError


def _binary(operation: Callable[["InfNum", "InfNum"], Any]) -> Callable[["InfNum", Any], Any]:
    @functools.wraps(operation)
    def method(self: "InfNum", other: Any) -> Any:
        if isinstance(other, numbers.Real):
            other = InfNum(other)
        return operation(self, other) if isinstance(other, InfNum) else NotImplemented

    return method


@functools.total_ordering
@dataclass(frozen=True, eq=False)
class InfNum:
    """real + inf * infinity, ordered by the infinite part first.

    The infinite part keeps its size, so 2M - M is M. Infinity squared is infinity, and dividing by an infinite number
    gives the ratio of the infinite parts.
    """

    real: Any = 0
    inf: Any = 0

    def __post_init__(self) -> None:
        if not (isinstance(self.real, numbers.Real) and isinstance(self.inf, numbers.Real)):
            raise InputError(f"both parts of an InfNum must be real numbers, not {self.real!r} and {self.inf!r}")

    __add__ = __radd__ = _binary(lambda a, b: InfNum(a.real + b.real, a.inf + b.inf))
    __sub__ = _binary(lambda a, b: a + -b)
    __rsub__ = _binary(lambda a, b: b + -a)
    __mul__ = __rmul__ = _binary(lambda a, b: InfNum(a.real * b.real, a.real * b.inf + a.inf * b.real + a.inf * b.inf))
    __truediv__ = _binary(lambda a, b: InfNum(a.inf / b.inf) if b.inf else InfNum(a.real / b.real, a.inf / b.real))
    __rtruediv__ = _binary(lambda a, b: b / a)
    __lt__ = _binary(lambda a, b: (a.inf, a.real) < (b.inf, b.real))
    __eq__ = _binary(lambda a, b: (a.inf, a.real) == (b.inf, b.real))

    def __hash__(self) -> int:
        return hash((self.real, self.inf) if self.inf else self.real)

    def __neg__(self) -> "InfNum":
        return InfNum(-self.real, -self.inf)

    def __abs__(self) -> "InfNum":
        return -self if self < 0 else self

    def __bool__(self) -> bool:
        return bool(self.real or self.inf)

    def __str__(self) -> str:
        if not self.inf:
            return str(self.real)
        size = str(abs(self.inf))
        multiple = "M" if size == "1" else f"({size})M" if "/" in size else f"{size}M"
        return f"{self.real or ''}{'-' if self.inf < 0 else '+' if self.real else ''}{multiple}"
