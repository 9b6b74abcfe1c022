"""The differential that serves the borrower best (Caspari 2018, section 5.8), without noise.

At p = 0, a decision in month d at the available rate a changes the borrower's outlay by

    G(d, a) = v^e·B_e·[φ + c + (a − r0)·D(e; a)],   e = d + L,

so the expected change is W(0, r0), where W(T) = 0 and, backwards on a grid of rates,

    W(d, r) = G(d, r − f(d)) under the threshold,   E[W(d + 1, r') | r] above it.
"""

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

from models.borrower import Behaviour
from models.contract import Fees, Mortgage
from models.jit import kernel
from models.premium.case import PremiumCase
from models.premium.terms import duration, ellipse
from models.rates.grid import Grid, expect, fit_grid, share_below
from models.rates.nodes import mean_and_deviation
from models.rates.one_factor import OneFactor
from models.results import Array
from models.schedules import annuity_factor, balance

PER_UNIT = 10_000  # the differential is a whole number of basis points
DIGITS = 11  # outlays that agree to this many decimals are a tie


def differential_of(case: PremiumCase) -> float:
    """The given differential, or the smallest that makes the borrower's expected outlay least.

    >>> differential_of(PremiumCase(behaviour=Behaviour(differential=0.006)))
    0.006
    """
    if case.behaviour.differential != "calibrate":
        return float(case.behaviour.differential)
    fees = case.fees
    return _calibrate(case.rates, case.mortgage, case.behaviour.lag_months, fees.penalty, fees.cost)


@lru_cache(maxsize=4096)
def _calibrate(
    rates: OneFactor, mortgage: Mortgage, lag: int, penalty: float, cost: float
) -> float:
    months = mortgage.fixed_months
    if months - lag < 2:
        return 0.0
    case = PremiumCase(rates, mortgage, Behaviour(lag_months=lag), Fees(0.0, penalty, cost))
    highest = ellipse(case, 0.0) + mortgage.term_discount()  # as a market rate
    shape = np.sqrt(1 - (np.arange(months + 1) / months) ** 2) / PER_UNIT
    grid, mean, deviation = _rate_law(rates, months)
    owed, relief = _refinancing(rates, mortgage, lag)
    change = relief + (penalty + cost) * owed[:, None]

    @cache
    def outlay(points: int) -> float:
        return round(_expected_change(grid, highest - points * shape, change), DIGITS)

    # The outlay is smooth on the scale of the rate's deviation; with little of that, each step
    # of the term discount makes a dip of its own. So scan on that scale, past the mean path.
    depth = max((highest - mean).max(), 0) * PER_UNIT
    stride = max(1, int(deviation.max() * PER_UNIT / 2), int(depth * grid.nodes / 50_000))
    return _least(outlay, stride, depth) / PER_UNIT


@lru_cache(maxsize=8)
def _rate_law(rates: OneFactor, months: int) -> tuple[Grid, Array, Array]:
    step = rates.step(months)
    return fit_grid(rates.r0, step), *mean_and_deviation(rates.r0, step)


@lru_cache(maxsize=16)
def _refinancing(rates: OneFactor, mortgage: Mortgage, lag: int) -> tuple[Array, Array]:
    """v^e·B_e over the months of decision, and G before fees over those and the nodes."""
    r0, term, months = rates.r0, mortgage.months, mortgage.fixed_months
    execution, v = np.arange(lag, months), 1 / (1 + r0 / 12)
    grid = _rate_law(rates, months)[0]
    available = (grid.rates - mortgage.term_discount()[:, None])[: months - lag]
    if mortgage.type == "annuity":
        # (a − r0)·D(e; a) in closed form: the level payments, and what is still owed at T.
        monthly = np.maximum(available / 12, -0.4)  # no payment is left there, and no overflow
        fixed = (months - execution)[:, None]
        value = annuity_factor(r0 / 12, fixed)
        if term > months:
            value = value + v**fixed * annuity_factor(monthly, term - months)
        relief = value / annuity_factor(monthly, (term - execution)[:, None]) - 1
    else:
        relief = (available - r0) * duration(mortgage, r0, r0)[execution, None]
    owed = v**execution * balance(mortgage.type, r0 / 12, term, execution)
    return owed, owed[:, None] * relief


@kernel
def _expected_change(grid: Grid, threshold: Array, change: Array) -> float:
    """W(0, r0), for G = `change` and the market rates `threshold`."""
    count = change.shape[1]
    value, share = np.zeros((1, count)), np.empty(count)
    for month in range(len(change) - 1, 0, -1):
        share_below(grid, month, threshold[month], share)
        for node in range(count):
            value[0, node] += share[node] * (change[month, node] - value[0, node])
        expect(grid, month - 1, value, value)
    return value[0, 0]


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
