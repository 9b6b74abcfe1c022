"""What the book study is asked, and what it answers."""

from dataclasses import dataclass, field
from math import ceil
from typing import Annotated

from models.book.loans import Loans
from models.borrower import DIFFERENTIAL, Bias, Lag, Spread, TaxRate
from models.contract import DISCOUNTS, Charges, DiscountRule, Mortgage, TermDiscounts
from models.limits import LONGEST_TERM
from models.parameters import Group, InputError
from models.rates.one_factor import Hybrid, OneFactor
from models.results import Estimate, Estimates, Outcome, Variable
from models.simulation import Risk, Simulation
from models.units import RATE, SHARE, SPREAD, Unit

CURRENCY = Unit("currency")


@dataclass(frozen=True)
class Offers(Group, key="mortgage"):
    """What a shorter fixed period saves. The other terms of a loan are in its row."""

    term_discounts: TermDiscounts = DISCOUNTS
    discount_rule: DiscountRule = "step"

    def check(self) -> None:
        self.mortgage()

    def mortgage(self) -> Mortgage:
        return Mortgage(term_discounts=self.term_discounts, discount_rule=self.discount_rule)


@dataclass(frozen=True)
class Borrowers(Group, key="behaviour"):
    """The ellipse, less X ~ N(bias, spread²). X is drawn once for each loan and path."""

    differential: Annotated[float, DIFFERENTIAL] = 0.006
    bias: Bias = 0.0
    spread: Spread = 0.0
    lag_months: Lag = 1
    tax_rate: TaxRate = 0.0


@dataclass(frozen=True)
class BookCase:
    """One cell: the loans, and a field for each config group."""

    book: Loans
    rates: OneFactor = field(default_factory=Hybrid)
    mortgage: Offers = field(default_factory=Offers)
    behaviour: Borrowers = field(default_factory=Borrowers)
    fees: Charges = field(default_factory=Charges)
    simulation: Simulation = field(default_factory=Simulation)
    study: Risk = field(default_factory=Risk)

    def __post_init__(self) -> None:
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
            "Yearly refinancing rate (CPR), as a share of the balance",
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
