"""The borrower's threshold on the available rate, over the months d = 0..T:

    r0 − i·√(1 − (d/T)²) − fees/D(d + L) − X.

It turns fees into rates with the schedule at r0, and without turnover.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from models.contract import Mortgage
from models.premium.case import PremiumCase
from models.premium.schedule import Schedule, schedule_of, without_turnover
from models.premium.terms import by_execution, charges, compensated, decision_months, kink
from models.results import Array

DEEPEST = 0.64  # how far under the kink a threshold is sought


def plain_ellipse(case: PremiumCase, differential: float) -> Array:
    """`ellipse` for X = 0, with every fee but the compensation."""
    who = case.behaviour
    fees = charges(case, 1 / (1 - who.tax_rate))
    return _plain(without_turnover(case), case.mortgage, who.lag_months, differential, *fees)


@lru_cache(maxsize=64)  # a search for the premium asks for the same one at every step
def _plain(
    schedule: Schedule, loan: Mortgage, lag: int, differential: float, share: float, amount: float
) -> Array:
    d = np.flatnonzero(decision_months(loan, lag))
    (owed, durations), e = schedule.at_par, d + lag
    fee = share + amount * schedule.weights[e] / owed[e]
    threshold = np.full(schedule.months + 1, -np.inf)
    fall = differential * np.sqrt(1 - (d / schedule.months) ** 2)
    threshold[d] = schedule.r0 - fall - fee / durations[e]
    threshold.flags.writeable = False
    return threshold


def ellipse(
    case: PremiumCase, differential: float, shift: ArrayLike = 0.0, premium: float = 0.0
) -> Array:
    """The available rate under which a borrower with X = `shift` refinances, over (d, *shift).

    It comes before cap, floor and barrier, and is −inf where no decision can fall. Compensation
    depends on the rate, so a + `compensation_as_rate`(a) = `plain_ellipse` − X is solved for a.
    """
    plain = np.subtract.outer(plain_ellipse(case, differential), np.asarray(shift, float))
    if not compensated(case):
        return plain
    bend = case.rates.r0 + kink(case, premium)
    gap = bend - plain.reshape(len(plain), -1)
    depth = np.where(gap < 0, gap, _depth(case, premium, np.clip(gap, 0, 2 * DEEPEST)))
    return (bend - depth).reshape(plain.shape)


def compensation_as_rate(case: PremiumCase, premium: float, depths: Array) -> Array:
    """The fall in rate that pays for the compensation, over (d, j), at `depths` under the kink."""
    lag, months = case.behaviour.lag_months, case.mortgage.fixed_months
    schedule, margins = schedule_of(case), by_execution(premium - depths, months, lag)
    old = premium * schedule.plan(premium).duration[:, None]
    loss = np.maximum(old - margins * schedule.durations(margins), 0)[lag:]
    durations = without_turnover(case).at_par.duration[lag:, None]
    result = np.zeros((months + 1, depths.shape[-1]))
    result[: len(loss)] = compensated(case) * loss / durations
    return result


def _depth(case: PremiumCase, premium: float, gap: Array) -> Array:
    """The depth y under the kink from which on y − `compensation_as_rate`(y) > `gap` ≥ 0.

    The left side is convex, and a line but for an annuity. So secant steps that start too deep stay
    too deep, and close in on the answer. It is infinite if it lies beyond DEEPEST.
    """

    def excess(depth: Array) -> Array:
        return depth - compensation_as_rate(case, premium, depth) - gap

    before, depth = np.full_like(gap, 1.1 * DEEPEST), np.full_like(gap, DEEPEST)
    earlier, value = excess(before), excess(depth)
    found = value > 1e-12  # full compensation leaves nothing but rounding
    while (moving := found & (value > 1e-13) & (earlier > value)).any():
        step = np.divide(
            value * (before - depth), earlier - value, np.zeros_like(gap), where=moving
        )
        before, depth, earlier = depth, depth - step, value
        value = excess(depth)
    return np.where(found, depth, np.inf)
