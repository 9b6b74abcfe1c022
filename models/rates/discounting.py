"""The grid of rates, with cash discounted along the path of the short rate.

    V(t, i) = exp(−offset[t] − w·r_i)·Σ_j P_t(i, j)·exp(−w·r_j)·V(t + 1, j)

The model's `Discount` splits into a factor for each end of the step, so that the grid's own
weights serve unchanged.

>>> from models.rates.one_factor import Vasicek
>>> chain = fit_discounting(Vasicek(), 1)
>>> bond = np.ones((1, chain.grid.nodes))
>>> present_value(chain, 0, 1.0, bond)
>>> round(float(bond[0, 0]), 10) == round(Vasicek().zero_bond(1 / 12), 10)
True
"""

from typing import NamedTuple

import numpy as np

from models.numerics.jit import inlined
from models.rates.grid import Grid, expect, fit_grid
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


@inlined
def present_value(chain: Discounting, period: int, factor: float, values: Array) -> None:
    """Turn the next period's `values`, over (columns, nodes), into their value in `period`.

    `factor` discounts on top of the short rate: exp(−spread·dt), or 1.
    """
    ends, scale = chain.ends, factor * chain.between[period]
    columns, nodes = values.shape
    for column in range(columns):
        for node in range(nodes):
            values[column, node] *= ends[period + 1, node]
    expect(chain.grid, period, values, values)
    for column in range(columns):
        for node in range(nodes):
            values[column, node] *= scale * ends[period, node]
