"""`fastlp solve`."""

from typing import Any

import click

import fastlp

from .._model import col_labels, row_labels
from .._tables import cell, table
from .common import json_option, say, say_json, solver_options


@click.command()
@click.argument("file")
@json_option
@solver_options
def solve(file: str, as_json: bool, **options: Any) -> None:
    """Solve the model in FILE."""
    model = fastlp.read(file)
    result = fastlp.solve(model, **options)
    report = _report(model, result)
    if as_json:
        say_json(report)
    else:
        _print(report)
    raise SystemExit(0 if result.success else 1)


def _report(model: fastlp.Model, result: fastlp.Result) -> dict[str, Any]:
    rows, columns = row_labels(model), col_labels(model)
    report = {"status": result.status.name.lower(), "objective": result.fun, "iterations": result.nit}
    fields = {"x": columns, "reduced_costs": columns, "row_activity": rows, "row_duals": rows}
    for field, names in (fields | {"farkas": rows, "ray": columns}).items():
        values = getattr(result, field)
        report[field] = dict(zip(names, values.tolist())) if (values == values).all() else None
    return report | {"backend": result.backend}


def _print(report: dict[str, Any]) -> None:
    say(f"status      {report['status']}")
    if report["x"]:
        say(f"objective   {cell(report['objective'], 12)}")
    say(f"iterations  {report['iterations']}")
    for header, fields in (
        (("variable", "value", "reduced cost"), ("x", "reduced_costs")),
        (("row", "activity", "dual"), ("row_activity", "row_duals")),
    ):
        if columns := [report[field] for field in fields if report[field]]:
            say("\n" + table(header[: len(columns) + 1], zip(columns[0], *(column.values() for column in columns))))
    for title, field in ((("conflicting row", "multiplier"), "farkas"), (("variable", "unbounded direction"), "ray")):
        if entries := [(name, value) for name, value in (report[field] or {}).items() if value]:
            say("\n" + table(title, entries))
