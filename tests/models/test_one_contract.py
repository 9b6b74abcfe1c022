"""A term that is written once acts in every study that takes the contract."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
import pytest

from models.backtest.case import BacktestCase
from models.backtest.solver import solve as backtest
from models.book.case import BookCase
from models.book.solver import solve as book
from models.borrower import Behaviour
from models.contract import Fees, Loan
from models.contract.tape import Loans
from models.parameters import InputError, Parameter
from models.portfolio.case import PortfolioCase
from models.portfolio.solver import solve as portfolio
from models.premium.case import Engine, PremiumCase
from models.premium.pricing import price
from models.rates.history import History
from models.rates.one_factor import Hybrid
from models.simulation import Simulation
from models.threshold.case import ThresholdCase
from models.valuation.case import ValuationCase
from models.valuation.solver import solve as valuation

RATES, WHO, YEARS = Hybrid(theta=0.02), Behaviour(differential=0.003), 10
DAYS = (np.datetime64("2000-01") + np.arange(24)).astype("datetime64[D]")
FALLING = History(DAYS, np.linspace(0.03, 0.01, 24))
ONE_LOAN = Loans(("a",), *map(np.array, ([1.0], [0.03], ["interest_only"], [120], [120], [0.0])))


@dataclass(frozen=True)
class NewTerms(Loan):
    last_months: Annotated[int, Parameter("Months at the end without refinancing")] = 0
    least_fall: Annotated[float, Parameter("Fall under the loan's rate that it needs")] = -1.0

    def open_months(self, last):
        return super().open_months(last) & (self.ages(last) <= self.fixed_months - self.last_months)

    def rate_limits(self, last):
        floor, barrier = super().rate_limits(last)
        return floor, np.minimum(barrier, self.contract_rate - self.least_fall)


@dataclass(frozen=True)
class NewFees(Fees):
    interest_months: Annotated[float, Parameter("Months' interest due in the first years")] = 0.0

    def charges(self, loan, last, cost_weight):
        share, amount = super().charges(loan, last, cost_weight)
        early = loan.ages(last) <= 60
        return share + self.interest_months * early * loan.contract_rate / 12, amount


def results(terms, fees):
    """The lender's loss from refinancing, as each study sees it."""
    loan = NewTerms(years=YEARS, discount_rule="none", **terms)
    free = NewFees(0.0, **fees)
    engines = [
        -price(PremiumCase(RATES, loan, WHO, free, engine)).expected_profit.value
        for engine in (Engine(4000), Engine(engine="grid"))
    ]
    shared = replace(loan, years=30), WHO, NewFees(**fees), Simulation(4000)
    valued = replace(loan, rate=0.03, discount_rule="step"), Behaviour(), NewFees(**fees)
    on_offer = replace(valued[0], rate=0.06, offer=0.06)
    return np.array(
        [
            *engines,
            book(BookCase(ONE_LOAN, RATES, *shared)).book_expected_loss.value,
            -backtest(BacktestCase(FALLING, RATES, loan, WHO, free)).realised_profit[0],
            valuation(ValuationCase(RATES, *valued)).option_value,
            portfolio(PortfolioCase(mortgage=on_offer, fees=valued[2])).option_value,
        ]
    )


@pytest.mark.parametrize(
    ("terms", "fees"),
    [({"last_months": 117}, {}), ({"least_fall": 0.01}, {}), ({}, {"interest_months": 6})],
)
def test_a_new_term_acts_in_every_study_that_takes_the_contract(terms, fees):
    plain, changed = results({}, {}), results(terms, fees)
    assert (abs(changed / plain - 1) > 0.02).all()
    # The book has the simulation's own paths; in single precision one may cross in another month.
    assert changed[2] == pytest.approx(changed[0], rel=1e-3)


def test_penalty_steps_act_as_the_penalty_while_they_last():
    steady, steps = results({}, {"penalty": 0.02}), results({}, {"penalty_steps": (0.02,) * YEARS})
    assert steps == pytest.approx(steady, rel=1e-6)
    free, later = results({}, {}), results({}, {"penalty_steps": (0.0, *[0.02] * YEARS)})
    way = (later - steady) / (free - steady)  # from the steady penalty to none
    assert way[3] == pytest.approx(1)  # the backtest's borrower leaves in the free first year
    assert ((way > 0.1) & (way < 0.9))[[0, 1, 2, 4, 5]].all()


def test_a_term_that_a_study_cannot_honour_is_refused_in_python_too():
    with pytest.raises(InputError, match=r"mortgage\.lockout_months=12 is refused"):
        ThresholdCase(mortgage=Loan("annuity", 20, rate=0.05, lockout_months=12))
    with pytest.raises(InputError, match=r"fees\.penalty=fair is refused"):
        ValuationCase(fees=Fees(0.0, "fair"))


@pytest.mark.parametrize(("months", "warnings"), [(0, 0), (6, 1)])
def test_a_loan_of_unknown_age_is_past_a_new_fee_of_the_first_years(months, warnings):
    unknown, fees = replace(ONE_LOAN, age=None), NewFees(interest_months=months)
    found = book(BookCase(unknown, RATES, Loan(), WHO, fees, Simulation(400)))
    free = book(BookCase(ONE_LOAN, RATES, Loan(), WHO, Fees(), Simulation(400)))
    assert found.book_expected_loss == free.book_expected_loss
    assert len(found.warnings) == warnings
