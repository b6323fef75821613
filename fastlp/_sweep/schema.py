"""What a sweep's results hold, whether they are in memory or in a folder."""

import functools
import re
from dataclasses import dataclass
from typing import Any

from .._model.model import Model
from .._study.factors import element_names
from .grids import GridAxis
from .kept import Kept, kept_names
from .part import Headers

# As a header, a factor's name could be taken for another column's, or for a spreadsheet's formula.
NEEDS_PREFIX = re.compile(r"(scenario|label|status|fun)$|(x|dual|binding|output|factor):|\s*[=+@-]")

Entry = dict[str, Any]  # a factor or an output, as the manifest has it: "name", "shape", "labels" and more


def elements_of(entry: Entry) -> list[str]:
    return element_names(entry["name"], tuple(entry["shape"]), entry["labels"])


@dataclass
class Schema:
    model: Model
    inputs: list[str]  # their keys
    has_labels: bool
    kept: Kept | None
    grid: dict[str, GridAxis]
    factors: list[Entry]
    outputs: list[Entry]
    is_drawn: bool | None  # whether some input is random; None where an old folder does not say

    @functools.cached_property
    def output_elements(self) -> list[str]:
        return [name for entry in self.outputs for name in elements_of(entry)]

    @functools.cached_property
    def headers(self) -> Headers:
        """The prefixes keep a name from colliding with another, and from being taken for a spreadsheet's formula."""
        columns, rows = kept_names(self.model, self.kept)
        return {
            "scenario": "scenario",
            **({"label": "label"} if self.has_labels else {}),
            "inputs": [f"factor:{key}" if NEEDS_PREFIX.match(key) else key for key in self.inputs],
            "status": "status",
            "fun": "fun",
            "outputs": [f"output:{name}" for name in self.output_elements],
            "x": [f"x:{name}" for name in columns],
            "row_duals": [f"dual:{name}" for name in rows],
            "binding": [f"binding:{name}" for name in rows],
        }
