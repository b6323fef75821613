"""linopy with HiGHS is the reference."""

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from fastlp import InputError, Study

HOURS, SITES = pd.RangeIndex(3, name="hour"), pd.Index(["south", "north"], name="site")


def plants(gas=30.0, need=((80, 100, 120), (10, 70, 20)), sense="min", is_integer=False):
    model, need = linopy.Model(), xr.DataArray(np.array(need, float), [SITES, HOURS])
    is_built = xr.DataArray([[True, False, True], [True, True, True]], [SITES, HOURS])
    coal = model.add_variables(0, 50.5, [SITES, HOURS], name="coal", mask=is_built, integer=is_integer)
    burnt, spare = model.add_variables(0, coords=[HOURS, SITES], name="gas"), model.add_variables(name="spare")
    model.add_constraints(coal + burnt == need, name="balance")
    model.add_constraints(-spare <= 2, name="floor")
    model.add_constraints(burnt >= 1, name="warm", mask=is_built)
    cost = (40 * coal).sum() + (2 * gas * burnt).sum() + spare
    model.add_objective(cost if sense == "min" else -cost, sense=sense)
    return model


@pytest.mark.parametrize("options", [{}, {"sense": "max"}, {"is_integer": True}], ids=str)
def test_variables_and_duals_have_linopys_shapes_and_signs(options):
    model = plants(**options)
    result = Study(model).solve()
    assert model.status == "initialized"
    model.solve("highs", output_flag=False)
    assert result.fun == pytest.approx(model.objective.value)
    for _, variable in model.variables.items():
        assert_allclose(result[variable], variable.solution, atol=1e-7)
    for name, constraint in model.constraints.items() if not options.get("is_integer") else ():
        assert_allclose(result.dual(constraint), constraint.dual, atol=1e-7, err_msg=name)


def test_a_function_and_formulas_with_linopys_names(rng):
    need = rng.uniform(60, 99, (4, 2, 3))
    built = Study(plants, {"gas": 30, "need": np.full((2, 3), 80)}).solve({"gas": [10, 19, 21, 50], "need": need})
    formulas = {"cost:gas": "2 * gas", "rhs:balance": "need"}
    driven = Study(plants(), {"gas": 30, "need": np.full((2, 3), 80)}, formulas, {"south": "sum('coal[south,*')"})
    result = driven.solve({"gas": [10, 19, 21, 50], "need": need})
    assert_allclose(result.fun, built.fun)
    assert_allclose(result["coal"], built["coal"])
    assert_allclose([result["south"], result["coal[north,1]"]], [[0, 0, 101, 101], [0, 0, 50.5, 50.5]])


def test_a_quadratic_objective_and_a_slice_are_refused():
    model = plants()
    with pytest.raises(KeyError, match="not one of the study's variables"):
        Study(model).solve()[model.variables["gas"].loc[[0]]]
    model.add_objective(model.variables["spare"] ** 2, overwrite=True)
    with pytest.raises(InputError, match="it is quadratic"):
        Study(model)
