"""Saved tableaux. Restoring one copies its labels and values; T itself is read in place until the next flush."""

import numpy as np

from ....native import Floats, Ints, Record, aligned, copy, implements, kernel
from .. import interface
from ..state import record_basis
from .tableau import Tableau, flush, set_base


class Checkpoints(Record):
    slots: int
    tables: Floats
    snapshots: Floats
    labels: Ints
    ages: Ints


def new_checkpoints(t: Tableau, slots: int) -> Checkpoints:
    return Checkpoints(
        slots=slots,
        tables=aligned(slots * len(t.table)),
        snapshots=aligned(slots * len(t.snapshot)),
        labels=np.zeros(slots * len(t.labels), np.int64),
        ages=np.zeros(slots, np.int64),
    )


@implements(interface.save)
@kernel
def save(t: Tableau, checkpoints: Checkpoints, slot: int) -> None:
    flush(t)
    record_basis(t)
    copy(checkpoints.tables + slot * len(t.table), t.table, len(t.table))
    copy(checkpoints.snapshots + slot * len(t.snapshot), t.snapshot, len(t.snapshot))
    copy(checkpoints.labels + slot * len(t.labels), t.labels, len(t.labels))
    checkpoints.ages[slot] = t.age


@implements(interface.restore)
@kernel
def restore(t: Tableau, checkpoints: Checkpoints, slot: int) -> None:
    set_base(t, checkpoints.tables + slot * len(t.table))
    copy(t.snapshot, checkpoints.snapshots + slot * len(t.snapshot), len(t.snapshot))
    copy(t.labels, checkpoints.labels + slot * len(t.labels), len(t.labels))
    t.age = checkpoints.ages[slot]
