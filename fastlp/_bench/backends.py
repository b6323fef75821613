"""The two back ends beside each other, on a machine with a GPU."""

from typing import Any

from fastlp_kernels.lp.problems import Problems

from .._backends.costs import lp_workload
from .._linear.solve import solve
from .._model.model import Model
from .._support.types import Backend
from .timing import best_time

BACKENDS: tuple[Backend, ...] = ("cpu", "gpu")


def compare_backends(cupy: Any, model: Model, threads: int) -> dict[str, Any]:
    """Microseconds for each problem, with host and with device arrays; and whether `auto` took the slower way."""
    (count,) = model.batch_shape
    own = {name: cupy.asarray(it.whole()) for name, it in model._operands.items() if not it.shared}
    figures: dict[str, Any] = {}
    for place, placed in (("host", model), ("device", model.replace(**own))):
        times: dict[str, float] = {it: _seconds(cupy, placed, it, threads) / count * 1e6 for it in BACKENDS}
        workload = lp_workload(Problems(model.batch_shape, model._operands, model.maximize), threads)
        auto = "gpu" if place == "device" or workload.suits_gpu else "cpu"
        figures[place] = times | {"auto": auto, "auto_is_wrong": times[auto] > 1.2 * min(times.values())}
    return figures


def _seconds(cupy: Any, model: Model, backend: Backend, threads: int) -> float:
    def run() -> None:
        solve(model, backend=backend, threads=threads, progress=False)
        cupy.cuda.Device().synchronize()

    return best_time(run)[0]
