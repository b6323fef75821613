"""`fastlp bench`."""

import math
from pathlib import Path
from typing import Any

import click

import fastlp

from .._bench import backends, chart, peers, timing, workloads
from .._support.figures import image_format
from .._support.files import check_writable
from .._support.printing import table
from .._support.progress import progress_bar
from .._support.selector import find_gpu
from .common import backend_option, json_option, say, say_json
from .info import describe_machine

OWN_SECONDS, MOST_SCENARIOS = 0.5, 20_000


@click.command()
@click.argument("model_file", metavar="[MODEL]", required=False)
@click.option("--quick", is_flag=True, help="A twentieth of the problems, so rougher figures.")
@click.option("--plot", type=Path, metavar="FILE", help="Draw the ratios to FILE.")
@click.option("--threads", type=click.IntRange(1), help="Threads to use.  [default: all cores]")
@backend_option
@json_option
def bench(
    model_file: str | None, quick: bool, plot: Path | None, threads: int | None, backend: str, as_json: bool
) -> None:
    """Time fastlp beside SciPy, and beside highspy, DAQP and quantecon where they are installed.

    The workloads are built in, or MODEL with every right-hand side, and then every cost, moved by up to 10%. Where
    there is a GPU, both back ends are timed too, with host and with device arrays.
    """
    if plot:
        check_writable(plot)
        image_format(plot)
    share, machine, names = 0.05 if quick else 1, describe_machine(), peers.installed()
    threads = machine["threads"] = threads or machine["threads"]
    chosen = _own(model_file, share) if model_file else workloads.built_in(share)
    rows, cupy = {}, find_gpu().cupy if backend != "cpu" else None
    with progress_bar(2 if model_file else workloads.BUILT_IN, "auto", "workloads") as report:
        for name, model in chosen:
            rows[name] = timing.compare(model, names, threads, backend if _suits_gpu(name, model) else "cpu")
            if cupy and _suits_gpu(name, model):
                rows[name]["backends"] = backends.compare_backends(cupy, model, threads)
            if report:
                report(len(rows))
    if plot:
        chart.draw(rows, plot)
    if as_json:
        say_json({"machine": machine, "workloads": rows})
    else:
        _print(rows, names, machine)
        _print_backends({name: row["backends"] for name, row in rows.items() if "backends" in row})


def _suits_gpu(name: str, model: fastlp.Model) -> bool:
    return model.integrality is None and name not in workloads.SPARSE


def _own(file: str, share: float) -> list[tuple[str, fastlp.Model]]:
    model = fastlp.read(file)
    seconds = timing.best_time(lambda: fastlp.solve(model, backend="cpu"), 2)[0]
    count = math.ceil(
        share * min(MOST_SCENARIOS, max((20 if model.integrality is None else 1) * OWN_SECONDS / seconds, 2))
    )
    return [(f"{Path(file).name} {what}", workloads.scenarios(model, what, count)) for what in ("rhs", "cost")]


def _print(rows: dict[str, Any], names: list[str], machine: dict[str, Any]) -> None:
    def ratio(timed: dict[str, Any] | None) -> str:
        if not timed or not timed["agrees"]:
            return "differs" if timed else "-"
        return f"{timed['speedup']:,.{0 if timed['speedup'] > 99 else 1}f}x"

    lines = [
        (name, f"{row['problems']:,}", f"{row['microseconds']:.2f}", *(ratio(row["peers"].get(peer)) for peer in names))
        for name, row in rows.items()
    ]
    say(table(("workload", "problems", "us each", *names), lines))
    say(f"\nHow many times faster fastlp is on {machine['threads']} threads of {machine['processor']}.")
    say("Each peer runs on one core, on a sample, and is credited with perfect scaling over as many.")
    differing = sorted({peer for row in rows.values() for peer, timed in row["peers"].items() if not timed["agrees"]})
    say(f"Some optima of {', '.join(differing)} differ from ours." if differing else "All optima agree to 1e-6.")


def _print_backends(rows: dict[str, Any]) -> None:
    def cells(it: dict[str, Any]) -> tuple[str, ...]:
        return f"{it['cpu']:.2f}", f"{it['gpu']:.2f}", it["auto"] + " (wrong)" * it["auto_is_wrong"]

    if rows:
        header = ("us each", "host: cpu", "gpu", "auto", "device: cpu", "gpu", "auto")
        say("\n" + table(header, [(name, *cells(it["host"]), *cells(it["device"])) for name, it in rows.items()]))
        say("\nWhere `auto` is marked wrong, the other back end was at least 1.2 times as fast, once compiled.")
