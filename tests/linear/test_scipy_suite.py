"""SciPy's own tests of linprog, imported from the installed SciPy and pointed at ours."""

from typing import ClassVar

import pytest
from scipy.optimize.tests import test_linprog as theirs

import fastlp

EXCLUDED = {
    "test_type_error": "text raises InputError, which is a ValueError and not a TypeError",
    "test_unknown_options": "an unknown option raises, where SciPy warns",
    "test_invalid_option_values": "an invalid option value raises, where SciPy warns",
    "test_bounds_infeasible_2": "a lower bound of +inf is bad input, where SciPy calls it infeasible",
    "test_integrality_without_highs": "integrality holds with every method; it is never dropped",
    "test_callback": "a callback warns and is ignored, where SciPy's HiGHS methods raise",
    "test_crossover": "there is no interior-point method, and so no crossover_nit",
    "test_maxiter": "the optimum is reached within the three pivots that it expects to be too few",
}
pytestmark = [pytest.mark.filterwarnings("ignore:ignored, as it has no meaning"), pytest.mark.pins_draws]


@pytest.fixture(autouse=True)
def pointed_at_fastlp(monkeypatch, request):
    if reason := EXCLUDED.get(request.node.originalname):
        pytest.skip(reason)
    monkeypatch.setattr(theirs, "linprog", fastlp.linprog)


class TestHighs(theirs.LinprogHiGHSTests):
    method = "highs"
    options: ClassVar = {"presolve": False}  # or the tests expect answers with no pivot at all


class TestDualSimplex(TestHighs):
    method = "highs-ds"


class TestPrimalSimplex(theirs.LinprogCommonTests):
    method, options = "highs", TestHighs.options | {"method": "primal", "bland": True}


class TestIntegers(theirs.TestLinprogHiGHSMIP):
    pass
