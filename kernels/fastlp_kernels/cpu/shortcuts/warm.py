"""Scenarios on the sparse engine. Each starts from the nominal problem's basis, factors and weights.

Nothing is carried from one scenario to the next, so an answer does not depend on which thread solved what before.
"""

import math

from ..basis.interface import measure_weights, refresh, restore, save
from ..basis.sparse import Revised
from ..basis.sparse.building import load_values
from ..basis.sparse.checkpoint import Checkpoint, new_checkpoint
from ..basis.sparse.weights import reset_weights
from ..batch import Batch, bounds_vary, group_size, numbers
from ..native import Record, entry, inline
from ..simplex.answer import write_answer
from ..simplex.driver import load_problem, solve_loaded
from ..simplex.loading import load_bounds, load_costs
from ..simplex.rules import Rules
from ..simplex.start import restart
from ..simplex.values import compute_basic_values, compute_reduced_costs, place_nonbasic


class WarmStarts(Record):
    lp: Revised
    checkpoint: Checkpoint
    has_nominal: int
    nominal: Batch
    nominal_rules: Rules


def new_warm_starts(lp: Revised, room: int) -> WarmStarts:
    lp.estimated_pivots = 100 + lp.basic.size // 2  # measured weights stay good for about as long
    return WarmStarts(lp=lp, checkpoint=new_checkpoint(lp, room))


@inline
def _keep_nominal(s: WarmStarts, batch: Batch) -> None:
    lp = s.lp
    load_problem(lp, s.nominal, 0, s.nominal_rules)
    for side, is_priced in ((lp.basic, bounds_vary(batch)), (lp.nonbasic, batch.c.stride > 0)):
        if is_priced or batch.A.stride:
            measure_weights(lp, side)
        else:
            reset_weights(lp, side)
    save(lp, s.checkpoint, 0)
    s.has_nominal = True


@inline
def _load_scenario(s: WarmStarts, batch: Batch, k: int, rules: Rules) -> None:
    lp, A = s.lp, numbers(batch.A, k)
    restore(lp, s.checkpoint, 0)
    lp.pivots = 0
    lp.has_weights = True
    if bounds_vary(batch):
        load_bounds(lp, batch, k, rules)
        place_nonbasic(lp, math.inf)
    if batch.c.stride:
        load_costs(lp, batch, k, rules)
    if batch.A.stride:
        load_values(lp, A)
        if not refresh(lp):
            restart(lp, A, rules)
    if bounds_vary(batch) or batch.A.stride:
        compute_basic_values(lp)
    if batch.c.stride or batch.A.stride:
        compute_reduced_costs(lp)


@entry
def solve_warm(s: WarmStarts, batch: Batch, first: int, rules: Rules) -> None:
    if not s.has_nominal:
        _keep_nominal(s, batch)
    for i in range(group_size(batch, first)):
        k = batch.todo[first + i]
        _load_scenario(s, batch, k, rules)
        write_answer(s.lp, batch, k, rules, solve_loaded(s.lp, batch, k, rules))
