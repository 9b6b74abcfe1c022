"""What the equilibrium study is asked, and what it answers."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from models.borrower import Behaviour
from models.contract import Fees
from models.contract.loan import PaymentsPerYear, Years, whole_periods
from models.parameters import Case, Group, InputError, Parameter, check_memory
from models.rates.chain import Chain, ShortRates, check_rates, check_states
from models.rates.one_factor import HullWhite, OneFactor
from models.results import Array, Outcome, Variable, of_principal
from models.units import RATE

SHORT_RATES = tuple(quarter / 400 for quarter in range(41))
BYTES_A_STATE = 32  # `refinance` as floats, in the copies that storing it takes
BYTES_A_PAIR = 96  # the matrices over pairs of short rates


@dataclass(frozen=True)
class Annuity(Group, key="mortgage"):
    """Unlike `Loan`, it may be paid at any interval, and refinancing starts its term anew."""

    years: Years = 5
    payments_per_year: PaymentsPerYear = 1
    rates: Annotated[
        tuple[float, ...] | None,
        Parameter(
            "Mortgage rates on offer, one for each short rate; null to solve for them",
            RATE,
            example="3%..6%/1%",
        ),
    ] = None

    def check(self) -> None:
        whole_periods("mortgage.years", self.years, self.payments_per_year)
        check_rates("mortgage.rates", self.rates or ())

    @property
    def payments(self) -> int:
        """N."""
        return whole_periods("mortgage.years", self.years, self.payments_per_year)


RefinancingCost = Fees(cost=0.03).preset("cost")
Moving = Behaviour().preset("turnover")


@dataclass(frozen=True)
class States(Group, key="study"):
    short_rates: ShortRates = None

    def check(self) -> None:
        if self.short_rates is not None:
            check_states("study.short_rates", self.short_rates)


@dataclass(frozen=True)
class EquilibriumCase(Case):
    rates: Chain | OneFactor = Chain()
    mortgage: Annuity = Annuity()
    fees: Fees = RefinancingCost()
    behaviour: Behaviour = Behaviour()
    study: States = States()

    only = "fees.cost", "behaviour.turnover"

    def check(self) -> None:
        self._check_model()
        count, payments, offered = len(self.states), self.mortgage.payments, self.mortgage.rates
        if offered is not None and len(offered) != count:
            raise InputError(
                f"mortgage.rates has {len(offered)} rates, and needs one for each of the {count} "
                f"short rates. Example: mortgage.rates=3%..{300 + 5 * (count - 1)}bp/5bp"
            )
        check_memory(
            count**2 * (BYTES_A_STATE * payments + BYTES_A_PAIR),
            f"A chain of {payments * count**2:,} states ({payments:,} payments × {count:,} origin "
            f"rates × {count:,} short rates)",
            "mortgage.payments_per_year=12"
            + ("" if isinstance(self.rates, Chain) else " study.short_rates=0%..10%/25bp"),
        )

    def _check_model(self) -> None:
        if isinstance(self.rates, Chain) and self.study.short_rates is not None:
            raise InputError(
                "study.short_rates stands in for a one-factor model, and rates=chain has its own "
                "rates.states. Example: rates=vasicek, or study.short_rates=null"
            )
        if isinstance(self.rates, HullWhite):
            raise InputError(
                "rates=hull_white has a mean that moves with time, and study=equilibrium needs a "
                "rate whose law is the same in every period. Example: rates=vasicek"
            )
        if isinstance(self.rates, Chain):
            return
        step = self.rates.step(1, self.mortgage.payments_per_year)  # `hybrid` takes months alone
        if step.nonnegative and self.states[0] < 0:
            raise InputError(
                f"study.short_rates holds {RATE.show(self.states[0])}, and the short rate of "
                f"rates={self.rates.name} is 0 or more. Example: study.short_rates=0%..10%/25bp"
            )

    @property
    def states(self) -> tuple[float, ...]:
        """The labels of `short_rate` and `origin_rate`."""
        if isinstance(self.rates, Chain):
            return self.rates.states
        return self.study.short_rates or SHORT_RATES

    @property
    def remaining(self) -> range:
        return range(1, self.mortgage.payments + 1)


@dataclass(frozen=True)
class EquilibriumOutcome(Outcome):
    mortgage_rate: Annotated[Array, Variable("Rate of a new loan", RATE, ("short_rate",))]
    hold_to_term_rate: Annotated[
        Array, Variable("Rate without refinancing, of a new loan", RATE, ("short_rate",))
    ]
    borrower_cost: Annotated[
        Array,
        of_principal("Cost to a new borrower, in present value", ("short_rate",)),
    ]
    refinance: Annotated[
        NDArray[np.bool_] | Array,
        Variable(
            "Decision to refinance, 1 where it is best",
            dims=("remaining", "origin_rate", "short_rate"),
        ),
    ]
    iterations: Annotated[int, Variable("Number of rounds, of the equilibrium iteration")]
    converged: Annotated[bool, Variable("Convergence flag, 1 if the policy settled")]
