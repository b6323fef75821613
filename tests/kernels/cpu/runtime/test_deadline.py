from types import SimpleNamespace

import pytest

from fastlp_kernels.cpu.runtime import deadline
from fastlp_kernels.cpu.runtime.deadline import Deadline


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=100.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(deadline, "time", clock)
    return clock


def test_the_clock_stands_still_during_a_pause(clock):
    limit = Deadline(3)
    clock.now += 1
    with limit.paused():
        clock.now += 20
        assert limit.remaining() == 2
    clock.now += 1.5
    assert (limit.remaining(), limit.extension, limit.has_passed()) == (0.5, 20, False)
    clock.now += 1
    assert limit.has_passed()


def test_workers_that_compile_side_by_side_put_the_end_off_once(clock):
    limit = Deadline(3)
    limit.extend(100, 20)
    limit.extend(101, 21)
    limit.extend(102, 5)
    assert limit.extension == 22


def test_a_pause_does_not_revive_a_limit_of_zero(clock):
    limit = Deadline(0)
    with limit.paused():
        clock.now += 5
    assert limit.has_passed()
