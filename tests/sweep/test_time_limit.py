"""A sweep's time limit does not count compilation, and no host reads another's clock."""

import pickle
from types import SimpleNamespace

import distributed
import pytest

from fastlp import Status, sweep
from fastlp._sweep import plan, running
from fastlp_kernels.cpu.lp import session
from fastlp_kernels.cpu.runtime import deadline
from tests.kernels.faults import keep_no_sessions
from tests.problems import diet


@pytest.fixture
def clock(monkeypatch):
    """It stands still, but for a compilation of 100 seconds in the first chunk, and a second for each chunk."""
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now, compilations=[100])
    workspace, solve = session.Workspace, plan.Task.solve

    def compiled(*arguments):
        clock.now += clock.compilations.pop() if clock.compilations else 0
        return workspace(*arguments)

    def solved(*arguments):
        part = solve(*arguments)
        clock.now += 1
        return part

    for module in (deadline, running):
        monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(session, "Workspace", compiled)
    monkeypatch.setattr(plan.Task, "solve", solved)
    monkeypatch.setattr(plan, "MAX_PER_CHUNK", 256)
    keep_no_sessions(monkeypatch)
    return clock


def assert_three_chunks_are_solved(client):
    result = sweep(diet(), {"rhs:*": "10%"}, n=5 * 256, seed=1, time_limit=2.5, client=client)
    assert result.status.tolist() == [Status.OPTIMAL] * (3 * 256) + [Status.LIMIT] * (2 * 256)


def test_compilation_does_not_count(clock):
    assert_three_chunks_are_solved(None)


def test_nor_does_a_workers(clock):
    settings = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "dashboard_address": None}
    settings["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster) as client:
        assert_three_chunks_are_solved(client)


def test_a_worker_whose_clock_is_far_ahead_still_gets_the_time_that_is_left(clock, monkeypatch):
    sent = pickle.dumps(running._DaskCall(None, None, deadline.Deadline(5)))
    clock.now += 1e6
    monkeypatch.setattr(running, "run_chunk", lambda task, config, limit: limit.remaining())
    assert pickle.loads(sent)() == (5, 0)
