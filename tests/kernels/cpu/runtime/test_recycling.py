import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fastlp
from fastlp_kernels.cpu.runtime import recycling
from fastlp_kernels.cpu.runtime.recycling import MIN_BYTES, recycled

SHAPE = (MIN_BYTES // 64, 8)


@pytest.fixture(autouse=True)
def no_spare_blocks(monkeypatch):
    monkeypatch.setattr(recycling, "_spare", {})


def spare_bytes():
    return sum(block.nbytes for block in recycling._spare.values())


def test_a_block_is_used_again_once_its_array_is_gone():
    array = recycled(SHAPE)
    address = array.ctypes.data
    assert (array.shape, array.dtype, spare_bytes()) == (SHAPE, float, 0)
    del array
    assert spare_bytes() == MIN_BYTES
    assert recycled(SHAPE).ctypes.data == address


@pytest.mark.parametrize(
    "view", [lambda it: it[3:, 1], lambda it: it.T.view(np.int64)[::2], memoryview, np.from_dlpack, np.ma.asarray]
)
def test_any_view_keeps_the_block_in_use(view):
    array = recycled(SHAPE)
    array[:] = 1
    kept = view(array)
    before = np.array(kept)
    del array
    recycled(SHAPE)[:] = 2
    assert np.array_equal(kept, before)


def test_another_size_frees_the_spare_blocks():
    recycled(SHAPE)
    _larger = recycled((2, *SHAPE))
    assert spare_bytes() == 0


def test_the_spare_blocks_have_a_limit(monkeypatch):
    monkeypatch.setattr(recycling, "MAX_SPARE_BYTES", 2 * MIN_BYTES)
    arrays = [recycled(SHAPE) for _ in range(5)]
    del arrays
    assert spare_bytes() == 2 * MIN_BYTES


def test_threads_never_share_a_block():
    def keeps_its_numbers(number):
        array = recycled(SHAPE)
        array[:] = number
        return (array == number).all()

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(keeps_its_numbers, range(400)))


def test_later_calls_leave_a_part_of_a_result_alone():
    def solve(scale):
        needs = scale * np.linspace([40, 30], [50, 35], 40_000)
        return fastlp.solve(fastlp.Model([12, 16], [[1, 2], [1, 1]], needs, np.inf))

    first = solve(1).x[:, 0]
    solve(2)
    assert spare_bytes() > 0
    assert pickle.loads(pickle.dumps(solve(3))).x[0] == pytest.approx([60, 30])
    assert first == pytest.approx(np.full(40_000, 20))
