"""What the valuation study is asked, and what it answers."""

from dataclasses import dataclass, replace
from typing import Annotated

from models.borrower import Behaviour
from models.borrower.behaviour import TRAITS
from models.contract import Loan
from models.contract.fees import GIVEN_PENALTY
from models.contract.loan import OWN_RATE
from models.engines.deal import IN_CASH, Deal
from models.engines.risk import AverageLife, Convexity, Duration, Sensitivity
from models.parameters import InputError
from models.rates.one_factor import HullWhite, OneFactor, Vasicek
from models.results import Array, Outcome, Variable, of_principal
from models.units import RATE, SPREAD

PricedLoan = Loan(rate=0.04).preset("type", "years", "rate", "price")
COUPONS = (-0.9, 5.0)  # where the par rate is sought
STEEPEST = 100.0  # the longest annuity at a rate of 0; a higher bound would stall that search


@dataclass(frozen=True)
class ValuationCase(Deal):
    rates: OneFactor = Vasicek(sigma=0.01)
    mortgage: Loan = PricedLoan()
    behaviour: Behaviour = Behaviour("optimal")
    study: Sensitivity = Sensitivity()

    only = tuple(f"behaviour.{name}" for name in ("rule", "turnover", *TRAITS, "tax_rate"))
    refused = {
        **GIVEN_PENALTY,
        **OWN_RATE,
        **IN_CASH,
        "behaviour.rule=ellipse": "its borrower is optimal or flat. Example: behaviour.rule=flat",
    }

    def __post_init__(self) -> None:
        if self.behaviour.rule == Behaviour.rule:  # a borrower made without a rule has this study's
            object.__setattr__(self, "behaviour", replace(self.behaviour, rule="optimal"))
        super().__post_init__()

    def check(self) -> None:
        who, loan = self.behaviour, self.mortgage
        if who.rule == "flat" and not isinstance(self.rates, HullWhite):
            raise InputError(
                f"behaviour.rule=flat needs a curve for the rate on offer to follow, and rates="
                f"{self.rates.name} has none. Example: rates=hull_white 'rates.curve=[[30,4%]]'"
            )
        flat_only = {
            "behaviour.bias": who.bias,
            "behaviour.spread": who.spread,
            "mortgage.offer": loan.offer is not None and self.study.spread != "par",
            "mortgage.index_years": loan.index_years != Loan.index_years,
        }
        for name, is_given in flat_only.items():
            if is_given and who.rule != "flat":
                raise InputError(
                    f"{name} would be ignored: the optimal borrower has no hurdle, and looks at "
                    "no offer. Example: rates=hull_white behaviour.rule=flat"
                )
        self.rates.check_term(max(self.horizon / 12, loan.index_years * (who.rule == "flat")))

    @property
    def offer(self) -> float:
        return self.rate if self.mortgage.offer is None else self.mortgage.offer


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
    duration: Duration
    convexity: Convexity
    oas: Annotated[
        float, Variable("Option-adjusted spread", SPREAD, gaps="mortgage.price is not given")
    ]
    average_life: AverageLife
    cpr: Annotated[
        Array,
        Variable(
            "Yearly prepayment rate (CPR), as a share of the balance",
            RATE,
            ("year",),
            gaps="the loan is surely repaid by then",
        ),
    ]
