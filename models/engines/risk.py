"""From a pool's values on a few curves to the figures that a lender reads."""

from dataclasses import dataclass, replace
from math import nan
from typing import Annotated, Literal

import numpy as np

from models.borrower.pool import Pool
from models.contract import Loan
from models.contract.tape import Loans
from models.engines.cash_flows import PREPAID, SCHEDULED
from models.engines.market_value import arrivals, value_pool
from models.numerics.roots import root_between
from models.parameters import Group, Parameter
from models.rates.outlook import Outlook
from models.results import Array, Variable
from models.units import RATE, SPREAD, YEARS, Unit

SPREADS = (-0.2, 1.0)  # where a spread is sought
NO_SPREAD = "No spread from {} to {} reaches the price.".format(*map(RATE.show, SPREADS))
NO_PAR_SPREAD = NO_SPREAD.replace("reaches the price", "makes a new loan worth its balance")
GONE = 1e-6  # the share of a balance under which a prepayment rate would be noise

Duration = Annotated[float, Variable("Effective duration", YEARS)]
Convexity = Annotated[float, Variable("Effective convexity", Unit("year^2", "years²"))]
AverageLife = Annotated[float, Variable("Weighted average life", YEARS)]


@dataclass(frozen=True)
class Sensitivity(Group, key="study"):
    shift: Annotated[
        float,
        Parameter("Shift, the move in rates behind duration and convexity", SPREAD, 0.0001, 0.05),
    ] = 0.0025
    spread: Annotated[
        float | Literal["auto", "par"],
        Parameter(
            "Spread over the short rate in discounting; at par, a new loan is worth its balance",
            SPREAD,
            *SPREADS,
            example="150bp",
        ),
    ] = "auto"

    def duration(self, value: float, up: float, down: float) -> float:
        return (down - up) / (2 * self.shift * value)

    def convexity(self, value: float, up: float, down: float) -> float:
        return (up + down - 2 * value) / (self.shift**2 * value)


def spread_at(present: Array, times: Array, price: float) -> float:
    """The spread at which payments with these values at no spread are worth `price`, or NaN."""
    return root_between(lambda spread: float(present @ np.exp(-spread * times)) - price, *SPREADS)


def new_loan(terms: Loan, offer: float) -> Loan:
    """A loan of that type and term, made today at the rate on offer and fixed to its end."""
    return terms.unchecked(rate=offer, age_months=0, fixed_years=None)


def par_spread(pool: Pool, offer: float, outlook: Outlook) -> float:
    """The spread at which `new_loan` is worth its balance."""
    new = replace(pool, book=Loans.of(new_loan(pool.mortgage, offer), pool.book.month))
    return spread_at(value_pool(new, offer, [outlook]).present[0], arrivals(new), 1.0)


def run_off(flows: Array) -> Array:
    """The mean balance after each payment."""
    repaid = flows[SCHEDULED] + flows[PREPAID]
    return np.append(repaid[:0:-1].cumsum()[::-1], 0.0).clip(0)


def average_life(flows: Array, times: Array) -> float:
    repaid = flows[SCHEDULED] + flows[PREPAID]
    return float(repaid @ times / repaid.sum()) if repaid.any() else nan


def yearly_cpr(flows: Array) -> Array:
    """1 less the product of a year's 1 − SMM; NaN in a year with no balance to prepay."""
    exposed = run_off(flows) + flows[PREPAID]
    counts = exposed > GONE * (exposed[0] + flows[SCHEDULED, 0])
    kept = 1 - np.divide(flows[PREPAID], exposed, np.zeros(len(exposed)), where=counts).clip(0, 1)
    firsts = np.arange(0, len(kept), 12)
    return np.where(counts[firsts], 1 - np.multiply.reduceat(kept, firsts), nan)
