"""The rule that makes the borrower's expected outlay least, at X = 0 and p = 0.

With G(d, r) the change in outlay from a decision in month d, and q the borrower's attention,

    C(d, r) = E[W(d + 1, r') | r],   W(d, r) = C + q·min(G − C, 0) where the contract allows,

and W = C elsewhere. The threshold is the highest rate at which G − C turns negative.

The grid of rates holds only the rates that can occur, and without volatility just one. But X can
shift a threshold there from far away, so a rougher pass over a wide range of rates finds the rest.
"""

from functools import lru_cache
from math import sqrt

import numpy as np

from models.engines.backward import GAIN, NO_TABLE, Option, roll_back
from models.engines.deal import Deal, decision_months, market_limits, outlays, term_discount
from models.numerics.jit import kernel
from models.rates.grid import grid_of
from models.rates.one_factor import Step
from models.rates.paths import uniformly_typed
from models.results import Array

DEPTH = 0.25  # a threshold further under r0 than this counts as none
WIDE_NODES = 768
POINTS, WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
WEIGHTS /= WEIGHTS.sum()


def optimal_threshold(case: Deal) -> Array:
    """The available rate under which refinancing pays, over the months 0..T; −inf where none.

    The floor and the barrier shape it, but do not cut it off.

    >>> round(float(optimal_threshold(Deal())[358]), 4)  # the last chance: any gain will do
    0.03
    """
    return _threshold(case.as_planned())


def outlay_changes(case: Deal, rates: Array) -> Array:
    """G over (month, j), at the market `rates`."""
    return outlays(case, rates - (term_discount(case.mortgage) + case.rates.r0)[:, None])


def outlay_option(changes: Array, limits: Array, attention: float) -> Option:
    """The right to change the outlay by G, which is a present value already."""
    return Option(changes[None], limits, attention, np.zeros(len(changes)), np.ones(len(changes)))


@lru_cache(maxsize=512)
def _threshold(case: Deal) -> Array:
    r0, months, attention = case.rates.r0, case.horizon, float(case.behaviour.attention)
    grid, discount = grid_of(case.rates, months), term_discount(case.mortgage)
    limits = market_limits(case)
    limits[1, ~decision_months(case)] = -np.inf

    top = min(max(grid.rates.max(), case.rate + discount.max() + 0.01), r0 + 2 * DEPTH)
    wide = np.linspace(min(r0, case.rate) - DEPTH, top, WIDE_NODES)
    step = uniformly_typed(case.rates.step(months))
    threshold = _rough(step, wide, outlay_changes(case, wide), limits, attention)
    # The grid's rim bends C, so only thresholds well inside it are replaced. Zero is no rim.
    rim, bounded = grid.nodes // 8, step.nonnegative & (grid.rates[:, 0] == 0)
    inside = np.array([np.where(bounded, 0, rim), np.full(months + 1, grid.nodes - 1 - rim)])
    roll_back(
        grid,
        outlay_option(outlay_changes(case, grid.rates), limits, attention),
        threshold,
        inside,
        NO_TABLE,
    )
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
