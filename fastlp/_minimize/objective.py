"""The user's function, with what it is given and what it must return."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastlp_kernels.operand import namespace, to_host

from .._support.arguments import flag
from .._support.arrays import as_array
from .._support.errors import InputError
from .problems import as_tuple

DIFFERENCES = ("2-point", "3-point", "cs")
OUTSIDE_DOMAIN = (ArithmeticError, ValueError)  # what Python raises where NumPy gives NaN


class CompileError(Exception):
    """Why numba cannot take the function."""


class Objective(NamedTuple):
    fun: Callable[..., Any]
    jac: Callable[..., Any] | None
    returns_pair: bool  # fun returns the values and the derivatives
    has_derivatives: bool  # from jac or from fun
    args: tuple[Any, ...]
    is_vectorized: bool
    fits: bool  # the values are residuals

    def without_derivatives(self) -> "Objective":
        return self._replace(jac=None, has_derivatives=False)

    def split(self, returned: Any) -> tuple[Any, Any]:
        """What `fun` returned, as the values and the derivatives."""
        if not self.returns_pair:
            return returned, None
        if not isinstance(returned, tuple | list) or len(returned) != 2:
            raise InputError("with jac=True, fun must return the values and the gradients")
        return returned[0], returned[1] if self.has_derivatives else None

    def checked_values(self, value: Any) -> np.ndarray:
        """Of one problem, as a vector."""
        values = to_host(as_array("the value that fun returns", value))
        if self.fits and values.ndim > 1:
            raise InputError(f"fun must return the residuals as a vector, not with shape {values.shape}")
        if not self.fits and values.size != 1:
            raise InputError(f"fun must return one number, not shape {values.shape}; least_squares takes residuals")
        return values.astype(float).reshape(-1)

    def checked_derivatives(self, value: Any, m: int, d: int) -> np.ndarray:
        derivatives = to_host(as_array("what jac returns", value))
        if derivatives.shape != (m, d) and (min(m, d) > 1 or derivatives.size != m * d):
            wanted = f"Jacobian must have shape {(m, d)}" if self.fits else f"gradient must have {d} entries, as x has"
            raise InputError(f"jac: the {wanted}; it has shape {derivatives.shape}")
        return derivatives.astype(float).reshape(m, d)


def objective_of(fun: Any, jac: Any, args: Any, vectorized: Any, fits: bool) -> Objective:
    if not callable(fun):
        raise InputError(f"fun must be a function, not {type(fun).__name__}")
    if not (callable(jac) or jac is None or isinstance(jac, bool) or (isinstance(jac, str) and jac in DIFFERENCES)):
        raise InputError(f"jac must be a function, True, None or one of {', '.join(DIFFERENCES)}, not {jac!r:.40}")
    is_vectorized = flag("vectorized", vectorized)
    args = as_tuple(args)
    return Objective(
        fun, jac if callable(jac) else None, jac is True, callable(jac) or jac is True, args, is_vectorized, fits
    )


def _as_array(arg: Any) -> Any:
    """Numbers become a plain array, which is read-only as all threads see it."""
    if not isinstance(arg, list) and not (hasattr(arg, "__array__") and np.ndim(arg)) and namespace(arg) is np:
        return arg
    if _has_mask(arg):
        return arg
    try:
        array = np.asarray(to_host(arg)).view()
    except ValueError:  # a list of arrays of different lengths
        return arg
    array.flags.writeable = False
    return arg if array.dtype == object else array


def _has_mask(value: Any) -> bool:
    return any(map(_has_mask, value)) if isinstance(value, list | tuple) else np.ma.is_masked(value)


def as_arrays(args: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(map(_as_array, args))


def forms_of(args: tuple[Any, ...]) -> list[tuple[Any, ...]]:
    """The ways to pass the shared arguments, the best first.

    Labelled arrays, such as those of pandas, stay as they are, unless the function takes only plain ones. Lists become
    arrays, and arrays read-only, unless it takes only what was given.
    """
    labelled = tuple(it if _is_labelled(it) else _as_array(it) for it in args)
    return [labelled, as_arrays(args), args] if args else [args]


def _is_labelled(arg: Any) -> bool:
    return type(arg).__module__.partition(".")[0] in ("pandas", "polars", "xarray")
