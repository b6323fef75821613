"""A node as an LP in the caller's own rows and columns, which the pipeline solves and checks like any other.

It settles what the node's own LP cannot, and finds the continuous part of a point exactly. Other blocks are emptied.
"""

import math

import numpy as np

from ....codes import AT_LOWER, BASIC
from ....lp.problems import Answers, Problems
from ....operand import Operand
from ...native import WIDTH, Bytes, Floats, Record, Routine, call, copy, inline, kernel
from ...runtime.sources import OperandView, numbers
from ..batch import Batch, Tolerances
from .blocks import Blocks
from .presolve import is_fixed
from .problem import Problem
from .relaxation import Relaxation, write_basis


class Fallback(Record):
    pipeline: Routine
    tolerances: Tolerances  # those that the pipeline is given
    node: Batch
    cost: Floats
    lower: Floats  # by variable
    upper: Floats
    batch: Batch  # the caller's
    k: int


def new_fallback(m: int, n: int, pipeline: Routine, tolerances: Tolerances) -> Fallback:
    """The node's vectors have strides, so that they count as new in every call."""
    cost, lower, upper = np.zeros(n), np.zeros(m + n), np.zeros(m + n)
    vectors = {"c": cost, "col_lower": lower[:n], "col_upper": upper[:n], "offset": np.zeros(1)}
    vectors |= {"row_lower": lower[n:], "row_upper": upper[n:]}
    sources = {name: OperandView(data=array, stride=len(array)) for name, array in vectors.items()}
    answers = Answers.allocate(1, Problems((), {"A": Operand([np.broadcast_to(0.0, (m, n))], 2)}, False))
    todo = np.zeros(1 + WIDTH, np.int64)
    node = Batch(m=m, n=n, sense=1.0, A=OperandView(), todo=todo, **sources, **answers._asdict())
    return Fallback(pipeline=pipeline, tolerances=tolerances, node=node, cost=cost, lower=lower, upper=upper)


@inline
def start_problem(f: Fallback, batch: Batch, k: int) -> None:
    f.batch, f.k = batch, k
    f.node.A.data = numbers(batch.A, k)
    f.node.is_continuation = False


@inline
def _load_block(f: Fallback, whole: Problem, blocks: Blocks, b: int) -> None:
    n, basis = whole.n, f.node.basis
    for j in range(n):
        is_own = blocks.block_of[j] == b
        f.cost[j] = whole.cost[j] if is_own else 0.0
        f.lower[j] = whole.explicit_lower[j] if is_own or is_fixed(whole, j) else 0.0
        f.upper[j] = whole.explicit_upper[j] if is_own or is_fixed(whole, j) else 0.0
        basis[j] = AT_LOWER
    for i in range(whole.m):
        is_own = blocks.block_of[n + i] == b
        f.lower[n + i] = numbers(f.batch.row_lower, f.k)[i] if is_own else -math.inf
        f.upper[n + i] = numbers(f.batch.row_upper, f.k)[i] if is_own else math.inf
        basis[n + i] = BASIC


@kernel
def copy_basis(r: Relaxation, blocks: Blocks, basis: Bytes) -> None:
    """The relaxation's, without its cuts, to an array over the whole problem's variables."""
    p = r.problem
    if p.n:
        write_basis(r, r.basis)
    for v in range(p.n + p.model_rows):
        basis[blocks.original[v]] = r.basis[v]


@inline
def _solve(f: Fallback, r: Relaxation) -> int:
    """Binding cuts have left too many basic variables. Fixed columns make way first."""
    node = f.node
    surplus = -node.m
    for v in range(node.n + node.m):
        surplus += node.basis[v] == BASIC
    for j in range(node.n):
        if surplus > 0 and node.basis[j] == BASIC and f.lower[j] == f.upper[j]:
            node.basis[j] = AT_LOWER
            surplus -= 1
    call(f.pipeline, node, 0, 1)
    node.is_continuation = True  # the next node has the same matrix
    r.pivots += node.nit[0]
    return node.status[0]


@kernel
def solve_checked(
    f: Fallback, whole: Problem, blocks: Blocks, b: int, r: Relaxation, lower: Floats, upper: Floats
) -> int:
    """With these bounds for the block's integer columns, from the relaxation's basis. Returns the status."""
    _load_block(f, whole, blocks, b)
    copy_basis(r, blocks, f.node.basis)
    for j in range(r.problem.n):
        if r.problem.is_integer[j]:
            f.lower[blocks.original[j]], f.upper[blocks.original[j]] = lower[j], upper[j]
    return _solve(f, r)


@kernel
def solve_for_continuous(f: Fallback, whole: Problem, r: Relaxation, x: Floats, basis: Bytes) -> int:
    """The caller's whole problem, with its integers fixed at x."""
    batch, k, n = f.batch, f.k, whole.n
    for j in range(n):
        f.cost[j] = whole.cost[j]
        f.lower[j] = x[j] if whole.is_integer[j] else numbers(batch.col_lower, k)[j]
        f.upper[j] = x[j] if whole.is_integer[j] else numbers(batch.col_upper, k)[j]
    copy(f.lower + n, numbers(batch.row_lower, k), whole.m)
    copy(f.upper + n, numbers(batch.row_upper, k), whole.m)
    copy(f.node.basis, basis, n + whole.m)
    return _solve(f, r)
