import numpy as np
import pytest

from models.numerics.jit import lean
from models.numerics.lanes import LANES, repeat, store
from models.numerics.lanes_solvers import load_part, store_part, where

MASK = 0b1000_0110_0000_1101


@lean
def use_each(values, count, loaded, out):
    own = load_part(values, 1, count)
    store(loaded, 0, own)
    store_part(out, 2, count, where(MASK, own / repeat(values[0]), own))


@pytest.mark.parametrize("count", [0, 1, 9, LANES - 1, LANES, 70])
def test_parts_of_lanes_do_what_numpy_does(count):
    values, loaded, out = np.random.default_rng(0).normal(size=20), np.ones(LANES), np.ones(20)
    use_each(values, count, loaded, out)
    own, taken = values[1 : LANES + 1], np.arange(LANES) < count
    chosen = np.where(MASK >> np.arange(LANES) & 1, own / values[0], own)
    assert loaded.tolist() == np.where(taken, own, 0).tolist()
    assert out.tolist() == [1, 1, *np.where(taken, chosen, 1), 1, 1]
