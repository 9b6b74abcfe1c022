"""The flat rule: the portfolio of one loan. Its borrower does not look at the spread."""

from functools import cached_property
from math import isfinite, nan

import numpy as np

from models.borrower.pool import Pool
from models.contract.tape import Loans
from models.engines import risk
from models.engines.market_value import Values, arrivals, doubts, markets_of, value_pool
from models.engines.patterns import by_pattern
from models.numerics.roots import nearest_root
from models.rates.curve_shocks import parallel
from models.rates.nodes import law_of
from models.rates.one_factor import HullWhite
from models.rates.outlook import Outlook
from models.results import Array
from models.valuation.case import COUPONS, STEEPEST, ValuationCase

NO_BURNOUT = (
    "The loan is seasoned, but has no burnout. That overstates refinancing where rates have been "
    "lower: study=portfolio takes their history."
)


class Flat:
    """One loan on the ladder of strikes, at any spread."""

    def __init__(self, case: ValuationCase) -> None:
        assert isinstance(case.rates, HullWhite)
        self.case, self.outlook, self.pool = case, Outlook(case.rates), _pool(case, case.rate)
        self.times = arrivals(self.pool)
        self.warnings = doubts(self.pool, self.outlook)
        self.warnings += (NO_BURNOUT,) * (case.mortgage.age_months > 0)

    @cached_property
    def today(self) -> Values:
        return value_pool(self.pool, self.case.offer, [self.outlook])

    def value(self, spread: float, shift: float = 0.0) -> float:
        """The shift is in every zero rate, and so moves the offer too."""
        outlooks = [self.outlook, self.outlook.shocked(parallel(shift))]
        values = value_pool(self.pool, self.case.offer, outlooks) if shift else self.today
        return float(values.present[-1] @ np.exp(-spread * self.times))

    def option_free_value(self, spread: float) -> float:
        return float(self.today.option_free @ np.exp(-spread * self.times))

    def spread_at(self, price: float) -> float:
        return risk.spread_at(self.today.present[0], self.times, price)

    def par_rate(self, spread: float) -> float:
        """An offer that is not given is the loan's own rate, and moves with it. Under a given one
        the value may fall back as the rate rises, so the search comes from well under par."""
        carry, given = np.exp(-spread * self.times), self.case.mortgage.offer

        def above_par(rate: float) -> float:
            offer = rate if given is None else given
            values = value_pool(_pool(self.case, rate), offer, [self.outlook])
            return float(values.present[0] @ carry) - 1

        annuity = float(self.outlook.discount(self.times) @ carry) / 12
        start = float(self.outlook.integral(self.times[-1])) / self.times[-1] + spread
        while given is not None and isfinite(gap := above_par(start)) and gap > -0.02:
            if start <= COUPONS[0]:
                return nan
            start = max(start - 0.01 - gap / annuity, COUPONS[0])
        end = COUPONS[above_par(start) < 0]
        return nearest_root(above_par, start, end, min(annuity, STEEPEST), monotone=given is None)

    def boundary(self, spread: float) -> Array:
        """That of a borrower whose X is the bias."""
        case, months = self.case, len(self.times)
        (market,) = markets_of(self.pool, case.offer, [self.outlook])
        ((pattern, _, who),) = by_pattern(self.pool, np.zeros(1, np.int64), case.offer, months)
        top = np.minimum(np.minimum(who.centre + pattern.relief, case.rate), pattern.ceiling)
        rates = law_of(case.rates, months)[0][:-1] + (top - market.offers) / market.slope
        rates[(top <= pattern.floor) | (case.behaviour.attention == 0)] = nan
        rates[-1] = nan  # the next payment is the last
        return np.append(rates[1:], nan)

    def speeds(self, spread: float) -> tuple[float, Array]:
        return risk.average_life(self.today.flows, self.times), risk.yearly_cpr(self.today.flows)


def _pool(case: ValuationCase, rate: float) -> Pool:
    loan = case.mortgage.unchecked(rate=rate)
    return Pool(Loans.of(loan), loan, case.behaviour, case.fees)
