"""The method's turn: it takes an evaluation, and leaves the next points."""

from ...native import Record, Routine, any_of, call, entry, select
from .differences import begin_differences, collect_differences
from .lanes import Lanes, is_busy, pick_up, refill


class Turn(Record):
    lanes: Lanes
    method: Routine


@entry
def take_turns(turn: Turn, first: int, last: int) -> None:
    """Of these groups. One that is all idle just takes problems."""
    lanes = turn.lanes
    for group in range(first, last):
        pick_up(lanes, group)
        if any_of(is_busy(lanes)):
            if lanes.differences_words and not collect_differences(lanes):
                continue
            call(turn.method, lanes)
        lanes.fresh[0] = 0.0
        refill(lanes)
        lanes.wanted[0] = select(is_busy(lanes), 1.0, 0.0)
        if lanes.differences_words:
            begin_differences(lanes)
