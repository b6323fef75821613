"""The promises to the host program: same bits, threads, forks, interrupts and memory."""

import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from fastlp import Status, solve
from fastlp._bench.workloads import battery, factory, network, scenarios
from tests.problems import degenerate, gaussian, rescaled
from tests.processes import run, start

FIELDS = ("status", "nit", "fun", "x", "row_duals", "reduced_costs", "basis", "farkas", "ray")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's fork, signals and /proc")


def bits(result):
    return [np.asarray(getattr(result, field)).tobytes() for field in FIELDS]


def one_of_each_path(rng):
    base = gaussian(rng, 1, 12, 15)[0]
    shared = base.replace(row_upper=base.row_upper + rng.normal(0, 0.3, (3001, 12)), c=base.c + rng.random((3001, 1)))
    sparse = [scenarios(battery(2000), "cost", 12), scenarios(network(12), "rhs", 99)]
    sparse += [scenarios(factory(250, 300), "coef", 40)]
    return [degenerate(rng, 9001, 5, 6), rescaled(rng, degenerate(rng, 301, 30, 27), most=25), shared, *sparse]


def test_the_bits_do_not_depend_on_the_number_of_threads(rng):
    for model in one_of_each_path(rng):
        expected = bits(solve(model, threads=1))
        for threads in (2, 3, 16):
            assert bits(solve(model, threads=threads)) == expected


def test_concurrent_calls_do_not_disturb_each_other(rng):
    models = one_of_each_path(rng)
    models += [model[0] for model in models]
    expected = [bits(solve(model)) for model in models]
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda model: bits(solve(model)), models * 6)) == expected * 6


def test_importing_loads_nothing_heavy():
    loaded = run("import sys, fastlp; print(*sys.modules)").split()
    assert not {"numba", "cupy", "scipy", "matplotlib", "pandas", "pyarrow", "click", "gmpy2"} & set(loaded)


@linux_only
def test_a_fork_after_use_can_solve():
    run("""
        import os, numpy as np, fastlp
        from tests.problems import gaussian
        model = gaussian(np.random.default_rng(0), 20_000, 5, 5)
        before = fastlp.solve(model).fun
        if os.fork() == 0:
            os._exit(int((fastlp.solve(model).fun != before).any()))
        assert os.wait()[1] == 0
    """)


@linux_only
@pytest.mark.parametrize(
    "model", ["gaussian(rng, 1, 3000, 3000)", "network(300)", "gaussian(rng, 1, 1500, 1500).replace(offset=range(9))"]
)
def test_ctrl_c_stops_the_kernels_of_a_long_call(model):
    """The signal comes as a worker enters its kernel. The `Interrupt` benchmark measures the delay."""
    code = f"""
        import queue, signal, threading, numpy as np, fastlp
        from tests.problems import gaussian
        from fastlp._bench.workloads import network
        from fastlp_kernels.cpu.lp.session import Session
        signal.signal(signal.SIGINT, signal.default_int_handler)
        rng, run, statuses = np.random.default_rng(0), Session.run, queue.Queue()

        def interrupted_run(session, request):
            if not session.plan.has_engine:  # bound propagation is over at once
                return run(session, request)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            run(session, request)
            statuses.put(request.batch.status[request.start])

        Session.run = interrupted_run
        try:
            fastlp.solve({model}, threads=2, backend="cpu")
        except KeyboardInterrupt:
            print(statuses.get())
    """
    assert run(code).split() == [str(Status.LIMIT.value)]


@linux_only
@pytest.mark.parametrize("count", [1, 99])
def test_ctrl_c_stops_an_endless_search_on_the_calling_thread(count):
    code = f"""
        import signal, numpy as np, fastlp
        from tests.problems import market_split
        signal.signal(signal.SIGINT, signal.default_int_handler)
        model = market_split(np.random.default_rng(0)).replace(offset=np.zeros({count}))
        fastlp.solve(model, node_limit=1)
        try:
            print("ready", flush=True)
            fastlp.solve(model, node_limit=2**60)
        except KeyboardInterrupt:
            print("interrupted")
    """
    with start(code) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            time.sleep(0.3)  # so that the signal most likely finds it in a kernel
            process.send_signal(signal.SIGINT)
            out, err = process.communicate(timeout=600)
        finally:
            process.kill()
    assert out == "interrupted\n", err


@linux_only
@pytest.mark.parametrize("rows", ["A, b", "A[:, :3], b[:, :3], A[:, 3:], b[:, 3:]"])
def test_a_million_problems_need_little_beyond_inputs_and_results(rows):
    extra = run(f"""
        import re, numpy as np, fastlp
        memory = lambda key: 1024 * int(re.search(key + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
        rng = np.random.default_rng(0)
        c, A, b = (rng.random((10**6, *shape)) for shape in ((5,), (5, 5), (5,)))
        fastlp.linprog(c[:99], A[:99], b[:99])
        open("/proc/self/clear_refs", "w").write("5")
        before = memory("VmRSS")
        result = fastlp.linprog(c, {rows}, maximize=True)
        peak = memory("VmHWM")
        kept = [result.x, result.fun, result.nit, result.status, result.basis, result.slack, result.con]
        kept += [result.row_activity, result.row_duals, result.reduced_costs]
        kept += [result.farkas] * int((result.status == 2).any())
        print(peak - before - sum(array.nbytes for array in kept))
    """)
    assert int(extra) < 50e6


@linux_only
def test_a_year_of_hours_needs_little_memory():
    extra = run("""
        import re, fastlp
        from fastlp._bench.workloads import battery, scenarios
        memory = lambda key: 1024 * int(re.search(key + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
        fastlp.solve(scenarios(battery(200), "cost", 2))
        open("/proc/self/clear_refs", "w").write("5")
        before = memory("VmRSS")
        assert fastlp.solve(scenarios(battery(8760), "cost", 8), threads=2).success.all()
        print(memory("VmHWM") - before)
    """)
    assert int(extra) < 200e6
