"""Repayment at par, on moving house and the like.

In a month of the calendar m, at the loan's age k, its annual rate is

    CPR = (rate + psa/100·0.2%·min(k, 30))·(1 + seasonality·cos(2π(m − peak)/12)).

After each payment it returns 1 − (1 − CPR)^(1/12) of the balance. It stands for borrowers who
leave, so only those who are left pay a fixed fee. Without a calendar, the seasonality counts as 0.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from models.contract.loan import SEASONED
from models.results import Array, Integers

PSA_STEP = 0.002 / 100  # the CPR that a month of age adds, at a speed of 1


def psa_curve(ages: Integers) -> Array:
    """The CPR at a PSA speed of 1."""
    return PSA_STEP * np.minimum(ages, SEASONED)


def season_angle(past_peak: ArrayLike) -> Array:
    return np.pi / 6 * np.asarray(past_peak, float)


class Turnover(NamedTuple):
    rate: float = 0.0
    psa: float = 0.0
    seasonality: float = 0.0
    past_peak: float = 0.0  # the months from the peak to today

    @property
    def occurs(self) -> bool:
        return bool(self.rate or self.psa)

    @property
    def highest(self) -> float:
        return (self.rate + self.psa * PSA_STEP * SEASONED) * (1 + self.seasonality)

    def staying(self, ages: Integers) -> Array:
        """The share of today's borrowers who are left, at each of a loan's `ages` from today.

        >>> round(float(Turnover(0.06).staying(np.arange(13))[-1]), 12)
        0.94
        """
        if not self.occurs:
            return np.ones(ages.shape[-1])
        # A month's chance depends on two small whole numbers, so a table spares most logarithms.
        season = 1 + self.seasonality * np.cos(season_angle(self.past_peak + np.arange(12)))
        cpr = np.outer(self.rate + self.psa * psa_curve(np.arange(SEASONED + 1)), season)
        months = np.arange(ages.shape[-1]) % 12
        monthly = np.exp(np.log1p(-cpr) / 12)[np.minimum(ages, SEASONED), months]
        monthly[..., 0] = 1
        return monthly.cumprod(axis=-1)
