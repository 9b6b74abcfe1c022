"""The grid of rates, with cash discounted along the path of the short rate.

    V(t, i) = exp(−offset[t] − w·r_i)·Σ_j P_t(i, j)·exp(−w·r_j)·V(t + 1, j)

The model's `Discount` splits into a factor for each end of the step, so that the grid's own
weights serve unchanged.
"""

from typing import NamedTuple

import numpy as np

from models.rates.grid import Grid, fit_grid
from models.rates.one_factor import OneFactor
from models.results import Array


class Discounting(NamedTuple):
    grid: Grid
    ends: Array  # exp(−w·r), over (period, node)
    between: Array  # exp(−offset), over periods


def fit_discounting(
    model: OneFactor, periods: int, per_year: int = 12, refinement: float = 1.0
) -> Discounting:
    grid = fit_grid(model.r0, model.step(periods, per_year), refinement)
    offset, weight = model.discount(periods, per_year)
    return Discounting(grid, np.exp(-weight * grid.rates), np.exp(-offset))
