"""GLPK as a peer. Only its solve calls are timed: changing its model from Python is far slower than from C."""

import math
from typing import Any

import numpy as np

from .._linear.solve import solve
from .._model.model import Model
from .peer_problems import Arrays, fastest, methods_to_try, problems_of, varied_fields
from .timing import MIP_GAP, Loop, SelfTimed, TooSlowError

TIME_LIMIT = 2000  # milliseconds for one problem


class _Glpk(SelfTimed):
    """Each LP starts from the last one's basis, or afresh if the problems are unrelated."""

    def __init__(self, model: Model, problems: list[Arrays]) -> None:
        import swiglpk

        self.api = api = swiglpk
        api.glp_term_out(api.GLP_OFF)
        self.lp = api.glp_create_prob()
        self.problems, self.varies = problems, varied_fields(model)
        for add, count in zip((api.glp_add_rows, api.glp_add_cols), model._shape):
            if count:
                add(self.lp, count)
        self.load(problems[0], set(Arrays._fields))

    def __del__(self) -> None:
        self.api.glp_delete_prob(self.lp)

    def _set_bounds(self, put: Any, lower: np.ndarray, upper: np.ndarray) -> None:
        api, has_lower, has_upper = self.api, lower > -math.inf, upper < math.inf
        cases = [lower == upper, has_lower & has_upper, has_lower, has_upper]
        kinds = np.select(cases, [api.GLP_FX, api.GLP_DB, api.GLP_LO, api.GLP_UP], api.GLP_FR)
        for index, bounds in enumerate(zip(kinds.tolist(), lower.tolist(), upper.tolist())):
            put(self.lp, index + 1, *bounds)

    def _set_matrix(self, matrix: Any) -> None:
        from scipy.sparse import coo_array

        api, A = self.api, coo_array(matrix)
        rows, columns, values = (make(A.nnz + 1) for make in (api.intArray, api.intArray, api.doubleArray))
        for k, (i, j, value) in enumerate(zip(A.row.tolist(), A.col.tolist(), A.data.tolist()), start=1):
            rows[k], columns[k], values[k] = i + 1, j + 1, value
        api.glp_load_matrix(self.lp, A.nnz, rows, columns, values)

    def run(self, method: Any, options: Any) -> int:
        if (error := self.timed(method, self.lp, options)) == self.api.GLP_ETMLIM:
            raise TooSlowError
        return error

    def load(self, p: Arrays, fields: set[str]) -> None:
        if "c" in fields:
            for j, cost in enumerate(p.c.tolist()):
                self.api.glp_set_obj_coef(self.lp, j + 1, cost)
        if "A" in fields:
            self._set_matrix(p.A)
        if fields & {"row_lower", "row_upper"}:
            self._set_bounds(self.api.glp_set_row_bnds, p.row_lower, p.row_upper)
        if fields & {"col_lower", "col_upper"}:
            self._set_bounds(self.api.glp_set_col_bnds, p.col_lower, p.col_upper)


class _Simplex(_Glpk):
    def __init__(self, model: Model, problems: list[Arrays], is_primal: bool) -> None:
        super().__init__(model, problems)
        api, self.options = self.api, self.api.glp_smcp()
        api.glp_init_smcp(self.options)
        self.options.tm_lim = TIME_LIMIT
        self._start_from(solve(model[0], backend="cpu").basis.tolist(), model._shape[1])
        self.options.meth = api.GLP_PRIMAL if is_primal else api.GLP_DUALP

    def _start_from(self, basis: list[int], n: int) -> None:
        """Our own optimal one spares it a cold solve, which is not timed anyway."""
        api = self.api
        codes = (api.GLP_BS, api.GLP_NL, api.GLP_NU, api.GLP_NS, api.GLP_NF)
        for put, part in ((api.glp_set_col_stat, basis[:n]), (api.glp_set_row_stat, basis[n:])):
            for index, code in enumerate(part, start=1):
                put(self.lp, index, codes[code])

    def solve(self, p: Arrays) -> float:
        api = self.api
        self.load(p, self.varies)
        if self.varies >= {"A", "c"}:
            api.glp_std_basis(self.lp)
        if self.run(api.glp_simplex, self.options):  # a new matrix can make the last basis singular
            api.glp_std_basis(self.lp)
            self.run(api.glp_simplex, self.options)
        return api.glp_get_obj_val(self.lp) if api.glp_get_status(self.lp) == api.GLP_OPT else math.nan


class _BranchAndCut(_Glpk):
    def __init__(self, model: Model, problems: list[Arrays]) -> None:
        super().__init__(model, problems)
        api, self.options = self.api, self.api.glp_iocp()
        for j in np.flatnonzero(np.asarray(model.integrality)).tolist():
            api.glp_set_col_kind(self.lp, j + 1, api.GLP_IV)
        api.glp_init_iocp(options := self.options)
        options.presolve, options.br_tech, options.tm_lim = api.GLP_ON, api.GLP_BR_PCH, TIME_LIMIT
        options.mip_gap = MIP_GAP
        options.gmi_cuts = options.mir_cuts = options.cov_cuts = api.GLP_ON

    def solve(self, p: Arrays) -> float:
        api = self.api
        self.load(p, self.varies)
        self.run(api.glp_intopt, self.options)
        return api.glp_mip_obj_val(self.lp) if api.glp_mip_status(self.lp) in (api.GLP_OPT, api.GLP_FEAS) else math.nan


def glpk_loop(model: Model) -> Loop | None:
    """By the faster of its primal and dual methods. With integers it uses cuts and pseudocosts."""
    problems = problems_of(model)
    if model._has_semicontinuous:
        return None
    if model.integrality is not None:
        return _BranchAndCut(model, problems)
    return fastest(*(_Simplex(model, problems, is_primal) for is_primal in methods_to_try(model)))
