"""A saved basis. It keeps its LU factors, so restoring it only has to undo their updates."""

import numpy as np

from ....native import Floats, Indices, Ints, Record, copy, implements, inline, kernel
from .. import interface
from ..state import record_basis
from .factors import Factors, new_factors, undo_updates
from .state import Revised, reset_densities


class Checkpoint(Record):
    factors: Factors
    snapshot: Floats
    labels: Ints
    place: Indices
    row_reference: Floats
    column_reference: Floats


def new_checkpoint(lp: Revised, capacity: int) -> Checkpoint:
    return Checkpoint(
        factors=new_factors(lp.basic.size, capacity),
        snapshot=np.empty_like(lp.snapshot),
        labels=np.empty_like(lp.labels),
        place=np.empty_like(lp.place),
        row_reference=np.empty_like(lp.basic.reference),
        column_reference=np.empty_like(lp.nonbasic.reference),
    )


@inline
def _copy_all(target: Floats, source: Floats) -> None:
    copy(target, source, len(source))


@implements(interface.save)
@kernel
def save(lp: Revised, saved: Checkpoint, slot: int) -> None:
    """There is one slot."""
    record_basis(lp)
    lp.own_factors, saved.factors = saved.factors, lp.own_factors
    _copy_all(saved.snapshot, lp.snapshot)
    _copy_all(saved.labels, lp.labels)
    _copy_all(saved.place, lp.place)
    _copy_all(saved.row_reference, lp.basic.reference)
    _copy_all(saved.column_reference, lp.nonbasic.reference)


@implements(interface.restore)
@kernel
def restore(lp: Revised, saved: Checkpoint, slot: int) -> None:
    lp.factors = saved.factors
    undo_updates(lp.factors)
    reset_densities(lp)
    _copy_all(lp.snapshot, saved.snapshot)
    _copy_all(lp.labels, saved.labels)
    _copy_all(lp.place, saved.place)
    _copy_all(lp.basic.reference, saved.row_reference)
    _copy_all(lp.nonbasic.reference, saved.column_reference)
    lp.age = 0
    lp.has_row_weights = False
