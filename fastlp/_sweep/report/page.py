"""A report as one HTML page. It has no scripts and loads nothing, and every text in it is escaped."""

import importlib.util
import io
import re
import warnings
from collections.abc import Sequence
from html import escape
from typing import Any

from ..._support.errors import require
from ..._support.figures import new_figure
from ..._support.printing import cell, shortened
from .panels import PANELS, height_of
from .sections import Section, sections_of
from .summary import Summary

UNFOLDED, MAX_ROWS = 15, 1000  # of a long table
PLOT_WIDTH = 5.6  # inches
# Every rule is under the report's own class, so that a notebook's other cells keep their look.
STYLE = """
.fastlp { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff; max-width: 72em; margin: auto;
          padding: 0.5em 1.2em 2em; overflow-wrap: anywhere; }
.fastlp h1 { font-size: 1.6em; margin: 0.8em 0 0.5em; }
.fastlp h2 { font-size: 1.15em; margin: 1.6em 0 0.6em; padding-top: 0.7em; border-top: 1px solid #ddd; }
.fastlp p { margin: 0.5em 0; max-width: 48em; }
.fastlp .aside { color: #555; font-size: 0.92em; }
.fastlp .row { display: flex; flex-wrap: wrap; gap: 0.8em 2em; align-items: flex-start; }
.fastlp .table { max-width: 100%; overflow-x: auto; }
.fastlp table { border-collapse: collapse; font-size: 0.92em; font-variant-numeric: tabular-nums; }
.fastlp th, .fastlp td { padding: 0.2em 0.7em; text-align: right; white-space: nowrap; }
.fastlp th { border-bottom: 1px solid #888; font-weight: 600; }
.fastlp tr > :first-child { text-align: left; white-space: normal; min-width: 9em; max-width: 28em; }
.fastlp tbody tr:nth-child(even) { background: #f4f6f8; }
.fastlp summary { cursor: pointer; color: #3b75af; margin: 0.3em 0.7em; }
.fastlp svg { width: 33em; max-width: 100%; height: auto; }
@media print { .fastlp section { break-inside: avoid; } }
"""
# For a reader who was handed the page. By a section's title.
EXPLANATIONS = {
    "What drives it": "An input's share is the part of the variance that it explains alone, whatever the shape of its "
    "effect. The slope is that of a line fitted to it alone, and the effect is its slope with the other inputs held "
    "still. The bars go from the mean to where it lies when the input is at its 5% or its 95% quantile.",
    "Why scenarios fail": "An input's share is the part of the variance of failing, or not, that it explains alone.",
    "Binding rows": "A row binds where it limits the solution. Its shadow price is the rate at which the optimum "
    "changes with its bound.",
}
POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def as_page(summary: Summary) -> str:
    title = _text(f"{summary._details.name}: {sections_of(summary, summary._details)[0].title}")
    head = (
        '<meta charset="utf-8">\n<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">\n<title>{title}</title>'
    )
    body = as_fragment(summary)
    return f'<!DOCTYPE html>\n<html lang="en">\n<head>\n{head}\n</head>\n<body>\n{body}\n</body>\n</html>\n'


def as_fragment(summary: Summary) -> str:
    can_plot = importlib.util.find_spec("matplotlib") is not None
    sections = sections_of(summary, summary._details)
    parts = [_section(it, summary, "h2" if i else "h1", can_plot) for i, it in enumerate(sections)]
    if not can_plot:
        parts.append("<p>The plots need matplotlib, which fastlp's plot extra installs.</p>")
    return "\n".join([f'<div class="fastlp"><style>{STYLE}</style>', *parts, "</div>"])


def _text(value: Any, digits: int = 10) -> str:
    return escape(cell(value, digits))


def _section(section: Section, summary: Summary, heading: str, can_plot: bool) -> str:
    items = [f'<div class="table">{_tables(section)}</div>'] if section.rows else []
    items += [_svg(summary, *plot) for plot in section.plots if can_plot]
    note = f"<p>{_text(section.note)}</p>" if section.note else ""
    if section.rows and section.title in EXPLANATIONS:
        note = f'<p class="aside">{EXPLANATIONS[section.title]}</p>{note}'
    title = f"<{heading}>{_text(section.title)}</{heading}>"
    return f'<section>{title}{note}\n<div class="row">{"".join(items)}</div></section>'


def _table(section: Section, rows: Sequence[Sequence[Any]]) -> str:
    header = "".join(f'<th scope="col">{_text(name)}</th>' for name in section.header)
    lines = ("".join(f"<td>{_text(value, section.digits)}</td>" for value in row) for row in rows)
    body = "".join(f"<tr>{line}</tr>\n" for line in lines)
    return f"<table><thead><tr>{header}</tr></thead>\n<tbody>{body}</tbody></table>"


def _tables(section: Section) -> str:
    """The rest of a long one is folded away."""
    if not section.is_ranked or len(section.rows) <= UNFOLDED:
        return _table(section, section.rows)
    rows, more = shortened(section.rows, MAX_ROWS)
    rest = _table(section, rows[UNFOLDED:]) + "".join(f"<p>{line}</p>" for line in more)
    folded = f"<details><summary>{len(section.rows) - UNFOLDED:,} more</summary>{rest}</details>"
    return _table(section, rows[:UNFOLDED]) + folded


def _svg(summary: Summary, panel: str, *arguments: str) -> str:
    """Its text stays text, in the browser's fonts, so it does not matter if matplotlib's lack a letter."""
    figure, text = new_figure(PLOT_WIDTH, height_of(panel, summary)), io.StringIO()
    axes = figure.subplots()
    PANELS[panel](axes, summary, *arguments)
    settings = {"svg.fonttype": "none", "svg.hashsalt": "fastlp"}
    with require("matplotlib", "plot").rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    opening, body = text.getvalue().partition("<svg")[2].split(">", 1)
    view = re.findall(r'viewBox="[^"]*"', opening)[0]
    body = re.sub(r'<style.*?</style>|(?<=<g) id="[^"]*"', "", body, flags=re.DOTALL)  # both would reach the whole page
    return f'<svg {view} role="img" aria-label="{_text(axes.get_title(loc="left"))}" stroke-linejoin="round">{body}'
