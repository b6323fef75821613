"""Choosing the basis that a scenario starts from, by how many pivots recent starts have taken.

In a batch, a warm start is from the nominal basis, or from the last one of the same chunk where a tour says so. No
answer then depends on which thread solved what before.
A Solver's problems may drift away from the nominal one, so it starts from the last basis while that takes fewer pivots.
Where both take many, the dense engine starts cold. In a batch, the counts are reset for each chunk.
"""

from ....codes import LIMIT, OPTIMAL
from ...native import Record, inline
from ..basis.state import Simplex
from ..batch import Batch, bounds_vary

NOMINAL, FLIPPED, LAST, SLACK_BASIS = range(4)  # bases to start from; FLIPPED is the nominal one after bound flips

TRIAL_PERIOD = 64  # starts between trials of the choice that seems worse
COLD_START_PIVOTS = 0.5  # a cold start is considered once warm ones take this times min(m, n) pivots
COLD_COST = 1.3  # of a pivot from a cold start relative to a warm one, with the loading
FLIPS_TRIAL = 3  # the start in each period that tries bound flips
FLIPS_COST = 1.5  # of a dual pivot after bound flips, relative to a primal one
MIN_SAVED_PIVOTS = 4  # for bound flips to be worth trying


class History(Record):
    has_nominal: int  # the nominal basis has been loaded for the operands that now vary
    is_kept: int  # from call to call
    has_last: int
    starts: int
    from_nominal: float  # a moving average of the pivots from the nominal basis
    from_last: float
    from_slack_basis: float
    after_flips: float  # 0 before the first trial


@inline
def forget_pivots(history: History) -> None:
    history.starts = history.has_last = 0
    history.from_nominal = history.from_last = history.from_slack_basis = history.after_flips = 0.0


@inline
def reset_history(history: History) -> None:
    history.has_nominal = 0
    forget_pivots(history)


@inline
def starts_from_last(history: History, batch: Batch, k: int) -> bool:
    history.starts += 1
    if not history.is_kept:
        return history.has_last != 0 and len(batch.is_near) > 0 and batch.is_near[k] != 0
    is_better = history.from_last + 1.0 < history.from_nominal
    return history.has_last != 0 and is_better != (history.starts % TRIAL_PERIOD == 0)


@inline
def _starts_cold(history: History, lp: Simplex) -> bool:
    """Two starts in each period stay warm, to keep both warm averages up to date."""
    warm = min(history.from_nominal, history.from_last) if history.is_kept else history.from_nominal
    is_far = warm > max(COLD_START_PIVOTS * min(lp.basic.size, lp.nonbasic.size), COLD_COST * history.from_slack_basis)
    return is_far and history.starts % TRIAL_PERIOD > 1


@inline
def _flips_first(history: History) -> bool:
    """Whether to meet new costs by flipping boxed variables to their other bounds, and so by the dual method.

    That is quicker where most primal steps would be flips, as for a battery under new prices, and slower elsewhere.
    """
    pays = history.after_flips > 0.0 and FLIPS_COST * history.after_flips + MIN_SAVED_PIVOTS < history.from_nominal
    is_trial = history.starts % TRIAL_PERIOD == FLIPS_TRIAL and history.from_nominal > MIN_SAVED_PIVOTS
    return is_trial or (pays and history.starts % TRIAL_PERIOD > 1)


@inline
def choose_dense_start(history: History, lp: Simplex, batch: Batch, k: int) -> int:
    is_from_last = starts_from_last(history, batch, k)
    if not (is_from_last or bounds_vary(batch)) and _flips_first(history):
        return FLIPPED
    return SLACK_BASIS if _starts_cold(history, lp) else LAST if is_from_last else NOMINAL


@inline
def needs_rebuild(lp: Simplex) -> bool:
    """Whether a basis that is carried from call to call has had enough updates to have lost accuracy."""
    return lp.age > 100 + 2 * lp.basic.size


@inline
def record_start(history: History, lp: Simplex, start: int, status: int) -> None:
    history.has_last = status in (OPTIMAL, LIMIT)
    if status == LIMIT:  # count against the nominal basis, so that the next call continues from here
        history.from_nominal += lp.pivots
    elif start == SLACK_BASIS:
        history.from_slack_basis += 0.25 * (lp.pivots - history.from_slack_basis)
    elif start == FLIPPED:
        history.after_flips += (0.25 if history.after_flips else 1.0) * (lp.pivots - history.after_flips)
    elif start == LAST:
        history.from_last += 0.25 * (lp.pivots - history.from_last)
    else:
        history.from_nominal += 0.25 * (lp.pivots - history.from_nominal)
