"""Which rows bind at the optima of a batch, and which are in the conflict where a scenario is infeasible."""

from typing import Any

import numpy as np

from fastlp_kernels.codes import INFEASIBLE
from fastlp_kernels.lp.problems import ROW_BOUNDS, Answers

from .._model.model import Model

BLOCK_BYTES = 1 << 20
BINDING = 1e-7  # a row this near to a bound, relatively, binds
CANCELLED = 1e-12  # and so does one within this share of its terms
NEGLIGIBLE = 1e-9  # of the largest scaled multiplier in a Farkas vector


def _blocks(count: int, model: Model) -> list[slice]:
    step = max(BLOCK_BYTES // (8 * sum(model._shape)), 1)
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def binding_rows(nominal: Model, scenarios: Model, answers: Answers, rows: Any) -> np.ndarray:
    """For a few scenarios at a time, since their bounds are made only then."""
    sizes = abs(nominal.sparse_A[rows])
    binding = np.empty((len(answers.status), sizes.shape[0]), bool)
    for some in _blocks(len(binding), nominal) if binding.size else ():
        lower, upper = (scenarios._operands[side].take(scenarios.batch_shape, some)[:, rows] for side in ROW_BOUNDS)
        activity = answers.row_activity[some][:, rows]
        allowed = BINDING * abs(activity) + CANCELLED * (sizes @ abs(answers.x[some].T)).T
        is_near = np.minimum(activity - lower, upper - activity) <= allowed
        binding[some] = is_near | (abs(answers.row_duals[some][:, rows]) > 0)
    return binding


def conflicts(nominal: Model, answers: Answers) -> list[list[int]]:
    """Pairs of a row and the number of infeasible scenarios in which its Farkas multiplier is not 0."""
    infeasible = np.flatnonzero(answers.status == INFEASIBLE)
    if not len(infeasible) or not nominal._shape[0]:
        return []
    largest = abs(nominal.sparse_A).max(axis=1).toarray().ravel()
    scales, counts = np.where(largest > 0, largest, 1.0), np.zeros(len(largest), np.int64)
    for some in _blocks(len(infeasible), nominal):
        multipliers = abs(answers.farkas[infeasible[some]]) * scales
        counts += (multipliers > NEGLIGIBLE * multipliers.max(axis=1, keepdims=True)).sum(axis=0)
    return [[int(row), int(counts[row])] for row in np.flatnonzero(counts)]
