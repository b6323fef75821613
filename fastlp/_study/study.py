"""`Study`."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fastlp_kernels.lp.problems import Answers

from .._linear.options import settings_from
from .._linear.solve import run, warn_of_invalid
from .._model.model import Model
from .._model.overlay import FIRST, Change, Eagerness, Values, as_changed, overlay
from .._model.targets import KEY, Finder
from .._support.errors import InputError, library_of, suggestion, warn
from .._support.status import Status
from .._support.types import Backend, Options
from .factors import FactorValues, new_factor, nominal_elements, read_values, values_of
from .formulas import BASE, read_formulas
from .numbering import first_invalid
from .outputs import FUN, read_outputs
from .probing import from_function
from .result import StudyResult, factors_for_outputs
from .source import Dependence
from .tools import own_model, source_of

if TYPE_CHECKING:
    from pandas import DataFrame

MAX_FIELD_BYTES = 32 << 20  # a larger field of a batch is computed a chunk at a time


class Study:
    """A model with named factors that drive its numbers, and named outputs that are read from its answer.

    The source is read once, and never changed. `solve` takes many values of the factors, and `sweep` draws them.

    Parameters
    ----------
    source : Model, a model of CVXPY, Pyomo, linopy, PyPSA or PuLP, or a function that builds one
        CVXPY's Parameters and Pyomo's mutable Params are factors already. The variables, and Pyomo's named Expressions,
        are outputs. A function gets the `factors` that it has arguments for. It is called a few times for each, and
        the model's numbers must be linear in them.
    factors : dict
        Nominal values by name: numbers or arrays.
    formulas : dict
        A key is a sweep's, such as "rhs:demand*". A value is arithmetic on the factors and on ``base``, the model's own
        numbers, with ``min``, ``max``, ``abs``, ``exp``, ``log`` and ``sqrt``. It is parsed, never run as code. It may
        also be a NumPy function whose arguments have those names.
    outputs : dict
        By name: such text, which may also use ``fun``, ``sum('pattern')`` of variables, ``dual('row')`` and earlier
        outputs; or a function of the result, and of any factors that its further arguments name.

    Examples
    --------
    >>> diet = fastlp.Model([12, 16], [[1, 2], [1, 1]], row_lower=[40, 30], row_upper=np.inf)
    >>> study = fastlp.Study(diet, {"hunger": 1}, {"rhs:*": "base * hunger"}, {"bags": "sum('*')"})
    >>> result = study.solve({"hunger": [1, 2]})
    >>> result.fun, result["bags"]
    (array([400., 800.]), array([30., 60.]))
    """

    def __init__(
        self,
        source: object,
        factors: Mapping[Any, ArrayLike] | None = None,
        formulas: Mapping[str, object] | None = None,
        outputs: Mapping[str, object] | None = None,
    ) -> None:
        factors, formulas, outputs = (
            _as_mapping(name, it) for name, it in (("factors", factors), ("formulas", formulas), ("outputs", outputs))
        )
        is_function = callable(source) and not library_of(source)
        self._source = from_function(source, factors) if is_function else source_of(source)
        self._factors = dict(self._source.factors)
        for name, value in self._by_name(factors).items():
            _check_name(name, self._factors)
            self._factors[name] = new_factor(name, value, self._factors.get(name))
        self._model = own_model(self._source, self._factors)
        self._formulas = read_formulas(formulas, self._model, self._factors)
        self._defined = read_outputs(outputs, Finder(self._model), self._factors, self._source.outputs)
        self._outputs = self._defined | self._source.outputs
        self._check_all_are_used()

    def _check_all_are_used(self) -> None:
        """A factor that nothing reads is most likely a mistyped one of the source's."""
        used = set().union(*(it.factors for it in self._formulas), *(it.factors for it in self._defined.values()))
        for name in self._factors.keys() - used - self._source.factors.keys():
            if hint := suggestion(name, [*self._source.unused, *self._source.factors]):
                raise InputError(f"there is no factor named {name!r} in the model, and no formula uses it{hint}")
            warn(f"factor {name!r} drives nothing: it is not the model's, and no formula or output uses it")

    @property
    def factors(self) -> tuple[str, ...]:
        """Their names."""
        return tuple(self._factors)

    @property
    def outputs(self) -> tuple[str, ...]:
        """Their names: those that were given, and then the source's own."""
        return tuple(self._outputs)

    def model(self, values: Mapping[Any, ArrayLike] | DataFrame | None = None) -> Model:
        """The batch of problems that `solve` would solve for these `values`. Like any batch, it only views them."""
        return self._scenarios(self._values(values))

    def solve(
        self,
        values: Mapping[Any, ArrayLike] | DataFrame | None = None,
        *,
        basis: ArrayLike | None = None,
        backend: Backend = "auto",
        **options: Unpack[Options],
    ) -> StudyResult:
        """Solve the model for each scenario of the factors.

        Parameters
        ----------
        values : dict or DataFrame
            By a factor's name, the tool's own object, or an element's name such as "wind[3]". The leading axes are the
            batch, and broadcast; then comes the factor's own shape. A factor that is left out has its nominal value.
        basis, backend, **options
            As in `fastlp.solve`.

        Returns
        -------
        StudyResult
        """
        read = self._values(values)
        threads = settings_from({"threads": options.get("threads")}).threads
        model = self._scenarios(read, (), threads)
        answers, used = run(model, False, basis=basis, backend=backend, **options)
        if not self._warn_of_refused(read, answers.status):
            warn_of_invalid(answers.status)
        return self._result(model, answers, used, read)

    def __repr__(self) -> str:
        return f"<Study: {len(self._factors)} factors, {len(self._outputs)} outputs, of {self._model!r}>"

    def _by_name(self, given: Mapping[Any, Any]) -> dict[str, Any]:
        named: dict[str, Any] = {}
        for key, value in given.items():
            name = key if isinstance(key, str) else self._source.name_of(key)
            if name is None:
                raise InputError(f"{key!r:.60} is not one of the study's factors")
            if name in named:
                raise InputError(f"factor {name!r} is given twice")
            named[name] = value
        return named

    def _values(self, values: Any) -> FactorValues:
        if hasattr(values, "iloc") and hasattr(values, "columns"):
            if values.columns.has_duplicates:
                raise InputError(f"factor {values.columns[values.columns.duplicated()][0]!r} is given twice")
            is_label = {name: it.dtype.kind in "OTU" and name not in self._factors for name, it in values.items()}
            values = {name: column.to_numpy() for name, column in values.items() if not is_label[name]}
        return read_values(self._factors, self._by_name(_as_mapping("values", values)))

    def _finder(self) -> Finder:
        shapes = {name: factor.nominal.shape for name, factor in self._factors.items()}
        return Finder(self._model, nominal_elements(self._factors), shapes)

    def _nominal_model(self) -> Model:
        """With the formulas too, unless they give no valid model there."""
        model = self._scenarios(values_of(self._factors, {})) if self._formulas else self._model
        return self._model if first_invalid(model) else model

    def _scenarios(self, values: FactorValues, drawn: Sequence[Change] = (), threads: int | None = 1) -> Model:
        return overlay(
            self._model, self._changes(values, drawn), values.batch_shape, Eagerness(MAX_FIELD_BYTES, threads)
        )

    def _changes(self, values: FactorValues, drawn: Sequence[Change]) -> list[Change]:
        """The source's own dependence on the factors comes first, then a sweep's `drawn` numbers, then the formulas."""
        changes = [_change(it, values) for it in self._source.dependences if it.factors & values.given]
        changes += drawn
        changes += [change for formula in self._formulas for change in formula.changes(values, changes)]
        if restricted := [name for name in self._factors if self._factors[name].allows and name in values.given]:
            offset, is_shared = as_changed(np.array([self._model.offset]), np.array(["offset"]), FIRST, changes)
            checked = partial(self._unless_refused, restricted, values, offset)
            changes.append(Change("offset", FIRST, checked, is_shared and values.are_shared(restricted)))
        return changes

    def _is_allowed(self, name: str, values: FactorValues, scenarios: np.ndarray) -> np.ndarray:
        allows = self._factors[name].allows
        return allows(values.take(name, scenarios)) if allows else np.ones(1, bool)

    def _unless_refused(
        self, names: Collection[str], values: FactorValues, offset: Values, scenarios: np.ndarray
    ) -> np.ndarray:
        """The tool's reformulation may rest on a factor's sign. A NaN offset makes the scenario INVALID."""
        numbers = offset(scenarios)
        for name in names:
            numbers = np.where(self._is_allowed(name, values, scenarios)[:, None], numbers, math.nan)
        return numbers

    def _warn_of_refused(self, values: FactorValues, status: np.ndarray) -> bool:
        """Returns whether it did."""
        invalid = np.flatnonzero(status == Status.INVALID)
        for name in sorted(values.given) if len(invalid) else ():
            if not self._is_allowed(name, values, invalid[:1]).all():
                cause = f"in the first, factor {name!r} has a value that its attributes, such as nonneg, do not allow"
                warn(f"{len(invalid):,} of {status.size:,} problems have status INVALID; {cause}", RuntimeWarning)
                return True
        return False

    def _result(self, model: Model, answers: Answers, backend: str, values: FactorValues) -> StudyResult:
        factors = factors_for_outputs(self._outputs, values)
        return StudyResult(model, answers, backend, self._source, self._outputs, factors)

    def _driven_by(self, names: Collection[str]) -> dict[str, list[Change]]:
        """By their cause, the changes that would clash with a sweep's own, if it varies these factors."""
        nominal = values_of(self._factors, {})
        found = {f"formula {it.key!r}": it.changes(nominal, ()) for it in self._formulas if not it.uses_base}
        ones = {name: np.ones((1, factor.nominal.size)) for name, factor in self._factors.items()}
        for name in names:
            probe = ones | {name: math.nan * ones[name]}
            found[f"factor {name!r}"] = [
                Change(it.field, it.places[np.isnan(it.compute(probe)[0])], np.asarray)
                for it in self._source.dependences
                if name in it.factors
            ]
        return found


def _computed(dependence: Dependence, values: FactorValues, scenarios: np.ndarray) -> np.ndarray:
    return dependence.compute(values.of(dependence.factors, scenarios))


def _change(dependence: Dependence, values: FactorValues) -> Change:
    compute = partial(_computed, dependence, values)
    return Change(dependence.field, dependence.places, compute, values.are_shared(dependence.factors))


def _as_mapping(name: str, given: Any) -> Mapping[Any, Any]:
    if given is None or isinstance(given, Mapping) or (hasattr(given, "iloc") and given.ndim == 1):
        return {} if given is None else given
    raise InputError(f"{name} must be a dict, not {type(given).__name__}")


def _check_name(name: str, of_source: Collection[str]) -> None:
    if name not in of_source and (name in (BASE, FUN) or KEY.match(name) or not name.strip() or set(name) & set("*[")):
        raise InputError(f"{name!r} cannot be the name of a factor, as it means something else in formulas or sweeps")
