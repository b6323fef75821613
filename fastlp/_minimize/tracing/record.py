"""The record of a function: a graph of whole-array steps, so that its size does not depend on the length of the data.

Nodes never change, and equal steps are recorded once. Steps on constants are done at once by NumPy.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastlp_kernels.smooth import program as op

Shape = tuple[int, ...]
MAX_STEPS = 10_000  # a longer record is a Python loop over data, which numba does better

# Besides the operations of a program. JOIN places its operands side by side; SUM and GREATEST let them overlap.
INPUT, CONSTANT, JOIN, SUM, GREATEST, HOLD = range(-6, 0)


class UntraceableError(Exception):
    """The function does something that a record cannot hold."""


class PlainArrayError(UntraceableError):
    """NumPy wants a symbol's numbers, perhaps only to index a plain array or to store them in one."""


class Tape:
    def __init__(self) -> None:
        self.nodes: dict[tuple[Any, ...], Node] = {}  # in the order in which they can be computed
        self.branch: UntraceableError | None = None  # remembered, as the function may catch it

    def input(self, shape: Shape, is_variable: bool) -> "View":
        node = self.nodes[INPUT, len(self.nodes)] = Node(self, INPUT, shape)
        node.is_variable = is_variable
        return node.whole


class Layout(NamedTuple):
    """Where an array's entries lie among a node's, which are in C order."""

    offset: int
    shape: Shape
    strides: Shape


class View(NamedTuple):
    node: "Node"
    layout: Layout

    @property
    def shape(self) -> Shape:
        return self.layout.shape

    @property
    def is_constant(self) -> bool:
        return self.node.operation == CONSTANT

    @property
    def is_dense(self) -> bool:
        return self.layout.strides == dense(self.shape).strides


class Node:
    __slots__ = ("is_variable", "numbers", "operands", "operation", "places", "shape", "size", "tape", "whole")
    is_variable: bool  # whether it depends on x
    numbers: np.ndarray  # of a constant

    def __init__(
        self, tape: Any, operation: int, shape: Shape, operands: tuple[View, ...] = (), places: tuple[Layout, ...] = ()
    ) -> None:
        self.tape, self.operation = tape, operation
        self.shape = shape
        self.size = math.prod(shape)
        self.operands, self.places = operands, places
        self.is_variable = any(operand.node.is_variable for operand in operands)
        self.whole = View(self, dense(shape))


@functools.lru_cache(1024)
def dense(shape: Shape) -> Layout:
    """An axis of length 1 always has stride 0, so that equal layouts compare equal."""
    return Layout(0, shape, tuple(math.prod(shape[i + 1 :]) * (size != 1) for i, size in enumerate(shape)))


def broadcast(view: View, shape: Shape) -> View:
    return view if view.shape == shape else View(view.node, spread(view.layout, shape))


def spread(layout: Layout, shape: Shape) -> Layout:
    return Layout(layout.offset, shape, (0,) * (len(shape) - len(layout.shape)) + layout.strides)


def constant(value: Any) -> View:
    return _array(value) if getattr(value, "ndim", 0) else _number(float(value).hex())


@functools.lru_cache(1024)
def _number(digits: str) -> View:
    return _array(float.fromhex(digits))


def _array(value: Any) -> View:
    array = np.array(value, float, order="C")
    node = Node(None, CONSTANT, array.shape)
    node.numbers = array.reshape(-1)
    return node.whole


def numbers_of(view: View) -> np.ndarray:
    """Of a constant."""
    return _laid_out(view.node.numbers, view.layout)


def _laid_out(flat: np.ndarray, layout: Layout) -> np.ndarray:
    if 0 in layout.shape:
        return np.empty(layout.shape, flat.dtype)
    return np.ndarray(layout.shape, flat.dtype, flat, 8 * layout.offset, [8 * stride for stride in layout.strides])


def number_in(view: View) -> float | None:
    """If it is one constant throughout."""
    is_number = view.is_constant and view.node.size and not any(view.layout.strides)
    return view.node.numbers.item(view.layout.offset) if is_number else None


def _recorded(operation: int, shape: Shape, operands: tuple[View, ...], places: tuple[Layout, ...] = ()) -> View:
    tape = next(operand.node.tape for operand in operands if not operand.is_constant)
    key = operation, shape, operands, places
    if (node := tape.nodes.get(key)) is None:
        if len(tape.nodes) >= MAX_STEPS:
            raise UntraceableError(f"it takes more than {MAX_STEPS:,} steps")
        node = tape.nodes[key] = Node(tape, operation, shape, operands, places)
    return node.whole


def compact(view: View) -> View:
    """Without the copies that broadcasting made."""
    offset, shape, strides = view.layout
    if all(strides):
        return view
    return View(view.node, Layout(offset, tuple(n if step else min(n, 1) for n, step in zip(shape, strides)), strides))


def _common_shape(views: Sequence[View]) -> Shape:
    shapes = {view.layout.shape for view in views} - {()}
    return np.broadcast_shapes(*shapes) if len(shapes) > 1 else next(iter(shapes), ())


def _unchanged(operation: int, operands: tuple[View, ...]) -> View | None:
    """The operand that a step would only repeat."""
    if operation in (op.MULTIPLY, op.CHAIN, op.ADD):
        neutral = float(operation != op.ADD)
        return next((operands[1 - k] for k in (0, 1) if number_in(operands[k]) == neutral), None)
    if operation == op.WHERE and (condition := number_in(operands[0])) is not None:
        return operands[1 if condition else 2]
    return None


def apply(operation: int, function: Any, *operands: View) -> View:
    """A step that works entry by entry, as NumPy's `function` does."""
    shape = own_shape = _common_shape(operands)
    if shape:
        operands = tuple(map(compact, operands))
        own_shape = _common_shape(operands)
    if all(operand.is_constant for operand in operands):
        return broadcast(constant(function(*map(numbers_of, operands))), shape)
    return broadcast(_unchanged(operation, operands) or _recorded(operation, own_shape, operands), shape)


def assemble(operation: int, shape: Shape, terms: Sequence[tuple[Layout, View]]) -> View:
    """An array made of terms, each with its place: a JOIN, a SUM or the GREATEST."""
    terms = [(place, broadcast(view, place.shape)) for place, view in terms if 0 not in place.shape]
    if len(terms) == 1 and terms[0][0] == dense(shape):
        return terms[0][1]
    if len(terms) == 1 == math.prod(shape) == math.prod(terms[0][0].shape):
        return part(terms[0][1], dense(shape))
    if not all(view.is_constant for _, view in terms):
        places, operands = zip(*terms)
        return _recorded(operation, shape, operands, places)
    combine, start = (np.maximum, -np.inf) if operation == GREATEST else (np.add, 0.0)
    total = np.full(math.prod(shape), start)
    for place, view in terms:
        if (moving := [stride for stride in place.strides if stride]) and len(set(moving)) < len(moving):
            combine.at(total, _laid_out(np.arange(len(total)), place), numbers_of(view))  # its rows overlap
            continue
        axes = tuple(axis for axis, stride in enumerate(place.strides) if not stride)
        target = _laid_out(total, compact(View(view.node, place)).layout)
        combine(target, combine.reduce(numbers_of(view), axes, keepdims=True), out=target)
    return constant(total.reshape(shape))


def densely(view: View) -> View:
    """With its entries in C order, one after another."""
    if view.is_dense:
        return view
    return constant(numbers_of(view)) if view.is_constant else _recorded(op.COPY, view.shape, (view,))


def part(view: View, layout: Layout) -> View:
    """The entries at a layout, which counts the view's own in C order."""
    if layout == dense(view.shape):
        return view
    if not any(view.layout.strides):
        return View(view.node, Layout(view.layout.offset, layout.shape, (0,) * len(layout.shape)))
    node, (offset, _, _) = densely(view)
    return View(node, Layout(offset + layout.offset, layout.shape, layout.strides))


def gather(view: View, positions: View) -> View:
    """The entries at these positions in C order, which must lie within the array."""
    if view.is_constant and positions.is_constant:
        return constant(numbers_of(view).reshape(-1)[numbers_of(positions).astype(int)])
    return _recorded(op.GATHER, positions.shape, (densely(view), positions))


def scatter(view: View, positions: View, shape: Shape) -> View:
    """An array of zeros, with the entries added at these positions."""
    view = broadcast(view, positions.shape)
    if view.is_constant and positions.is_constant:
        places = numbers_of(positions).astype(int).ravel()
        return constant(np.bincount(places, numbers_of(view).ravel(), math.prod(shape)).reshape(shape))
    return _recorded(op.SCATTER, shape, (view, positions))
