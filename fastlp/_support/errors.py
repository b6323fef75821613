"""How bad input is reported."""

import difflib
import importlib
import sys
import warnings
from collections.abc import Iterable
from types import FrameType
from typing import Any


class InputError(ValueError):
    """An argument or a file that cannot be used. The message says which, where and why."""


class BackendError(InputError, RuntimeError):
    """The back end that was asked for cannot do the job."""


class UnknownNameError(InputError, KeyError):
    """A name that a result lacks. It is a KeyError too, as a dict would raise."""

    __str__ = ValueError.__str__


def suggestion(name: str, known: Iterable[str]) -> str:
    """ "; did you mean 'x'?", if a known name is close."""
    by_case = {word.casefold(): word for word in known}
    close = difflib.get_close_matches(name.casefold(), by_case, n=1, cutoff=0.5)
    return f"; did you mean {by_case[close[0]]!r}?" if close else ""


def library_of(thing: object) -> str | None:
    """The modelling tool that an object is from. This imports none."""
    libraries = (kind.__module__.partition(".")[0] for kind in type(thing).__mro__)
    return next((it for it in libraries if it in ("cvxpy", "linopy", "pulp", "pyomo", "pypsa")), None)


def modelling_hint(thing: object) -> str:
    """For an object of another modelling library."""
    library = library_of(thing)
    return f"; for a {library} object, write it as fastlp.Study(model)" if library else ""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn, pointing at the caller's line rather than at ours."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("fastlp", "numba", "contextlib"):
        frame = frame.f_back
        level = level + 1
    warnings.warn(message, category, stacklevel=level)


def require(module: str, extra: str) -> Any:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        advice = f"install fastlp's {extra!r} extra (pip install 'fastlp[{extra}]')"
        raise ImportError(f"this needs {package}: {advice}", name=package) from error
