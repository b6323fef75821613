"""The answers of a study, by name."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from fastlp_kernels.lp.problems import Answers
from fastlp_kernels.operand import pick

from .._linear.result import Result
from .._model.algebra import Expression
from .._model.model import Model, labels
from .._model.targets import Names
from .._support.errors import InputError, UnknownNameError, library_of, suggestion
from .._support.types import Reals
from .factors import FactorValues, element_names
from .source import Output, Source, selected


class StudyResult(Result):
    """What `Study.solve` returns: a `Result` whose outputs and duals can be read by name.

    ``result["co2"]``, or ``result[variable]`` with the modelling tool's own object, is an output. It has the batch's
    axes and then its own shape, and is NaN where there is no solution.

    Attributes
    ----------
    backend : {"cpu", "gpu"}
        Where it was solved.
    """

    def __init__(
        self,
        model: Model,
        answers: Answers,
        backend: str,
        source: Source,
        outputs: Mapping[str, Output],
        factors: dict[str, np.ndarray],
    ) -> None:
        super().__init__(model, answers, backend)
        self._source, self._outputs = source, outputs
        self._factors = factors  # those that outputs read, with the batch's axes

    def _pick(self, index: Any) -> Self:
        picked = super()._pick(index)
        picked._factors = {name: pick(array, len(self.batch_shape), index) for name, array in self._factors.items()}
        return picked

    def _flattened(self) -> Self:
        """With one batch axis."""
        rank, count = len(self.batch_shape), math.prod(self.batch_shape)
        if rank == 1:
            return self
        flat = copy.copy(self)
        vars(flat).pop("farkas", None)
        vars(flat).pop("ray", None)
        flat._answers = Answers._make(array.reshape(count, *array.shape[rank:]) for array in self._answers)
        flat._factors = {name: array.reshape(count, *array.shape[rank:]) for name, array in self._factors.items()}
        return flat

    def _factor(self, name: str) -> np.ndarray:
        return self._factors[name]

    def _duals(self, rows: np.ndarray) -> np.ndarray:
        duals, signs = selected(self.row_duals, rows), self._source.dual_signs
        return duals if signs is None or not len(signs) else duals * signs[rows] + 0.0

    def _with_batch_axes(self, values: np.ndarray) -> Reals:
        values = values.reshape(self.batch_shape + values.shape[1:])
        return values if values.ndim else float(values)

    def _name_of(self, thing: Any, what: str) -> str:
        name = thing if isinstance(thing, str) else self._source.name_of(thing)
        if name is None:
            raise UnknownNameError(f"this {type(thing).__name__} is not one of the study's {what}")
        return name

    def _output(self, name: str) -> np.ndarray:
        """For a result with one batch axis."""
        try:
            values = self._outputs[name].compute(self)
        except InputError as error:
            raise InputError(f"output {name!r}: {error}") from None
        is_unsolved = np.isnan(self.fun)
        if is_unsolved.any() or not values.flags.writeable:
            values = np.where(is_unsolved.reshape(-1, *[1] * (values.ndim - 1)), np.nan, values)
        return values

    def _element(self, name: str) -> np.ndarray:
        """Such as "sent[a,b]", of the output "sent"."""
        for whole in (it for it in self._outputs if name.startswith(f"{it}[")):
            values = self._output(whole)
            if name in (names := element_names(whole, values.shape[1:], self._outputs[whole].labels)):
                return values.reshape(len(values), len(names))[:, names.index(name)]
        if name in (columns := self.by_name()):
            return np.asarray(columns[name])
        raise UnknownNameError(f"there is no output named {name!r}{suggestion(name, self._outputs)}")

    def __getitem__(self, index: Any) -> Any:
        """An output, by its name or the tool's object; or the problems at a NumPy index into the batch."""
        if isinstance(index, Expression) or not (isinstance(index, str) or library_of(index)):
            return super().__getitem__(index)
        name, flat = self._name_of(index, "variables"), self._flattened()
        return self._with_batch_axes(flat._output(name) if name in self._outputs else flat._element(name))

    def dual(self, constraint: object) -> Reals:
        """The duals of a constraint, in the shape and with the sign that its modelling tool gives them.

        Parameters
        ----------
        constraint : str or the tool's constraint
            Its name, or that of one of its rows.

        Examples
        --------
        >>> model = fastlp.Model([12, 16], [[1, 2], [1, 1]], [40, 30], np.inf, row_names=["protein", "iron"])
        >>> fastlp.Study(model).solve().dual("iron")
        8.0
        """
        name = self._name_of(constraint, "linear constraints")
        rows = self._source.constraints.get(name)
        if rows is None:
            found = Names(labels(self._names[0], "r", self.row_duals.shape[-1]), "constraint").find(name)
            rows = np.array(found if len(found) > 1 or "*" in name else found[0])
        return self._with_batch_axes(self._flattened()._duals(rows))


def factors_for_outputs(outputs: Mapping[str, Output], values: FactorValues) -> dict[str, np.ndarray]:
    """Copies, as an output is computed only when it is read, and the caller may have reused its arrays by then."""
    operands = {name: values.operands[name] for output in outputs.values() for name in output.factors}
    return {name: np.broadcast_to(it.whole().copy(), values.batch_shape + it.shape) for name, it in operands.items()}
