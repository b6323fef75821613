"""A CVXPY problem as a source."""

import math
import warnings
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_array, diags_array, issparse

from ..._model.matrix import from_entries
from ..._model.model import Model
from ..._support.errors import InputError
from ..factors import Factor, element_names
from ..source import ABSENT, Dependence, Source, affine, distinct, variable
from .cvxpy_compiler import Compiled, compile_problem

SYMMETRY_RTOL = 1e-10


def _parts(problem: Any) -> dict[str, Any]:
    """The objective and each constraint as a problem of its own, by a description."""
    parts = {f"the objective, {problem.objective!s:.80},": cp.Problem(problem.objective)}
    for i, constraint in enumerate(problem.constraints):
        parts[f"constraint {i}, {constraint!s:.80},"] = cp.Problem(cp.Minimize(0), [constraint])
    return parts


def _smallest_not_dpp(node: Any) -> Any:
    inner = (_smallest_not_dpp(it) for it in node.args if it.parameters() and not it.is_dpp())
    return next(inner, node)


def _is_linear(problem: Any) -> bool:
    try:
        return not problem.variables() or bool(compile_problem(problem))
    except cp.SolverError:
        return False


def _check_leaves(problem: Any) -> None:
    if not problem.variables():
        raise InputError("the problem has no variables")
    for leaf in (*problem.variables(), *problem.parameters()):
        if leaf.is_complex():
            raise InputError(f"{leaf.name()!r} is complex, which is not supported")
        if isinstance(leaf, cp.CallbackParam):
            raise InputError(f"{leaf.name()!r} is a CallbackParam; make it a Parameter, and compute its values")
        if isinstance(leaf, cp.Variable) and (leaf.attributes["PSD"] or leaf.attributes["NSD"]):
            raise InputError(f"the problem is not linear: variable {leaf.name()!r} is semidefinite")


def _compiled(problem: Any) -> Compiled:
    """Only if it fails is the problem taken apart, to name the cause."""
    _check_leaves(problem)
    try:
        return compile_problem(problem)
    except (cp.SolverError, cp.DCPError, cp.error.DPPError) as error:
        failure = error
    for what, part in _parts(problem).items():
        if not part.is_dcp():
            raise InputError(f"{what} is not linear, nor convex by CVXPY's rules (DCP)")
        if not part.is_dpp():
            culprit = _smallest_not_dpp(part.constraints[0] if part.constraints else part.objective)
            names = " and ".join(repr(it.name()) for it in culprit.parameters())
            raise InputError(f"{what} is not DPP in {names}; make {culprit!s:.60} linear in one Parameter")
        if not _is_linear(part):
            raise InputError(f"{what} is not linear, nor piecewise linear")
    raise InputError(f"the problem is not linear and DPP: {failure}")


def _allows(lower: Any, upper: Any, whole: np.ndarray, mirror: np.ndarray | None, values: np.ndarray) -> np.ndarray:
    """NaN passes, as it makes its scenario INVALID anyway."""
    is_refused = (values < lower) | (values > upper)
    is_refused[:, whole] |= np.floor(values[:, whole]) < values[:, whole]
    if mirror is not None:
        is_refused |= ~np.isclose(values, values[:, mirror], SYMMETRY_RTOL, SYMMETRY_RTOL, equal_nan=True)
    return ~is_refused.any(axis=1)


def _marks(indices: Any, shape: tuple[int, ...]) -> np.ndarray:
    marks = np.zeros(shape or (1,), bool)
    if len(indices):
        marks[tuple(indices)] = True
    return marks.ravel()


def _domain(parameter: Any, elements: np.ndarray) -> Any:
    """The test of its attributes. `elements` are those that the compiled problem reads."""
    attributes, shape = parameter.attributes, parameter.shape
    if not any(it is not None and it is not False for it in attributes.values()):
        return None
    given = [it if isinstance(it, np.ndarray | float | int) else None for it in attributes["bounds"] or (None, None)]
    lower, upper = (
        np.full(shape, default if it is None else it, float).ravel()
        for it, default in zip(given, (-math.inf, math.inf))
    )
    is_boolean, is_integer = _marks(parameter.boolean_idx, shape), _marks(parameter.integer_idx, shape)
    is_zero = ~np.isin(np.arange(parameter.size), elements) & bool(attributes["diag"] or attributes["sparsity"])
    lower = np.where(is_zero | is_boolean | parameter.is_nonneg(), np.maximum(lower, 0), lower)
    upper = np.where(is_zero | parameter.is_nonpos(), np.minimum(upper, 0), np.where(is_boolean, 1, upper))
    is_symmetric = attributes["symmetric"] or attributes["PSD"] or attributes["NSD"]
    mirror = np.arange(parameter.size).reshape(shape).swapaxes(-1, -2).ravel() if is_symmetric else None
    return partial(_allows, lower, upper, np.flatnonzero(is_boolean | is_integer), mirror)


def _factor(parameter: Any, elements: np.ndarray) -> Factor:
    with warnings.catch_warnings(action="ignore"):  # that a sparse value is read as a dense one
        value = parameter.value
    value = math.nan if value is None else value.toarray() if issparse(value) else value
    return Factor(np.full(parameter.shape, value, float), allows=_domain(parameter, elements))


def _orientations(problem: Any, compiled: Compiled) -> np.ndarray:
    """By row, the sign that puts the side with the variables on the left, as "rhs:" expects."""
    signs = np.ones(len(compiled.is_equation))
    for it in problem.constraints:
        if it.id in compiled.constraints and len(it.args) == 2:
            is_upright = bool(it.args[0].variables())
            signs[compiled.constraints[it.id]] = 1 if is_upright == isinstance(it, cp.constraints.Equality) else -1
    return signs


def _constant_part(terms: csr_array) -> np.ndarray:
    return terms[:, [terms.shape[1] - 1]].toarray().ravel()


class _Reader:
    """CVXPY writes a variable's attributes as rows. Those that are constant and have one entry become bounds."""

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self.compiled = compiled = _compiled(problem)
        self.n = len(compiled.is_integer)
        self.sense = -1 if isinstance(problem.objective, cp.Maximize) else 1
        self.signs = _orientations(problem, compiled)
        self.is_side = compiled.columns == self.n
        # The entries of A and the right-hand sides, with each row the right way round.
        self.terms = csr_array(diags_array(self.signs[compiled.rows] * np.where(self.is_side, -1, 1)) @ compiled.terms)
        self.constants = _constant_part(self.terms)
        self.sides = np.zeros(len(self.signs))
        self.sides[compiled.rows[self.is_side]] = self.constants[self.is_side]
        self.is_kept = ~self._is_bound()
        self.new_rows = np.cumsum(self.is_kept) - 1
        self.has_sides = compiled.is_equation | (self.signs > 0), compiled.is_equation | (self.signs < 0)
        parameters = [it for it in problem.parameters() if it.id in compiled.parameters]
        self.parameters = dict(zip(distinct(it.name() for it in parameters), parameters))

    def _is_bound(self) -> np.ndarray:
        rows, m = self.compiled.rows, len(self.signs)
        is_driven = np.diff(self.terms[:, :-1].indptr) > 0
        is_bound = np.bincount(rows[~self.is_side], minlength=m) == 1
        is_bound[rows[is_driven | (~self.is_side & (abs(self.constants) != 1))]] = False
        for its in self.compiled.constraints.values():
            is_bound[its] = False
        return is_bound & ~self.compiled.is_equation

    def _column_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        compiled = self.compiled
        lower, upper = np.where(compiled.is_boolean, 0.0, -math.inf), np.where(compiled.is_boolean, 1.0, math.inf)
        for sign, bounds, tighten in ((1, lower, np.maximum), (-1, upper, np.minimum)):
            chosen = ~self.is_kept[compiled.rows] & ~self.is_side & (self.constants == sign)
            tighten.at(bounds, compiled.columns[chosen], sign * self.sides[compiled.rows[chosen]] + 0.0)
        return lower, upper

    def model(self, row_names: list[str], col_names: list[str]) -> Model:
        compiled, costs = self.compiled, self.sense * _constant_part(self.compiled.costs) + 0.0
        chosen = self.is_kept[compiled.rows] & ~self.is_side
        shape = len(row_names), self.n
        return Model(
            costs[:-1],
            from_entries(shape, self.new_rows[compiled.rows[chosen]], compiled.columns[chosen], self.constants[chosen]),
            np.where(self.has_sides[0], self.sides, -math.inf)[self.is_kept],
            np.where(self.has_sides[1], self.sides, math.inf)[self.is_kept],
            *self._column_bounds(),
            maximize=self.sense < 0,
            offset=costs[-1],
            integrality=compiled.is_boolean | compiled.is_integer,
            row_names=row_names,
            col_names=col_names,
        )

    def _dependence(self, field: str, places: np.ndarray, terms: csr_array) -> list[Dependence]:
        slopes = {}
        for name, parameter in self.parameters.items():
            first, elements = self.compiled.parameters[parameter.id]
            part = terms[:, first : first + len(elements)]
            part.eliminate_zeros()
            slopes[name] = csr_array((part.data, elements[part.indices], part.indptr), (len(places), parameter.size))
        return affine(field, places, _constant_part(terms), slopes)

    def dependences(self) -> list[Dependence]:
        compiled, costs = self.compiled, self.sense * self.compiled.costs
        rows, is_kept = self.new_rows[compiled.rows], self.is_kept[compiled.rows]
        found = self._dependence("c", np.arange(self.n), costs[:-1])
        found += self._dependence("offset", np.arange(1), costs[[self.n]])
        chosen = np.flatnonzero(is_kept & ~self.is_side)
        found += self._dependence("A", rows[chosen] * self.n + compiled.columns[chosen], self.terms[chosen])
        for field, has_side in zip(("row_lower", "row_upper"), self.has_sides):
            chosen = np.flatnonzero(is_kept & self.is_side & has_side[compiled.rows])
            found += self._dependence(field, rows[chosen], self.terms[chosen])
        return found

    def dual_signs(self) -> np.ndarray:
        """CVXPY's multiplier of an inequality is never negative. That of an equation is for left - right = 0."""
        return (self.sense * self.signs * np.where(self.compiled.is_equation, -1, 1))[self.is_kept]


def _line_names(blocks: dict[str, np.ndarray], count: int) -> list[str]:
    """What CVXPY has added for its atoms is "auxiliary"."""
    names = np.array(element_names("auxiliary", (count,)), object)
    for name, places in blocks.items():
        is_present = places.ravel() != ABSENT
        first = np.unique(places.ravel()[is_present], return_index=True)
        names[first[0]] = np.array(element_names(name, places.shape), object)[is_present][first[1]]
    return distinct(names)


def _name_of(names: dict[int, str], thing: Any) -> str | None:
    return names.get(thing.id) if isinstance(thing, cp.Variable | cp.Parameter | cp.Constraint) else None


def read(problem: Any) -> Source:
    if not isinstance(problem, cp.Problem):
        raise InputError(f"expected a cvxpy.Problem, not {type(problem).__name__}")
    reader = _Reader(problem)
    compiled = reader.compiled
    variables = dict(zip(distinct(it.name() for it in problem.variables()), problem.variables()))
    labels = distinct(it.label or f"constraint{i}" for i, it in enumerate(problem.constraints))
    constraints = {name: it for name, it in zip(labels, problem.constraints) if it.id in compiled.constraints}
    rows = {name: np.asarray(reader.new_rows[compiled.constraints[it.id]]) for name, it in constraints.items()}
    # The name that CVXPY makes up for a variable differs from one run of a program to the next.
    is_named = {name: name != f"var{it.id}" for name, it in variables.items()}
    columns = {
        name if is_named[name] else f"variable{i}": compiled.variables[it.id]
        for i, (name, it) in enumerate(variables.items())
    }
    names = {it.id: name for group in (variables, reader.parameters, constraints) for name, it in group.items()}
    return Source(
        model=reader.model(_line_names(rows, int(reader.is_kept.sum())), _line_names(columns, reader.n)),
        outputs={
            name: variable(compiled.variables[it.id], absent=0.0)._replace(is_named=is_named[name])
            for name, it in variables.items()
        },
        factors={name: _factor(it, compiled.parameters[it.id][1]) for name, it in reader.parameters.items()},
        dependences=reader.dependences(),
        constraints=rows,
        dual_signs=reader.dual_signs(),
        name_of=partial(_name_of, names),
    )
