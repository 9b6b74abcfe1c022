"""The loan's cash flows and the borrower's threshold, as arrays over months.

With v = 1/(1 + r0/12), a loan at the rate c is worth its balance plus (c − r0)·D, where

    D(e) = Σ_{k=e+1..T} (B_{k−1}/B_e)·v^(k−e)/12.

So a path that decides in month d at the available rate a, and executes after payment e = d + L, has

    profit = p·Σ_{k≤e} B_{k−1}·v^k/12 + v^e·B_e·[φ + (a' − r0)·D(e; a')],

with B the balances at r0 + p, and a' = a + p, or a without the premium.
"""

import numpy as np
from numpy.typing import ArrayLike

from models.contract import Mortgage
from models.premium.case import PremiumCase
from models.results import Array
from models.schedules import retained


def duration(mortgage: Mortgage, rate: ArrayLike, r0: float) -> Array:
    """D(e) for e = 0..T, along the first axis, of a loan that runs on at each `rate`."""
    rate = np.asarray(rate, float)
    months, v = mortgage.fixed_months, 1 / (1 + r0 / 12)
    remaining = mortgage.months - np.arange(months).reshape(-1, *[1] * rate.ndim)
    kept = retained(mortgage.type, rate / 12, remaining)
    result = np.zeros((months + 1, *rate.shape))
    for month in range(months - 1, -1, -1):
        result[month] = v * (1 / 12 + kept[month] * result[month + 1])
    return result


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
