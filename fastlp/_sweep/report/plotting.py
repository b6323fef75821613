"""A report's plots as one figure."""

import math
from pathlib import Path
from typing import Any

from ..._support.figures import new_figure, save
from .panels import PANELS
from .sections import sections_of
from .summary import Summary

COLUMNS, MAX_AXES_OF_GRID = 3, 3


def _chosen(plots: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """The first row is always the distribution, its drivers and the binding rows, if there are any."""
    first: list[tuple[str, ...]] = [("cases",)] if ("cases",) in plots else [("distribution",), ("tornado",)]
    first += [plot for plot in plots if plot == ("binding",)]
    surplus = [plot for plot in plots if plot[0] == "axis"][MAX_AXES_OF_GRID:]
    return first + [plot for plot in plots if plot not in first + surplus]


def draw(summary: Summary, path: Path | None) -> Any:
    sections = sections_of(summary, summary._details)
    plots = _chosen([plot for section in sections for plot in section.plots])
    columns = 2 if len(plots) == 4 else min(len(plots), COLUMNS)
    rows = math.ceil(len(plots) / columns)
    figure = new_figure(max(5 * columns, 7), 3.7 * rows + 0.4)
    shares = ", ".join(f"{share} {name}" for name, _, share in sections[0].rows)
    figure.suptitle(f"{sections[0].title}: {shares}")
    for panel, (name, *arguments) in zip(figure.subfigures(rows, columns, squeeze=False).flat, plots):
        PANELS[name](panel.subplots(), summary, *arguments)
    if path:
        save(figure, path)
    return figure
