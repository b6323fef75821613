"""PyPSA's own `optimize` is the reference."""

import runpy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from fastlp import InputError, Study
from tests.oracles import ROOT

HOURS = pd.date_range("2030-01-01", periods=6, freq="h")
NOMINAL = {"gas": 30, "load": 1, "wind": np.linspace(0, 1, 6), "wind_cost": 40}


def network(gas, load, wind, wind_cost, is_committed=False):
    import pypsa

    grid = pypsa.Network(snapshots=HOURS)
    grid.add("Carrier", "AC")
    grid.add("Bus", ["north", "south"])
    grid.add("Line", "link", bus0="north", bus1="south", x=0.1, r=0.01, s_nom=60)
    grid.add("Load", "town", bus="south", p_set=pd.Series(load * np.array([70, 90, 130, 110, 80, 75]), HOURS))
    commitment = {"committable": True, "p_min_pu": 0.4, "start_up_cost": 99} if is_committed else {}
    grid.add("Generator", "gas", bus="south", p_nom=200, marginal_cost=gas / 0.5, **commitment)
    windy = {"p_max_pu": pd.Series(wind, HOURS), "capital_cost": wind_cost}
    grid.add("Generator", "wind", bus="north", p_nom=20, p_nom_extendable=True, p_nom_max=500, **windy)
    grid.add("StorageUnit", "battery", bus="south", p_nom=10, max_hours=2, efficiency_store=0.9, marginal_cost=1)
    return grid


@pytest.fixture(autouse=True)
def pypsa(needs):
    return needs("pypsa", "pypsa")


@pytest.mark.parametrize("is_committed", [False, True])
def test_a_function_that_builds_a_network(rng, is_committed):
    study = Study(lambda **factors: network(**factors, is_committed=is_committed), NOMINAL)
    values = {name: rng.uniform(0.7, 1.3, 2) * NOMINAL[name] for name in ("gas", "load", "wind_cost")}
    result = study.solve(values := values | {"wind": rng.random((2, 6))})
    for i in range(2):
        grid = network(**{name: it[i] for name, it in values.items()}, is_committed=is_committed)
        grid.optimize(solver_name="highs", include_objective_constant=True, output_flag=False, mip_rel_gap=0)
        assert result.fun[i] == pytest.approx(grid.objective)
        assert result["Generator-p_nom"][i] == pytest.approx(grid.generators.p_nom_opt["wind"])
        assert result["Generator-p"][i].shape == grid.model.variables["Generator-p"].shape


def test_a_network_is_not_changed_and_gives_its_nodal_prices():
    grid = network(**NOMINAL)
    result = Study(grid).solve()
    assert not grid.is_solved
    grid.optimize(solver_name="highs", include_objective_constant=True, output_flag=False)
    assert_allclose(result.dual("Bus-nodal_balance"), grid.model.constraints["Bus-nodal_balance"].dual, atol=1e-6)


def test_a_factor_that_pypsa_divides_by_is_named():
    with pytest.raises(InputError, match="not linear in 'efficiency'"):
        Study(lambda efficiency: network(**NOMINAL | {"gas": 15 / efficiency}), {"efficiency": 0.5})


def test_the_example(capsys):
    runpy.run_path(str(ROOT / "examples" / "pypsa_dispatch.py"), run_name="__main__")
    assert "share of variance" in capsys.readouterr().out
