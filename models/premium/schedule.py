"""What is owed over the months, and what a unit of rate on it is worth.

With v = 1/(1 + r0/12), balances B, and S the share of them that turnover has left, a loan at the
rate r0 + m is worth 1 + m·D(e; m) for each unit of balance after payment e, where

    D(e; m) = Σ_{k=e+1..T} (S_{k−1}·B_{k−1})/(S_e·B_e)·v^(k−e)/12.

Only an annuity's B and D vary with the margin m. Its balance is in proportion to
A_k = (1 + A_{k+1})/(1 + c), with c its monthly rate and A_T what the payments after T are worth.
"""

from functools import lru_cache
from math import log1p
from typing import NamedTuple

import numpy as np

from models.borrower import Habits
from models.contract import Mortgage
from models.numerics.jit import kernel
from models.premium.case import PremiumCase
from models.results import Array
from models.schedules import annuity_factor, balance

LOWEST_MONTHLY = -0.4  # no payment is left at this rate, and nothing overflows


class Plan(NamedTuple):
    """Arrays over the payments e = 0..T − 1."""

    owed: Array  # v^e·S_e·B_e
    duration: Array  # D(e)


class Schedule:
    """One mortgage at one r0, with turnover as a CPR or as a PSA speed."""

    def __init__(self, mortgage: Mortgage, r0: float, cpr: float, psa: float) -> None:
        self.r0, self.months = r0, mortgage.fixed_months
        self._level, self._later = mortgage.type == "annuity", mortgage.months - self.months
        paid = np.arange(self.months)
        left = Habits(turnover=cpr, psa=psa).staying(self.months - 1).cumprod()
        self.weights: Array = left * np.exp(-log1p(r0 / 12) * paid)  # v^e·S_e
        owed = balance(mortgage.type, r0 / 12, mortgage.months, paid) * self.weights
        self.at_par = Plan(owed, owed[::-1].cumsum()[::-1] / owed / (12 + r0))

    def plan(self, margin: float) -> Plan:
        if not self._level or margin == 0:
            return self.at_par
        owed, durations = self._annuity(np.array([[margin]]))
        return Plan(owed[:, 0] / owed[0, 0], durations[:, 0])

    def durations(self, margins: Array) -> Array:
        """D(e; m) over (e, j), for margins in one row or a row for each e. It may be a column."""
        return self._annuity(margins)[1] if self._level else self.at_par.duration[:, None]

    def _annuity(self, margins: Array) -> tuple[Array, Array]:
        monthly = np.maximum((self.r0 + margins) / 12, LOWEST_MONTHLY)
        beyond = annuity_factor(monthly, self._later) if self._later else np.zeros(monthly.shape)
        owed, durations = np.empty((2, self.months, margins.shape[1]))
        _fill_annuity(owed, durations, 1 / (1 + monthly), beyond, self.weights, 12.0 + self.r0)
        return owed, durations


_schedule = lru_cache(maxsize=256)(Schedule)


def schedule_of(case: PremiumCase) -> Schedule:
    return _schedule(case.mortgage, case.rates.r0, case.behaviour.turnover, case.behaviour.psa)


def without_turnover(case: PremiumCase) -> Schedule:
    return _schedule(case.mortgage, case.rates.r0, 0.0, 0.0)


def premium_worth(case: PremiumCase) -> float:
    """What a unit of premium is worth if the loan runs to its end."""
    return float(without_turnover(case).at_par.duration[0])


@kernel
def _fill_annuity(
    owed: Array, durations: Array, u: Array, beyond: Array, weights: Array, divisor: float
) -> None:
    """Fill v^e·S_e·A_e and D(e), for u = 1/(1 + c) and A_T = `beyond`."""
    months, width = owed.shape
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
                    owed[k, j] = weight * factor[j]
                    durations[k, j] = total[j] / (weight * factor[j] * divisor)
