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
from models.threshold.adl import ADL
from models.units import CURRENCY, MONTHS, RATE, SHARE, SPREAD

WIDEST_SPREAD = 0.2  # either rate's standard deviation at the term


@dataclass(frozen=True)
class LoanWithBalance(Loan):
    """The other studies price a balance of 1, or read each loan's from a tape."""

    balance: Annotated[
        float | None,
        Parameter("Balance, the amount owed today, in currency", CURRENCY, 1, example="250000"),
    ] = None


@dataclass(frozen=True)
class FeesWithAmount(Fees):
    amount: Annotated[
        float,
        Parameter(
            "Cost in currency, the same whenever the borrower refinances, after any tax relief "
            "on it; it needs mortgage.balance",
            CURRENCY,
            0,
            example="3000",
        ),
    ] = 0.0

    def check(self) -> None:
        super().check()
        if 0 < self.amount < 1:
            raise InputError(
                f"fees.amount={self.amount:.10g} looks like a share, and the key takes a sum of "
                "money. Example: fees.amount=3000, or fees.cost=1% for a share of the balance"
            )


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
    mortgage: Loan = LoanWithBalance("annuity", 20, rate=0.05)
    behaviour: Confidence = Confidence()
    fees: Fees = FeesWithAmount()
    study: Today = Today()
    simulation: Simulation = Simulation()
    adl: ADL = ADL()

    only = (
        *("mortgage.rate", "mortgage.years", "mortgage.balance"),
        *("fees.penalty", "fees.cost", "fees.amount"),
    )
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
        if self.amount and self.balance is None:
            raise InputError(
                f"fees.amount={self.amount:.10g} needs mortgage.balance: what a sum of money does "
                "to the threshold depends on the size of the loan. Example: mortgage.balance=250000"
            )
        if self.balance is not None and self.amount > self.balance:
            raise InputError(
                f"fees.amount={self.amount:.10g} is more than mortgage.balance={self.balance:.10g}"
                ": give both in the same unit. Example: mortgage.balance=250000 fees.amount=3000"
            )

    @property
    def balance(self) -> float | None:
        return self.mortgage.balance if isinstance(self.mortgage, LoanWithBalance) else None

    @property
    def amount(self) -> float:
        return self.fees.amount if isinstance(self.fees, FeesWithAmount) else 0.0

    @property
    def fee(self) -> float:
        """The penalty and the cost, which are alike to the borrower: a share of what is owed in the
        month of refinancing."""
        return float(self.fees.penalty) + self.fees.cost

    @property
    def fixed_fee(self) -> float:
        """The amount, as a share of today's balance."""
        return self.amount / self.balance if self.balance else 0.0

    @property
    def fees_today(self) -> float:
        """All that refinancing now costs, as a share of the balance."""
        return self.fee + self.fixed_fee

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
        Estimates,
        Variable(
            "Chance of being the best month, in hindsight; with probability_never it sums to 1",
            SHARE,
            ("month",),
        ),
    ]
    adl_threshold: Annotated[
        float,
        Variable(
            "Closed-form threshold, the rate on offer under which Agarwal, Driscoll and Laibson "
            "(2013) would refinance",
            RATE,
        ),
    ]
    adl_fall: Annotated[
        float, Variable("Closed-form fall, from mortgage.rate down to adl_threshold", SPREAD)
    ]
    monthly_saving: Annotated[
        float,
        Variable(
            "Monthly saving, the old payment less that at the rate on offer, before tax",
            CURRENCY,
            gaps="mortgage.balance is not given",
        ),
    ]
    payback_months: Annotated[
        float,
        Variable(
            "Payback time, all the fees over the monthly saving",
            MONTHS,
            gaps="mortgage.balance is not given, or the offer never pays the fees back",
        ),
    ]
