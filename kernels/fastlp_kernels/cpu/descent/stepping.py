"""Advancing many minimisations by one evaluation each, for a function that takes all their points at once."""

from ...codes import RUNNING
from ..native import Floats, Ints, Record, copy, entry
from .loop import advance
from .state import Descent, pick_up, write_minimum


class Evaluations(Record):
    """Of the unfinished problems."""

    problems: Ints
    values: Floats
    gradients: Floats


@entry
def step_chunk(w: Descent, new: Evaluations, start: int, stop: int) -> None:
    """The points, old and new, are in the results' x. States begin as zeros."""
    for i in range(start, stop):
        k = new.problems[i]
        pick_up(w, k)
        copy(w.trial, w.points + k * w.d, w.d)
        copy(w.trial_gradient, new.gradients + i * w.d, w.d)
        w.status[k] = status = advance(w, new.values[i])
        if status == RUNNING:
            copy(w.points + k * w.d, w.trial, w.d)
        else:
            write_minimum(w, k, status)
