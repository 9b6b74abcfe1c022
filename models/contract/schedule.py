"""What is owed over the months, and what a unit of rate on it is worth.

With v = 1/(1 + r0/12), balances B, and S the share of them that turnover has left, a loan at the
rate r0 + m is worth 1 + m·D(e; m) for each unit of balance after payment e, where

    D(e; m) = Σ_{k=e+1..T} (S_{k−1}·B_{k−1})/(S_e·B_e)·v^(k−e)/12.

Only an annuity's B and D vary with the margin m. Its balance is in proportion to
A_k = (1 + A_{k+1})/(1 + c), with c its monthly rate and A_T what the payments after T are worth.
"""

from math import asinh, ceil, log, log1p, pi
from typing import NamedTuple

import numpy as np

from models.contract.amortisation import annuity_factor, balance, longer
from models.contract.loan import Loan
from models.numerics.jit import kernel
from models.results import Array

SERIES_ERROR = 1e-8  # of the principal: what single precision leaves of a profit
LOWEST_MONTHLY = -0.4  # no payment is left at this rate, and nothing overflows


class Plan(NamedTuple):
    """Arrays over the payments e = 0..T − 1."""

    owed: Array  # v^e·S_e·B_e
    duration: Array  # D(e)


class Schedule:
    """One loan from today on, at one r0. `staying` is S."""

    def __init__(self, loan: Loan, r0: float, staying: Array) -> None:
        self.r0, self.months = r0, loan.fixed_months - loan.age_months
        self._level, self._later = loan.type == "annuity", loan.months - loan.fixed_months
        paid = np.arange(self.months)
        self.weights: Array = staying[: self.months] * np.exp(-log1p(r0 / 12) * paid)  # v^e·S_e
        owed = balance(loan.type, r0 / 12, self.months + self._later, paid) * self.weights
        self.at_par = Plan(owed, owed[::-1].cumsum()[::-1] / owed / (12 + r0))

    def plan(self, margin: float) -> Plan:
        if not self._level or margin == 0:
            return self.at_par
        owed, durations = self._annuity(np.array([[margin]]))
        return Plan(owed[:, 0] / owed[0, 0], durations[:, 0])

    def plans(self, margins: Array) -> Plan:
        """`plan` over (e, j), for several margins."""
        if not self._level:
            return Plan(*(np.outer(own, np.ones_like(margins)) for own in self.at_par))
        owed, durations = self._annuity(margins[None])
        return Plan(owed / owed[0], durations)

    def durations(self, margins: Array) -> Array:
        """D(e; m) over (e, j), for margins in one row or a row for each e. It may be a column."""
        return self._annuity(margins)[1] if self._level else self.at_par.duration[:, None]

    def _annuity(self, margins: Array) -> tuple[Array, Array]:
        beyond = np.zeros(margins.shape)
        if self._later:
            monthly = np.maximum((self.r0 + margins) / 12, LOWEST_MONTHLY)
            beyond = annuity_factor(monthly, self._later)
        return _annuity(margins, float(self.r0), beyond, self.weights)


def series_terms(loan: Loan, reach: float) -> int:
    """The terms of a Chebyshev series for m·D(e; m), over margins within `reach` of their middle.

    An annuity's payment has poles at the rates ±2πi/term, which set how fast terms shrink.
    """
    if loan.type != "annuity":
        return 2
    return 1 + max(2, ceil(-log(SERIES_ERROR) / asinh(2 * pi / max(loan.years, 2) / reach)))


@kernel
def _annuity(margins: Array, r0: float, beyond: Array, weights: Array) -> tuple[Array, Array]:
    """v^e·S_e·A_e and D(e), for A_T = `beyond`."""
    months, (rows, width), divisor = len(weights), margins.shape, 12 + r0
    owed, durations, u = np.empty((months, width)), np.empty((months, width)), np.empty(width)
    factor, total = np.empty(width), np.empty(width)
    for row in range(rows):
        for j in range(width):
            monthly = (r0 + margins[row, j]) / 12
            u[j] = 1 / (1 + (LOWEST_MONTHLY if monthly < LOWEST_MONTHLY else monthly))
            factor[j], total[j] = beyond[row, j], 0.0
        for k in range(months - 1, row - 1, -1):
            weight = weights[k]
            for j in range(width):
                factor[j] = longer(factor[j], u[j])
                total[j] += weight * factor[j]
            if k == row or rows == 1:
                for j in range(width):
                    owed[k, j] = weight * factor[j]
                    durations[k, j] = total[j] / (weight * factor[j] * divisor)
    return owed, durations
