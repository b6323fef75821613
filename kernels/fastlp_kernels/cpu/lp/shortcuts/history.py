"""Which basis a scenario starts from.

In a batch it is always the nominal one, so that no answer depends on which thread solved what before. A Solver has one
caller, whose questions may drift away from the nominal one. It starts from the last basis while that is nearer.
Where neither is near, the dense engine starts cold; in a batch, it learns that anew in each chunk.
"""

from ....codes import LIMIT, OPTIMAL
from ...native import Record, inline
from ..basis.state import Simplex

TRIAL_PERIOD = 64  # starts, between tries of the other way
FAR = 0.5  # pivots for each row or column, whichever are fewer, from which a cold start may be quicker
COLD_COST = 1.3  # of its pivots, with the loading


class History(Record):
    has_nominal: int  # it has been loaded, for the operands that now vary
    is_kept: int  # from call to call
    has_last: int
    starts: int
    from_nominal: float  # recent pivots for each start
    from_last: float
    from_nothing: float


@inline
def forget_pivots(history: History) -> None:
    history.starts = 0
    history.from_nominal = history.from_last = history.from_nothing = 0.0


@inline
def forget(history: History) -> None:
    history.has_nominal = history.has_last = 0
    forget_pivots(history)


@inline
def starts_from_last(history: History) -> bool:
    history.starts += 1
    is_better = history.from_last + 1.0 < history.from_nominal
    return history.has_last != 0 and is_better != (history.starts % TRIAL_PERIOD == 0)


@inline
def starts_cold(history: History, lp: Simplex) -> bool:
    """Two starts in each period stay warm, one for each way."""
    warm = min(history.from_nominal, history.from_last) if history.is_kept else history.from_nominal
    is_far = warm > max(FAR * min(lp.basic.size, lp.nonbasic.size), COLD_COST * history.from_nothing)
    return is_far and history.starts % TRIAL_PERIOD > 1


@inline
def is_aged(lp: Simplex) -> bool:
    """Whether a basis that is carried from call to call should be built afresh, before its error shows."""
    return lp.age > 100 + 2 * lp.basic.size


@inline
def note(history: History, lp: Simplex, was_from_last: bool, was_cold: bool, status: int) -> None:
    history.has_last = history.is_kept != 0 and status in (OPTIMAL, LIMIT)
    if status == LIMIT:  # the next call goes on from here, or questions that stay far away would never be reached
        history.from_nominal += lp.pivots
    elif was_cold:
        history.from_nothing += 0.25 * (lp.pivots - history.from_nothing)
    elif was_from_last:
        history.from_last += 0.25 * (lp.pivots - history.from_last)
    else:
        history.from_nominal += 0.25 * (lp.pivots - history.from_nominal)
