"""Other solvers, each in its fastest plain loop over a batch.

A peer takes a model with one batch axis, and returns a function that gives the least values of sense * c.x, with NaN
where there is none. Preparing the data is not timed. It returns None if it cannot take the model.
"""

import functools
from typing import Any, cast

import numpy as np

from .._model.model import Model
from .clp import clp_loop
from .glpk import glpk_loop
from .peer_problems import Arrays, fastest, is_large, problems_of, varied_fields
from .timing import MIP_GAP, Loop

HIGHS_PRIMAL: dict[str, Any] = {"simplex_strategy": 4}
HIGHS_PRESOLVE: dict[str, Any] = {"presolve": "choose"}
HIGHS_LEAN = {"mip_allow_restart": False, "mip_detect_symmetry": False} | {
    f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rens", "rins", "root_reduced_cost")
}


def _split_rows(p: Arrays) -> dict[str, np.ndarray]:
    import scipy.sparse

    is_equal = p.row_lower == p.row_upper
    below, above = (p.row_upper < np.inf) & ~is_equal, (p.row_lower > -np.inf) & ~is_equal
    stack = scipy.sparse.vstack if scipy.sparse.issparse(p.A) else np.vstack
    inequalities = {"A_ub": stack([p.A[below], -p.A[above]]), "b_ub": np.r_[p.row_upper[below], -p.row_lower[above]]}
    return inequalities | {"A_eq": p.A[is_equal], "b_eq": p.row_upper[is_equal]}


def scipy_loop(model: Model) -> Loop:
    from scipy.optimize import Bounds, linprog, milp

    if model.integrality is None:
        calls = [
            (linprog, p.c, _split_rows(p) | {"bounds": np.c_[p.col_lower, p.col_upper]}) for p in problems_of(model)
        ]
    else:
        common = {"integrality": model.integrality, "options": {"mip_rel_gap": MIP_GAP}}
        calls = [(milp, p.c, common | {"constraints": p[1:4], "bounds": Bounds(*p[4:])}) for p in problems_of(model)]
    return lambda: [result.fun if (result := solver(c, **given)).success else np.nan for solver, c, given in calls]


class _Highs:
    """Scenarios of one model start warm: from the last one's basis, or with a new matrix from the first one's."""

    def __init__(self, model: Model, problems: list[Arrays], options: dict[str, Any]) -> None:
        import highspy
        from scipy.sparse import csr_array

        self.highs = cast(Any, highspy.Highs())
        self.optimal = highspy.HighsModelStatus.kOptimal
        for option, value in {"output_flag": False, "presolve": "off", "mip_rel_gap": MIP_GAP}.items():
            self.highs.setOptionValue(option, value)
        self.problems = [p._replace(A=csr_array(p.A)) for p in problems]
        self.rows, self.columns = (np.arange(size, dtype=np.int32) for size in model._shape)
        self.integers = 0 * self.columns if model.integrality is None else model.integrality.astype(np.int32)
        self.varies = varied_fields(model)
        self.is_one_model = "c" not in self.varies  # otherwise, problems with their own matrices are unrelated
        self._load(self.problems[0])
        if model.integrality is None:
            self.highs.run()
        self.basis = self.highs.getBasis()
        for option, value in options.items():
            self.highs.setOptionValue(option, value)

    def _load(self, p: Arrays) -> None:
        m, n = p.A.shape
        matrix = (p.A.indptr, p.A.indices, p.A.data)
        self.highs.passModel(n, m, p.A.nnz, 2, 1, 0.0, p.c, *p[4:], *p[2:4], *matrix, self.integers)

    def _change(self, p: Arrays) -> None:
        if "c" in self.varies:
            self.highs.changeColsCost(len(self.columns), self.columns, p.c)
        if self.varies & {"row_lower", "row_upper"}:
            self.highs.changeRowsBounds(len(self.rows), self.rows, p.row_lower, p.row_upper)
        if self.varies & {"col_lower", "col_upper"}:
            self.highs.changeColsBounds(len(self.columns), self.columns, p.col_lower, p.col_upper)

    def _solve(self, p: Arrays) -> float:
        if "A" in self.varies or self.integers.any():
            self._load(p)
            if self.is_one_model and self.basis.valid:
                self.highs.setBasis(self.basis)
        else:
            self._change(p)
        self.highs.run()
        return self.highs.getObjectiveValue() if self.highs.getModelStatus() == self.optimal else np.nan

    def __call__(self) -> list[float]:
        return [self._solve(p) for p in self.problems]


def highspy_loop(model: Model) -> Loop:
    """By the faster of its dual and primal methods; for integers, of its default heuristics and fewer."""
    problems = problems_of(model)
    if model.integrality is None and varied_fields(model) <= {
        "row_lower",
        "row_upper",
    }:  # which keep the duals feasible
        return _Highs(model, problems, {})
    choices = [{}, HIGHS_PRIMAL] if model.integrality is None else [HIGHS_PRESOLVE, HIGHS_PRESOLVE | HIGHS_LEAN]
    return fastest(*(_Highs(model, problems, options) for options in choices))


def daqp_loop(model: Model) -> Loop | None:
    """Problems that share their matrix also start warm, from the last one's active set, where that is faster."""
    import daqp

    if model.integrality is not None or is_large(model):
        return None

    def prepared(p: Arrays) -> tuple[Any, ...]:
        lower, upper = np.r_[p.col_lower, p.row_lower].clip(-1e30), np.r_[p.col_upper, p.row_upper].clip(max=1e30)
        return p.c, p.A, upper, lower, (5 * (lower == upper)).astype(np.intc)

    def cold(c: np.ndarray, A: np.ndarray, upper: np.ndarray, lower: np.ndarray, sense: np.ndarray) -> float:
        x, _, flag, _ = daqp.solve(None, c, A, upper, lower, sense.copy())
        return c @ x if flag > 0 else np.nan

    def warm(c: np.ndarray, A: np.ndarray, upper: np.ndarray, lower: np.ndarray, sense: np.ndarray) -> float:
        if "c" in varied:
            solver.update(f=c)
        if varied - {"c"}:
            solver.update(bupper=upper, blower=lower)
        x, _, flag, _ = solver.solve()
        return c @ x if flag > 0 else np.nan

    calls = [prepared(p) for p in problems_of(model)]
    varied = varied_fields(model)
    if "A" in varied:
        return lambda: [cold(*call) for call in calls]
    solver = daqp.Model()
    solver.setup(np.zeros((model._shape[1],) * 2), *(array.copy() for array in calls[0]))
    return fastest(lambda: [cold(*call) for call in calls], lambda: [warm(*call) for call in calls])


@functools.cache
def _compiled_quantecon() -> Any:
    import numba
    from quantecon.optimize import linprog_simplex

    @numba.njit
    def solve(c: Any, A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any) -> Any:
        fun = np.empty(len(c))
        for k in range(len(c)):
            result = linprog_simplex(-c[k], A_ub[k], b_ub[k], A_eq[k], b_eq[k])
            fun[k] = -result.fun if result.success else np.nan
        return fun

    return solve


def quantecon_loop(model: Model) -> Loop | None:
    if model.integrality is not None or is_large(model) or model.col_lower.any() or (model.col_upper < np.inf).any():
        return None
    columns = zip(*((p.c, *_split_rows(p).values()) for p in problems_of(model)))
    return functools.partial(_compiled_quantecon(), *map(np.array, columns))


def _cost_tables(model: Model) -> np.ndarray:
    side = model._shape[0] // 2
    return model.c.reshape(-1, side, side).copy()


def pot_loop(model: Model) -> Loop:
    """The network simplex method, on `workloads.transport`."""
    import ot

    supply, demand = np.split(model.row_upper.reshape(-1, model._shape[0])[0].copy(), 2)
    tables = _cost_tables(model)
    return lambda: [np.vdot(ot.emd(supply, demand, table, check_marginals=False), table) for table in tables]


def assignment_loop(model: Model) -> Loop:
    """Shortest augmenting paths, on `workloads.assignment`."""
    from scipy.optimize import linear_sum_assignment

    tables = _cost_tables(model)
    return lambda: [table[linear_sum_assignment(table)].sum() for table in tables]


PEERS = {
    "scipy": scipy_loop,
    "highspy": highspy_loop,
    "glpk": glpk_loop,
    "clp": clp_loop,
    "daqp": daqp_loop,
    "quantecon": quantecon_loop,
}
# By the first word of a workload's name.
SPECIALISTS = {"transport": {"pot": pot_loop}, "assignment": {"scipy": assignment_loop}}
