"""`fastlp sweep`."""

import contextlib
from collections.abc import Callable
from typing import Any

import click
import numpy as np

import fastlp

from .._support.errors import InputError, require
from .._support.text import MINUS_SIGNS
from .._sweep.distributions import listed_numbers
from .._sweep.inputs import finder_of
from .._sweep.report.outcome import check_outcome
from .._sweep.tables import Table, read_table
from .common import Count, read_model, relax_option, solver_options
from .report import Request, report_options

FORMS = {
    "--vary": "KEY=VALUES, as in 'rhs:DEMAND=normal(100,10)'",
    "--factor": "NAME=VALUE, as in 'load=1'",
    "--formula": "KEY=TEXT, as in 'rhs:demand*=base*load'",
    "--output": "NAME=TEXT, as in \"co2=0.4*sum('gas*')\"",
}


@click.command()
@click.argument("model_file", metavar="MODEL")
@click.option("--vary", multiple=True, metavar="KEY=VALUES", help="As in 'rhs:DEMAND=normal(100,10)' or 'cost:*=10%'.")
@click.option("--scenarios", metavar="TABLE", help="A CSV, TSV, xlsx or Parquet table with such keys as headers.")
@click.option("--factor", multiple=True, metavar="NAME=VALUE", help="A factor, with its nominal value: 'load=1'.")
@click.option("--formula", multiple=True, metavar="KEY=TEXT", help="What the factors drive: 'rhs:demand*=base*load'.")
@click.option("--output", multiple=True, metavar="NAME=TEXT", help="What to read from an answer: \"co2=sum('gas*')\".")
@click.option("--correlate", multiple=True, type=(str, str, float), metavar="KEY KEY RHO", help="A rank correlation.")
@click.option("-n", type=Count(), help="How many scenarios to draw; with a grid, how many at each point.")
@click.option("--seed", type=int, help="The random seed.  [default: drawn, and reported]")
@click.option("--sampler", default="random", metavar="[random|lhs|sobol]", help="How to draw.")
@click.option("--keep", multiple=True, metavar="NAME", help="Store only these variables and rows. Names may use *.")
@click.option("--out", metavar="DIR", help="Stream results to Parquet parts in DIR. The same command resumes.")
@click.option("--scheduler", metavar="ADDRESS", help="Solve on the Dask cluster whose scheduler is at ADDRESS.")
@relax_option
@report_options
@solver_options
def sweep(
    model_file: str,
    vary: tuple[str, ...],
    scenarios: str | None,
    factor: tuple[str, ...],
    formula: tuple[str, ...],
    output: tuple[str, ...],
    correlate: tuple[tuple[str, str, float], ...],
    keep: tuple[str, ...],
    scheduler: str | None,
    relax: bool,
    **options: Any,
) -> None:
    """Solve MODEL under many scenarios, and sum up the results.

    Keys are factors, rhs:ROW, cost:COL, lower:COL, upper:COL, bounds:COL and coef:ROW:COL, where names may use *.
    Values are normal(mean,sd), lognormal(mu,sigma), uniform(low,high), triangular(low,mode,high), pert(low,mode,high),
    poisson(mean), choice(a,b,...), or one fixed number. 10%, normal(5%) and uniform(-10%,20%) are around the model's
    own number. With grid(low,high,count) or values(a,b,...), every combination is run.
    """
    model = _as_study(read_model(model_file, relax), factor, formula, output)
    inputs = _inputs(model, vary, scenarios)
    request = Request(*map(options.pop, Request._fields))
    request.check(options["n"] or 0, options["out"])
    check_outcome(model, keep or None, request.of)
    with _connect(scheduler) as client:
        correlation = {(first, second): value for first, second, value in correlate}
        result = fastlp.sweep(model, inputs, correlation=correlation, keep=keep or None, client=client, **options)
    request.deliver(result)


def _pairs(option: str, texts: tuple[str, ...], split: Callable[[str, str], tuple[str, str, str]]) -> dict[str, str]:
    """`split` is `str.partition` or `str.rpartition`: only one of the two sides may hold a further = sign."""
    pairs: dict[str, str] = {}
    for text in texts:
        key, equals, value = split(text, "=")
        if not equals or ("(" in key and value.count(")") > value.count("(")):
            raise InputError(f"{option} {text!r}: expected {FORMS[option]}")
        if key.strip() in pairs:
            raise InputError(f"{option}: {key.strip()!r} is given twice")
        pairs[key.strip()] = value
    return pairs


def _nominal(name: str, text: str) -> np.ndarray:
    """An array is written in brackets, since 1,5 could be one number."""
    is_array = text.strip().startswith("[")
    numbers = listed_numbers(text.translate(MINUS_SIGNS).lower(), f"{name}={text}")
    if len(numbers) > 1 and not is_array:
        raise InputError(f"--factor {name}: {text!r} is ambiguous; write 1.5 for a number, and [1, 5] for an array")
    return numbers if is_array else numbers[0]


def _as_study(
    model: fastlp.Model, factors: tuple[str, ...], formulas: tuple[str, ...], outputs: tuple[str, ...]
) -> fastlp.Model | fastlp.Study:
    if not (factors or formulas or outputs):
        return model
    nominal = {name: _nominal(name, text) for name, text in _pairs("--factor", factors, str.partition).items()}
    return fastlp.Study(
        model, nominal, _pairs("--formula", formulas, str.rpartition), _pairs("--output", outputs, str.partition)
    )


def _inputs(model: fastlp.Model | fastlp.Study, vary: tuple[str, ...], scenarios: str | None) -> Table:
    if not vary and not scenarios:
        raise InputError("nothing to vary: give --vary KEY=VALUES or --scenarios TABLE")
    inputs = read_table(scenarios, finder_of(model)) if scenarios else Table()
    for key, values in _pairs("--vary", vary, str.rpartition).items():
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
