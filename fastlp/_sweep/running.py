"""Solving a sweep's chunks, here or on a Dask cluster."""

import itertools
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fastlp_kernels.lp.problems import Series

from .._support.errors import InputError, require
from .._support.status import Status
from .parquet import encode
from .part import Headers
from .plan import Task


class Orders(NamedTuple):
    series: Series
    backend: str
    options: dict[str, Any]
    deadline: float | None
    headers: Headers | None  # if given, parts come back as Parquet


class Finished(NamedTuple):
    chunk: range
    part: Any
    invalid: int


def perform(task: Task, orders: Orders) -> Finished:
    left = None if orders.deadline is None else max(orders.deadline - time.time(), 0)
    part = task.solve(orders.series, orders.backend, orders.options | {"time_limit": left})
    invalid = int(np.count_nonzero(part.status == Status.INVALID))
    return Finished(task.chunk, encode(part, orders.headers) if orders.headers else part, invalid)


def check_client(client: Any) -> None:
    if client is not None and not isinstance(client, require("distributed", "dask").Client):
        raise InputError(f"client must be a dask.distributed.Client, not {type(client).__name__}")


def perform_all(tasks: Iterator[Task], orders: Orders, client: Any) -> Iterator[Finished]:
    return (perform(task, orders) for task in tasks) if client is None else _on_cluster(tasks, orders, client)


class _Call:
    """Keeps Dask from searching the task's lists for keys, and from rebuilding its tuples."""

    def __init__(self, task: Task, orders: Orders) -> None:
        self.task, self.orders = task, orders

    def __call__(self) -> Finished:
        return perform(self.task, self.orders)


def _on_cluster(tasks: Iterator[Task], orders: Orders, client: Any) -> Iterator[Finished]:
    """At most two chunks for each worker thread are in flight. A task holds all it needs, so Dask can redo it."""
    distributed = require("distributed", "dask")
    orders = orders._replace(options=orders.options | {"threads": orders.options.get("threads") or 1})
    flying: set[Any] = set()
    try:
        while True:
            room = max(2 * sum(client.nthreads().values()), 2) - len(flying)
            for task in itertools.islice(tasks, max(room, 0)):
                flying.add(client.submit(_Call(task, orders), pure=False))
            if not flying:
                return
            for future in distributed.wait(list(flying), return_when="FIRST_COMPLETED").done:
                yield future.result()
                flying.remove(future)
                future.release()
    finally:
        if flying and client.status == "running":
            client.cancel(list(flying))
