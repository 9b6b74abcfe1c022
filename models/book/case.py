"""What the book study is asked, and what it answers."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import Annotated

import numpy as np

from models.borrower import Behaviour
from models.borrower.turnover import Turnover
from models.contract import Fees, Loan
from models.contract.fees import GIVEN_PENALTY
from models.contract.loan import SEASONED
from models.contract.tape import Loans
from models.engines.deal import Deal
from models.parameters import LONGEST_TERM, Case, InputError
from models.rates.history import History, calendar_month
from models.rates.one_factor import Hybrid, OneFactor
from models.results import Array, Estimate, Estimates, Integers, Outcome, Variable
from models.simulation import Risk, Simulation
from models.units import RATE, SHARE, SPREAD, Unit

CURRENCY = Unit("currency")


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
    }

    def check(self) -> None:
        self.study.check_paths(self.simulation.paths)
        fixed, term = self.book.fixed_months_left, self.book.months_left
        wrong = (fixed < 1) | (fixed > term) | (term > LONGEST_TERM)
        if wrong.any():  # the kernels do not check their indices
            row = wrong.argmax()
            raise InputError(
                f"Loan {self.book.ids[row]} has fixed_months_left={fixed[row]} and months_left="
                f"{term[row]}: both take 1 to {LONGEST_TERM}, and the first cannot exceed the "
                "second. Example: 120 and 360"
            )
        age = np.nan_to_num(0 if self.book.age is None else self.book.age)
        if np.any((age < 0) | (age > LONGEST_TERM) | (age % 1 != 0)):
            raise InputError(f"An age is 0 to {LONGEST_TERM} whole months, or NaN. Example: 24")
        if self.history and self.book.month is not None and self.burns_out:
            seasoned = np.flatnonzero(age > 0)
            first = self.book.month + 1 - age[seasoned].astype(int)
            at, lack = self.history.lacks(first, np.full_like(first, self.book.month))
            if lack:
                raise InputError(
                    f"The burnout of loan {self.book.ids[seasoned[at]]}, "
                    f"{age[seasoned[at]]:g} months old in {self.book.month}, {lack}"
                )

    def deal(self, row: int) -> Deal:
        """One loan of the book."""
        loan = self.book.loan(self.mortgage, row, self.least_age)
        fees = self.fees.unchecked(premium=0.0)
        return Deal(self.rates, loan, self.behaviour, fees, calendar_month=self.calendar_month)

    @property
    def calendar_month(self) -> int | None:
        return None if self.book.month is None else int(calendar_month(self.book.month))

    @property
    def turnover(self) -> Turnover:
        return self.behaviour.turnover_from(self.calendar_month)

    @property
    def burns_out(self) -> bool:
        needed = self.history, self.book.month, self.book.age
        return self.behaviour.rule == "flat" and all(own is not None for own in needed)

    def past_gaps(self, rows: Integers) -> Array:
        """Over (loan, months ago), the gap that each past payment saw; 0 before the first."""
        assert self.history and self.book.month is not None and self.book.age is not None
        ages = np.nan_to_num(self.book.age[rows, None])
        ago = np.arange(int(ages.max()))
        gaps = self.book.rate[rows, None] - self.history.seen_in(self.book.month - ago)
        return np.where(ago < ages, gaps, 0.0)

    @cached_property
    def steps_end(self) -> int:
        """The age from which no fee and no limit on the rate changes any more."""
        loan, last = self.mortgage.unchecked(rate=self.rates.r0), LONGEST_TERM
        terms = np.broadcast_arrays(*loan.rate_limits(last), *self.fees.charges(loan, last, 1.0))
        by_age = np.atleast_2d(np.transpose(terms))
        return int(np.flatnonzero((by_age[1:] != by_age[:-1]).any(1)).max(initial=-1)) + 1

    @property
    def least_age(self) -> int:
        """A loan of unknown age is seasoned, and past the lockout and any step of a term."""
        return max(SEASONED, self.mortgage.lockout_months, self.steps_end)

    @property
    def months(self) -> int:
        """The longest fixed period."""
        return int(self.book.fixed_months_left.max())

    @property
    def years(self) -> range:
        """The labels of `cpr`: year 1 has executions after payments 1 to 12 from today."""
        return range(1, ceil(self.months / 12) + 1)


@dataclass(frozen=True)
class BookOutcome(Outcome):
    book_expected_loss: Annotated[Estimate, Variable("Expected loss of the book", CURRENCY)]
    book_expected_shortfall: Annotated[
        Estimate, Variable("Expected shortfall of the book", CURRENCY)
    ]
    premium: Annotated[
        Estimate,
        Variable(
            "Fair premium, the addition to every rate that is worth the expected loss", SPREAD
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
