"""Solving one model again and again."""

from __future__ import annotations

import functools
import math
import threading
from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np

from fastlp_kernels.lp.problems import Problems

from .._backends.selector import check_backend, uses_sparse_engine
from .._model.fields import FORMS, sized
from .._model.labels import aligned
from .._model.matrix import roundings_of
from .._model.model import Model, check_single
from .._support.arrays import as_array, batch_shape_of
from .._support.errors import BackendError, InputError, suggestion
from .._support.types import Fields, SolverOptions
from .options import settings_from, suit_precision
from .result import Result
from .solve import solve


class Solver:
    """One model, solved again and again with other numbers. It keeps its basis and workspace between calls.

    Every answer is checked, as by `solve`. Where several optima tie, which one is returned can depend on the calls
    before. Threads that share a Solver take turns.

    Passed to a function that numba compiles, it has the same `solve`, for one problem and for all fields but `A`.
    The result there has `status`, `fun`, `x` and `row_duals`. That is not for semi-continuous variables.

    Parameters
    ----------
    model : Model
        One problem.
    **options
        Those of `solve`. The back end is the CPU.

    Examples
    --------
    >>> solver = fastlp.Solver(fastlp.Model([12, 16], [[1, 2], [1, 1]], [40, 30], np.inf))
    >>> [round(solver.solve(row_lower=[protein, 30]).fun) for protein in (40, 50)]
    [400, 440]
    """

    def __init__(self, model: Model, **options: Unpack[SolverOptions]) -> None:
        check_single(model, "Solver")
        self._options: dict[str, Any] = dict(options)
        if check_backend(options.pop("backend", "cpu")) == "gpu" and self._options["backend"] != "auto":
            raise BackendError("a Solver runs on the CPU, as one launch on a GPU takes longer than its calls")
        self._model = model = model._on_host()
        self._start = options.pop("basis", None)
        self._general: dict[str, Any] = {**options, "backend": "cpu"}
        self._settings = settings_from({name: value for name, value in options.items() if name != "progress"})
        self._lock = threading.Lock()
        self._basis = solve(model.relaxed(), basis=self._start, **self._general).basis
        self._recent_call: Any = None
        if not model._has_semicontinuous:  # whose bounds are entries of a larger matrix
            self._open()

    def _open(self) -> None:
        from fastlp_kernels.cpu.lp.basis.sparse.storage import CapacityError
        from fastlp_kernels.cpu.lp.session import MAX_STAGINGS
        from fastlp_kernels.cpu.lp.solve import open_solver
        from fastlp_kernels.cpu.lp.solver_call import solve_fields
        from fastlp_kernels.cpu.native import prepare

        from .in_numba import new_handle
        from .packed import new_call

        model = self._model
        settings = self._suited(model._roundings)
        problem = Problems((), model._operands, model.maximize, integrality=model.integrality)
        self._session = open_solver(problem, settings, self._basis, lambda it: uses_sparse_engine(it, settings, "cpu"))
        self._solve_fields, self._capacity_error = prepare(solve_fields).entry_point, CapacityError
        self._call_for = functools.lru_cache(MAX_STAGINGS)(functools.partial(new_call, self._session, model, settings))
        self._handle = new_handle(self._session, model, settings)
        self._numba_type_, self._address = self._handle._numba_type_, vars(self._handle)["_address"]

    def _suited(self, roundings: dict[str, float]) -> Any:
        return suit_precision(self._settings, self._general, roundings)

    def solve(self, **fields: Unpack[Fields]) -> Result:
        """Solve the model with some of its numbers changed. What is left out is the model's own.

        Parameters
        ----------
        **fields : array_like
            Any of `c`, `A`, `row_lower`, `row_upper`, `col_lower`, `col_upper` and `offset`, as for `Model`. They may
            have batch axes. NaN makes a problem INVALID.

        Returns
        -------
        Result
            Later calls leave it alone.

        Examples
        --------
        >>> model = fastlp.Model([12, 16], [[1, 2], [1, 1]], row_lower=[40, 30], row_upper=np.inf)
        >>> fastlp.Solver(model).solve(c=[1, 3]).x
        array([40.,  0.])
        """
        with self._lock:
            return self._run(fields, False) or self._solve_any(fields)

    def _run(self, fields: Mapping[str, Any], is_validated: bool) -> Any:
        """Arrays that are like those of the last call need no validation. For others, returns None."""
        while self._recent_call:
            try:
                return self._solve_fields(self._recent_call, fields, is_validated)
            except self._capacity_error:
                self._session.recover()
        return None

    def _solve_any(self, fields: Mapping[str, Any]) -> Result:
        for name in fields.keys() - FORMS.keys():
            raise InputError(f"Solver.solve has no field {name!r}{suggestion(name, FORMS)}")
        model = self._model
        fields = aligned({name: it for name, it in fields.items() if it is not None}, model.row_names, model.col_names)
        arrays = {name: sized(name, as_array(name, it), *model._shape) for name, it in fields.items() if name != "A"}
        batch_shape = batch_shape_of({name: (array.shape, FORMS[name][0]) for name, array in arrays.items()})
        is_on_host = all(isinstance(array, np.ndarray) for array in arrays.values())
        may_stage = "A" not in fields and is_on_host and not model._has_semicontinuous
        if may_stage and self._session.can_stage(math.prod(batch_shape)):
            return self._solve_staged(arrays, batch_shape)
        return self._solve_plainly(fields | arrays)

    def _solve_staged(self, arrays: dict[str, np.ndarray], batch_shape: tuple[int, ...]) -> Result:
        session, own = self._session, self._model._roundings
        self._recent_call = self._call_for(batch_shape)
        if not (roundings := roundings_of(arrays)):
            return self._run(arrays, True)
        session.workspace.set_tolerances(self._suited(own | roundings))
        try:
            return self._run(arrays, True)
        finally:
            session.workspace.set_tolerances(self._suited(own))

    def _solve_plainly(self, fields: dict[str, Any]) -> Result:
        """One problem is given a batch axis, under which NaN is INVALID and not an error."""
        if "A" in fields and not hasattr(fields["A"], "tocoo"):
            fields["A"] = as_array("A", fields["A"])
        is_one = all(array.ndim == FORMS[name][0] for name, array in fields.items())
        if is_one:
            fields = {name: it if hasattr(it, "tocoo") else it[None] for name, it in fields.items()}
        model = self._model.replace(**fields)
        if model._shape != self._model._shape:
            raise InputError(f"A has shape {model._shape}; expected {self._model._shape}, as in the Solver's model")
        result = solve(model, basis=self._basis, **self._general)
        return result[0] if is_one and model.batch_shape else result

    def reset(self) -> None:
        """Forget what earlier calls left. Calls then give the same bits as those of a new Solver."""
        if self._model._has_semicontinuous:
            return
        with self._lock:
            self._session.reset()
            self._handle.request.batch.basis[:] = self._basis
            self._call_for.cache_clear()
            self._recent_call = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self._model, self._options)

    def __repr__(self) -> str:
        return f"<Solver of {self._model!r}>"


def _restored(model: Model, options: dict[str, Any]) -> Solver:
    return Solver(model, **options)
