"""SciPy's method names and options, in our terms. What has no meaning here warns and is ignored."""

import sys
from collections.abc import Mapping
from typing import Any

from fastlp_kernels.lp.problems import METHODS

from .._support.arguments import choice
from .._support.errors import InputError, warn

SIMPLEX_METHODS = {name: name for name in METHODS} | {
    "highs": "auto",
    "highs-ds": "dual",
    "simplex": "primal",
    "revised simplex": "primal",
}
INTERIOR_METHODS = ("highs-ipm", "interior-point")
ALL_METHODS = (*SIMPLEX_METHODS, *INTERIOR_METHODS)
RENAMED = {
    "primal_feasibility_tolerance": ("feasibility_tol",),
    "dual_feasibility_tolerance": ("optimality_tol",),
    "tol": ("feasibility_tol", "optimality_tol"),
    "autoscale": ("scaling",),
    "mip_max_nodes": ("node_limit",),
    "disp": ("progress",),
}
EDGE_WEIGHTS = {"dantzig": "dantzig", "devex": "devex", "steepest": "steepest", "steepest-devex": "auto"}
MEANINGLESS = frozenset(
    "rr rr_method maxupdate mast pivot ipm_optimality_tolerance alpha0 beta sparse lstsq sym_pos cholesky "  # noqa: SIM905
    "pc ip permc_spec".split()
)


def translate(method: Any, options: Any, keywords: dict[str, Any], callback: Any, x0: Any) -> dict[str, Any]:
    """The options for `solve`."""
    if options is not None and not isinstance(options, Mapping):
        raise InputError(f"options must be a dict, not {type(options).__name__}")
    for name in keywords.keys() & (options or {}).keys():
        raise InputError(f"{name} is given both as a keyword and in options")
    method = choice("method", method, ALL_METHODS)
    ignored = [name for name, value in (("callback", callback), ("x0", x0)) if value is not None]
    ours: dict[str, Any] = {}
    if method in INTERIOR_METHODS:
        ignored.append(f"method {method!r}")
    elif SIMPLEX_METHODS[method] != "auto":
        ours["method"] = SIMPLEX_METHODS[method]
    for name, value in {**(options or {}), **keywords}.items():
        if not isinstance(name, str) or name in ("basis", "backend"):
            raise InputError(f"unknown option {name!r}")
        if name in MEANINGLESS:
            ignored.append(f"option {name!r}")
        elif name == "bland":
            ours |= {"pricing": "bland"} if value else {}
        elif name == "simplex_dual_edge_weight_strategy":
            ours |= {} if value is None else {"pricing": EDGE_WEIGHTS[choice(name, value, EDGE_WEIGHTS)]}
        else:
            ours |= dict.fromkeys(RENAMED.get(name, (name,)), value)
    warn_of_ignored(ignored)
    return ours


def warn_of_ignored(ignored: list[str]) -> None:
    if ignored:
        # Only a program that has loaded SciPy can be filtering on its category.
        category = getattr(sys.modules.get("scipy.optimize"), "OptimizeWarning", UserWarning)
        warn(f"ignored, as it has no meaning in fastlp: {', '.join(ignored)}", category)
