"""What the valuation study is asked, and what it answers."""

from dataclasses import dataclass, field
from math import ceil
from typing import Annotated

from models.borrower import Habits
from models.contract import Charges, ContractRate, Loan
from models.parameters import Group, Parameter
from models.rates.one_factor import OneFactor, Vasicek
from models.results import Array, Outcome, Variable
from models.units import RATE, SHARE, SPREAD, YEARS, Unit


@dataclass(frozen=True)
class PricedLoan(Loan):
    rate: ContractRate = 0.04
    price: Annotated[
        float | None,
        Parameter(
            "The market price, as a share of the principal", SHARE, 0, 5, True, example="98%"
        ),
    ] = None


@dataclass(frozen=True)
class Sensitivity(Group, key="study"):
    shift: Annotated[
        float, Parameter("The shift of the short rate for duration", SPREAD, 0.0001, 0.05)
    ] = 0.0025


@dataclass(frozen=True)
class ValuationCase:
    """One cell: a field for each config group."""

    rates: OneFactor = field(default_factory=lambda: Vasicek(sigma=0.01))
    mortgage: PricedLoan = field(default_factory=PricedLoan)
    behaviour: Habits = field(default_factory=Habits)
    fees: Charges = field(default_factory=Charges)
    study: Sensitivity = field(default_factory=Sensitivity)

    @property
    def months(self) -> range:
        """The labels of `exercise_boundary`."""
        return range(1, self.mortgage.months + 1)

    @property
    def years(self) -> range:
        """The labels of `cpr`: year 1 has payments 1 to 12."""
        return range(1, ceil(self.mortgage.months / 12) + 1)


@dataclass(frozen=True)
class ValuationOutcome(Outcome):
    option_free_value: Annotated[
        float, Variable("Value without the option, as a share of the principal", SHARE)
    ]
    value: Annotated[float, Variable("Value with the option, as a share of the principal", SHARE)]
    option_value: Annotated[
        float, Variable("Option's cost to the lender, as a share of the principal", SHARE)
    ]
    par_rate: Annotated[
        float, Variable("Par rate, the lowest contract rate at which the value is par", RATE)
    ]
    exercise_boundary: Annotated[
        Array,
        Variable(
            "Exercise boundary, the short rate under which the borrower repays",
            RATE,
            ("month",),
            gaps="no decision can fall in that month, or the boundary is out of the rate's reach",
        ),
    ]
    duration: Annotated[float, Variable("Effective duration", YEARS)]
    convexity: Annotated[float, Variable("Effective convexity", Unit("year^2", "years²"))]
    oas: Annotated[
        float, Variable("Option-adjusted spread", SPREAD, gaps="mortgage.price is not given")
    ]
    average_life: Annotated[float, Variable("Weighted average life", YEARS)]
    cpr: Annotated[
        Array,
        Variable(
            "Yearly prepayment rate (CPR), as a share of the balance",
            RATE,
            ("year",),
            gaps="the loan is surely repaid by then",
        ),
    ]
