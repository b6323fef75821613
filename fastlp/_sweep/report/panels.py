"""The plots of a report, each on the axes that it is given."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..._support.figures import BLUE, GREY, ORANGE, bars, name_bars, plain
from .sections import percent, significant
from .statistics import ranked
from .summary import Summary

SHOWN = 10  # bars
MAX_POINTS = 600
BLACK, RED = "#111111", "#b83232"


def _frame(axes: Any, title: str, xlabel: str, ylabel: str = "") -> None:
    axes.set_title(plain(title, 50), loc="left", parse_math=False)
    axes.set_xlabel(plain(xlabel, 60), parse_math=False)
    axes.set_ylabel(plain(ylabel, 36), parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)


def _nothing(axes: Any, title: str, cause: str) -> None:
    _frame(axes, title, "")
    axes.text(0.5, 0.5, cause, ha="center", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])


def _legend(axes: Any) -> None:
    """Below the axes, where it hides nothing."""
    if axes.get_legend_handles_labels()[0]:
        axes.figure.legend(loc="outside lower center", ncols=3, fontsize=9, frameon=False, columnspacing=1.2)


def _references(axes: Any, summary: Summary) -> None:
    for name, value, color in (("base", summary["base"], BLACK), ("target", summary._details.target, RED)):
        if value is not None:
            axes.axvline(value, color=color, linestyle="--", label=f"{name} {value:,.6g}")


def _first(entries: Mapping[str, Any]) -> dict[str, Any]:
    return dict(itertools.islice(entries.items(), SHOWN))


def distribution(axes: Any, summary: Summary) -> None:
    if not (figures := summary["objective"]):
        return _nothing(axes, "Distribution", "no scenario has a value")
    _frame(axes, "Distribution", summary._details.name, "% of optimal scenarios")
    counts, edges = summary.histogram
    low, high = figures["quantiles"]["5%"], figures["quantiles"]["95%"]
    axes.stairs(100 * counts / counts.sum(), edges, fill=True, color=BLUE, zorder=1.5)
    axes.axvline(figures["mean"], color=ORANGE, label=f"mean {figures['mean']:,.6g}")
    _references(axes, summary)
    axes.axvspan(low, high, color=GREY, alpha=0.12, linewidth=0, label=f"90% in {low:,.4g} to {high:,.4g}")
    axes.locator_params("x", nbins=6)
    _legend(axes)


def cases(axes: Any, summary: Summary) -> None:
    """A bar starts at the base case, if that has a value."""
    listed, start = summary["cases"], summary["base"] or 0.0
    changes = [0.0 if it["value"] is None else it["value"] - start for it in listed]
    drawn = axes.barh(range(len(listed)), changes, left=start, color=[BLUE if it >= 0 else ORANGE for it in changes])
    labels = [it["status"] if it["value"] is None else f"{it['value']:,.6g}" for it in listed]
    axes.bar_label(drawn, labels, padding=3, fontsize=8, color=GREY)
    name_bars(axes, [it["label"] for it in listed])
    _references(axes, summary)
    axes.use_sticky_edges = False
    axes.margins(x=0.2)
    axes.locator_params("x", nbins=5)
    _frame(axes, "Cases", summary._details.name)
    _legend(axes)


def tornado(axes: Any, summary: Summary) -> None:
    """Two half bars for each driver, since both go the same way if its effect falls and then rises."""
    if not (effects := summary._details.effects):
        return _nothing(axes, "What drives it", "no input is significant")
    mean = summary["objective"]["mean"]
    changes, places = np.array([it.at_ends for it in effects.values()]) - mean, np.arange(len(effects))
    axes.barh(places - 0.19, changes[:, 0], 0.38, mean, color=ORANGE, label="input low")
    axes.barh(places + 0.19, changes[:, 1], 0.38, mean, color=BLUE, label="input high")
    axes.axvline(mean, color=GREY, linewidth=0.8)
    name_bars(axes, list(effects))
    _beside(axes, [f"{summary['drivers'][name]['share']:.0%}" for name in effects], "share of variance")
    axes.use_sticky_edges = False
    axes.locator_params("x", nbins=5)
    _frame(axes, "What drives it", f"mean {summary._details.name}")
    _legend(axes)


def scatter(axes: Any, summary: Summary, key: str) -> None:
    effect = summary._details.effects[key]
    order = np.argsort(np.arange(effect.sample.shape[1]) * 2**0.5 % 1)  # so that the first few come from all over
    axes.plot(*effect.sample[:, order[:MAX_POINTS]], ".", color=BLUE, alpha=0.35, markersize=4, markeredgewidth=0)
    axes.plot(*effect.curve, color=ORANGE, linewidth=2)
    axes.locator_params("x", nbins=6)
    share = summary["drivers"][key]["share"]
    _frame(axes, f"{plain(key, 24)}: {share:.0%} of the variance", key, summary._details.name)


def _shares(axes: Any, title: str, entries: Mapping[str, Any], figure: str, xlabel: str) -> None:
    shares = {name: it[figure] for name, it in _first(entries).items()}
    labels = [f"{share:.0%}" if share >= 0.005 or not share else percent(share) for share in shares.values()]
    bars(axes, title, {name: 100 * share for name, share in shares.items()}, labels)
    axes.set(xlim=(0, 120), xticks=range(0, 101, 25), xlabel=xlabel)


def _beside(axes: Any, texts: list[str], title: str) -> None:
    """A column of figures to the right of the bars."""
    column = axes.secondary_yaxis("right")
    column.set_ticks(range(len(texts)), texts)
    column.set_ylabel(title)
    column.tick_params(length=0)
    column.spines["right"].set_visible(False)


def failures(axes: Any, summary: Summary) -> None:
    _shares(axes, "What drives failure", significant(summary["failures"]["drivers"]), "share", "% of the variance")


def conflicts(axes: Any, summary: Summary) -> None:
    _shares(axes, "Rows in conflict", summary["failures"]["rows"], "share", "% of infeasible scenarios")


def binding(axes: Any, summary: Summary) -> None:
    rows = _first(ranked(summary["rows"], "binding"))
    _shares(axes, "Binding rows", rows, "binding", "% of optimal scenarios")
    _beside(axes, [f"{it['shadow_price'] + 0.0:.3g}" for it in rows.values()], "mean shadow price")


def axis(axes: Any, summary: Summary, key: str) -> None:
    figures = summary["grid"][key]
    values, optimal, mean, least, greatest = np.array(list(figures.values()))[:, np.argsort(figures["values"])]
    if (greatest > least).any():
        axes.fill_between(values, least, greatest, color=BLUE, alpha=0.15, linewidth=0, label="min to max")
    axes.plot(values, mean, color=BLUE, marker="o" if len(values) < 50 else "", markersize=4, label="mean")
    if (optimal < 1).any():
        marks = {"marker": "x", "linestyle": "", "color": ORANGE, "transform": axes.get_xaxis_transform()}
        failing = values[optimal < 1][:: 1 + len(values) // MAX_POINTS]
        axes.plot(failing, np.full(len(failing), 0.03), label="some have no optimum", **marks)
    _frame(axes, "Along the grid", key, summary._details.name)
    _legend(axes)


PANELS: dict[str, Callable[..., None]] = {
    it.__name__: it for it in (distribution, cases, tornado, scatter, failures, conflicts, binding, axis)
}


def height_of(panel: str, summary: Summary) -> float:
    """In inches, for a plot on its own."""
    listed = {
        "cases": summary.get("cases"),
        "tornado": summary._details.effects,
        "failures": _first(significant(summary["failures"]["drivers"])),
        "conflicts": _first(summary["failures"]["rows"]),
        "binding": _first(summary["rows"]),
    }.get(panel)
    return 3.4 if listed is None else 1.2 + 0.27 * max(len(listed), 4)
