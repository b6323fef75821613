"""Linear programs written as algebra. A number may be an array, whose axes become the model's batch."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from fastlp_kernels.operand import to_host

from .._support.arrays import as_array
from .._support.errors import InputError, suggestion
from .._support.printing import format_sum, number_text
from .._support.types import Flags, Reals

if TYPE_CHECKING:
    from .._linear.result import Result

Term: TypeAlias = "Expression | ArrayLike"
Values: TypeAlias = "Result | Mapping[str, ArrayLike] | Mapping[Variable, ArrayLike]"
_creation_order = itertools.count()


def _number(value: Any, what: str = "a coefficient") -> Any:
    if isinstance(value, int | float):
        return float(value)
    array = to_host(as_array(what, value)).astype(float)
    return array if array.ndim else float(array)


class Column:
    """What a variable stands for. Expressions cannot be keys themselves, as their == makes a constraint."""

    def __init__(self, name: str, lower: Any, upper: Any, is_integer: bool) -> None:
        self.name = name
        self.is_integer = is_integer
        self.order = next(_creation_order)
        self.lower = -math.inf if lower is None else _number(lower, "lower")
        self.upper = math.inf if upper is None else _number(upper, "upper")


class Expression:
    """A sum of multiples of variables, and a constant. Comparing one by ``<=``, ``>=`` or ``==`` gives a constraint."""

    __array_ufunc__ = None  # so that array * variable comes here, and makes one batched term
    __pandas_priority__ = 5000
    __hash__ = object.__hash__

    def __init__(self, terms: dict[Column, Any], constant: Any = 0.0) -> None:
        self._terms, self._constant = terms, constant

    def __add__(self, other: Term) -> Expression:
        other = as_expression(other)
        terms = self._terms.copy()
        for column, value in other._terms.items():
            terms[column] = _combine(np.add, terms[column], value) if column in terms else value
        return Expression(terms, _combine(np.add, self._constant, other._constant))

    def __mul__(self, other: Term) -> Expression:
        other = as_expression(other)
        if self._terms and other._terms:
            raise InputError(f"({self}) * ({other}) is quadratic; only linear expressions are supported")
        return (
            other._scaled(np.multiply, self._constant) if other._terms else self._scaled(np.multiply, other._constant)
        )

    def __truediv__(self, other: Term) -> Expression:
        other = as_expression(other)
        if other._terms or np.any(other._constant == 0):
            raise InputError(f"cannot divide by {other}: a divisor must be a number other than 0")
        return self._scaled(np.divide, other._constant)

    def _scaled(self, operation: Any, factor: Any) -> Expression:
        terms = {column: _combine(operation, value, factor) for column, value in self._terms.items()}
        is_zero = isinstance(self._constant, float) and self._constant == 0
        return Expression(terms, 0.0 if is_zero else _combine(operation, self._constant, factor))

    __radd__, __rmul__ = __add__, __mul__

    def __rtruediv__(self, other: Term) -> Expression:
        return as_expression(other) / self

    def __neg__(self) -> Expression:
        return self * -1

    def __pos__(self) -> Expression:
        return self

    def __sub__(self, other: Term) -> Expression:
        return self + -as_expression(other)

    def __rsub__(self, other: Term) -> Expression:
        return -self + other

    def __pow__(self, other: Any) -> Expression:
        raise InputError(f"({self}) ** {other} is not linear; quadratic terms are not supported")

    def __le__(self, other: Term) -> Constraint:
        return Constraint(self - other, "<=")

    def __ge__(self, other: Term) -> Constraint:
        return Constraint(self - other, ">=")

    def __eq__(self, other: Any) -> Any:
        return NotImplemented if other is None or isinstance(other, str) else Constraint(self - other, "==")

    def __lt__(self, other: Any) -> Any:
        raise InputError("a linear program has no <, > or !=; use <=, >= or ==")

    __gt__ = __ne__ = __lt__

    def evaluate(self, values: Values) -> Reals:
        """The expression's value.

        Parameters
        ----------
        values : Result or dict
            A dict goes from variables, or their names, to numbers.

        Examples
        --------
        >>> x, y = fastlp.variables("x y")
        >>> (2 * x + y).evaluate({"x": 1, "y": 5})
        7.0
        """
        return sum(self._evaluate_terms(values), self._constant)

    def _evaluate_terms(self, values: Any) -> list[Any]:
        named = (
            values.by_name() if hasattr(values, "by_name") else {getattr(k, "name", k): v for k, v in values.items()}
        )
        for column in self._terms:
            if column.name not in named:
                raise InputError(f"no value is given for {column.name!r}{suggestion(column.name, map(str, named))}")
        return [value * _number(named[column.name], column.name) for column, value in self._terms.items()]

    def __repr__(self) -> str:
        return format_sum([(value, column.name) for column, value in self._terms.items()], self._constant)


class Variable(Expression):
    """The expression that `variables` makes.

    Attributes
    ----------
    name : str
        That of its column.
    """

    def __init__(self, column: Column) -> None:
        super().__init__({column: 1.0})
        self.name = column.name


class Constraint:
    """Two expressions compared, for `Model.build`."""

    def __init__(self, expression: Expression, sign: str) -> None:
        self._expression, self._sign = expression, sign

    def holds(self, values: Values, tol: float = 1e-8) -> Flags:
        """Whether the constraint is met.

        Parameters
        ----------
        values : Result or dict
            As for `Expression.evaluate`.
        tol : float
            The share of the size of its terms by which it may be missed.

        Examples
        --------
        >>> (fastlp.variables("x") <= 3).holds({"x": 4})
        False
        """
        terms = self._expression._evaluate_terms(values)
        excess = sum(terms, self._expression._constant)
        allowed = tol * (1e-4 + sum(map(abs, terms)))
        return {"<=": excess, ">=": -excess, "==": abs(excess)}[self._sign] <= allowed

    def __bool__(self) -> bool:
        raise InputError(f"{self} has no truth value; write a range such as 1 <= x <= 2 as two constraints")

    def __repr__(self) -> str:
        return f"{Expression(self._expression._terms)} {self._sign} {number_text(0.0 - self._expression._constant)}"


def _combine(operation: Any, first: Any, second: Any) -> Any:
    try:
        result = operation(first, second)
    except ValueError:
        raise InputError(f"coefficients of shapes {np.shape(first)} and {np.shape(second)} do not broadcast") from None
    return result if result.ndim else float(result)


def as_expression(value: Any) -> Expression:
    return value if isinstance(value, Expression) else Expression({}, _number(value))


@overload  # whether text holds one name or several, no type checker can tell
def variables(
    names: str, lower: ArrayLike | None = 0, upper: ArrayLike | None = None, *, integer: bool = False
) -> Any: ...
@overload
def variables(
    names: Iterable[str], lower: ArrayLike | None = 0, upper: ArrayLike | None = None, *, integer: bool = False
) -> tuple[Variable, ...]: ...
def variables(
    names: str | Iterable[str], lower: ArrayLike | None = 0, upper: ArrayLike | None = None, *, integer: bool = False
) -> Variable | tuple[Variable, ...]:
    """Variables for `Model.build`.

    Parameters
    ----------
    names : str or list of str
        In text, names stand between spaces or commas.
    lower, upper : array_like or None
        The bounds of each variable. None is no bound, and the axes of an array are the model's batch.
    integer : bool
        Whether they take whole values only.

    Returns
    -------
    Variable or tuple of Variable
        The text of a single name gives the variable itself, and anything else a tuple.

    Examples
    --------
    >>> x, y = fastlp.variables("x y", upper=10)
    >>> 2 * x + y <= x + 5
    x + y <= 5
    """
    if isinstance(names, numbers.Number | Mapping) or not isinstance(names, Iterable):
        raise InputError(f"names must be text or a list of names, not {type(names).__name__}")
    listed = names.replace(",", " ").split() if isinstance(names, str) else list(map(str, names))
    if not listed or len(set(listed)) < len(listed):
        raise InputError(f"names must hold at least one name, and none twice, not {names!r:.80}")
    made = tuple(Variable(Column(name, lower, upper, bool(integer))) for name in listed)
    return made[0] if isinstance(names, str) and listed == [names.strip()] else made
