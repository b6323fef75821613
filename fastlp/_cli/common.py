"""What the commands share: the solver's options, and printing."""

import contextlib
import decimal
import json
import math
import sys
from collections.abc import Callable
from typing import Any

import click
import numpy as np

import fastlp
from fastlp_kernels.lp.problems import ENGINES, METHODS, PRICINGS, RATIO_TESTS

from .._backends.selector import BACKENDS


class Count(click.ParamType):
    """A whole number, which may be written as 1e6."""

    name = "integer"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        with contextlib.suppress(ArithmeticError):
            number = decimal.Decimal(value)
            if abs(number) < 2**63 and number == number.to_integral_value():
                return int(number)
        self.fail(f"{value!r} is not a whole number", param, ctx)


json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object, for programs.")
relax_option = click.option("--relax", is_flag=True, help="Treat integer variables as continuous.")
backend_option = click.option("--backend", type=click.Choice(BACKENDS), default="auto", help="Where to solve.")
SOLVER_OPTIONS = (
    backend_option,
    click.option("--engine", type=click.Choice(ENGINES), help="A dense tableau, or sparse factors."),
    click.option(
        "--presolve/--no-presolve", default=None, help="Remove redundant rows and columns first.  [default: on]"
    ),
    click.option("--method", type=click.Choice(METHODS), help="Which simplex method goes first."),
    click.option("--pricing", type=click.Choice(PRICINGS), help="The pricing rule."),
    click.option("--ratio-test", type=click.Choice(RATIO_TESTS), help="The ratio test."),
    click.option("--maxiter", type=Count(), help="Most pivots for each problem."),
    click.option("--time-limit", type=float, metavar="SECONDS", help="Stop after this long."),
    click.option("--mip-rel-gap", type=float, help="Stop an integer search this near to the optimum, relatively."),
    click.option("--node-limit", type=Count(), help="Most nodes for each integer search."),
    click.option("--threads", type=int, help="Threads to use.  [default: all cores]"),
)


def solver_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(SOLVER_OPTIONS):
        command = option(command)
    return command


def read_model(file: str, relax: bool) -> fastlp.Model:
    model = fastlp.read(file)
    return model.relaxed() if relax else model


def say(text: str = "") -> None:
    """Print, even where the terminal's encoding lacks a letter of some name."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    click.echo(text.encode(encoding, "backslashreplace").decode(encoding))


def say_json(value: Any) -> None:
    click.echo(json.dumps(_plain(value), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    """JSON has neither NaN nor infinity; both become null."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
