"""`fastlp bench`."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

import fastlp

from .._backends.selector import find_gpu
from .._bench import backends, chart, races, timing, workloads
from .._support.figures import image_format
from .._support.files import check_writable
from .._support.printing import table
from .._support.progress import progress_bar
from .._support.types import Backend
from .common import backend_option, json_option, say, say_json
from .info import describe_machine

OWN_SECONDS = 0.5
MAX_SCENARIOS = 20_000
UNSTEADY = 0.25  # a spread from which a ratio is not to be trusted


@click.command()
@click.argument("model_file", metavar="[MODEL]", required=False)
@click.option("--quick", is_flag=True, help="A twentieth of the problems, so rougher figures.")
@click.option("--plot", type=Path, metavar="FILE", help="Draw the ratios to FILE.")
@click.option("--threads", type=click.IntRange(1), help="Threads to use.  [default: all cores]")
@backend_option
@json_option
def bench(
    model_file: str | None, quick: bool, plot: Path | None, threads: int | None, backend: Backend, as_json: bool
) -> None:
    """Time fastlp beside SciPy, and beside HiGHS, GLPK, Clp, DAQP, QuantEcon, optimistix and POT if installed.

    The workloads are built in, or MODEL with every right-hand side, and then every cost, moved by up to 10%. Where
    there is a GPU, both back ends are timed too, with host and with device arrays.
    """
    if plot:
        check_writable(plot)
        image_format(plot)
    share = 0.05 if quick else 1
    machine = describe_machine()
    threads = machine["threads"] = threads or machine["threads"]
    chosen = _own(model_file, share, threads, backend) if model_file else races.built_in(share, threads, backend)
    rows = {}
    cupy = find_gpu().cupy if backend != "cpu" else None
    with progress_bar(2 if model_file else races.BUILT_IN, "auto", "workloads") as report:
        for name, race, model in chosen:
            rows[name] = timing.run(race, timing.TIME_BUDGET / (5 if quick else 1))
            if cupy and model:
                rows[name]["backends"] = backends.compare_backends(cupy, model, threads)
            if report:
                report(len(rows))
    if plot:
        chart.draw(rows, plot)
    if as_json:
        say_json({"machine": machine, "workloads": rows})
    else:
        _print(rows, machine)
        _print_backends({name: row["backends"] for name, row in rows.items() if "backends" in row})
    _warn_of_noise(rows, quick)


def _own(file: str, share: float, threads: int, backend: Backend) -> Iterator[tuple[str, timing.Race, Any]]:
    model = fastlp.read(file)
    is_continuous = model.integrality is None
    seconds = timing.best_time(lambda: fastlp.solve(model, backend="cpu"), 2)[0]
    count = min(MAX_SCENARIOS, max((20 if is_continuous else 1) * OWN_SECONDS / seconds, 2))
    for what in ("rhs", "cost"):
        batch = workloads.scenarios(model, what, math.ceil(share * count))
        race = races.batch_race("own", batch, threads, backend if is_continuous else "cpu")
        yield f"{Path(file).name} {what}", race, batch if is_continuous else None


def _spread(row: dict[str, Any]) -> float:
    """The greatest among ours and the peers'."""
    return max(timed["spread"] for timed in (row, *row["peers"].values()))


def _ratio(timed: dict[str, Any] | None) -> str:
    if not timed or not timed["agrees"]:
        return "differs" if timed else "-"
    speedup = timed["speedup"]
    return f"{speedup:,.0f}x" if speedup > 99 else f"{speedup:.1f}x" if speedup >= 1 else f"{speedup:.2g}x"


def _table(title: str, rows: dict[str, Any]) -> str:
    names = [peer for peer in chart.MARKERS if any(peer in row["peers"] for row in rows.values())]

    def cells(row: dict[str, Any]) -> tuple[str, ...]:
        ratios = (_ratio(row["peers"].get(peer)) for peer in names)
        return f"{row['problems']:,}", f"{row['microseconds']:,.2f}", *ratios, f"{_spread(row):.0%}"

    return table((title, "problems", "us each", *names, "spread"), [(name, *cells(it)) for name, it in rows.items()])


def _print(rows: dict[str, Any], machine: dict[str, Any]) -> None:
    say("\n\n".join(_table(*group) for group in chart.by_kind(rows).items()))
    say(f"\nHow many times faster fastlp is on {machine['threads']} threads of {machine['processor']}.")
    say("Each peer runs on one core, on a sample, and is credited with perfect scaling over the threads that we use.")
    say("Times are the best of several runs. The spread is how much slower the median run was, at most.")
    differing = sorted({peer for row in rows.values() for peer, timed in row["peers"].items() if not timed["agrees"]})
    say(
        f"Some optima of {', '.join(differing)} differ from ours."
        if differing
        else "All optima agree to 1e-6, or to the gap of 1e-4 for integers."
    )


def _warn_of_noise(rows: dict[str, Any], is_quick: bool) -> None:
    if unsteady := [name for name, row in rows.items() if _spread(row) > UNSTEADY]:
        what = f"runs differ by more than {UNSTEADY:.0%} in {len(unsteady)} of {len(rows)} workloads"
        click.echo(f"warning: {what}; the machine may be busy, so do not trust those ratios", err=True)
    if is_quick:
        click.echo("warning: --quick times small batches, whose ratios are rough and mostly lower", err=True)


def _print_backends(rows: dict[str, Any]) -> None:
    def cells(it: dict[str, Any]) -> tuple[str, ...]:
        return f"{it['cpu']:.2f}", f"{it['gpu']:.2f}", it["auto"] + " (wrong)" * it["auto_is_wrong"]

    if rows:
        header = ("us each", "host: cpu", "gpu", "auto", "device: cpu", "gpu", "auto")
        say("\n" + table(header, [(name, *cells(it["host"]), *cells(it["device"])) for name, it in rows.items()]))
        say("\nWhere `auto` is marked wrong, the other back end was at least 1.2 times as fast, once compiled.")
