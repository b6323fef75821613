"""SciPy's own tests of milp, imported from the installed SciPy and pointed at ours."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint
from scipy.optimize.tests import test_milp as theirs

import fastlp

EXCLUDED = {
    "test_milp_iv": "it matches SciPy's wording, and refuses a batch of costs",
    "test_result": "it matches HiGHS's messages, and expects None where there is NaN",
}
pytestmark = pytest.mark.pins_draws
globals().update({name: test for name, test in vars(theirs).items() if name.startswith("test_")})


@pytest.fixture(autouse=True)
def pointed_at_fastlp(monkeypatch, request):
    if reason := EXCLUDED.get(request.node.originalname):
        pytest.skip(reason)
    monkeypatch.setattr(theirs, "milp", fastlp.milp)


def test_batch_axes_broadcast_over_several_constraints():
    rooms = np.array([[[24]], [[30]]])
    constraints = [([[6, 4]], -np.inf, rooms), LinearConstraint([[1, 2]], ub=6)]
    result = fastlp.milp([[-5, -4], [-1, -4]], integrality=1, bounds=Bounds(0, 9), constraints=constraints)
    assert result.fun.tolist() == [[-20, -12], [-25, -12]]


def test_the_result_has_scipys_types_and_codes():
    A, b, c, *_ = theirs.magic_square(3)
    result = fastlp.milp(c, constraints=(A, b, b), bounds=(0, 1), integrality=1)
    assert result.success and isinstance(result.mip_node_count, int)
    assert all(isinstance(it, float) for it in (result.fun, result.mip_dual_bound, result.mip_gap))
    assert [fastlp.milp(1, bounds=(1, -1)).status, fastlp.milp(-1).status] == [2, 3]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"constraints": 10}, "a constraint must be"),
        ({"constraints": ([[1, 2, 3]], 1, 2)}, "A has shape"),
        ({"bounds": 10}, "bounds must be"),
        ({"integrality": [1, 5]}, "integrality"),
        ({"options": {"gap": 1}}, "gap"),
    ],
)
def test_bad_input_is_named(given, message):
    with pytest.raises(fastlp.InputError, match=message):
        fastlp.milp([1, 2], **given)
