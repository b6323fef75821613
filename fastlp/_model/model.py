"""A linear program, or a batch of them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fastlp_kernels.lp.sparse import SparseOperand
from fastlp_kernels.operand import Operand

from .._backends.devices import on_inputs_device
from .._support.arrays import batch_shape_of, frozen
from .._support.errors import InputError, modelling_hint, suggestion
from .._support.limits import check_dense_size, check_values
from .._support.types import CodeArray, FloatArray, Index, MatrixLike, ModelFields, Reals
from .algebra import Constraint, Expression
from .building import model_fields
from .describing import describe_model
from .duality import dual_fields
from .fields import FORMS, admit_field, admit_integrality, admit_names, as_names, as_numbers, kinds_of, shaped, sized
from .labels import aligned
from .matrix import roundings_of, shape_of, to_scipy

if TYPE_CHECKING:
    from scipy.sparse import sparray

LABELS = ("maximize", "integrality", "row_names", "col_names")


def _operand(name: str, doc: str) -> Any:
    return property(on_inputs_device(lambda model: frozen(model._operands[name])), doc=doc)


class Model:
    """A linear or integer program, or a batch of them.

    Minimise or maximise ``c.x + offset`` with ``row_lower <= A x <= row_upper`` and ``col_lower <= x <= col_upper``.
    Leading axes are the batch, and broadcast. A model is immutable. It copies what the batch shares, but only views the
    arrays that have batch axes: do not change those while it is in use.

    A pickle carries a model to another process of the same release. It is not a storage format; `write` a file instead.

    Parameters
    ----------
    c : array_like, (..., n)
        The costs.
    A : array_like or SciPy sparse array, (..., m, n)
        A sparse one stays sparse.
    row_lower, row_upper : array_like, (..., m)
        Each may be one number for all. Infinity is no bound.
    col_lower, col_upper : array_like, (..., n)
        Likewise.
    maximize : bool
        The sense of the objective.
    offset : array_like, (...)
        The objective's constant.
    integrality : array_like, (n,)
        1 for each integer variable, the same in all problems. 2 is semi-continuous: 0, or within its bounds. 3 is
        semi-integer.
    row_names, col_names : sequence of str
        For results, sweeps and files. By default they are r0, r1, ... and x0, x1, ...

    Attributes
    ----------
    batch_shape : tuple of int
        Empty for one problem.
    maximize : bool
        As given.
    integrality : ndarray or None
        None if no variable is an integer.
    row_names, col_names : tuple of str or None
        As given.

    Examples
    --------
    >>> fastlp.Model([12, 16], [[1, 2], [1, 1]], row_lower=[[40, 30], [50, 30]], row_upper=np.inf)
    <Model: minimize, 2 rows, 2 columns, batch (2,)>
    """

    c: FloatArray = _operand("c", "The costs, (..., n).")
    row_lower: FloatArray = _operand("row_lower", "The rows' lower bounds, (..., m).")
    row_upper: FloatArray = _operand("row_upper", "The rows' upper bounds, (..., m).")
    col_lower: FloatArray = _operand("col_lower", "The variables' lower bounds, (..., n).")
    col_upper: FloatArray = _operand("col_upper", "The variables' upper bounds, (..., n).")
    batch_shape: tuple[int, ...]
    maximize: bool
    integrality: CodeArray | None
    row_names: tuple[str, ...] | None
    col_names: tuple[str, ...] | None
    _operands: dict[str, Operand]
    _roundings: dict[str, float]  # of the operands that came in a type coarser than float64

    @on_inputs_device
    def __init__(
        self,
        c: ArrayLike,
        A: MatrixLike,
        row_lower: ArrayLike,
        row_upper: ArrayLike,
        col_lower: ArrayLike = 0,
        col_upper: ArrayLike = math.inf,
        *,
        maximize: bool = False,
        offset: ArrayLike = 0,
        integrality: ArrayLike | None = None,
        row_names: Iterable[str] | None = None,
        col_names: Iterable[str] | None = None,
    ) -> None:
        row_names, col_names = as_names("row_names", row_names), as_names("col_names", col_names)
        numbers = dict(zip(FORMS, (c, A, row_lower, row_upper, col_lower, col_upper, offset)))
        given = aligned({**numbers, "integrality": integrality}, row_names, col_names)
        integrality = given.pop("integrality")
        arrays = shaped({name: as_numbers(name, value) for name, value in given.items()})
        batch_shape = batch_shape_of({name: (shape_of(arrays[name]), rank) for name, (rank, _) in FORMS.items()})
        operands = {name: admit_field(name, array, batch_shape) for name, array in arrays.items()}
        self._assemble(operands, roundings_of(arrays), batch_shape, maximize, integrality, row_names, col_names)

    def _assemble(
        self,
        operands: dict[str, Operand],
        roundings: dict[str, float],
        batch_shape: tuple[int, ...],
        maximize: Any,
        integrality: Any,
        row_names: Any = None,
        col_names: Any = None,
    ) -> Model:
        """Fill a new model from operands whose shapes and shared numbers are known to be good."""
        m, n = operands["A"].shape
        if not isinstance(maximize, bool | np.bool_ | int) or maximize not in (0, 1):
            raise InputError(f"maximize must be True or False, not {maximize!r:.40}")
        self.__dict__.update(
            _operands=operands,
            _roundings=roundings,
            batch_shape=batch_shape,
            maximize=bool(maximize),
            integrality=admit_integrality(integrality, n),
            row_names=admit_names("row_names", row_names, m),
            col_names=admit_names("col_names", col_names, n),
        )
        return self

    @property
    @on_inputs_device
    def A(self) -> FloatArray:
        """The matrix as a dense array, which a sparse model makes only when it is asked for."""
        matrix = self._operands["A"]
        if isinstance(matrix, SparseOperand):
            m, n = matrix.shape
            check_dense_size(m, n, "model.A", "use model.sparse_A")
            check_values("model.A", 1 if matrix.shared else math.prod(matrix.batch_shape), m * n)
        return frozen(matrix)

    @property
    def sparse_A(self) -> sparray:
        """The matrix as a SciPy `csr_array`, or as a `coo_array` if it has batch axes."""
        return to_scipy(self._operands["A"])

    @property
    def offset(self) -> Reals:
        """The objective's constant."""
        offset = frozen(self._operands["offset"])
        return offset if offset.ndim else float(offset)

    @property
    def _shape(self) -> tuple[int, ...]:
        return self._operands["A"].shape

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a Model is immutable; use model.replace({name}=...)")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("a Model is immutable")

    @on_inputs_device
    def replace(self, **fields: Unpack[ModelFields]) -> Model:
        """A model with some of the constructor's arguments changed.

        Parameters
        ----------
        **fields
            Any of those of `Model`.

        Examples
        --------
        >>> model = fastlp.Model([12, 16], [[1, 2], [1, 1]], row_lower=[40, 30], row_upper=np.inf)
        >>> model.replace(c=[[12, 16], [20, 16], [1, 1]]).batch_shape
        (3,)
        """
        names = (*FORMS, *LABELS)
        for name in fields.keys() - names:
            raise InputError(f"a Model has no field {name!r}{suggestion(name, names)}")
        if fields.keys() <= FORMS.keys() and (model := self._with_numbers(dict(fields))):
            return model
        kept = {name: self._operands[name].compact() if name in FORMS else getattr(self, name) for name in names}
        model = Model(**{**kept, **fields})
        model._roundings.update({name: it for name, it in self._roundings.items() if name not in fields})
        return model

    def _with_numbers(self, fields: dict[str, Any]) -> Model | None:
        """Only the new numbers are examined. None if they change the number of rows or columns."""
        m, n = self._shape
        arrays = {name: as_numbers(name, it) for name, it in aligned(fields, self.row_names, self.col_names).items()}
        if ("A" in arrays and arrays["A"].shape[-2:] != (m, n)) or ("c" in arrays and arrays["c"].shape[-1:] != (n,)):
            return None
        arrays = {name: array if name == "A" else sized(name, array, m, n) for name, array in arrays.items()}
        shapes = {name: (it.batch_shape, 0) for name, it in self._operands.items() if it.batch_shape}
        batch_shape = batch_shape_of(shapes | {name: (shape_of(it), FORMS[name][0]) for name, it in arrays.items()})
        operands = self._operands | {name: admit_field(name, array, batch_shape) for name, array in arrays.items()}
        roundings = {name: it for name, it in self._roundings.items() if name not in arrays} | roundings_of(arrays)
        model = object.__new__(Model)
        vars(model).update(vars(self), _operands=operands, _roundings=roundings, batch_shape=batch_shape)
        return model

    def _arrays(self) -> list[Any]:
        operands = vars(self).get("_operands", {}).values()
        return [part for operand in operands if operand.is_on_device for part in operand.parts]

    @on_inputs_device
    def _on_host(self) -> Model:
        return self._vary({name: it.on_host().compact() for name, it in self._operands.items() if it.is_on_device})

    @classmethod
    def build(
        cls,
        *,
        minimize: Expression | None = None,
        maximize: Expression | None = None,
        subject_to: Iterable[Constraint] | Mapping[str, Constraint] = (),
    ) -> Model:
        """A model from expressions in `variables`. Its columns are in the order that those were made.

        Parameters
        ----------
        minimize, maximize : Expression
            The objective. Give one of the two.
        subject_to : list or dict of Constraint
            The keys of a dict name the rows.

        Examples
        --------
        >>> x, y = fastlp.variables("x y")
        >>> model = fastlp.Model.build(maximize=3 * x + y, subject_to={"room": x + y <= 4})
        >>> fastlp.solve(model).by_name()
        {'x': 4.0, 'y': 0.0}
        """
        return cls(**model_fields(minimize, maximize, subject_to))

    def relaxed(self) -> Model:
        """The same model with every variable continuous. A semi-continuous one's bounds reach to 0."""
        if not self._has_semicontinuous:
            return self.replace(integrality=None)
        model, is_semi = self._on_host(), kinds_of(self.integrality, self._shape[1])[1]
        lower = np.where(is_semi, np.minimum(model.col_lower, 0), model.col_lower)
        upper = np.where(is_semi, np.maximum(model.col_upper, 0), model.col_upper)
        return model._vary({"col_lower": lower, "col_upper": upper, "integrality": None})

    @property
    def _has_semicontinuous(self) -> bool:
        return self.integrality is not None and bool(self.integrality.max() > 1)

    @on_inputs_device
    def dual(self) -> Model:
        """The dual of each problem. It has the same optimum, and its first m variables are the row duals.

        Examples
        --------
        >>> model = fastlp.Model([12, 16], [[1, 2], [1, 1]], row_lower=[40, 30], row_upper=np.inf)
        >>> fastlp.solve(model.dual()).x
        array([4., 8.])
        """
        check_continuous(self, "dual")
        return Model(**dual_fields(self, row_labels(self), col_labels(self)))

    @on_inputs_device
    def __getitem__(self, index: Index) -> Model:
        """The problems at a NumPy index into the batch."""
        if not self.batch_shape:
            raise IndexError("this model is one problem, not a batch")
        picked = {
            name: operand.pick(self.batch_shape, index).compact()
            for name, operand in self._operands.items()
            if operand.batch_shape
        }
        return self._vary(picked)

    def _vary(self, fields: dict[str, Any]) -> Model:
        """As `replace`, with numbers that come from the model's own and so are no more precise."""
        model = self.replace(**fields)
        model._roundings.update(self._roundings)
        return model

    def __str__(self) -> str:
        return describe_model(self, row_labels(self), col_labels(self)) if all(self.batch_shape) else repr(self)

    def __repr__(self) -> str:
        m, n = self._shape
        counts = zip(map(np.count_nonzero, kinds_of(self.integrality, n)), ("integer", "semi-continuous"))
        integers = "".join(f", {count} {kind}" for count, kind in counts if count)
        batch = f", batch {self.batch_shape}" if self.batch_shape else ""
        return f"<Model: {'maximize' if self.maximize else 'minimize'}, {m} rows, {n} columns{integers}{batch}>"


def labels(names: tuple[str, ...] | None, prefix: str, count: int) -> tuple[str, ...]:
    return names or tuple(f"{prefix}{i}" for i in range(count))


def row_labels(model: Model) -> tuple[str, ...]:
    """The rows' names, or r0, r1, ... if they have none."""
    return labels(model.row_names, "r", model._shape[0])


def col_labels(model: Model) -> tuple[str, ...]:
    """The columns' names, or x0, x1, ... if they have none."""
    return labels(model.col_names, "x", model._shape[1])


def check_model(model: Any) -> None:
    if not isinstance(model, Model):
        hint = "; fastlp.read(path) makes one" if isinstance(model, str) or hasattr(model, "__fspath__") else ""
        raise InputError(f"model must be a fastlp.Model, not {type(model).__name__}{hint or modelling_hint(model)}")


def check_single(model: Any, feature: str) -> None:
    check_model(model)
    if model.batch_shape:
        raise InputError(f"{feature} takes one problem, not a batch of shape {model.batch_shape}; pick one by index")


def check_continuous(model: Any, feature: str) -> None:
    check_model(model)
    if model.integrality is not None:
        raise InputError(f"{feature} is not for models with integer variables; model.relaxed() or --relax drops them")


def check_dense(model: Model, feature: str) -> None:
    m, n = model._shape
    check_dense_size(m, n, f"for {feature}, the problem", "")
