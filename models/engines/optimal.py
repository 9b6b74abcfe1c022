"""The rule that makes the borrower's expected outlay least, at X = 0 and p = 0.

Its payoff G(d, r) is the change in outlay from a decision in month d, and C is the value of
waiting. The best ellipse (Caspari 2018, section 5.8) takes a backward pass for each trial.

The best of all thresholds takes one. But the grid holds only the rates that can occur, and without
volatility just one. X can shift a threshold there from far away, so a rougher pass over a wide
range of rates finds the rest.

The differential is found in whole basis points. A scan in steps of half the rate's deviation finds
the deepest dip of the outlay, and parabolas narrow it down. The smallest differential wins a tie,
so it is 0 where nobody refinances. The optimum is so flat that another method can land 2 bp away.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache
from math import sqrt

import numpy as np

from models.contract import Fees
from models.engines.backward import GAIN, Option, roll_back
from models.engines.deal import Deal, decision_months, kink, market_limits, outlays, term_discount
from models.engines.ellipse import ellipse
from models.numerics.jit import kernel
from models.numerics.roots import last_crossing
from models.rates.grid import STENCIL, grid_of
from models.rates.nodes import law_of
from models.rates.one_factor import TIE, Step, moments
from models.results import Array

DEPTH = 0.25  # a threshold further under r0 than this counts as none
WIDE_NODES = 768
POINTS, WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
WEIGHTS /= WEIGHTS.sum()
PER_UNIT = 10_000  # the differential is a whole number of basis points
DIGITS = 11  # outlays that agree to this many decimals are a tie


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


@lru_cache(maxsize=512)
def _threshold(case: Deal) -> Array:
    r0, months, attention = case.rates.r0, case.horizon, float(case.behaviour.attention)
    grid, discount = grid_of(case.rates, months), term_discount(case.mortgage)
    limits = market_limits(case)
    limits[1, ~decision_months(case)] = -np.inf

    top = min(max(grid.rates.max(), case.rate + discount.max() + 0.01), r0 + 2 * DEPTH)
    wide = np.linspace(min(r0, case.rate) - DEPTH, top, WIDE_NODES)
    step = case.rates.step(months)
    option = Option(outlay_changes(case, wide)[None], limits, attention, case.schedule.weights)
    threshold = _rough(step, wide, option)
    # The grid's rim bends C, so only thresholds well inside it are replaced. Zero is no rim.
    rim, bounded = grid.nodes // 8, step.nonnegative & (grid.rates[:, 0] == 0)
    inside = np.array([np.where(bounded, 0, rim), np.full(months + 1, grid.nodes - 1 - rim)])
    option = option._replace(payoff=outlay_changes(case, grid.rates)[None])
    roll_back(grid, option, threshold, inside, None)
    threshold -= discount
    threshold.flags.writeable = False
    return threshold


@kernel
def _rough(step: Step, rates: Array, option: Option) -> Array:
    """Market thresholds, by Gauss–Hermite steps between even `rates`. C and G − C are read off
    straight lines, and the choice is made after that, so that its kink is not smeared."""
    (_, limits, attention, scale), change = option, option.payoff[0]
    count, per_rate = len(rates), 1 / (rates[1] - rates[0])
    threshold = np.full(len(change), -np.inf)
    wait, later, excess = np.zeros(count), np.zeros(count), np.zeros(count)
    for month in range(len(change) - 2, 0, -1):
        wait, later = later, wait
        floor, barrier = limits[0, month + 1], limits[1, month + 1]
        for node in range(count):
            mean, variance = moments(step, month, rates[node])
            deviation, total = sqrt(variance), 0.0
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
        for node in range(count):
            excess[node] = change[month, node] - wait[node]
        if excess[-1] > -GAIN * scale[month] and limits[1, month] > -np.inf:
            threshold[month] = last_crossing(rates, excess, -GAIN * scale[month], -np.inf)
    return threshold


def differential_of(case: Deal) -> float:
    """The given differential, or the smallest that makes the borrower's expected outlay least."""
    if case.behaviour.rule == "flat":
        return 0.0
    if case.behaviour.differential != "calibrate":
        return float(case.behaviour.differential)
    return _calibrate(case.as_planned())


@lru_cache(maxsize=4096)
def _calibrate(case: Deal) -> float:
    months, discount = case.horizon, term_discount(case.mortgage)
    highest = ellipse(case, 0.0) + discount  # as a market rate
    if highest.max() == -np.inf:
        return 0.0
    grid, (mean, deviation) = grid_of(case.rates, months), law_of(case.rates, months)
    limits = market_limits(case) + np.array([[TIE], [-TIE]])
    barrier, fees = market_limits(case)[1], outlays(case, np.array([kink(case, 0.0)]))
    free = Fees(0.0, compensation=case.fees.compensation, free_share=case.fees.free_share)
    change = _before_fees(replace(case, fees=free)) + fees
    option = Option(change[None], limits, float(case.behaviour.attention), case.schedule.weights)
    shape = np.sqrt(1 - (np.arange(months + 1) / months) ** 2) / PER_UNIT

    @cache
    def outlay(points: int) -> float:
        if case.fees.compensated:
            threshold = ellipse(case, points / PER_UNIT) + discount
        else:
            threshold = highest - points * shape
        return round(roll_back(grid, option, threshold - TIE, None, None), DIGITS)

    # The outlay is smooth on the scale of the rate's deviation; with little of that, each step
    # of the term discount makes a dip of its own. So scan on that scale, past the mean path.
    # A floor, a barrier or a late start can leave the outlay flat until the ellipse reaches them.
    depth = max((highest - np.minimum(mean, barrier)).max(), 0) * PER_UNIT
    if (first := int(np.isfinite(highest).argmax())) > 1:
        depth = min(depth / sqrt(1 - (first / months) ** 2), max(depth, 2000))
    stride = max(1, int(deviation.max() * PER_UNIT / 2), int(depth * grid.nodes / 50_000))
    return _least(outlay, stride, depth) / PER_UNIT


@lru_cache(maxsize=16)
def _before_fees(case: Deal) -> Array:
    """G without the fees that are the same at every rate, on the nodes that an ellipse reaches."""
    rates = grid_of(case.rates, case.horizon).rates
    highest = case.rate + term_discount(case.mortgage)
    reached = int((rates[1:] < highest[1:, None]).sum(1).max()) + STENCIL // 2
    return outlay_changes(case, rates[:, :reached])


def _least(outlay: Callable[[int], float], stride: int, depth: float) -> int:
    """The smallest whole number from 0 up at which `outlay` is least."""
    tried = [0, stride]

    def rank(point: int) -> tuple[float, int]:
        return outlay(point), point

    # Beyond `depth`, stop once it rises. It ends at 0, where nobody refinances.
    while tried[-1] < depth or outlay(tried[-1]) <= outlay(tried[-2]) < 0:
        tried.append(tried[-1] + stride)
    best = min(tried, key=rank)
    low, high = max(best - stride, -1), best + stride
    scanned = len(tried)
    while high - low > 2:
        wider = high if high - best > best - low else low
        guess = _vertex(outlay, sorted(tried, key=rank)[:3]) if len(tried) < scanned + 8 else None
        if guess == best:
            guess = best + (1 if wider == high else -1)
        if guess is None or not low < guess < high:
            guess = (best + wider) // 2
        tried.append(guess)
        best, worse = sorted((best, guess), key=rank)
        low, high = (worse, high) if worse < best else (low, worse)
    return best


def _vertex(outlay: Callable[[int], float], points: list[int]) -> int | None:
    """The lowest point, from 0 up, of the parabola through three, if it has one."""
    if len(points) < 3:
        return None
    a, b, c = points
    slope = (outlay(b) - outlay(a)) / (b - a)
    curvature = ((outlay(c) - outlay(a)) / (c - a) - slope) / (c - b)
    return max(round((a + b - slope / curvature) / 2), 0) if curvature > 0 else None
