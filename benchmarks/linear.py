"""Linear and integer programs."""

import subprocess
import sys

import numpy as np
import scipy.optimize

import fastlp
from fastlp._bench import races, workloads
from fastlp._bench.integers import INTEGER
from fastlp._bench.timing import best_time
from fastlp_kernels.cpu.runtime.cores import available_cores

from .common import BACKEND, WARM, cases, lead, public_model, ratio, speedup


class Independent:
    params = cases(workloads.DENSE)

    def setup(self, name):
        self.model = workloads.named(name)
        fastlp.solve(self.model[:16], backend=BACKEND)

    def time_fastlp(self, name):
        fastlp.solve(self.model, backend=BACKEND)

    def peakmem_fastlp(self, name):
        fastlp.solve(self.model, backend=BACKEND)

    @ratio
    def track_beside_the_fastest_peer(self, name):
        return speedup(self.model)


class SharedMatrix:
    params = (cases(["factory", "afiro", "sc50a", "adlittle", "blend", "share2b", "israel"]), ["rhs", "cost"])

    def setup(self, name, what):
        model = workloads.factory(20, 30) if name == "factory" else fastlp.read(public_model(f"netlib/{name}.mps"))
        self.model = workloads.scenarios(model, what, 20_000)
        fastlp.solve(self.model[:16], backend=BACKEND)

    def time_fastlp(self, name, what):
        fastlp.solve(self.model, backend=BACKEND)

    @ratio
    def track_beside_the_fastest_warm_peer(self, name, what):
        return speedup(self.model, WARM)


class Knapsacks:
    def setup(self):
        self.model = workloads.named("knapsack 2x20")
        fastlp.solve(self.model[:2], backend="cpu")

    def time_fastlp(self):
        fastlp.solve(self.model, backend="cpu")

    @ratio
    def track_beside_highspy_or_glpk(self):
        return speedup(self.model, ["highspy", "glpk"], "cpu")


class IntegerScenarios:
    params = cases(INTEGER)

    def setup(self, name):
        make, count = INTEGER[name]
        self.model = make(count)
        fastlp.solve(self.model[:2], backend="cpu")

    @ratio
    def track_beside_highspy_or_glpk(self, name):
        return lead(races.batch_race("integer", self.model, available_cores()), ["highspy", "glpk"])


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
        model = workloads.named("mixed 20x20", 40_000)
        times = [
            [best_time(lambda n=n: fastlp.solve(model, threads=n, backend="cpu"), 1)[0] for n in (1, 2)]
            for _ in range(9)
        ]
        return float(np.median([one / two for one, two in times]))
