"""The borrower's right to repay, as an optimal stopping problem: Caspari (2018), equation 3.13.

Just after a payment, the borrower may pay what is owed and all fees. The lender gets that less the
costs of third parties, so where there are any, each side has a value of its own.
"""

from typing import NamedTuple

import numpy as np

from models.borrower.behaviour import staying
from models.contract.amortisation import balance
from models.engines.backward import NO_TABLE, Option, roll_back
from models.engines.deal import Deal, over_months
from models.numerics.roots import bisect
from models.rates.discounting import Discounting
from models.results import Array


class Flows(NamedTuple):
    """Over the months 0..T, for a borrower who has not yet used the option."""

    cash: Array
    owed: Array
    staying: Array  # the share of borrowers whom turnover has left
    payoff: Array  # of the borrower, and of the lender if that differs
    limits: Array  # as in an `Option`
    attention: float

    def without_option(self) -> "Flows":
        return self._replace(payoff=self.payoff[:1], limits=np.full_like(self.limits, -np.inf))


def flows_of(case: Deal, rate: float) -> Flows:
    """Turnover takes its share of what is owed before the borrower decides, and pays no fee."""
    loan, who, last = case.mortgage.unchecked(rate=rate), case.behaviour, case.horizon
    left = staying(who.turnover, who.psa, loan.ages(last))
    owed = left * balance(loan.type, rate / 12, loan.months - loan.age_months, np.arange(last + 1))
    owed[-1] = 0
    cash = np.append(0.0, owed[:-1] * (1 + rate / 12) - owed[1:])
    fees = [case.fees.charges(loan, last, weight) for weight in (1.0, 0.0)]
    payoff = np.array([(1 + share) * owed + amount * left for share, amount in fees])
    limits = over_months(loan.rate_limits(last), last)
    limits[1, ~(loan.open_months(last) & (owed > 0) & (who.attention > 0))] = limits[1, 0] = -np.inf
    parties = 1 if np.array_equal(*payoff) else 2
    return Flows(cash, owed, left, payoff[:parties], limits, float(who.attention))


def lender_value(chain: Discounting, flows: Flows, spread: float = 0.0) -> tuple[float, Array]:
    """M today, and the short rate under which the borrower would repay in each month."""
    carry, boundary = chain.between * np.exp(-spread / 12), np.full(len(flows.cash), -np.inf)
    terms = flows.limits, flows.attention, carry * flows.cash[1:], carry, chain.ends
    nodes = np.repeat([[0], [chain.grid.nodes - 1]], len(boundary), axis=1)
    option = Option(flows.payoff.reshape(*flows.payoff.shape, 1), *terms)
    return roll_back(chain.grid, option, boundary, nodes, NO_TABLE), boundary


def certain_boundary(chain: Discounting, flows: Flows, decay: float, weight: float) -> Array:
    """The boundary where rates are certain, and the grid is one path that cannot show it.

    A rate that lies x off that path in month d lies x·decay^(t − d) off it in month t. All months
    bisect their x at once, within 100% of the path.
    """
    months, path, strike = len(flows.cash) - 1, chain.grid.rates[:, 0], flows.payoff[0]
    step = chain.between * chain.ends[:-1, 0] * chain.ends[1:, 0]
    left = decay ** np.arange(months - 1.0, -1, -1)

    def holds_on(offset: Array) -> Array:
        cost = np.zeros(months + 1)  # of going on, on the path from each earlier month
        for month in range(months, 0, -1):
            earlier, off = cost[:month], offset[:month] * left[-month:]
            (floor, barrier), rate = flows.limits[:, month], path[month] + decay * off
            looks = flows.attention * ((floor < rate) & (rate < barrier))
            earlier += looks * np.minimum(strike[month] - earlier, 0) + flows.cash[month]
            earlier *= step[month - 1] * np.exp(-weight * (1 + decay) * off)
        return cost <= strike

    offset = bisect(holds_on, -np.ones(months + 1), np.ones(months + 1), 30) + 0.5**30
    return np.where(abs(offset) < 1 - 1e-8, path + offset, np.nan)
