"""A grid of the short rate, with what cash loses during each step.

A step from r to r' discounts by exp(−offset − w·(r + r')). For `vasicek`, `random_walk` and
`hull_white` that is exactly the expectation of exp(−∫r dt), given both ends. `cir` uses the same
form with the step's mean variance, and `hybrid` the trapezoid rule. The tests hold 30-year zero
bonds within 1e-6 of their closed forms, and Hull and White's zero rates within 0.001 bp.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from models.rates.grid import Grid, fit_grid
from models.rates.one_factor import OneFactor
from models.results import Array


class Discounting(NamedTuple):
    """A model's `Discount` as a factor for each end of a step, and one for the step itself."""

    grid: Grid
    ends: Array  # over (period, node); the last row serves all later periods
    between: Array  # over periods

    def end(self, period: int) -> Array:
        row: Array = self.ends[min(period, len(self.ends) - 1)]
        return row


def fit_discounting(
    model: OneFactor, periods: int, per_year: int = 12, refinement: float = 1.0
) -> Discounting:
    step, further = model.step(periods, per_year), 0.0
    # Discounting weighs rates that lie up to s deviations lower, with s the deviation of ∫r dt.
    # Where shocks grow, an ordinary volatility takes them out of the usual reach.
    if step.decay > 1:
        sums = np.cumsum(step.decay ** np.arange(periods)) / per_year
        further = sqrt(step.variance * sums @ sums)
    grid = fit_grid(model.r0, step, refinement, further)
    (offset, weight), rates = model.discount(periods, per_year), grid.rates
    if len(grid.backward) > 1 or periods < 3:
        return Discounting(grid, np.exp(-weight * rates), np.exp(-offset))
    # With one layer the nodes move as one, so the step can take what they have moved.
    moved = rates[:, grid.nodes // 2] - rates[1, grid.nodes // 2]
    moved[0] = 0.0
    between = np.exp(-offset - weight * (moved[:-1] + moved[1:]))
    return Discounting(grid, np.exp(-weight * rates[:2]), between)
