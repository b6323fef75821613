"""A function that builds a model, as a source. Calls of it give the linear map from the factors to the numbers."""

import inspect
import itertools
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from typing import Any, NoReturn

import numpy as np

from fastlp_kernels.lp import tolerances

from .._support.errors import InputError
from .._support.progress import timed_bar
from .factors import Factor, new_factor
from .formulas import named_arguments
from .numbering import Numbering
from .source import Dependence, Output, Source, affine
from .tools import own_model, source_of

RTOL = 1e-9  # of a number's terms: how far the linear map may miss it
MAX_ELEMENTS = 2000  # of an array that is probed one element at a time
TEST_RANGES = (2.0, 3.0), (0.1, 0.4), (0.5, 1.5)  # of the further points, as multiples of the nominal values
ADVICE = "make that product or function a factor itself, or drive those numbers by a formula"

Moves = dict[str, np.ndarray]  # from their nominal values, for some factors; each is flat


class _Prober:
    def __init__(self, function: Callable[..., Any], given: Mapping[str, Any], report: Callable[[int], None]) -> None:
        self.function, self.given, self.report = function, given, report
        self.factors = {name: new_factor(name, value) for name, value in given.items()}
        self.nominal = {name: factor.nominal.ravel() for name, factor in self.factors.items()}
        for name in (name for name, values in self.nominal.items() if not np.isfinite(values).all()):
            raise InputError(f"factor {name!r} must be finite, so that the function can be probed around it")
        self.calls = 0
        self.source = self._build({})
        self.numbering = Numbering(self.source.model)
        self.own = self.numbering.numbers(self.source.model)
        self.slopes: dict[str, Any] = {}  # by factor, a COO matrix of (numbers, elements)
        self.changing: set[str] = set()  # outputs that have a factor's value built into them
        self._own_outputs = _sampled_outputs(self.source)

    def _argument(self, name: str, moves: Moves) -> Any:
        """Of the same kind as the nominal value."""
        like = self.given[name]
        values = (self.nominal[name] + moves.get(name, 0.0)).reshape(self.factors[name].nominal.shape)
        if isinstance(like, Mapping):
            return dict(zip(like, values.tolist()))
        if hasattr(like, "iloc"):
            return type(like)(values, *like.axes)
        return like.copy(data=values) if hasattr(like, "coords") else values if values.ndim else float(values)

    def _build(self, moves: Moves) -> Source:
        try:
            built = self.function(**{name: self._argument(name, moves) for name in self.factors})
        except Exception as error:
            where = f"with {_listed(moves)} moved from the nominal value" if moves else "at the nominal values"
            raise InputError(f"the function raised {type(error).__name__}: {error}, {where}") from error
        self.calls += 1
        self.report(self.calls)
        source = source_of(built, "what the function returns")
        for name in (name for name, factor in source.factors.items() if not factor.has_value):
            raise InputError(f"the function returns a model whose parameter {name!r} has no value")
        return replace(source, model=own_model(source, source.factors))

    def change(self, moves: Moves) -> np.ndarray:
        """Of the model's numbers. An infinite one has to stay so."""
        source = self._build(moves)
        if difference := self.numbering.difference(source.model):
            raise InputError(f"the model's shape changes with {_listed(moves)}: {difference}")
        for name, values in _sampled_outputs(source).items():
            if not np.array_equal(values, self._own_outputs.get(name, values), equal_nan=True):
                self.changing.add(name)
        numbers = self.numbering.numbers(source.model)
        self.own = np.pad(self.own, (0, len(numbers) - len(self.own)))
        change = np.subtract(numbers, self.own, out=np.zeros(len(numbers)), where=numbers != self.own)
        for place in np.flatnonzero(~np.isfinite(change)):
            self._refuse(moves, int(place))
        return change

    def _refuse(self, names: Collection[str], place: int) -> NoReturn:
        together = " together" if len(names) > 1 else ""
        where = self.numbering.key(place)
        raise InputError(f"the function is not linear in {_listed(names)}{together}, as at {where}; {ADVICE}")

    def _step(self, name: str) -> float:
        """A power of two near the factor's size, so that dividing by it is exact."""
        return 2.0 ** math.floor(math.log2(abs(self.nominal[name]).max() or 1.0))

    def _keep_slopes(self, name: str, places: Any, elements: Any, changes: np.ndarray) -> None:
        from scipy.sparse import coo_array

        noise = 8 * tolerances.EPSILON * (abs(self.own[places]) + abs(changes)) / self._step(name)
        slopes = _tidied(changes / self._step(name), noise)
        self.slopes[name] = coo_array((slopes, (places, elements)), (len(self.own), len(self.nominal[name])))
        self.slopes[name].eliminate_zeros()

    def probe(self, name: str) -> None:
        """If each number follows one element, then moving each element by its index shows which."""
        size, step = len(self.nominal[name]), self._step(name)
        changes = self.change({name: np.full(size, step)})
        places = np.flatnonzero(changes)
        elements = np.zeros(len(places), np.int64)
        if size > 1:
            by_index = self.change({name: step * (1 + np.arange(size) / size)})
            indices = (by_index[places] / changes[places] - 1) * size
            elements = np.rint(indices.clip(0, size - 1)).astype(np.int64)
        self._keep_slopes(name, places, elements, changes[places])

    def probe_each_element(self, name: str) -> None:
        size = len(self.nominal[name])
        if size > MAX_ELEMENTS:
            cause = f"some numbers depend on several of its {size:,} elements, and the limit is then {MAX_ELEMENTS:,}"
            raise InputError(f"factor {name!r} is too large to probe: {cause}; drive them by a formula")
        found = []
        for element in range(size):
            changes = self.change({name: self._step(name) * (np.arange(size) == element)})
            places = np.flatnonzero(changes)
            found.append((places, np.full(len(places), element), changes[places]))
        self._keep_slopes(name, *map(np.concatenate, zip(*found)))

    def matrix(self, name: str) -> Any:
        """Later models may have had further entries."""
        self.slopes[name].resize(len(self.own), len(self.nominal[name]))
        return self.slopes[name].tocsr()

    def _first_miss(self, found: np.ndarray, expected: np.ndarray) -> int | None:
        sizes = np.nan_to_num(abs(self.own), posinf=0.0) + abs(found)
        floor = RTOL * RTOL * sizes.max() + tolerances.DRIFT * min(sizes.max(), 1.0)
        misses = np.flatnonzero(abs(found - expected) > RTOL * sizes + floor)
        return int(misses[0]) if len(misses) else None

    def miss(self, moves: Moves) -> int | None:
        """A number that the linear map gets wrong at this point."""
        found = self.change(moves)
        return self._first_miss(found, sum((self.matrix(name) @ move for name, move in moves.items()), 0 * found))

    def _mend(self, name: str, move: np.ndarray) -> None:
        """Probing every element is slow, so first see that the factor is linear along one line."""
        if (place := self.miss({name: move})) is None:
            return
        if len(move) > 1:
            part, whole = self.change({name: 0.25 * move}), self.change({name: move})
            place = self._first_miss(whole, 4 * np.pad(part, (0, len(whole) - len(part))))
        if place is None:
            self.probe_each_element(name)
            place = self.miss({name: move})
        if place is not None:
            self._refuse([name], place)

    def test(self, moves: Moves) -> None:
        """Raises, with the fewest factors that it can name, unless the map is right here or can be mended."""
        if self.miss(moves) is None:
            return
        for name, move in moves.items():
            self._mend(name, move)
        if (place := self.miss(moves)) is None:
            return
        for name in list(moves):
            rest = {other: move for other, move in moves.items() if other != name}
            if len(rest) > 1 and (missed := self.miss(rest)) is not None:
                moves, place = rest, missed
        self._refuse(moves, place)

    def test_points(self) -> list[Moves]:
        """Nothing changes its sign, which the function may not allow. A 0 only rises."""
        rng = np.random.default_rng(0)

        def move(name: str, low: float, high: float) -> np.ndarray:
            nominal = self.nominal[name]
            shares = rng.uniform(low, high, len(nominal))
            return np.where(nominal == 0, shares * self._step(name), (shares - 1) * nominal)

        return [{name: move(name, *shares) for name in self.factors} for shares in TEST_RANGES if self.factors]

    def dependences(self) -> list[Dependence]:
        matrices = {name: self.matrix(name) for name in self.factors}
        terms = sum((abs(matrices[name]) @ abs(values) for name, values in self.nominal.items()), abs(self.own))
        intercept = self.own - sum(matrices[name] @ values for name, values in self.nominal.items())
        intercept = _tidied(intercept, 32 * tolerances.EPSILON * terms)
        by_field = (
            affine(field, places, intercept[span], {name: matrix[span] for name, matrix in matrices.items()})
            for field, (span, places) in self.numbering.fields().items()
        )
        return list(itertools.chain(*by_field))


@np.errstate(all="ignore")
def _tidied(values: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Within their noise, differences are 0 or short decimals. So bounds that meet in the function's model still do."""
    unique, places = np.unique(values, return_inverse=True)
    short = np.array([float(f"{value:.11g}") for value in unique.tolist()])[places]
    return np.where(abs(values) <= noise, 0.0, np.where(abs(short - values) <= noise, short, values))


def _listed(names: Collection[str]) -> str:
    return " and ".join(map(repr, names))


def _sampled_outputs(source: Source) -> dict[str, np.ndarray]:
    """The outputs that are expressions, at one point."""
    x = 1.5 + np.sin(np.arange(source.model._shape[1]))[None]
    point = SimpleNamespace(x=x, _factor=lambda name: source.factors[name].nominal[None])
    return {name: it.compute(point) for name, it in source.outputs.items() if it.is_expression}


def _with_own_factors(output: Output, factors: Mapping[str, Factor], result: Any) -> np.ndarray:
    """The parameters of the model that the function built keep their values."""
    return output.compute(SimpleNamespace(x=result.x, _factor=lambda name: factors[name].nominal[None]))


def _refuse_output(result: Any) -> NoReturn:
    raise InputError("the function builds a factor's value into this expression; give it as one of the study's outputs")


def _outputs(prober: _Prober) -> dict[str, Output]:
    outputs = dict(prober.source.outputs)
    for name, output in prober.source.outputs.items():
        if name in prober.changing:
            outputs[name] = Output(_refuse_output, is_named=False)
        elif output.factors:
            compute = partial(_with_own_factors, output, prober.source.factors)
            outputs[name] = output._replace(compute=compute, factors=frozenset())
    return outputs


def from_function(function: Any, factors: Mapping[Any, Any]) -> Source:
    missing = "factors needs a nominal value for the function's argument {!r}"
    taken = named_arguments(function, [name for name in factors if isinstance(name, str)], missing=missing)
    given = {name: value for name, value in factors.items() if name in taken}  # the others are for formulas
    arrays = sum(isinstance(value, Mapping) or np.size(value) > 1 for value in given.values())
    calls = 1 + len(TEST_RANGES) + len(given) + arrays
    with timed_bar(calls, "auto", "models") as report:
        prober = _Prober(function, given, report)
        for name in prober.factors:
            prober.probe(name)
        for moves in prober.test_points():
            prober.test(moves)
    unused = [name for name in inspect.signature(function).parameters if name not in given]
    return replace(
        prober.source, factors=prober.factors, dependences=prober.dependences(), outputs=_outputs(prober), unused=unused
    )
