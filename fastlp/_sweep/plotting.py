"""The picture of a sweep's summary."""

from pathlib import Path
from typing import Any

from .._support.figures import BLUE, GREY, ORANGE, bars, new_figure, save
from .summary import Summary, ranked

SHOWN = 10


def draw(summary: Summary, path: Path | None) -> Any:
    figure = new_figure(14, 4.4)
    optimum, drivers, rows = figure.subplots(1, 3, width_ratios=(1.4, 1, 1))
    shares = ", ".join(f"{it['share']:.2%} {name}" for name, it in summary["status"].items())
    figure.suptitle(f"{summary['n']:,} scenarios: {shares}")
    _histogram(optimum, summary)

    correlations = {key: it["correlation"] for key, it in list(summary["drivers"].items())[:SHOWN]}
    bars(drivers, "What drives it", correlations, [f"{value:+.2f}" for value in correlations.values()])
    drivers.axvline(0, color=GREY, linewidth=0.8)
    drivers.set(xlim=(-1.3, 1.3), xticks=(-1, -0.5, 0, 0.5, 1), xlabel="correlation with the optimum")

    binding = dict(ranked(summary["rows"], "binding")[:SHOWN])
    prices = [f"{it['shadow_price']:.3g}" for it in binding.values()]
    bars(
        rows,
        "Binding rows, with mean shadow price",
        {name: 100 * it["binding"] for name, it in binding.items()},
        prices,
    )
    rows.set(xlim=(0, 120), xticks=range(0, 101, 25), xlabel="% of optimal scenarios")
    if path:
        save(figure, path)
    return figure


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
