"""Loops that need each answer before they know the next question."""

import signal
import sys
import threading
import time

import numpy as np

import fastlp
from fastlp._bench import races, workloads
from fastlp._bench.timing import best_time

from .common import WARM, cases, lead, ratio


class Calls:
    params = (cases(workloads.REPEATED), [1, 10])

    @ratio
    def track_beside_the_fastest_warm_peer(self, name, size):
        return lead(races.calls_race(workloads.named(name), size), WARM)


class Padding:
    def track_time_with_one_large_problem_among_small_ones(self):
        small = workloads.named("polytope 64x3")
        A, sides = np.zeros((20_000, 1000, 3)), np.full((20_000, 1000), np.inf)
        A[:, :64], sides[:, :64] = small.A, small.row_upper
        A[0], sides[0] = np.random.default_rng(0).standard_normal((1000, 3)), 1
        padded = small.replace(A=A, row_lower=-np.inf, row_upper=sides)
        return (
            best_time(lambda: fastlp.solve(padded, backend="cpu"))[0]
            / best_time(lambda: fastlp.solve(small, backend="cpu"))[0]
        )

    track_time_with_one_large_problem_among_small_ones.unit = "times as long"


class Interrupt:
    params = ["dense", "sparse", "integer"]

    def track_seconds_from_ctrl_c_until_every_thread_has_stopped(self, kind):
        rng = np.random.default_rng(0)
        model = {
            "dense": lambda: workloads.mixed(rng, 1, 3000, 3000),
            "sparse": lambda: workloads.network(300),
            "integer": lambda: workloads.knapsack(rng, 1, 20, 80),
        }[kind]()
        fastlp.solve(model, time_limit=0)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        timer = threading.Timer(0.3, signal.pthread_kill, (threading.get_ident(), signal.SIGINT))
        others = set(sys._current_frames())
        started = time.perf_counter()
        timer.start()
        try:
            while True:
                fastlp.solve(model, backend="cpu")
        except KeyboardInterrupt:
            while set(sys._current_frames()) - others:  # an interrupted join makes a thread look finished
                time.sleep(0.001)
        return time.perf_counter() - started - timer.interval

    track_seconds_from_ctrl_c_until_every_thread_has_stopped.unit = "seconds"
