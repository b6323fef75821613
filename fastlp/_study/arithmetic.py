"""The text of a formula. It is parsed into postfix steps on arrays, and never run as code."""

import ast
import math
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._support.errors import InputError, suggestion
from .._support.text import MINUS_SIGNS, SPACES

MAX_LENGTH = 10_000  # characters
QUOTES = str.maketrans("\u2018\u2019\u201c\u201d", "''\"\"")
QUOTED = re.compile(r"""('[^']*'|"[^"]*")""")
SIGNS = SPACES | MINUS_SIGNS | str.maketrans("\u00d7\n#", "* $")  # a # would hide the rest as a comment
OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
OF_ONE = {"abs": np.abs, "exp": np.exp, "log": np.log, "sqrt": np.sqrt}
OF_SEVERAL = {"min": np.minimum, "max": np.maximum}


class Query(NamedTuple):
    """Such as sum('gas*')."""

    function: str
    text: str


Step = float | str | Query | np.ufunc


class Arithmetic:
    """`names` are the variables that it may use, and `queries` the functions that take a name in quotes."""

    def __init__(self, text: str, names: Collection[str], queries: Collection[str] = ()) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(f"it has {len(text):,} characters, and the limit is {MAX_LENGTH:,}")
        try:
            tree = ast.parse(_as_python(text), mode="eval").body
            self.steps = list(_steps(tree, names, queries))
            self.text = ast.unparse(tree)
        except (RecursionError, MemoryError):
            raise InputError("it has too many terms or brackets") from None
        except (SyntaxError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(f"{text!r:.80} is not arithmetic: {getattr(error, 'msg', error)}") from None
        self.names = frozenset(step for step in self.steps if isinstance(step, str))
        self.queries = frozenset(step for step in self.steps if isinstance(step, Query))

    @np.errstate(all="ignore")
    def __call__(self, variables: Mapping[Any, np.ndarray]) -> np.ndarray:
        """`variables` has an array for each name and each query."""
        stack: list[Any] = []
        for step in self.steps:
            if isinstance(step, np.ufunc):
                stack[-step.nin :] = [step(*stack[-step.nin :])]
            else:
                stack.append(step if isinstance(step, float) else variables[step])
        return np.atleast_2d(stack[0])


def _as_python(text: str) -> str:
    """Text that is pasted from a document has other signs. What is in quotes is a name, and stays."""
    pieces = QUOTED.split(text.strip().translate(QUOTES))
    return "".join(piece if i % 2 else piece.translate(SIGNS) for i, piece in enumerate(pieces)).strip()


def _steps(node: ast.expr, names: Collection[str], queries: Collection[str]) -> Iterator[Step]:
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            yield float(value) if abs(value) < 1e308 else math.inf
        case ast.Name(id=name) if name in names:
            yield name
        case ast.Name(id=name):
            listed = f"; it may use {', '.join(list(names)[:10])}"
            raise InputError(f"there is no factor named {name!r}{suggestion(name, names) or listed}")
        case ast.UnaryOp(op=operator, operand=operand) if type(operator) in OPERATORS:
            yield from _steps(operand, names, queries)
            yield OPERATORS[type(operator)]
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in OPERATORS:
            yield from _steps(left, names, queries)
            yield from _steps(right, names, queries)
            yield OPERATORS[type(operator)]
        case ast.Call(func=ast.Name(id=function), args=arguments, keywords=[]):
            yield from _call(function, arguments, names, queries)
        case _:
            is_caret = isinstance(getattr(node, "op", None), ast.BitXor)
            advice = "write ** for a power" if is_caret else _what_is_allowed(queries)
            raise InputError(f"{ast.unparse(node)!r:.80} is not arithmetic; {advice}")


def _what_is_allowed(queries: Collection[str]) -> str:
    return f"a formula has numbers, factors, + - * / **, and {', '.join([*OF_SEVERAL, *OF_ONE, *queries])}"


def _call(function: str, arguments: list[ast.expr], names: Collection[str], queries: Collection[str]) -> Iterator[Step]:
    if function in queries:
        match arguments:
            case [ast.Constant(value=str() as text)]:
                yield Query(function, text)
                return
        raise InputError(f"{function} takes one name in quotes, as in {function}('name')")
    if function not in OF_ONE and function not in OF_SEVERAL:
        raise InputError(f"{function}(...) is not arithmetic; {_what_is_allowed(queries)}")
    if len(arguments) != 1 if function in OF_ONE else len(arguments) < 2:
        raise InputError(f"{function} takes {'one number' if function in OF_ONE else 'two or more numbers'}")
    for argument in arguments:
        yield from _steps(argument, names, queries)
    yield from [OF_ONE[function]] if function in OF_ONE else [OF_SEVERAL[function]] * (len(arguments) - 1)
