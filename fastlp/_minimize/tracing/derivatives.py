"""Automatic differentiation, into further steps of the record: reverse mode for a gradient, forward for a Jacobian."""

import functools
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from fastlp_kernels.smooth import program as op

from . import operations
from .operations import OPERATIONS, Operand, product
from .record import (
    GREATEST,
    INPUT,
    JOIN,
    SUM,
    Layout,
    Node,
    View,
    assemble,
    broadcast,
    compact,
    constant,
    gather,
    numbers_of,
    part,
    scatter,
)


def needed(*views: View) -> list[Node]:
    """The steps that these depend on, in order."""
    reached = {view.node for view in views}
    nodes = []
    tape = next((node.tape for node in reached if node.tape), None)
    for node in reversed(tape.nodes.values() if tape else []):
        if node in reached:
            nodes.append(node)
            reached.update(operand.node for operand in node.operands)
    return nodes[::-1]


def _partials(node: Node) -> Iterator[tuple[View, tuple[Operand, ...]]]:
    """Each operand that the node depends on, with the factors of its partial derivative."""
    operation = OPERATIONS[node.operation]
    operands = node.operands
    if operation is operations.multiply and operands[0] == operands[1]:
        yield operands[0], (2.0, operands[0])
        return
    for operand, partial in zip(operands, operation.partials):
        if partial and operand.node.is_variable:
            yield operand, partial(node.whole, *operands)


def _shares(node: Node) -> list[tuple[Operand, ...]]:
    """The factors of each term of an assembled node. Entries that tie for a maximum share it equally."""
    if node.operation != GREATEST:
        return [()] * len(node.operands)
    is_greatest = [operations.equal(it, View(node, place)) for place, it in zip(node.places, node.operands)]
    ties = assemble(SUM, node.shape, list(zip(node.places, is_greatest)))
    return [(it, part(operations.divide(1.0, ties), place)) for place, it in zip(node.places, is_greatest)]


def _total(node: Node, terms: list[tuple[Layout, View]]) -> View:
    """Terms that cover the whole node are added entry by entry, which leaves a broadcast one small."""
    wholes = [view for place, view in terms if place == node.whole.layout]
    if parts := [term for term in terms if term[0] != node.whole.layout]:
        wholes.append(assemble(SUM, node.shape, parts))
    return broadcast(functools.reduce(operations.add, wholes), node.shape)


def _pulled_back(node: Node, adjoint: View) -> Iterator[tuple[View, View]]:
    """Each operand, with its contribution to that operand's adjoint."""
    if node.operation in (JOIN, SUM, GREATEST):
        for place, operand, factors in zip(node.places, node.operands, _shares(node)):
            yield operand, product((part(adjoint, place), *factors))
    elif node.operation == op.GATHER:
        yield node.operands[0], scatter(adjoint, node.operands[1], node.operands[0].shape)
    elif node.operation == op.SCATTER:
        yield node.operands[0], gather(adjoint, node.operands[1])
    else:
        for operand, factors in _partials(node):
            yield broadcast(operand, node.shape), product((adjoint, *factors))


def gradient(value: View, x: View) -> View:
    terms: defaultdict[Node, list[tuple[Layout, View]]] = defaultdict(list)
    terms[value.node].append((value.layout, constant(1.0)))
    for node in reversed(needed(value)):
        if node.is_variable and node.operation != INPUT and node in terms:
            for operand, adjoint in _pulled_back(node, _total(node, terms.pop(node))):
                terms[operand.node].append((operand.layout, adjoint))
    return _total(x.node, terms[x.node]) if x.node in terms else broadcast(constant(0.0), x.shape)


def _tangent_of(view: View, tangents: dict[Node, View]) -> View | None:
    """None stands for zeros."""
    if view.node not in tangents:
        return None
    tangent = part(tangents[view.node], view.layout)
    return None if tangent.is_constant and not numbers_of(compact(tangent)).any() else tangent


def _pushed_forward(node: Node, tangents: dict[Node, View]) -> View | None:
    moves = {operand: it for operand in node.operands if (it := _tangent_of(operand, tangents))}
    if not moves:
        return None
    if node.operation in (JOIN, SUM, GREATEST):
        terms = zip(node.places, node.operands, _shares(node))
        return assemble(SUM, node.shape, [(at, product((moves[it], *by))) for at, it, by in terms if it in moves])
    if node.operation == op.GATHER:
        return gather(moves[node.operands[0]], node.operands[1])
    if node.operation == op.SCATTER:
        return scatter(moves[node.operands[0]], node.operands[1], node.shape)
    changes = [product((moves[operand], *factors)) for operand, factors in _partials(node) if operand in moves]
    return broadcast(functools.reduce(operations.add, changes), node.shape) if changes else None


def jacobian(values: View, x: View) -> list[View]:
    """The columns of the Jacobian."""
    nodes = needed(values)
    columns = []
    for unit in np.eye(x.node.size):
        tangents = {x.node: constant(unit)}
        for node in nodes:
            if tangent := _pushed_forward(node, tangents):
                tangents[node] = tangent
        columns.append(_tangent_of(values, tangents) or broadcast(constant(0.0), values.shape))
    return columns
