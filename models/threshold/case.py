"""What the threshold study is asked, and what it answers."""

from dataclasses import dataclass
from typing import Annotated

from models.contract import Fees, Loan
from models.contract.fees import GIVEN_PENALTY
from models.contract.loan import OWN_RATE
from models.parameters import LONGEST_TERM, Case, Group, InputError, Parameter
from models.rates.two_factor import TwoFactor
from models.results import Estimate, Estimates, Outcome, Variable
from models.simulation import Simulation
from models.units import MONTHS, RATE, SHARE

WIDEST_SPREAD = 0.2


@dataclass(frozen=True)
class Confidence(Group, key="behaviour"):
    """Unlike `Behaviour`, this borrower follows no rule, and asks how often now proves best."""

    confidence: Annotated[
        float,
        Parameter(
            "Confidence, the share of paths on which now must prove the best time",
            SHARE,
            0,
            1,
            True,
        ),
    ] = 0.903


@dataclass(frozen=True)
class Today(Group, key="study"):
    month: Annotated[
        int,
        Parameter(
            "Month of the decision, the number of payments made so far", MONTHS, 0, LONGEST_TERM
        ),
    ] = 1


@dataclass(frozen=True)
class ThresholdCase(Case):
    rates: TwoFactor = TwoFactor()
    mortgage: Loan = Loan("annuity", 20, rate=0.05)
    behaviour: Confidence = Confidence()
    fees: Fees = Fees()
    study: Today = Today()
    simulation: Simulation = Simulation()

    only = "mortgage.rate", "mortgage.years", "fees.penalty", "fees.cost"
    refused = GIVEN_PENALTY | OWN_RATE

    def check(self) -> None:
        if self.remaining < 1:
            last = self.mortgage.months - 1
            raise InputError(
                f"study.month={self.study.month} is at or past the term: mortgage.years="
                f"{self.mortgage.years:g} leaves nothing to refinance after month {last}. "
                f"Example: study.month={last}"
            )
        spreads = self.rates.spreads(self.remaining)
        for name, spread in zip(("sigma", "discount_sigma"), spreads, strict=True):
            if spread > WIDEST_SPREAD:
                raise InputError(
                    f"rates.{name}={RATE.show(getattr(self.rates, name))} gives the rate a "
                    f"standard deviation of {spread:.1%} by the end of the term, and the limit "
                    f"is {WIDEST_SPREAD:.0%}. Example: rates.{name}=1%"
                )

    @property
    def fee(self) -> float:
        """The penalty and the cost, which are alike to the borrower."""
        return float(self.fees.penalty) + self.fees.cost

    @property
    def remaining(self) -> int:
        """The payments still due."""
        return self.mortgage.months - self.study.month

    @property
    def months(self) -> range:
        """The labels of `best_month_distribution`. The first is now."""
        return range(self.study.month, self.mortgage.months)


@dataclass(frozen=True)
class ThresholdOutcome(Outcome):
    threshold: Annotated[
        Estimate,
        Variable(
            "Hindsight threshold, the rate on offer under which now proves the best month on "
            "behaviour.confidence of the paths",
            RATE,
        ),
    ]
    optimal_threshold: Annotated[
        float,
        Variable(
            "Optimal threshold, the rate on offer under which refinancing now is expected to beat "
            "waiting",
            RATE,
        ),
    ]
    break_even_rate: Annotated[
        float,
        Variable(
            "Break-even rate, at which refinancing now is expected to just pay the fees", RATE
        ),
    ]
    probability_now: Annotated[
        Estimate, Variable("Chance that now is the best month, at the rate on offer", SHARE)
    ]
    probability_never: Annotated[Estimate, Variable("Chance that no month saves anything", SHARE)]
    best_month_distribution: Annotated[
        Estimates, Variable("Chance of being the best month, in hindsight", SHARE, ("month",))
    ]
