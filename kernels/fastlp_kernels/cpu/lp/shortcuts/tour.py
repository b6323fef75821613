"""Ordering scenarios so that each can start from the basis of a near one.

Distances are measured in a few of the numbers that vary, which is enough where a few factors drive them all. The order
is a nearest-neighbour tour, cut into chunks whose length does not depend on the threads.
"""

import math
from typing import NamedTuple

import numpy as np

from ....lp.problems import Problems
from ...native import WIDTH, Bytes, Floats, Ints, Record, aligned, entry, inline, splat, total
from ...runtime.chunks import CHUNK_BYTES

SAMPLE = 32  # problems that show what varies, and whether neighbours are near
COORDINATES = 24  # for each operand
NEAR = 0.75  # a neighbour is the better start if its squared distance is at most this share of the nominal problem's
MIN_NEAR_SHARE = 0.3  # of the sample
MAX_WINDOW, WINDOW_BYTES = 512, 1 << 28  # problems are ordered within windows, which a chunk may have to stage


class Tour(NamedTuple):
    order: np.ndarray  # the numbers of the problems
    is_near: np.ndarray  # by problem: it starts from the one before it in the order
    chunk_size: int


class Window(Record):
    points: Floats  # the coordinates of each problem, relative to the nominal one's
    width: int  # their number, in whole vectors
    chunk_size: int
    order: Ints
    is_near: Bytes


@inline
def _squared_distance(window: Window, k: int, other: int) -> float:
    """From the nominal problem, if `other` is negative."""
    first, second = (window.points + k * window.width).vectors, (window.points + max(other, 0) * window.width).vectors
    squares = splat(0.0)
    for b in range(window.width // WIDTH):
        difference = first[b] - second[b] if other >= 0 else first[b]
        squares += difference * difference
    return total(squares)


@entry
def order_window(window: Window) -> None:
    order, last = window.order, -1
    for place in range(len(order)):
        nearest, least = place, math.inf
        for candidate in range(place, len(order)):
            distance = _squared_distance(window, order[candidate], last)
            nearest, least = (candidate, distance) if distance < least else (nearest, least)
        order[place], order[nearest] = order[nearest], order[place]
        last = order[place]
        window.is_near[last] = place % window.chunk_size > 0 and least < NEAR * _squared_distance(window, last, -1)


class _Axes(NamedTuple):
    """Some numbers of one operand."""

    places: np.ndarray
    centre: np.ndarray
    scale: np.ndarray


def _choose_axes(sample: np.ndarray) -> _Axes:
    """Changes count relative to a number's size, and each operand counts alike."""
    varying = np.flatnonzero((sample != sample[0]).any(axis=0))
    places = varying[np.linspace(0, len(varying) - 1, min(len(varying), COORDINATES)).astype(np.int64)]
    values = np.nan_to_num(sample[:, places], posinf=0.0, neginf=0.0)
    sizes = np.maximum(abs(values).mean(axis=0), np.finfo(float).tiny)
    return _Axes(places, np.sort(values, axis=0)[len(values) // 2], sizes * math.sqrt(len(places)))


def _points(problems: Problems, axes: dict[str, _Axes], picks: list[slice]) -> np.ndarray:
    def coordinates(name: str, it: _Axes) -> np.ndarray:
        taken = (problems.operands[name].take(problems.batch_shape, pick) for pick in picks)
        return (np.concatenate([each.reshape(len(each), -1)[:, it.places] for each in taken]) - it.centre) / it.scale

    return np.nan_to_num(np.hstack([coordinates(*item) for item in axes.items()]), posinf=0.0, neginf=0.0)


def _ordered(points: np.ndarray, chunk_size: int) -> tuple[np.ndarray, np.ndarray]:
    count, width = len(points), -(-points.shape[1] // WIDTH) * WIDTH
    padded = aligned(count * width)
    padded.reshape(count, width)[:, : points.shape[1]] = points
    order, is_near = np.arange(count), np.zeros(count, np.int8)
    order_window(Window(points=padded, width=width, chunk_size=chunk_size, order=order, is_near=is_near))
    return order, is_near


@np.errstate(all="ignore")
def plan_tour(problems: Problems) -> Tour | None:
    """None if most scenarios are nearer to the nominal problem than to each other, as under independent noise."""
    sample = problems.subset(problems.sample(SAMPLE))
    varying = {name: it for name, it in sample.operands.items() if not it.shared and name not in ("offset", "start")}
    axes = {name: _choose_axes(it.whole().reshape(sample.count, -1)) for name, it in varying.items()}
    if not axes or _ordered(_points(sample, axes, [slice(0, sample.count)]), SAMPLE)[1].mean() < MIN_NEAR_SHARE:
        return None
    count, size = problems.count, 8 * sum(math.prod(it.shape) for it in varying.values())
    chunk_size = min(max(count // 12, 4), 64)
    chunk_size = chunk_size if chunk_size < WIDTH else chunk_size // WIDTH * WIDTH
    window = max(min(MAX_WINDOW, WINDOW_BYTES // size) // chunk_size, 1) * chunk_size
    step = max(CHUNK_BYTES // size, 1)
    tour = Tour(np.empty(count, np.int64), np.empty(count, np.int8), chunk_size)
    for start in range(0, count, window):
        stop = min(start + window, count)
        picks = [slice(k, min(k + step, stop)) for k in range(start, stop, step)]
        order, tour.is_near[start:stop] = _ordered(_points(problems, axes, picks), chunk_size)
        tour.order[start:stop] = start + order
    return tour
