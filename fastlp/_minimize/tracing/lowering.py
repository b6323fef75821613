"""From a record to steps on buffers, each of at most two axes. Nothing here is as long as the data."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from fastlp_kernels.smooth import program as op

from .derivatives import needed
from .record import (
    GREATEST,
    HOLD,
    INPUT,
    JOIN,
    MAX_STEPS,
    SUM,
    Layout,
    Node,
    UntraceableError,
    View,
    broadcast,
    constant,
)

FUSED = {op.MULTIPLY: op.ADD_PRODUCT, op.CHAIN: op.ADD_CHAIN}


class Access(NamedTuple):
    node: Node  # whose buffer it is
    offset: int
    stride: int
    row_stride: int


class Step(NamedTuple):
    operation: int
    rows: int
    length: int
    accesses: tuple[Access, ...]  # the result, then the operands

    @property
    def accumulates(self) -> bool:
        return self.operation <= op.SCATTER


def _axes(views: list[View]) -> list[tuple[int, list[int]]]:
    """The length and the strides of each axis, shortest first. Axes that follow on in all the views are merged."""
    axes: list[tuple[int, list[int]]] = []
    for size, *strides in zip(views[0].shape, *[view.layout.strides for view in views]):
        if axes and size > 1 and axes[-1][1] == [size * stride for stride in strides]:
            axes[-1] = axes[-1][0] * size, strides
        elif size != 1:
            axes.append((size, strides))
    return [(1, [0] * len(views))] * (2 - len(axes)) + sorted(axes, key=lambda axis: axis[0])


def _steps(operation: int, out: View, *operands: View) -> Iterator[Step]:
    if not out.shape:
        yield Step(operation, 1, 1, tuple([Access(it.node, it.layout.offset, 0, 0) for it in (out, *operands)]))
        return
    views = [out, *[broadcast(operand, out.shape) for operand in operands]]
    *outer, (rows, row_strides), (length, strides) = _axes(views)
    if math.prod(size for size, _ in outer) > MAX_STEPS:
        raise UntraceableError("it uses an array with three long axes")
    for index in itertools.product(*[range(size) for size, _ in outer]) if 0 not in out.shape else ():
        offsets = [view.layout.offset for view in views]
        for i, (_, steps) in zip(index, outer):
            offsets = [offset + i * step for offset, step in zip(offsets, steps)]
        yield Step(
            operation, rows, length, tuple(map(Access, [view.node for view in views], offsets, strides, row_strides))
        )


def _pinned(view: View, shape: tuple[int, ...]) -> View:
    """Its first entry, from which a gather or a scatter counts."""
    return View(view.node, Layout(view.layout.offset, shape, (0,) * len(shape)))


def _entrywise(node: Node, out: View) -> Iterator[Step]:
    return _steps(op.COPY if node.operation == HOLD else node.operation, out, *node.operands)


def _absorbed(nodes: list[Node]) -> set[Node]:
    """The nodes that need no buffer, as the one step that uses them can compute them in its place."""
    uses = Counter(operand.node for node in nodes for operand in node.operands)
    return {
        operand.node
        for node in nodes
        if node.operation in (JOIN, SUM)
        for operand in node.operands
        if uses[operand.node] == 1
        and operand == operand.node.whole
        and operand.node.is_variable == node.is_variable
        and (operand.node.operation in FUSED or (node.operation == JOIN and operand.node.operation >= op.WHERE))
    }


def _assembling(node: Node, absorbed: set[Node]) -> Iterator[Step]:
    if node.operation != JOIN:
        yield from _steps(op.COPY, node.whole, constant(0.0 if node.operation == SUM else -math.inf))
    for place, operand in zip(node.places, node.operands):
        out = View(node, place)
        source = operand.node
        if source not in absorbed:
            yield from _steps({JOIN: op.COPY, SUM: op.ADD_TO, GREATEST: op.RAISE_TO}[node.operation], out, operand)
        elif node.operation == JOIN:
            yield from _entrywise(source, out)
        else:
            yield from _steps(FUSED[source.operation], out, *source.operands)


def lower(output: Node) -> list[Step]:
    nodes = needed(output.whole)
    steps = list[Step]()
    absorbed = _absorbed(nodes)
    for node in nodes:
        if node.operation in (JOIN, SUM, GREATEST):
            steps += _assembling(node, absorbed)
        elif node.operation == op.GATHER:
            steps += _steps(op.GATHER, node.whole, _pinned(node.operands[0], node.shape), node.operands[1])
        elif node.operation == op.SCATTER:
            steps += _steps(op.COPY, node.whole, constant(0.0))
            steps += _steps(op.SCATTER, _pinned(node.whole, node.operands[0].shape), *node.operands)
        elif node.operation != INPUT and node not in absorbed:
            steps += _entrywise(node, node.whole)
    return steps
