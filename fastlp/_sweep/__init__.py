"""Monte Carlo sweeps: one model, many values of its numbers."""

import contextlib
import os
import secrets
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from fastlp_kernels.linear import Settings

from .._linear.options import settings_from
from .._model.model import Model, check_single
from .._support.arguments import choice, whole
from .._support.errors import InputError, warn
from .._support.progress import progress_bar
from .._support.selector import check_backend
from .._support.text import path_text
from .folder import Folder, claim, recorded_seed
from .memory import Memory
from .plan import Plan
from .result import SweepResult
from .running import Orders, check_client, perform_all
from .sampling import SAMPLERS
from .tables import from_frame, read_table
from .targets import Finder


def sweep(
    model: Model,
    vary: Any,
    *,
    n: int | None = None,
    seed: int | None = None,
    sampler: str = "random",
    correlation: Mapping[tuple[str, str], float] | None = None,
    keep: Iterable[str] | None = None,
    out: Any = None,
    client: Any = None,
    backend: str = "auto",
    progress: Any = "auto",
    **options: Any,
) -> SweepResult:
    """Solve a model under `n` scenarios.

    `vary` maps "rhs:ROW", "cost:COL", "lower:COL", "upper:COL" or "coef:ROW:COL" (names may use *) to an array, a SciPy
    distribution, or text such as "normal(100, 10)" or "10%". It may also be a DataFrame or a table's path.
    `sampler` is "random", "lhs" or "sobol". `out` is a folder to stream the results to; the same call resumes in it.
    `keep` names the variables and rows whose results are stored, by default all. Names may use *.
    `client` is a dask.distributed client. Other options are those of `solve`.
    """
    check_single(model, "sweep")
    model = model._on_host()
    check_client(client)
    check_backend(backend)
    settings = settings_from(options)
    folder = None if out is None else Path(path_text(out, "out"))
    if folder and settings.time_limit is not None:
        raise InputError("time_limit would store unfinished scenarios in out for good; interrupt and resume instead")
    sampler = SAMPLERS[choice("sampler", sampler, SAMPLERS)]
    plan = Plan(model, _as_mapping(vary, model), n, _seed(seed, folder), sampler, keep, correlation)
    deadline = None if settings.time_limit is None else time.time() + settings.time_limit
    opened: Any = claim(folder, plan, _decisive(settings)) if folder else contextlib.nullcontext(Memory(plan))
    with opened as store:
        orders = Orders(plan.series(settings.threads), backend, options, deadline, store.headers if folder else None)
        _fill(store, plan, orders, client, progress)
    return SweepResult(store, plan.sampler.seed)


def _fill(store: Folder | Memory, plan: Plan, orders: Orders, client: Any, progress: Any) -> None:
    done, invalid = store.count() if store.finished else 0, 0
    if done < plan.count:
        plan.find_start(orders.backend, orders.options)
    starts = (start for start in store.starts if start not in store.finished)
    with progress_bar(plan.count, progress, "scenarios") as report:
        for finished in perform_all(map(plan.task, starts), orders, client):
            store.write(finished.chunk.start, finished.part)
            done, invalid = done + len(finished.chunk), invalid + finished.invalid
            if report:
                report(done)
    if invalid:
        warn(f"{invalid:,} scenarios hold NaN, or infinity where none may be, and have status INVALID", RuntimeWarning)


def load_sweep(path: Any) -> SweepResult:
    """Open the folder of a sweep, finished or not. Its numbers are read only when they are asked for."""
    folder = Folder(Path(path_text(path)))
    result = SweepResult(folder, folder.manifest["seed"])
    if not result.complete:
        warn(f"{path} has {len(result):,} of {folder.starts.stop:,} scenarios; run the sweep again to finish it")
    return result


def _as_mapping(vary: Any, model: Model) -> Mapping[Any, Any]:
    if isinstance(vary, Mapping):
        return vary
    if isinstance(vary, str | os.PathLike):
        return read_table(path_text(vary), Finder(model))
    if hasattr(vary, "columns") and hasattr(vary, "iloc"):
        return from_frame(vary, Finder(model))
    raise InputError(f"vary must be a dict, a DataFrame or a table's path, not {type(vary).__name__}")


def _seed(seed: Any, folder: Path | None) -> int:
    if seed is None and folder:
        seed = recorded_seed(folder)
    return secrets.randbits(32) if seed is None else whole("seed", seed)


def _decisive(settings: Settings) -> dict[str, Any]:
    """The options that can change an answer, where they are not the default."""
    chosen = settings._replace(threads=None)._asdict()
    return {name: value for name, value in chosen.items() if value != Settings._field_defaults[name]}
