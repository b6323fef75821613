"""Monte Carlo sweeps: one model, many values of its numbers."""

from __future__ import annotations

import contextlib
import os
import secrets
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Unpack

from fastlp_kernels.cpu.runtime.deadline import Deadline, deadline_after
from fastlp_kernels.lp.problems import Settings

from .._backends.selector import check_backend
from .._linear.options import settings_from
from .._model.model import Model, check_single
from .._study.study import Study
from .._support.arguments import choice, whole
from .._support.errors import InputError, warn
from .._support.progress import progress_bar
from .._support.text import path_text
from .._support.types import Backend, FilePath, ProgressChoice, SweepOptions
from .base_case import BaseCase
from .folder import Folder, open_locked, recorded
from .inputs import finder_of, name_finder
from .memory import MemoryStore
from .plan import SweepPlan
from .result import SweepResult
from .running import RunConfig, check_client, run_chunks
from .sampling import SAMPLERS
from .store import Store
from .tables import from_frame, is_frame, read_table

if TYPE_CHECKING:
    from distributed import Client
    from pandas import DataFrame


def sweep(
    model: Model | Study,
    vary: Mapping[Any, object] | DataFrame | FilePath,
    *,
    n: int | None = None,
    seed: int | None = None,
    sampler: Literal["random", "lhs", "sobol"] = "random",
    correlation: Mapping[tuple[Any, Any], float] | None = None,
    keep: Iterable[object] | None = None,
    out: FilePath | None = None,
    client: Client | None = None,
    backend: Backend = "auto",
    progress: ProgressChoice = "auto",
    **options: Unpack[SweepOptions],
) -> SweepResult:
    """Solve one model under many values of its numbers.

    Parameters
    ----------
    model : Model or Study
        One problem.
    vary : dict, DataFrame or path
        A key is a study's factor, or "rhs:ROW", "cost:COL", "lower:COL", "upper:COL", "bounds:COL" or "coef:ROW:COL",
        where ``*`` in a name matches anything. A value is an array with a number for each scenario, a SciPy
        distribution, or text: "normal(mean, sd)", "uniform(low, high)", "triangular(low, mode, high)",
        "pert(low, mode, high)", "lognormal(mu, sigma)", "poisson(mean)", "choice(a, b, ...)"; "10%", "normal(5%)" or
        "uniform(-10%, 20%)" around the model's own number; or the axis of a grid, "grid(low, high, count)" or
        "values(a, b, ...)". An array factor is drawn element by element. A table (CSV, xlsx, Parquet or Arrow) has the
        keys as its headers.
    n : int
        How many scenarios are drawn; on a grid, how many at each point.
    seed : int
        By default one is drawn, and reported in the result.
    sampler : {"random", "lhs", "sobol"}
        Independent draws, a Latin hypercube, or Sobol's sequence.
    correlation : dict
        The rank correlations of pairs of keys.
    keep : list of str
        The variables and rows whose results are stored and summed up; by default all. Names may use ``*``. For a
        study it also chooses among the modelling tool's outputs; by default all that have names are stored, with the
        study's own outputs, and no variables or rows.
    out : str or path
        A folder to stream the results to. The same call resumes in it, and every later release opens it.
    client : distributed.Client
        A Dask cluster to run on.
    backend, progress
        As in `solve`.
    **options
        Those of `solve`.

    Returns
    -------
    SweepResult

    Examples
    --------
    >>> model = fastlp.Model([12, 16], [[1, 2], [1, 1]], row_lower=[40, 30], row_upper=np.inf)
    >>> fastlp.sweep(model, {"rhs:r0": "grid(40, 60, 3)"}).fun
    array([400., 440., 480.])
    >>> fastlp.sweep(model, {"cost:*": "10%"}, n=1000, seed=1).x.shape
    (1000, 2)
    """
    if not isinstance(model, Study):
        check_single(model, "sweep")
        model = model._on_host()
    check_client(client)
    check_backend(backend)
    settings = settings_from(options)
    folder = None if out is None else Path(path_text(out, "out"))
    if folder and settings.time_limit is not None:
        raise InputError("time_limit would store unfinished scenarios in out for good; interrupt and resume instead")
    kind = SAMPLERS[choice("sampler", sampler, SAMPLERS)]
    stored = recorded(folder)
    plan = SweepPlan(model, _as_mapping(vary, model, stored), n, _seed(seed, stored), kind, keep, correlation)
    deadline = deadline_after(settings.time_limit)
    base = BaseCase(plan.scenarios, backend, dict(options), deadline)
    opened: Any = (
        open_locked(folder, plan, _decisive(settings), base)
        if folder
        else contextlib.nullcontext(MemoryStore(plan, base))
    )
    with opened as store:
        headers = store.schema.headers if folder else None
        config = RunConfig(plan.series(settings.threads), backend, dict(options), headers)
        if len(store.finished) < len(store.starts):
            plan.find_start(config.series, base)
        _fill(store, plan, config, deadline, client, progress)
    return SweepResult(store, plan.sampler.seed, name_finder(model))


def _fill(store: Store, plan: SweepPlan, config: RunConfig, deadline: Deadline, client: Any, progress: Any) -> None:
    done = store.count() if store.finished else 0
    invalid = 0
    starts = (start for start in store.starts if start not in store.finished)
    with progress_bar(plan.count, progress, "scenarios") as report:
        for finished in run_chunks(map(plan.task, starts), config, deadline, client):
            store.write(finished.chunk.start, finished.part)
            done, invalid = done + len(finished.chunk), invalid + finished.invalid
            if report:
                report(done)
    if invalid:
        warn(f"{invalid:,} scenarios hold NaN, or infinity where none may be, and have status INVALID", RuntimeWarning)


def load_sweep(path: FilePath) -> SweepResult:
    """Open the folder of a sweep, finished or not. Its numbers are read only when they are asked for.

    Parameters
    ----------
    path : str or path
        What `sweep` was given as `out`.

    Returns
    -------
    SweepResult

    Examples
    --------
    >>> _ = fastlp.sweep(fastlp.Model([2], [[1]], 1, np.inf), {"rhs:r0": [3, 4]}, out="run")
    >>> fastlp.load_sweep("run").fun
    array([6., 8.])
    """
    folder = Folder(Path(path_text(path)))
    result = SweepResult(folder, folder.manifest["seed"])
    if not result.complete:
        warn(f"{path} has {len(result):,} of {folder.starts.stop:,} scenarios; run the sweep again to finish it")
    return result


def _as_mapping(vary: Any, model: Model | Study, stored: dict[str, Any]) -> Mapping[Any, Any]:
    if isinstance(vary, Mapping):
        return vary
    if isinstance(vary, str | os.PathLike):
        return read_table(path_text(vary), finder_of(model))
    if is_frame(vary):  # an older folder has no labels from a DataFrame's index
        return from_frame(vary, finder_of(model), reads_index=stored.get("has_labels", True))
    raise InputError(f"vary must be a dict, a DataFrame or a table's path, not {type(vary).__name__}")


def _seed(seed: Any, stored: dict[str, Any]) -> int:
    return stored.get("seed", secrets.randbits(32)) if seed is None else whole("seed", seed)


def _decisive(settings: Settings) -> dict[str, Any]:
    """The options that can change an answer, where they are not the default."""
    chosen = settings._replace(threads=None)._asdict()
    return {name: value for name, value in chosen.items() if value != Settings._field_defaults[name]}
