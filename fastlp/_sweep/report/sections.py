"""A report's tables and sentences. The text and the page show the same ones."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .details import Details
from .distribution import TAIL
from .statistics import ranked

FEW_CASES = 30  # so many named cases have no distribution to speak of
INPUTS_BESIDE = 5  # columns of inputs in the table of cases
GRID_STEPS = 31  # values of a long axis that are shown
Figures = Mapping[str, Any]  # a Summary


class Section(NamedTuple):
    title: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[Any]] = ()
    note: str = ""
    digits: int = 5
    plots: Sequence[tuple[str, ...]] = ()  # each the name of a panel, and its arguments
    is_ranked: bool = False  # the first few rows will do


def percent(share: float) -> str:
    """What is rare is not rounded to nothing, nor what is nearly certain to everything."""
    return "<0.01%" if 0 < share < 1e-4 else ">99.99%" if 0.9999 < share < 1 else f"{share:.2%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def has_few_cases(summary: Figures, details: Details) -> bool:
    return "cases" in summary and summary["n"] <= FEW_CASES and not details.is_drawn


def significant(drivers: Figures) -> dict[str, Any]:
    return {name: it for name, it in drivers.items() if it["significant"]}


def sections_of(summary: Figures, details: Details) -> list[Section]:
    """The first has the report's title."""
    sections = [_statuses(summary, details), *_cases(summary, details)]
    if summary["objective"]:
        sections.append(_outcome(summary, details))
    if summary["objective"] and not has_few_cases(summary, details):
        sections += [_drivers(summary, details), _worst(summary, details)]
    sections += _failures(summary, details)
    sections += [_axis(key, figures, details) for key, figures in summary.get("grid", {}).items()]
    sections += [it for it in (_outputs(summary), *_ranges(summary), _rows(summary)) if it.rows]
    return sections


def _statuses(summary: Figures, details: Details) -> Section:
    count, optimal = summary["n"], summary["status"].get("optimal", {"count": 0})["count"]
    notes = []
    if count < details.planned:
        notes.append(f"The sweep was stopped: it has {count:,} of {details.planned:,} scenarios.")
    if failed := count - optimal:
        left_out = (
            f"The figures below leave out {counted(failed, 'scenario')} ({percent(failed / count)}) with no optimum."
        )
        notes.append(left_out if optimal else "No scenario has an optimum.")
    if unknown := optimal - details.known:
        notes.append(f"They leave out {counted(unknown, 'optimal scenario')} in which {details.name} is not finite.")
    title = counted(count, "scenario") + (f", seed {summary['seed']}" if details.is_drawn else "")
    rows = [(name, f"{it['count']:,}", percent(it["share"])) for name, it in summary["status"].items()]
    return Section(title, ("status", "count", "share"), rows, " ".join(notes))


def _cases(summary: Figures, details: Details) -> Iterator[Section]:
    if "cases" not in summary:
        return
    keys, base = list(itertools.islice(summary["inputs"], INPUTS_BESIDE)), summary["base"]
    rows = []
    for case in summary["cases"]:
        value = case["value"]
        outcome = ("", "") if value is None else (value, "" if base is None else f"{value - base + 0.0:+.7g}")
        label = case["label"] or f"scenario {case['scenario']}"
        rows.append((label, case["status"], *outcome, *(case["inputs"][key] for key in keys)))
    header = ("case", "status", details.name, "change from base", *keys)
    is_few = has_few_cases(summary, details)
    yield Section("Cases", header, rows, "", 7, [("cases",)] if is_few else [], is_ranked=not is_few)


def _outcome(summary: Figures, details: Details) -> Section:
    figures, is_few = summary["objective"], has_few_cases(summary, details)
    rows = [("base case", "none" if summary["base"] is None else summary["base"]), ("mean", figures["mean"])]
    if details.is_drawn and "grid" not in summary:
        rows.append(("standard error", figures["standard_error"]))
    if is_few:
        rows += [("min", figures["min"]), ("max", figures["max"])]
    else:
        rows += [("std", figures["std"]), ("min", figures["min"]), *figures["quantiles"].items()]
        rows += [("max", figures["max"]), (f"mean of the worst {TAIL:.0%}", figures["tail_mean"])]
    note = ""
    if details.target is not None:
        below, above = percent(figures["below_target"]), percent(1 - figures["below_target"])
        note = f"Of the optimal scenarios, {below} are below the target of {details.target:.7g}, and {above} are not."
    title = "The optimum" if details.name == "optimum" else details.name
    return Section(title, (details.name, ""), rows, note, 7, [] if is_few else [("distribution",)])


def _noise(shown: int, inputs: int, what: str) -> str:
    """What to say of the inputs that a table of drivers leaves out."""
    if not shown:
        return f"No input has an effect on {what} that can be told from noise."
    return f"Not significant: {counted(inputs - shown, 'other input')}." if inputs > shown else ""


def _drivers(summary: Figures, details: Details) -> Section:
    drivers = significant(summary["drivers"])
    rows = [(name, percent(it["share"]), it["correlation"], it["slope"], it["effect"]) for name, it in drivers.items()]
    header = ("driver", "share of variance", "correlation", "slope", "effect")
    note = _noise(len(rows), len(summary["drivers"]), "it")
    if summary["objective"]["min"] == summary["objective"]["max"]:
        note = "It is the same in every optimal scenario."
    plots = [("tornado",), *(("scatter", name) for name in list(details.effects)[:3])] if rows else []
    return Section("What drives it", header, rows, note, 5, plots, is_ranked=True)


def _worst(summary: Figures, details: Details) -> Section:
    assert details.worst
    worst, inputs = details.worst, summary["inputs"]
    shown = significant(summary["drivers"]) or summary["drivers"]
    rows = [(key, worst["inputs"][key], inputs[key]["mean"]) for key in shown]
    name = f"scenario {worst['scenario']}" + (f" ({worst['label']})" if worst["label"] else "")
    note = f"The {'lowest' if details.maximize else 'highest'} {details.name}, {worst['value']:.7g}, is in {name}."
    return Section("The worst scenario", ("input", "in the worst scenario", "mean"), rows, note, is_ranked=True)


def _failures(summary: Figures, details: Details) -> Iterator[Section]:
    drivers, conflicts = summary["failures"]["drivers"], summary["failures"]["rows"]
    if drivers and "optimal" in summary["status"] and not has_few_cases(summary, details):
        shown = significant(drivers)
        rows = [(key, percent(it["share"]), it["mean_if_failed"], it["mean_if_optimal"]) for key, it in shown.items()]
        header = ("driver of failure", "share of variance", "mean if failed", "mean if optimal")
        note, plots = _noise(len(rows), len(drivers), "failure"), [("failures",)] if rows else []
        yield Section("Why scenarios fail", header, rows, note, 5, plots, is_ranked=True)
    if conflicts:
        shares = [(name, percent(it["share"])) for name, it in conflicts.items()]
        headings = ("conflicting row", "share of infeasible")
        cause = "In each infeasible scenario, some of these rows cannot hold together within the variables' bounds."
        yield Section("Rows in conflict", headings, shares, cause, 5, [("conflicts",)], is_ranked=True)
    elif "infeasible" in summary["status"]:
        yield Section(
            "Rows in conflict",
            note="No conflict among rows was found. Look for bounds that cross, or at the integer variables.",
        )


def _axis(key: str, figures: dict[str, list[float]], details: Details) -> Section:
    """A long axis is shown at even steps."""
    rows = [(value, percent(optimal), *rest) for value, optimal, *rest in zip(*figures.values())]
    shown = [rows[i] for i in np.unique(np.linspace(0, len(rows) - 1, GRID_STEPS).round().astype(int))]
    header = (key, "optimal share", f"mean {details.name}", "min", "max")
    return Section(f"Along {key}", header, shown, "", 7, [("axis", key)])


def _outputs(summary: Figures) -> Section:
    rows = [
        (name, it["mean"], it["std"], it["min"], *(it["quantiles"][q] for q in ("5%", "50%", "95%")), it["max"])
        for name, it in summary["outputs"].items()
    ]
    return Section("Outputs", ("output", "mean", "std", "min", "5%", "50%", "95%", "max"), rows, is_ranked=True)


def _ranges(summary: Figures) -> Iterator[Section]:
    variables = {name: it for name, it in summary["variables"].items() if name not in summary["outputs"]}
    for noun, entries in (("input", summary["inputs"]), ("variable", ranked(variables, "std"))):
        rows = [(name, *figures.values()) for name, figures in entries.items()]
        yield Section(f"{noun.capitalize()}s", (noun, "mean", "std", "min", "max"), rows, is_ranked=True)


def _rows(summary: Figures) -> Section:
    entries = ranked(summary["rows"], "binding")
    rows = [(name, percent(it["binding"]), it["shadow_price"]) for name, it in entries.items()]
    header = ("row", "binding share", "mean shadow price")
    return Section("Binding rows", header, rows, plots=[("binding",)], is_ranked=True)
