"""The loan's cash flows and the borrower's threshold, as arrays over months.

With v = 1/(1 + r0/12), a loan at the rate c is worth its balance plus (c − r0)·D, where

    D(e) = Σ_{k=e+1..T} (B_{k−1}/B_e)·v^(k−e)/12.

So a path that decides in month d at the available rate a, and executes after payment e = d + L, has

    profit = p·Σ_{k≤e} B_{k−1}·v^k/12 + v^e·B_e·[φ + (a' − r0)·D(e; a')],

with B the balances at r0 + p, and a' = a + p, or a without the premium.
"""

from functools import lru_cache
from math import log1p

import numpy as np
from numpy.typing import ArrayLike

from models.contract import Mortgage
from models.premium.case import PremiumCase
from models.results import Array
from models.schedules import annuity_factor, balance

PREMIUM_LIMIT = 0.2  # a fair premium is sought no further from zero than a given one may lie


def duration(mortgage: Mortgage, rate: ArrayLike, r0: float) -> Array:
    """D(e) for e = 0..T, along the first axis, of a loan that runs on at each `rate`."""
    durations = _schedule(mortgage, np.asarray(rate, float), r0)[1]
    return np.concatenate((durations, np.zeros_like(durations[:1])))


def ellipse(case: PremiumCase, differential: float) -> Array:
    """The available rate under which a borrower with X = 0 refinances, before the cap.

    It lies over the months d = 0..T, and is −inf where no decision can fall.
    """
    r0, months, lag = case.rates.r0, case.mortgage.fixed_months, case.behaviour.lag_months
    d = np.arange(1, months - lag)
    fee = (case.fees.penalty + case.fees.cost) / duration(case.mortgage, r0, r0)[d + lag]
    threshold = np.full(months + 1, -np.inf)
    threshold[d] = r0 - differential * np.sqrt(1 - (d / months) ** 2) - fee
    return threshold


def profits(case: PremiumCase, premium: float, changes: Array) -> Array:
    """The profit over (d, j) of a decision in month d = 0..T at the rate a = r0 + changes[j].

    A month too late for an execution, as T is, stands for a path that never refinances.
    """
    r0, lag, mortgage = case.rates.r0, case.behaviour.lag_months, case.mortgage
    margin = changes + (premium if case.fees.reinvest == "with_premium" else 0.0)
    if mortgage.type == "annuity":
        owed, durations = _schedule(mortgage, r0 + np.append(premium, margin), r0)
        owed, durations = owed[:, :1], durations[:, 1:]
    else:
        owed, durations = _at_start(mortgage, r0)
    earned = premium / (12 + r0) * owed.cumsum(axis=0)
    result = np.full((len(owed) + 1, len(changes)), earned[-1, 0])
    earned -= premium / (12 + r0) * owed  # up to the payment e, not the next
    gain = case.fees.penalty + margin * durations[lag:]
    result[: len(gain)] = earned[lag:] + owed[lag:] * gain
    return result


@lru_cache(maxsize=1024)
def lowest_premium(mortgage: Mortgage, r0: float, penalty: float) -> float:
    """A premium under which every path makes a loss.

    At p ≤ 0 the cap keeps the new rate under the old, so no profit exceeds p·D(0) + φ·max v^e·B_e.
    """
    most = penalty * _at_start(mortgage, r0)[0].max()
    bound = -PREMIUM_LIMIT
    for _ in range(3):  # an annuity's D rises with its rate, so each bound gives a tighter one
        bound = max(bound, 0.0 - most / duration(mortgage, r0 + bound, r0)[0])
    return float(bound)


def _schedule(mortgage: Mortgage, rate: Array, r0: float) -> tuple[Array, Array]:
    """v^e·B_e and D(e) for e = 0..T − 1, along the first axis."""
    paid = np.arange(mortgage.fixed_months).reshape(-1, *[1] * rate.ndim)
    if mortgage.type == "annuity":  # as `balance`, but with one divisor for all months
        factors = annuity_factor(rate / 12, mortgage.months - paid)
        owed = factors / factors[0]
    else:
        owed = balance(mortgage.type, rate / 12, mortgage.months, paid)
    owed = owed * np.exp(-log1p(r0 / 12) * paid)
    return owed, owed[::-1].cumsum(axis=0)[::-1] / owed / (12 + r0)


@lru_cache(maxsize=256)
def _at_start(mortgage: Mortgage, r0: float) -> tuple[Array, Array]:
    """The schedule at the rate r0, as columns. Only an annuity's differs at other rates."""
    return _schedule(mortgage, np.array([r0], float), r0)
