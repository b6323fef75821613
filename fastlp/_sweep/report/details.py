"""What the text and the plots of a report need besides the figures of its `Summary`."""

from typing import Any, NamedTuple

import numpy as np


class Effect(NamedTuple):
    """Of one input on the outcome."""

    ends: np.ndarray  # a low and a high value of the input
    at_ends: np.ndarray  # the outcome's mean there
    curve: np.ndarray  # (2, bins): the means of the input and of the outcome
    sample: np.ndarray  # (2, scenarios): their values


class Details(NamedTuple):
    name: str  # of the outcome
    target: float | None
    maximize: bool
    is_drawn: bool  # some input is random
    planned: int  # scenarios, of which a stopped sweep has fewer
    known: int  # scenarios that are optimal and have a finite outcome
    effects: dict[str, Effect]  # of the strongest significant drivers
    worst: dict[str, Any] | None  # that scenario, as in the list of cases
