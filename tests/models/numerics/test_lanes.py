import numpy as np
import pytest

from models.numerics.jit import kernel
from models.numerics.lanes import (
    LANES,
    aligned_zeros,
    as_doubles,
    as_singles,
    columns,
    first_lane,
    greater,
    less,
    load,
    load_part,
    repeat,
    row_maxima,
    store,
    store_part,
    sum_of,
    where,
)


@kernel
def use_each(values, out):
    left, right = load(values, 1), load(values, LANES + 3)
    mask = less(left - right, repeat(values[0]))
    store(out, 2, where(mask, greater(left, load(values, 0)), left))
    return mask, first_lane(mask)


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_lanes_do_what_numpy_does(kind):
    values, out = np.random.default_rng(0).normal(size=40).astype(kind), np.zeros(20, kind)
    left = values[1 : LANES + 1]
    chosen = left - values[LANES + 3 : 2 * LANES + 3] < values[0]
    assert use_each(values, out) == (chosen @ 2 ** np.arange(LANES), chosen.argmax())
    expected = np.where(chosen, np.maximum(left, values[:LANES]), left)
    assert out.tolist() == [0, 0, *expected, 0, 0]


@kernel
def use_a_square(values, turned, rest):
    for k in range(LANES):
        store(turned, k * LANES, columns(values, 2, 20)[k])
    store(rest, 0, row_maxima(values, 2, 20))
    first = as_doubles(load(values, 0))
    store(rest, LANES, as_singles(first * first - first))
    return sum_of(first)


def test_a_square_of_lanes_turns_and_reduces_as_in_numpy():
    values = np.random.default_rng(1).normal(size=(LANES, 20)).astype(np.float32)
    turned, rest = np.zeros((LANES, LANES), np.float32), np.zeros((2, LANES), np.float32)
    square, first = values[:, 2:18], values[0, :LANES].astype(float)
    assert use_a_square(values, turned, rest) == pytest.approx(first.sum(), abs=1e-14)
    assert np.array_equal(turned, square.T)
    assert np.array_equal(rest, [square.max(axis=1), np.float32(first * first - first)])


def test_integers_are_refused():
    with pytest.raises(TypeError, match="contiguous arrays of floats"):
        use_each(np.zeros(40, int), np.zeros(20))


def test_aligned_zeros_start_on_a_cache_line():
    arrays = [aligned_zeros(3, size) for size in range(1, 20)]
    assert {array.ctypes.data % 64 for array in arrays} == {0}


MASK = 0b1000_0110_0000_1101


@kernel
def use_parts(values, count, loaded, out):
    own = load_part(values, 1, count)
    store(loaded, 0, own)
    store_part(out, 2, count, where(MASK, own / repeat(values[0]), own))


@pytest.mark.parametrize("count", [0, 1, 9, LANES - 1, LANES, 70])
def test_parts_of_lanes_do_what_numpy_does(count):
    values, loaded, out = np.random.default_rng(0).normal(size=20), np.ones(LANES), np.ones(20)
    use_parts(values, count, loaded, out)
    own, taken = values[1 : LANES + 1], np.arange(LANES) < count
    chosen = np.where(MASK >> np.arange(LANES) & 1, own / values[0], own)
    assert loaded.tolist() == np.where(taken, own, 0).tolist()
    assert out.tolist() == [1, 1, *np.where(taken, chosen, 1), 1, 1]
