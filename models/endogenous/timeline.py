"""The steps in which a loan's life is integrated, where the method takes steps at all."""

from typing import NamedTuple

import numpy as np

from models.contract.amortisation import continuous_balance
from models.results import Array

# Up to which year, and the steps a year. A young loan weighs most, and its state is least blurred.
STAGES = ((1, 36), (3, 12), (10, 4), (np.inf, 2))


class Timeline(NamedTuple):
    per_year: list[int]  # of each step
    times: Array
    weights: Array  # of the trapezoid rule

    def weighted_balance(self, rate: float | Array) -> Array:
        """P(u) times the weight of u, over the dimensions of `rate` and then time."""
        return self.weights * continuous_balance(rate, self.times[-1] - self.times)


def timeline(years: float) -> Timeline:
    """The steps of a loan's life. A term of broken years gives its odd months to the first year."""
    months = round(12 * years)
    per_year = [STAGES[0][1]] * (months % 12 * STAGES[0][1] // 12)
    for year in range(months // 12):
        count = next(count for end, count in STAGES if year < end)
        per_year += [count] * count
    steps = 1 / np.array(per_year)
    weights = (np.append(steps, 0) + np.append(0, steps)) / 2
    return Timeline(per_year, np.append(0, np.cumsum(steps)), weights)
