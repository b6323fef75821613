"""Pyomo's expressions as a graph of operations on arrays. Only its public expression interface is used.

`generate_standard_repn` would fold fixed variables into the constants, and a sweep could then not vary them.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyomo.core.expr as nodes
from pyomo.environ import value

from ..._support.errors import InputError
from ..graph import Term, apply, leaf, product, total

X = ""  # the name of the array of variables, which no factor can have
NUMPY_NAMES = {"asin": "arcsin", "acos": "arccos", "atan": "arctan"}
NUMPY_NAMES |= {f"{short}h": f"{long}h" for short, long in NUMPY_NAMES.items()}


class Linear(NamedTuple):
    coefficients: dict[int, Term]  # by column
    constant: Term


def _where(condition: Any, then: Any, otherwise: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition, then, otherwise))


def _holds(test: np.ufunc, first: Term, second: Term) -> Term:
    """1 or 0; or NaN if either is, which a comparison alone would hide."""
    return apply(_where, apply(_nan_or_one, first, second), apply(test, first, second), 0.0)


def _nan_or_one(first: Any, second: Any) -> Any:
    return np.where(np.isnan(first) | np.isnan(second), np.nan, 1.0)


def _may_have_variables(expression: Any) -> bool:
    return type(expression) not in nodes.native_types and expression.is_potentially_variable()


def _has_free_variables(expression: Any) -> bool:
    """Pyomo's `is_fixed` takes a product for fixed if a parameter in it happens to be 0."""
    if not _may_have_variables(expression):
        return False
    return not expression.fixed if expression.is_variable_type() else any(map(_has_free_variables, expression.args))


class Translator:
    """`parameters` has the leaf of each mutable Param's element, by id. `column_of` numbers a variable."""

    def __init__(self, parameters: dict[int, Term], column_of: Callable[[Any], int]) -> None:
        self.parameters, self.column_of = parameters, column_of
        self._terms: dict[tuple[int, bool], Term] = {}  # of named expressions, which many others may share
        self._linear: dict[int, Linear] = {}

    def term(self, expression: Any, reads_x: bool = False) -> Term:
        """A variable is read from the solution if `reads_x`. Otherwise it is a fixed one."""
        if type(expression) in nodes.native_types:
            return float(expression)
        if id(expression) in self.parameters:
            return self.parameters[id(expression)]
        if expression.is_variable_type() and reads_x:
            return leaf(X, self.column_of(expression))
        if not expression.is_expression_type():
            return float(value(expression))
        if not expression.is_named_expression_type():
            return _operation(expression, [self.term(it, reads_x) for it in expression.args])
        if (key := (id(expression), reads_x)) not in self._terms:
            self._terms[key] = self.term(_body(expression), reads_x)
        return self._terms[key]

    def linear(self, expression: Any) -> Linear:
        """A fixed variable is a column too, except where it multiplies another or is inside a function."""
        if not _may_have_variables(expression):
            return Linear({}, self.term(expression))
        if expression.is_variable_type():
            return Linear({self.column_of(expression): 1.0}, 0.0)
        if expression.is_named_expression_type():
            if id(expression) not in self._linear:
                self._linear[id(expression)] = self.linear(_body(expression))
            return self._linear[id(expression)]
        if isinstance(expression, nodes.SumExpression):
            return _sum([self.linear(it) for it in expression.args])
        if scaled := self._scaled(expression):
            return scaled
        if _has_free_variables(expression):
            raise InputError(f"it is not linear in its variables: it has {expression!s:.80}")
        return Linear({}, self.term(expression))

    def _scaled(self, expression: Any) -> Linear | None:
        """If it is a multiple of another expression."""
        first, last = expression.args[0], expression.args[-1]
        if isinstance(expression, nodes.NegationExpression):
            return _mapped(self.linear(first), functools.partial(product, -1.0))
        if isinstance(expression, nodes.ProductExpression):
            factor, rest = sorted((first, last), key=lambda it: (_has_free_variables(it), _may_have_variables(it)))
            if not _has_free_variables(factor):
                return _mapped(self.linear(rest), functools.partial(product, self.term(factor)))
        if isinstance(expression, nodes.DivisionExpression) and not _has_free_variables(last):
            divisor = self.term(last)
            return _mapped(self.linear(first), lambda term: 0.0 if term == 0.0 else apply(np.divide, term, divisor))
        return None


def _body(named: Any) -> Any:
    if named.expr is None:
        raise InputError(f"Expression {named.name!r} is empty")
    return named.expr


def _mapped(linear: Linear, function: Callable[[Term], Term]) -> Linear:
    return Linear({j: function(term) for j, term in linear.coefficients.items()}, function(linear.constant))


def _sum(parts: list[Linear]) -> Linear:
    terms: dict[int, list[Term]] = {}
    for part in parts:
        for j, term in part.coefficients.items():
            terms.setdefault(j, []).append(term)
    coefficients = {j: its[0] if len(its) == 1 else total(its) for j, its in terms.items()}
    return Linear(coefficients, total([part.constant for part in parts]))


def _comparison(is_strict: bool) -> np.ufunc:
    return np.less if is_strict else np.less_equal


def _operation(expression: Any, terms: list[Term]) -> Term:
    match expression:
        case nodes.SumExpression():
            return total(terms)
        case nodes.NegationExpression():
            return product(-1.0, terms[0])
        case nodes.ProductExpression():
            return product(*terms)
        case nodes.DivisionExpression():
            return apply(np.divide, *terms)
        case nodes.PowExpression():
            return apply(np.power, *terms)
        case nodes.UnaryFunctionExpression():
            return apply(getattr(np, NUMPY_NAMES.get(expression.getname(), expression.getname())), *terms)
        case nodes.numeric_expr.MaxExpression():
            return functools.reduce(functools.partial(apply, np.maximum), terms)
        case nodes.numeric_expr.MinExpression():
            return functools.reduce(functools.partial(apply, np.minimum), terms)
        case nodes.Expr_ifExpression():
            return apply(_where, *terms)
        case nodes.EqualityExpression():
            return _holds(np.equal, *terms)
        case nodes.InequalityExpression():
            return _holds(_comparison(expression.strict), *terms)
        case nodes.RangedExpression():
            lower, upper = map(_comparison, expression.strict)
            return product(_holds(lower, *terms[:2]), _holds(upper, *terms[1:]))
    raise InputError(f"{expression!s:.80} cannot be evaluated on arrays")
