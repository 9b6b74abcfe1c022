"""The contract, for both engines: cash flows and thresholds as arrays over the months d = 0..T.

With v = 1/(1 + r0/12), balances B, and S the share of them that turnover has left, a loan at the
rate r0 + m is worth 1 + m·D(e; m) for each unit of balance after payment e, where

    D(e; m) = Σ_{k=e+1..T} (S_{k−1}·B_{k−1})/(S_e·B_e)·v^(k−e)/12.

A path that decides in month d at the available rate a executes after payment e = d + L. Its margin
falls from p to m = a − r0 + p, or to a − r0 without the premium, and

    loss   = max(p·D(e; p) − m·D(e; m), 0)
    fee    = (1 − free share)·(φ + fixed penalty/B_e + compensation·loss)
    profit = upfront + p·D(0; p) + v^e·S_e·B_e·[fee + m·D(e; m) − p·D(e; p)].

The ellipse turns fees into rates with the schedule at r0, and without turnover. Every function
takes the premium as an argument, and needs a number for each other fee that it uses.
"""

from functools import lru_cache
from math import log1p

import numpy as np
from numpy.typing import ArrayLike, NDArray

from models.borrower import Habits
from models.contract import Mortgage
from models.jit import kernel
from models.premium.case import PremiumCase
from models.results import Array
from models.schedules import annuity_factor, balance

PREMIUM_LIMIT = 0.2  # a fair premium is sought no further from zero than a given one may lie
DEEPEST = 0.64  # how far under the kink a threshold is sought
DEEPEST_REPORTED = 0.1  # how far under r0 an optimal threshold is reported

_term_discount = lru_cache(maxsize=256)(Mortgage.term_discount)


def duration(mortgage: Mortgage, rate: ArrayLike, r0: float) -> Array:
    """D(e) without turnover for e = 0..T, along the first axis, of a loan at each `rate`."""
    rates = np.asarray(rate, float)
    durations = _durations(mortgage, r0, 0.0, 0.0, rates.reshape(1, -1) - r0)
    result = np.zeros((mortgage.fixed_months + 1, rates.size))
    result[:-1] = durations
    return result.reshape(len(result), *rates.shape)


def profits(case: PremiumCase, premium: float, changes: Array) -> Array:
    """The profit over (d, j) of a decision in month d at a = r0 + changes[j], or changes[d, j].

    A month too late for an execution, as T is, stands for a path that never refinances.
    """
    return _receipts(case, premium, changes, float(case.fees.upfront), 0.0)


def outlays(case: PremiumCase, changes: Array) -> Array:
    """What a decision adds to the borrower's outlay at p = 0, laid out as `profits`.

    Third-party costs weigh 1/(1 − tax). The upfront fee is paid either way, and is left out.
    """
    return _receipts(case, 0.0, changes, 0.0, 1 / (1 - case.behaviour.tax_rate))


def decision_months(case: PremiumCase) -> NDArray[np.bool_]:
    """Whether lockout, windows and lag let a decision fall in each month."""
    months = case.mortgage.fixed_months
    allowed = case.mortgage.open_months(months)
    allowed[max(months - case.behaviour.lag_months, 0) :] = False
    return allowed


def rate_limits(case: PremiumCase) -> tuple[Array, Array]:
    """The floor and the barrier as available rates over months, infinite where there is none."""
    loan, discount = case.mortgage, _term_discount(case.mortgage)
    return (
        (-np.inf if loan.floor is None else loan.floor) - discount,
        (np.inf if loan.barrier is None else loan.barrier) - discount,
    )


def compensated(case: PremiumCase) -> float:
    """The share of its loss that the lender gets back."""
    return case.fees.compensation * (1 - case.fees.free_share)


def kink(case: PremiumCase, premium: float) -> float:
    """The a − r0 under which the lender has a loss. Compensation bends the profit there."""
    return 0.0 if case.fees.reinvest == "with_premium" else premium


def plain_ellipse(case: PremiumCase, differential: float) -> Array:
    """`ellipse` for X = 0, with every fee but the compensation."""
    r0, months = case.rates.r0, case.mortgage.fixed_months
    d = np.flatnonzero(decision_months(case))
    e = d + case.behaviour.lag_months
    owed, durations = _plan(case.mortgage, r0, 0.0, 0.0)
    share, amount = _charges(case, 1 / (1 - case.behaviour.tax_rate))
    fee = share + amount * _weights(months, r0, 0.0, 0.0)[e] / owed[e, 0] if amount else share
    threshold = np.full(months + 1, -np.inf)
    threshold[d] = r0 - differential * np.sqrt(1 - (d / months) ** 2) - fee / durations[e, 0]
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
    old, new = _values(case, premium, kink(case, premium) - depths)
    durations = _plan(case.mortgage, case.rates.r0, 0.0, 0.0)[1][lag:]
    result = np.zeros((months + 1, depths.shape[-1]))
    result[: len(new)] = compensated(case) * np.maximum(old[lag:] - new, 0) / durations
    return result


def market_threshold(case: PremiumCase, threshold: Array, premium: float) -> Array:
    """A threshold on the available rate as it is reported: a market rate over the months 1..T.

    It is held under the cap and the barrier, and is NaN where it leaves no rate above the floor.
    """
    r0, (floor, barrier) = case.rates.r0, rate_limits(case)
    threshold = np.minimum(np.minimum(threshold, barrier), r0 + premium)
    market = np.where(threshold > floor, threshold + _term_discount(case.mortgage), np.nan)
    if case.behaviour.rule == "optimal":
        market[market < r0 - DEEPEST_REPORTED] = np.nan
    return market[1:]


def lowest_premium(case: PremiumCase) -> float:
    """A premium, at most 0, under which every path makes a loss.

    At p ≤ 0 the cap keeps the new rate under the old, and compensation makes good no more than
    that. So no profit exceeds p·D(0) plus the upfront fee and the largest penalty.
    """
    share, amount = _charges(case, 0.0) if decision_months(case).any() else (0.0, 0.0)
    return _lowest_premium(*_loan(case), float(case.fees.upfront), share, amount)


@lru_cache(maxsize=1024)
def _lowest_premium(
    mortgage: Mortgage,
    r0: float,
    cpr: float,
    psa: float,
    upfront: float,
    share: float,
    amount: float,
) -> float:
    weights = _weights(mortgage.fixed_months, r0, cpr, psa)
    most = upfront + (share * _plan(mortgage, r0, cpr, psa)[0][:, 0] + amount * weights).max()
    bound = -PREMIUM_LIMIT
    for _ in range(3):  # an annuity's D rises with its rate, so each bound gives a tighter one
        least = _durations(mortgage, r0, cpr, psa, np.array([[bound]]))[0, 0]
        bound = max(bound, 0.0 - max(most, 0.0) / least)
    return float(bound)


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


def _charges(case: PremiumCase, cost_weight: float) -> tuple[float, float]:
    """What refinancing costs before compensation: a share of the balance, and an amount."""
    fees, due = case.fees, 1 - case.fees.free_share
    return (
        due * float(fees.penalty) + cost_weight * fees.cost,
        due * fees.fixed_penalty + cost_weight * fees.fixed_cost,
    )


def _receipts(
    case: PremiumCase, premium: float, changes: Array, upfront: float, cost_weight: float
) -> Array:
    mortgage, r0, cpr, psa = _loan(case)
    months, lag = mortgage.fixed_months, case.behaviour.lag_months
    old, new = _values(case, premium, changes)
    share, amount = _charges(case, cost_weight)
    gain = new - old[lag:]
    if compensated(case):
        gain -= compensated(case) * np.minimum(gain, 0)
    owed = _plan(mortgage, r0, cpr, psa, premium if mortgage.type == "annuity" else 0.0)[0]
    gain = (gain + share) * owed[lag:]
    if amount:
        gain += amount * _weights(months, r0, cpr, psa)[lag:, None]
    result = np.full((months + 1, changes.shape[-1]), upfront + old[0, 0])
    result[: len(gain)] += gain
    return result


def _values(case: PremiumCase, premium: float, changes: Array) -> tuple[Array, Array]:
    """p·D(e; p) for e = 0..T − 1, and m·D(e; m) for e = L..T − 1."""
    loan, lag = _loan(case), case.behaviour.lag_months
    months, level = case.mortgage.fixed_months, case.mortgage.type == "annuity"
    old = premium * _plan(*loan, premium if level else 0.0)[1]
    margins = changes + (premium - kink(case, premium))
    if margins.ndim == 1:
        return old, margins * _durations(*loan, margins[None])[lag:]
    by_execution = np.zeros((months, margins.shape[1]))
    by_execution[lag:] = margins[: max(months - lag, 0)]
    return old, (by_execution * _durations(*loan, by_execution))[lag:]


def _loan(case: PremiumCase) -> tuple[Mortgage, float, float, float]:
    """What the schedule depends on: the mortgage, r0, and turnover as a CPR and as a PSA speed."""
    return case.mortgage, case.rates.r0, case.behaviour.turnover, case.behaviour.psa


@lru_cache(maxsize=256)
def _weights(months: int, r0: float, cpr: float, psa: float) -> Array:
    """v^e·S_e for e = 0..T − 1."""
    left = Habits(turnover=cpr, psa=psa).staying(months - 1).cumprod()
    return left * np.exp(-log1p(r0 / 12) * np.arange(months))


@lru_cache(maxsize=256)
def _plan(
    mortgage: Mortgage, r0: float, cpr: float, psa: float, margin: float = 0.0
) -> tuple[Array, Array]:
    """v^e·S_e·B_e and D(e) for e = 0..T − 1, as columns. Only an annuity's vary with the margin."""
    paid, monthly = np.arange(mortgage.fixed_months), (r0 + margin) / 12
    if mortgage.type == "annuity":  # as `balance`, but with one divisor for all months
        owed = annuity_factor(monthly, mortgage.months - paid)
        owed /= owed[0]
    else:
        owed = balance(mortgage.type, monthly, mortgage.months, paid)
    owed = (owed * _weights(len(paid), r0, cpr, psa))[:, None]
    return owed, owed[::-1].cumsum(axis=0)[::-1] / owed / (12 + r0)


def _durations(mortgage: Mortgage, r0: float, cpr: float, psa: float, margins: Array) -> Array:
    """D(e; m) over (e, j), for margins in one row or in a row for each e. It may be one column."""
    if mortgage.type != "annuity":
        return _plan(mortgage, r0, cpr, psa, 0.0)[1]
    months = mortgage.fixed_months
    monthly = np.maximum((r0 + margins) / 12, -0.4)  # no payment is left there, and no overflow
    later = mortgage.months - months
    beyond = annuity_factor(monthly, later) if later else np.zeros_like(monthly)
    result = np.empty((months, margins.shape[1]))
    _fill_durations(result, 1 / (1 + monthly), beyond, _weights(months, r0, cpr, psa), 12.0 + r0)
    return result


@kernel
def _fill_durations(out: Array, u: Array, beyond: Array, weights: Array, divisor: float) -> None:
    """An annuity's balance is in proportion to A_k = u·(1 + A_{k+1}), with A_T = `beyond`."""
    months, width = out.shape
    factor, total = np.empty(width), np.empty(width)
    for row in range(len(u)):
        for j in range(width):
            factor[j], total[j] = beyond[row, j], 0.0
        for k in range(months - 1, row - 1, -1):
            weight = weights[k]
            for j in range(width):
                factor[j] = u[row, j] * (1 + factor[j])
                total[j] += weight * factor[j]
            if k == row or len(u) == 1:
                for j in range(width):
                    out[k, j] = total[j] / (weight * factor[j] * divisor)
