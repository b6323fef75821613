"""`fastlp sweep`."""

import contextlib
from pathlib import Path
from typing import Any

import click

import fastlp

from .._support.errors import InputError, require
from .._support.figures import image_format
from .._support.files import check_writable
from .._sweep.tables import Table, read_table
from .._sweep.targets import Finder
from .common import Count, json_option, read_model, relax_option, say, say_json, solver_options


@click.command()
@click.argument("model_file", metavar="MODEL")
@click.option("--vary", multiple=True, metavar="KEY=VALUES", help="As in 'rhs:DEMAND=normal(100,10)' or 'cost:*=10%'.")
@click.option("--scenarios", metavar="TABLE", help="A CSV, TSV, xlsx or Parquet table with such keys as headers.")
@click.option("--correlate", multiple=True, type=(str, str, float), metavar="KEY KEY RHO", help="A rank correlation.")
@click.option("-n", type=Count(), help="How many scenarios to draw; with a grid, how many at each point.")
@click.option("--seed", type=int, help="The random seed.  [default: drawn, and reported]")
@click.option("--sampler", default="random", metavar="[random|lhs|sobol]", help="How to draw.")
@click.option("--keep", multiple=True, metavar="NAME", help="Store only these variables and rows. Names may use *.")
@click.option("--out", metavar="DIR", help="Stream results to Parquet parts in DIR. The same command resumes.")
@click.option("--csv", type=Path, metavar="FILE", help="Write every scenario to FILE, for a spreadsheet.")
@click.option("--plot", type=Path, metavar="FILE", help="Draw the summary to FILE.")
@click.option("--scheduler", metavar="ADDRESS", help="Solve on the Dask cluster whose scheduler is at ADDRESS.")
@relax_option
@json_option
@solver_options
def sweep(
    model_file: str,
    vary: tuple[str, ...],
    scenarios: str | None,
    correlate: tuple[tuple[str, str, float], ...],
    keep: tuple[str, ...],
    csv: Path | None,
    plot: Path | None,
    scheduler: str | None,
    relax: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Solve MODEL under many scenarios, and sum up the results.

    Keys are rhs:ROW, cost:COL, lower:COL, upper:COL, bounds:COL and coef:ROW:COL, where names may use *. Values are
    normal(mean,sd), lognormal(mu,sigma), uniform(low,high), triangular(low,mode,high), choice(a,b,...), a percentage
    either way of the model's own number, normal(5%) around that number, or one fixed number. With grid(low,high,count)
    or values(a,b,...), every combination is run.
    """
    model = read_model(model_file, relax)
    inputs = _inputs(model, vary, scenarios)
    for path in filter(None, (csv, plot)):  # before the work, not after it
        if options["out"] is None or path.parent != Path(options["out"]):
            check_writable(path)
    if plot:
        image_format(plot)
    with _connect(scheduler) as client:
        correlation = {(first, second): value for first, second, value in correlate}
        result = fastlp.sweep(model, inputs, correlation=correlation, keep=keep or None, client=client, **options)
    if csv:
        result.to_csv(csv)
    if plot:
        result.plot(plot)
    if as_json:
        say_json(result.summary())
    else:
        say(str(result.summary()))


def _inputs(model: fastlp.Model, vary: tuple[str, ...], scenarios: str | None) -> Table:
    if not vary and not scenarios:
        raise InputError("nothing to vary: give --vary KEY=VALUES or --scenarios TABLE")
    inputs = read_table(scenarios, Finder(model)) if scenarios else Table()
    for text in vary:
        key, equals, values = text.rpartition("=")
        if not equals or ("(" in key and values.count(")") > values.count("(")):
            raise InputError(f"--vary {text!r}: expected KEY=VALUES, as in 'rhs:DEMAND=normal(100,10)'")
        if key in inputs:
            raise InputError(f"--vary: {key!r} is given twice")
        inputs[key] = values
    return inputs


def _connect(scheduler: str | None) -> Any:
    if scheduler is None:
        return contextlib.nullcontext()
    try:
        return require("distributed", "dask").Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: cannot connect to {scheduler}: {error}") from error
