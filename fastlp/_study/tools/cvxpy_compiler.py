"""CVXPY's affine map from Parameters to problem data. Every use of its internals is here; they are those of 1.9."""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from scipy.sparse import coo_array, csr_array, issparse

from ..source import ABSENT

PROGRAM = "param_prob"


class _LinearCones(ConicSolver):
    """It takes only equations and inequalities, and returns the map without applying any Parameter's value."""

    MIP_CAPABLE = True
    MI_SUPPORTED_CONSTRAINTS = ConicSolver.SUPPORTED_CONSTRAINTS

    def name(self) -> str:
        return "FASTLP"

    def import_solver(self) -> None:
        """There is nothing to import."""

    def cite(self, data: Any) -> str:
        return ""

    def solve_via_data(self, *arguments: Any, **keywords: Any) -> Any:
        raise NotImplementedError("this solver only collects the problem's data")

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        return {PROGRAM: problem}, {}


class Compiled(NamedTuple):
    """Minimise c.x + d with A x + b = 0 in the equations and A x + b >= 0 in the other rows.

    Each number is a row of `costs` or `terms`, times a vector of the Parameters' entries whose last entry is 1.
    """

    costs: csr_array  # c, and then d
    terms: csr_array
    rows: np.ndarray  # of each term
    columns: np.ndarray  # n stands for b
    is_equation: np.ndarray
    is_boolean: np.ndarray
    is_integer: np.ndarray
    # By id. A symmetric or sparse one has fewer columns, or entries of that vector, than it has elements.
    variables: dict[int, np.ndarray]  # the columns, in its own shape
    parameters: dict[int, tuple[int, np.ndarray]]  # its first entry, and each entry's element in row-major order
    constraints: dict[int, np.ndarray]  # the rows, in its own shape


def _dense(array: Any) -> np.ndarray:
    return array.toarray() if issparse(array) else np.asarray(array)


def _variables(problem: Any, program: Any, chain: Any) -> dict[int, np.ndarray]:
    """Column numbers are carried back through the reductions as if they were values. They count from 1 on the way."""
    numbers = program.split_solution(np.arange(1.0, program.x.size + 1))
    for reduction in reversed(chain.reductions):
        numbers = reduction.var_forward(numbers)
    return {
        it.id: _dense(numbers.get(it.id, np.zeros(it.shape))).reshape(it.shape).astype(np.int64) + ABSENT
        for it in problem.variables()
    }


def _parameters(problem: Any, program: Any, chain: Any) -> dict[int, tuple[int, np.ndarray]]:
    elements = {it.id: np.arange(it.size).reshape(it.shape) for it in problem.parameters()}
    for reduction in chain.reductions:
        elements = reduction.param_forward(elements)
    last_ids = {it.id: chain.compose_param_id_map().get(it.id, [it.id])[0] for it in problem.parameters()}
    return {
        own: (program.param_id_to_col[last], np.ravel(elements[last], order="F"))
        for own, last in last_ids.items()
        if last in program.param_id_to_col
    }


def _constraints(problem: Any, program: Any, chain: Any) -> dict[int, np.ndarray]:
    ends = np.cumsum([it.size for it in program.constraints])
    rows = {it.id: np.arange(end - it.size, end) for it, end in zip(program.constraints, ends)}
    last_ids = chain.compose_constr_id_map()
    found = {it: rows.get(last_ids.get(it.id, it.id), ()) for it in problem.constraints}
    return {it.id: np.reshape(its, it.shape, order="F") for it, its in found.items() if 0 < len(its) == it.size}


def _marked(indices: Any, n: int) -> np.ndarray:
    return np.isin(np.arange(n), np.asarray(indices, np.int64))


def compile_problem(problem: Any) -> Compiled:
    """Raises cvxpy.SolverError unless it is linear. A copy is compiled, as a Problem keeps what it last compiled."""
    copy = cp.Problem(problem.objective, problem.constraints)
    fits_default = copy._supports_cpp() and copy._max_ndim() <= 2  # otherwise CVXPY warns as it chooses another
    backend = None if fits_default else cp.SCIPY_CANON_BACKEND
    data, chain, _ = copy.get_problem_data(_LinearCones(), enforce_dpp=True, canon_backend=backend)
    program = data[PROGRAM]
    m, n, costs = program.constr_size, program.x.size, csr_array(program.q)
    tensor = coo_array(program.A if m else (0, costs.shape[1]))  # its rows are the entries of [A b], column by column
    places, terms = np.unique(tensor.row.astype(np.int64), return_inverse=True)
    columns, rows = np.divmod(places, max(m, 1))
    return Compiled(
        costs=costs,
        terms=csr_array((tensor.data, (terms, tensor.col)), (len(places), costs.shape[1])),
        rows=rows,
        columns=columns,
        is_equation=np.arange(m) < program.cone_dims.zero,
        is_boolean=_marked(program.x.boolean_idx, n),
        is_integer=_marked(program.x.integer_idx, n),
        variables=_variables(problem, program, chain),
        parameters=_parameters(problem, program, chain),
        constraints=_constraints(problem, program, chain),
    )
