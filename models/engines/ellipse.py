"""The ellipse of `models.borrower.behaviour` for one deal, with the fee of compensation in it.

The flat rule is the ellipse of no differential, whose borrower weighs each fee as on the first day.

Compensation grows as the rate falls, so the threshold is the rate at which the inequality turns.
With compensation near 100% on an annuity, a narrow band of rates just under r0 can fail it although
higher rates pass. The simulation tests the inequality itself; the reported threshold and the grid
take the highest rate that passes. Only X < 0 can reach that band.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from models.borrower.behaviour import on_ellipse
from models.engines.deal import Deal, by_execution, charges, decision_months, kink, over_months
from models.results import Array, Integers

DEEPEST = 0.64  # how far under the kink a threshold is sought


def plain_ellipse(case: Deal, differential: float) -> Array:
    """`ellipse` for X = 0, with every fee but the compensation."""
    return _plain(case.as_planned(), differential)


@lru_cache(maxsize=64)  # a search for the premium asks for the same one at every step
def _plain(case: Deal, differential: float) -> Array:
    schedule, d = case.own_schedule, np.flatnonzero(decision_months(case))
    owed, e = schedule.at_par.owed, d + case.behaviour.lag_months
    share, amount = over_months(charges(case, case.behaviour.cost_weight), case.horizon)[:, e]
    then = _weighed_at(case)[e]
    fees = share + amount * schedule.weights[then] / owed[then]
    durations = schedule.at_par.duration[then]
    threshold = np.full(case.horizon + 1, -np.inf)
    threshold[d] = on_ellipse(case.rate, differential, d / case.horizon, fees, durations)
    threshold.flags.writeable = False
    return threshold


def _weighed_at(case: Deal) -> Integers:
    """For each payment e, that whose balance and D turn a fee at e into a rate."""
    return np.arange(case.horizon) * (case.behaviour.rule != "flat")


def ellipse(case: Deal, differential: float, shift: ArrayLike = 0.0, premium: float = 0.0) -> Array:
    """The available rate under which a borrower with X = `shift` refinances, over (d, *shift).

    It comes before cap, floor and barrier, and is −inf where no decision can fall. Compensation
    depends on the rate, so a + `compensation_as_rate`(a) = `plain_ellipse` − X is solved for a.
    """
    plain = np.subtract.outer(plain_ellipse(case, differential), np.asarray(shift, float))
    if not case.fees.compensated:
        return plain
    bend = case.rates.r0 + kink(case, premium)
    gap = bend - plain.reshape(len(plain), -1)
    depth = np.where(gap < 0, gap, _depth(case, premium, np.clip(gap, 0, 2 * DEEPEST)))
    return (bend - depth).reshape(plain.shape)


def compensation_as_rate(case: Deal, premium: float, depths: Array) -> Array:
    """The fall in rate that pays for the compensation, over (d, j), at `depths` under the kink."""
    lag, months = case.behaviour.lag_months, case.horizon
    margin = case.rate - case.rates.r0 + premium
    schedule, margins = case.schedule, by_execution(margin - depths, months, lag)
    old = margin * schedule.plan(margin).duration[:, None]
    loss = np.maximum(old - margins * schedule.durations(margins), 0)[lag:]
    durations = case.own_schedule.at_par.duration[_weighed_at(case)[lag:], None]
    result = np.zeros((months + 1, depths.shape[-1]))
    result[: len(loss)] = case.fees.compensated * loss / durations
    return result


def _depth(case: Deal, premium: float, gap: Array) -> Array:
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
