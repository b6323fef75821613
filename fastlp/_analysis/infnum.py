"""Numbers with an infinite part: the symbolic M of the big-M method."""

import functools
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, cast

from .._support.errors import InputError


def _binary(operation: Callable[["InfNum", "InfNum"], Any]) -> Callable[["InfNum", Any], Any]:
    @functools.wraps(operation)
    def method(self: "InfNum", other: Any) -> Any:
        if isinstance(other, numbers.Real):
            other = InfNum(cast(float, other))
        return operation(self, other) if isinstance(other, InfNum) else NotImplemented

    return method


@functools.total_ordering
@dataclass(frozen=True, eq=False)
class InfNum:
    """The number ``real + inf * M`` for an infinite M, ordered by its infinite part first.

    The infinite part keeps its size, so 2M - M is M. M squared is M, and dividing by an infinite number gives the ratio
    of the infinite parts.

    Parameters
    ----------
    real, inf : float or Fraction
        The finite part, and the multiple of M.

    Examples
    --------
    >>> print(2 * fastlp.InfNum(3, 1) - 1, fastlp.InfNum(0, 1) > 1e300)
    5+2M True
    """

    real: float | Fraction = 0
    inf: float | Fraction = 0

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
