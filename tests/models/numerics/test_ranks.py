"""Selection by histogram against a full sort."""

import numpy as np
import pytest

from models.numerics.moments import Profits

PICK = np.random.default_rng(0)
SHAPES = {
    "none": np.empty(0),
    "one": np.array([0.3]),
    "equal": np.full(500, 0.25),
    "ties": PICK.integers(-2, 3, 1000) / 4,
    "smooth": PICK.normal(size=100_001),
    "outlier": np.append(PICK.normal(size=1000) * 1e-9, -1e6),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("atom", "repeats"), [(0.25, 300), (-1e7, 1), (9.0, 70)])
def test_ranks_and_sums_equal_those_of_the_sorted_profits(shape, atom, repeats):
    profits = Profits(SHAPES[shape].astype(np.float32), atom, repeats)
    everything = np.sort(np.append(profits.values, [atom] * repeats))
    under = int((everything < atom).sum())
    around = np.clip([under - 1, under, under + repeats - 1, under + repeats], 0, profits.paths - 1)
    ranks = [profits.paths - 1, 0, *around.tolist(), *range(0, profits.paths, 997)]
    assert profits.ranked(ranks) == {rank: everything[rank] for rank in ranks}
    gaps = np.minimum(everything, 0.1) + 0.5
    assert profits.sums(-0.5, 0.1) == pytest.approx((gaps.sum(), gaps @ gaps), rel=1e-12)
