"""Linear and integer programs."""

import subprocess
import sys

import numpy as np
import scipy.optimize

import fastlp
from fastlp._bench import peers, workloads
from fastlp._bench.timing import best_time

from .common import BACKEND, DATA, ratio, speedup

NETLIB = DATA / "netlib"


class Independent:
    params = list(workloads.INDEPENDENT)

    def setup(self, name):
        self.model = workloads.independent(name)
        fastlp.solve(self.model[:16], backend=BACKEND)

    def time_fastlp(self, name):
        fastlp.solve(self.model, backend=BACKEND)

    def peakmem_fastlp(self, name):
        fastlp.solve(self.model, backend=BACKEND)

    @ratio
    def track_beside_scipy(self, name):
        return speedup(self.model, ["scipy"])


class SharedMatrix:
    params = (["factory", "afiro", "sc50a", "adlittle", "blend", "share2b", "israel"], ["rhs", "cost"])

    def setup(self, name, what):
        if name != "factory" and not NETLIB.is_dir():
            raise NotImplementedError("the public models in ../shared/data are absent")
        model = workloads.factory(20, 30) if name == "factory" else fastlp.read(NETLIB / f"{name}.mps")
        self.model = workloads.scenarios(model, what, 20_000)
        fastlp.solve(self.model[:16], backend=BACKEND)

    def time_fastlp(self, name, what):
        fastlp.solve(self.model, backend=BACKEND)

    @ratio
    def track_beside_warm_highspy(self, name, what):
        return speedup(self.model, ["highspy"])


class Knapsacks:
    def setup(self):
        self.model = workloads.knapsacks(np.random.default_rng(0), 10_000, 2, 20)
        fastlp.solve(self.model[:2], backend="cpu")

    def time_fastlp(self):
        fastlp.solve(self.model, backend="cpu")

    @ratio
    def track_beside_scipy_milp(self):
        return speedup(self.model, ["scipy"], "cpu")


class Overheads:
    @ratio
    def track_one_tiny_call_beside_scipy(self):
        def calls(linprog):
            return lambda: [linprog([12, 16], [[-1, -2], [-1, -1]], [-40, -30]) for _ in range(20)]

        return best_time(calls(scipy.optimize.linprog), 20)[0] / best_time(calls(fastlp.linprog), 200)[0]

    def time_a_new_process_that_solves(self):
        subprocess.run([sys.executable, "-c", "import fastlp; fastlp.linprog([1], [[-1]], [-1])"], check=True)

    @ratio
    def track_two_threads_beside_one(self):
        model = workloads.independent("mixed 20x20", 40_000)
        times = [
            [best_time(lambda n=n: fastlp.solve(model, threads=n, backend="cpu"), 1)[0] for n in (1, 2)]
            for _ in range(9)
        ]
        return float(np.median([one / two for one, two in times]))

    @ratio
    def track_the_fastest_peer_on_tiny_problems(self):
        return speedup(workloads.independent("mixed 5x5"), peers.PEERS)
