"""The policy on simulated paths, as in Figures 2 to 4 of Roncoroni and Moro."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from models.contract.amortisation import CODES, paid_over
from models.flexible.case import FlexibleCase
from models.numerics.jit import kernel
from models.numerics.moments import mean_of, share_of
from models.results import Array, Estimate, Estimates, Integers

BLOCK = 1024


class Exercises(NamedTuple):
    """Over (option, path). An option that is never used has the period T."""

    period: Integers
    rate: Array


def sample(
    case: FlexibleCase, exercise: Callable[[FlexibleCase, int, Exercises], None], centre: float
) -> tuple[Estimates, Estimate]:
    """The distributions and the cost. Sums are taken about `centre`, to keep their digits."""
    loan, paths = case.mortgage, case.simulation.paths
    counts = np.zeros((loan.options, loan.periods + 1))
    discounts = loan.discount(case.study.discount_rate) ** np.arange(loan.periods + 1.0)
    terms = CODES[loan.type], float(case.rates.r0), loan.payments_per_year, float(case.fees.penalty)
    total = squares = 0.0
    for first in range(0, paths, BLOCK):
        shape = loan.options, min(BLOCK, paths - first)
        exercises = Exercises(np.full(shape, loan.periods), np.zeros(shape))
        exercise(case, first, exercises)
        for count, periods in zip(counts, exercises.period, strict=True):
            count += np.bincount(periods, minlength=len(count))
        excess = _costs(exercises, discounts, *terms) - centre
        total, squares = total + excess.sum(), squares + (excess**2).sum()
    mean, error = mean_of(total, squares, paths)
    return share_of(counts[:, :-1], paths), Estimate(centre + float(mean), float(error))


@kernel
def _costs(
    exercises: Exercises, discounts: Array, kind: int, r0: float, per_year: int, penalty: float
) -> Array:
    """Each path's payments and fees, one stretch at a fixed rate after another."""
    options, width = exercises.period.shape
    term, costs = len(discounts) - 1, np.empty(width)
    for j in range(width):
        start, rate, balance, cost = 0, r0 / per_year, 1.0, 0.0
        for option in range(options + 1):
            stop = exercises.period[option, j] if option < options else term
            value, left = paid_over(kind, rate, term - start, discounts[start + 1 : stop + 1])
            cost, balance = cost + balance * value, balance * left
            if stop == term:
                break
            cost += discounts[stop] * penalty * balance
            start, rate = stop, exercises.rate[option, j] / per_year
        costs[j] = cost
    return costs
