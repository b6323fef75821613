"""`fastlp solve`."""

from typing import Any

import click

import fastlp

from .._describing import describe_result, known_values
from .._result import BY_COLUMN, BY_ROW
from .common import json_option, read_model, relax_option, say, say_json, solver_options


@click.command()
@click.argument("file")
@relax_option
@json_option
@solver_options
def solve(file: str, relax: bool, as_json: bool, **options: Any) -> None:
    """Solve the model in FILE: MPS, CPLEX LP or lp_solve LP, gzipped or not."""
    result = fastlp.solve(read_model(file, relax), **options)
    report = {"status": result.status.name.lower(), "objective": result.fun, "iterations": result.nit}
    report |= {field: known_values(result, field) for field in BY_COLUMN + BY_ROW} | {"backend": result.backend}
    if as_json:
        say_json(report)
    else:
        say(describe_result(result, most_lines=None))
    raise SystemExit(0 if result.success else 1)
