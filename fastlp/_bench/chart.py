"""The chart of `fastlp bench`."""

import itertools
from pathlib import Path
from typing import Any

from .._support.figures import GREY, new_figure, save

MARKERS = {
    "scipy": "o",
    "highspy": "s",
    "glpk": "X",
    "clp": "*",
    "daqp": "^",
    "quantecon": "D",
    "optimistix": "v",
    "pot": "P",
}
TITLES = {
    "dense": "dense random LPs, each with its own matrix",
    "shared": "scenarios of a small model",
    "sparse": "scenarios of a large sparse model",
    "generated": "as modelling tools write them",
    "repeated": "one call at a time",
    "fitting": "fits of plain NumPy functions",
    "integer": "scenarios of an integer model",
    "special": "special structure",
    "own": "scenarios of your model",
}


def by_kind(rows: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The rows, grouped under the titles of their kinds."""
    return {TITLES[kind]: dict(group) for kind, group in itertools.groupby(rows.items(), lambda it: it[1]["kind"])}


def draw(rows: dict[str, dict[str, Any]], path: Path) -> None:
    lines = [line for title, group in by_kind(rows).items() for line in ((title, None), *group.items())]
    figure = new_figure(9, 1.6 + 0.22 * len(lines))
    axes = figure.subplots()
    for peer, marker in MARKERS.items():
        timings = (row and row["peers"].get(peer) for _, row in lines)
        if points := [(timing["speedup"], i) for i, timing in enumerate(timings) if timing and timing["agrees"]]:
            axes.scatter(*zip(*points), marker=marker, label=peer, zorder=3)
    axes.axvline(1, color=GREY, linewidth=1)
    axes.set_yticks(range(len(lines)), [name for name, _ in lines], parse_math=False)
    for label, (_, row) in zip(axes.get_yticklabels(), lines):
        label.set_fontweight("normal" if row else "bold")
    axes.set(xscale="log", ylim=(len(lines) - 0.4, -0.6))
    axes.set_xlabel("how many times faster fastlp is, core for core; below 1x the peer wins")
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:,g}x")
    axes.grid(color="#e4e4e4")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=len(MARKERS), frameon=False)
    save(figure, path)
