import numpy as np
import pytest

from models.numerics.jit import kernel
from models.numerics.lanes import (
    FIELDS,
    LANES,
    WORD,
    bits_of,
    count_lanes,
    equal,
    load,
    load_even_rows,
    load_rows,
    prefetch,
    store,
    store_rows,
)


@kernel
def move_rows(table, offsets, fields, copy):
    found = load_rows(table, 3, offsets, 2)
    for k in range(FIELDS):
        store(fields, k * LANES, found[k])
    store_rows(copy, 1, 6, load_even_rows(table, 2, 5))
    prefetch(table, 10**9)


def test_rows_are_read_and_written_as_numpy_indexes_them():
    table, copy = np.arange(100, dtype=np.float32), np.zeros(100, np.float32)
    offsets = np.random.default_rng(0).integers(0, 90, 2 + LANES, np.int32)
    fields, field, lane = np.empty((FIELDS, LANES), np.float32), *np.ogrid[:FIELDS, :LANES]
    move_rows(table, offsets, fields, copy)
    assert np.array_equal(fields, table[3 + offsets[2:] + field])
    assert np.array_equal(copy[1 + 6 * lane + field], table[2 + 5 * lane + field])
    assert np.count_nonzero(copy) == FIELDS * LANES
    with pytest.raises(TypeError, match="contiguous array of int32"):
        move_rows(table, offsets.astype(np.int64), fields, copy)


@kernel
def use_masks(masks, lane, values):
    bits = bits_of(masks, 1, lane)
    return bits, count_lanes(bits), equal(load(values, 0), load(values, LANES))


@pytest.mark.parametrize("lane", [0, 5, LANES - 1])
def test_masks_give_their_bits(lane):
    random = np.random.default_rng(lane)
    masks, values = (
        random.integers(0, 2**LANES, WORD + 1, np.uint16),
        random.random(2 * LANES).round(),
    )
    bits, count, same = use_masks(masks, lane, values)
    expected = (masks[1:] >> lane & 1).tolist()
    assert [bits >> k & 1 for k in range(WORD)] == expected
    assert count == sum(expected)
    assert same == (values[:LANES] == values[LANES:]) @ 2 ** np.arange(LANES)
