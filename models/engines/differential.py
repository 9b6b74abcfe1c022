"""The differential that serves the borrower best (Caspari 2018, section 5.8), without noise.

At p = 0, a decision in month d at the market rate r changes the borrower's outlay by G(d, r). The
expected change is W(0, r0), where W(T) = 0 and, backwards on a grid of rates,

    W(d, r) = C + q·(G − C) where the borrower would refinance,   C = E[W(d + 1, r') | r] elsewhere,

with q the borrower's attention.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache
from math import sqrt

import numpy as np

from models.contract import Fees
from models.engines.backward import NO_TABLE, roll_back
from models.engines.deal import Deal, kink, market_limits, outlays, term_discount
from models.engines.ellipse import ellipse
from models.engines.optimal import outlay_changes, outlay_option
from models.rates.grid import STENCIL, grid_of
from models.rates.nodes import law_of
from models.rates.one_factor import TIE
from models.results import Array

PER_UNIT = 10_000  # the differential is a whole number of basis points
DIGITS = 11  # outlays that agree to this many decimals are a tie


def differential_of(case: Deal) -> float:
    """The given differential, or the smallest that makes the borrower's expected outlay least.

    >>> from models.borrower import Behaviour
    >>> differential_of(Deal(behaviour=Behaviour(differential=0.006)))
    0.006
    """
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
    option = outlay_option(change, limits, float(case.behaviour.attention))
    shape = np.sqrt(1 - (np.arange(months + 1) / months) ** 2) / PER_UNIT

    @cache
    def outlay(points: int) -> float:
        if case.fees.compensated:
            threshold = ellipse(case, points / PER_UNIT) + discount
        else:
            threshold = highest - points * shape
        return round(roll_back(grid, option, threshold - TIE, None, NO_TABLE), DIGITS)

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
