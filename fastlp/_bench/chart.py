"""The chart of `fastlp bench`."""

from pathlib import Path
from typing import Any

from .._support.figures import GREY, new_figure, save

MARKERS = {"scipy": "o", "highspy": "s", "daqp": "^", "quantecon": "D"}


def draw(rows: dict[str, dict[str, Any]], path: Path) -> None:
    figure = new_figure(8, 1.6 + 0.27 * len(rows))
    axes = figure.subplots()
    for peer, marker in MARKERS.items():
        timings = (row["peers"].get(peer) for row in rows.values())
        if points := [(timing["speedup"], i) for i, timing in enumerate(timings) if timing and timing["agrees"]]:
            axes.scatter(*zip(*points), marker=marker, label=peer, zorder=3)
    axes.axvline(1, color=GREY, linewidth=1)
    axes.set_yticks(range(len(rows)), list(rows), parse_math=False)
    axes.set(xscale="log", ylim=(len(rows) - 0.4, -0.6), xlabel="how many times faster fastlp is, core for core")
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:,g}x")
    axes.grid(color="#e4e4e4")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    save(figure, path)
