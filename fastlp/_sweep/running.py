"""Solving a sweep's chunks, here or on a Dask cluster."""

import itertools
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fastlp_kernels.cpu.runtime.deadline import NEVER, Deadline, deadline_after
from fastlp_kernels.lp.problems import Series

from .._support.errors import InputError, require
from .._support.status import Status
from .parquet import encode
from .part import Headers
from .plan import Task


class RunConfig(NamedTuple):
    series: Series
    backend: str
    options: dict[str, Any]
    headers: Headers | None  # if given, parts come back as Parquet


class Finished(NamedTuple):
    chunk: range
    part: Any
    invalid: int


def run_chunk(task: Task, config: RunConfig, deadline: Deadline) -> Finished:
    part = task.solve(config.series, deadline, config.backend, config.options)
    invalid = int(np.count_nonzero(part.status == Status.INVALID))
    if not config.headers:
        return Finished(task.chunk, part, invalid)
    if digest := task.scenarios.digest(part.inputs.T):
        part.footer["digest"] = digest
    return Finished(task.chunk, encode(part, config.headers), invalid)


def check_client(client: Any) -> None:
    if client is not None and not isinstance(client, require("distributed", "dask").Client):
        raise InputError(f"client must be a dask.distributed.Client, not {type(client).__name__}")


def run_chunks(tasks: Iterator[Task], config: RunConfig, deadline: Deadline, client: Any) -> Iterator[Finished]:
    if client is None:
        return (run_chunk(task, config, deadline) for task in tasks)
    return _on_cluster(tasks, config, deadline, client)


class _DaskCall:
    """Keeps Dask from searching the task's lists for keys, and from rebuilding its tuples."""

    def __init__(self, task: Task, config: RunConfig, deadline: Deadline) -> None:
        self.task = task
        self.config = config
        self.time_limit = None if deadline is NEVER else deadline.remaining()  # the clocks of hosts differ

    def __call__(self) -> tuple[Finished, float]:
        """Also returns the seconds that the worker spent compiling."""
        deadline = deadline_after(self.time_limit)
        return run_chunk(self.task, self.config, deadline), deadline.extension


def _on_cluster(tasks: Iterator[Task], config: RunConfig, deadline: Deadline, client: Any) -> Iterator[Finished]:
    """A task holds all that it needs, so Dask can run it again if a worker is lost."""
    distributed = require("distributed", "dask")
    config = config._replace(options=config.options | {"threads": config.options.get("threads") or 1})
    per_thread = 2 if deadline is NEVER else 1  # a worker cannot count the time that a chunk waited in its queue
    submitted: dict[Any, float] = {}  # when, for each future that is in flight
    try:
        while True:
            vacancies = per_thread * max(sum(client.nthreads().values()), 1) - len(submitted)
            for task in itertools.islice(tasks, max(vacancies, 0)):
                submitted[client.submit(_DaskCall(task, config, deadline), pure=False)] = time.monotonic()
            if not submitted:
                return
            for future in distributed.wait(list(submitted), return_when="FIRST_COMPLETED").done:
                finished, compiling = future.result()
                deadline.extend(submitted.pop(future), compiling)
                future.release()
                yield finished
    finally:
        if submitted and client.status == "running":
            client.cancel(list(submitted))
