"""The picture of a sweep's summary."""

from pathlib import Path
from typing import Any

import numpy as np

from .._support.figures import BLUE, GREY, ORANGE, bars, new_figure, save
from .summary import Summary, ranked

SHOWN = 10


def draw(summary: Summary, path: Path | None) -> Any:
    axes = list(summary.get("grid", {}).items())[:3]
    figure = new_figure(14, 8.4 if axes else 4.4)
    *upper, lower = figure.subfigures(1 + bool(axes), squeeze=False)[:, 0]
    optimum, drivers, rows = lower.subplots(1, 3, width_ratios=(1.4, 1, 1))
    shares = ", ".join(f"{it['share']:.2%} {name}" for name, it in summary["status"].items())
    figure.suptitle(f"{summary['n']:,} scenarios: {shares}")
    _histogram(optimum, summary)
    _drivers(drivers, summary)
    _binding_rows(rows, summary)
    for panel, (key, figures) in zip(upper[0].subplots(1, len(axes), squeeze=False)[0] if axes else (), axes):
        _along_axis(panel, key, figures)
    if path:
        save(figure, path)
    return figure


def _drivers(axes: Any, summary: Summary) -> None:
    correlations = {key: it["correlation"] for key, it in list(summary["drivers"].items())[:SHOWN]}
    lengths = {key: float(np.nan_to_num(value)) for key, value in correlations.items()}
    bars(axes, "What drives it", lengths, [f"{value:+.2f}" for value in correlations.values()])
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set(xlim=(-1.3, 1.3), xticks=(-1, -0.5, 0, 0.5, 1), xlabel="correlation with the optimum")


def _binding_rows(axes: Any, summary: Summary) -> None:
    """A bar's label is its length. The shadow prices stand in a column of their own."""
    rows = dict(ranked(summary["rows"], "binding")[:SHOWN])
    shares = {name: 100 * it["binding"] for name, it in rows.items()}
    bars(axes, "Binding rows", shares, [f"{share:.0f}%" for share in shares.values()])
    axes.set(xlim=(0, 120), xticks=range(0, 101, 25), xlabel="% of optimal scenarios")
    prices = axes.secondary_yaxis("right")
    prices.set_ticks(range(len(rows)), [f"{it['shadow_price'] + 0.0:.3g}" for it in rows.values()])
    prices.set_ylabel("mean shadow price")
    prices.tick_params(length=0)
    prices.spines["right"].set_visible(False)


def _along_axis(axes: Any, key: str, figures: dict[str, list[float]]) -> None:
    values, optimal, mean, least, greatest = np.array(list(figures.values()))[:, np.argsort(figures["values"])]
    if (greatest > least).any():
        axes.fill_between(values, least, greatest, color=BLUE, alpha=0.15, linewidth=0, label="min to max")
    axes.plot(values, mean, color=BLUE, marker="o" if len(values) < 50 else "", markersize=4, label="mean")
    if (optimal < 1).any():
        marks = {"marker": "x", "linestyle": "", "color": ORANGE, "transform": axes.get_xaxis_transform()}
        axes.plot(values[optimal < 1], np.full((optimal < 1).sum(), 0.03), label="some have no optimum", **marks)
    axes.set_title("The optimum along the grid", loc="left")
    axes.set_xlabel(key, parse_math=False)
    axes.set_ylabel("objective value")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(fontsize=9)


def _histogram(axes: Any, summary: Summary) -> None:
    axes.set_title("The optimum", loc="left")
    axes.spines[["top", "right"]].set_visible(False)
    if not (objective := summary["objective"]):
        axes.text(0.5, 0.5, "no scenario has an optimum", ha="center", transform=axes.transAxes)
        return
    counts, edges = summary.histogram
    low, high = objective["quantiles"]["5%"], objective["quantiles"]["95%"]
    axes.axvspan(low, high, color=GREY, alpha=0.12, linewidth=0, label=f"90% lie in {low:,.6g} to {high:,.6g}")
    axes.bar(edges[:-1], 100 * counts / counts.sum(), edges[1:] - edges[:-1], align="edge", color=BLUE)
    axes.axvline(objective["mean"], color=ORANGE, label=f"mean {objective['mean']:,.6g}")
    axes.set(xlabel="objective value", ylabel="% of optimal scenarios")
    axes.margins(y=0.25)
    axes.legend(loc="upper left", fontsize=9, framealpha=0.95)
