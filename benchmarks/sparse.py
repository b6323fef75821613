"""Large sparse models."""

import numpy as np

import fastlp
from fastlp._bench import workloads
from fastlp._bench.timing import best_time

from .common import public_model, quiet_highs, ratio, speedup


class SparseScenarios:
    params = list(workloads.SPARSE)

    def setup(self, name):
        self.model = workloads.named(name)
        fastlp.solve(self.model[:2], backend="cpu")

    @ratio
    def track_beside_warm_highspy(self, name):
        return speedup(self.model, ["highspy"], "cpu")


class ColdSolve:
    params = ["25fv47", "80bau3b", "czprob", "greenbea", "ship12l", "stocfor2"]

    def setup(self, name):
        self.path = public_model(f"large/{name}.mps.gz")

    @ratio
    def track_beside_highspy_with_presolve(self, name):
        model, highs = fastlp.read(self.path), quiet_highs()
        highs.readModel(str(self.path))
        theirs, _ = best_time(lambda: (highs.clearSolver(), highs.run()), 2)
        ours, result = best_time(lambda: fastlp.solve(model, threads=1, backend="cpu"), 2)
        assert np.isclose(result.fun, highs.getObjectiveValue(), rtol=1e-6)
        return theirs / ours


class YearOfHours:
    def setup(self):
        fastlp.solve(workloads.battery(200), backend="cpu")

    def peakmem_the_loaded_library(self):
        pass

    def peakmem_one_solve(self):
        fastlp.solve(workloads.battery(8760), backend="cpu")


class SwitchOver:
    """engine="auto" should change over where this passes 1."""

    params = (["factory", "battery"], [60, 120, 250, 500])

    @ratio
    def track_sparse_beside_dense(self, family, m):
        model = workloads.battery(m) if family == "battery" else workloads.factory(m, 3 * m // 2)
        batch = workloads.scenarios(model, "cost", 200)
        dense, sparse = (best_time(lambda e=e: fastlp.solve(batch, engine=e))[0] for e in ("dense", "sparse"))
        return dense / sparse
