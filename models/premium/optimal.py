"""The rule that makes the borrower's expected outlay least, at X = 0 and p = 0.

With G(d, r) the change in outlay from a decision in month d, and q the borrower's attention,

    C(d, r) = E[W(d + 1, r') | r],   W(d, r) = C + q·min(G − C, 0) where the contract allows,

and W = C elsewhere. The threshold is the highest rate at which G − C turns negative.

The grid of rates holds only the rates that can occur, and without volatility just one. But X can
shift a threshold there from far away, so a rougher pass over a wide range of rates finds the rest.
"""

from dataclasses import replace
from functools import lru_cache
from math import sqrt

import numpy as np

from models.contract import Fees
from models.numerics.jit import kernel
from models.parameters import InputError
from models.premium.case import Engine, PremiumCase
from models.premium.terms import decision_months, outlays, rate_limits, term_discount
from models.rates.grid import Grid, expect, grid_of, share_between
from models.rates.one_factor import Step
from models.rates.paths import uniformly_typed
from models.results import Array
from models.simulation import Risk

DEPTH = 0.25  # a threshold further under r0 than this counts as none
WIDE_NODES = 768
GAIN = 1e-13  # of the principal: less than this is rounding, and no reason to refinance
CLEAR = 1e-7  # of a threshold from a node, so that no rounding carries a rate across it
POINTS, WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
WEIGHTS /= WEIGHTS.sum()


def optimal_threshold(case: PremiumCase) -> Array:
    """The available rate under which refinancing pays, over the months 0..T; −inf where none.

    The floor and the barrier shape it, but do not cut it off.

    >>> round(float(optimal_threshold(PremiumCase())[358]), 4)  # the last chance: any gain will do
    0.03
    """
    return _threshold(as_the_borrower_plans(case))


def as_the_borrower_plans(case: PremiumCase) -> PremiumCase:
    """The case at X = 0 and p = 0, less all that has no bearing on the best time to refinance."""
    if case.fees.penalty == "fair":
        raise InputError(
            "fees.penalty=fair leaves the borrower's rule open: it takes a number here. "
            "Example: fees.penalty=1%"
        )
    behaviour = replace(case.behaviour, rule="ellipse", differential=0.0, bias=0.0, spread=0.0)
    fees = replace(case.fees, premium=0.0, upfront=0.0, reinvest=Fees.reinvest)
    return PremiumCase(case.rates, case.mortgage, behaviour, fees, Engine(engine="grid"), Risk())


def outlay_changes(case: PremiumCase, rates: Array) -> Array:
    """G over (month, j), at the market `rates`."""
    return outlays(case, rates - (term_discount(case.mortgage) + case.rates.r0)[:, None])


def market_limits(case: PremiumCase) -> tuple[Array, Array]:
    """The market rates between which the contract allows a decision, over the months."""
    discount = term_discount(case.mortgage)
    floor, barrier = rate_limits(case)
    return floor + discount, barrier + discount


@lru_cache(maxsize=512)
def _threshold(case: PremiumCase) -> Array:
    r0, months, attention = case.rates.r0, case.mortgage.fixed_months, case.behaviour.attention
    grid, discount = grid_of(case.rates, months), term_discount(case.mortgage)
    floor, barrier = market_limits(case)
    allowed = decision_months(case.mortgage, case.behaviour.lag_months)
    limits = np.array([floor, np.where(allowed, barrier, -np.inf)])

    top = min(max(grid.rates.max(), r0 + discount.max() + 0.01), r0 + 2 * DEPTH)
    wide = np.linspace(r0 - DEPTH, top, WIDE_NODES)
    step = uniformly_typed(case.rates.step(months))
    threshold = _rough(step, wide, outlay_changes(case, wide), limits, float(attention))
    change = outlay_changes(case, grid.rates)
    _sharpen(threshold, grid, change, limits, float(attention), step.nonnegative)
    threshold -= discount
    threshold.flags.writeable = False
    return threshold


@kernel
def _rough(step: Step, rates: Array, change: Array, limits: Array, attention: float) -> Array:
    """Market thresholds, by Gauss–Hermite steps between even `rates`. C and G − C are read off
    straight lines, and the choice is made after that, so that its kink is not smeared."""
    count, per_rate = len(rates), 1 / (rates[1] - rates[0])
    threshold = np.full(len(change), -np.inf)
    wait, later, excess = np.zeros(count), np.zeros(count), np.zeros(count)
    for month in range(len(change) - 2, 0, -1):
        wait, later = later, wait
        floor, barrier = limits[0, month + 1], limits[1, month + 1]
        for node in range(count):
            mean = step.drift[month] + step.decay * rates[node]
            deviation = sqrt(step.variance + step.variance_slope * max(rates[node], step.floor))
            total = 0.0
            for k in range(len(POINTS)):
                rate = mean + deviation * POINTS[k]
                place = min((rate - rates[0]) * per_rate, count - 1.0)
                j = np.uint64(min(max(place, 0.0), count - 2.0))
                up, part = j + np.uint64(1), place - j
                value = later[j] + part * (later[up] - later[j])
                if floor < rate < barrier:
                    value += attention * min(excess[j] + part * (excess[up] - excess[j]), 0.0)
                total += WEIGHTS[k] * value
            wait[node] = total
        under = -1
        for node in range(count):
            excess[node] = change[month, node] - wait[node]
            under = node if excess[node] < -GAIN else under
        if 0 <= under < count - 1 and limits[1, month] > -np.inf:
            part = min(excess[under] / (excess[under] - excess[under + 1]), 1.0)
            threshold[month] = rates[under] + part / per_rate
    return threshold


@kernel
def _sharpen(
    threshold: Array, grid: Grid, change: Array, limits: Array, attention: float, bounded: bool
) -> None:
    """Replace each threshold that lies well inside the grid, whose rim bends C. The others are
    kept on the right side of it, which makes the decisions of a certain rate exact."""
    count = change.shape[1]
    value, share, excess = np.zeros((1, count)), np.empty(count), np.empty(count)
    for month in range(len(change) - 1, 0, -1):
        if limits[1, month] > -np.inf:
            rates = grid.rates[month]
            low, high = 0 if bounded and rates[0] == 0 else count // 8, count - 1 - count // 8
            under = -1
            for node in range(count):
                excess[node] = change[month, node] - value[0, node]
                under = node if low <= node <= high and excess[node] < -GAIN else under
            if under < 0:
                threshold[month] = min(threshold[month], rates[low] - CLEAR)
            elif under == high:
                threshold[month] = max(threshold[month], rates[high] + CLEAR)
            else:
                threshold[month] = _crossing(rates, excess, under)
            top = min(threshold[month], limits[1, month])
            share_between(grid, month, limits[0, month], top, share)
            for node in range(count):
                value[0, node] += attention * share[node] * excess[node]
        expect(grid, month - 1, value, value)


@kernel
def _crossing(rates: Array, excess: Array, under: int) -> float:
    """The zero above the node `under` of the polynomial through the six nearest, by bisection."""
    start = max(min(under - 2, len(rates) - 6), 0)
    low, high = rates[under], rates[under + 1]
    for _ in range(24):
        middle, total = (low + high) / 2, 0.0
        for j in range(start, start + 6):
            above, below = excess[j], 1.0
            for k in range(start, start + 6):
                if k != j:
                    above, below = above * (middle - rates[k]), below * (rates[j] - rates[k])
            total += above / below
        low, high = (middle, high) if total < -GAIN else (low, middle)
    return (low + high) / 2
