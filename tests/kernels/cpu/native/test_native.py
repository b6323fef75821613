"""The layer under the kernels. It builds on numba's private classes, so these are the first to fail on an upgrade."""

import inspect
import math
from fractions import Fraction

import numpy as np
import pytest
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numpy.testing import assert_array_equal

from fastlp_kernels.cpu.native import (
    WIDTH,
    Bytes,
    Floats,
    Indices,
    Ints,
    Record,
    Routine,
    add_product,
    aligned,
    all_of,
    any_of,
    bind,
    call,
    compiler,
    dispatched,
    entries,
    entry,
    from_lanes,
    from_picked_lanes,
    halves,
    highest_bit,
    implements,
    inline,
    joined,
    kernel,
    lane_numbers,
    largest,
    load_first,
    lowest_bit,
    maximum,
    rough_ratio,
    select,
    smallest,
    tag,
    throw,
    to_lanes,
    to_picked_lanes,
    total,
    untag,
)
from tests.processes import run


class Box(Record):
    numbers: Floats
    places: Ints
    out: Floats
    count: int
    factor: float


class OtherBox(Box):
    pass


def box_of(numbers, kind=Box, **fields):
    return kind(numbers=np.array(numbers, float), out=aligned(4 * WIDTH), **fields)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (compiler._StepLibrary, JITCodeLibrary),
        (compiler._EntryLibrary, JITCodeLibrary),
        (compiler.EntryCompiler, compiler.compiler.Compiler),
        (compiler._TierCodegen, JITCPUCodegen),
        (entries._Stored, FunctionCache),
    ],
)
def test_numba_still_has_each_method_that_we_override(ours, theirs):
    """An override of a method that has been renamed would never be called, and nothing else would say so."""
    for name, method in vars(ours).items():
        if inspect.isfunction(method) and name != "__init__" and "*" not in str(inspect.signature(method)):
            assert len(inspect.signature(getattr(theirs, name)).parameters) == len(inspect.signature(method).parameters)
        elif inspect.isfunction(method):
            assert hasattr(theirs, name)


def test_vectors_work_lane_by_lane_and_keep_nan():
    @entry
    def run(box):
        first, second = box.numbers.vectors[0], box.numbers.vectors[1]
        box.out.vectors[0] = 2 * first - second / box.factor
        box.out.vectors[1] = select(first < second, abs(first), -1.0)
        box.out.vectors[2] = maximum(first, second)
        return total(second), largest(second), smallest(second), any_of(first != first), all_of(first == first)

    first, second = np.r_[math.nan, -math.inf, np.arange(2, WIDTH)], 8.0 - 3 * np.arange(WIDTH)
    box = box_of([*first, *second], factor=4.0)
    assert run(box) == (second.sum(), 8, second.min(), True, False)
    wanted = [2 * first - second / 4, np.where(first < second, abs(first), -1), np.fmax(first, second)]
    assert_array_equal(box.out[: 3 * WIDTH], np.concatenate(wanted))


def test_two_vectors_are_joined_and_halved_again():
    @entry
    def run(box):
        both = joined(box.numbers.vectors[1], box.numbers.vectors[0])
        box.out.vectors[0], box.out.vectors[1] = halves(2.0 * both)
        return len(both)

    box = box_of(np.arange(2 * WIDTH))
    assert run(box) == 2 * WIDTH
    assert_array_equal(box.out[: 2 * WIDTH], 2 * np.roll(box.numbers, WIDTH))


def test_spans_gather_scatter_and_load_a_tail():
    @entry
    def run(box):
        places = box.places.vectors[0]
        box.out.vectors[0] = box.numbers[places]
        (box.out + WIDTH)[places] = box.numbers.vectors[0]
        box.out.vectors[2] = load_first(box.numbers + 1, box.count)
        return len(box.numbers + 1), len(box.out.vectors)

    numbers, places = np.arange(1.0, WIDTH + 1), np.r_[2, 2, 0, np.ones(WIDTH - 3, int)]
    box = box_of(numbers, places=places, count=2)
    assert run(box) == (WIDTH - 1, 4)
    gathered, scattered, tail, _ = box.out.reshape(4, WIDTH).tolist()
    assert gathered == numbers[places].tolist()
    assert scattered[:4] == [3, 4, 1, 0]  # the lowest lane wins a tie
    assert tail == [2, 3] + [0] * (WIDTH - 2)


def test_a_tag_finds_the_best_score_and_bits_are_counted():
    @entry
    def run(box):
        best = untag(largest(tag(box.numbers.vectors[0], lane_numbers(), 15)), 15)
        return best, lowest_bit(box.count), highest_bit(box.count)

    assert run(box_of(np.r_[1, 0, 7, np.ones(WIDTH - 3)], count=0b101100)) == (2, 2, 5)
    assert run(box_of(np.zeros(WIDTH), count=-1)) == (-1, 0, 63)


def test_a_product_is_added_in_twice_the_precision():
    rounded, error = entry(lambda first, second: add_product(-0.03, 0.0, first, second))(0.1, 0.3)
    assert Fraction(rounded) + Fraction(error) == Fraction(0.1) * Fraction(0.3) - Fraction(0.03) != 0


@dispatched
def _weight(box: Box) -> float:
    return 1.0


@implements(_weight)
@inline
def _other_weight(box: OtherBox) -> float:
    return 10.0


@kernel
def _add_weight(box: Box, place: int) -> None:
    box.out[place] += _weight(box) + box.factor


@entry
def _add_or_refuse(box: Box, place: int) -> None:
    if place < 0:
        throw(KeyError)
    _add_weight(box, place)


@entry
def _call(routine: Routine, place: int) -> None:
    call(routine, place)


@pytest.mark.parametrize(("kind", "weight"), [(Box, 1), (OtherBox, 10)])
def test_a_routine_takes_its_records_own_steps_and_passes_on_errors(kind, weight):
    routine = bind(_add_or_refuse, box := box_of([], kind))
    _call(routine, 1)
    box.factor = 0.5
    _call(routine, 1)
    assert box.out[:3].tolist() == [0, 2 * weight + 0.5, 0]
    with pytest.raises(KeyError):
        _call(routine, -1)


@pytest.mark.parametrize("array", [np.zeros(4, np.float32), np.zeros(8)[::2], np.zeros(33, np.int8)[1:].view(float)])
def test_a_record_refuses_memory_that_a_kernel_would_misread(array):
    with pytest.raises(TypeError, match="contiguous array of float64"):
        Box(numbers=array)


def test_aligned_memory_starts_on_a_cache_line_and_fills_vectors():
    assert {(aligned(size).ctypes.data % 64, len(aligned(size)) % WIDTH) for size in range(1, 40)} == {(0, 0)}


@entry
def _there_and_back(box: Box) -> None:
    places = box.places.vectors[0]
    to_lanes(box.out.vectors, box.numbers, places, box.count)
    for i in range(box.count):
        box.out.vectors[i] = -box.out.vectors[i]
    from_lanes(box.numbers, places, box.out.vectors, box.count)


@pytest.mark.parametrize("count", [0, 3, WIDTH, 2 * WIDTH + 1])
def test_problems_go_into_lanes_and_back(count):
    problems, rows = (
        np.r_[WIDTH, np.arange(WIDTH - 1)],
        np.arange(1.0, 1 + (WIDTH + 1) * count).reshape(WIDTH + 1, count),
    )
    box = Box(numbers=rows.flatten(), places=problems * count, out=aligned(count * WIDTH), count=count)
    _there_and_back(box)
    assert_array_equal(box.out.reshape(count, WIDTH), -rows[problems].T)
    rows[problems] *= -1
    assert_array_equal(box.numbers, rows.ravel())


class Picking(Record):
    picks: Indices
    places: Ints
    problems: Bytes
    lanes: Bytes
    copies: Bytes


@entry
def _pick(it: Picking) -> None:
    to_picked_lanes(it.lanes.vectors, it.picks, it.problems, it.places.vectors[0])
    from_picked_lanes(it.copies, it.places.vectors[0], it.lanes.vectors, it.picks)


@pytest.mark.parametrize("count", [0, 3, WIDTH, 2 * WIDTH + 1])
def test_bytes_go_into_picked_vectors_and_back(rng, count):
    picks, order = rng.permutation(30)[:count].astype(np.int32), rng.permutation(WIDTH)
    problems, lanes = rng.integers(1, 100, (WIDTH, count), np.int8), np.zeros((30, WIDTH), np.int8)
    it = Picking(picks=picks, places=order * count, problems=problems, lanes=lanes, copies=np.zeros_like(problems))
    _pick(it)
    assert_array_equal(lanes[picks], problems[order].T)
    assert np.count_nonzero(lanes) == problems.size
    assert_array_equal(it.copies, problems)


def test_a_rough_ratio_is_within_an_eighth(rng):
    @entry
    def run(box):
        for b in range(len(box.out.vectors)):
            box.out.vectors[b] = rough_ratio(box.numbers.vectors[2 * b], box.numbers.vectors[2 * b + 1])

    pairs = 10 ** rng.uniform(-100, 100, (500, 2, WIDTH))
    run(box := Box(numbers=pairs.ravel(), out=aligned(500 * WIDTH)))
    assert abs(box.out / (pairs[:, 0] / pairs[:, 1]).ravel() - 1).max() <= 0.125


def test_a_cached_function_is_compiled_again_when_a_nested_record_changes(tmp_path):
    (tmp_path / "user.py").write_text("import numba\n@numba.njit(cache=True)\ndef read(it): return it.inner.dual")
    for fields in ("dual: float; primal: float", "primal: float; dual: float"):
        code = f"""
            import sys
            sys.path.insert(0, {str(tmp_path)!r})
            from fastlp_kernels.cpu.native import Record
            from user import read
            class Inner(Record): {fields}
            class Outer(Record): inner: Inner
            print(read(Outer(inner=Inner(primal=1.0, dual=2.0))))
        """
        assert run(code).strip() == "2.0"
