"""Saved tableaux. Going back to one copies its labels and values, but reads T where it lies until the next flush."""

import numpy as np

from ..native import Floats, Ints, Record, aligned, copy, kernel
from .tableau import Tableau, adopt, flush
from .values import record_basis


class Shelf(Record):
    slots: int
    tables: Floats
    snapshots: Floats
    labels: Ints
    ages: Ints


def slot_bytes(t: Tableau) -> int:
    return t.table.nbytes + t.snapshot.nbytes + t.labels.nbytes


def new_shelf(t: Tableau, slots: int) -> Shelf:
    return Shelf(
        slots=slots,
        tables=aligned(slots * len(t.table)),
        snapshots=aligned(slots * len(t.snapshot)),
        labels=np.zeros(slots * len(t.labels), np.int64),
        ages=np.zeros(slots, np.int64),
    )


@kernel
def save(t: Tableau, shelf: Shelf, slot: int) -> None:
    flush(t)
    record_basis(t)
    copy(shelf.tables + slot * len(t.table), t.table, len(t.table))
    copy(shelf.snapshots + slot * len(t.snapshot), t.snapshot, len(t.snapshot))
    copy(shelf.labels + slot * len(t.labels), t.labels, len(t.labels))
    shelf.ages[slot] = t.age


@kernel
def restore(t: Tableau, shelf: Shelf, slot: int) -> None:
    adopt(t, shelf.tables + slot * len(t.table))
    copy(t.snapshot, shelf.snapshots + slot * len(t.snapshot), len(t.snapshot))
    copy(t.labels, shelf.labels + slot * len(t.labels), len(t.labels))
    t.age = shelf.ages[slot]
