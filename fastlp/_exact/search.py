"""Branch and bound with no tolerance, for the rare small problem that floating point cannot settle."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._model.model import Model
from .._support.status import Status
from .basis import Basis


def search_exactly(model: Model, states: Any, may_go_on: Callable[[int], bool]) -> tuple[Status, Basis | None, int]:
    """The status, the best node, and how many nodes there were. It is NUMERICAL if `may_go_on` stops it."""
    assert model.integrality is not None
    integers = np.flatnonzero(model.integrality).tolist()
    best: Basis | None = None
    nodes = 0
    stack = [model]
    while stack:
        if not may_go_on(nodes):
            return Status.NUMERICAL, None, nodes
        nodes += 1
        basis = Basis(node := stack.pop(), states)
        status, _ = basis.solve()
        if status == Status.UNBOUNDED:
            status, _, more = search_exactly(node.replace(c=0 * node.c), states, may_go_on)
            return Status.UNBOUNDED if status == Status.OPTIMAL else status, None, nodes + more
        if status == Status.INFEASIBLE or (best and basis.sense * (basis.objective - best.objective) >= 0):
            continue
        j = next((j for j in integers if basis.x[j].denominator != 1), None)
        if j is None:
            best = basis
            continue
        is_branched = np.arange(basis.n) == j
        below = float(math.floor(basis.x[j]))
        stack.append(node.replace(col_lower=np.where(is_branched, below + 1, node.col_lower)))
        stack.append(node.replace(col_upper=np.where(is_branched, below, node.col_upper)))
    return Status.OPTIMAL if best else Status.INFEASIBLE, best, nodes
