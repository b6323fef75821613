"""One round of reverse communication: tell the method the results of an evaluation, and ask it for the next points."""

from ...native import Record, Routine, any_of, call, entry, select
from .differences import begin_differences, collect_differences
from .lanes import Lanes, attach, is_busy, refill


class ReverseCommunication(Record):
    lanes: Lanes
    weigh: Routine  # turns the values into residuals, if they are not that yet
    method: Routine


@entry
def tell_and_ask(exchange: ReverseCommunication, first: int, last: int) -> None:
    """For the groups from `first` up to `last`. A group that is all idle only takes new problems."""
    lanes = exchange.lanes
    for group in range(first, last):
        attach(lanes, group)
        if any_of(is_busy(lanes)):
            if exchange.weigh.address:
                call(exchange.weigh, lanes)
            if lanes.differences_words and not collect_differences(lanes):
                continue
            call(exchange.method, lanes)
        lanes.fresh[0] = 0.0
        refill(lanes)
        lanes.wanted[0] = select(is_busy(lanes), 1.0, 0.0)
        if lanes.differences_words:
            begin_differences(lanes)
