"""What the valuation study is asked, and what it answers."""

from dataclasses import dataclass
from typing import Annotated

from models.contract import Loan
from models.contract.fees import GIVEN_PENALTY
from models.contract.loan import OWN_RATE
from models.engines.deal import Deal
from models.parameters import Group, Parameter
from models.rates.one_factor import OneFactor, Vasicek
from models.results import Array, Outcome, Variable, of_principal
from models.units import RATE, SPREAD, YEARS, Unit

IN_CASH = "the borrower repays in cash, so there is no new loan for it to refer to"
PricedLoan = Loan(rate=0.04).preset("type", "years", "rate", "price")


@dataclass(frozen=True)
class Sensitivity(Group, key="study"):
    shift: Annotated[
        float,
        Parameter(
            "Shift, the move in the short rate behind duration and convexity", SPREAD, 0.0001, 0.05
        ),
    ] = 0.0025


@dataclass(frozen=True)
class ValuationCase(Deal):
    rates: OneFactor = Vasicek(sigma=0.01)
    mortgage: Loan = PricedLoan()
    study: Sensitivity = Sensitivity()

    only = "behaviour.attention", "behaviour.turnover", "behaviour.psa"
    refused = {
        **GIVEN_PENALTY,
        **OWN_RATE,
        "fees.premium": "mortgage.rate includes any premium",
        "fees.upfront": "it values what is still to be paid",
        **dict.fromkeys(["mortgage.term_discounts", "mortgage.discount_rule"], IN_CASH),
        **dict.fromkeys(["fees.reinvest", "fees.compensation"], IN_CASH),
    }


@dataclass(frozen=True)
class ValuationOutcome(Outcome):
    option_free_value: Annotated[float, of_principal("Value without the option")]
    value: Annotated[float, of_principal("Value with the option")]
    option_value: Annotated[float, of_principal("Option's cost to the lender")]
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
