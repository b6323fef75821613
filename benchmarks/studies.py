"""Studies, from factor values to named outputs: beside the bare solve, and beside each modelling tool's own loop.

A tool's loop runs on one core, and is credited with perfect scaling over all. Reading the model counts on neither side.
"""

import importlib.util
import logging
import runpy
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import fastlp
from fastlp._bench.timing import best_time
from fastlp_kernels.cpu.runtime.cores import available_cores

from .common import cases, ratio

COUNTS = {"control": 400, "arbitrage": 800, "farmer": 20_000, "haulage": 2000}  # of scenarios; by default 200
FEW = 20  # that a tool's loop solves


def require(module):
    if not importlib.util.find_spec(module):
        raise NotImplementedError(f"{module} is not installed")


def workload(name):
    require("cvxpy")
    from . import tool_models

    return getattr(tool_models, name)(np.random.default_rng(0), COUNTS.get(name, 200))


def solve_and_read(study, values):
    result = study.solve(values, backend="cpu")
    for name in study.outputs:
        result[name]
    return result.fun


def lead_over(loops, study, values, few=FEW):
    """Each loop solves scenario i and reads the answer. The fastest that gets the same optima counts."""
    ours, optima = best_time(lambda: solve_and_read(study, values), 5)
    times = []
    for solve in loops:
        solve(0)
        seconds, theirs = best_time(lambda solve=solve: [solve(i) for i in range(few)], 2)
        if np.allclose(theirs, optima[:few], rtol=1e-6, atol=1e-7):
            times.append(seconds / few / available_cores())
    return min(times) / (ours / len(optima))


class Cvxpy:
    params = cases(["control", "arbitrage", "cvar_bootstrap", "cvar_frontier", "quantile_bootstrap"])

    def setup(self, name):
        warnings.filterwarnings("ignore", module="cvxpy")
        self.problem, self.values = workload(name)
        self.study = fastlp.Study(self.problem)
        solve_and_read(self.study, self.values)

    def track_time_over_the_bare_solve(self, name):
        """The two take turns, so that a busy moment hits both."""
        model = self.study.model(self.values)
        calls = lambda: solve_and_read(self.study, self.values), lambda: fastlp.solve(model, backend="cpu")
        whole, bare = np.min([[best_time(call, 1)[0] for call in calls] for _ in range(9)], axis=0)
        return whole / bare

    track_time_over_the_bare_solve.unit = "times as long"

    @ratio
    def track_beside_its_own_loop(self, name):
        import cvxpy

        def solve(solver, is_warm, i):
            for parameter, column in self.values.items():
                parameter.value = column[i]
            try:
                return self.problem.solve(solver=solver, warm_start=is_warm)
            except cvxpy.SolverError:
                return np.nan

        choices = ("HIGHS", True), ("HIGHS", False), ("CLARABEL", True)
        return lead_over([partial(solve, *it) for it in choices], self.study, self.values)


class Pyomo:
    params = ["farmer", "haulage"]

    def setup(self, name):
        self.model, self.values = workload(name)

    @ratio
    def track_beside_its_persistent_highs(self, name):
        from pyomo.contrib.appsi.solvers import Highs

        solver = Highs()
        for option in solver.update_config:  # it then looks for nothing but new values of Params
            if option.startswith(("check_for", "update_")):
                solver.update_config[option] = option == "update_params"

        def solve(i):
            for name, column in self.values.items():
                for parameter, value in zip(getattr(self.model, name).values(), np.atleast_1d(column[i])):
                    parameter.value = value
            return solver.solve(self.model).best_feasible_objective

        return lead_over([solve], fastlp.Study(self.model), self.values, 200)


class FarmerOnDisk:
    params = cases([250_000, 1_000_000, 4_000_000])

    def setup(self, count):
        self.study = fastlp.Study(workload("farmer")[0])

    def peakmem_sweep(self, count):
        with tempfile.TemporaryDirectory() as folder:
            fastlp.sweep(self.study, {"harvest": "20%", "price": "20%"}, n=count, seed=0, out=folder)


class Transport:
    """Ten depots serve forty towns, whose needs vary."""

    def setup(self):
        rng = np.random.default_rng(0)
        self.costs, self.values = rng.uniform(1, 9, (10, 40)), {"need": rng.uniform(70, 130, (2000, 40))}

    def study_of(self, model):
        return fastlp.Study(model, {"need": np.full(40, 100)}, {"rhs:demand*": "need"})

    @ratio
    def track_beside_linopy_with_highs(self):
        require("linopy")
        import linopy
        import xarray

        logging.getLogger("linopy").setLevel(logging.ERROR)
        model, costs = linopy.Model(), xarray.DataArray(self.costs, {"depot": range(10), "town": range(40)})
        sent = model.add_variables(0, coords=costs.coords, name="sent")
        model.add_constraints(sent.sum("town") <= 540, name="supply")
        demand = model.add_constraints(sent.sum("depot") >= 100, name="demand")
        model.add_objective((costs * sent).sum())
        study = self.study_of(model)

        def solve(i):
            demand.update(rhs=xarray.DataArray(self.values["need"][i], {"town": range(40)}))
            model.solve("highs", io_api="direct", output_flag=False)
            return model.objective.value

        return lead_over([solve], study, self.values)

    @ratio
    def track_beside_pulp_with_highs(self):
        require("pulp")
        import pulp

        warnings.filterwarnings("ignore", category=DeprecationWarning)
        problem, sent = pulp.LpProblem("transport"), np.array(pulp.LpVariable.matrix("sent", (range(10), range(40)), 0))
        problem += pulp.lpSum(self.costs * sent)
        demands = [pulp.lpSum(it) >= 100 for it in sent.T]
        problem.extend({f"supply{i}": pulp.lpSum(it) <= 540 for i, it in enumerate(sent)})
        problem.extend({f"demand{j}": it for j, it in enumerate(demands)})

        def solve(i):
            for row, need in zip(demands, self.values["need"][i]):
                row.changeRHS(need)
            problem.solve(pulp.HiGHS(msg=False))
            return problem.objective.value()

        return lead_over([solve], self.study_of(problem), self.values)


class PypsaWeek:
    def setup(self):
        require("pypsa")
        self.example = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "pypsa_dispatch.py"))

    @ratio
    def track_beside_solve_model(self):
        """PyPSA's loop is spared building the networks and their models."""
        build, nominal, rng = self.example["network"], self.example["NOMINAL"], np.random.default_rng(0)
        values = {name: it * rng.uniform(0.8, 1.2, (200, *np.shape(it))) for name, it in nominal.items()}
        networks = [build(**{name: it[i] for name, it in values.items()}) for i in range(5)]
        for it in networks:
            it.optimize.create_model(include_objective_constant=True)

        def solve(i):
            networks[i].optimize.solve_model(solver_name="highs", io_api="direct", output_flag=False)
            return networks[i].objective

        return lead_over([solve], fastlp.Study(build, nominal), values, len(networks))
