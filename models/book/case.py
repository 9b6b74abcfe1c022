"""What the book study is asked, and what it answers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

from models.borrower import Behaviour
from models.borrower.pool import Pool
from models.contract import Fees, Loan
from models.contract.fees import GIVEN_PENALTY
from models.contract.loan import OWN_MARKET, years_over
from models.contract.tape import Loans
from models.engines.deal import Deal
from models.parameters import Case
from models.rates.history import History
from models.rates.one_factor import Hybrid, OneFactor
from models.results import Estimate, Estimates, Outcome, Variable
from models.simulation import Risk, Simulation
from models.units import CURRENCY, RATE, SHARE, SPREAD


@dataclass(frozen=True)
class BookCase(Case):
    book: Loans
    rates: OneFactor = Hybrid()
    mortgage: Loan = Loan()
    behaviour: Behaviour = Behaviour(differential=0.006)
    fees: Fees = Fees()
    simulation: Simulation = Simulation()
    study: Risk = Risk()
    history: History | None = None  # of the rate on offer, which seasoned loans have been through

    refused = GIVEN_PENALTY | {
        **{
            f"mortgage.{name}": "each loan has its own, in its row of book.path"
            for name in ("type", "years", "fixed_years", "rate", "age_months")
        },
        "mortgage.price": "it gives losses at rates.r0, and no market value",
        "fees.premium": "the loans' rates include any premium, and `premium` is a result",
        "fees.reinvest": "a refinanced loan earns the market rate, with no premium",
        "fees.upfront": "the loans are made, so an upfront fee is paid whatever follows",
        **OWN_MARKET,
    }

    def check(self) -> None:
        self.study.check_paths(self.simulation.paths)
        self.pool.check()
        self.rates.check_term(self.months / 12)

    @cached_property
    def pool(self) -> Pool:
        return Pool(self.book, self.mortgage, self.behaviour, self.fees, self.history)

    def deal(self, row: int) -> Deal:
        """One loan of the book."""
        loan, fees = self.pool.loan(row), self.fees.unchecked(premium=0.0)
        return Deal(self.rates, loan, self.behaviour, fees, calendar_month=self.pool.calendar_month)

    @property
    def months(self) -> int:
        return self.pool.horizon

    @property
    def years(self) -> range:
        """The labels of `cpr`: year 1 has executions after payments 1 to 12 from today."""
        return years_over(self.months)


@dataclass(frozen=True)
class BookOutcome(Outcome):
    book_expected_loss: Annotated[
        Estimate,
        Variable("Expected loss of the book, the present value that refinancing takes", CURRENCY),
    ]
    book_expected_shortfall: Annotated[
        Estimate,
        Variable("Expected shortfall of the book, its mean loss on the worst paths", CURRENCY),
    ]
    premium: Annotated[
        Estimate,
        Variable(
            "Premium until refinancing, the addition to every rate that is worth the expected "
            "loss when a refinanced loan stops paying it",
            SPREAD,
        ),
    ]
    cpr: Annotated[
        Estimates,
        Variable(
            "Yearly prepayment rate (CPR), from refinancing and turnover",
            RATE,
            ("year",),
            gaps="no balance is left to refinance in that year",
        ),
    ]
    expected_loss: Annotated[Estimates, Variable("Expected loss of a loan", CURRENCY, ("loan",))]
    refinance_probability: Annotated[Estimates, Variable("Chance of refinancing", SHARE, ("loan",))]
    shortfall_contribution: Annotated[
        Estimates,
        Variable(
            "Contribution to the shortfall, a loan's mean loss on the book's worst paths",
            CURRENCY,
            ("loan",),
        ),
    ]
