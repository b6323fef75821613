"""The types in public signatures. Wherever a NumPy array is named, inputs on a GPU give a CuPy array."""

import os
from collections.abc import Sequence
from typing import Literal, Protocol, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

Backend: TypeAlias = Literal["auto", "cpu", "gpu"]
ProgressChoice: TypeAlias = bool | Literal["auto"]
FilePath: TypeAlias = str | os.PathLike[str]
FloatArray: TypeAlias = NDArray[np.float64]
CodeArray: TypeAlias = NDArray[np.int8]
# One number for each problem: a Python number, or for a batch an array.
Reals: TypeAlias = float | FloatArray
Counts: TypeAlias = int | NDArray[np.int64]
Flags: TypeAlias = bool | NDArray[np.bool_]
Index: TypeAlias = ArrayLike | slice | tuple[object, ...]


class SparseMatrix(Protocol):
    """A SciPy sparse array or matrix."""

    def tocoo(self) -> object: ...


class Box(Protocol):
    """Such as `scipy.optimize.Bounds`."""

    lb: ArrayLike
    ub: ArrayLike


MatrixLike: TypeAlias = ArrayLike | SparseMatrix
BoundsLike: TypeAlias = ArrayLike | Sequence[ArrayLike | None] | Sequence[Sequence[float | None]] | Box


class SweepOptions(TypedDict, total=False):
    engine: Literal["auto", "dense", "sparse"] | None
    method: Literal["auto", "primal", "dual"] | None
    pricing: Literal["auto", "dantzig", "devex", "steepest", "bland"] | None
    ratio_test: Literal["auto", "textbook", "harris", "bound_flipping"] | None
    representation: Literal["auto", "column", "row"] | None
    presolve: bool | None
    scaling: bool | None
    feasibility_tol: float | None
    optimality_tol: float | None
    maxiter: int | None
    time_limit: float | None
    threads: int | None
    mip_rel_gap: float | None
    node_limit: int | None


class Options(SweepOptions, total=False):
    """The keywords of `solve`, which describes them."""

    progress: ProgressChoice


class SolverOptions(Options, total=False):
    basis: ArrayLike | None
    backend: Backend


class Fields(TypedDict, total=False):
    """A model's numbers."""

    c: ArrayLike
    A: MatrixLike
    row_lower: ArrayLike
    row_upper: ArrayLike
    col_lower: ArrayLike
    col_upper: ArrayLike
    offset: ArrayLike


class ModelFields(Fields, total=False):
    maximize: bool
    integrality: ArrayLike | None
    row_names: Sequence[str] | None
    col_names: Sequence[str] | None
