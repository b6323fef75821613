"""Large sparse models."""

import tempfile
from pathlib import Path

import numpy as np

import fastlp
from fastlp._bench import races, workloads
from fastlp._bench.generated import GENERATED
from fastlp._bench.timing import best_time
from fastlp_kernels.cpu.runtime.cores import available_cores

from .common import WARM, cases, lead, public_model, quiet_highs, ratio, speedup


class SparseScenarios:
    params = cases(workloads.SPARSE)

    def setup(self, name):
        self.model = workloads.named(name)
        fastlp.solve(self.model[:2], backend="cpu")

    @ratio
    def track_beside_the_fastest_warm_peer(self, name):
        return speedup(self.model, WARM, "cpu")


class GeneratedModels:
    params = cases(GENERATED)

    def setup(self, name):
        make, count = GENERATED[name]
        self.model = make(count)
        fastlp.solve(self.model, backend="cpu")

    @ratio
    def track_beside_the_fastest_warm_peer_on_the_simplified_model(self, name):
        return lead(races.generated_race(name, self.model, available_cores()), WARM)

    @ratio
    def track_one_cold_solve_beside_highspy_with_presolve(self, name):
        with tempfile.TemporaryDirectory() as folder:
            fastlp.write(self.model[0], path := Path(folder) / "model.mps")
            return cold_lead(path)


def cold_lead(path):
    model, highs = fastlp.read(path), quiet_highs()
    highs.readModel(str(path))
    theirs, _ = best_time(lambda: (highs.clearSolver(), highs.run()), 2)
    ours, result = best_time(lambda: fastlp.solve(model, threads=1, backend="cpu"), 2)
    assert np.isclose(result.fun, highs.getObjectiveValue(), rtol=1e-6)
    return theirs / ours


class ColdSolve:
    params = cases(["25fv47", "80bau3b", "czprob", "greenbea", "ship12l", "stocfor2"])

    def setup(self, name):
        self.path = public_model(f"large/{name}.mps.gz")

    @ratio
    def track_beside_highspy_with_presolve(self, name):
        return cold_lead(self.path)


class YearOfHours:
    def setup(self):
        fastlp.solve(workloads.battery(200), backend="cpu")

    def peakmem_the_loaded_library(self):
        pass

    def peakmem_one_solve(self):
        fastlp.solve(workloads.battery(8760), backend="cpu")


class SwitchOver:
    """engine="auto" should change over where this passes 1."""

    params = (["factory", "battery"], cases([60, 120, 250, 500]))

    @ratio
    def track_sparse_beside_dense(self, family, m):
        model = workloads.battery(m) if family == "battery" else workloads.factory(m, 3 * m // 2)
        batch = workloads.scenarios(model, "cost", 200)
        dense, sparse = (
            best_time(lambda e=e: fastlp.solve(batch, engine=e, presolve=False))[0] for e in ("dense", "sparse")
        )
        return dense / sparse
