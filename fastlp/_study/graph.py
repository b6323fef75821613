"""Many scalar expressions, evaluated for many scenarios with one NumPy call for each depth and operation."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

MAX_TABLE = 1 << 20  # values of nodes that are held at a time
LEAF, SUM = "leaf", "sum"


class Node:
    """A leaf is one element of a named array: `data` has the name and the position. A sum's `data` are its weights."""

    __slots__ = ("arguments", "data", "depth", "operation")

    def __init__(self, operation: Any, arguments: Sequence["Term"] = (), data: Any = None) -> None:
        self.operation, self.arguments, self.data = operation, arguments, data
        self.depth: int = 1 + max((it.depth for it in arguments if isinstance(it, Node)), default=0)


Term = Node | float


def leaf(name: str, position: int) -> Node:
    return Node(LEAF, data=(name, position))


def apply(function: Callable[..., Any], *arguments: Term) -> Term:
    if any(isinstance(it, Node) for it in arguments):
        return Node(function, arguments)
    with np.errstate(all="ignore"):
        return float(function(*arguments))


def total(terms: Sequence[Term], weights: Iterable[float] | None = None) -> Term:
    weighted = list(zip(terms, itertools.repeat(1.0) if weights is None else weights))
    constant = float(sum(term * weight for term, weight in weighted if not isinstance(term, Node)))
    varying: list[tuple[Term, float]] = [pair for pair in weighted if isinstance(pair[0], Node) and pair[1]]
    if not varying:
        return constant
    if len(varying) == 1 and varying[0][1] == 1 and not constant:
        return varying[0][0]
    return Node(SUM, *zip(*varying, *([(1.0, constant)] if constant else [])))


def product(first: Term, second: Term) -> Term:
    if isinstance(first, Node):
        return apply(np.multiply, first, second) if isinstance(second, Node) else total([first], [second])
    return total([second], [first])


def _reachable(roots: Sequence[Term]) -> tuple[list[float], list[Node]]:
    constants: dict[float, None] = {}
    nodes: dict[Node, None] = {}
    stack = list(roots)
    while stack:
        if not isinstance(term := stack.pop(), Node):
            constants[term] = None
        elif term not in nodes:
            nodes[term] = None
            stack.extend(term.arguments)
    return list(constants), list(nodes)


def _kind(node: Node) -> tuple[int, str]:
    """Nodes of one kind are evaluated together."""
    if node.operation == LEAF:
        return 0, node.data[0]
    return node.depth, getattr(node.operation, "__name__", SUM)


class Program:
    """Evaluates `roots`. Its table has a row for each constant and each node, and a column for each scenario."""

    def __init__(self, roots: Sequence[Term]) -> None:
        constants, nodes = _reachable(roots)
        nodes.sort(key=_kind)
        rows: dict[Any, int] = {term: i for i, term in enumerate([*constants, *nodes])}
        self.constants = np.array(constants)
        self.size = len(rows)
        self.roots = np.array([rows[it] for it in roots], np.int64)
        self.steps = [_step(list(group), rows) for _, group in itertools.groupby(nodes, _kind)]
        self.names = frozenset(operands[0] for _, operation, operands in self.steps if operation == LEAF)

    @np.errstate(all="ignore")
    def _evaluate(self, arrays: Mapping[str, np.ndarray], count: int) -> np.ndarray:
        table = np.empty((self.size, count))
        table[: len(self.constants)] = self.constants[:, None]
        for rows, operation, operands in self.steps:
            if operation == LEAF:
                table[rows] = arrays[operands[0]].take(operands[1], axis=1).T
            elif operation == SUM:
                table[rows] = operands @ table[: rows.start]
            else:
                table[rows] = operation(*table[operands])
        return table[self.roots].T

    def __call__(self, arrays: Mapping[str, np.ndarray]) -> np.ndarray:
        """From arrays of (scenarios, elements), or of one row for all, to (scenarios, roots)."""
        (count,) = np.broadcast_shapes((1,), *(arrays[name].shape[:1] for name in self.names))
        values, step = np.empty((count, len(self.roots))), max(MAX_TABLE // max(self.size, 1), 1)
        for start in range(0, count, step):
            some = slice(start, start + step)
            part = {name: arrays[name] if len(arrays[name]) == 1 else arrays[name][some] for name in self.names}
            values[some] = self._evaluate(part, len(values[some]))
        return values


def _step(nodes: list[Node], rows: dict[Any, int]) -> tuple[slice, Any, Any]:
    """The rows of the table that these nodes have, their operation, and its operands."""
    from scipy.sparse import csr_array

    first, operation = rows[nodes[0]], nodes[0].operation
    operands: Any
    if operation == LEAF:
        operands = nodes[0].data[0], np.array([node.data[1] for node in nodes])
    elif operation == SUM:
        starts = np.cumsum([0, *(len(node.arguments) for node in nodes)])
        weights, columns = (
            [w for node in nodes for w in node.data],
            [rows[it] for node in nodes for it in node.arguments],
        )
        operands = csr_array((weights, columns, starts), (len(nodes), first))
    else:
        operands = np.array([[rows[it] for it in node.arguments] for node in nodes]).T
    return slice(first, first + len(nodes)), operation, operands
