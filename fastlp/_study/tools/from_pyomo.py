"""A Pyomo model as a source. Only its public interface is used."""

import contextlib
import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent

from ..._model.matrix import from_entries
from ..._model.model import Model
from ..._support.errors import InputError
from ..factors import Factor, label_of
from ..graph import Node, Program, Term, leaf, total
from ..source import ABSENT, Dependence, Output, Source, distinct, variable
from .pyomo_expressions import Linear, Translator, X

SUPPORTED = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)  # of the components that can be active


@contextlib.contextmanager
def _naming(kind: str, component: Any) -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise InputError(f"{kind} {component.name!r}: its expression is nested too deeply") from None
    except ValueError as error:  # also Pyomo's own, as for a variable that is fixed to no value
        raise InputError(f"{kind} {component.name!r}: {error}") from None


def _shape(component: Any) -> tuple[int, ...]:
    return (len(component),) if component.is_indexed() else ()


def _elements(parameter: Any) -> list[Any]:
    """A scalar Param that has no value yet lists no elements."""
    return list(parameter.values()) if parameter.is_indexed() else [parameter]


def _labels(component: Any) -> list[str] | None:
    return distinct(map(label_of, component.keys())) if component.is_indexed() else None


def _check_supported(model: Any) -> None:
    if not isinstance(model, BlockData):
        raise InputError(f"expected a Pyomo ConcreteModel, not {type(model).__name__}")
    if not model.is_constructed():
        raise InputError("an AbstractModel has no numbers; pass model.create_instance(data)")
    for it in model.component_objects(active=True):
        if isinstance(it, ActiveComponent) and it.ctype not in SUPPORTED and it.ctype.__name__ != "Port":
            kind = it.ctype.__name__
            raise InputError(
                f"{kind} {it.name!r} is not a linear constraint; first apply a transformation that makes it so"
            )


def _numbers(parameter: Any) -> np.ndarray | None:
    """NaN where it has no value. None unless it holds numbers."""
    values = [pyo.value(it, exception=False) for it in _elements(parameter)]
    if not values or not all(it is None or isinstance(it, int | float | np.number) for it in values):
        return None
    return np.array(values, float).reshape(_shape(parameter))


def _expression(program: Program, shape: tuple[int, ...], result: Any) -> np.ndarray:
    arrays = {name: result.x if name == X else result._factor(name) for name in program.names}
    values = program({name: array.reshape(len(array), math.prod(array.shape[1:])) for name, array in arrays.items()})
    return np.broadcast_to(values, (len(result.x), values.shape[1])).reshape(len(result.x), *shape)


def _name_of(thing: Any) -> str | None:
    return thing.name if hasattr(thing, "parent_block") else None


class _Reader:
    def __init__(self, model: Any) -> None:
        self.given = model
        self.factors: dict[str, Factor] = {}
        leaves: dict[int, Term] = {}
        for it in model.component_objects(pyo.Param):
            if it.mutable and (nominal := _numbers(it)) is not None:
                self.factors[it.name] = Factor(nominal, _labels(it))
                leaves |= {id(element): leaf(it.name, i) for i, element in enumerate(_elements(it))}
        self.variables: list[Any] = []
        self._columns: dict[int, int] = {}
        for it in model.component_data_objects(pyo.Var):
            self.column_of(it)
        self.translator = Translator(leaves, self.column_of)
        self.dependences: list[Dependence] = []

    def column_of(self, variable: Any) -> int:
        if id(variable) not in self._columns:
            self._columns[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return self._columns[id(variable)]

    def _objective(self) -> tuple[Linear, bool]:
        objectives = list(self.given.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise InputError(f"objectives {objectives[0].name!r} and {objectives[1].name!r} are both active")
        if not objectives:
            return Linear({}, 0.0), False
        with _naming("objective", objectives[0]):
            return self.translator.linear(objectives[0].expr), objectives[0].sense == pyo.maximize

    def _side(self, bound: Any, absent: float, constant: Term = 0.0) -> Term:
        return absent if bound is None else total([self.translator.term(bound), constant], [1.0, -1.0])

    def _row(self, constraint: Any) -> tuple[dict[int, Term], Term, Term]:
        with _naming("constraint", constraint):
            lower, body, upper = constraint.to_bounded_expression()
            coefficients, constant = self.translator.linear(body)
            return coefficients, self._side(lower, -math.inf, constant), self._side(upper, math.inf, constant)

    def _bounds(self, it: Any) -> tuple[Term, Term]:
        with _naming("variable", it):
            if it.fixed and it.value is None:
                raise InputError("it is fixed, but has no value")
            if not (it.fixed or it.is_continuous() or it.is_integer()):
                raise InputError("its domain is neither an interval nor a range of integers")
            return (
                (float(it.value),) * 2
                if it.fixed
                else (self._side(it.lower, -math.inf), self._side(it.upper, math.inf))
            )

    def _field(self, field: str, terms: Any, places: np.ndarray | None = None) -> np.ndarray:
        """Its constants. The other terms are noted as a dependence."""
        if driven := [i for i, term in enumerate(terms) if isinstance(term, Node)]:
            program = Program([terms[i] for i in driven])
            self.dependences.append(
                Dependence(field, np.array(driven) if places is None else places[driven], program.names, program)
            )
        return np.array([0.0 if isinstance(term, Node) else term for term in terms])

    def model(self, constraints: list[Any]) -> Model:
        (costs, offset), maximize = self._objective()
        rows = [self._row(it) for it in constraints]
        n = len(self.variables)
        if not n:
            raise InputError("the model has no variables")
        places = np.array([i * n + j for i, row in enumerate(rows) for j in row[0]], np.int64)
        entries = self._field("A", [term for row in rows for term in row[0].values()], places)
        used = {*costs, *(places % n).tolist()}
        bounds = [self._bounds(it) for it in self.variables]
        return Model(
            self._field("c", [costs.get(j, 0.0) for j in range(n)]),
            from_entries((len(rows), n), *np.divmod(places, n), entries),
            self._field("row_lower", [row[1] for row in rows]),
            self._field("row_upper", [row[2] for row in rows]),
            self._field("col_lower", [lower for lower, _ in bounds]),
            self._field("col_upper", [upper for _, upper in bounds]),
            maximize=maximize,
            offset=self._field("offset", [offset])[0],
            integrality=[j in used and it.is_integer() and not it.fixed for j, it in enumerate(self.variables)],
            row_names=distinct(it.name for it in constraints),
            col_names=distinct(it.name for it in self.variables),
        )

    def outputs(self) -> dict[str, Output]:
        """An Expression need not be linear. One that is empty, or calls an external function, is left out."""
        outputs = {
            it.name: variable(np.array([*map(self.column_of, it.values())], np.int64).reshape(_shape(it)), _labels(it))
            for it in self.given.component_objects(pyo.Var)
        }
        for it in self.given.component_objects(pyo.Expression):
            with contextlib.suppress(InputError):
                program = Program([self.translator.term(element, reads_x=True) for element in it.values()])
                compute = partial(_expression, program, _shape(it))
                outputs[it.name] = Output(compute, _labels(it), program.names - {X}, is_expression=True)
        return outputs


def read(given: Any) -> Source:
    _check_supported(given)
    reader = _Reader(given)
    constraints = list(given.component_data_objects(pyo.Constraint, active=True))
    outputs = reader.outputs()
    model = reader.model(constraints)
    rows = {id(it): i for i, it in enumerate(constraints)}
    blocks = {
        it.name: np.array([rows.get(id(element), ABSENT) for element in it.values()], np.int64).reshape(_shape(it))
        for it in given.component_objects(pyo.Constraint, active=True)
        if len(it)
    }
    used = set().union(*(it.factors for it in reader.dependences), *(it.factors for it in outputs.values()))
    factors = {name: it for name, it in reader.factors.items() if name in used or it.has_value}
    return Source(model, outputs, factors, reader.dependences, blocks, name_of=_name_of)
