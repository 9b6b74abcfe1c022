from collections import Counter

import pytest

from benchmarks.premium import sampled_cells
from benchmarks.premium_baseline import Cell, sweep

# Independent reference values in bp, good to 0.03, or to 0.1 with a spread.
PREMIUMS = {
    Cell(0.04, 0.006): 29.20,
    Cell(0.04, 0.006, penalty=0.01): 26.22,
    Cell(0.04, 0.006, bias=-0.012): 6.28,  # the cap binds
    Cell(0.04, 0.006, spread=0.005): 21.4,
    Cell(0.04, 0.005, "linear"): 22.85,
    Cell(0.0, 0.021, "annuity"): 111.52,
}


def test_baseline_gives_the_reference_premiums():
    results = list(sweep(list(PREMIUMS), 40_000))
    for result, premium in zip(results, PREMIUMS.values(), strict=True):
        tolerance = 3.5 * result["premium_stderr"] * 1e4 + 0.1
        assert tolerance < 1
        assert result["premium"] * 1e4 == pytest.approx(premium, abs=tolerance)
    default = results[0]
    assert default["refinance_time"] == pytest.approx(
        14.15, abs=3.5 * default["refinance_time_stderr"]
    )


def test_sample_weighs_every_axis_of_the_grid_evenly():
    cells = sampled_cells()
    for axis, values in {"theta": 4, "type": 3, "penalty": 4, "bias": 5, "spread": 5}.items():
        counts = Counter(getattr(cell, axis) for cell in cells)
        assert len(counts) == values
        assert max(counts.values()) - min(counts.values()) <= 4
