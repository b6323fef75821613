"""Direct calls of the function at a few starts. They find its faults early, and test a trace or a jac."""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from fastlp_kernels.operand import to_host
from fastlp_kernels.smooth.problems import Functions

from .._support.errors import InputError, warn
from .objective import Objective, forms_of

MAX_VARIABLES = 12  # along which a jac is tested
STEPS = (1e-5, 1e-3)  # relative to x
MIN_DISAGREEMENT = 0.05  # the relative error from which a derivative counts as wrong
AGREEMENT = 1e-7  # of two ways to evaluate a function, relative to its largest value

Caller = Callable[..., Any]  # of a function of the user's, a point, and that problem's data


class Sample(NamedTuple):
    x: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    data: tuple[Any, ...]

    def moved(self, step: np.ndarray) -> "Sample":
        return self._replace(x=np.clip(self.x + step, self.lower, self.upper))

    @property
    def sizes(self) -> np.ndarray:
        return np.where(self.x == 0, 1.0, abs(self.x))


def samples_of(problems: Functions) -> list[Sample]:
    """The first, the middle and the last problem, if they have a start."""
    return samples_at(problems, np.unique([0, problems.count // 2, problems.count - 1])) if problems.count else []


def samples_at(problems: Functions, chosen: np.ndarray) -> list[Sample]:
    given = {name: problems.operands[name] for name in problems.operands.keys() & {"x0", "lower", "upper"}}
    taken = {name: to_host(it.take(problems.batch_shape, chosen)) for name, it in given.items()}
    data = [to_host(operand.take(problems.batch_shape, chosen)) for operand in problems.data]
    starts, lower, upper = np.broadcast_arrays(taken["x0"], taken.get("lower", -np.inf), taken.get("upper", np.inf))
    samples = [Sample(*it, tuple(array[k] for array in data)) for k, it in enumerate(zip(starts, lower, upper))]
    valid = [it.moved(0 * it.x) for it in samples if np.isfinite(it.x).all() and (it.lower <= it.upper).all()]
    return valid or [samples[0]._replace(x=np.full(problems.size, np.nan))]


def with_neighbours(samples: list[Sample]) -> list[Sample]:
    """Each, and a point near it, as a fault may not show at a start."""
    wobbles = (0.03 * np.cos(np.arange(1, len(it.x) + 1)) * it.sizes for it in samples)
    return [it for sample, wobble in zip(samples, wobbles) for it in (sample, sample.moved(wobble))]


@np.errstate(all="ignore")
def agree(values: np.ndarray | None, expected: np.ndarray, size: float = 0.0) -> bool:
    if values is None or values.shape != expected.shape:
        return False
    size = abs(expected[np.isfinite(expected)]).max(initial=size)
    return bool(np.all((abs(values - expected) <= AGREEMENT * size) | ~(np.isfinite(values) | np.isfinite(expected))))


class Direct:
    """Calls the function in Python. An index out of range is raised at once; another fault is kept."""

    def __init__(self, objective: Objective, caller: Caller | None = None) -> None:
        self.objective, self.caller = objective, caller or self._call_plainly
        self.fault: Exception | None = None

    def _call_plainly(self, function: Any, sample: Sample) -> Any:
        data = [it.copy() for it in sample.data]
        return getattr(function, "py_func", function)(sample.x.copy(), *data, *self.objective.args)

    def _call(self, function: Any, sample: Sample) -> Any:
        try:
            with np.errstate(all="ignore"):
                return (self.caller(function, sample),)
        except (IndexError, InputError):
            raise
        except Exception as error:
            self.fault = error
            return None

    def values(self, sample: Sample) -> np.ndarray | None:
        returned = self._call(self.objective.fun, sample)
        return returned and self.objective.checked_values(self.objective.split(returned[0])[0])

    def derivatives(self, sample: Sample, m: int) -> np.ndarray | None:
        objective = self.objective
        returned = self._call(objective.jac or objective.fun, sample)
        if returned is None:
            return None
        return objective.checked_derivatives(
            returned[0] if objective.jac else objective.split(returned[0])[1], m, len(sample.x)
        )


def direct_for(objective: Objective, samples: list[Sample]) -> Direct:
    """With the first form of the shared arguments that the function takes. If it takes none, with the best."""
    *better, last = (Direct(objective._replace(args=args)) for args in forms_of(objective.args))
    for direct in (*better, last) if better else ():
        with contextlib.suppress(IndexError, InputError):
            if any(direct.values(it) is not None for it in samples):
                return direct
    return better[0] if better else last


def _secants(direct: Direct, sample: Sample, values: np.ndarray, i: int) -> Iterator[np.ndarray]:
    """For each length of step, one on each side of variable i, or two on the side that has room."""
    unit = sample.sizes[i] * (np.arange(len(sample.x)) == i)
    for share in STEPS:
        others = (sample.moved(times * share * unit) for times in (1, -1, 2, -2))
        for other in itertools.islice((it for it in others if it.x[i] != sample.x[i]), 2):
            found = direct.values(other)
            if found is None or found.shape != values.shape:
                return
            yield (found - values) / (other.x[i] - sample.x[i])


def _finite_differences(
    direct: Direct, sample: Sample, values: np.ndarray, i: int, supplied: np.ndarray
) -> np.ndarray | None:
    """The difference quotient, if steps of two lengths on both sides agree far better with each other than with jac."""
    more = _secants(direct, sample, values, i)
    first = next(more, supplied)
    excess = abs(supplied - first) - MIN_DISAGREEMENT * max(abs(supplied).max(), abs(first).max())
    if not (excess > 0).any():  # as usual, and then the other steps are spared
        return None
    secants = np.array([first, *more])
    noise = 1e-12 * abs(values).max() / (STEPS[0] * sample.sizes[i])
    spread = np.ptp(secants, axis=0)
    is_off = (excess > 5 * spread + noise) & (spread <= 0.5 * abs(first) + noise)
    return secants[:2].mean(axis=0) if len(secants) == 2 * len(STEPS) and is_off.any() else None


def jac_disagrees(direct: Direct, samples: list[Sample]) -> bool:
    """Whether jac disagrees with finite differences of fun. If so, it warns."""
    for sample in samples[:2]:
        values = direct.values(sample)
        if values is None or (derivatives := direct.derivatives(sample, len(values))) is None:
            continue
        for i in np.unique(np.linspace(0, len(sample.x) - 1, MAX_VARIABLES).round().astype(int)):
            with np.errstate(all="ignore"):
                found = _finite_differences(direct, sample, values, i, derivatives[:, i])
            if found is not None:
                worst = np.nanargmax(abs(found - derivatives[:, i]))
                warn(
                    f"jac disagrees with fun, and is not used: at a start it gives {derivatives[worst, i]:.4g} for the "
                    f"derivative in x[{i}], where differences give {found[worst]:.4g}",
                    RuntimeWarning,
                )
                return True
    return False
