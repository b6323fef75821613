"""`solve`, and the call of the back end that it shares with `linprog` and `sweep`."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fastlp_kernels import codes
from fastlp_kernels.cpu.runtime.deadline import Deadline, deadline_after
from fastlp_kernels.cpu.runtime.threads import RunOptions
from fastlp_kernels.lp.problems import Answers, Problems, Series
from fastlp_kernels.operand import Operand, namespace

from .._backends.devices import on_inputs_device
from .._backends.selector import solve_linear
from .._model.model import Model, check_model
from .._support.arrays import as_array, batch_shape_of, check_shape
from .._support.errors import InputError, warn
from .._support.limits import check_memory
from .._support.progress import progress_bar
from .._support.types import Backend, Options
from .last_resort import finish_exactly
from .options import settings_from, suit_precision
from .result import Result
from .semicontinuous import solve_semicontinuous


@on_inputs_device
def solve(
    model: Model, *, basis: ArrayLike | None = None, backend: Backend = "auto", **options: Unpack[Options]
) -> Result:
    """Solve every problem of a model, and check each answer against the model's own numbers.

    Parameters
    ----------
    model : Model
        One problem, or a batch.
    basis : array_like, (..., n + m)
        An earlier result's, to start from. It is repaired if it is singular.
    backend : {"auto", "cpu", "gpu"}
        "auto" takes the GPU where there is one and the work suits it.
    **options
        Those below. None means the default. All rules give the same optimum, and "auto" is the fastest.

    Other Parameters
    ----------------
    engine : {"auto", "dense", "sparse"}
        A tableau, or the revised method on sparse LU factors. "auto" goes by the size and the nonzeros of A.
    method : {"auto", "primal", "dual"}
        Whether primal or dual feasibility is reached first. It matters only when the start has neither.
    pricing : {"auto", "dantzig", "devex", "steepest", "bland"}
        How the entering variable of the primal method, or the leaving variable of the dual, is chosen.
    ratio_test : {"auto", "textbook", "harris", "bound_flipping"}
        How the variable that blocks a step is chosen.
    representation : {"auto", "column", "row"}
        How the dense tableau lies in memory: "row" transposes it. It is the same method either way, and the sparse
        engine ignores it.
    presolve : bool
        Whether to remove redundant rows and columns first, where that pays; by default True. All results are in the
        model's own rows and columns either way.
    scaling : bool
        Whether the first attempt scales rows and columns by powers of two; by default it does.
    feasibility_tol, optimality_tol : float
        The violation allowed in a row, and in a reduced cost, if no answer holds to rounding; by default 1e-8.
    maxiter : int
        Pivots for each problem; by default no limit.
    time_limit : float
        Seconds for the whole call, not counting compilation. Unfinished problems have status LIMIT.
    threads : int
        By default all cores. The results' bits do not depend on it.
    progress : bool or "auto"
        "auto" shows a bar on a terminal, after a second.
    mip_rel_gap : float
        The relative gap at which an integer search stops; by default 0.
    node_limit : int
        Nodes for each integer problem; by default 10 million.

    Returns
    -------
    Result

    Examples
    --------
    >>> model = fastlp.Model([12, 16], [[1, 2], [1, 1]], row_lower=[40, 30], row_upper=np.inf)
    >>> result = fastlp.solve(model)
    >>> result.fun, result.x, result.row_duals
    (400.0, array([20., 10.]), array([4., 8.]))
    >>> fastlp.solve(model.replace(row_lower=[[40, 30], [60, 30]])).fun
    array([400., 480.])
    """
    check_model(model)
    answers, used = run(model, False, basis=basis, backend=backend, **options)
    warn_of_invalid(answers.status)
    return Result(model, answers, used)


def run(
    model: Model,
    wants_slack: bool,
    series: Series | None = None,
    deadline: Deadline | None = None,
    /,
    *,
    backend: str,
    basis: Any = None,
    progress: Any = "auto",
    **options: Any,
) -> tuple[Answers, str]:
    """The answers, with the model's batch axes, and their back end. A sweep gives all its chunks one `deadline`."""
    settings = settings_from(options)
    deadline = deadline or deadline_after(settings.time_limit)
    if model._roundings:
        settings = suit_precision(settings, options, model._roundings)
    m, n = model._shape
    operands = model._operands if basis is None else model._operands | {"start": _start(basis, model)}
    problems = Problems(model.batch_shape, operands, model.maximize, wants_slack, model.integrality, series=series)
    check_memory(problems.count, 25 * (m + n) + 8 * m * wants_slack + 26)
    if model._has_semicontinuous:
        return _run_semicontinuous(model, problems, deadline, progress, backend, options), "cpu"
    with progress_bar(problems.count, progress) as report:
        answers, backend = solve_linear(problems, settings, backend, RunOptions(settings.threads, deadline, report))
    if _worst(answers.status) >= codes.NUMERICAL:
        finish_exactly(model, answers, settings, deadline)
    return with_batch_axes(answers, model.batch_shape), backend


def _run_semicontinuous(
    model: Model, problems: Problems, deadline: Deadline, progress: Any, backend: str, options: dict[str, Any]
) -> Answers:
    with progress_bar(problems.count, progress) as report:

        def solve_some(larger: Model, done: int) -> Answers:
            if report:
                report(done)
            return run(larger, problems.wants_slack, None, deadline, backend=backend, progress=False, **options)[0]

        answers = solve_semicontinuous(model._on_host(), problems, solve_some)
    arrays = namespace(*model._operands.values())
    return with_batch_axes(Answers._make(map(arrays.asarray, answers)), model.batch_shape)


def with_batch_axes(answers: Any, batch_shape: tuple[int, ...]) -> Any:
    if not batch_shape:
        return answers._make([array[0, ...] for array in answers])
    if len(batch_shape) == 1:
        return answers
    return answers._make([array.reshape(batch_shape + array.shape[1:]) for array in answers])


def _worst(status: Any) -> int:
    return status.max() if status.size > 1 else status.size and status.item()


def warn_of_invalid(status: Any) -> None:
    if _worst(status) == codes.INVALID:
        first = tuple(map(int, np.unravel_index(int(status.argmax()), status.shape)))
        warn(
            f"{int((status == codes.INVALID).sum()):,} of {status.size:,} problems hold NaN, or infinity "
            f"where none may be, and have status INVALID; the first is at {list(first)}",
            RuntimeWarning,
        )


def _start(basis: Any, model: Model) -> Operand:
    m, n = model._shape
    array = as_array("basis", basis)
    check_shape("basis", array.shape, (n + m,), "a code for each column and then for each row")
    if batch_shape_of({"basis": (array.shape, 1), "the model": (model.batch_shape, 0)}) != model.batch_shape:
        raise InputError(f"basis has batch shape {array.shape[:-1]}, but the model's is {model.batch_shape}")
    is_whole = array.dtype.kind != "f" or (array == array.round()).all()
    if array.size and not (is_whole and array.min() >= codes.BASIC and array.max() <= codes.FREE):
        raise InputError("basis must hold the codes 0 basic, 1 at lower, 2 at upper, 3 fixed and 4 free")
    return Operand([array], 1)
