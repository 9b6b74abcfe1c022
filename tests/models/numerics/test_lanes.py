import numpy as np
import pytest

from models.numerics.jit import kernel
from models.numerics.lanes import (
    LANES,
    aligned_zeros,
    first_lane,
    less,
    load,
    raised,
    repeat,
    store,
)


@kernel
def use_each(values, out):
    left, right = load(values, 1), load(values, LANES + 3)
    mask = less(left - right, repeat(values[0]))
    store(out, 2, raised(left, load(values, 0), mask))
    return mask, first_lane(mask)


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_lanes_do_what_numpy_does(kind):
    values, out = np.random.default_rng(0).normal(size=40).astype(kind), np.zeros(20, kind)
    left = values[1 : LANES + 1]
    chosen = left - values[LANES + 3 : 2 * LANES + 3] < values[0]
    assert use_each(values, out) == (chosen @ 2 ** np.arange(LANES), chosen.argmax())
    expected = np.where(chosen, np.maximum(left, values[:LANES]), left)
    assert out.tolist() == [0, 0, *expected, 0, 0]


def test_integers_are_refused():
    with pytest.raises(TypeError, match="contiguous arrays of floats"):
        use_each(np.zeros(40, int), np.zeros(20))


def test_aligned_zeros_start_on_a_cache_line():
    arrays = [aligned_zeros(3, size) for size in range(1, 20)]
    assert {array.ctypes.data % 64 for array in arrays} == {0}
