"""Tracing: a plain NumPy function is called on symbols, and its record becomes a program with exact derivatives."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fastlp_kernels.smooth.program import Program

from . import faddeeva, special  # noqa: F401  (they register what they trace)
from .derivatives import gradient, jacobian
from .record import JOIN, Node, PlainArrayError, Tape, UntraceableError, View, dense
from .replacing import Replacer
from .scheduling import schedule
from .selections import Selection, as_residuals
from .symbols import Symbol, as_symbol

__all__ = ["PlainArrayError", "Trace", "UntraceableError"]


class Trace:
    """Of `function(x, *data, *args)`, where each problem has its own x and data."""

    def __init__(
        self,
        d: int,
        data_shapes: Sequence[tuple[int, ...]],
        are_boolean: Sequence[bool],
        args: tuple[Any, ...],
        lifts: bool = False,
    ) -> None:
        self.tape = Tape()
        self.replace = Replacer(lifts)
        self.omits_nan = False  # the function returns only the residuals that a mask selects, and the others are NaN
        self.x = self.tape.input((d,), is_variable=True)
        self.data = [self.tape.input(shape, is_variable=False) for shape in data_shapes]
        self.are_boolean, self.args = are_boolean, args

    def call(self, function: Callable[..., Any]) -> Any:
        data = map(Symbol, self.data, self.are_boolean)
        with np.errstate(all="ignore"):
            returned = self.replace(function)(Symbol(self.x), *data, *map(self.replace, self.args))
        if self.tape.branch:
            raise self.tape.branch
        return returned

    def finish(self, values: Any, derivatives: Any, is_sum_of_squares: bool) -> None:
        """Set the outputs to what `call` returned. `derivatives` is None, or has a row for each value."""
        with np.errstate(all="ignore"):
            self.omits_nan = is_sum_of_squares and isinstance(values, Selection)
            flat = as_symbol(as_residuals(values) if self.omits_nan else values).ravel()
            if derivatives is not None:
                columns = as_symbol(derivatives).reshape(flat.size, self.x.node.size).T
                rest = [it.value for it in columns] if is_sum_of_squares else [columns[:, 0].value]
            elif is_sum_of_squares:
                rest = jacobian(flat.value, self.x)
            else:
                rest = [gradient(flat.item().value, self.x)]
        self.output = self._joined([flat.value, *rest])

    def program(self, strip: int) -> Program:
        return schedule(self.x, self.output, self.data, strip)

    def _joined(self, pieces: list[View]) -> Node:
        """A node of its own even if all of it is constant."""
        places = []
        size = 0
        for piece in pieces:
            places.append(dense(piece.shape)._replace(offset=size))
            size += math.prod(piece.shape)
        node = self.tape.nodes[JOIN, len(self.tape.nodes)] = Node(
            self.tape, JOIN, (size,), tuple(pieces), tuple(places)
        )
        node.is_variable = True
        return node
