"""`fastlp solve`."""

from typing import Any

import click

import fastlp

from .._linear.result import BY_COLUMN, BY_ROW
from .._model.describing import describe_result, known_values
from . import analyses
from .common import json_option, read_model, relax_option, say, say_json, solver_options


@click.command()
@click.argument("file")
@click.option("--ranging", is_flag=True, help="Show how far each cost and right-hand side can move.")
@click.option("--all-optima", is_flag=True, help="List every optimal vertex, and the optimal rays.")
@click.option("--exact", is_flag=True, help="Verify the answer in rational arithmetic, and show the fractions.")
@click.option("--steps", is_flag=True, help="Show each tableau of the two-phase method, with its pivot marked.")
@relax_option
@json_option
@solver_options
def solve(
    file: str, ranging: bool, all_optima: bool, exact: bool, steps: bool, relax: bool, as_json: bool, **options: Any
) -> None:
    """Solve the model in FILE: MPS, CPLEX LP or lp_solve LP, gzipped or not."""
    model = read_model(file, relax)
    sections = {"steps": analyses.steps(model)} if steps else {}
    sections |= {"exact": analyses.exact(model)} if exact else {}
    sections |= {"all_optima": analyses.all_optima(model)} if all_optima else {}
    result = fastlp.solve(model, **options)
    sections |= {"ranging": analyses.ranging(model, result)} if ranging else {}
    report = _report(model, result) | {name: section.data for name, section in sections.items()}
    if as_json:
        say_json(report)
    else:
        texts = [section.text for section in sections.values()]
        texts.insert(int(steps), describe_result(result, max_lines=None))
        say("\n\n".join(filter(None, texts)))
    raise SystemExit(0 if (report["exact"] if exact else report)["status"] == "optimal" else 1)


def _report(model: fastlp.Model, result: fastlp.Result) -> dict[str, Any]:
    status = fastlp.Status(int(result.status))
    report = {"status": status.name.lower(), "objective": result.fun, "iterations": result.nit}
    if model.integrality is not None:
        report |= {name: getattr(result, name) for name in ("mip_gap", "mip_dual_bound", "mip_node_count")}
    return report | {field: known_values(result, field) for field in BY_COLUMN + BY_ROW} | {"backend": result.backend}
